"""One document on its way: its languages, its name for messages, and its segments' translations."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from hcmt.core.errors import HcmtError
from hcmt.text.documents.pieces import Piece, sentences
from hcmt.text.documents.segment import CodedSentence
from hcmt.text.formats.languages import base_language, language_tag
from hcmt.text.structure.codes import CODE

log = logging.getLogger(__name__)


class DocumentJob:
    """Until `receive` is called, it notes the segments and gives them back as they are."""

    def __init__(self, name: str, source: str, target: str, encoding: str | None) -> None:
        self.name, self.source, self.target, self.encoding = name, source, target, encoding
        self.target_tag = language_tag(target)  # empty if the model's name for its language is no code
        self.segments: dict[str, None] = {}  # in the document's order
        self._translations: dict[str, str] = {}  # those that differ from their sources
        self._is_writing = False
        self._warned: set[str] = set()

    @property
    def changes(self) -> bool:
        return bool(self._translations)

    def receive(self, translations: Sequence[str]) -> None:
        self._translations = {
            line: translation
            for line, translation in zip(self.segments, translations, strict=True)
            if CODE.sub("", translation).strip() and translation.strip() != line  # no text is lost
        }
        self._is_writing = True
        if not self.segments:
            self.warn("there is nothing in it to translate")

    def translate(self, pieces: Iterable[Piece], escape: Callable[[str], str] = str) -> list[Piece]:
        """The pieces with their text translated and escaped. The very list, if nothing has changed."""
        pieces = pieces if isinstance(pieces, list) else list(pieces)
        result: list[Piece] = []
        changed = False
        for sentence in sentences(pieces):
            if (
                any(piece.text for piece in sentence)
                and (segment := CodedSentence(sentence, escape)).has_words()
            ):
                if not self._is_writing:
                    self.segments[segment.line] = None
                if translation := self._translations.get(segment.line):
                    if not segment.fits(translation):
                        self.warn(f'check the markup in the translation of "{_excerpt(segment.line)}"')
                    sentence, changed = segment.restore(translation), True
            result += sentence
        return result if changed else pieces

    def relabel(self, tag: str) -> str:
        """What a language tag becomes that labelled the text as being in the source language."""
        stale = self.changes and self.target_tag and base_language(tag) == base_language(self.source)
        return self.target_tag if stale else tag

    def is_target(self, tag: str) -> bool:
        """Whether a catalogue that is labelled so may be for the target language."""
        return not self.target_tag or base_language(tag.partition("@")[0]) == base_language(self.target)

    @contextmanager
    def within(self, part: str) -> Iterator[None]:
        """Messages name this part of an archive, whose encoding is its own affair."""
        outer = self.name, self.encoding
        self.name, self.encoding = f"{self.name}, part {part}", None
        try:
            yield
        finally:
            self.name, self.encoding = outer

    def error(self, line: int, message: str) -> HcmtError:
        return HcmtError(f"{self.name}, line {line:,}: {message}")

    def warn(self, message: str) -> None:
        if self._is_writing and message not in self._warned:
            self._warned.add(message)
            log.warning("%s: %s", self.name, message)


def _excerpt(line: str) -> str:
    text = " ".join(CODE.sub("", line).split())
    return text if len(text) <= 60 else f"{text[:60]}…"
