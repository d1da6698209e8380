"""Translating what `input=` names: lines as they arrive, a whole document, or each file of a folder."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.core.files import check_writable, text_output, write_bytes
from hcmt.systems.config.schema import Config
from hcmt.systems.opened.guard import OutputGuard, files_in
from hcmt.systems.opened.stream import Stream
from hcmt.text.detection import Profile, is_rather_in
from hcmt.text.documents import HEAD_BYTES, LINES, format_of
from hcmt.text.formats.languages import base_language
from hcmt.text.formats.lines import plain_suffix, read_batches, read_bytes
from hcmt.translation.results import Translations

log = logging.getLogger(__name__)

PIPE_BYTES = 1 << 20
SUSPECT_SHARE = 0.3  # of doubtful lines, from which on it is worth the time to check their language


@dataclass(frozen=True, eq=False)
class FileTranslator:
    stream: Stream
    guard: OutputGuard
    profiles: Callable[[], tuple[Profile, Profile]]  # of the source and the target language

    @property
    def config(self) -> Config:
        return self.stream.config

    def run(self) -> None:
        source, target, existing = str(self.config.input), self.config.output or "-", self.config.existing
        if existing and not Path(existing).exists():
            raise HcmtError(f"{existing} does not exist: check existing=, or leave it out")
        if source != "-" and Path(source).is_dir():
            self._folder(Path(source), target, existing)
            return
        if target != "-":
            self.guard.check_spared(Path(target), "output")
        self._file(source, target, existing)

    def _folder(self, source: Path, target: str, existing: str | None) -> None:
        """Each file keeps its path within the folder. A faulty one does not stop the others."""
        if target == "-" or Path(target).is_file():
            raise HcmtError(f"{source} is a folder: give output= a folder too")
        if existing and not Path(existing).is_dir():
            raise HcmtError(f"{source} is a folder: give existing= a folder too, with the same paths in it")
        names, faults = list(self._names_in(source)), 0
        if not names:
            raise HcmtError(f"{source} has no file that hcmt translates: check input=, or set format=")
        for name in names:
            self.guard.check_spared(Path(target, name), "output")
            check_writable(Path(target, name))
        for name in names:
            earlier = str(Path(existing, name)) if existing and Path(existing, name).is_file() else None
            try:
                self._file(str(source / name), str(Path(target, name)), earlier)
            except HcmtError as error:
                log.warning("Left out: %s", error)
                faults += 1
        if faults:
            raise HcmtError(
                f"{faults:,} of the {len(names):,} files in {source} are faulty: mend those above"
            )
        log.info(f"Wrote {len(names):,} files in {target}")

    def _names_in(self, source: Path) -> Iterator[Path]:
        """Those that can be translated. Hidden files and folders are not looked at."""
        for path in files_in(source, self.config.output):
            name = path.relative_to(source)
            if any(part.startswith(".") for part in name.parts):
                continue
            try:
                is_lines = file_format(str(path), self.config.format) == LINES
                is_named = plain_suffix(path) in (".txt", f".{self.config.corpus.source}")
                if is_lines and not is_named and self.config.format == "auto":
                    raise HcmtError(f"{path} is of no known format: if it has sentences, set format=lines")
                yield name
            except HcmtError as error:
                log.warning("Left out: %s", error)

    def _file(self, source: str, target: str, existing: str | None) -> None:
        chosen = self.config.format
        format = _piped_format(chosen) if source == "-" else file_format(source, chosen)
        if format == LINES and existing:
            raise HcmtError(f"{source} has no keys to join it with {existing}: leave out existing=")
        if format == LINES:
            batches = line_batches(source, self.config, self.stream.batch_size())
            with text_output(target) as output:
                for _ in self._checked(source, self.stream.translated(batches, output)):
                    pass
            return
        from hcmt.systems.opened.drafting import document_file, translate_document  # lines need none of it

        earlier = document_file(existing, existing, format, self.config) if existing else None
        file = document_file(source, _shown(source), format, self.config)
        write_bytes(target, translate_document(file, earlier, self.stream, partial(self._checked, source)))

    def _checked(
        self, source: str, batches: Iterable[tuple[list[str], Translations]]
    ) -> Iterator[tuple[list[str], Translations]]:
        """Warn if the first batch is in the target language already."""
        corpus = self.config.corpus
        is_due = base_language(corpus.source) != base_language(corpus.target)
        for lines, batch in batches:
            is_suspect = is_due and sum(batch.doubtful) > SUSPECT_SHARE * sum(map(bool, lines))
            if is_suspect and is_rather_in(lines, *reversed(self.profiles())):
                log.warning(
                    f"{_shown(source)} seems to be in {corpus.target} already: "
                    f"this model translates from {corpus.source} to {corpus.target}"
                )
            is_due = False
            yield lines, batch


def file_format(source: str, chosen: str) -> str:
    """Refuses a structured file of an unknown kind. A pipe is not read here, so its name decides."""
    head = b""
    for block in read_bytes(Path(source)) if source != "-" and Path(source).is_file() else ():
        if len(head := head + block) >= HEAD_BYTES:
            break
    return format_of(source, chosen, head)


def _piped_format(chosen: str) -> str:
    """By what has arrived so far, which stays to be read."""
    peek = getattr(getattr(sys.stdin, "buffer", None), "peek", None)
    return format_of(_shown("-"), chosen, peek(HEAD_BYTES) if peek else b"")


def line_batches(source: str, config: Config, size: int) -> Iterable[list[str]]:
    if source == "-":
        _widen_pipe()
    return read_batches(source, config.encoding, size, languages=[config.corpus.source])


def _shown(source: str) -> str:
    return "standard input" if source == "-" else source


def _widen_pipe() -> None:
    """A batch is what waits in the pipe, which by default holds only a few hundred lines."""
    with suppress(ImportError, AttributeError, OSError, ValueError):
        import fcntl

        fcntl.fcntl(sys.stdin.fileno(), fcntl.F_SETPIPE_SZ, PIPE_BYTES)
