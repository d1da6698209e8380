"""Training the order model on word links, by AdaGrad on pairs of words that are drawn at random."""

import numpy as np

from hcmt.components.chunking.chunks import Chunks
from hcmt.components.ordering.model import FIELD_COUNT, OrderModel
from hcmt.components.ordering.pairs import (
    CHUNK_TEMPLATES,
    WORD_TEMPLATES,
    Templates,
    list_features,
    word_table,
)
from hcmt.components.ordering.settings import OrderSettings
from hcmt.components.ordering.swaps import find_places
from hcmt.core.compiled import kernel
from hcmt.core.ragged import Ragged
from hcmt.core.threads import blocks

RATE = 0.05
DAMPING = 1.0  # the sum of squared gradients that each weight starts with
MOST_WEIGHTS = 1 << 22
BLOCK = 1 << 18  # pairs
NEARNESS = 4  # a distance is drawn in proportion to 1 / (distance + NEARNESS)


def train_order_model(
    words: Ragged, tags: np.ndarray, chunks: Chunks | None, links: Ragged, settings: OrderSettings, seed: int
) -> OrderModel:
    templates = Templates.parse(WORD_TEMPLATES + CHUNK_TEMPLATES * (chunks is not None))
    table, places = word_table(words, tags, chunks), target_places(words, links)
    ends, random = np.repeat(words.offsets[1:], words.lengths), np.random.default_rng(seed)
    state = np.zeros((min(16 << len(table).bit_length(), MOST_WEIGHTS), 2), np.float32)
    shares = 1 / (np.arange(1, settings.reach + 1) + NEARNESS)
    for start, stop in blocks(settings.pairs * len(table), BLOCK):
        lefts = random.integers(len(table), size=stop - start)
        rights = lefts + 1 + random.choice(settings.reach, stop - start, p=shares / shares.sum())
        inside = rights < ends[lefts]
        lefts, rights = lefts[inside], rights[inside]
        _learn(templates, table, lefts, rights, places[lefts] > places[rights], settings.reach, state)
    return OrderModel(templates, state[:, 0].copy(), settings.reach)


def swapped_share(words: Ragged, links: Ragged, reach: int) -> float:
    """Of the pairs of words at most `reach` apart, those that change places."""
    places, sentences, swapped, pairs = target_places(words, links), words.row_ids(), 0, 0
    for distance in range(1, reach + 1):
        together = sentences[:-distance] == sentences[distance:]
        swapped += int((together & (places[:-distance] > places[distance:])).sum())
        pairs += int(together.sum())
    return swapped / max(pairs, 1)


def target_places(words: Ragged, links: Ragged) -> np.ndarray:
    """(word,): two words of a sentence are swapped if the earlier has the greater number."""
    places = np.empty(len(words.values), np.int32)
    _find_all_places(words.offsets, links.values, links.offsets, places)
    return places


@kernel
def _find_all_places(
    offsets: np.ndarray, links: np.ndarray, link_offsets: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(offsets) - 1):
        own = links[link_offsets[row] : link_offsets[row + 1]]
        find_places(own, offsets[row + 1] - offsets[row], out[offsets[row] :])


@kernel
def _learn(
    templates: Templates,
    table: np.ndarray,
    lefts: np.ndarray,
    rights: np.ndarray,
    swapped: np.ndarray,
    reach: int,
    state: np.ndarray,
) -> None:
    """`state` has each weight beside the sum of its squared gradients."""
    fields, features = np.zeros(FIELD_COUNT, np.uint32), np.empty(len(templates.parts) * reach, np.uint32)
    for pair in range(len(lefts)):
        count = list_features(templates, table, lefts[pair], rights[pair], len(state), fields, features)
        total = np.float32(0)
        for index in range(count):
            total += state[features[index], 0]
        error = np.float32(swapped[pair] - 1 / (1 + np.exp(-total)))
        for index in range(count):
            feature = features[index]
            state[feature, 1] += error * error
            state[feature, 0] += np.float32(RATE) * error / np.sqrt(np.float32(DAMPING) + state[feature, 1])
