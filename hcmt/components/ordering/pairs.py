"""The features of a pair of source words, after Tromble and Eisner (2009), as indices of hashed weights."""

from typing import NamedTuple

import numpy as np

from hcmt.components.chunking.chunks import Chunks
from hcmt.core.compiled import inline_kernel
from hcmt.core.ragged import Ragged

WORD_COLUMNS = ("word", "tag", "word-1", "word+1", "tag-1", "tag+1", "tag-2", "tag+2")
# `role` says whether the word opens its chunk, and whether it closes it. `first` and `last` are the chunk's
# words. A number moves by chunks.
CHUNK_COLUMNS = ("chunk", "role", "type", "first", "last", "type-1", "type+1", "last-1", "first+1")
COLUMNS = WORD_COLUMNS + CHUNK_COLUMNS
CHUNK = COLUMNS.index("chunk")
# A template's parts: columns of the left word, the right one, or each that lies between; and distances.
FIELDS = ("", "words", "chunks", *(f"{side}.{name}" for side in "lrb" for name in COLUMNS))
WORDS_APART, CHUNKS_APART, LEFT = 1, 2, 3
RIGHT, BETWEEN = LEFT + len(COLUMNS), LEFT + 2 * len(COLUMNS)
PARTS = 5
OUTSIDE = -1  # the sentence
MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)

WORD_TEMPLATES = (
    *("words", "l.word words", "r.word words", "l.word r.word", "l.tag r.tag words"),
    *("l.word r.tag", "l.tag r.word", "l.word r.tag words", "l.tag r.word words"),
    *("l.word-1 l.word", "l.word l.word+1", "r.word-1 r.word", "r.word r.word+1"),
    *("l.word-1 l.tag r.tag", "l.word+1 l.tag r.tag", "l.tag r.word-1 r.tag", "l.tag r.tag r.word+1"),
    *("l.tag-1 l.tag r.tag-1 r.tag", "l.tag l.tag+1 r.tag r.tag+1"),
    *("l.tag l.tag+1 r.tag-1 r.tag", "l.tag-1 l.tag r.tag r.tag+1"),
    *("l.tag-2 l.tag-1 l.tag words", "l.tag l.tag+1 l.tag+2 words"),
    *("r.tag-2 r.tag-1 r.tag words", "r.tag r.tag+1 r.tag+2 words"),
    *("l.tag b.tag r.tag", "l.tag b.word", "b.word r.tag"),
)
CHUNK_TEMPLATES = (
    *("l.type r.type l.role r.role chunks", "l.tag r.tag chunks", "l.word r.type chunks"),
    *("l.type r.word chunks", "l.last r.type chunks", "l.type r.last chunks", "l.type r.first chunks"),
    *("l.type-1 l.type r.type-1 r.type chunks", "l.type l.type+1 r.type r.type+1 chunks"),
    *("l.last-1 l.type r.type chunks", "l.type l.first+1 r.type chunks"),
    *("l.type r.last-1 r.type chunks", "l.type r.type r.first+1 chunks"),
)


class Templates(NamedTuple):
    parts: np.ndarray  # (template, PARTS) int32 indices of FIELDS; those of a word between come last
    of_pair: int  # how many read no word between

    @classmethod
    def parse(cls, patterns: tuple[str, ...]) -> "Templates":
        rows = [[FIELDS.index(part) for part in pattern.split()] for pattern in patterns]
        parts = np.array([row + [0] * (PARTS - len(row)) for row in rows], np.int32)
        between = parts.max(axis=1) >= BETWEEN
        return cls(parts[np.argsort(between, kind="stable")], int((~between).sum()))


def word_table(words: Ragged, tags: np.ndarray, chunks: Chunks | None) -> np.ndarray:
    """(word, column) int32. Without chunks, their columns are 0."""
    sentences, ids = words.row_ids(), words.values
    columns = [ids, tags, *(_shifted(ids, sentences, by) for by in (-1, 1))]
    columns += [_shifted(tags, sentences, by) for by in (-1, 1, -2, 2)]
    if chunks is not None:
        opens, closes = chunks.starts, np.roll(chunks.starts, -1)
        numbers, owners = np.cumsum(opens) - 1, sentences[opens]
        types, firsts, lasts = chunks.types.values[opens], ids[opens], ids[closes]
        moved = (types, -1), (types, 1), (lasts, -1), (firsts, 1)
        by_chunk = [types, firsts, lasts, *(_shifted(values, owners, by) for values, by in moved)]
        columns += [numbers, 2 * opens + closes, *(column[numbers] for column in by_chunk)]
    table = np.zeros((len(ids), len(COLUMNS)), np.int32)
    table[:, : len(columns)] = np.stack(columns, axis=1)
    return table


def _shifted(values: np.ndarray, sentences: np.ndarray, by: int) -> np.ndarray:
    others = np.arange(len(values)) + by
    inside = others.clip(0, len(values) - 1)
    return np.where((inside == others) & (sentences[inside] == sentences), values[inside], OUTSIDE)


@inline_kernel
def list_features(
    templates: Templates,
    table: np.ndarray,
    left: int,
    right: int,
    size: int,
    fields: np.ndarray,
    out: np.ndarray,
) -> int:
    """Write the pair's indices among `size` weights, a power of 2, and count them. `fields` is scratch."""
    for column in range(table.shape[1]):
        fields[LEFT + column], fields[RIGHT + column] = table[left, column], table[right, column]
    fields[WORDS_APART] = _bucket(right - left)
    fields[CHUNKS_APART] = _bucket(table[right, CHUNK] - table[left, CHUNK])
    count = templates.of_pair
    for template in range(count):
        out[template] = _hash(templates.parts, template, fields) & (size - 1)
    for word in range(left + 1, right):
        fields[BETWEEN], fields[BETWEEN + 1] = table[word, 0], table[word, 1]  # no template reads more of it
        for template in range(templates.of_pair, len(templates.parts)):
            out[count] = _hash(templates.parts, template, fields) & (size - 1)
            count += 1
    return count


@inline_kernel
def _bucket(distance: int) -> int:
    return min(distance, 4) + (distance > 5) + (distance > 8) + (distance > 13)


@inline_kernel
def _hash(parts: np.ndarray, template: int, fields: np.ndarray) -> int:
    key = np.uint64(template + 1) * MULTIPLIER
    for part in range(PARTS):
        key = (key ^ np.uint64(fields[np.uint32(parts[template, part])])) * MULTIPLIER
    return np.int64(key >> np.uint64(36))  # type: ignore[return-value]
