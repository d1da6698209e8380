"""A model folder's corrections: a file of JSON lines that grows at its end, and that users may edit.

A pair is on disk when `append` returns. A process that is killed may leave the start of one more line, which
readers skip. A line that was typed with a slip can look the same, so the next writer sets it aside.
"""

import json
import logging
import os
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress, count
from pathlib import Path
from typing import NamedTuple

from hcmt.core.errors import HcmtError
from hcmt.core.files import flush_to_disk, replacing
from hcmt.core.model_folder.folder import ADDED, ModelFolder
from hcmt.text.formats.lines import decode_bytes, marked_encoding

log = logging.getLogger(__name__)

Pair = tuple[str, str]

SET_ASIDE = "added.set-aside.txt"
_OPENING = b'{"source": "'  # of each line that hcmt writes


def sentence_key(line: str) -> str:
    """Lines are the same sentence if they differ only in white space, or in how accents are encoded."""
    return unicodedata.normalize("NFC", " ".join(line.split()))


def file_stamp(path: Path) -> tuple[int, ...] | None:
    """It changes whenever the file does."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class CurrentPairs(NamedTuple):
    """Both grow as pairs are added. When any is removed, `Corrections` makes new ones."""

    pairs: list[Pair]  # every line's, those that later ones replace included
    latest: dict[str, int]  # each source's last pair, by `sentence_key`

    def number_of(self, pair: Pair) -> int | None:
        """None if it is gone, or replaced."""
        number = self.latest.get(sentence_key(pair[0]))
        return number if number is not None and self.pairs[number] == pair else None


class Corrections:
    """One thread at a time may call its methods. Other processes may write to the same file."""

    _content: bytearray
    _stamp: tuple[int, ...] | None

    def __init__(self, folder: ModelFolder) -> None:
        self._folder, self.path = folder, folder.path / ADDED
        self._forget()
        self.refresh()

    def current(self) -> list[Pair]:
        """The last pair of each source, in the order of the file."""
        return [self.pairs[number] for number in sorted(self.latest.values())]

    def refresh(self) -> None:
        """Take in what has changed on disk. `pairs` is a new list if any of its pairs is gone."""
        try:
            if (stamp := file_stamp(self.path)) == self._stamp:
                return
            content = self.path.read_bytes() if stamp else b""
        except OSError as error:
            raise HcmtError(f"{self.path} cannot be read ({error.strerror}): check it") from error
        is_utf8 = marked_encoding(content) in (None, "utf-8", "utf-8-sig")
        if not is_utf8:
            content = decode_bytes(content, str(self.path), None)[0].encode()
        whole = self._without_torn_line(content)
        is_longer = self._content.endswith(b"\n") and whole.startswith(self._content)
        pairs = self._parse(whole, len(self._content) * is_longer)
        if not is_longer and self.pairs:
            self._forget()
        self._content, self._stamp = bytearray(whole), stamp
        self._unfinished = content[len(whole) :].rstrip(b"\0")
        self._is_tidy = is_utf8 and whole == content and whole[-1:] in b"\n"
        self._extend(pairs)

    def append(
        self, sources: Sequence[str], targets: Sequence[str], is_outdone: Callable[[str], bool] | None = None
    ) -> None:
        """All of the pairs, or none. One that is there already is skipped, unless its source `is_outdone`."""
        if len(sources) != len(targets):
            raise HcmtError(f"{len(sources):,} sentences cannot be paired with {len(targets):,} translations")
        pairs = list(zip(sources, targets, strict=True))
        for number, pair in enumerate(pairs, 1):
            if not all(map(_is_sentence, pair)):
                raise HcmtError(
                    f"pair {number:,} has a blank side, a line break or something that is not text: "
                    "give one line for each side"
                )
        with self._writing():
            if not (pairs := list(self._changes(pairs, is_outdone))):
                return
            lines = b"".join(map(_line, pairs))
            if not self._is_tidy or self._stamp is None:
                self._rewrite(bytes(self._content))
                self.refresh()
            with self.path.open("ab", buffering=0) as file:
                try:
                    rest = memoryview(lines)
                    while rest:
                        rest = rest[file.write(rest) :]
                    os.fsync(file.fileno())
                except OSError:
                    file.truncate(len(self._content))
                    raise
            self._content += lines
            self._stamp = file_stamp(self.path)
            self._extend(pairs)

    def remove(self, sources: Iterable[str]) -> int:
        """Delete every line of these sources. Returns how many of them had one."""
        keys = set(map(sentence_key, sources))
        with self._writing():
            keys &= self.latest.keys()
            if keys:
                lines = [
                    line for line in bytes(self._content).split(b"\n") if line.count(b"{")
                ]  # not the blank
                kept = [key not in keys for key in self._keys]
                content = b"\n".join([*compress(lines, kept), b""])
                pairs, kept_keys = list(compress(self.pairs, kept)), list(compress(self._keys, kept))
                self._rewrite(content)
                self._forget()
                self._content, self._stamp = bytearray(content), file_stamp(self.path)
                self._extend(pairs, kept_keys)
        return len(keys)

    def _changes(self, pairs: list[Pair], is_outdone: Callable[[str], bool] | None) -> Iterator[Pair]:
        given: dict[str, str] = {}  # by the earlier of these pairs
        for source, target in pairs:
            key = sentence_key(source)
            if key not in given and key in self.latest and not (is_outdone and is_outdone(source)):
                given[key] = self.pairs[self.latest[key]][1]
            if given.get(key) != target:
                given[key] = target
                yield source, target

    def _forget(self) -> None:
        self.pairs, self.latest = CurrentPairs([], {})
        self._keys: list[str] = []  # of each pair's source
        self._content, self._is_tidy = bytearray(), True  # the lines that gave the pairs
        self._unfinished = b""  # the last line, if it is left out
        self._stamp = None

    def _extend(self, pairs: list[Pair], keys: list[str] | None = None) -> None:
        first, keys = len(self.pairs), keys or [sentence_key(source) for source, _ in pairs]
        self.pairs += pairs  # first, as other threads look up `latest` meanwhile
        self._keys += keys
        self.latest.update(zip(keys, count(first)))

    def _without_torn_line(self, content: bytes) -> bytes:
        start = content.rfind(b"\n") + 1
        last = content[start:].rstrip(b"\0")  # a crash may leave zeros for what was not yet written
        if start == len(content) or not _OPENING.startswith(last[: len(_OPENING)]):
            return content
        try:
            json.loads(last)
        except (ValueError, RecursionError) as error:
            if last.rstrip().endswith(b"}") and "Unterminated string" not in str(error):
                return content  # a mistake by hand, which is reported
            log.warning(
                f"{self.path}, line {len(content.splitlines())}: it is unfinished, and is left out: "
                f"mend it, or the next correction moves it to {SET_ASIDE}"
            )
            return content[:start]
        return content[:start] + last

    def _text(self, content: bytes, first_line: int = 1) -> str:
        try:
            return content.decode().replace("\n\ufeff", "\n").removeprefix("\ufeff")
        except UnicodeDecodeError as error:
            number = first_line + content.count(b"\n", 0, error.start)
            raise HcmtError(f"{self.path}, line {number}: not UTF-8: save the file as UTF-8") from None

    def _parse(self, content: bytes, start: int) -> list[Pair]:
        pairs, first_line = [], 1 + content.count(b"\n", 0, start)
        for number, line in enumerate(self._text(content[start:], first_line).split("\n"), first_line):
            try:
                if line.strip():
                    saved = json.loads(line)
                    pairs.append((saved["source"], saved["target"]))
                    if not all(map(_is_sentence, pairs[-1])):
                        raise ValueError
            except (ValueError, KeyError, TypeError, RecursionError):
                raise HcmtError(
                    f"{self.path}, line {number}: not a sentence pair: "
                    'write {"source": "...", "target": "..."} with one line of text on each side, '
                    "or delete the line"
                ) from None
        return pairs

    def _rewrite(self, content: bytes) -> None:
        if self._unfinished:
            aside = self.path.with_name(SET_ASIDE)
            with aside.open("ab") as file:
                file.write(self._unfinished + b"\n")
            flush_to_disk(aside)
            log.warning("The unfinished last line of %s is now in %s", self.path, aside)
        with replacing(self.path) as draft:
            draft.write_bytes(content if content[-1:] in b"\n" else content + b"\n")
            flush_to_disk(draft)
        if sys.platform != "win32":  # the file's name must be on disk too
            folder = os.open(self.path.resolve().parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if not self._folder.is_writable():
            raise HcmtError(f"{self._folder.path} cannot be written: correct a copy of it")
        try:
            with self._folder.brief_lock("added"):
                self.refresh()
                yield
        except OSError as error:
            raise HcmtError(
                f"{self.path} cannot be written ({error.strerror}): make room or allow it, and try again"
            ) from error


def _line(pair: Pair) -> bytes:
    return json.dumps({"source": pair[0], "target": pair[1]}, ensure_ascii=False).encode() + b"\n"


def _is_sentence(text: object) -> bool:
    """Half of a surrogate pair has no UTF-8."""
    if not isinstance(text, str) or not text.strip() or "\n" in text:
        return False
    return text.encode(errors="replace").decode() == text
