"""Fragments: the distinct translations that examples give to the spans of a batch, with their features.

`target_given_source` is the log of a fragment's summed weight over the examples tried. For
`source_given_target`, that weight is scaled up from the sample and divided by the target side's count.
`aligner_*` is minus a side's loss in the best example, and `untranslated_*` counts words with no link inside.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hcmt.components.ebmt.chunk_pairs import ChunkPairs, chunk_shapes
from hcmt.components.ebmt.dictionary import Dictionary
from hcmt.components.ebmt.evidence import CHUNKS, TEMPLATE, Evidence, Phrases, fill_templates, match
from hcmt.components.ebmt.examples import PAIR, Examples
from hcmt.components.ebmt.settings import EbmtSettings
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.ranges import best_of_groups, cut, fingerprints, ranges
from hcmt.text.vocabulary import UNKNOWN

FEATURES = (
    *("target_given_source", "source_given_target", "rarity"),
    *("lexical_source_given_target", "lexical_target_given_source"),
    *("untranslated_source", "untranslated_target", "aligner_source", "aligner_target"),
)
CHUNK_FEATURES = ("chunk_pair", "chunk_template")
MOST_FRAGMENTS = 40  # of one phrase, those with the most evidence


@dataclass(frozen=True, eq=False)
class Fragments:
    """The fragments of one phrase are consecutive."""

    spans: np.ndarray  # (span, 4): its first word in the batch, its width, its first fragment, their number
    targets: Ragged
    links: Ragged
    features: np.ndarray  # (fragment, feature)
    kinds: np.ndarray  # (fragment,) PHRASE, CHUNKS or TEMPLATE
    pairs: Ragged  # the examples that gave each, with repeats


class _Pool(NamedTuple):
    """Evidence gathered by fragment."""

    phrases: np.ndarray  # (fragment,)
    weights: np.ndarray  # (fragment,) summed
    kinds: np.ndarray  # (fragment,)
    rows: Ragged  # each fragment's rows of all the evidence, the weightiest first


@dataclass(frozen=True, eq=False)
class ExampleBase:
    settings: EbmtSettings
    dictionary: Dictionary
    examples: Examples
    chunk_pairs: ChunkPairs | None = None

    @property
    def feature_names(self) -> tuple[str, ...]:
        return FEATURES + CHUNK_FEATURES * (self.chunk_pairs is not None)

    def fragments(self, words: Ragged, chunk_starts: np.ndarray | None) -> Fragments:
        """A phrase's fragments do not depend on the rest of the batch."""
        firsts, widths, of_span, phrases = _phrases(words, chunk_starts, self.settings.max_length)
        found, occurrences, tried = self._evidence(phrases)
        pool = _pool(found)
        best = pool.rows.values[pool.rows.offsets[:-1]]
        targets = Ragged.concatenate([evidence.targets for evidence in found]).take(best)
        cuts = np.concatenate([evidence.cuts for evidence in found])
        links = self.examples.pieces(cuts[best]).links
        weights, sources = pool.weights, pool.phrases
        joint = (
            weights * np.maximum(occurrences / np.maximum(tried, 1), 1)[sources]
        )  # scaled up from the sample
        target_counts = self.examples.target.find(targets)[1]
        columns = [
            np.log(weights / tried[sources]),
            np.log(joint / np.maximum(target_counts, joint)),
            np.exp(1.0 - np.minimum(pool.rows.lengths, 20)),
            self.dictionary.explain(phrases.words.take(sources), targets, links),
            -np.concatenate([evidence.losses for evidence in found])[best],
        ]
        if self.chunk_pairs is not None:
            columns += [pool.kinds == CHUNKS, pool.kinds == TEMPLATE]
        counts = np.bincount(sources, minlength=len(tried))
        spans = np.stack([firsts, widths, offsets_of(counts)[of_span], counts[of_span]], axis=1)
        origins = pool.rows.with_values(cuts[pool.rows.values, PAIR])
        return Fragments(spans, targets, links, np.column_stack(columns), pool.kinds, origins)

    def _evidence(self, phrases: Phrases) -> tuple[list[Evidence], np.ndarray, np.ndarray]:
        """With each phrase's occurrences, and the number of examples that were tried for it."""
        found, occurrences = match(self.examples, self.chunk_pairs, phrases, self.settings)
        tried = np.minimum(occurrences, self.settings.samples).astype(np.float64)
        if self.chunk_pairs is not None and self.settings.templates:
            filled, templates = fill_templates(
                self.examples, self.chunk_pairs, self.dictionary, phrases, occurrences == 0
            )
            found = [*found, filled]
            tried += templates
        return found, occurrences, tried


def _phrases(
    words: Ragged, chunk_starts: np.ndarray | None, max_length: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Phrases]:
    """Each span of known words: its first word, its width and its phrase; and the distinct phrases."""
    positions = np.arange(len(words.values))
    unknown = np.append(np.flatnonzero(words.values == UNKNOWN), len(positions))
    stops = np.minimum(
        np.repeat(words.offsets[1:], words.lengths), unknown[np.searchsorted(unknown, positions)]
    )
    spans = ranges(np.ones_like(positions), np.minimum(stops - positions, max_length))
    firsts, widths = spans.row_ids(), spans.values
    shapes = np.zeros_like(firsts)
    if chunk_starts is not None:
        shapes = chunk_shapes(np.append(chunk_starts, True), firsts, widths)
    texts = cut(words.values, firsts, widths)
    keys = fingerprints(texts) + shapes.astype(np.uint64)
    _, distinct, of_span = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, widths, of_span, Phrases(texts.take(distinct), shapes[distinct])


def _pool(found: list[Evidence]) -> _Pool:
    phrases = np.concatenate([evidence.phrases for evidence in found])
    weights = np.concatenate([evidence.weights for evidence in found])
    kinds = np.concatenate([np.full(len(evidence.phrases), evidence.kind) for evidence in found])
    targets = np.concatenate([fingerprints(evidence.targets) for evidence in found])
    order = np.lexsort((-weights, targets, phrases))
    opens = np.ones(len(order), bool)
    opens[1:] = (np.diff(phrases[order]) != 0) | (np.diff(targets[order]) != 0)
    firsts = np.flatnonzero(opens)
    owners, sums = phrases[order[firsts]], np.add.reduceat(weights[order], firsts)
    kept = best_of_groups(owners, sums, MOST_FRAGMENTS)
    rows = Ragged(order, np.append(firsts, len(order))).take(kept)
    return _Pool(owners[kept], sums[kept], np.maximum.reduceat(kinds[order], firsts)[kept], rows)
