"""The order model: a hashed logistic classifier of whether two source words change places."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hcmt.components.chunking.chunks import Chunks
from hcmt.components.ordering.pairs import FIELDS, Templates, list_features, word_table
from hcmt.core.compiled import kernel
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_array, load_json, save_array, save_json


@dataclass(frozen=True, eq=False)
class OrderModel:
    templates: Templates
    weights: np.ndarray  # (a power of 2,) float32
    reach: int  # it knows nothing of words that are further apart

    def log_odds(self, words: Ragged, tags: np.ndarray, chunks: Chunks | None, reach: int) -> np.ndarray:
        """(word, distance - 1) float32: that it changes places with a later word; 0 if there is none."""
        scores = np.zeros((len(words.values), max(min(reach, self.reach), 1)), np.float32)
        _score(self.templates, self.weights, word_table(words, tags, chunks), words.offsets, scores)
        return scores

    def save(self, folder: Path) -> None:
        save_array(folder, "weights", self.weights)
        save_array(folder, "templates", self.templates.parts)
        save_json(folder, "order", {"of_pair": self.templates.of_pair, "reach": self.reach})

    @classmethod
    def load(cls, folder: Path) -> "OrderModel":
        header = load_json(folder, "order")
        templates = Templates(load_array(folder, "templates"), header["of_pair"])
        return cls(templates, load_array(folder, "weights"), header["reach"])


FIELD_COUNT = len(FIELDS)


@kernel
def _score(
    templates: Templates, weights: np.ndarray, table: np.ndarray, offsets: np.ndarray, out: np.ndarray
) -> None:
    fields, features = (
        np.zeros(FIELD_COUNT, np.uint32),
        np.empty(len(templates.parts) * out.shape[1], np.uint32),
    )
    for sentence in range(len(offsets) - 1):
        for left in range(offsets[sentence], offsets[sentence + 1]):
            for right in range(left + 1, min(left + 1 + out.shape[1], offsets[sentence + 1])):
                total = np.float32(0)
                for index in range(
                    list_features(templates, table, left, right, len(weights), fields, features)
                ):
                    total += weights[features[index]]
                out[left, right - left - 1] = total
