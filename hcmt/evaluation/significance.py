"""Whether one system's BLEU differs from another's by more than chance.

Both tests take the (sentence, STATISTICS) arrays of two systems on one test set, as `Scores.statistics`
holds them. Both are two-sided, and give identical systems a p-value of 1.
"""

from dataclasses import dataclass

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.evaluation.bleu import bleu, corpus_bleu

TIE = 1e-9  # BLEU points


@dataclass(frozen=True)
class SignTest:
    better: int  # sentences that the system translates better than the baseline
    worse: int
    p_value: float


@dataclass(frozen=True)
class Bootstrap:
    difference: float  # the system's BLEU less the baseline's
    interval: tuple[float, float]  # holds the difference in 95% of resampled test sets
    p_value: float


def sign_test(baseline: np.ndarray, system: np.ndarray) -> SignTest:
    """Collins, Koehn and Kucerova (2005): a sentence is better if swapping it in raises corpus BLEU."""
    _check_paired(baseline, system)
    gains = bleu(baseline.sum(0) - baseline + system) - corpus_bleu(baseline)
    better, worse = int((gains > TIE).sum()), int((gains < -TIE).sum())
    trials, steps = better + worse, np.arange(1, min(better, worse) + 1)
    log_binomials = np.concatenate([[0.0], np.cumsum(np.log((trials - steps + 1) / steps))])
    return SignTest(better, worse, min(1.0, 2 * float(np.exp(log_binomials - trials * np.log(2)).sum())))


def paired_bootstrap(
    baseline: np.ndarray, system: np.ndarray, *, seed: int, samples: int = 1000
) -> Bootstrap:
    """Koehn (2004): score both systems on the same resampled test sets. A tie counts against both."""
    _check_paired(baseline, system)
    random, size = np.random.default_rng(seed), len(baseline)
    both = np.hstack([baseline, system]).astype(np.float64)
    totals = [np.bincount(random.integers(size, size=size), minlength=size) @ both for _ in range(samples)]
    scores = bleu(np.array(totals).reshape(samples, 2, -1))  # (sample, system)
    differences = scores[:, 1] - scores[:, 0]
    upsets = int(min((differences <= TIE).sum(), (differences >= -TIE).sum()))
    low, high = np.percentile(differences, [2.5, 97.5]).tolist()
    p_value = min(1.0, 2 * (upsets + 1) / (samples + 1))
    return Bootstrap(corpus_bleu(system) - corpus_bleu(baseline), (low, high), p_value)


def _check_paired(baseline: np.ndarray, system: np.ndarray) -> None:
    if len(baseline) != len(system) or not len(system):
        raise HcmtError(
            f"the baseline has {len(baseline):,} sentences and the system {len(system):,}: "
            "score both on the same test set"
        )
