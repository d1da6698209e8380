"""A system with all that stands between it and text: the codec, and the models that annotate the source."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from operator import add, or_
from typing import TYPE_CHECKING

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.pipeline.kbest import Candidate, line_candidates
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from hcmt.systems.base import Rate, System
from hcmt.text.codec import TextCodec
from hcmt.text.escapes import escape
from hcmt.text.glossary import Glossary
from hcmt.text.segments import Segments

if TYPE_CHECKING:
    from hcmt.inspection.details import Details
    from hcmt.rescoring.rescorer import Rescorer

# Adds what a system needs beyond the words, such as chunks. It is given each sentence's tokens as spelt.
Annotator = Callable[[list[list[str]], Source], Source]

WARM_UP_WORDS = 8
BATCH_LINES = 4000
LINES_A_THREAD = 500  # enough to keep it busy; a longer input then takes no more memory
BATCH_CANDIDATES = 50_000


def batch_lines(k: int | None, threads: int | None = None) -> int:
    """How many lines to translate at once: fewer with k-best lists, and on a CPU with few `threads`."""
    most = min(BATCH_LINES, LINES_A_THREAD * threads) if threads else BATCH_LINES
    return min(most, max(BATCH_CANDIDATES // (k or 1), 1))


@dataclass(frozen=True)
class Translations:
    lines: list[str]
    scores: list[float]  # each line's model score
    candidates: list[list[Candidate]] | None  # where k was given
    segmentations: list[str] | None  # the source, with " | " between its translation spans
    rates: dict[str, Rate] = field(default_factory=dict)  # a system's own counts, and their totals
    details: "list[Details]" = field(default_factory=list)  # where they were asked for


def add_rates(*parts: Mapping[str, Rate]) -> dict[str, Rate]:
    sums: dict[str, Rate] = {}
    for name, (count, total) in chain.from_iterable(part.items() for part in parts):
        join = or_ if isinstance(count, frozenset) else add
        earlier = sums.get(name, (type(count)(), type(total)()))
        sums[name] = join(earlier[0], count), join(earlier[1], total)
    return sums


def share_of(rate: Rate) -> float:
    count, total = (len(part) if isinstance(part, frozenset) else part for part in rate)
    return count / max(total, 1)


@dataclass(frozen=True, eq=False)
class Engine:
    codec: TextCodec
    system: System
    annotators: Sequence[Annotator] = ()
    glossary: Glossary | None = None
    rescorer: "Rescorer | None" = None

    @property
    def feature_names(self) -> tuple[str, ...]:
        return self.rescorer.names if self.rescorer else self.system.features.names

    def source(self, segments: Segments) -> Source:
        source = Source(segments.words, segments.copies)
        for annotate in self.annotators:
            source = annotate(segments.tokens, source)
        return source

    def translate(
        self,
        lines: Sequence[str],
        k: int | None = None,
        segmentation: bool = False,
        details: int | None = None,
    ) -> Translations:
        """`details` asks for each line's, with confidences from so many translations."""
        if details:
            from hcmt.inspection.derivations import derive, weights_of
            from hcmt.inspection.details import describe, describe_blank

        segments = self.codec.segment(lines, glossary=self.glossary)
        if not len(segments):
            empty = Candidate("", 0.0, dict.fromkeys(self.feature_names, 0.0))
            blanks = [""] * len(lines)
            lists = [[empty] for _ in lines] if k else None
            described = [
                describe_blank(line, weights_of(self.system, self.rescorer)) for line in lines if details
            ]
            spans = blanks if segmentation else None
            return Translations(blanks, [0.0] * len(lines), lists, spans, details=described)
        source = self.source(segments)
        count_rates = getattr(self.system, "rates", None)
        if details:
            derived = derive(self.system, source, max(k or 1, details), self.rescorer)
            hypotheses = derived.hypotheses
            described = describe(lines, self.codec, segments, source, self.system, derived)
        elif self.rescorer:
            hypotheses, described = self.rescorer.decode(self.system, source, k or 1), []
        else:
            hypotheses = self.system.decode(source, k or 1, segmentation or bool(count_rates), bool(k))
            described = []
        rates = count_rates(source, hypotheses) if count_rates else {}
        if coverage := getattr(self.system, "coverage", None):
            rates |= coverage(segments.tokens, source)
        best = hypotheses.best()
        line_ids = np.repeat(np.arange(len(lines)), np.diff(segments.line_offsets))
        return Translations(
            lines=self.codec.render(segments, best.words),
            scores=np.bincount(line_ids, best.scores, len(lines)).tolist(),
            candidates=line_candidates(self.codec, segments, hypotheses, self.feature_names, k)
            if k
            else None,
            segmentations=self._segmentations(segments, source, hypotheses) if segmentation else None,
            rates=rates,
            details=described,
        )

    def warm_up(self, k: int | None = None, segmentation: bool = False, details: int | None = None) -> None:
        """Load the tokenisers and kernels now, so that the first batch is as quick as the others."""
        self.translate(
            [" ".join(self.codec.source_vocabulary.words[-WARM_UP_WORDS:])], k, segmentation, details
        )

    def _segmentations(self, segments: Segments, source: Source, hypotheses: Hypotheses) -> list[str]:
        find_spans = getattr(self.system, "segmentation", None)
        if find_spans is None:
            raise HcmtError("this model does not segment its source: leave out segmentation=")
        words = np.array(list(map(escape, segments.written())), object)
        bounds = segments.words.offsets[segments.line_offsets].tolist()
        if bracket := getattr(self.system, "bracket", None):
            columns = bracket(words, source, hypotheses)
            return [
                "\t".join(_spaced(c[start:stop]) for c in columns).strip() for start, stop in pairwise(bounds)
            ]
        opens = find_spans(source, hypotheses) & np.roll(words != "", 1)  # no bar inside a compound
        marked = (np.where(opens, "| ", "").astype(object) + words).tolist()
        return [_spaced(marked[start:stop]).removeprefix("| ") for start, stop in pairwise(bounds)]


def _spaced(words: Sequence[str]) -> str:
    """The early parts of a compound are not written, and leave no double space."""
    return " ".join(filter(None, " ".join(words).split(" ")))
