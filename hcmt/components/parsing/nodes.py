"""Trees as linked nodes, one for each span: a chain of phrases over the same words is one node.

Nodes are in preorder, sentence after sentence. Positions count the words of all the sentences.
"""

from typing import NamedTuple

import numpy as np

from hcmt.components.chunking.labels import ANY_LABEL, NO_LABEL
from hcmt.components.parsing.heads import head_children
from hcmt.components.parsing.settings import Binarization
from hcmt.components.parsing.trees import END, LABEL, START, Trees
from hcmt.core.ragged import Ragged

NO_PARENT = -1


class Nodes(NamedTuple):
    starts: np.ndarray  # (node,), as are the others
    ends: np.ndarray
    tops: np.ndarray  # the highest label of the chain; a bare word's tag
    bottoms: np.ndarray  # its lowest phrase label; NO_LABEL for a bare word
    parents: np.ndarray


class BinaryNodes(NamedTuple):
    """Every phrase has two children, the first of which comes next in preorder."""

    starts: np.ndarray  # (node,), as are the others
    ends: np.ndarray
    labels: np.ndarray  # a rule table's; NO_LABEL where rules may neither be rooted nor end
    added: np.ndarray  # bool: made by binarisation


def nodes_of(trees: Trees) -> Nodes:
    """A sentence that no phrase covers whole gets a root, whose label has no name."""
    offsets, phrases = trees.tags.offsets, trees.phrases.values
    words, bases = np.arange(offsets[-1]), offsets[trees.phrases.row_ids()]
    rootless = trees.tags.lengths > 1
    whole = phrases[:, END] - phrases[:, START] == trees.tags.lengths[trees.phrases.row_ids()]
    rootless[trees.phrases.row_ids()[whole]] = False
    starts = np.concatenate([words, bases + phrases[:, START], offsets[:-1][rootless]])
    ends = np.concatenate([words + 1, bases + phrases[:, END], offsets[1:][rootless]])
    roots = np.full(np.count_nonzero(rootless), len(trees.label_names))
    order = _preorder(starts, ends)
    starts, ends = starts[order], ends[order]
    labels = np.concatenate([trees.tags.values, phrases[:, LABEL], roots])[order]
    firsts = np.flatnonzero(np.diff(starts, prepend=-1) | np.diff(ends, prepend=-1))
    lasts = firsts + np.diff(firsts, append=len(order)) - 1
    starts, ends = starts[firsts], ends[firsts]
    lowest = firsts + (ends - starts == 1)  # a word's chain begins with its tag
    bottoms = np.where(lowest <= lasts, labels[np.minimum(lowest, lasts)], NO_LABEL)
    return Nodes(starts, ends, labels[lasts], bottoms, _parents(starts, ends))


def binarize(trees: Trees, binarization: Binarization) -> BinaryNodes:
    """A phrase grows from one child, first leftwards and then rightwards, by a node for each step.

    That child is the first (`left`), the last (`right`) or the head. With `none` the added nodes have no
    label, and serve only to join a phrase's children in order.
    """
    nodes = nodes_of(trees)
    children = np.argsort(nodes.parents, kind="stable")[np.count_nonzero(nodes.parents == NO_PARENT) :]
    parents = nodes.parents[children]
    phrases, firsts = np.unique(parents, return_index=True)
    families = Ragged(nodes.tops[children], np.append(firsts, len(children)))
    if binarization == "head":
        seeds = head_children(nodes.bottoms[phrases], families, trees.label_names)
    else:
        seeds = families.offsets[1:] - 1 if binarization == "right" else firsts
    seeds = children[seeds][families.row_ids()]  # for each child, as are the next two
    starts = np.where(children < seeds, nodes.starts[children], nodes.starts[parents])
    ends = nodes.ends[np.maximum(children, seeds)]
    new = (children != seeds) & (ends - starts < (nodes.ends - nodes.starts)[parents])
    labels = ANY_LABEL + 2 + 2 * nodes.bottoms[parents[new]]
    if binarization == "none":
        labels[:] = NO_LABEL
    starts, ends = np.append(nodes.starts, starts[new]), np.append(nodes.ends, ends[new])
    labels, order = np.append(ANY_LABEL + 1 + 2 * nodes.tops, labels), _preorder(starts, ends)
    return BinaryNodes(starts[order], ends[order], labels[order], order >= len(nodes.starts))


def _preorder(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.argsort((starts << 32) - ends, kind="stable")


def _parents(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A node's parent is the last node before it that lies one level higher."""
    count, places = len(starts), np.arange(len(starts))
    depths = places - np.searchsorted(np.sort(ends), starts, side="right")
    keys = np.sort(depths * count + places)
    above = keys[np.searchsorted(keys, (depths - 1) * count + places) - 1] % max(count, 1)
    return np.where(depths > 0, above, NO_PARENT)
