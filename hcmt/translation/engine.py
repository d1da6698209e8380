"""A system with all that stands between it and text.

A batch goes down once, from lines to clean pieces to annotated word ids, and comes up once, from hypotheses
to text to lines with their marks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from hcmt.core.machine import Machine
from hcmt.ranking.rescoring.rescorer import Rescorer
from hcmt.search.source import Source
from hcmt.search.system import Derived, SecondPass, System
from hcmt.search.weights import language_model_nat
from hcmt.text.codec import TextCodec
from hcmt.text.formats.escapes import escape
from hcmt.text.glossary import Glossary
from hcmt.text.segments import Segments
from hcmt.text.structure.layout import Structure
from hcmt.translation.inspection.confidence import mean_confidence
from hcmt.translation.inspection.decoded import DecodedBatch
from hcmt.translation.inspection.details import Details, describe, describe_blank
from hcmt.translation.inspection.estimation import Estimator
from hcmt.translation.kbest import Candidate, line_candidates
from hcmt.translation.meaning.faults import Sieve, listed_text
from hcmt.translation.meaning.retrying import Retrier
from hcmt.translation.meaning.usage import Usage
from hcmt.translation.meaning.zones import word_zones
from hcmt.translation.results import PLAIN, Translations, Wanted
from hcmt.translation.structure import structure_of

# Adds what a system needs beyond the words, such as chunks. It is given each sentence's tokens as spelt.
Annotator = Callable[[list[list[str]], Source], Source]

WARM_UP_WORDS = 8
BATCH_LINES = 4000
LINES_A_THREAD = 1000  # enough to keep it busy; a longer input then takes no more memory
DEVICE_LINES = 20_000  # each batch takes about as many launches, however large it is
BATCH_CANDIDATES = 50_000
MOST_IF_REVERSED = 0.1  # the confidence of a line that may say the opposite


def batch_lines(wanted: Wanted, machine: Machine | None = None) -> int:
    """How many lines to translate at once: fewer with k-best lists or few threads, and more on a device."""
    most = BATCH_LINES
    if machine:
        most = min(most, LINES_A_THREAD * machine.threads) if machine.device == "cpu" else DEVICE_LINES
    return min(most, max(BATCH_CANDIDATES // wanted.depth, 1))


def warm_up_lines(words: Sequence[str]) -> list[str]:
    """Some of a model's words, with an amount and marks, for which data and patterns must be loaded."""
    return [" ".join([*words[-WARM_UP_WORDS:], "1,5", "a-b", "!"])]


