"""All that is known of each line's translation, in the form that `details=` writes as JSON.

Positions count the words of the whole line from 0, though the decoder saw it in segments, a
glossary's term as one word, and a compound as several.
"""

import json
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.search.source import Source
from hcmt.search.system import Derived, Step, System
from hcmt.translation.inspection.confidence import score_unit, word_confidences
from hcmt.translation.inspection.decoded import DecodedBatch

DIGITS = 7
GUESS = 0.5  # of its confidence is left to a word that translates a guess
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
    guessed: list[int] = field(default_factory=list)  # source words that were translated by a guess
    line_confidence: float = 1.0  # from 0 to 1: the chrF to expect, over 100
    nearest: dict[str, Any] | None = None  # the likest stored pair: source, target, likeness, file

    def json(self) -> str:
        return json.dumps(vars(self), ensure_ascii=False).translate(_LINE_BREAKS)

    def pharaoh(self) -> str:
        return " ".join(f"{source}-{target}" for source, target in self.links)


def describe(batch: DecodedBatch, system: System, weights: dict[str, float]) -> list[Details]:
    """All but their `line_confidence`."""
    best, rounded = batch.found.hypotheses.best(), _named(weights, weights.values())
    lists = {
        "source_words": batch.source_words.words.tolist(),
        "target_words": batch.target_words.words.tolist(),
        "confidence": _confidences(batch, weights).tolist(),
        "links": batch.links.tolist(),
    } | {name: batch.flagged(getattr(batch, name)) for name in ("unknown", "dropped", "guessed")}
    chunks, described = _chunks(batch.source, system, batch.found), []
    for row, (first, stop) in enumerate(pairwise(batch.line_offsets.tolist())):
        score = _rounded(batch.scores[row])
        features = _named(weights, best.features[first:stop].sum(0).tolist())
        own: dict[str, Any] = {name: rows[row] for name, rows in lists.items()}
        described.append(Details(batch.lines[row], batch.translations[row], score, features, rounded, **own))
        for segment in range(first, stop):
            _add_spans(batch, row, segment, chunks[segment], described[-1])
    return described


def _confidences(batch: DecodedBatch, weights: dict[str, float]) -> Ragged:
    """(line, target word): the search's agreement on it, less for each dropped word and for a guess."""
    unit = score_unit(tuple(weights), np.array(list(weights.values())))
    agreement, draft = word_confidences(batch.found.hypotheses, batch.found.links, unit), batch.written.draft
    tokens = batch.segments.whole.words
    kept = 1 - np.bincount(tokens.row_ids(), batch.dropped, len(tokens)) / np.maximum(tokens.lengths, 1)
    values, copies = agreement.values * kept[agreement.row_ids()], draft.copied >= 0
    joins = np.array(draft.joins, np.int64)
    values[joins + 1] = np.minimum(values[joins], values[joins + 1])
    values[draft.places[copies]] = np.where(batch.unknown[draft.copied[copies]], 0, 1)
    values[draft.places[draft.links[batch.guessed[draft.links[:, 0]], 1]]] *= GUESS
    target = batch.target_words
    return target.words.with_values(np.repeat(values.round(3), np.diff(target.starts)))


def describe_blank(line: str, translation: str, weights: dict[str, float]) -> Details:
    return Details(line, translation, 0.0, dict.fromkeys(weights, 0.0), _named(weights, weights.values()))


def _add_spans(
    batch: DecodedBatch, line: int, segment: int, chunks: list[tuple[str, int, int]], details: Details
) -> None:
    """Add one segment's chunks and steps to its line's."""
    source, target = batch.source_words, batch.target_words
    tokens = batch.segments.whole_places[slice(*batch.source.words.offsets[segment : segment + 2])]
    stops = [0, *(source.starts[tokens + 1] - source.words.offsets[line]).tolist()]  # by a span's end
    starts = [*(source.starts[tokens] - source.words.offsets[line]).tolist(), stops[-1]]
    first, stop = batch.best.target.offsets[segment : segment + 2]
    targets = (target.starts[first : stop + 1] - target.words.offsets[line]).tolist()
    details.chunks.extend(  # a compound is in the chunk of its last part
        {"type": name, "source": [starts[start], starts[stop]]}
        for name, start, stop in chunks
        if starts[start] < starts[stop]
    )
    origins, terms = tokens.tolist(), batch.segments.input.terms
    for kind, depth, own, other in _with_whole_terms(batch.found.steps[segment], origins, terms):
        spans = {"source": [starts[own[0]], stops[own[1]]], "target": [targets[at] for at in other]}
        name = batch.copied.get(origins[own[0]], "guess") if kind == "copy" else kind
        details.derivation.append({"kind": name, "depth": depth, **spans})


def _with_whole_terms(found: list[Step], origins: list[int], terms: Container[int]) -> list[Step]:
    """A term is one word to the user, so the steps that share one are one step."""
    inside = {at for at in range(1, len(origins)) if origins[at - 1] == origins[at] and origins[at] in terms}
    steps: list[Step] = []
    left_out: list[int] = []  # the depths of this step's ancestors that are
    piece = 0
    for step in found:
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
