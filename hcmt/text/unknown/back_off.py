"""Known words to read in place of a source word that the model lacks."""

import math
import re
from collections.abc import Container, Iterator
from functools import cached_property, lru_cache
from os.path import commonprefix

from hcmt.text.morphology import morphology_of
from hcmt.text.settings import TextSettings
from hcmt.text.tokenising.characters import CACHED_TOKENS, JOINER
from hcmt.text.tokenising.pieces import Pieces
from hcmt.text.unknown.decompounding import LEAST_PART_COUNT, LONGEST_WORD, Parts, Splitter
from hcmt.text.unknown.lexicon import SHORTEST_PART, SourceLexicon, is_word

LETTER_COST = 1.0  # of each letter that a form changes, against the log of its count
WELL_KNOWN = 20  # a higher count makes a form no better
LONGEST_ENDING = 3  # letters in a last piece that may be left out


class WordReader:
    """`read(token, back_off)` gives the model's words for a token, or () for one that is to be copied."""

    def __init__(
        self,
        settings: TextSettings,
        lexicon: SourceLexicon,
        target_words: Container[str],
        piece_model: bytes = b"",
    ) -> None:
        self._settings, self._lexicon, self._target_words = settings, lexicon, target_words
        self._morphology, self._piece_model = morphology_of(settings.source), piece_model
        self._splitter, self._names = Splitter(lexicon, self._morphology), set(lexicon.names)
        self._stem_changes = [(re.compile(old), new) for old, new in self._morphology.stem_changes]
        self._siblings: dict[str, dict[str, None]] = {}  # for each ending, those that may take its place
        for paradigm in self._morphology.paradigms:
            for ending in paradigm:
                self._siblings.setdefault(ending, {}).update(dict.fromkeys(paradigm))
        self._longest_ending = max(map(len, self._siblings), default=0)
        self.read = lru_cache(CACHED_TOKENS)(self._read)

    def complete(self, token: str, following: list[str]) -> Parts:
        """A word with a dangling hyphen, as `Vor- und Nachteile` has `Vorteile`; or else by itself."""
        part, counts = token.strip("-"), self._lexicon.counts
        heads = (word[start:] for word in following if token[-1] == "-" for start in range(2, len(word) - 3))
        whole = next((part + head for head in heads if (part + head).lower() in counts), part).lower()
        if len(part) < SHORTEST_PART or whole in self._names:
            return ()
        return (self._lexicon.spellings.get(whole, whole),) if whole in counts else self.read(part, True)

    def _read(self, token: str, back_off: bool) -> Parts:
        word = token.lower()
        if word in self._lexicon.compounds:
            parts = tuple(self._lexicon.compounds[word].split(" "))
        elif not is_word(word) or len(word) > LONGEST_WORD or self._is_name(token):
            return ()
        elif back_off:
            parts = self._back_off(word)
        else:
            parts = self._splitter.split(word) if self._settings.splits_compounds else ()
        return tuple(map(self._lexicon.spellings.get, parts, parts))

    def _is_name(self, token: str) -> bool:
        word = token.lower()
        if word in self._target_words or token in self._target_words:
            return True
        if not self._morphology.capitalizes_nouns:
            return token != word
        last = token.rpartition("-")[2][1:]
        return last != last.lower()

    def _back_off(self, word: str) -> Parts:
        if form := self._inflect(word):
            return (form,)
        if self._morphology.linkers:
            return self._splitter.split(word, self._inflect)
        return self._known_pieces(word) if self._piece_model else ()

    def _inflect(self, word: str) -> str | None:
        """The known form of the same stem that is most frequent and least changed."""
        counts = self._lexicon.counts

        def merit(form: str) -> float:
            changed = len(word) + len(form) - 2 * len(commonprefix([word, form]))
            return math.log(min(counts[form], WELL_KNOWN)) - LETTER_COST * changed

        forms = [form for form in self._known_forms(word) if form not in self._names]
        return max(forms, key=merit, default=None)

    def _known_forms(self, word: str) -> Iterator[str]:
        shortest = self._morphology.shortest_stem
        for cut in range(max(shortest, len(word) - self._longest_ending), len(word) + 1):
            if endings := self._siblings.get(word[cut:]):
                stem = word[:cut]
                changed = [old.sub(new, stem, 1) for old, new in self._stem_changes if old.search(stem)]
                for variant in (stem, *changed):
                    if len(variant) >= shortest:
                        yield from filter(self._lexicon.counts.__contains__, map(variant.__add__, endings))

    def _known_pieces(self, word: str) -> Parts:
        """Its subword pieces, if each is a known word but perhaps a short last one, which is left out."""
        pieces = [piece.removeprefix(JOINER) for piece in self._pieces.cut(word)]
        if len(pieces) > 1 and len(pieces[-1]) <= LONGEST_ENDING:
            pieces.pop()
        counts, shortest = self._lexicon.counts, self._morphology.shortest_stem
        are_words = all(
            len(piece) >= shortest and counts.get(piece, 0) >= LEAST_PART_COUNT for piece in pieces
        )
        return tuple(pieces) if are_words and self._names.isdisjoint(pieces) else ()

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces(self._piece_model)


def spell_like(token: str, parts: Parts) -> Parts:
    """The parts of a capitalised word are capitalised, as a tagger knows them."""
    return tuple(part[0].upper() + part[1:] for part in parts) if token[0].isupper() else parts
