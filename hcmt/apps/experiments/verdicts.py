"""A row against its baseline, over the seeds that both have; and whether a paper's claim about it holds."""

from dataclasses import dataclass

import numpy as np

from hcmt.ranking.evaluation.bleu import bleu
from hcmt.ranking.evaluation.significance import Bootstrap, SignTest, paired_bootstrap, sign_test

LEVEL = 0.05
SMALL_GAIN = 0.3  # BLEU points: about the least gain that the papers claim
HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "too close to tell"

RULE = (
    "A difference is the mean over the seeds that both rows have, and ± is the standard deviation over "
    "seeds. Both tests are two-sided and pool the seeds: the bootstrap resamples the sentences 1,000 times, "
    "and averages BLEU over the seeds' outputs for each sample; the sign test averages each sentence's gain "
    f"over the seeds. A difference is *clear* if the bootstrap's p is below {LEVEL} and the difference "
    "exceeds its standard deviation. *Better* holds on a clear gain, and does not on a clear loss. "
    "*No better* does not hold on a clear gain; else it holds on a clear loss, or if both the top of the 95% "
    f"interval and the difference plus its standard deviation are below {SMALL_GAIN}. All else is too close "
    "to tell, as is anything with one seed."
)


@dataclass(frozen=True)
class Difference:
    spread: float | None  # the standard deviation of the seeds' differences; None with one seed
    bootstrap: Bootstrap
    signs: SignTest

    def verdict(self, claim: str) -> str:
        """`claim` is "better_than" or "no_better_than". RULE says the same in words."""
        if self.spread is None:
            return UNDECIDED
        mean = self.bootstrap.difference
        if self.bootstrap.p_value < LEVEL and abs(mean) > self.spread:
            return HOLDS if (mean > 0) == (claim == "better_than") else FAILS
        if claim == "no_better_than" and max(self.bootstrap.interval[1], mean + self.spread) < SMALL_GAIN:
            return HOLDS
        return UNDECIDED


def compare_seeds(baseline: np.ndarray, system: np.ndarray) -> Difference:
    """Both are (seed, sentence, STATISTICS)."""
    gains = bleu(system.sum(1)) - bleu(baseline.sum(1))
    spread = float(gains.std(ddof=1)) if len(gains) > 1 else None
    return Difference(spread, paired_bootstrap(baseline, system, seed=1), sign_test(baseline, system))
