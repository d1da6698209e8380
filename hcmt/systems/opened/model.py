"""The one owner of an opened model: its files, its corrections, and what may be overwritten.

The commands, `Translator` and the server all work through it. Any threads may call its methods at once.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from threading import Lock

from hcmt.core.errors import HcmtError
from hcmt.core.files import write_bytes
from hcmt.core.os_errors import explained_os_errors
from hcmt.core.settings import flatten
from hcmt.systems.config.naming import system_name
from hcmt.systems.config.schema import Config
from hcmt.systems.opened.files import FileTranslator
from hcmt.systems.opened.guard import OutputGuard
from hcmt.systems.opened.learnt import trained_corrections
from hcmt.systems.opened.stream import Stream
from hcmt.systems.opened.trained import Trained
from hcmt.text.structure.codes import CODE
from hcmt.translation.memory.corrections import Corrections, Pair, file_stamp, sentence_key
from hcmt.translation.memory.memory import Memory
from hcmt.translation.memory.sentences import Span, core_span, sentence_spans
from hcmt.translation.results import PLAIN, Translations, Wanted

log = logging.getLogger(__name__)


class OpenedModel:
    def __init__(self, trained: Trained, lazy: bool = False) -> None:
        """A `lazy` one maps the system's files only if it needs them, as workers may translate for it."""
        self.trained = trained
        self._corrections = Corrections(trained.folder) if trained.config.corrections else None
        self._trained_on = self._find_trained_on(trained)
        self._glossary_stamp = self._stamp_glossary()
        self._lock = Lock()  # over the corrections, and over the change from one memory to the next
        if not lazy:
            self.memory = self._with_corrections(trained.open_memory())

    @cached_property
    def memory(self) -> Memory:
        return self._with_corrections(self.trained.open_memory())

    def translate(self, lines: Sequence[str], wanted: Wanted = PLAIN) -> Translations:
        return self.memory.translate(lines, wanted)

    @explained_os_errors()
    def translate_file(self, stream: Stream) -> None:
        """From the `input` of the stream's settings to their `output`."""
        FileTranslator(stream, self._guard(stream.config), lambda: self.memory.profiles).run()

    def sentences(self, lines: Sequence[str]) -> list[list[Span]]:
        """Where each line's sentences lie, as corrections take them."""
        spans = sentence_spans(self.memory.engine.codec, lines)
        return [spans.get(row) or [core_span(line)] for row, line in enumerate(lines)]

    def add(self, sources: Sequence[str], targets: Sequence[str]) -> None:
        with self._correcting() as corrections:
            corrections.append(sources, targets, self.memory.is_outdone)
        if learner := self.memory.recalled.learner:
            learner.prepare()

    def remove(self, sources: Iterable[str]) -> int:
        with self._correcting() as corrections:
            removed = corrections.remove(sources)
        if removed and self.needs_training():
            log.warning("The model was trained on a correction that is gone: train again to forget its words")
        return removed

    def corrections(self, containing: str = "") -> list[Pair]:
        """The oldest first. Either side may hold `containing`, in any case."""
        with self._correcting() as corrections:
            corrections.refresh()
            pairs, wanted = corrections.current(), sentence_key(containing).casefold()
        if not wanted:
            return pairs
        return [
            pair
            for pair in pairs
            if any(wanted in sentence_key(CODE.sub("", side)).casefold() for side in pair)
        ]

    def needs_training(self) -> bool:
        """Whether the rules were learnt from a correction that has since been removed or changed."""
        return self._trained_on is None or not self._trained_on.issubset(self.corrections())

    def corrections_tmx(self) -> bytes:
        from hcmt.translation.memory.exporting import as_tmx

        corpus = self.trained.config.corpus
        return as_tmx(self.corrections(), corpus.source, corpus.target)

    @explained_os_errors()
    def export_corrections(self, path: Path) -> None:
        self._guard(self.trained.config).check_spared(path, "the export")
        write_bytes(path, self.corrections_tmx())

    def refresh(self, find: Callable[[], Trained], warm_up: Callable[[Memory], None]) -> bool:
        """Take in what others have changed in the folder. Returns whether the system was opened again.

        The old system answers until the new one is found and warmed up.
        """
        if self._corrections:
            with self._correcting() as corrections:
                corrections.refresh()
        record = self.trained.folder.read_record(system_name(self.trained.config))
        glossary_stamp = self._stamp_glossary()
        if (record, glossary_stamp) == (self.trained.record, self._glossary_stamp):
            return False
        trained = find()
        memory = trained.open_memory()
        with self._lock:
            self._with_corrections(memory)
        warm_up(memory)
        with self._lock:
            self._trained_on = self._find_trained_on(trained)
            self.trained, self._glossary_stamp = trained, glossary_stamp
            self.memory = self._with_corrections(memory)
        return True

    @contextmanager
    def _correcting(self) -> Iterator[Corrections]:
        """The next translation uses the corrections as the block leaves them, even if it fails."""
        if self._corrections is None:
            raise HcmtError("this system was opened with corrections=false: open it without that setting")
        with self._lock:
            try:
                yield self._corrections
            finally:
                self._with_corrections(self.memory)

    def _with_corrections(self, memory: Memory) -> Memory:
        if self._corrections:
            memory.recall(self._corrections)
        return memory

    def _find_trained_on(self, trained: Trained) -> set[Pair] | None:
        return trained_corrections(trained, self._corrections.current()) if self._corrections else set()

    def _guard(self, config: Config) -> OutputGuard:
        return OutputGuard(self.trained.folder, flatten(config), self.trained.record.settings)

    def _stamp_glossary(self) -> tuple[int, ...] | None:
        path = self.trained.config.glossary
        return file_stamp(Path(path)) if path else None
