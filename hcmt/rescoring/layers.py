"""Two common layers, in forms that are quicker on a CPU than torch's own."""

import torch
from torch import Tensor, nn
from torch.nn import functional

ROW_STEP = 64
MASK_SIZE = 1 << 22


def affine(rows: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
    """In bfloat16, oneDNN generates code for each new shape, so rows are padded to a few counts."""
    if not torch.is_autocast_enabled("cpu"):
        return functional.linear(rows, weight, bias)
    padded = functional.pad(rows, (0, 0, 0, -len(rows) % ROW_STEP))
    return functional.linear(padded, weight, bias)[: len(rows)]


class Linear(nn.Linear):
    def forward(self, rows: Tensor) -> Tensor:
        return affine(rows, self.weight, self.bias)


class Dropout(nn.Module):
    """Drawing a new mask costs as much as a matrix product, so each is a random stretch of one long mask."""

    def __init__(self, share: float) -> None:
        super().__init__()
        self._share = share
        self._mask: Tensor | None = None

    def forward(self, values: Tensor) -> Tensor:
        if not self.training:
            return values
        size = values.numel()
        if self._mask is None or len(self._mask) < 2 * size:
            self._mask = torch.rand(max(2 * size, MASK_SIZE), device=values.device) >= self._share
            self._mask = self._mask.bfloat16()  # 0 and 1 are exact in it, and it keeps the values' type
        start = int(torch.randint(len(self._mask) - size, (), device="cpu"))
        return values * self._mask[start : start + size].view(values.shape) / (1 - self._share)
