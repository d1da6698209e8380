"""A constituency parser: a cascade of CRF chunkers, after Tsuruoka, Tsujii and Ananiadou (2009).

One CRF chunks the words. Another chunks what that leaves, again and again until one phrase remains.
Both know only a few kinds of phrase, which keeps them fast; a classifier then names each chunk.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hcmt.components.chunking.tagger import Tagger
from hcmt.components.classifiers.crf import Crf
from hcmt.components.parsing.layers import (
    END,
    START,
    ElementRuns,
    merge,
    naming_table,
    unfinished,
    word_layer,
)
from hcmt.components.parsing.trees import Trees, renumbering
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import Saved
from hcmt.core.threads import blocks

# A CRF label's code is a kind of phrase, from 1, above two flags for the element's place in its chunk.
OPENS, CLOSES, FLAG_BITS = 1, 2, 2
OUTSIDE = OPENS | CLOSES  # of kind 0: the element passes on as it is
KINDS = 5  # the commonest phrase labels, and one for all others
WORD_CODES = np.arange(OUTSIDE, (KINDS + 1) << FLAG_BITS)
PHRASE_CODES = np.append(OUTSIDE, WORD_CODES[WORD_CODES & OUTSIDE != OUTSIDE])  # chunks of two or more

# While a sentence gets no chunk, OUTSIDE costs it these many nats an element. The last always tells.
_PRESSURES = (0, 0.5, 1, 2, 4, 8, 1000)
_BLOCK_SENTENCES = 4096


@dataclass(frozen=True, eq=False)
class Parser(Saved):
    words: Crf  # over WORD_CODES
    phrases: Crf  # over PHRASE_CODES
    naming: Crf  # over `chains`
    chains: np.ndarray  # (chain, 2) int32: a chunk's top and bottom labels, which differ as in (S (VP ...))
    label_names: tuple[str, ...]

    prefix = "parser:"
    files = {name: f"parser_{name}" for name in ("words", "phrases", "naming", "chains")}

    def parse(
        self, sentences: Sequence[Sequence[str]], tagger: Tagger, *, device: str = "cpu", threads: int = 1
    ) -> Trees:
        tags = tagger.tag(sentences, device=device, threads=threads)
        tags = tags.with_values(renumbering(tagger.tag_names, self.label_names)[tags.values])
        parts = []
        with Progress("parsing", len(sentences), "sentences") as progress:
            for start, stop in blocks(len(sentences), _BLOCK_SENTENCES) or [(0, 0)]:
                layer = word_layer(sentences[start:stop], tags.slice(start, stop))
                parts.append(self._climb(layer, device, threads))
                progress.advance(stop - start)
        return Trees(tags, Ragged.concatenate(parts), self.label_names)

    def _climb(self, layer: Ragged, device: str, threads: int) -> Ragged:
        """The phrases of each sentence, as in `Trees`."""
        offsets, found = layer.offsets, [np.zeros((0, 3), np.int32)]
        codes = WORD_CODES[self.words.predict(layer, device=device, threads=threads).values]
        while len(codes):
            groups = ElementRuns.of(codes & OPENS > 0, codes != OUTSIDE)
            named = self.naming.predict(naming_table(layer, groups), device=device, threads=threads)
            tops, bottoms = self.chains[named.values].T
            layer = merge(layer, groups, self.chains[named.values], self.label_names)
            spans = layer.values[groups.chunked][:, [START, END]]
            found += [np.column_stack([bottoms, spans]), np.column_stack([tops, spans])[tops != bottoms]]
            layer = unfinished(layer)
            codes = self._phrase_codes(layer, device, threads)
        phrases = np.concatenate(found)
        phrases = phrases[phrases[:, 0] < len(self.label_names)]  # a root with no label is no phrase
        rows = np.searchsorted(offsets, phrases[:, 1], side="right") - 1
        phrases[:, 1:] -= offsets[rows, None]
        counts = np.bincount(rows, minlength=len(offsets) - 1)
        return Ragged(phrases[np.argsort(rows, kind="stable")], offsets_of(counts))

    def _phrase_codes(self, layer: Ragged, device: str, threads: int) -> np.ndarray:
        """Every sentence gets a chunk, so that the cascade ends."""
        codes = np.full(len(layer.values), OUTSIDE)
        waiting = layer.with_values(np.arange(len(codes)))
        for crf in self._pressed:
            if not len(waiting):
                break
            table = waiting.with_values(layer.values[waiting.values])
            labels = crf.predict(table, device=device, threads=threads).values
            codes[waiting.values] = PHRASE_CODES[labels]
            waiting = waiting.take(np.flatnonzero(np.add.reduceat(labels, waiting.offsets[:-1]) == 0))
        return codes

    @cached_property
    def _pressed(self) -> list[Crf]:
        into_outside = np.append(PHRASE_CODES == OUTSIDE, False).astype(np.float32)
        crf = self.phrases
        return [replace(crf, transitions=crf.transitions - cost * into_outside) for cost in _PRESSURES]
