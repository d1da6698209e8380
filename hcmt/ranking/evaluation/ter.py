"""Translation edit rate (Snover et al., 2006): word edits, where moving a block of words is one edit.

Blocks are moved greedily, so the count depends on the search's limits and tie-breaks. These are sacrebleu's,
and tests hold the two scores equal.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from hcmt.core.compiled import kernel
from hcmt.ranking.evaluation.nist import mean_length

LONGEST_BLOCK, FARTHEST_MOVE = 10, 50  # words
BAND = 25  # words on each side of the diagonal, within which edits are searched
MOST_TRIALS = 1000  # of moves, in one sentence
UNREACHED = 1 << 30

Tokens = Sequence[str]


def corpus_ter(hypotheses: Sequence[Tokens], references: Sequence[Sequence[Tokens]]) -> float:
    """Edits to the nearest reference, for 100 words of the mean length of those that are not empty."""
    ids: defaultdict[str, int] = defaultdict(count().__next__)
    edits = 0
    for sentences in zip(hypotheses, *references, strict=True):
        words, *wanted = (np.array([ids[token] for token in tokens], np.int32) for tokens in sentences)
        edits += min(
            (_count_edits(words, reference) for reference in wanted if len(reference)), default=len(words)
        )
    length = mean_length(references)
    return 100 * (edits / length if length else float(edits > 0))


@kernel
def _count_edits(words: np.ndarray, reference: np.ndarray) -> int:
    if len(words) == 0 or len(reference) == 0:
        return len(words) + len(reference)
    costs = np.full((len(words) + 1, len(reference) + 1), UNREACHED, np.int32)  # of each pair of prefixes
    moves, trials = 0, 0
    while True:
        distance = _distance(words, reference, costs)
        moved, remaining, trials = _best_move(words, reference, costs, trials)
        if remaining >= distance or trials >= MOST_TRIALS:
            return moves + distance
        words, moves = moved, moves + 1


@kernel
def _distance(words: np.ndarray, reference: np.ndarray, costs: np.ndarray) -> int:
    """Levenshtein's. The band is the same for any order of the words, so `costs` need not be reset."""
    slope, columns = len(reference) / len(words), len(reference) + 1
    band = math.ceil(slope / 2 + BAND) if slope / 2 > BAND else BAND
    for column in range(columns):
        costs[0, column] = column
    for row in range(1, len(words) + 1):
        middle = math.floor(row * slope)
        for column in range(
            max(middle - band, 0), columns if row == len(words) else min(middle + band, columns)
        ):
            cost = costs[row - 1, column] + 1
            if column:
                swap = costs[row - 1, column - 1] + (words[row - 1] != reference[column - 1])
                cost = min(cost, swap, costs[row, column - 1] + 1)
            costs[row, column] = cost
    return costs[-1, -1]


@kernel
def _trace(words: np.ndarray, reference: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, ...]:
    """How many words are used up by each prefix of the reference; and which words of each side match."""
    used = np.zeros(len(reference) + 1, np.int64)
    matched, reference_matched = np.zeros(len(words), np.bool_), np.zeros(len(reference), np.bool_)
    row, column = len(words), len(reference)
    while column:
        used[column] = row
        differs = row > 0 and words[row - 1] != reference[column - 1]
        if row and costs[row, column] == costs[row - 1, column - 1] + differs:
            row, column = row - 1, column - 1
            matched[row] = reference_matched[column] = not differs
        elif row and costs[row, column] == costs[row - 1, column] + 1:
            row -= 1
        else:
            column -= 1
    return used, matched, reference_matched


@kernel
def _best_move(
    words: np.ndarray, reference: np.ndarray, costs: np.ndarray, trials: int
) -> tuple[np.ndarray, int, int]:
    """The words after it, their distance, and the trials so far. `costs` comes filled for `words`.

    A block is tried where the reference has the same words, unless either copy is already matched.
    """
    used, matched, reference_matched = _trace(words, reference, costs)
    best, best_words = (UNREACHED, 0, 0, 0), words
    for start in range(len(words)):
        for twin in range(max(start - FARTHEST_MOVE, 0), min(start + FARTHEST_MOVE + 1, len(reference))):
            settled = reference_settled = True
            for size in range(1, min(LONGEST_BLOCK, len(words) - start, len(reference) - twin) + 1):
                if words[start + size - 1] != reference[twin + size - 1]:
                    break
                settled = settled and matched[start + size - 1]
                reference_settled = reference_settled and reference_matched[twin + size - 1]
                if settled or reference_settled or start < used[twin + 1] <= start + size:
                    continue
                for prefix in range(twin, twin + size + 1):
                    if prefix == twin or used[prefix] != used[prefix - 1]:
                        moved = _move(words, start, size, used[prefix])
                        rank = (_distance(moved, reference, costs), -size, start, used[prefix])
                        if rank < best:
                            best, best_words = rank, moved
                        trials += 1
                if trials >= MOST_TRIALS:
                    return best_words, best[0], trials
    return best_words, best[0], trials


@kernel
def _move(words: np.ndarray, start: int, size: int, gap: int) -> np.ndarray:
    """Take a block out, and put it into a gap that was numbered before that."""
    place = min(gap - size if gap > start + size else gap, len(words) - size)
    moved = np.empty_like(words)
    for position in range(len(words)):
        other = position if position < place else position - size  # among the words outside the block
        inside = place <= position < place + size
        moved[position] = words[start + position - place if inside else other + size * (other >= start)]
    return moved
