"""Ordering the rules of each source side under given weights."""

from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from hcmt.components.grammar.table import FIRST_RULE, RULE_COUNT, STRUCTURAL_TARGETS, RuleTable
from hcmt.components.lm.table import LmTables
from hcmt.core.compiled import inline_kernel, kernel
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_array, save_array
from hcmt.core.threads import blocks, thread_map
from hcmt.search.hypergraph import ESTIMATE, OWN, Ranking, Targets
from hcmt.search.lm_cache import CACHE_SHAPE, cached_advance
from hcmt.search.selection import descending_key, key_index, sort_keys
from hcmt.text.vocabulary import BEGIN, END

SIDES_A_JOB = 50_000


class RuleWeights(NamedTuple):
    features: np.ndarray  # (feature,) float64, of the table's own features
    word: float  # added for each target word
    language_models: np.ndarray  # (model,) float64


class Rankable(Protocol):
    """A rule table, or the options of a lattice."""

    @property
    def targets(self) -> Ragged: ...

    @property
    def features(self) -> np.ndarray: ...


def all_sides(table: RuleTable) -> np.ndarray:
    """The (first rule, rule count) of every source side, and of the structural rules."""
    nodes = table.trie.nodes[:-1]
    sides = nodes[nodes[:, RULE_COUNT] > 0][:, [FIRST_RULE, RULE_COUNT]]
    structural = np.array([(rule, 1) for rule in range(len(STRUCTURAL_TARGETS))], np.int32)
    return np.ascontiguousarray(np.concatenate([structural, sides]))


def empty_ranking(table: Rankable) -> Ranking:
    """Zero pages take no memory, so ranking a few sides of a large table is cheap."""
    return Ranking(np.zeros(len(table.targets), np.int32), np.zeros((len(table.targets), 2), np.float32))


def save_ranking(folder: Path, ranking: Ranking) -> None:
    save_array(folder, "ranked_rules", ranking.rules)
    save_array(folder, "ranked_scores", ranking.scores)


def load_ranking(folder: Path) -> Ranking:
    return Ranking(load_array(folder, "ranked_rules"), load_array(folder, "ranked_scores"))


def rank_rules(
    table: Rankable, lms: LmTables, weights: RuleWeights, sides: np.ndarray, out: Ranking, threads: int
) -> None:
    targets = Targets(table.targets.values, table.targets.offsets)

    def rank(block: tuple[int, int]) -> None:
        _rank(table.features, targets, lms, weights, sides[block[0] : block[1]], out)

    for _ in thread_map(rank, blocks(len(sides), SIDES_A_JOB), threads):
        pass


@kernel
def _rank(
    features: np.ndarray,
    targets: Targets,
    lms: LmTables,
    weights: RuleWeights,
    sides: np.ndarray,
    out: Ranking,
) -> None:
    most = 0
    for side in range(len(sides)):
        most = max(most, sides[side, 1])
    keys, scores = np.empty(most, np.int64), np.empty((most, 2), np.float32)
    cache = np.zeros(CACHE_SHAPE, np.int64)
    for side in range(len(sides)):
        first, count = sides[side, 0], sides[side, 1]
        for index in range(count):
            scores[index, OWN], scores[index, ESTIMATE] = _score(
                features, targets, lms, cache, weights, first + index
            )
            keys[index] = descending_key(scores[index, ESTIMATE], index)
        sort_keys(keys, count)
        for rank in range(count):
            index = key_index(keys[rank])
            out.rules[first + rank] = first + index
            out.scores[first + rank, OWN] = scores[index, OWN]
            out.scores[first + rank, ESTIMATE] = scores[index, ESTIMATE]


@inline_kernel
def _score(
    features: np.ndarray, targets: Targets, lms: LmTables, cache: np.ndarray, weights: RuleWeights, rule: int
) -> tuple[float, float]:
    own = estimate = 0.0
    for feature in range(features.shape[1]):
        own += weights.features[feature] * features[rule, feature]
    for position in range(targets.offsets[rule], targets.offsets[rule + 1]):
        own += weights.word * (targets.symbols[position] >= 0)
    for model in range(len(lms.orders)):
        state = 0
        for position in range(targets.offsets[rule], targets.offsets[rule + 1]):
            word = targets.symbols[position]
            if word < 0 or word == BEGIN or word == END:  # noqa: SIM109
                state = 0
            else:
                log_probability, state = cached_advance(lms, cache, model, state, word)
                estimate += weights.language_models[model] * log_probability
    return own, own + estimate
