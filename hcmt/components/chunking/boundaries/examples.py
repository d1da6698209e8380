"""The sentences of an aligned corpus that a boundary classifier learns from."""

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged


def sample_sentences(source: Ragged, links: Ragged, max_words: int, seed: int) -> np.ndarray:
    """Rows in random order, with about `max_words` words at most. A pair with no link says nothing."""
    if len(source) != len(links):
        raise HcmtError(f"there are {len(source):,} sentences but links for {len(links):,}: align them again")
    rows = np.random.default_rng(seed).permutation(np.flatnonzero(links.lengths))
    return rows[: np.searchsorted(np.cumsum(source.lengths[rows]), max_words) + 1]


def require_sentences(count: int, needed: int, classifier: str) -> None:
    if count < needed:
        raise HcmtError(
            f"the {classifier} needs at least {needed} sentence pairs with links, to train on some and be "
            f"tested on the rest, but has {count}: give it more text"
        )
