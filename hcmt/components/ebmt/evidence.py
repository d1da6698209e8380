"""What examples say about matched phrases: chunk pairs, phrasal fragments and filled chunk templates.

An occurrence is a chunk match if it covers whole chunks that are cut alike in the input and the example. It
gives the smallest sequence of target chunks that is consistent with the chunk links. WORST_CHUNK_LOSS stands
for the paper's "sufficient confidence".
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.lexicon import NULL
from hcmt.components.ebmt.chunk_pairs import ChunkPairs, chunk_shapes, open_rarest
from hcmt.components.ebmt.dictionary import Dictionary
from hcmt.components.ebmt.examples import TARGET_END, Examples
from hcmt.components.ebmt.phrasal import LOOSE_WORDS, align_phrases, widen
from hcmt.components.ebmt.settings import LONGEST, EbmtSettings
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import spread

PHRASE, CHUNKS, TEMPLATE = range(3)  # how a fragment was found
# Cutting the only link of two words loses about 15 nats.
LOSS_SCALE = 10.0  # an example's weight falls by a factor of e with each such loss
WORST_LOSS = 30.0  # beyond this an example is not used
WORST_CHUNK_LOSS = 12.0  # beyond this a chunk pair gives way to the phrasal aligner
EXTRA_WORDS = 4  # by which a target side may exceed the longest source side
TEMPLATE_SAMPLES = 20


class Phrases(NamedTuple):
    """Distinct source phrases."""

    words: Ragged
    shapes: np.ndarray  # (phrase,) their `chunk_shapes`; 0 with no chunker


@dataclass(frozen=True, eq=False)
class Evidence:
    """A row for each translation that one example gives to one phrase."""

    phrases: np.ndarray  # (row,) sorted
    cuts: np.ndarray  # (row, 5)
    targets: Ragged
    losses: np.ndarray  # (row, side)
    kind: int

    @property
    def weights(self) -> np.ndarray:
        return np.exp(-self.losses.sum(axis=1) / LOSS_SCALE)


def match(
    examples: Examples, chunk_pairs: ChunkPairs | None, phrases: Phrases, settings: EbmtSettings
) -> tuple[list[Evidence], np.ndarray]:
    """The evidence of a sample of each phrase's occurrences, and their (phrase,) number in all."""
    firsts, counts = examples.source.find(phrases.words)
    sample = spread(firsts, counts, settings.samples)
    owners, positions = sample.row_ids(), examples.source.order[sample.values]
    widths = phrases.words.lengths[owners]
    cuts, found = examples.cuts_at(positions, widths), []
    chunk_cuts = cuts.copy()  # the target span stays empty where there is no chunk pair
    if chunk_pairs is not None:
        rows = np.flatnonzero(phrases.shapes[owners])
        rows = rows[
            chunk_shapes(chunk_pairs.starts, positions[rows], widths[rows]) == phrases.shapes[owners[rows]]
        ]
        paired, losses, kept = _pair_chunks(examples, chunk_pairs, cuts[rows])
        found.append(Evidence(owners[rows[kept]], paired, examples.targets(paired), losses, CHUNKS))
        chunk_cuts[rows[kept]] = paired
    cuts, losses = align_phrases(
        examples, cuts, min(settings.max_length + EXTRA_WORDS, LONGEST - LOOSE_WORDS)
    )
    usable = np.flatnonzero(losses.sum(axis=1) <= WORST_LOSS)
    cuts, origins = widen(examples, cuts[usable])
    rows = usable[origins]
    if chunk_pairs is not None:
        rivals = chunk_cuts[rows]
        kept = rivals[:, TARGET_END] == 0 if settings.chunks_first else (rivals != cuts).any(axis=1)
        cuts, rows = cuts[kept], rows[kept]
    found.append(Evidence(owners[rows], cuts, examples.targets(cuts), losses[rows], PHRASE))
    return found, counts


def fill_templates(
    examples: Examples, chunk_pairs: ChunkPairs, dictionary: Dictionary, phrases: Phrases, unseen: np.ndarray
) -> tuple[Evidence, np.ndarray]:
    """Translate each `unseen` chunk as the chunks that differ from it in their rarest word.

    That word must have one link, to a word with no other. Also returns the (phrase,) examples tried.
    """
    wanted = np.flatnonzero(unseen & (phrases.shapes == 1) & (phrases.words.lengths > 1))
    chunks = phrases.words.take(wanted)
    keys, slots = open_rarest(chunks)
    words, known = chunks.values[chunks.offsets[:-1] + slots], len(dictionary.likeliest)
    fillers = np.where(words < known, dictionary.likeliest[np.minimum(words, known - 1)], NULL)
    firsts, stops = (np.searchsorted(chunk_pairs.template_keys, keys, side) for side in ("left", "right"))
    sample = spread(firsts, (stops - firsts) * (fillers != NULL), TEMPLATE_SAMPLES)
    owners = sample.row_ids()
    cuts = examples.cuts_at(chunk_pairs.template_positions[sample.values], chunks.lengths[owners])
    cuts, losses, kept = _pair_chunks(examples, chunk_pairs, cuts)
    owners, (targets, links) = owners[kept], examples.pieces(cuts)
    rows = links.row_ids()
    at_slot, ends = links.values[:, 0] == slots[owners[rows]], targets.offsets[rows] + links.values[:, 1]
    alone = (np.bincount(rows, at_slot)[rows] == 1) & (np.bincount(ends)[ends] == 1)
    filled, holes = rows[at_slot & alone], ends[at_slot & alone]
    targets.values[holes] = fillers[owners[filled]]
    tried = np.bincount(wanted, sample.lengths, len(unseen))
    return Evidence(
        wanted[owners[filled]], cuts[filled], targets.take(filled), losses[filled], TEMPLATE
    ), tried


def _pair_chunks(
    examples: Examples, chunk_pairs: ChunkPairs, cuts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The consistent pairs that the word links bear out, with their losses and their indices in `cuts`."""
    paired, rows = chunk_pairs.project(examples, cuts)
    paired, losses = align_phrases(examples, paired, LONGEST)
    confident = losses.sum(axis=1) <= WORST_CHUNK_LOSS
    return paired[confident], losses[confident], rows[confident]
