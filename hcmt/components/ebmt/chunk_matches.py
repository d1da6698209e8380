"""The counts behind Table 8 of the chunk-based EBMT paper: where chunk pairs find what the aligner misses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hcmt.components.ebmt.evidence import CHUNKS, PHRASE
from hcmt.components.ebmt.fragments import ExampleBase, Fragments
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import ranges

Translation = tuple[int, int, tuple[int, ...]]  # a span's first word in the batch, its width, a target side


def count_chunk_matches(
    base: ExampleBase, words: Ragged, chunk_starts: np.ndarray, references: Sequence[Ragged]
) -> np.ndarray:
    """(sentence, 2): C(i) and P(i). Each of `references` has a row of target ids for each sentence.

    C counts the translations that chunk pairs give to a span, and that a reference holds word for word.
    P counts those of them that the system without chunks offers for the same span.
    """
    phrasal = _translations(replace(base, chunk_pairs=None).fragments(words, None), PHRASE)
    sentences, wanted = words.row_ids(), [side.tolist() for side in references]
    counts = np.zeros((len(words), 2), np.int64)
    for translation in _translations(base.fragments(words, chunk_starts), CHUNKS):
        first, _, target = translation
        if any(_holds(side[sentences[first]], list(target)) for side in wanted):
            counts[sentences[first]] += 1, translation in phrasal
    return counts


def _translations(fragments: Fragments, kind: int) -> set[Translation]:
    firsts, widths, first_fragments, sizes = fragments.spans.T
    offered = ranges(first_fragments, sizes)
    kept = fragments.kinds[offered.values] == kind
    spans, targets = offered.row_ids()[kept], list(map(tuple, fragments.targets.tolist()))
    sides = map(targets.__getitem__, offered.values[kept].tolist())
    return set(zip(firsts[spans].tolist(), widths[spans].tolist(), sides, strict=True))


def _holds(reference: list[int], target: list[int]) -> bool:
    return any(
        reference[start : start + len(target)] == target
        for start, word in enumerate(reference)
        if word == target[0]
    )
