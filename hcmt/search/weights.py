"""What the features of all systems share: names, the weights that tuning starts from, and their scale."""

from collections.abc import Mapping, Sequence

import numpy as np

from hcmt.search.system import FeatureSet

UNKNOWN_WORDS = "unknown_words"  # the one feature that is not tuned
UNKNOWN_COST = -100.0  # its value for each copied word, as in Moses
LEAST_LM_SHARE = 0.1  # of the weights, so that a model that ignores its language model still has a scale

# Near where tuning ends on most corpora. A feature that is not listed starts at zero.
TYPICAL_WEIGHTS = {
    "target_given_source": 0.11,
    "source_given_target": 0.06,
    "lexical_target_given_source": 0.02,
    "lexical_source_given_target": 0.04,
    "rarity": -0.25,
    "rule_penalty": -0.04,
    "joins": 0.06,
    "default_rules": 0.06,
    "word_penalty": -0.2,
    "glue": 0.06,
    "fallback": -0.02,
    "label_mismatch": -0.05,
    "language_model": 0.09,
    "distortion": 0.05,
    "chunk_cost": 0.025,
    "chunk_distortion": 0.02,
    "aligner_source": 0.005,
    "aligner_target": 0.005,
    "chunk_template": -0.2,
}
FURTHER_LANGUAGE_MODEL = 0.02
ORIENTATION = 0.04


def language_model_names(count: int) -> tuple[str, ...]:
    return ("language_model", *(f"language_model_{n}" for n in range(2, count + 1)))


def feature_set(names: Sequence[str], initial: Mapping[str, float] | None = None) -> FeatureSet:
    """`initial` adds to the typical weights. Tunable weights are scaled to L1 norm 1; the others are 1."""
    typical = {**TYPICAL_WEIGHTS, **(initial or {})}
    further = [FURTHER_LANGUAGE_MODEL * name.startswith("language_model_") for name in names]
    weights = np.array([typical.get(name, other) for name, other in zip(names, further, strict=True)])
    weights += [
        ORIENTATION * (name.endswith(("_previous", "_next")) and name not in typical) for name in names
    ]
    tunable = np.array([name != UNKNOWN_WORDS for name in names])
    return FeatureSet(tuple(names), np.where(tunable, weights / np.abs(weights[tunable]).sum(), 1.0), tunable)


def language_model_nat(names: Sequence[str], weights: np.ndarray) -> float:
    """The model score of one language model nat. Tuning fixes only the ratios between weights."""
    sizes = np.abs(weights)
    is_lm = np.array([name.startswith("language_model") for name in names])
    is_tuned = np.array([name != UNKNOWN_WORDS for name in names])
    return float(max(sizes[is_lm].sum(), LEAST_LM_SHARE * sizes[is_tuned].sum()))
