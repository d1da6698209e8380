"""One language's words in the added pairs: their numbers there, and what their spelling says of them."""

from collections.abc import Callable, Sequence
from itertools import chain, repeat

import numpy as np

from hcmt.components.alignment.spelling import affix_length
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.structure.codes import CODE
from hcmt.text.tokenising.characters import JOINER, pattern
from hcmt.text.tokenising.protected import is_number, is_verbatim
from hcmt.text.tokenising.quotes import PLAIN_QUOTES
from hcmt.text.vocabulary import UNKNOWN, Vocabulary
from hcmt.translation.memory.growing import with_room

# Columns of Words.table. The first three are the aligner's views: the word, its beginning and its end.
VIEWS = 3
TRAINED, RELATIVE, FORM, BARRED = range(VIEWS, VIEWS + 4)
UNSEEN = 0  # the number of a word that no added pair has
LONGEST_RELATIVE = 30  # letters

_BRACKET = pattern(r"[\p{Ps}\p{Pe}]")


class Words:
    def __init__(
        self, trained: Vocabulary, fold: Callable[[str], str], raw: bool, keys: dict[str, int]
    ) -> None:
        """`keys` numbers spellings and affixes, and is shared with the other language."""
        self._trained, self._fold, self._raw, self._keys = trained.ids, fold, raw, keys
        self.numbers: dict[str, int] = {}
        # (word, 7): its views' keys; its trained id; that of the likest known word; a key that words of
        # the two languages share if they are spelt alike; and whether no phrase may hold it.
        self.table = np.zeros((1, BARRED + 1), np.int32)

    def find(self, rows: Sequence[Sequence[str]]) -> Ragged:
        words = map(self._fold, chain.from_iterable(rows))
        numbers = np.fromiter(map(self.numbers.get, words, repeat(UNSEEN)), np.int32)
        return Ragged(numbers, offsets_of(list(map(len, rows))))

    def add(self, rows: Sequence[Sequence[str]]) -> Ragged:
        tokens = {self._fold(token): token for token in dict.fromkeys(chain.from_iterable(rows))}
        new = [word for word in tokens if word not in self.numbers]
        if new:
            first = len(self.numbers) + 1
            self.numbers.update(zip(new, range(first, first + len(new)), strict=True))
            self.table = with_room(self.table, first + len(new))
            self.table[first : first + len(new)] = [self._describe(word, tokens[word]) for word in new]
        return self.find(rows)

    def _describe(self, word: str, token: str) -> list[int]:
        form = word.casefold().removeprefix(JOINER)
        size = affix_length(form)
        spellings = f"={word}", f"<{form[:size]}", f">{form[-size:]}", f"~{form}"
        *views, shared = (self._keys.setdefault(spelling, len(self._keys)) for spelling in spellings)
        trained = self._trained.get(word, UNKNOWN)
        return [*views, trained, trained or self._relative(word, size), shared, self._is_barred(token)]

    def _relative(self, word: str, least: int) -> int:
        """The longest known word that begins or ends this one: a stem, or a part of a compound."""
        for size in range(min(len(word) - 1, LONGEST_RELATIVE), least - 1, -1):
            if found := self._trained.get(word[-size:]) or self._trained.get(word[:size]):
                return found
        return UNKNOWN

    def _is_barred(self, token: str) -> bool:
        """In raw text, numbers and markup are only ever copied, and a phrase would split paired marks."""
        if not self._raw or token.isalpha():
            return False
        is_paired = token in PLAIN_QUOTES or _BRACKET.fullmatch(token)
        return bool(is_paired or is_number(token) or is_verbatim(token) or CODE.search(token))
