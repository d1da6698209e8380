"""A small computation like those of the CRF, the classifiers and the neural models, to try a device with."""

import numpy as np
import torch
from torch.nn.functional import embedding_bag


def agrees_with_the_cpu(device: str) -> bool:
    """Only nearly, as a device may add in another order."""
    pairs = zip(_probe(device), _probe("cpu"), strict=True)
    return all(np.allclose(found, expected, rtol=0.01, atol=0.01) for found, expected in pairs)


def _probe(device: str) -> list[np.ndarray]:
    random = np.random.default_rng(0)
    features = torch.as_tensor(random.integers(0, 50, (32, 4)), device=device)
    vectors, weights = (
        torch.as_tensor(random.standard_normal(shape, np.float32) / 4, device=device)
        for shape in ((50, 16), (16, 8))
    )
    with torch.inference_mode(False), torch.enable_grad():
        weights = weights.clone().requires_grad_()
        scores = (embedding_bag(features, vectors, mode="sum").tanh() @ weights).log_softmax(1)
        scores.gather(1, features % 8).sum().backward()
    assert weights.grad is not None
    return [part.detach().cpu().numpy() for part in (scores, weights.grad)]
