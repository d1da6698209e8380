"""All that is known of each line's translation, in the form that `details=` writes as JSON.

Positions count the words of the whole line from 0, though the decoder saw it in segments, a
glossary's term as one word, and a compound as several.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np

from hcmt.search.source import Source
from hcmt.search.system import Derived, Step, System
from hcmt.text.codec import TextCodec
from hcmt.text.segments import Segments
from hcmt.text.structure.layout import LiftedLines
from hcmt.text.tokenising.characters import is_mark
from hcmt.text.tokenising.protected import is_number, is_verbatim
from hcmt.text.vocabulary import UNKNOWN
from hcmt.text.written import Written
from hcmt.translation.inspection.confidence import mean_confidence, score_unit, word_confidences
from hcmt.translation.inspection.omissions import Usage

DIGITS = 7
_LINE_BREAKS = {ord(mark): f"\\u{ord(mark):04x}" for mark in "\x85\u2028\u2029"}  # to some readers


@dataclass(frozen=True)
class Details:
    source: str
    translation: str
    score: float
    features: dict[str, float]
    weights: dict[str, float]
    source_words: list[str] = field(default_factory=list)
    target_words: list[str] = field(default_factory=list)
    confidence: list[float] = field(default_factory=list)  # (target word,) from 0 to 1
    links: list[list[int]] = field(default_factory=list)  # [source word, target word], sorted
    unknown: list[int] = field(default_factory=list)  # source words that were copied for want of a rule
    chunks: list[dict[str, Any]] = field(default_factory=list)  # type, source
    derivation: list[dict[str, Any]] = field(default_factory=list)  # kind, depth, source, target
    stored: bool = False  # the translation is the training corpus's or a correction, and was not searched
    dropped: list[int] = field(default_factory=list)  # source words with content that nothing translates
    guessed: list[int] = field(default_factory=list)  # source words that are new, and were guessed at
    line_confidence: float = 1.0  # from 0 to 1: the chrF to expect, over 100

    def json(self) -> str:
        return json.dumps(vars(self), ensure_ascii=False).translate(_LINE_BREAKS)

    def pharaoh(self) -> str:
        return " ".join(f"{source}-{target}" for source, target in self.links)


@dataclass(frozen=True, eq=False)
class _SegmentDetails:
    """One segment's best translation, with positions as the decoder counts them."""

    tokens: list[str]  # the input's own
    origins: list[int]  # (position,) the token that each of the decoder's words is from
    outputs: list[str]
    copied: dict[int, str]  # for each copied token, why: "verbatim", "unknown", or the kind of a term
    output_ids: list[int]
    confidence: list[float]
    links: list[list[int]]
    chunks: list[tuple[str, int, int]]
    steps: list[Step]
    terms: set[int]  # the tokens that are terms
    dropped: set[int]  # tokens


@dataclass(frozen=True, eq=False)
class DecodedBatch:
    """Lines after their search. Every kind of result is read from this."""

    lines: Sequence[str]
    layout: LiftedLines
    segments: Segments
    source: Source
    found: Derived  # it has no links if nothing needs them
    codec: TextCodec

    @cached_property
    def line_offsets(self) -> np.ndarray:
        """(line + 1,) each line's range of segments."""
        return self.segments.line_offsets[self.layout.line_offsets]

    @cached_property
    def written(self) -> Written:
        return self._write(self.found.hypotheses.offsets[:-1])

    @cached_property
    def translations(self) -> list[str]:
        return self.layout.restore(self.written)

    @cached_property
    def scores(self) -> np.ndarray:
        lines = np.repeat(np.arange(len(self.lines)), np.diff(self.line_offsets))
        return np.bincount(lines, self.found.hypotheses.best().scores, len(self.lines))

    @cached_property
    def doubtful(self) -> np.ndarray:
        """(line,) bool: it has a word that the model does not know."""
        segments = self.segments
        places = np.flatnonzero(segments.words.values == UNKNOWN)
        rows = np.searchsorted(segments.words.offsets, places, "right") - 1
        words = zip(rows.tolist(), (places - segments.words.offsets[rows]).tolist(), strict=True)
        rows = rows[[_why_copied(self.codec, segments, *word) == "unknown" for word in words]]
        return np.diff(np.searchsorted(rows, self.line_offsets)) > 0

    def render(self, rows: np.ndarray) -> list[str]:
        """The lines that these hypotheses make, of which there is one for each segment."""
        return self.layout.restore(self._write(rows))

    def _write(self, rows: np.ndarray) -> Written:
        links = self.found.links.take(rows) if len(self.found.links) else None
        return self.codec.write(self.segments, self.found.hypotheses.words.take(rows), links)


