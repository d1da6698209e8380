"""Feature templates over integer columns: word ids, tag ids, classes.

    templates = parse_templates(["word", "tag"], ["word[0]", "tag[-1] tag[0]", ""])
    index = FeatureIndex.fit(templates, table, min_count=2)
    features = index.extract(table)  # (word, template)

A table is a `Ragged` with a row for each sentence, whose values are (word, column) integers.
A feature is known by a hash of its template and values, so a column may hold any 32-bit number.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import Ragged
from hcmt.core.storage import Saved, load_array, load_json, save_array, save_json

NO_FEATURE = 0  # stands for every feature that is unseen or below the cutoff, and carries no weight

_NO_COLUMN = -1
_BEFORE_SENTENCE, _AFTER_SENTENCE = 1 << 32, 1 << 33  # no column holds these
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_LOW_HALF = (1 << 32) - 1


def parse_templates(columns: Sequence[str], patterns: Sequence[str]) -> np.ndarray:
    """Turn patterns such as `tag[-1] word[0]` into (template, part, 2) pairs of column and offset.

    The empty pattern fires at every word, which makes it a bias.
    """
    parts = [pattern.split() for pattern in patterns]
    templates = np.full((len(parts), max([1, *map(len, parts)]), 2), _NO_COLUMN, np.int32)
    for template, names in zip(templates, parts, strict=True):
        for part, name in enumerate(names):
            match = re.fullmatch(r"(\w+)\[([+-]?\d+)\]", name)
            if not match or match[1] not in columns:
                raise ValueError(f"{name!r} is not column[offset] with a column among {list(columns)}")
            template[part] = columns.index(match[1]), int(match[2])
    return templates


@dataclass(frozen=True, eq=False)
class FeatureIndex(Saved):
    """Numbers the features of a training set from 1, most frequent first."""

    templates: np.ndarray  # (template, part, 2) int32, from `parse_templates`
    slots: np.ndarray  # (slot,) int64 hash table: a key's high half above its feature's id; 0 is empty
    size: int  # one more than the largest id

    @classmethod
    def fit(cls, templates: np.ndarray, table: Ragged, min_count: int = 1) -> "FeatureIndex":
        """Keep the features that occur at least `min_count` times."""
        keys, counts = np.unique(_keys(templates, table), return_counts=True)
        frequent = counts >= min_count
        keys = keys[frequent][np.argsort(-counts[frequent], kind="stable")]
        return cls(templates, _hash_table(keys), len(keys) + 1)

    def extract(self, table: Ragged) -> np.ndarray:
        """The (word, template) int32 feature ids of a table."""
        keys = _keys(self.templates, table)
        features = np.empty(keys.shape, np.int32)
        _look_up(self.slots, _home_slots(self.size - 1) - 1, keys.ravel(), features.ravel())
        return features

    def save(self, folder: Path) -> None:
        save_array(folder, "feature_slots", self.slots)
        save_json(folder, "features", {"size": self.size, "templates": self.templates.tolist()})

    @classmethod
    def load(cls, folder: Path) -> "FeatureIndex":
        stored = load_json(folder, "features")
        templates = np.array(stored["templates"], np.int32)
        return cls(templates, load_array(folder, "feature_slots"), stored["size"])


def _keys(templates: np.ndarray, table: Ragged) -> np.ndarray:
    values = np.ascontiguousarray(table.values, np.int32)
    if values.ndim != 2 or values.shape[1] <= templates[:, :, 0].max():
        raise ValueError(f"a table of shape {values.shape} lacks a column that the templates read")
    keys = np.empty((len(values), len(templates)), np.int64)
    _hash_templates(templates, values, table.offsets, keys)
    return keys


def _home_slots(key_count: int) -> int:
    """A power of two that leaves the table at most half full."""
    return 2 << key_count.bit_length()


def _hash_table(keys: np.ndarray) -> np.ndarray:
    """Linear probing with no wrap-around: the table runs on past its last home slot instead."""
    home_count = _home_slots(len(keys))
    homes = keys & (home_count - 1)
    order = np.argsort(homes, kind="stable")
    rank = np.arange(len(keys))
    places = np.maximum.accumulate(homes[order] - rank) + rank
    slots = np.zeros(places.max(initial=home_count) + 2, np.int64)
    slots[places] = (keys[order] & ~_LOW_HALF) | (order + 1)
    return slots


@tight_kernel
def _hash_templates(templates: np.ndarray, values: np.ndarray, offsets: np.ndarray, keys: np.ndarray) -> None:
    for sentence in range(len(offsets) - 1):
        start, stop = offsets[sentence], offsets[sentence + 1]
        for template in range(len(templates)):
            for word in range(start, stop):
                keys[word, template] = (template + 1) << 40
            for part in range(templates.shape[1]):
                column, offset = templates[template, part, 0], templates[template, part, 1]
                if column == _NO_COLUMN:
                    break
                for word in range(start, stop):
                    if word + offset < start:
                        value = _BEFORE_SENTENCE
                    elif word + offset >= stop:
                        value = _AFTER_SENTENCE
                    else:
                        value = values[word + offset, column]
                    key = np.uint64(keys[word, template] ^ value) * _MULTIPLIER
                    key = (key ^ (key >> np.uint64(32))) * _MULTIPLIER
                    keys[word, template] = key ^ (key >> np.uint64(29))


@tight_kernel
def _look_up(slots: np.ndarray, mask: int, keys: np.ndarray, features: np.ndarray) -> None:
    for item in range(len(keys)):
        slot = keys[item] & mask
        while slots[slot] != 0 and (slots[slot] ^ keys[item]) >> 32 != 0:
            slot += 1
        features[item] = slots[slot] & _LOW_HALF
