"""Which child heads a phrase."""

from functools import lru_cache

import numpy as np

from hcmt.core.ragged import Ragged

_VERBS = "VB VBD VBG VBN VBP VBZ MD TO"
_NOUNS = "NN NNS NNP NNPS NX NML PRP POS"
# For each Penn Treebank phrase, its likeliest heads first. `<` takes the last such child, `>` the first.
# Failing those, and in any other phrase, the head is the first child that is not punctuation.
_PREFERENCES = {
    "NP NX NML NAC WHNP": (f"< {_NOUNS}", "> NP WHNP", "< CD QP JJ JJR JJS ADJP"),
    "VP": (f"> {_VERBS}", "> VP"),
    "S": ("> VP", "> S", "< ADJP NP"),
    "SINV SQ": (f"> {_VERBS}", "> VP SQ"),
    "SBARQ": ("> SQ",),
    "SBAR": ("> IN WHNP WHADVP WHPP WHADJP", "> S SBAR"),
    "PP WHPP": ("> IN TO VBG VBN", "> PP"),
    "ADJP WHADJP": ("< JJ JJR JJS VBN VBG", "> ADJP"),
    "ADVP WHADVP": ("< RB RBR RBS WRB", "> ADVP"),
    "QP": ("< CD",),
}
_TOP_RANK = 5


def head_children(parents: np.ndarray, children: Ragged, names: tuple[str, ...]) -> np.ndarray:
    """From each phrase's label and its row of children's labels, to its head's index in `children.values`."""
    ranks, directions = _tables(names)
    rows, count = children.row_ids(), len(children.values)
    pairs = parents[rows], children.values
    keys = ranks[pairs] * 2 * count + directions[pairs] * np.arange(count)
    return np.flatnonzero(keys == np.maximum.reduceat(keys, children.offsets[:-1])[rows])


@lru_cache(maxsize=4)
def _tables(names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """By (parent, child): its rank, the higher the better; and 1 if a later child wins a tie, else -1."""
    labels = np.array([*names, ""])
    ranks = np.tile([label[:1].isalpha() for label in labels], (len(labels), 1)).astype(np.int64)
    directions = np.full(ranks.shape, -1)
    for parents, preferences in _PREFERENCES.items():
        for place, preference in enumerate(preferences):
            side, *heads = preference.split()
            pairs = np.ix_(np.isin(labels, parents.split()), np.isin(labels, heads))
            ranks[pairs], directions[pairs] = _TOP_RANK - place, 1 if side == "<" else -1
    return ranks, directions
