"""L-BFGS for a convex loss with an L2 penalty, summed over shards of the training set."""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import torch
from torch import Tensor

from hcmt.components.classifiers.fitting import Fitting
from hcmt.core.progress import Progress
from hcmt.core.threads import thread_map

log = logging.getLogger(__name__)

Loss = Callable[[Tensor], tuple[Tensor, Tensor]]  # from weights to a float64 loss and a fresh gradient

CURVATURE_PER_COUNT = 0.05  # about p (1 - p) in a trained model
HISTORY = 8
SUFFICIENT_DECREASE = 1e-4  # Armijo's constant
MAX_HALVINGS = 20
PATIENCE = 5  # iterations over which progress is judged
# A shard has a gradient of its own, so shards are few. Their number depends on the data alone,
# which keeps the order of sums, and so the weights, the same on any number of threads.
MAX_SHARDS = 8
MIN_SHARD_EXAMPLES = 10_000


def shard_count(examples: int, device: str) -> int:
    return min(MAX_SHARDS, max(1, examples // MIN_SHARD_EXAMPLES)) if device == "cpu" else 1


def minimise(
    shards: Sequence[Loss], penalty: Tensor, counts: Tensor, fitting: Fitting, tolerance: float, threads: int
) -> Tensor:
    """Minimise the shards' losses plus `sum(penalty * weights ** 2) / 2`, starting from zero.

    `counts` holds the sum of the squared values of each weight's feature, from which the Hessian's diagonal
    is guessed. That leaves the optimum where it is and shortens the way, as counts differ by far.
    Stops early once an iteration lowers the loss by less than `tolerance` of itself, on average.
    """

    iterations, title = fitting.iterations, fitting.title

    def objective(weights: Tensor) -> tuple[float, Tensor]:
        gradient = penalty * weights
        loss = gradient.dot(weights).double() / 2
        for shard_loss, shard_gradient in thread_map(lambda shard: shard(weights), shards, threads):
            loss += shard_loss
            gradient += shard_gradient
        return float(loss), gradient

    with _one_torch_thread(), Progress(title, iterations, "iterations") as progress:
        weights = torch.zeros_like(penalty)
        loss, gradient = objective(weights)
        losses = [loss]
        inverse_hessian = _InverseHessian(1 / (CURVATURE_PER_COUNT * counts + penalty).clamp(min=1e-6))
        for _ in range(iterations):
            found = _line_search(objective, weights, loss, gradient, inverse_hessian.times(gradient).neg_())
            if found is None:
                break
            step, loss, new_gradient = found
            inverse_hessian.update(step, new_gradient - gradient)
            weights, gradient = weights + step, new_gradient
            losses.append(loss)
            progress.advance(note=f"loss {loss:,.1f}")
            if len(losses) > PATIENCE and losses[-1 - PATIENCE] - loss < PATIENCE * tolerance * loss:
                break
    log.debug("%s: %d weights, loss %.1f after %d iterations", title, len(weights), loss, len(losses) - 1)
    return weights


def _line_search(
    objective: Callable[[Tensor], tuple[float, Tensor]],
    weights: Tensor,
    loss: float,
    gradient: Tensor,
    step: Tensor,
) -> tuple[Tensor, float, Tensor] | None:
    """Halve the step until it lowers the loss. None when rounding hides any further gain."""
    slope = float(gradient.dot(step))
    for _ in range(MAX_HALVINGS if slope < 0 else 0):
        new_loss, new_gradient = objective(weights + step)
        # A step so long that probabilities underflow shows as a loss that is not finite.
        if -math.inf < new_loss < loss + SUFFICIENT_DECREASE * slope:
            return step, new_loss, new_gradient
        step, slope = step / 2, slope / 2
    return None


class _InverseHessian:
    """The two-loop recursion over the last few steps and the changes of gradient that they caused."""

    def __init__(self, diagonal: Tensor) -> None:
        self._diagonal, self._scale = diagonal, 0.01
        self._history: deque[tuple[Tensor, Tensor, float]] = deque(maxlen=HISTORY)

    def update(self, step: Tensor, change: Tensor) -> None:
        product = float(step.dot(change))
        if product > 0:
            self._history.append((step, change, product))
            self._scale = product / float(change.dot(change * self._diagonal))

    def times(self, gradient: Tensor) -> Tensor:
        result, shares = gradient.clone(), []
        for step, change, product in reversed(self._history):
            shares.append(step.dot(result) / product)
            result.addcmul_(change, shares[-1], value=-1)
        result.mul_(self._diagonal).mul_(self._scale)
        for step, change, product in self._history:
            result.addcmul_(step, shares.pop() - change.dot(result) / product)
        return result


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """Shards run side by side; torch's own threads would only change the order of sums."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
