"""Och's (2003) exact line search.

Along a direction, each hypothesis's score is a line in the step. A sentence's choice changes only at the
corners of the upper envelope of its lines, so BLEU is constant between the corners of all sentences.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.ranking.evaluation.objective import score_of
from hcmt.ranking.tuning.pool import PooledLists, project_range


class Plateaus(NamedTuple):
    edges: np.ndarray  # (plateau + 1,) rising steps; a plateau is empty where corners coincide
    bleu: np.ndarray  # (plateau,)


class _Corners(NamedTuple):
    steps: np.ndarray  # (corner,) float64
    losers: np.ndarray  # (corner,) int64: the hypothesis that is best before the step
    winners: np.ndarray  # (corner,) int64: and after it


class LineSearch:
    """Buffers for one thread's searches. `slopes` holds the last direction's score for each hypothesis."""

    def __init__(self, candidates: PooledLists) -> None:
        size = len(candidates.statistics)
        self._candidates = candidates
        self._corners = _Corners(np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64))
        self._contenders = np.empty(np.diff(candidates.offsets).max() + 1, np.int64)
        self.slopes = np.empty(size)

    def plateaus(self, scores: np.ndarray, direction: np.ndarray, reach: float) -> Plateaus:
        """BLEU for every step from `-reach` to `reach`, from the point where hypotheses have `scores`."""
        totals = np.zeros(self._candidates.statistics.shape[1])
        count = _find_corners(
            self._candidates, scores, direction, reach, self.slopes, self._contenders, self._corners, totals
        )
        order = np.argsort(self._corners.steps[:count])
        values = np.empty(count + 1)
        _sweep(self._candidates.statistics, self._corners, order, totals, values)
        return Plateaus(np.concatenate([[-reach], self._corners.steps[order], [reach]]), values)


@tight_kernel
def _find_corners(
    candidates: PooledLists,
    all_scores: np.ndarray,
    direction: np.ndarray,
    reach: float,
    all_slopes: np.ndarray,
    contenders: np.ndarray,
    corners: _Corners,
    totals: np.ndarray,
) -> int:
    """Fill in the corners, unsorted, and add the statistics at `-reach` to `totals`."""
    count = 0
    for sentence in range(len(candidates.offsets) - 1):
        start, stop = candidates.offsets[sentence], candidates.offsets[sentence + 1]
        scores, slopes = all_scores[start:stop], all_slopes[start:stop]
        project_range(candidates.features, direction, start, slopes)
        line, left = _find_contenders(scores, slopes, reach, contenders)
        for column in range(len(totals)):
            totals[column] += candidates.statistics[start + line, column]
        step = -reach
        while True:  # walk along the envelope: next comes the steeper line that crosses first
            following, crossing, kept = -1, reach, 0
            for index in range(left):
                other = contenders[index]
                rise = slopes[other] - slopes[line]
                contenders[kept] = other
                kept += rise > 0
                at = (scores[line] - scores[other]) / rise if rise > 0 else reach
                if at < crossing:
                    following, crossing = other, at
            if following < 0:
                break
            step = max(step, crossing)
            corners.steps[count] = step
            corners.losers[count], corners.winners[count] = start + line, start + following
            count, line, left = count + 1, following, kept
    return count


@inline_kernel
def _find_contenders(
    scores: np.ndarray, slopes: np.ndarray, reach: float, contenders: np.ndarray
) -> tuple[int, int]:
    """Return the best line at `-reach`, and how many lines may be on the envelope.

    The best lines at `-reach`, 0 and `reach` cross at two steps. Any other line of the envelope is above
    them at one of the two, and few are: this filter takes the place of sorting by slope.
    """
    first = middle = last = 0
    first_score = middle_score = last_score = -np.inf
    for line in range(len(scores)):
        score, change = scores[line], reach * slopes[line]
        if score - change > first_score:
            first, first_score = line, score - change
        if score > middle_score:
            middle, middle_score = line, score
        if score + change > last_score:
            last, last_score = line, score + change
    early = late = 0.0
    if slopes[middle] > slopes[first]:
        early = (scores[first] - middle_score) / (slopes[middle] - slopes[first])
    if slopes[last] > slopes[middle]:
        late = (middle_score - scores[last]) / (slopes[last] - slopes[middle])
    early_score, late_score = middle_score + early * slopes[middle], middle_score + late * slopes[middle]
    count = 0
    for line in range(len(scores)):
        contenders[np.uint64(count)] = line
        above_early = scores[line] + early * slopes[line] > early_score
        above_late = scores[line] + late * slopes[line] > late_score
        count += above_early | above_late | (line == middle) | (line == last)
    return first, count


@tight_kernel
def _sweep(
    statistics: np.ndarray, corners: _Corners, order: np.ndarray, totals: np.ndarray, values: np.ndarray
) -> None:
    values[0] = score_of(totals)
    for index in range(len(order)):
        winner, loser = corners.winners[order[index]], corners.losers[order[index]]
        for column in range(len(totals)):
            totals[column] += statistics[winner, column] - statistics[loser, column]
        values[index + 1] = score_of(totals)
