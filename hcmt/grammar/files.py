"""Array files that are written a piece at a time, and the shuffle that is built on them."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BufferedWriter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib import format as npy

from hcmt.core.ragged import offsets_of
from hcmt.grammar.grouping import KEY_BITS, sort_order

BUCKET_BITS = 14
BUCKETS = 1 << BUCKET_BITS
_INDEX_BYTES = 8 * (BUCKETS + 1)


@contextmanager
def whole_file(path: Path) -> Iterator[BufferedWriter]:
    """A file that appears complete or not at all, so that a job may die, or run twice at once."""
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            yield file
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


class ArrayWriter:
    """Rows of one `.npy` file, which never are in memory together."""

    def __init__(self, file: BufferedWriter, dtype: type, row_shape: tuple[int, ...]) -> None:
        self.rows = 0
        self._file, self._dtype, self._row_shape = file, np.dtype(dtype), row_shape
        self.write_header()  # NumPy leaves room in it for any number of rows
        self._start = file.tell()

    def append(self, values: np.ndarray) -> None:
        self[self.rows : self.rows + len(values)] = values

    def __setitem__(self, rows: slice, values: np.ndarray) -> None:
        self._file.seek(self._start + int(rows.start) * self._dtype.itemsize * int(np.prod(self._row_shape)))
        self._file.write(np.ascontiguousarray(values, self._dtype).data)
        self.rows = max(self.rows, int(rows.stop))

    def write_header(self) -> None:
        self._file.seek(0)
        header = {"descr": self._dtype.str, "fortran_order": False, "shape": (self.rows, *self._row_shape)}
        npy.write_array_header_1_0(self._file, header)


@contextmanager
def array_writer(folder: Path, name: str, dtype: type, *row_shape: int) -> Iterator[ArrayWriter]:
    with whole_file(folder / f"{name}.npy") as file:
        writer = ArrayWriter(file, dtype, row_shape)
        yield writer
        writer.write_header()


def write_array(folder: Path, name: str, values: np.ndarray) -> None:
    with array_writer(folder, name, values.dtype.type, *values.shape[1:]) as writer:
        writer.append(values)


class Partition(NamedTuple):
    """A range of buckets in each of some spill files: all rows whose keys lie in one range."""

    folder: Path
    names: tuple[str, ...]
    first_bucket: int
    stop_bucket: int
    rows: int


def spill(path: Path, rows: np.ndarray, chosen: np.ndarray, key_column: int) -> None:
    """Write the chosen int64 rows, ordered by their keys' top bits, after an index of those buckets."""
    buckets = rows[chosen, key_column] >> (KEY_BITS - BUCKET_BITS)
    with whole_file(path) as file:
        file.write(offsets_of(np.bincount(buckets, minlength=BUCKETS)).data)
        file.write(rows.take(chosen[sort_order([buckets])], axis=0).data)


def partitions(folder: Path, names: Sequence[str], max_rows: int) -> list[Partition]:
    """Cut the spilled rows into ranges of keys, each of `max_rows` rows at most, or of one bucket."""
    offsets = np.zeros(BUCKETS + 1, np.int64)
    for name in names:
        offsets += np.fromfile(folder / name, np.int64, BUCKETS + 1)
    names, found, first = tuple(names), [], 0
    while offsets[first] < offsets[-1]:
        stop = max(int(np.searchsorted(offsets, offsets[first] + max_rows, side="right")) - 1, first + 1)
        if offsets[stop] > offsets[first]:
            found.append(Partition(folder, names, first, stop, int(offsets[stop] - offsets[first])))
        first = stop
    return found


def read_partition(partition: Partition, columns: int) -> np.ndarray:
    """Rows with the same key come in the order in which they were spilled."""
    rows = np.empty((partition.rows, columns), np.int64)
    index = np.empty(partition.stop_bucket - partition.first_bucket + 1, np.int64)
    filled = 0
    for name in partition.names:
        with open(os.path.join(partition.folder, name), "rb") as file:
            file.seek(8 * partition.first_bucket)
            file.readinto(index.data)
            first, count = int(index[0]), int(index[-1] - index[0])
            file.seek(_INDEX_BYTES + first * rows.strides[0])
            if count and file.readinto(rows[filled : filled + count].data) != count * rows.strides[0]:
                raise OSError(f"{partition.folder / name} is cut short")
            filled += count
    return rows
