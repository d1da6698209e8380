"""What a parse tree allows on each span.

Words and nodes that tile a node's span are the leaves of one of its fragments. So the trie matcher finds
a tree's fragments once rules and nonterminals are confined to its nodes.
"""

import numpy as np

from hcmt.components.chunking.labels import NO_LABEL
from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.parsing.nodes import binarize
from hcmt.components.parsing.trees import Trees
from hcmt.search.chart.matching import (
    DEFAULT,
    GLUE,
    LABELLED_RULE,
    LABELLED_SLOT,
    PLAIN_RULE,
    PLAIN_SLOT,
    UNMATCHED_ONLY,
    Spans,
)


def tree_spans(trees: Trees, settings: TreeSettings, soft_labels: bool, unmatched_only: bool) -> Spans:
    """A default rule joins a node's two children in order: always, or only if no rule matches it."""
    nodes, lengths = binarize(trees, settings.binarize), trees.tags.lengths
    shape = (len(trees.tags.values), int(lengths.max(initial=1)))
    permits, labels = np.zeros(shape, np.int16), np.full(shape, NO_LABEL, np.int32)
    spans = nodes.starts, nodes.ends - nodes.starts - 1
    on_labelled = LABELLED_RULE | LABELLED_SLOT | PLAIN_RULE | PLAIN_SLOT * soft_labels
    permits[spans] = DEFAULT | UNMATCHED_ONLY * unmatched_only | on_labelled * (nodes.labels != NO_LABEL)
    labels[spans] = nodes.labels
    if settings.phrases == "all":
        permits[spans] |= GLUE
        permits[:, : settings.max_leaves] |= PLAIN_RULE | GLUE
    else:
        rows = np.flatnonzero(lengths)
        permits[trees.tags.offsets[rows], lengths[rows] - 1] |= GLUE
    return Spans(permits, labels)
