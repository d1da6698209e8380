"""Input lines as the decoder takes them: in segments of bounded length."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.parts import part_origins
from hcmt.text.tokenising.characters import is_stop
from hcmt.text.tokenising.tokens import Tokens

MAX_SEGMENT_WORDS = 200
_CUT_AFTER = (is_stop, frozenset(";:；：؛").__contains__, frozenset(",，、،)）—").__contains__)  # best first


@dataclass(frozen=True, eq=False)
class Segments:
    tokens: list[list[str]]  # (segment, word) as they were spelt
    words: Ragged  # (segment, word) int32 source ids; UNKNOWN for a word that is to be copied
    copies: np.ndarray  # (word,) int32: the target id of the same spelling, else UNKNOWN
    line_offsets: np.ndarray  # (line + 1,) int64: each line's range of segments
    continues: np.ndarray  # (segment,) bool: cut from the same sentence as the segment before it
    input: Tokens  # the tokens of `whole` by line, with their places in the lines
    guessed: np.ndarray  # (word,) bool: it stands for a word that the model lacks, as another form or a part
    uncut: "Segments | None" = None  # the same before some words were cut into parts, if any was
    sizes: np.ndarray | None = None  # (uncut word,) int64: how many words each became

    def __len__(self) -> int:
        return len(self.tokens)

    @property
    def whole(self) -> "Segments":
        """The segments with the input's own tokens, which are those that users count."""
        return self if self.uncut is None else self.uncut

    @cached_property
    def origins(self) -> Ragged:
        """(segment, word) int64: the position in `whole`'s segment of the token that each word is from."""
        sizes = np.ones(len(self.copies), np.int64) if self.sizes is None else self.sizes
        return part_origins(self.whole.words.with_values(sizes))

    @cached_property
    def whole_places(self) -> np.ndarray:
        """(word,) int64: the token of `input` that each word is from."""
        return np.repeat(np.arange(len(self.whole.copies)), 1 if self.sizes is None else self.sizes)

    @cached_property
    def terms(self) -> dict[int, str]:
        """The translations of the input's terms, by the first word of each."""
        firsts = np.searchsorted(self.whole_places, list(self.input.terms)).tolist()
        return dict(zip(firsts, (term.translation for term in self.input.terms.values()), strict=True))

    def written(self) -> list[str]:
        """(word,) the input's tokens, each at its last part, which is its head; "" at its other parts."""
        tokens = self.input.spellings
        if self.sizes is None:
            return tokens.tolist()
        written = np.full(len(self.copies), "", object)
        written[np.cumsum(self.sizes) - 1] = tokens
        return written.tolist()

    def cut(self, parts: dict[int, tuple[str, ...]], ids: np.ndarray) -> "Segments":
        """With parts for some words, by their rising places in the batch. `ids` is (part,)."""
        sizes = np.ones(len(self.copies), np.int64)
        sizes[list(parts)] = list(map(len, parts.values()))
        is_part = np.repeat(sizes > 1, sizes)
        tokens = np.repeat(self.input.spellings, sizes)
        tokens[is_part] = np.array(list(chain.from_iterable(parts.values())), object)
        words = Ragged(np.repeat(self.words.values, sizes), offsets_of(sizes)[self.words.offsets])
        words.values[is_part] = ids
        rows = words.with_values(tokens).tolist()
        copies, guessed = np.repeat(self.copies, sizes), np.repeat(self.guessed, sizes)
        return replace(
            self, tokens=rows, words=words, copies=copies, guessed=guessed, uncut=self, sizes=sizes
        )


def segment_offsets(tokens: Tokens, starts: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """(segment + 1,) offsets, and (segment,) `continues`. `starts` are those of sentences inside lines."""
    sentences = np.union1d(tokens.offsets, np.array(starts, np.int64))
    offsets = sentences.tolist()
    for long in np.flatnonzero(np.diff(sentences) > MAX_SEGMENT_WORDS).tolist():
        parts = cut_to_length(tokens.spellings[sentences[long] : sentences[long + 1]].tolist())
        offsets += (sentences[long] + offsets_of(list(map(len, parts)))).tolist()
    bounds = np.unique(offsets)
    return bounds, sentences[np.searchsorted(sentences, bounds[:-1])] != bounds[:-1]


def cut_to_length(tokens: list[str]) -> list[list[str]]:
    """Cut a sentence into parts of at most MAX_SEGMENT_WORDS, after punctuation where there is some."""
    parts, start = [], 0
    while len(tokens) - start > MAX_SEGMENT_WORDS:
        ends = range(start + MAX_SEGMENT_WORDS, start + MAX_SEGMENT_WORDS // 4, -1)
        stop = next((end for test in _CUT_AFTER for end in ends if test(tokens[end - 1])), ends[0])
        parts.append(tokens[start:stop])
        start = stop
    return [*parts, tokens[start:]] if tokens else []
