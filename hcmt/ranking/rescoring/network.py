"""A neural joint model of a translation's words and their places in the source.

A bidirectional LSTM reads the source once. Each event then looks at a few target words only, so the
translations of a k-best list share nearly all of their work. A recurrent decoder would let them share only
their beginnings.
"""

from contextlib import nullcontext
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hcmt.core.ragged import Ragged
from hcmt.ranking.rescoring.events import EARLIER_PLACES, FERTILITIES, Events
from hcmt.ranking.rescoring.layers import Dropout, Linear, affine, sum_rows
from hcmt.ranking.rescoring.settings import NetworkSettings
from hcmt.text.vocabulary import BEGIN, END

LONGEST_JUMP = 8  # longer ones share its parameters
JUMPS = 2 * LONGEST_JUMP + 1


class Batch(NamedTuple):
    source: Tensor  # (sentence, place, factor) int64, with both marks
    lengths: Tensor  # (sentence,) int64 places
    sentences: Tensor  # (event,)
    ranks: Tensor  # (event,) among its sentence's
    words: Tensor  # (event,) predicted
    places: Tensor  # as in Events
    context_words: Tensor  # each earlier word of any event, once
    contexts: Tensor  # (event, context): where its earlier words are among those

    @classmethod
    def of(cls, source: Ragged, factors: np.ndarray, events: Events, device: str) -> "Batch":
        lengths = source.lengths + 2
        padded = np.full((len(source), lengths.max()), END)
        padded[:, 0] = BEGIN
        padded[:, 1:][np.arange(padded.shape[1] - 1) < source.lengths[:, None]] = source.values
        ranks = np.arange(len(events.sentences)) - np.searchsorted(events.sentences, events.sentences)
        is_used = np.bincount(events.words[:, 1:].ravel()) > 0
        contexts = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[events.words[:, 1:]]
        arrays = (
            factors[padded],
            lengths,
            events.sentences,
            ranks,
            events.words[:, 0],
            events.places,
            *contexts,
        )
        return cls(*(torch.as_tensor(array, dtype=torch.int64, device=device) for array in arrays))


class LogProbabilities(NamedTuple):
    words: Tensor  # (event,) given its place
    places: Tensor  # (event,)
    fertilities: Tensor  # (source word, fertility)


