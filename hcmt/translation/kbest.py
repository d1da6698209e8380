"""The k best translations of whole lines, from those of the segments that the lines were cut into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hcmt.search.hypotheses import Hypotheses
from hcmt.text.formats.escapes import escape


@dataclass(frozen=True)
class Candidate:
    text: str
    score: float  # the model score: the features times their weights
    features: dict[str, float]


def line_candidates(
    render: Callable[[np.ndarray], list[str]],
    line_offsets: np.ndarray,
    hypotheses: Hypotheses,
    names: Sequence[str],
    k: int,
) -> list[list[Candidate]]:
    """For each line up to k distinct translations, best first.

    `render` gives the lines that are made of one given hypothesis for each segment.
    """
    chosen, counts = _combine(hypotheses, line_offsets, k)
    line_ids = np.repeat(np.arange(len(counts)), np.diff(line_offsets))
    lists: list[dict[str, Candidate]] = [{} for _ in counts]
    for rank in range(counts.max(initial=0)):
        rows = chosen[:, rank]
        texts = render(rows)
        scores = np.bincount(line_ids, hypotheses.scores[rows], len(counts)).tolist()
        features = np.zeros((len(counts), len(names)))
        np.add.at(features, line_ids, hypotheses.features[rows])
        for line in np.flatnonzero(counts > rank).tolist():
            values = dict(zip(names, features[line].tolist(), strict=True))
            lists[line].setdefault(texts[line], Candidate(texts[line], scores[line], values))
    return [list(candidates.values()) for candidates in lists]


def moses_lines(lists: Sequence[Sequence[Candidate]], first_line: int) -> Iterator[str]:
    """`line ||| translation ||| feature= value ... ||| score`, with words escaped as Moses does."""
    for number, candidates in enumerate(lists, first_line):
        for candidate in candidates:
            text = " ".join(map(escape, candidate.text.split(" ")))
            features = " ".join(f"{name}= {value:.7g}" for name, value in candidate.features.items())
            yield f"{number} ||| {text} ||| {features} ||| {candidate.score:.7g}"


def _combine(hypotheses: Hypotheses, line_offsets: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """(segment, rank): each segment's hypothesis in its line's candidates; and (line,) how many those are."""
    sizes = np.diff(hypotheses.offsets)
    segment_counts = np.diff(line_offsets)
    counts = np.ones(len(segment_counts), np.int64)
    counts[segment_counts == 1] = sizes[line_offsets[:-1][segment_counts == 1]].clip(max=k)
    merged = {
        line: _best_sums(hypotheses, range(line_offsets[line], line_offsets[line + 1]), k)
        for line in np.flatnonzero(segment_counts > 1).tolist()
    }
    counts[list(merged)] = [rows.shape[1] for rows in merged.values()]
    chosen = hypotheses.offsets[:-1, None] + np.minimum(np.arange(counts.max(initial=1)), sizes[:, None] - 1)
    for line, rows in merged.items():
        chosen[line_offsets[line] : line_offsets[line + 1], : rows.shape[1]] = rows
    return chosen, counts


def _best_sums(hypotheses: Hypotheses, segments: range, k: int) -> np.ndarray:
    """(segment, rank): the best ways to pick one hypothesis for each segment."""
    totals, steps = np.zeros(1), []
    for segment in segments:
        first, stop = hypotheses.offsets[segment : segment + 2]
        # Both lists are sorted, so ranks i and j, counted from 1, can be among the k best only if i * j <= k.
        widths = np.minimum(k // np.arange(1, len(totals) + 1), stop - first)
        earlier = np.repeat(np.arange(len(totals)), widths)
        own = first + np.arange(len(earlier)) - np.repeat(np.cumsum(widths) - widths, widths)
        sums = totals[earlier] + hypotheses.scores[own]
        kept = np.argsort(-sums, kind="stable")[:k]
        totals = sums[kept]
        steps.append((earlier[kept], own[kept]))
    ranks, rows = np.arange(len(totals)), []
    for earlier, own in reversed(steps):
        rows.append(own[ranks])
        ranks = earlier[ranks]
    return np.stack(rows[::-1])
