"""What a system proposes for a batch: translation options over source spans.

Positions are *points*, the places before, between and after words. A sentence of n words has n + 1, and
they are numbered through the batch.
"""

from dataclasses import dataclass, field

import numpy as np

from hcmt.components.grammar.table import COPY_RULE, RuleTable
from hcmt.core.ragged import Ragged
from hcmt.search.offers import Merged
from hcmt.search.source import Source
from hcmt.text.vocabulary import UNKNOWN

# Columns of a match. WORD is its first word's index in the batch.
WORD, WIDTH, FIRST_MATCHED, MATCHED_COUNT = range(4)
# Columns of Lattice.spans.
FIRST_OPTION, OPTION_COUNT = range(2)


def no_orientations() -> np.ndarray:
    return np.zeros((0, 6), np.float32)


@dataclass(frozen=True, eq=False)
class Options:
    """Translations of source spans, for one batch or for all. Option COPY_RULE copies its source word."""

    targets: Ragged  # a row of int32 target ids for each option
    features: np.ndarray  # (option, feature) float32
    patterns: np.ndarray  # (option,) int32 rows of `pattern_links`
    pattern_links: Ragged  # rows of int16 (source, target) positions inside the option
    orientations: np.ndarray = field(default_factory=no_orientations)  # (option, 6) float32 log probabilities
    merged: Merged | None = None  # where they came from, if some were offered

    @classmethod
    def of_table(cls, rules: RuleTable, orientations: np.ndarray | None = None) -> "Options":
        orientations = no_orientations() if orientations is None else orientations
        return cls(rules.targets, rules.features, rules.patterns, rules.pattern_links, orientations)

    @classmethod
    def after_copy(cls, targets: Ragged, features: np.ndarray, links: Ragged) -> "Options":
        """Options made at decoding time, each with its own links. Row i becomes option i + 1."""
        copy_link = Ragged.from_rows([[(0, 0)]], np.int16)
        return cls(
            Ragged.concatenate(
                [Ragged.from_rows([[UNKNOWN]]), targets.with_values(targets.values.astype(np.int32))]
            ),
            np.concatenate([np.zeros((1, features.shape[1])), features], dtype=np.float32),
            np.arange(len(targets) + 1, dtype=np.int32),
            Ragged.concatenate([copy_link, links.with_values(links.values.astype(np.int16).reshape(-1, 2))]),
        )


@dataclass(frozen=True, eq=False)
class Lattice:
    options: Options
    firsts: np.ndarray  # (sentence + 1,) int64: each sentence's first point
    spans: np.ndarray  # (start point, width - 1, 2) int32: a range of options; every word has one of its own
    copies: np.ndarray  # (point,) int32: the target id under which the next word is scored if it is copied
    # For dynamic chunking, by point. Both are 0 where there is no such gap or word.
    boundaries: np.ndarray | None = None  # (point, 2): log probabilities of no chunk boundary, and of one
    orientations: np.ndarray | None = None  # (point, 6): of a chunk that starts here; after one ending here
    pair_scores: np.ndarray | None = None  # (point, distance - 1, feature) float32, from a `PairScorer`

    def __len__(self) -> int:
        return len(self.firsts) - 1

    def sides(self) -> np.ndarray:
        """(side, 2) int32: the ranges of options that the spans use, with repeats."""
        return self.spans[self.spans[:, :, OPTION_COUNT] > 0]


def word_points(words: Ragged) -> np.ndarray:
    """The point before each word."""
    return np.arange(len(words.values)) + words.row_ids()


def make_lattice(source: Source, options: Options, matches: np.ndarray) -> Lattice:
    """`matches` is (match, 4), at most one for a span. Two ranges of options are equal or do not overlap.

    A word with no match of its own may be copied.
    """
    points, firsts = word_points(source.words), source.words.offsets + np.arange(len(source) + 1)
    matches = matches[matches[:, MATCHED_COUNT] > 0]
    spans = np.zeros((firsts[-1], matches[:, WIDTH].max(initial=1), 2), np.int32)
    spans[points, 0] = COPY_RULE, 1
    spans[points[matches[:, WORD]], matches[:, WIDTH] - 1] = matches[:, FIRST_MATCHED:]
    copies = np.zeros(firsts[-1], np.int32)
    copies[points] = source.copies
    return Lattice(options, firsts, spans, copies)
