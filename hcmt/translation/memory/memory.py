"""An engine with its memory: a sentence that has a stored translation gets it, and the rest is searched."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

import numpy as np

from hcmt.components.alignment.aligner import Aligner
from hcmt.core.model_folder.folder import ADDED
from hcmt.text.detection import Profile
from hcmt.text.formats.escapes import escape
from hcmt.text.formats.languages import is_chinese, is_unspaced
from hcmt.text.structure import codes
from hcmt.text.vocabulary import RESERVED
from hcmt.translation.aligning import TokenPairs
from hcmt.translation.engine import Engine
from hcmt.translation.inspection.details import Details
from hcmt.translation.memory.corrected import (
    FROM_CORPUS,
    CorrectedSentences,
    Recollection,
    by_sentence,
    has_same_codes,
)
from hcmt.translation.memory.corrections import Corrections, CurrentPairs, sentence_key
from hcmt.translation.memory.joining import Division
from hcmt.translation.memory.learner import Learner
from hcmt.translation.memory.near import NearMatches, with_nearest
from hcmt.translation.memory.patching import Patch
from hcmt.translation.memory.sentences import Span, core_span, sentence_spans
from hcmt.translation.memory.stored import StoredSentences
from hcmt.translation.results import PLAIN, Translations, Wanted

STORED = "stored"  # the kind of a stored translation's one step
LONGEST_RUN = 5  # of a line's eager sentences, that one correction may cover
LEAST_WORDS = 3  # of a corpus's sentence that serves inside a line; a shorter one depends on its neighbours


@dataclass(frozen=True, eq=False)
class Recalled:
    """What a translation uses from its start to its end, though corrections are removed meanwhile."""

    engine: Engine  # offers the corrections' phrases to the search, if there are any
    current: CurrentPairs
    learner: Learner | None = None


class Memory:
    """Any threads may translate at once, while one at a time calls `recall`."""

    def __init__(
        self,
        engine: Engine,
        aligner: Aligner | None,
        sentences: StoredSentences | None,
        near: NearMatches | None,
        cache: Path,
    ) -> None:
        """With no `near`, nothing stored is used. `cache` is a file for what is learnt from corrections."""
        self._cache = cache
        self.engine, self.aligner, self.sentences = engine, aligner, sentences
        self._near, self._corrected = near, CorrectedSentences(engine.codec, aligner)
        self.recalled = Recalled(engine, CurrentPairs([], {}))

    @cached_property
    def profiles(self) -> tuple[Profile, Profile]:
        """Of the source and the target language. An imported system has no text to know them by."""
        sides = self.engine.codec.source_vocabulary, self.engine.codec.target_vocabulary
        source, target = (side.words[len(RESERVED) :] if self.engine.usage else [] for side in sides)
        return Profile(source), Profile(target)

    def recall(self, corrections: Corrections) -> None:
        """The next translation learns what has changed."""
        current = CurrentPairs(corrections.pairs, corrections.latest)
        if not current.pairs:
            self.recalled = Recalled(self.engine, CurrentPairs([], {}))
        elif self.recalled.learner:
            self.recalled.learner.current = current
            self.recalled = replace(self.recalled, current=current)
        else:
            shares = self.engine.usage.target_shares if self.engine.usage else np.zeros(1)
            learner = Learner(self.engine.codec, self.aligner, shares, current, self._cache)
            codec = self.engine.codec.with_new_words(learner.new_words)
            engine = replace(self.engine, codec=codec, annotators=[*self.engine.annotators, learner])
            self.recalled = Recalled(engine, current, learner)

    def warm_up(self, wanted: Wanted = PLAIN) -> None:
        self.recalled.engine.warm_up(wanted)
        if self._near:
            self._near.warm_up()

    def translate(self, lines: Sequence[str], wanted: Wanted = PLAIN) -> Translations:
        """A stored text is decoded as a blank one, and then given its translation."""
        recalled = self.recalled
        division = self.divide(lines, recalled.current)
        texts, given = division.texts, division.given
        searched = ["" if row in given else text for row, text in enumerate(texts)]
        result = self._search(recalled, searched, wanted)
        for row, (translation, _) in given.items():
            result.rewrite(row, translation, 1)
            result.stored[row] = True
            if result.details:
                result.details[row] = self._describe(result.details[row], texts[row], translation)
            if result.segmentations:
                result.segmentations[row] = " ".join(map(escape, texts[row].split()))
        return division.join(result, wanted.candidates)

    def is_outdone(self, source: str) -> bool:
        """Whether a later correction has changed this corrected line, or a sentence of it."""
        current = self.recalled.current
        own = current.latest.get(sentence_key(source), FROM_CORPUS)
        return any(number > own for _, number in self.divide([source], current).given.values())

    def divide(self, lines: Sequence[str], current: CurrentPairs) -> Division:
        """Find the stored translations. A line is cut into its sentences if that gives it newer ones."""
        if not self._near or not (self.sentences or current.pairs):
            return Division(lines, list(lines), list(range(len(lines) + 1)), {}, {})
        whole = self._look_up(lines, current)
        spans = sentence_spans(self.engine.codec, lines, eager=bool(current.pairs))
        runs = [
            (row, run)
            for row, own in spans.items()
            for run in _runs(own, LONGEST_RUN if current.pairs else 1)
        ]
        inner: dict[int, dict[Span, Recollection]] = {}
        for place, found in self._look_up([lines[row][slice(*run)] for row, run in runs], current).items():
            row, run = runs[place]
            if found.number != FROM_CORPUS or _stands_alone(lines[row][slice(*run)]):
                inner.setdefault(row, {})[run] = found
        division = Division(lines, [], [0], {}, {})
        for row, line in enumerate(lines):
            parts = self._parts(line, spans[row], inner[row], whole.get(row)) if row in inner else None
            if parts:
                division.gaps[row] = self._gaps(line, list(parts))
            for span, stored in (parts or {(0, len(line)): whole.get(row)}).items():
                if stored:
                    division.given[len(division.texts)] = stored
                division.texts.append(line[slice(*span)])
            division.offsets.append(len(division.texts))
        return division

    def _search(self, recalled: Recalled, lines: list[str], wanted: Wanted) -> Translations:
        if self._near is None:
            return recalled.engine.translate(lines, wanted)
        matches = self._near.find(lines, recalled.current, only_close=not wanted.details)
        close, fits = self._near.close_matches(lines, matches), partial(self._fits, recalled)
        follow = partial(self._near.follow, close, fits, wanted.candidates)
        result = recalled.engine.translate(lines, wanted, follow if close else None)
        result.details[:] = map(with_nearest, result.details, matches)
        return result

    def _fits(self, recalled: Recalled, patch: Patch) -> bool:
        """A patched translation must undo neither the glossary nor what the corrections taught."""
        if recalled.learner and patch.match.file != ADDED:
            gone = [word for word in patch.own.target_words if word not in patch.target_words]
            if recalled.learner.favours_any(gone):
                return False
        return self._has_its_terms(patch.own.source, patch.text)

    def _parts(
        self, line: str, spans: list[Span], inner: dict[Span, Recollection], whole: Recollection | None
    ) -> dict[Span, Recollection | None] | None:
        """Its sentences and runs of them, the newest corrections served first; or None to keep it whole."""
        if whole:
            inner = {run: found for run, found in inner.items() if found.number > whole.number}
            if not inner:
                return None
            divided = by_sentence(self.engine.codec, [(line, whole.text)]).get(0, {})
            if not divided and whole.number != FROM_CORPUS:
                return None  # its other sentences would lose their correction
            inner = {span: whole._replace(text=text) for span, text in divided.items()} | inner
        starts, free = [start for start, _ in spans], dict(enumerate(spans))
        parts: dict[Span, Recollection | None] = {}
        for run in sorted(inner, key=lambda run: (-inner[run].number, run[1] - run[0])):
            members = range(bisect_left(starts, run[0]), bisect_left(starts, run[1]))
            if all(map(free.__contains__, members)):
                parts[run] = inner[run]
                for member in members:
                    del free[member]
        return dict(sorted((parts | dict.fromkeys(_rejoined(line, free.values()))).items()))

    def _gaps(self, line: str, spans: list[Span]) -> list[str]:
        """Between sentences, the target language may want a space that the source does not, or none."""
        edges, settings = [0, *chain.from_iterable(spans), len(line)], self.engine.codec.settings
        gaps = [line[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True)]
        if not settings.tokenized and (is_chinese(settings.target) or is_unspaced(settings.target)):
            gaps[1:-1] = [gap.replace(" ", "") for gap in gaps[1:-1]]
        else:
            gaps[1:-1] = [gap if any(map(str.isspace, gap)) else f"{gap} " for gap in gaps[1:-1]]
        return gaps

    def _look_up(self, lines: Sequence[str], current: CurrentPairs) -> dict[int, Recollection]:
        """By line. What stands round a line's text stands round its translation."""
        cores, frames = list(lines), {}
        for row in (row for row, line in enumerate(lines) if codes.END in line):
            start, stop = core_span(lines[row])
            cores[row], frames[row] = lines[row][start:stop], (lines[row][:start], lines[row][stop:])
        stored = self.sentences.find(list(map(sentence_key, cores))) if self.sentences else {}
        found = {
            row: Recollection(text, FROM_CORPUS)
            for row, text in stored.items()
            if has_same_codes(cores[row], text) and self._has_its_terms(cores[row], text)
        }
        if current.pairs:
            found |= self._corrected.find(cores, current)
        for row, (text, number) in found.items():
            framed = text.strip().join(frames[row]) if row in frames else self._framed(lines[row], text)
            found[row] = Recollection(framed, number)
        return found

    def _framed(self, line: str, translation: str) -> str:
        """Raw text keeps the line's outer white space."""
        if self.engine.codec.settings.tokenized:
            return translation
        return line[: len(line) - len(line.lstrip())] + translation.strip() + line[len(line.rstrip()) :]

    def _has_its_terms(self, line: str, translation: str) -> bool:
        if not self.engine.glossary:
            return True
        terms = self.engine.codec.segment([line], glossary=self.engine.glossary).terms.values()
        return all(term.casefold() in translation.casefold() for term in terms)

    def _describe(self, blank: Details, line: str, translation: str) -> Details:
        pair = TokenPairs(self.engine.codec, *([codes.CODE.sub(" ", text)] for text in (line, translation)))
        source, target = pair.source.whole.tokens[0], pair.pieces.values.tolist()
        step = {"kind": STORED, "depth": 0, "source": [0, len(source)], "target": [0, len(target)]}
        return replace(
            blank, source=line, translation=translation, stored=True, source_words=source,
            target_words=target, confidence=[1.0] * len(target),
            links=pair.links(self.aligner).values.tolist(), derivation=[step],
        )  # fmt: skip


def _runs(spans: list[Span], longest: int) -> list[Span]:
    return [(first[0], last[1]) for at, first in enumerate(spans) for last in spans[at : at + longest]]


def _rejoined(line: str, spans: Iterable[Span]) -> list[Span]:
    """Neighbours with no markup between them are searched together, so the search decides where they end."""
    joined: list[Span] = []
    for start, stop in spans:
        if joined and not line[joined[-1][1] : start].strip():
            start = joined.pop()[0]
        joined.append((start, stop))
    return joined


def _stands_alone(sentence: str) -> bool:
    return len(sentence.split()) >= LEAST_WORDS
