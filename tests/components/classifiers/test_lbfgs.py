import pytest
import torch

from hcmt.components.classifiers.fitting import Fitting
from hcmt.components.classifiers.lbfgs import minimise


def solve(shards, penalty):
    counts = torch.ones_like(penalty)
    return minimise(shards, penalty, counts, Fitting(iterations=200), tolerance=0, threads=1)


def test_sharded_ridge_regression_reaches_its_closed_form():
    generator = torch.Generator().manual_seed(0)
    inputs, targets = torch.randn(40, 6, generator=generator), torch.randn(40, generator=generator)
    penalty = torch.arange(6.0) * 5

    def shard(rows):
        def loss(weights):
            errors = inputs[rows] @ weights - targets[rows]
            return errors.double().square().sum() / 2, errors @ inputs[rows]

        return loss

    expected = torch.linalg.solve(inputs.T @ inputs + penalty.diag(), targets @ inputs)
    found = solve([shard(slice(15)), shard(slice(15, None))], penalty)
    torch.testing.assert_close(found, expected, atol=1e-3, rtol=0)


@pytest.mark.parametrize("overflow", [-torch.inf, torch.nan])
def test_a_step_into_a_loss_that_is_not_finite_is_shortened(overflow):
    def loss(weights):
        value = 500 * (weights.double() - 1).square().sum()
        return value.where(weights.abs().max() < 2, overflow), 1000 * (weights - 1)

    assert float(solve([loss], torch.zeros(1))) == pytest.approx(1, abs=1e-3)
