"""Stored pairs as patching reads them: cut into words, and linked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hcmt.components.alignment.aligner import Aligner
from hcmt.components.alignment.links import AlignedText
from hcmt.core.ragged import Ragged
from hcmt.core.storage import Saved
from hcmt.text.codec import TextCodec
from hcmt.text.structure.codes import CODE
from hcmt.translation.aligning import TokenPairs
from hcmt.translation.meaning.negation import PLAIN, marked_kinds, negation_counts
from hcmt.translation.meaning.usage import Usage
from hcmt.translation.memory.index import Match
from hcmt.translation.memory.patching import LinkedPair
from hcmt.translation.memory.stored import packed, unpacked


@dataclass(frozen=True, eq=False)
class LinkedExamples(Saved):
    """Training makes those of a small corpus. Others are made when they are needed."""

    source_words: Ragged  # (pair, byte) uint8, with a line feed after each word
    target_words: Ragged
    links: Ragged  # (pair, link, 2) int16
    negations: np.ndarray  # (pair,) of its source
    target_kinds: Ragged  # (pair, word) int8

    @classmethod
    def of(
        cls, sides: Sequence[list[str]], codec: TextCodec, aligner: Aligner | None, usage: Usage | None
    ) -> "LinkedExamples":
        pairs = TokenPairs(codec, *([CODE.sub(" ", text) for text in side] for side in sides))
        text = AlignedText(pairs.source.whole.words, pairs.target, pairs.links(aligner))
        words = pairs.source.whole.tokens, pairs.pieces.tolist()
        source, target = (packed("\n".join([*row, ""]) for row in side) for side in words)
        links = usage.with_usual_links(text) if usage else text.links
        return cls(source, target, links, *negations_of(usage, pairs.source.words, pairs.target))

    def pairs(self, rows: np.ndarray, matches: list[Match]) -> Iterator[tuple[Match, LinkedPair]]:
        """`matches` are the pairs in these rows."""
        sides = (unpacked(side, rows) for side in (self.source_words, self.target_words))
        words = ([text.split("\n")[:-1] for text in side] for side in sides)
        links, kinds = (part.take(rows).tolist() for part in (self.links, self.target_kinds))
        lists = zip(*words, links, self.negations[rows].tolist(), kinds, strict=True)
        return ((match, LinkedPair(*match[:2], *own)) for match, own in zip(matches, lists, strict=True))


def negations_of(usage: Usage | None, source: Ragged, target: Ragged) -> tuple[np.ndarray, Ragged]:
    """(pair,) how many its source has, and (pair, target word) its kind."""
    if usage is None:
        return np.zeros(len(source), np.int64), target.with_values(
            np.full(len(target.values), PLAIN, np.int8)
        )
    negation = usage.negation
    return negation_counts(negation.source_kinds, source), marked_kinds(negation.target_kinds, target)
