"""Splitting compounds by the frequencies of their parts, after Koehn and Knight (2003)."""

import math
from collections.abc import Callable, Container
from dataclasses import replace

from hcmt.text.morphology import Morphology
from hcmt.text.unknown.lexicon import SHORTEST_PART, SourceLexicon

MOST_PARTS = 4
LONGEST_WORD = 60  # letters
LEAST_PART_COUNT = 2  # a word seen once often has no rule of its own, or is no word at all
FREQUENT = 10  # a word seen so often is learnt well as it is

Parts = tuple[str, ...]
Inflect = Callable[[str], str | None]  # a known form of an unknown word


class Splitter:
    def __init__(self, lexicon: SourceLexicon, morphology: Morphology) -> None:
        self._counts, self._morphology = lexicon.counts, morphology
        self._names, self._name_endings = set(lexicon.names), set(lexicon.name_endings)
        self.parts = {  # the words that may stand inside another
            word
            for word, count in lexicon.counts.items()
            if count >= LEAST_PART_COUNT and len(word) >= SHORTEST_PART + (word in self._names)  # no acronyms
        } - morphology.never_parts

    def split(self, word: str, inflect: Inflect | None = None) -> Parts:
        """The fewest known words that make up a lower-cased word, and of those the most frequent; or ().

        With `inflect`, the last part may be another form of a known word.
        """
        if len(word) > LONGEST_WORD:
            return ()
        if "-" in word:
            pieces = [self._between_hyphens(piece, inflect) for piece in word.split("-")]
            parts = sum(pieces, ()) if all(pieces) else ()
        else:
            ways = self._ways(word, MOST_PARTS)
            parts = self._best(self._inflected_ways(word, inflect) if inflect and not ways else ways)
            if parts and parts[-1] in self._name_endings:
                return ()
        return () if len(parts) > MOST_PARTS or self._names.issuperset(parts) else parts

    def mean_count(self, parts: Parts) -> float:
        """The geometric mean."""
        return math.prod(map(self._counts.__getitem__, parts)) ** (1 / len(parts))

    def _between_hyphens(self, word: str, inflect: Inflect | None) -> Parts:
        if len(word) > 1 and self._counts.get(word, 0) >= LEAST_PART_COUNT:  # U-Bahn is no kind of Bahn
            return (word,)
        form = inflect and inflect(word)
        return (form,) if form and form in self.parts else self.split(word, inflect)

    def _best(self, ways: list[Parts]) -> Parts:
        if len(ways) < 2:
            return ways[0] if ways else ()
        return max(ways, key=lambda parts: (-len(parts), self.mean_count(parts)))

    def _ways(self, word: str, most: int) -> list[Parts]:
        """The best split, into two to `most` parts, for each place where the last part may start."""
        ways = []
        for start in range(SHORTEST_PART, len(word) - SHORTEST_PART + 1):
            if word[start:] in self.parts and (before := self._modifiers(word[:start], most - 1)):
                ways.append((*before, word[start:]))
        return ways

    def _inflected_ways(self, word: str, inflect: Inflect) -> list[Parts]:
        """Into two parts only, as more would fit almost any word."""
        ways = []
        for start in range(SHORTEST_PART, len(word) - SHORTEST_PART):
            before = self._modifiers(word[:start], 1)
            if before and word[start:] not in self._morphology.never_parts:
                head = inflect(word[start:])
                ways += [(*before, head)] if head and head in self.parts else []
        return ways

    def _modifiers(self, text: str, most: int) -> Parts:
        """What stands before a part, without its linking letters, or with those that it dropped."""
        if text in self._morphology.never_parts:
            return ()
        forms = [text.removesuffix(linker) for linker in self._morphology.linkers if text.endswith(linker)]
        words = [form for form in forms if form in self.parts]
        if not words and len(text) > SHORTEST_PART:
            words = [text + letters for letters in self._morphology.dropped if text + letters in self.parts]
        if words:
            return (max(words, key=self._counts.__getitem__),)
        if most == 1 or len(text) < 2 * SHORTEST_PART:
            return ()
        return self._best([parts for form in forms for parts in self._ways(form, most)])


def split_lexicon(
    lexicon: SourceLexicon, morphology: Morphology, target_words: Container[str]
) -> SourceLexicon:
    """Split each rare word whose parts are more frequent than it is, unless the target side has it too."""
    counts, compounds = dict(lexicon.counts), {}
    splitter = Splitter(replace(lexicon, counts=counts), morphology)
    for word in sorted(counts, key=len):  # short words first, so that no part is itself split later
        if counts[word] < FREQUENT and word not in target_words:
            parts = splitter.split(word)
            if parts and splitter.mean_count(parts) > counts[word]:
                compounds[word] = " ".join(parts)
                del counts[word]
                splitter.parts.discard(word)
    return replace(lexicon, counts=counts, compounds=compounds)
