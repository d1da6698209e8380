"""The aligned corpus as extraction reads it: a row for each word, in files that every job maps."""

from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.lexicon import Lexicon, link_positions, word_weights
from hcmt.components.alignment.links import AlignedText
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.chunking.labels import span_labels
from hcmt.components.grammar.files import array_writer, write_array
from hcmt.components.grammar.settings import RuleSettings
from hcmt.core.storage import load_array
from hcmt.core.threads import blocks

# Columns of a word. Links are positions in the whole corpus; LAST_LINK is negative for an unaligned word.
# Bit i of LINK_BITS stands for a link to FIRST_LINK + i. WEIGHT is the word's log lexical weight.
WORD, WEIGHT, FIRST_LINK, LAST_LINK, LINK_BITS = range(5)
WEIGHT_UNIT = 1 << 22
WIDEST_SPAN = 30  # a span's words each have a bit in an int32
NO_FIRST_LINK = np.iinfo(np.int32).max
BLOCK_PAIRS = 5_000


class AlignedCorpus(NamedTuple):
    source: np.ndarray  # (word, 5) int32
    target: np.ndarray  # (word, 5) int32
    source_offsets: np.ndarray  # (pair + 1,) int64
    target_offsets: np.ndarray  # (pair + 1,) int64
    labels: np.ndarray  # (source word, width - 1) int32; no rows without chunks


def load_corpus(folder: Path) -> AlignedCorpus:
    return AlignedCorpus(*(load_array(folder, name) for name in AlignedCorpus._fields))


def remove_corpus(folder: Path) -> None:
    for name in AlignedCorpus._fields:
        (folder / f"{name}.npy").unlink()


def write_corpus(
    folder: Path, text: AlignedText, lexicon: Lexicon, chunks: Chunks | None, settings: RuleSettings
) -> None:
    source, target, _ = text
    write_array(folder, "source_offsets", source.offsets)
    write_array(folder, "target_offsets", target.offsets)
    with ExitStack() as stack:
        source_rows = stack.enter_context(array_writer(folder, "source", np.int32, LINK_BITS + 1))
        target_rows = stack.enter_context(array_writer(folder, "target", np.int32, LINK_BITS + 1))
        labels = stack.enter_context(array_writer(folder, "labels", np.int32, settings.max_span))
        for start, stop in blocks(len(source), BLOCK_PAIRS):
            sources, targets, block_links = (rows.slice(start, stop) for rows in text)
            source_weights, target_weights = word_weights(lexicon, sources, targets, block_links)
            source_ends, target_ends = link_positions(sources, targets, block_links)
            source_base, target_base = source.offsets[start], target.offsets[start]
            source_rows.append(_words(sources.values, source_weights, source_ends, target_base + target_ends))
            target_rows.append(_words(targets.values, target_weights, target_ends, source_base + source_ends))
            if chunks is not None:
                starts = chunks.starts[source_base : source.offsets[stop]]
                block = Chunks(chunks.types.slice(start, stop), starts, chunks.type_names)
                labels.append(span_labels(block, settings.max_span, not settings.partial_chunks))


def _words(words: np.ndarray, weights: np.ndarray, linked: np.ndarray, partners: np.ndarray) -> np.ndarray:
    first, last = np.full(len(words), NO_FIRST_LINK, np.int64), np.full(len(words), -1, np.int64)
    np.minimum.at(first, linked, partners)
    np.maximum.at(last, linked, partners)
    bits = np.zeros(len(words), np.int64)
    # A word whose links lie further apart than this is in no phrase pair.
    np.bitwise_or.at(bits, linked, 1 << np.minimum(partners - first[linked], WIDEST_SPAN))
    fixed_weights = np.rint(np.log(weights) * WEIGHT_UNIT).astype(np.int64)
    return np.stack([words, fixed_weights, first, last, bits], axis=1)
