"""Common layers, in forms that are quicker on a CPU than torch's own."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from threading import Lock

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

ROW_STEP = 64
TILE_ROWS, WIDE = 256, 1200  # in scoring; a layer with more units is a band of rare words, which has few rows
MASK_SIZE = 1 << 22

_SWITCHES = Lock()  # torch's are the whole process's


def fastest_precision(device: str) -> torch.autocast:
    """bfloat16 on a CPU that has it, where matrix products are then five times as fast."""
    return torch.autocast(torch.device(device).type, torch.bfloat16, has_fast_bfloat16(device))


@contextmanager
def repeatable(device: str, training: bool) -> Iterator[None]:
    """A turn on a device, with no TF32 in its LSTMs, and no gradient summed in the order of arrival."""
    if device == "cpu":
        yield
        return
    with _SWITCHES, torch.backends.cudnn.flags(enabled=True, deterministic=True, allow_tf32=False):
        before = torch.get_deterministic_debug_mode()
        torch.set_deterministic_debug_mode(max(before, 1) if training else before)  # 1 warns where it cannot
        try:
            yield
        finally:
            torch.set_deterministic_debug_mode(before)


@cache
def has_fast_bfloat16(device: str) -> bool:
    if device != "cpu":
        return False
    if hasattr(torch.cpu, "get_capabilities"):
        return bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    return getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()  # earlier releases have no public way


def affine(rows: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
    """In bfloat16, oneDNN generates code for each new shape, so rows are padded to a few counts."""
    if not torch.is_autocast_enabled("cpu"):
        return functional.linear(rows, weight, bias)
    if torch.is_grad_enabled():
        missing = -len(rows) % ROW_STEP
        if not missing:
            return functional.linear(rows, weight, bias)
        return functional.linear(functional.pad(rows, (0, 0, 0, missing)), weight, bias)[: len(rows)]
    # With one shape, a row's rounding does not depend on its batch either.
    rows, weight = rows.bfloat16().contiguous(), weight.bfloat16().T
    multiply = torch.mm if bias is None else partial(torch.addmm, bias.bfloat16())
    size = ROW_STEP if weight.shape[1] > WIDE else TILE_ROWS
    result = rows.new_empty(len(rows) + -len(rows) % size, weight.shape[1])
    for tile, out in zip(rows.split(size), result.split(size), strict=True):
        padded = functional.pad(tile, (0, 0, 0, len(out) - len(tile))) if len(tile) < len(out) else tile
        multiply(padded, weight, out=out)
    return result[: len(rows)]


def sum_rows(table: Tensor, rows: Tensor) -> Tensor:
    """For each line of `rows`, the sum of those rows of the table."""
    if table.is_mps:  # older releases of torch have no bags there
        return functional.embedding(rows, table).sum(1)
    return functional.embedding_bag(rows, table, mode="sum")


class Linear(nn.Linear):
    def forward(self, rows: Tensor) -> Tensor:
        return affine(rows, self.weight, self.bias)


class Dropout(nn.Module):
    """Drawing a new mask costs as much as a matrix product, so each is a random stretch of one long mask."""

    def __init__(self, share: float) -> None:
        super().__init__()
        self._share = share
        self.random = np.random.default_rng(0)  # its own, as models train side by side
        self._mask: Tensor | None = None

    def forward(self, values: Tensor) -> Tensor:
        if not self.training or not self._share:
            return values
        size = values.numel()
        if self._mask is None or len(self._mask) < 2 * size:
            kept = self.random.random(max(2 * size, MASK_SIZE), np.float32) >= self._share
            mask = torch.as_tensor(kept, device=values.device) / (1 - self._share)
            self._mask = mask.bfloat16()  # it keeps the values' type
        start = int(self.random.integers(len(self._mask) - size))
        return values * self._mask[start : start + size].view(values.shape)
