"""Training the cascade on a treebank's own layers: each phrase is chunked as soon as its children exist."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hcmt.components.chunking.labels import NO_LABEL
from hcmt.components.classifiers.crf import Crf
from hcmt.components.classifiers.crf_training import train_crf
from hcmt.components.classifiers.features import FeatureIndex
from hcmt.components.classifiers.fitting import Fitting
from hcmt.components.parsing import layers
from hcmt.components.parsing.layers import ElementRuns
from hcmt.components.parsing.nodes import NO_PARENT, nodes_of
from hcmt.components.parsing.parser import (
    CLOSES,
    FLAG_BITS,
    KINDS,
    OPENS,
    OUTSIDE,
    PHRASE_CODES,
    WORD_CODES,
    Parser,
)
from hcmt.components.parsing.settings import ParserSettings
from hcmt.components.parsing.trees import LABEL, Trees
from hcmt.core.errors import HcmtError
from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.ragged import Ragged

RARE_CHAIN = 5  # a chain of two labels that is seen less often is learnt as its top alone


class GoldLayer(NamedTuple):
    elements: Ragged
    groups: ElementRuns
    chains: np.ndarray  # (chunk, 2): top and bottom labels


def train_parser(
    sentences: Sequence[Sequence[str]], trees: Trees, settings: ParserSettings, machine: Machine = ONE_CORE
) -> Parser:
    """The trees' tags should err as the tagger's will. Nothing is random."""

    def fit(what: str, templates: np.ndarray, table: Ragged, labels: np.ndarray, allowed: np.ndarray) -> Crf:
        return train_crf(
            FeatureIndex.fit(templates, table, settings.min_count),
            table,
            labels,
            allowed,
            Fitting(settings.l2, settings.iterations, f"training the parser to {what}"),
            machine,
        )

    def fit_chunker(what: str, templates: np.ndarray, part: list[GoldLayer], codes: np.ndarray) -> Crf:
        labels = np.searchsorted(codes, np.concatenate([_codes(layer, kinds) for layer in part]))
        table = Ragged.concatenate([layer.elements for layer in part])
        return fit(what, templates, table, labels, _allowed_transitions(codes))

    gold = list(gold_layers(sentences, trees))
    if len(gold) < 2:
        raise HcmtError(
            "no phrase in the treebank holds another phrase: give full trees to train a parser on"
        )
    counts = np.bincount(trees.phrases.values[:, LABEL], minlength=len(trees.label_names) + 1)
    kinds = np.minimum(np.argsort(np.argsort(-counts, kind="stable")) + 1, KINDS)
    chains, chain_ids = _number_chains(np.concatenate([layer.chains for layer in gold]))
    chunks = Ragged.concatenate([layers.naming_table(layer.elements, layer.groups) for layer in gold])
    return Parser(
        fit_chunker("chunk words", layers.WORD_TEMPLATES, gold[:1], WORD_CODES),
        fit_chunker("chunk phrases", layers.PHRASE_TEMPLATES, gold[1:], PHRASE_CODES),
        fit("name chunks", layers.NAMING_TEMPLATES, chunks, chain_ids, np.ones((len(chains) + 1,) * 2, bool)),
        chains,
        trees.label_names,
    )


def gold_layers(sentences: Sequence[Sequence[str]], trees: Trees) -> Iterator[GoldLayer]:
    nodes, layer = nodes_of(trees), layers.word_layer(sentences, trees.tags)
    child_counts = np.bincount(nodes.parents[nodes.parents != NO_PARENT], minlength=len(nodes.parents))
    current = np.flatnonzero(child_counts == 0)  # each element's node
    alone = nodes.bottoms[current] != NO_LABEL  # a phrase of one word, which only the first layer makes
    while len(current):
        parents = nodes.parents[current]
        done = ~alone & (parents != NO_PARENT)
        complete = done & (np.bincount(parents[done], minlength=len(child_counts)) == child_counts)[parents]
        current = np.where(complete, parents, current)
        groups = ElementRuns.of(np.diff(current, prepend=-1) != 0, complete | alone)
        current = current[groups.firsts]
        chains = np.stack([nodes.tops, nodes.bottoms], axis=1)[current[groups.chunked]]
        yield GoldLayer(layer, groups, chains)
        layer = layers.merge(layer, groups, chains, trees.label_names)
        current = layers.unfinished(layer.with_values(current)).values
        layer, alone = layers.unfinished(layer), np.zeros(len(current), bool)


def _codes(layer: GoldLayer, kinds: np.ndarray) -> np.ndarray:
    codes, members = np.full(len(layer.elements.values), OUTSIDE), layer.groups.members()
    codes[members.values] = kinds[layer.chains[members.row_ids(), 1]] << FLAG_BITS
    codes[layer.groups.firsts] |= OPENS
    codes[layer.groups.lasts] |= CLOSES
    return codes


def _number_chains(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    _, ids, counts = np.unique(chains, axis=0, return_inverse=True, return_counts=True)
    chains = np.where(counts[ids.reshape(-1, 1)] < RARE_CHAIN, chains[:, :1], chains)
    distinct, ids = np.unique(chains, axis=0, return_inverse=True)
    return distinct.astype(np.int32), ids.ravel()


def _allowed_transitions(codes: np.ndarray) -> np.ndarray:
    codes = np.append(codes, OUTSIDE)  # the sentence's edge
    continues = (codes & OPENS == 0) & (codes[:, None] >> FLAG_BITS == codes >> FLAG_BITS)
    return np.where(codes[:, None] & CLOSES > 0, codes & OPENS > 0, continues)