@dataclass(frozen=True, eq=False)
class Engine:
    codec: TextCodec
    system: System
    annotators: Sequence[Annotator] = ()
    glossary: Glossary | None = None
    rescorer: Rescorer | None = None
    amounts: bool = True  # write them for the target language
    names: bool = True  # keep those that the rules would take for common words
    usage: Usage | None = None  # None if the system came without its training text
    estimator: Estimator | None = None  # None if none was fitted

    @property
    def weights(self) -> dict[str, float]:
        """Those that choose the translation, by feature."""
        if self.rescorer:
            return dict(zip(self.rescorer.names, self.rescorer.weights.tolist(), strict=True))
        return dict(zip(self.system.features.names, self.system.weights.tolist(), strict=True))

    def source(self, segments: Segments) -> Source:
        source = Source(segments.words, segments.copies, terms=tuple(segments.terms))
        for annotate in self.annotators:
            source = annotate(segments.tokens, source)
        return source

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.codec, self.amounts, self.names, self.glossary)

    def translate(
        self,
        lines: Sequence[str],
        wanted: Wanted = PLAIN,
        revise: Callable[[DecodedBatch, Translations], None] | None = None,
    ) -> Translations:
        """`revise` may change the result in place."""
        layout = self.structure.lift(lines)
        segments = self.codec.segment(layout.texts, glossary=self.glossary, atoms=layout.atoms)
        if not len(segments):
            return self._blanks(lines, layout.restore(None), wanted)
        if self.usage:
            segments = self.usage.negation.read(segments)
        source = replace(self.source(segments), zones=word_zones(segments, layout.zones()))
        nat = language_model_nat(self.system.features.names, self.system.weights)
        sieve = Sieve(self.usage, nat, self.rescorer, wanted.depth)
        found, forced = Retrier(partial(self._search, wanted), sieve, source).mended()
        batch = DecodedBatch(lines, layout, segments, source, found, forced, self.codec, self.usage)
        result = Translations(
            lines=list(batch.translations),
            scores=batch.scores.tolist(),
            candidates=self._candidates(batch, wanted.candidates) if wanted.candidates else [],
            segmentations=self._segmentations(batch) if wanted.segmentation else [],
            details=self._details(batch) if wanted.details else [],
            stored=[False] * len(lines),
            rates=self.system.rates(segments.tokens, source, found.hypotheses),
            doubtful=batch.doubtful.tolist(),
        )
        if revise:
            revise(batch, result)
        return result

    def warm_up(self, wanted: Wanted = PLAIN) -> None:
        """Load the tokenisers and kernels now, so that the first batch is as quick as the others."""
        self.translate(warm_up_lines(self.codec.source_vocabulary.words), wanted)

    def _search(self, wanted: Wanted, source: Source, second_pass: SecondPass | None) -> Derived:
        if wanted.details:
            return self.system.derive(source, wanted.depth, second_pass)
        if second_pass:
            found = second_pass.decode(self.system, source, wanted.depth)
        else:
            found = self.system.decode(source, wanted.depth, derivations=True, features=wanted.candidates > 0)
        return Derived(found, self.system.word_links(found), [])

    def _blanks(self, lines: Sequence[str], translations: list[str], wanted: Wanted) -> Translations:
        """For lines with no word. One may still have marks."""
        features = dict.fromkeys(self.weights, 0.0)
        details = map(partial(describe_blank, weights=self.weights), lines, translations)
        return Translations(
            lines=translations,
            scores=[0.0] * len(lines),
            candidates=[[Candidate(text, 0.0, features)] for text in translations if wanted.candidates],
            segmentations=["" for _ in lines if wanted.segmentation],
            details=list(details) if wanted.details else [],
            stored=[False] * len(lines),
            doubtful=[False] * len(lines),
        )

    def _candidates(self, batch: DecodedBatch, k: int) -> list[list[Candidate]]:
        """None of them loses a negation that the best one keeps."""
        lists, rows = batch.found.hypotheses, np.arange(len(batch.found.links))
        if self.usage:
            lost = self.usage.negation.lost(listed_text(batch.source, lists, batch.found.links))[0]
            rows = np.flatnonzero(lost <= lost[lists.offsets[lists.sentence_ids()]])
        lists, names = lists.select(rows, np.searchsorted(rows, lists.offsets)), list(self.weights)
        return line_candidates(lambda own: batch.render(rows[own]), batch.line_offsets, lists, names, k)

    def _details(self, batch: DecodedBatch) -> list[Details]:
        lines = describe(batch, self.system, self.weights)
        estimates = [
            self.estimator(line) if self.estimator and line.source_words else mean_confidence(line.confidence)
            for line in lines
        ]
        confidences = np.minimum(estimates, np.where(batch.is_reversed, MOST_IF_REVERSED, 1)).round(3)
        return [
            replace(line, line_confidence=own) for line, own in zip(lines, confidences.tolist(), strict=True)
        ]

    def _segmentations(self, batch: DecodedBatch) -> list[str]:
        words = np.array(list(map(escape, batch.segments.written())), object)
        columns = self.system.show_segmentation(words, batch.source, batch.found.hypotheses)
        bounds = pairwise(batch.segments.words.offsets[batch.line_offsets].tolist())
        rows = ([_spaced(column[start:stop]) for column in columns] for start, stop in bounds)
        return ["\t".join(row).strip("\t").removeprefix("| ") for row in rows]


def _spaced(words: np.ndarray) -> str:
    """The early parts of a compound are not written, and leave no double space."""
    return " ".join(filter(None, " ".join(words).split(" ")))
