"""Whether one system's BLEU differs from another's by more than chance.

Both tests take the (sentence, STATISTICS) arrays of two systems on one test set, as `Scores.statistics`
holds them. Both are two-sided, and give identical systems a p-value of 1.

Given (seed, sentence, STATISTICS), they pair the two systems' seeds in order and test the mean BLEU over
seeds. The unit stays the sentence: more seeds do not make the test set larger.
"""

from dataclasses import dataclass

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.ranking.evaluation.bleu import REFERENCE_LENGTH, bleu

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
    baseline, system = _paired(baseline, system)
    totals = baseline.sum(1, keepdims=True)
    gains = (bleu(totals - baseline + system) - bleu(totals)).mean(0)  # (sentence,)
    better, worse = int((gains > TIE).sum()), int((gains < -TIE).sum())
    trials, steps = better + worse, np.arange(1, min(better, worse) + 1)
    log_binomials = np.concatenate([[0.0], np.cumsum(np.log((trials - steps + 1) / steps))])
    return SignTest(better, worse, min(1.0, 2 * float(np.exp(log_binomials - trials * np.log(2)).sum())))


def paired_bootstrap(
    baseline: np.ndarray, system: np.ndarray, *, seed: int, samples: int = 1000
) -> Bootstrap:
    """Koehn (2004): score both systems on the same resampled test sets. A tie counts against both."""
    baseline, system = _paired(baseline, system)
    random, (seeds, size, _) = np.random.default_rng(seed), baseline.shape
    both = np.hstack([*baseline, *system]).astype(np.float64)
    totals = [np.bincount(random.integers(size, size=size), minlength=size) @ both for _ in range(samples)]
    scores = bleu(np.array(totals).reshape(samples, 2, seeds, -1)).mean(2)  # (sample, system)
    differences = scores[:, 1] - scores[:, 0]
    upsets = int(min((differences <= TIE).sum(), (differences >= -TIE).sum()))
    low, high = np.percentile(differences, [2.5, 97.5]).tolist()
    p_value = min(1.0, 2 * (upsets + 1) / (samples + 1))
    return Bootstrap(float((bleu(system.sum(1)) - bleu(baseline.sum(1))).mean()), (low, high), p_value)


def _paired(baseline: np.ndarray, system: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both as (seed, sentence, STATISTICS), without the sentences that have no reference."""
    baseline, system = (side if side.ndim == 3 else side[None] for side in (baseline, system))
    if baseline.shape[1] != system.shape[1] or not system.shape[1]:
        raise HcmtError(
            f"the baseline has {baseline.shape[1]:,} sentences and the system {system.shape[1]:,}: "
            "score both on the same test set"
        )
    if len(baseline) != len(system):
        raise ValueError(f"the baseline has {len(baseline)} seeds and the system {len(system)}")
    scored = (baseline[..., REFERENCE_LENGTH] + system[..., REFERENCE_LENGTH]).any(0)
    return (baseline[:, scored], system[:, scored]) if scored.any() else (baseline, system)