def describe(
    batch: DecodedBatch, system: System, weights: dict[str, float], usage: Usage | None
) -> list[Details]:
    best, rounded = batch.found.hypotheses.best(), _named(weights, weights.values())
    segments, described = list(_segments(batch, system, weights, usage)), []
    for row, (first, stop) in enumerate(pairwise(batch.line_offsets.tolist())):
        score, features = _rounded(batch.scores[row]), _named(weights, best.features[first:stop].sum(0))
        described.append(Details(batch.lines[row], batch.translations[row], score, features, rounded))
        for segment in segments[first:stop]:
            _append(segment, described[-1])
    return [replace(line, line_confidence=mean_confidence(line.confidence)) for line in described]


def _segments(
    batch: DecodedBatch, system: System, weights: dict[str, float], usage: Usage | None
) -> Iterator[_SegmentDetails]:
    derived, segments, draft, codec = batch.found, batch.segments, batch.written.draft, batch.codec
    words = derived.hypotheses.best().words
    outputs = batch.written.output_tokens(words).tolist()
    unit = score_unit(tuple(weights), np.array(list(weights.values())))
    confidences = word_confidences(derived.hypotheses, derived.links, unit).tolist()
    best_links = derived.links.take(derived.hypotheses.offsets[:-1])
    links, omitted = best_links.tolist(), np.zeros(len(segments.copies), bool)
    if usage:
        omitted = usage.omitted(segments.words, words, best_links)
    dropped = segments.words.with_values(omitted)
    chunks, ids = _chunks(batch.source, system, derived), words.tolist()
    is_term = np.zeros(len(words.values), bool)
    is_term[draft.places[list(draft.terms)]] = True
    pieces = np.repeat(np.arange(len(segments.line_offsets) - 1), np.diff(segments.line_offsets)).tolist()
    for row, (piece, terms) in enumerate(zip(pieces, words.with_values(is_term), strict=True)):
        tokens, output = (
            [batch.layout.spelt(word, piece) for word in side[row]]
            for side in (segments.whole.tokens, outputs)
        )
        copied = {-1 - word: _why_copied(codec, segments, row, -1 - word) for word in ids[row] if word < 0}
        lost = {place for place in segments.origins[row][dropped[row]].tolist() if not is_mark(tokens[place])}
        first = int(segments.whole.words.offsets[row])
        term_places = {place for place in range(len(tokens)) if first + place in segments.input.terms}
        lost -= term_places
        kept_share = 1 - len(lost) / max(len(tokens), 1)
        confidence = np.where(terms, 1.0, np.multiply(confidences[row], kept_share)).tolist()
        yield _SegmentDetails(
            tokens, segments.origins[row].tolist(), output, copied, ids[row],
            confidence, links[row], chunks[row], derived.steps[row], term_places, lost,
        )  # fmt: skip


def describe_blank(line: str, translation: str, weights: dict[str, float]) -> Details:
    return Details(line, translation, 0.0, dict.fromkeys(weights, 0.0), _named(weights, weights.values()))


