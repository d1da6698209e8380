"""Forward-backward and Viterbi for a batch of label chains, in torch.

Sentences are packed, not padded: all first words, longest sentence first, then all second words, and so on.
So the sentences still running at a position are a prefix of those at the position before.

`transitions` is (label + 1, label + 1), from row to column. The last row and column stand for the
sentence's edges, and minus infinity forbids a transition.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hcmt.core.ragged import offsets_of

# A label is never less likely than this against its word's best, in nats. That is far below float32's
# precision, and keeps a path alive where the best label is forbidden.
SCORE_FLOOR = -40.0


@dataclass(frozen=True, eq=False)
class Packing:
    order: np.ndarray  # (word,): for each packed word, its place in the flat batch
    sizes: list[int]  # for each position, the number of sentences that reach it
    last_words: Tensor  # (sentence,): the packed place of each last word; empty sentences are left out

    @classmethod
    def of(cls, offsets: np.ndarray, device: str) -> "Packing":
        lengths = np.diff(offsets)
        sentences = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
        sizes = np.cumsum(np.bincount(lengths)[:0:-1])[::-1]
        starts = offsets_of(sizes)
        positions = np.repeat(np.arange(len(sizes)), sizes)
        order = offsets[sentences[np.arange(starts[-1]) - starts[positions]]] + positions
        last_words = starts[lengths[sentences] - 1] + np.arange(len(sentences))
        return cls(order, sizes.tolist(), torch.as_tensor(last_words, device=device))


def forward_backward(scores: Tensor, transitions: Tensor, packing: Packing) -> tuple[Tensor, Tensor, Tensor]:
    """From packed (word, label) scores, which it overwrites, to three results for the whole batch.

    They are the log partition function in float64, the (word, label) marginals, and the expected count of
    each transition. It works on probabilities, rescaled at each word, so that a step is a matrix product.
    """
    sizes, last_words = packing.sizes, packing.last_words
    peaks, top = scores.amax(1, keepdim=True), transitions.max()
    emissions = scores.sub_(peaks).clamp_(min=SCORE_FLOOR).exp_()
    factors = (transitions - top).exp()
    inner, opening, closing = factors[:-1, :-1].contiguous(), factors[-1, :-1], factors[:-1, -1]
    emissions[: sizes[0]] *= opening
    emissions[last_words] *= closing

    forward, norms = torch.empty_like(emissions), torch.empty_like(peaks)
    forward_at, emissions_at, norms_at = forward.split(sizes), emissions.split(sizes), norms.split(sizes)
    forward_at[0].copy_(emissions_at[0])
    for position, (size, here) in enumerate(zip(sizes, forward_at, strict=True)):
        if position:
            torch.mm(forward_at[position - 1][:size], inner, out=here).mul_(emissions_at[position])
        here.div_(torch.sum(here, 1, keepdim=True, out=norms_at[position]))

    # Going back, `forward` turns into the marginals, and `emissions` into emission times backward value.
    emissions.div_(norms)
    expected = torch.zeros_like(inner)
    for position in range(len(sizes) - 1, 0, -1):
        size, ahead = sizes[position], emissions_at[position]
        behind = forward_at[position - 1][:size]
        expected.addmm_(behind.T, ahead)
        backward = ahead @ inner.T
        behind.mul_(backward)
        emissions_at[position - 1][:size].mul_(backward)

    counts = torch.zeros_like(transitions)
    counts[:-1, :-1] = expected * inner
    counts[-1, :-1], counts[:-1, -1] = forward_at[0].sum(0), forward[last_words].sum(0)
    log_partition = (norms.log().double() + peaks).sum() + top.double() * (len(scores) + sizes[0])
    return log_partition, forward, counts


def viterbi(scores: Tensor, transitions: Tensor, packing: Packing) -> Tensor:
    """From packed (word, label) scores, which it overwrites, to each packed word's label on the best path."""
    sizes, inner = packing.sizes, transitions[:-1, :-1]
    best_at = scores.split(sizes)
    best_at[0].add_(transitions[-1, :-1])
    for position in range(1, len(sizes)):
        behind = best_at[position - 1][: sizes[position], :, None]  # (sentence, label before, 1)
        best_at[position].add_((behind + inner).amax(1))

    labels = torch.empty(len(scores), dtype=torch.int64, device=scores.device)
    following = torch.full((sizes[0],), len(inner), device=scores.device)  # at first, the sentence's edge
    for size, best, chosen in reversed(list(zip(sizes, best_at, labels.split(sizes), strict=True))):
        torch.argmax(best + transitions.T[following[:size], :-1], 1, out=chosen)
        following[:size] = chosen
    return labels
