"""A trained linear-chain CRF, which labels the words of a table. `crf_training.train_crf` makes one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from hcmt.components.classifiers.features import FeatureIndex
from hcmt.components.classifiers.viterbi import Trellis, viterbi
from hcmt.components.classifiers.weights import PairWeights
from hcmt.core.machine import device_for
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.core.storage import Saved
from hcmt.core.threads import blocks, thread_map

BLOCK_SENTENCES = 8192
CPU_BATCH_WORDS = 2048  # their scores stay in the cache
DEVICE_BATCH_WORDS = 1 << 15  # several threads extract the features of a block


@dataclass(frozen=True, eq=False)
class Crf(Saved):
    index: FeatureIndex
    weights: PairWeights
    # (label + 1, label + 1) float32, from row to column; the last of each is the sentence's edge,
    # and minus infinity forbids a transition.
    transitions: np.ndarray

    def predict(self, table: Ragged, *, device: str = "cpu", threads: int = 1) -> Ragged:
        """The int32 labels on each sentence's best path. On the CPU this does not import torch."""
        label: Callable[[Ragged], np.ndarray]
        if device_for(device, len(table.values)) == "cpu":
            label, batches = self._compiled_labels, _batches(table, CPU_BATCH_WORDS)
        else:
            label, batches = partial(self._torch_labels, device), _batches(table, DEVICE_BATCH_WORDS)
        labels = list(thread_map(label, batches, min(threads, len(batches))))
        return table.with_values(np.concatenate(labels))

    def predict_lazily(
        self, table_of: Callable[[int, int], Ragged], sentences: int, *, device: str, threads: int, title: str
    ) -> Ragged:
        """Like `predict`, for a corpus of any size: `table_of(start, stop)` gives a block's table."""
        if sentences <= BLOCK_SENTENCES:
            return self.predict(table_of(0, sentences), device=device, threads=threads)
        parts = []
        with Progress(title, sentences, "sentences") as progress:
            for start, stop in blocks(sentences, BLOCK_SENTENCES):
                parts.append(self.predict(table_of(start, stop), device=device, threads=threads))
                progress.advance(stop - start)
        return Ragged.concatenate(parts)

    @cached_property
    def _lattice(self) -> Trellis:
        return Trellis.of(self.transitions)

    def _compiled_labels(self, table: Ragged) -> np.ndarray:
        labels = np.empty(len(table.values), np.int32)
        viterbi(self.weights.scores(self.index.extract(table)), self._lattice, table.offsets, labels)
        return labels

    def _torch_labels(self, device: str, table: Ragged) -> np.ndarray:
        import torch

        from hcmt.components.classifiers import chain
        from hcmt.components.classifiers.design import torch_scores

        labels = np.empty(len(table.values), np.int32)
        if len(labels):
            packing = chain.Packing.of(table.offsets, device)
            scores = torch_scores(self.weights, self.index.extract(table)[packing.order], device)
            transitions = torch.as_tensor(self.transitions, device=device)
            labels[packing.order] = chain.viterbi(scores, transitions, packing).cpu().numpy()
        return labels


def _batches(table: Ragged, words: int) -> list[Ragged]:
    """Runs of whole sentences, of about `words` words each."""
    if len(table.values) <= words:
        return [table]
    starts = np.unique(np.searchsorted(table.offsets, np.arange(0, len(table.values), words))).tolist()
    return [table.slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(table)], strict=True)]
