"""The target's rare compounds. The model learns each in two parts, and so can build new ones.

A *modifier* is all that stands before the last part, and its token ends in JOINER. The last part, or *head*,
is the same token as the free word, so it shares what is known of that word's gender and case. The two are
joined again only if training saw that head in a compound. Otherwise the modifier is written as a free word.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.parts import links_of_wholes
from hcmt.text.restoring.casing import Casing, capitalize
from hcmt.text.tokenising.characters import JOINER
from hcmt.text.vocabulary import UNKNOWN, Vocabulary
from hcmt.text.written import Draft


@dataclass(frozen=True)
class Compounds:
    modifiers: dict[str, str] = field(default_factory=dict)  # lower-cased, with their free words' spellings
    heads: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, parts: Mapping[str, list[str]], forms: Mapping[str, str]) -> "Compounds":
        """From the free words that each compound is made of. `forms` is as in `Casing`."""
        modifiers = {}
        for word, (first, *between, head) in parts.items():
            written = forms.get(word, word)[: -len(head)].rstrip("-")
            modifiers[word.removesuffix(head)] = written if between else forms.get(first, first)
        return cls(modifiers, sorted({own[-1] for own in parts.values()}))

    def cut(self, word: str) -> tuple[str, ...]:
        """Before its longest known head, if a known modifier comes before that."""
        for start in range(1, min(len(word), self._longest + 1)):
            if word[:start] in self.modifiers and word[start:] in self._heads:
                return word[:start] + JOINER, word[start:]
        return (word,)

    @cached_property
    def _heads(self) -> set[str]:
        return set(self.heads)

    @cached_property
    def _longest(self) -> int:
        return max(map(len, self.modifiers), default=0)


class TargetWords:
    """Between the target's whole words and the model's."""

    def __init__(self, compounds: Compounds, vocabulary: Vocabulary, casing: Casing) -> None:
        self._compounds, self._vocabulary, self._casing = compounds, vocabulary, casing
        self._is_modifier, self._is_head = kinds = np.zeros((2, len(vocabulary) + 1), bool)  # and a new word
        self._is_modifier[vocabulary.encode_words(word + JOINER for word in compounds.modifiers)] = True
        self._is_head[vocabulary.encode_words(compounds.heads)] = True
        kinds[:, UNKNOWN] = False

    def cut(self, words: Iterable[str]) -> list[str]:
        """The model's words for these lower-cased ones."""
        if not self._compounds.heads:
            return list(words)
        known, cut = self._vocabulary.ids, self._compounds.cut
        return [part for word in words for part in ((word,) if word in known else cut(word))]

    def wholes(self, text: Ragged) -> Ragged:
        """An id for each whole word of a text that was cut. A compound has its head's."""
        is_last = ~self._is_modifier[text.values]
        return Ragged(text.values[is_last], offsets_of(is_last)[text.offsets])

    def whole_links(self, links: Ragged, text: Ragged) -> Ragged:
        """From those that end at the words of a text that was cut."""
        if not self._compounds.heads:
            return links
        before = offsets_of(~self._is_modifier[text.values])
        return links_of_wholes(links, text.with_values(before[:-1] - before[text.offsets][text.row_ids()]), 1)

    def joined(self, draft: Draft) -> Draft:
        """With one token for each compound, which takes its head's place."""
        modifiers = np.flatnonzero(self._is_modifier.take(draft.ids, mode="clip"))
        if not len(modifiers):
            return draft
        has_head = self._is_head.take(np.append(draft.ids, UNKNOWN)[modifiers + 1], mode="clip")
        has_head &= ~np.isin(modifiers + 1, draft.offsets)
        words, ids, built, joined = self._vocabulary.words, draft.ids.copy(), {}, []
        for place, may_join in zip(modifiers.tolist(), has_head.tolist(), strict=True):
            modifier = words[ids[place]].removesuffix(JOINER)
            if may_join and (word := self._spelt(modifier, words[ids[place + 1]])):
                built[place + 1] = word
                joined.append(place)
            else:
                built[place] = self._compounds.modifiers[modifier]
        ids[list(built)] = UNKNOWN
        return replace(draft, ids=ids, built=built).merged(joined)

    def _spelt(self, modifier: str, head: str) -> str | None:
        """A new compound is a noun if its head is one. A hyphen joins a noun only to another."""
        forms, word = self._casing.forms, modifier + head
        if word in forms:
            return forms[word]
        if modifier[-1] != "-":
            return capitalize(word, self._casing.dotless) if head in forms else word
        free = self._compounds.modifiers[modifier]
        return f"{free}-{forms.get(head, head)}" if head in forms or free.islower() else None
