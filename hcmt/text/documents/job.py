"""One document on its way: what its format's module tells of it, and asks for it."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hcmt.core.errors import HcmtError
from hcmt.text.documents.drafts import SegmentDraft
from hcmt.text.documents.pieces import Piece, bare_text, plain, sentences, written
from hcmt.text.documents.segment import CodedSentence, matched_lines
from hcmt.text.formats.languages import base_language, language_tag, matching_codes, named_language
from hcmt.text.structure.codes import CODE
from hcmt.text.structure.locales import cldr_locale

log = logging.getLogger(__name__)

PLURAL_FORMS = ("zero", "one", "two", "few", "many", "other")

Keys = tuple[str, ...]
Place = tuple[Keys, int, str]  # of a segment: its entry's keys and line, and its text
Rewrite = Callable[[str], str]  # from a value as its file spells it to its translation, through `translate`


class Passage(NamedTuple):
    """Text to learn from: a message or a verse or, with no keys, a paragraph."""

    text: str  # on one line, with no markup
    keys: Keys  # several for a range of verses
    line: int


class SegmentContext(NamedTuple):
    key: str
    line: int
    markup: dict[str, str]  # how the file spells each of the segment's codes
    present: str | None = None  # the translation that it has, which awaits review


@dataclass
class KeyedEntry:
    """A message, a plural form or a verse, and what became of it."""

    keys: Keys
    line: int
    value: str | None = None  # None if it is left empty
    is_kept: bool = False  # it is the existing catalogue's
    texts: list[str] = field(default_factory=list)
    sentences: list[CodedSentence] = field(default_factory=list)
    drafts: list[SegmentDraft] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def is_edited(self) -> bool:
        return any(draft.edited or draft.confirmed for draft in self.drafts)

    @property
    def is_final(self) -> bool:
        is_confirmed = bool(self.drafts) and all(draft.confirmed for draft in self.drafts)
        return self.is_kept or is_confirmed and not self.doubts

    def notes(self) -> list[str]:
        return [*(note for draft in self.drafts if (note := draft.note())), *self.doubts]


class DocumentJob:
    """Until `receive` is called, it notes the prose and gives it back as it is."""

    def __init__(self, name: str, source: str, target: str, encoding: str | None) -> None:
        self.name, self.source, self.target, self.encoding = name, source, target, encoding
        self.target_tag = language_tag(target)  # empty if the model's name for its language is no code
        self.checkpoint: Callable[[], object] = lambda: None
        self.is_review = False  # whether translations that await review are segments too
        self.existing: dict[Keys, str] = {}
        self.is_existing = False  # whether this is the existing catalogue, whose `spellings` are wanted
        self.spellings: dict[str, dict[str, str]] = {}  # of each of its groups' members, by their names
        # A format's module may set these two.
        self.identity = ""  # what names the text in any language, such as a book's code
        self.line = 1  # where the prose that comes next begins
        # What reading finds.
        self.segments: dict[Place, SegmentContext] = {}
        self.passages: list[Passage] = []
        self.values: dict[Keys, str] = {}
        self.finished: list[tuple[Keys, str, str, Rewrite]] = []  # with the source and its translation
        self.warnings: list[str] = []
        self.changes = False  # whether any translation differs from its source
        self._drafts: dict[Place, SegmentDraft] | None = None
        self._entry: KeyedEntry | None = None
        self._is_probing = False

    def receive(self, drafts: Sequence[SegmentDraft]) -> None:
        self._drafts = {}
        for place, draft in zip(self.segments, drafts, strict=True):
            is_blank = not CODE.sub("", draft.text).strip()  # then the source stands, so no text is lost
            self._drafts[place] = replace(draft, text=place[-1]) if is_blank else draft
        self.changes = bool(self.existing) or any(
            draft.text.strip() != place[-1] and not draft.withheld for place, draft in self._drafts.items()
        )

    def translate(self, pieces: Iterable[Piece], escape: Callable[[str], str] = str) -> list[Piece]:
        """The pieces with their text translated and escaped. The very list, if nothing has changed."""
        pieces = pieces if isinstance(pieces, list) else list(pieces)
        result: list[Piece] = []
        changed = False
        for group in sentences(pieces):
            new = None
            if plain(group) and (sentence := CodedSentence(group, escape)).has_words():
                self.checkpoint()
                new = self._translated(sentence, group)
            if self._entry and self._drafts is None:
                self._entry.texts.append(bare_text(group))
            self.line += written(group).count("\n")
            result += new or group
            changed = changed or new is not None
        return result if changed else pieces

    def _translated(self, sentence: CodedSentence, group: list[Piece]) -> list[Piece] | None:
        entry = self._entry or KeyedEntry((), 0)
        entry.sentences.append(sentence)
        place = entry.keys, entry.line, sentence.line
        if self._is_probing:
            return None
        if self._drafts is None:
            context = SegmentContext("".join(entry.keys[:1]), entry.line or self.line, sentence.markup())
            self.segments.setdefault(place, context)
            if not self._entry:
                self.passages.append(Passage(bare_text(group), (), self.line))
            return None
        entry.drafts.append(draft := self._drafts[place])
        if draft.withheld or draft.text.strip() == sentence.line:
            return None
        if not sentence.fits(draft.text):
            self.doubt(f'check the markup in the translation of "{_excerpt(sentence.line)}"')
        return sentence.restore(draft.text, draft.edited or draft.confirmed)

    def entry(self, key: str | Keys, line: int, value: str, rewrite: Rewrite) -> str | None:
        """What is to stand at a key: the existing catalogue's value, a draft, or None to leave it empty."""
        return self.filled(key, line, value, rewrite).value

    def filled(self, key: str | Keys, line: int, value: str, rewrite: Rewrite, draft: str = "") -> KeyedEntry:
        """As `entry`, for a format that also writes notes and states. `draft` awaits review."""
        keys = (key,) if isinstance(key, str) else key
        if self._drafts is None:
            self.values[keys] = value
        if (kept := self.existing.get(keys, "")).strip():
            if kept != value:  # which was only left in the source language
                self.note_finished(keys, value, kept, rewrite)
            return KeyedEntry(keys, line, kept, is_kept=True)
        with self._inside(KeyedEntry(keys, line)) as entry:
            entry.value = rewrite(value)
        self._note_passage(entry)
        if any(own.withheld for own in entry.drafts) and not entry.is_edited:
            entry.value = None
        if draft:
            self._review(entry, draft, rewrite)
        return entry

    def _review(self, entry: KeyedEntry, draft: str, rewrite: Rewrite) -> None:
        """The draft keeps its own spelling until its words are changed."""
        lines = matched_lines(entry.sentences, self.sentences_of(draft, rewrite))
        for sentence, line in zip(entry.sentences, lines, strict=True):
            place = entry.keys, entry.line, sentence.line
            self.segments[place] = self.segments[place]._replace(present=line or None)
        if not entry.is_edited or lines == [own.text for own in entry.drafts]:
            entry.value = draft

    def extras(self, group: str, spellings: dict[str, str]) -> dict[str, str]:
        """Given how the file spells a group's members, those that only the existing catalogue has there."""
        if self.is_existing:
            self.spellings[group] = spellings
        others = self.spellings.get(group, {})
        return {name: spelling for name, spelling in others.items() if spelling and name not in spellings}

    def note_finished(self, keys: Keys, source: str, translation: str, rewrite: Rewrite) -> None:
        if self._drafts is None:
            self.finished.append((keys, source, translation, rewrite))

    def sentences_of(self, value: str, rewrite: Rewrite) -> list[CodedSentence]:
        """Those of a value that is not to be translated."""
        self._is_probing = True
        try:
            with self._inside(KeyedEntry((), 0)) as entry:
                rewrite(value)
        finally:
            self._is_probing = False
        return entry.sentences

    @contextmanager
    def aside(self, key: str = "") -> Iterator[None]:
        """For prose within an entry that is no part of its passage: a footnote or, with a key, a variant."""
        outer = self._entry or KeyedEntry((), self.line)
        with self._inside(KeyedEntry((key,) if key else outer.keys, outer.line)) as inner:
            yield
        if key:
            outer.drafts += inner.drafts
            self._note_passage(inner)

    def _note_passage(self, entry: KeyedEntry) -> None:
        if entry.sentences and self._drafts is None and not self._is_probing:
            self.passages.append(Passage(" ".join(" ".join(entry.texts).split()), entry.keys, entry.line))

    @contextmanager
    def _inside(self, entry: KeyedEntry) -> Iterator[KeyedEntry]:
        outer, self._entry = self._entry, entry
        try:
            yield entry
        finally:
            self._entry = outer

    def plural_forms(self, present: Iterable[str], ordinal: bool = False) -> list[str]:
        """CLDR's categories of the target language, or those that are present if it has none."""
        if not (locale := cldr_locale(self.target)):
            return list(present)
        rule = locale.ordinal_form if ordinal else locale.plural_form
        return [form for form in PLURAL_FORMS if form in rule.tags or form == "other"]

    def relabel(self, tag: str) -> str:
        """What a language tag becomes that labelled the text as being in the source language."""
        stale = self.changes and self.target_tag and base_language(tag) == base_language(self.source)
        return self.target_tag if stale else tag

    def is_target(self, tag: str) -> bool:
        """Whether a catalogue that is labelled so may be for the target language."""
        return not self.target_tag or base_language(tag.partition("@")[0]) == base_language(self.target)

    def is_foreign(self, tag: str) -> bool:
        """Whether text that is labelled so is known not to be in the source language."""
        are_known = named_language(tag) and named_language(self.source)
        return bool(are_known) and not matching_codes(base_language(self.source), [base_language(tag)])

    def check_source(self, tag: str) -> None:
        if self.is_foreign(tag):
            self.warn(f"its text is labelled {tag}, but the model translates from {self.source}")

    def check_existing(self, tag: str) -> None:
        """`tag` is the language that a catalogue's translations are labelled with."""
        if self.is_existing and self.is_foreign(tag):
            log.warning(
                "%s is labelled %s, but is kept as a translation into %s", self.name, tag, self.source
            )

    def may_relabel(self, tag: str, in_use: bool) -> bool:
        """Whether a catalogue's label gives way to the target's. One that has translations keeps its own."""
        if tag and self.is_target(tag):
            return False
        if tag and in_use:
            self.warn(f"its translations are labelled {tag}, but the new ones are in {self.target}")
        elif tag:
            self.warn(f"it asks for translations into {tag}, but gets {self.target}, and is labelled so now")
        return not (tag and in_use)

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
        if self._drafts is not None and not self._is_probing and message not in self.warnings:
            self.warnings.append(message)
            log.warning("%s: %s", self.name, message)

    def doubt(self, message: str) -> None:
        """A warning about the entry in hand, which also goes into its notes."""
        if self._entry:
            self._entry.doubts.append(message)
            message = f"line {self._entry.line:,}: {message}"
        self.warn(message)


def _excerpt(line: str) -> str:
    text = " ".join(CODE.sub("", line).split())
    return text if len(text) <= 60 else f"{text[:60]}…"
