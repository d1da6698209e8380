"""An n-gram model as an automaton, and its compiled look-up.

Call `stack_models` once. Start from `begin_states[model]`, or from EMPTY_STATE where the history is not
known, and `advance` a word at a time. Log probabilities are natural and float32.

A state is `index << 3 | length`: the longest suffix of the history that is an n-gram of the model below
its top order. States of different models are unrelated.

A model is one int64 array of cells. An *arc* is a cell with a float32 in its high half and a state in its
low half. The array has three sections:

    contexts   for each state index: the words seen after it, as a 64-bit filter; its back-off arc
    unigrams   for each word: its arc from the empty context
    buckets    a cuckoo table of longer n-grams, two slots a bucket; a slot is `state << 32 | word`, an arc

The filter shares a cache line with the back-off arc, and spares most failing look-ups both probes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel
from hcmt.core.prefetching import prefetch
from hcmt.core.storage import load_array, load_json, save_array, save_json
from hcmt.text.vocabulary import BEGIN, RESERVED, UNKNOWN, Vocabulary

LENGTH_BITS = 3
LENGTH_MASK = (1 << LENGTH_BITS) - 1
MAX_ORDER = LENGTH_MASK + 1
EMPTY_STATE = 0
LOW_HALF = 0xFFFFFFFF
BUCKET_CELLS = 4
LINE_CELLS = 8  # cells in a cache line
# Columns of `LmTables.layout`: the first cell of each section, and the size of the last.
CONTEXTS, UNIGRAMS, BUCKETS, BUCKET_COUNT = range(4)


@dataclass(frozen=True, eq=False)
class LanguageModel:
    order: int
    cells: np.ndarray  # (cell,) int64
    layout: np.ndarray  # (4,) int64
    word_map: np.ndarray  # (word,) int32: vocabulary ids, then the outside words, to the model's own ids
    outside_text: np.ndarray  # (byte,) uint8: the words that the vocabulary lacks, each ended by a newline

    @property
    def begin_state(self) -> int:
        return int(self.cells[self.layout[UNIGRAMS] + BEGIN]) & LOW_HALF

    def full_vocabulary(self, vocabulary: Vocabulary) -> Vocabulary:
        """The model's vocabulary, and after it the words that only extra text or an ARPA file gave."""
        outside = self.outside_text.tobytes().decode().split("\n")[:-1]
        return Vocabulary([*vocabulary.words[len(RESERVED) :], *outside])

    def save(self, folder: Path) -> None:
        for name in ("cells", "word_map", "outside_text"):
            save_array(folder, name, getattr(self, name))
        save_json(folder, "lm", {"order": self.order, "layout": self.layout.tolist()})

    @classmethod
    def load(cls, folder: Path) -> "LanguageModel":
        header = load_json(folder, "lm")
        arrays = {name: load_array(folder, name) for name in ("cells", "word_map", "outside_text")}
        return cls(order=header["order"], layout=np.array(header["layout"], np.int64), **arrays)


class LmTables(NamedTuple):
    cells: np.ndarray  # (cell,) int64, one model after another
    layout: np.ndarray  # (model, 4) int64
    word_maps: np.ndarray  # (model, word) int32
    begin_states: np.ndarray  # (model,) int32: the state after <s>
    orders: np.ndarray  # (model,) int32


def stack_models(models: Sequence[LanguageModel]) -> LmTables:
    layout = np.stack([model.layout for model in models])
    if len(models) == 1:
        cells, word_maps = models[0].cells, models[0].word_map[None]
    else:
        sizes = np.array([len(model.cells) for model in models])
        layout[:, :BUCKET_COUNT] += (np.cumsum(sizes) - sizes)[:, None]
        cells = line_aligned(np.empty(sizes.sum() + LINE_CELLS, np.int64))
        np.concatenate([model.cells for model in models], out=cells)
        word_maps = np.full((len(models), max(len(model.word_map) for model in models)), UNKNOWN, np.int32)
        for row, model in zip(word_maps, models, strict=True):
            row[: len(model.word_map)] = model.word_map
    begin_states = np.array([model.begin_state for model in models], np.int32)
    return LmTables(cells, layout, word_maps, begin_states, np.array([m.order for m in models], np.int32))


