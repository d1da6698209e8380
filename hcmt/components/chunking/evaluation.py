"""Precision, recall and F1 of chunks as conlleval counts them, laid out as the paper's Table 1."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hcmt.components.chunking.bio import OUTSIDE, chunks_from_labels, labels_from_chunks
from hcmt.components.chunking.chunker import Chunker
from hcmt.components.chunking.tagger import Tagger
from hcmt.components.chunking.treebank import Treebank
from hcmt.core.ragged import Ragged


class ChunkCounts(NamedTuple):
    """Numbers of chunks; the scores run from 0 to 100."""

    correct: int
    found: int
    reference: int

    @property
    def precision(self) -> float:
        return 100 * self.correct / max(self.found, 1)

    @property
    def recall(self) -> float:
        return 100 * self.correct / max(self.reference, 1)

    @property
    def f1(self) -> float:
        return 200 * self.correct / max(self.found + self.reference, 1)


@dataclass(frozen=True)
class ChunkReport:
    words: int
    accuracy: float  # the share of words with the right B-, I- or O label, from 0 to 100
    overall: ChunkCounts
    one_word: ChunkCounts
    by_type: dict[str, ChunkCounts]  # the most often found first
    tag_accuracy: float | None = None  # the tagger's, from 0 to 100, when its tags were used

    @property
    def f1(self) -> float:
        return self.overall.f1

    def table(self) -> str:
        summary = f"Words {self.words:,}   Chunks {self.overall.reference:,}   Accuracy {self.accuracy:.2f}%"
        if self.tag_accuracy is not None:
            summary += f"   Tagging accuracy {self.tag_accuracy:.2f}%"
        lines = [summary, f"{'Chunk type':<12}{'P %':>8}{'R %':>8}{'F1 %':>8}{'Found':>8}"]
        for name, row in [("All", self.overall), ("One", self.one_word), *self.by_type.items()]:
            lines.append(f"{name:<12}{row.precision:8.2f}{row.recall:8.2f}{row.f1:8.2f}{row.found:8}")
        return "\n".join(lines)


def boundary_counts(starts: np.ndarray, test: Treebank) -> ChunkCounts:
    """Of the chunk boundaries inside sentences. `starts` is (word,) bool; a word outside chunks is one."""
    inner = np.ones(len(starts), bool)
    inner[test.tags.offsets[:-1]] = False
    found, reference = starts & inner, test.chunks.starts & inner
    return ChunkCounts(int((found & reference).sum()), int(found.sum()), int(reference.sum()))


def evaluate_chunker(
    chunker: Chunker, tagger: Tagger | None, treebank: Treebank, *, device: str = "cpu", threads: int = 1
) -> ChunkReport:
    """Score on the tagger's tags; on the treebank's with no tagger, or if trained on given tags."""
    tags, names, tag_accuracy = treebank.tags, treebank.tag_names, None
    if tagger is not None and chunker.tag_source == "predicted":
        tags, names = tagger.tag(treebank.sentences, device=device, threads=threads), tagger.tag_names
        right = _renumbered(tags, names, treebank.tag_names).values == treebank.tags.values
        tag_accuracy = 100 * float(right.mean())
    tags = _renumbered(tags, names, chunker.tag_names)
    chunks = chunker.chunk(treebank.sentences, tags, device=device, threads=threads)
    report = score_labels(labels_from_chunks(treebank.chunks), labels_from_chunks(chunks))
    return replace(report, tag_accuracy=tag_accuracy)


def score_labels(reference: Sequence[Sequence[str]], output: Sequence[Sequence[str]]) -> ChunkReport:
    """Compare two labellings of the same sentences. Words labelled `O` are no chunks."""
    right = [a == b for rows in zip(reference, output, strict=True) for a, b in zip(*rows, strict=True)]
    wanted, found = _spans(reference), _spans(output)
    groups = (wanted & found, found, wanted)
    types = [Counter(name for name, _, _ in spans) for spans in groups]
    names = sorted(types[1] | types[2], key=lambda name: (-types[1][name], name))
    return ChunkReport(
        words=len(right),
        accuracy=100 * sum(right) / max(len(right), 1),
        overall=ChunkCounts(*map(len, groups)),
        one_word=ChunkCounts(*(sum(length == 1 for _, _, length in spans) for spans in groups)),
        by_type={name: ChunkCounts(*(counts[name] for counts in types)) for name in names},
    )


def _spans(labels: Sequence[Sequence[str]]) -> set[tuple[str, int, int]]:
    """Each chunk's type, first word and length."""
    chunks = chunks_from_labels(labels)
    starts = np.flatnonzero(chunks.starts)
    names = [chunks.type_names[number] for number in chunks.types.values[starts]]
    spans = zip(names, starts.tolist(), np.diff(starts, append=len(chunks.starts)).tolist(), strict=True)
    return {span for span in spans if span[0] != OUTSIDE}


def _renumbered(tags: Ragged, names: Sequence[str], new_names: Sequence[str]) -> Ragged:
    """A tag that the new names lack becomes -1, which fires no feature."""
    ids = np.array([new_names.index(name) if name in new_names else -1 for name in names], np.int32)
    return tags.with_values(ids[tags.values])
