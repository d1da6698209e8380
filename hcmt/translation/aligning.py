"""Word links for new sentence pairs, from a trained aligner."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hcmt.components.alignment.aligner import Aligner
from hcmt.components.alignment.links import AlignedText
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text.codec import TextCodec
from hcmt.text.parts import links_of_wholes
from hcmt.translation.meaning.negation import Negation

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class MendingAligner(Aligner):
    """One that also links the negations which it left apart, as was done in training."""

    negation: Negation

    def align(self, source: Ragged, target: Ragged, *, threads: int) -> Ragged:
        links = super().align(source, target, threads=threads)
        return self.negation.mended_links(AlignedText(source, target, links))


def align_lines(
    aligner: Aligner | None, codec: TextCodec, sources: Sequence[str], targets: Sequence[str], threads: int
) -> Ragged:
    """Between the lines' own tokens."""
    if aligner is None:
        raise HcmtError(
            "this system has no aligner, as its links or rules came from elsewhere: train task=align"
        )
    if len(sources) != len(targets):
        raise HcmtError(f"{len(sources):,} sentences cannot be paired with {len(targets):,} translations")
    pairs = TokenPairs(codec, sources, targets)
    if pairs.too_long.any():
        log.warning("%d pairs are over corpus.max_length words, and get no links", pairs.too_long.sum())
    return pairs.links(aligner, threads)


class TokenPairs:
    """Sentence pairs, cut as in training."""

    def __init__(self, codec: TextCodec, sources: Sequence[str], targets: Sequence[str]) -> None:
        self.source = codec.segment(sources, split=False)
        self.pieces, self._parts = codec.target_pieces(targets)
        self._words, self.target = codec.target_words, codec.target_words.wholes(self._parts)
        lengths = np.maximum(self.source.whole.words.lengths, self.target.lengths)
        self.too_long = lengths > codec.settings.max_length

    def links(self, aligner: Aligner | None, threads: int = 1) -> Ragged:
        """Between the lines' own tokens. A pair too long to train on gets none."""
        source, target = self.source.words, self._parts
        if aligner is None:
            return Ragged(np.zeros((0, 2), np.int16), np.zeros(len(source) + 1, np.int64))
        kept = ~self.too_long & (np.minimum(source.lengths, target.lengths) > 0)
        source, target = source.only(kept), target.only(kept)
        links = self._words.whole_links(aligner.align(source, target, threads=threads), target)
        return links if self.source.uncut is None else links_of_wholes(links, self.source.origins)
