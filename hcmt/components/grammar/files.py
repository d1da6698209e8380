"""Array files that are written a piece at a time, and the shuffle that is built on them."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedWriter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib import format as npy

from hcmt.components.grammar.grouping import KEY_BITS
from hcmt.core.ragged import offsets_of
from hcmt.core.sorting import sort_order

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


def spill(path: Path, rows: np.ndarray, keys: np.ndarray) -> None:
    """Write rows, ordered by their keys' top bits, after an index of those buckets."""
    buckets = keys >> (KEY_BITS - BUCKET_BITS)
    with whole_file(path) as file:
        file.write(offsets_of(np.bincount(buckets, minlength=BUCKETS)).data)
        file.write(rows.take(sort_order([buckets]), axis=0).data)


def spill_batches(
    folder: Path, stem: str, batches: Iterable[tuple[np.ndarray, np.ndarray]], max_rows: int
) -> list[str]:
    """Spill batches of rows and their keys, about `max_rows` to a file. Returns the files' names."""
    names: list[str] = []
    waiting: list[tuple[np.ndarray, np.ndarray]] = []

    def write() -> None:
        rows, keys = map(np.concatenate, zip(*waiting, strict=True))
        waiting.clear()
        names.append(f"{stem}-{len(names)}")
        spill(folder / names[-1], rows, keys)

    for batch in batches:
        waiting.append(batch)
        if sum(len(keys) for _, keys in waiting) >= max_rows:
            write()
    if waiting:
        write()
    return names


class Spilled(NamedTuple):
    """Spill files with rows of one kind."""

    folder: Path
    names: tuple[str, ...]
    offsets: np.ndarray  # (bucket + 1,): how many rows, in all files, come before each bucket

    @classmethod
    def of(cls, folder: Path, names: Iterable[str]) -> "Spilled":
        names, offsets = tuple(names), np.zeros(BUCKETS + 1, np.int64)
        for name in names:
            offsets += np.fromfile(folder / name, np.int64, BUCKETS + 1)
        return cls(folder, names, offsets)

    def partition(self, first: int, stop: int) -> Partition:
        return Partition(self.folder, self.names, first, stop, int(self.offsets[stop] - self.offsets[first]))

    def partitions(self, max_rows: int) -> list[Partition]:
        return [self.partition(*bounds) for bounds in bucket_ranges(self.offsets, max_rows)]

    def cut_off(self, first: int, row_bytes: int) -> None:
        """Give back the disk of the buckets from `first` on."""
        for name in self.names:
            rows = np.fromfile(self.folder / name, np.int64, 1, offset=8 * first)[0]
            os.truncate(self.folder / name, _INDEX_BYTES + int(rows) * row_bytes)

    def remove(self) -> None:
        for name in self.names:
            (self.folder / name).unlink()


def bucket_ranges(offsets: np.ndarray, max_rows: int) -> Iterator[tuple[int, int]]:
    """Cut the buckets into ranges that hold rows: `max_rows` at most, or those of one bucket."""
    first = 0
    while offsets[first] < offsets[-1]:
        stop = max(int(np.searchsorted(offsets, offsets[first] + max_rows, side="right")) - 1, first + 1)
        if offsets[stop] > offsets[first]:
            yield first, stop
        first = stop


def read_partition(partition: Partition, row: int | np.dtype) -> np.ndarray:
    """`row` is a record type, or a number of int64 columns. Rows with one key come in the order spilled."""
    rows = (
        np.empty((partition.rows, row), np.int64) if isinstance(row, int) else np.empty(partition.rows, row)
    )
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