def line_aligned(cells: np.ndarray) -> np.ndarray:
    """All but LINE_CELLS of the cells, from the start of a cache line, so that no bucket straddles two."""
    start = -(cells.ctypes.data // cells.itemsize) % LINE_CELLS
    return cells[start : start + len(cells) - LINE_CELLS]


def bucket_pair(state: Any, word: Any, bucket_count: Any) -> tuple[Any, Any]:
    """The two buckets that may hold an n-gram, for int64 scalars or tensors. No product overflows."""
    mixed = state * 0x5BD1E995 + word * 0x6F4F2A35
    mixed = mixed ^ (mixed >> 23)
    first = ((mixed & LOW_HALF) * 0x2C1B3C6D) & LOW_HALF
    second = (((mixed >> 13) & LOW_HALF) * 0x297A2D39) & LOW_HALF
    return (first * bucket_count) >> 32, (second * bucket_count) >> 32


compiled_bucket_pair = inline_kernel(bucket_pair)


@inline_kernel
def _cell(tables: LmTables, index: int) -> int:
    return tables.cells[np.uint64(index)]  # unsigned, to skip the test for a negative index


@inline_kernel
def _unpack(arc: int) -> tuple[np.float32, np.int32]:
    return np.int32(arc >> 32).view(np.float32), np.int32(arc)


@inline_kernel
def _prefetch_buckets(tables: LmTables, model: int, state: int, word: int) -> tuple[int, int]:
    """The first cells of an n-gram's two buckets. They load while its context's filter does."""
    first, second = compiled_bucket_pair(state, word, tables.layout[model, BUCKET_COUNT])
    first = tables.layout[model, BUCKETS] + BUCKET_CELLS * first
    second = tables.layout[model, BUCKETS] + BUCKET_CELLS * second
    prefetch(tables.cells, first)
    prefetch(tables.cells, second)
    return first, second


@inline_kernel
def _find_slot(tables: LmTables, first: int, second: int, key: int) -> int:
    """The first cell of an n-gram's slot, or 0."""
    return (
        first * (_cell(tables, first) == key)
        | (first + 2) * (_cell(tables, first + 2) == key)
        | second * (_cell(tables, second) == key)
        | (second + 2) * (_cell(tables, second + 2) == key)
    )


@inline_kernel
def advance(tables: LmTables, model: int, state: Any, word: Any) -> tuple[np.float32, np.int32]:
    """The log probability of a word after a state, back-offs included, and the state after the word.

    An id outside the vocabulary, such as the negative one of a copied source word, scores as <unk>.
    """
    known = np.uint64(word) < np.uint64(tables.word_maps.shape[1])
    inner: Any = np.int64(tables.word_maps[model, np.uint64(word if known else UNKNOWN)])
    context: Any = np.int64(state)
    backed_off = np.float32(0.0)
    while context != EMPTY_STATE:
        record = tables.layout[model, CONTEXTS] + 2 * (context >> LENGTH_BITS)
        first, second = _prefetch_buckets(tables, model, context, inner)
        if (_cell(tables, record) >> (inner & 63)) & 1:
            slot = _find_slot(tables, first, second, context << 32 | inner)
            if slot:
                log_prob, after = _unpack(_cell(tables, slot + 1))
                prefetch(tables.cells, tables.layout[model, CONTEXTS] + 2 * (after >> LENGTH_BITS))
                return backed_off + log_prob, after
        weight, shorter = _unpack(_cell(tables, record + 1))
        backed_off += weight
        context = np.int64(shorter)
    log_prob, after = _unpack(_cell(tables, tables.layout[model, UNIGRAMS] + inner))
    return backed_off + log_prob, after


@inline_kernel
def back_off(tables: LmTables, model: int, state: Any) -> tuple[np.float32, np.int32]:
    """The back-off weight of a state, and the state one word shorter. EMPTY_STATE gives 0 and itself."""
    return _unpack(_cell(tables, tables.layout[model, CONTEXTS] + 2 * (state >> LENGTH_BITS) + 1))