def _append(segment: _SegmentDetails, details: Details) -> None:
    bounds = _add_words(segment.tokens, details.source_words)
    starts = [*(bounds[origin] for origin in segment.origins), bounds[-1]]
    stops = [bounds[0], *(bounds[origin + 1] for origin in segment.origins)]  # by a span's end
    targets = _add_words(segment.outputs, details.target_words)
    for word, confidence, (start, stop) in zip(
        segment.output_ids, segment.confidence, pairwise(targets), strict=True
    ):
        why = segment.copied.get(-1 - word)
        details.confidence.extend(
            [0.0 if why == "unknown" else 1.0 if why else round(confidence, 3)] * (stop - start)
        )
    links = {
        link
        for source, target in segment.links
        for link in product(range(starts[source], stops[source + 1]), range(*targets[target : target + 2]))
    }
    details.links.extend(map(list, sorted(links)))
    details.unknown.extend(
        sorted({starts[place] for place, why in segment.copied.items() if why == "unknown"})
    )
    details.dropped.extend(bounds[place] for place in sorted(segment.dropped))
    details.chunks.extend(  # a compound is in the chunk of its last part
        {"type": name, "source": [starts[start], starts[stop]]}
        for name, start, stop in segment.chunks
        if starts[start] < starts[stop]
    )
    for kind, depth, source, target in _with_whole_terms(segment):
        spans = {"source": [starts[source[0]], stops[source[1]]], "target": [targets[at] for at in target]}
        name = segment.copied.get(source[0], kind) if kind == "copy" else kind
        details.derivation.append({"kind": name, "depth": depth, **spans})


def _with_whole_terms(segment: _SegmentDetails) -> list[Step]:
    """A term is one word to the user, so the steps that share one are one step."""
    origins = segment.origins
    inside = {
        at for at in range(1, len(origins)) if origins[at - 1] == origins[at] and origins[at] in segment.terms
    }
    steps: list[Step] = []
    left_out: list[int] = []  # the depths of this step's ancestors that are
    piece = 0
    for step in segment.steps:
        left_out = [depth for depth in left_out if depth < step.depth]
        if step.depth == 0 and step.source[0] in inside:
            kind, _, source, target = steps[piece]
            both = min(target[0], step.target[0]), max(target[1], step.target[1])
            steps[piece] = Step(kind, 0, (source[0], step.source[1]), both)
        elif step.depth and inside.intersection(step.source):
            left_out.append(step.depth)
        else:
            piece = piece if step.depth else len(steps)
            steps.append(step._replace(depth=step.depth - len(left_out)))
    return steps


def _add_words(tokens: list[str], words: list[str]) -> list[int]:
    """Add the tokens' words to the line's. Returns where each token starts there, and where the last ends."""
    parts = [token.split(" ") if token else [] for token in tokens]
    starts = list(accumulate(map(len, parts), initial=len(words)))
    words.extend(word for part in parts for word in part)
    return starts


def _why_copied(codec: TextCodec, segments: Segments, row: int, position: int) -> str:
    if term := segments.input.terms.get(int(segments.whole_places[segments.words.offsets[row] + position])):
        return term.kind
    token = segments.tokens[row][position]
    is_protected = not codec.settings.tokenized and (is_verbatim(token) or is_number(token))
    return "verbatim" if is_protected else "unknown"


def _chunks(source: Source, system: System, derived: Derived) -> list[list[tuple[str, int, int]]]:
    """Those that the search chose, which have no type; or else the chunker's."""
    if (chosen := system.chosen_chunks(source, derived.hypotheses)) is not None:
        opens, types = chosen, np.full(len(source.copies), "")
    elif source.chunks is not None:
        opens, types = source.chunks.starts, np.array(source.chunks.type_names)[source.chunks.types.values]
    else:
        return [[] for _ in range(len(source))]
    rows = []
    for first, stop in pairwise(source.words.offsets.tolist()):
        bounds = [*np.flatnonzero(opens[first:stop]).tolist(), stop - first]
        rows.append([(str(types[first + start]), start, end) for start, end in pairwise(bounds)])
    return rows


def _named(names: Iterable[str], values: Iterable[float]) -> dict[str, float]:
    return dict(zip(names, map(_rounded, values), strict=True))


def _rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}") + 0.0  # adding zero turns -0 into 0