class JointNetwork(nn.Module):
    def __init__(self, source_size: int, bands: list[int], settings: NetworkSettings) -> None:
        """`bands` has where each band of target ids ends. Ids fall in frequency, so most are in the first."""
        super().__init__()
        width, vectors = settings.width, bands[-1] + len(bands) - 1  # a mark for each band but the first
        self.drop = Dropout(settings.dropout)
        self.bands = bands
        self.source_vectors = nn.Embedding(source_size, width)
        self.target_vectors = nn.Embedding(vectors, width)
        self.word_biases = nn.Parameter(torch.zeros(vectors))
        self.rightward = nn.LSTM(width, width, batch_first=True)
        self.leftward = nn.LSTM(width, width, batch_first=True)
        self._shares = [width, 2 * width, FERTILITIES]  # of a place: its key, its focus and its fertility
        self.readings = Linear(3 * width, sum(self._shares))
        self.history = Linear((settings.context + 2) * width, 3 * width)
        self.earlier_jumps = nn.Embedding(JUMPS, 3 * width)
        self.queries = Linear(3 * width, width + JUMPS)
        self.jumps = nn.Embedding(JUMPS, 2 * width)
        self.blend = Linear(3 * width, 2 * width, bias=False)
        self.output = Linear(2 * width, width)
        self.shortcut = Linear(width, width, bias=False)
        for table in (self.source_vectors, self.target_vectors, self.earlier_jumps, self.jumps):
            nn.init.normal_(table.weight, std=0.1)

    def forward(self, batch: Batch) -> LogProbabilities:
        sentence_count, place_count, _ = batch.source.shape
        steps = torch.arange(place_count, device=batch.source.device)
        vectors, states = self._encode(batch, steps)
        keys, focus, fertilities = self.readings(states.flatten(0, 1)).split(self._shares, 1)
        keys = keys.unflatten(0, (sentence_count, place_count))
        at = batch.sentences[:, None] * place_count + batch.places  # (event, 1 + earlier place)
        jumps = _jump(batch.places[:, :-1] - batch.places[:, 1:])

        history = self._history(batch, keys.flatten(0, 1), at[:, 1:], jumps[:, EARLIER_PLACES - 1])
        queries, jump_scores = self.queries(history).split([keys.shape[2], JUMPS], 1)
        most = int(batch.ranks.max()) + 1
        cells = batch.sentences * most + batch.ranks
        grid = queries.new_zeros(sentence_count * most, keys.shape[2]).index_put((cells,), queries)
        with torch.autocast(grid.device.type, enabled=False):  # its shape is new in each batch
            scores = grid.float().view(sentence_count, most, -1) @ keys.float().transpose(1, 2)
        scores = scores.flatten(0, 1).index_select(0, cells) * keys.shape[2] ** -0.5
        scores = scores + jump_scores.gather(1, _jump(steps - batch.places[:, 1:2]))  # (event, place)
        scores = scores.masked_fill(steps >= batch.lengths[batch.sentences, None], -torch.inf)
        places = -functional.cross_entropy(scores, batch.places[:, 0], reduction="none")

        hidden = focus.index_select(0, at[:, 0]) + self.blend(history)
        hidden = self.drop(functional.gelu(hidden + self.jumps(jumps[:, 0]).to(keys.dtype)))
        output = self.output(hidden) + self.shortcut(vectors.flatten(0, 1)).index_select(0, at[:, 0])

        is_word = (steps > 0) & (steps < batch.lengths[:, None] - 1)
        fertilities = fertilities[is_word.flatten()].float().log_softmax(1)
        return LogProbabilities(self._score_words(output, batch.words.contiguous()), places, fertilities)

    def _history(self, batch: Batch, keys: Tensor, earlier: Tensor, jumps: Tensor) -> Tensor:
        """A layer over each event's earlier words and places.

        Events far outnumber those, so each is multiplied by its weights once, for every position that it may
        have, and an event adds up its rows (Devlin and others 2014).
        """
        width, context = keys.shape[1], batch.contexts.shape[1]
        weights = self.history.weight.unflatten(1, (-1, width)).transpose(0, 1)  # (position, unit, width)
        inputs = self.target_vectors(batch.context_words), keys
        tables, rows, taken = [self.earlier_jumps.weight + self.history.bias], [jumps[:, None]], JUMPS
        parts = zip(inputs, weights.split([context, EARLIER_PLACES]), (batch.contexts, earlier), strict=True)
        for vectors, own, numbers in parts:
            if len(own):
                tables.append(affine(self.drop(vectors), own.flatten(0, 1), None).view(-1, own.shape[1]))
                rows.append(taken + numbers * len(own) + torch.arange(len(own), device=keys.device))
                taken += len(tables[-1])
        table = torch.cat([part.to(keys.dtype) for part in tables])
        return functional.gelu(sum_rows(table, torch.cat(rows, 1)))

    def _encode(self, batch: Batch, steps: Tensor) -> tuple[Tensor, Tensor]:
        """Each place's own vector, and that with both LSTMs' states. Neither LSTM reads padding first."""
        vectors = self.drop(self.source_vectors(batch.source).sum(2))  # (sentence, place, width)
        firsts = torch.arange(len(vectors), device=steps.device)[:, None] * len(steps)
        mirror = (firsts + (batch.lengths[:, None] - 1 - steps) % len(steps)).flatten()

        def mirrored(values: Tensor) -> Tensor:
            return values.flatten(0, 1).index_select(0, mirror).view(values.shape)

        # In scoring, each batch has a new shape, for which bfloat16 would need new code.
        with nullcontext() if self.training else torch.autocast(steps.device.type, enabled=False):
            rightward = self.rightward(vectors)[0]
            leftward = mirrored(self.leftward(mirrored(vectors))[0])
        states = self.drop(torch.cat([rightward, leftward], 2))
        return vectors, torch.cat([vectors.to(states.dtype), states], 2)

    def _score_words(self, output: Tensor, words: Tensor) -> Tensor:
        """A softmax over the first band and the other bands' marks, then one inside the word's band."""
        vectors, biases, bounds = self.target_vectors.weight, self.word_biases, self.bands
        sizes = [stop - start for start, stop in pairwise([0, *bounds, len(biases)])]
        vector_bands, bias_bands = vectors.split(sizes), biases.split(sizes)
        bands = torch.bucketize(words, torch.tensor(bounds, device=words.device), right=True)
        first = (torch.cat([parts[0], parts[-1]]) for parts in (vector_bands, bias_bands))
        choices = torch.where(bands > 0, bounds[0] + bands - 1, words)
        losses = functional.cross_entropy(affine(output, *first), choices, reduction="none")
        for band in range(1, len(bounds)):
            events = (bands == band).nonzero()[:, 0]
            scores = affine(output.index_select(0, events), vector_bands[band], bias_bands[band])
            inside = functional.cross_entropy(scores, words[events] - bounds[band - 1], reduction="none")
            losses = losses.index_add(0, events, inside)
        return -losses


def _jump(distances: Tensor) -> Tensor:
    return distances.clamp(-LONGEST_JUMP, LONGEST_JUMP) + LONGEST_JUMP
