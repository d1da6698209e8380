"""The HMM's jump probabilities, which depend on the word that a jump leaves (He, 2007)."""

from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.positions import FAR, REACH

SHARED_ROW, START_ROW, FIRST_WORD_ROW = range(3)
ROWS = 300
ROW_PRIOR = 50.0  # counts, spread like the jumps of all rows together


class Jumps(NamedTuple):
    rows: np.ndarray  # (vocabulary,) int32: a frequent word's own row, else SHARED_ROW
    probabilities: np.ndarray  # (row, jump) float32; no rows under Model 2

    @classmethod
    def for_model_2(cls, frequency: np.ndarray) -> "Jumps":
        frequent = np.argsort(-frequency, kind="stable")[: ROWS - FIRST_WORD_ROW]
        rows = np.full(len(frequency), SHARED_ROW, np.int32)
        rows[frequent] = FIRST_WORD_ROW + np.arange(len(frequent))
        return cls(rows, np.zeros((0, FAR + 1), np.float32))

    def initial(self) -> "Jumps":
        """Mostly short jumps, and above all to the next word."""
        near = 0.6 ** np.abs(np.arange(-REACH, REACH + 1) - 1)
        row = np.append(0.7 * near / near.sum(), 0.3).astype(np.float32)
        return Jumps(self.rows, np.tile(row, (ROWS, 1)))

    def reestimated(self, counts: np.ndarray) -> "Jumps":
        overall = counts.sum(axis=0) + 1
        smoothed = counts + ROW_PRIOR * overall / overall.sum()
        return Jumps(self.rows, (smoothed / smoothed.sum(axis=1, keepdims=True)).astype(np.float32))
