"""Near matches: a line is translated from the stored sentences that are much like it, if there are any.

Each close match is patched to fit the line. Of those versions and the system's own, the one that is most like
the others wins, with the closest matches weighing most. So a lone close match is followed, while several that
disagree, as free translations do, leave the system's own.

In some corpora, such as captions, like sentences are translated less alike than the system's output is like
a reference. Following their matches would do harm, so `agreement` measures this in training.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress
from threading import Lock
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hcmt.components.alignment.aligner import Aligner
from hcmt.core.model_folder.folder import ADDED
from hcmt.core.ragged import Ragged
from hcmt.text.structure.codes import CODE
from hcmt.translation.aligning import align_lines
from hcmt.translation.engine import Engine
from hcmt.translation.inspection.details import Details
from hcmt.translation.meaning.negation import negation_counts
from hcmt.translation.memory.corrections import CurrentPairs, Pair
from hcmt.translation.memory.index import ExampleIndex, Match, likest_first, plain

if TYPE_CHECKING:
    from hcmt.translation.memory.patching import AlignedMatch

SHOWN = 0.5  # the least likeness of an example that is worth a translator's look
CLOSE = 0.825  # at this likeness, a match weighs as much as the system's own translation
VOTING, VOTERS = 0.75, 3  # the least likeness of the further matches that have a say, and the most matches
SAME = 0.8  # the least likeness, for all but the shortest, of a line that lacks only a final stop
SHARPNESS = 12  # the power of likeness that gives a match's weight
LONGEST = 2000  # characters of a line that is looked up
SAMPLED, LEAST_COMPARED, MOST_COMPARED = 4000, 30, 300  # pairs, for `agreement`
RECENT = 500  # corrections that are indexed apart, so that a new one does not index all again

Fits = Callable[[Details, Details, Match], bool]  # of a patched translation, the system's own, and the match


class _Patch(NamedTuple):
    row: int
    match: Match
    details: Details


class NearMatches:
    """Any threads may call it at once."""

    def __init__(
        self, engine: Engine, aligner: Aligner | None, corpus: ExampleIndex | None, is_consistent: bool
    ) -> None:
        """Unless the corpus `is_consistent`, its matches are only shown."""
        self._codec, self._usage, self._aligner = engine.codec, engine.usage, aligner
        self._corpus, self._is_consistent, self._lock = corpus, is_consistent, Lock()
        self._indexed: tuple[list[Pair], int] = ([], 0)  # the last `CurrentPairs.pairs`, and its length then
        self._older: set[Pair] = set()
        self._corrections: list[ExampleIndex] = []  # of the older ones, and of the recent

    def find(self, lines: Sequence[str], current: CurrentPairs, only_close: bool) -> list[list[Match]]:
        """Each line's matches, the likest first, and of equals a correction."""
        lines = [line if len(line) <= LONGEST else "" for line in lines]
        least, matches = VOTING if only_close else SHOWN, [list[Match]() for _ in lines]
        for index in self._index_corrections(current):
            for own, found in zip(matches, index.nearest(lines, least), strict=True):
                own += (match for match in found if current.number_of(match[:2]) is not None)
        if self._corpus:
            least = least if self._is_consistent or not only_close else SAME
            for own, found in zip(matches, self._corpus.nearest(lines, least), strict=True):
                own += (match for match in found if not any(match.source == other.source for other in own))
        return list(map(likest_first, matches))

    def close_matches(self, lines: Sequence[str], matches: list[list[Match]]) -> dict[int, list[Match]]:
        """The matches to follow, for each line that has any."""
        close = {}
        for row, own in compress(enumerate(matches), matches):
            voters = [each for each in own if each.file == ADDED or self._is_consistent][:VOTERS]
            if same := [each for each in own if is_same(lines[row], each)]:
                close[row] = same[:1]
            elif voters and voters[0].likeness >= CLOSE:
                voters = [each for each in voters if each.likeness >= VOTING]
                is_decided = _weight(voters[0]) > 1 + sum(map(_weight, voters[1:]))
                close[row] = voters[:1] if is_decided else voters
        return close

    def follow(self, own: Sequence[Details], voters: Sequence[list[Match]], fits: Fits) -> list[Details]:
        """The translations of lines with close matches. `own` are the system's."""
        from hcmt.translation.memory.patching import Patcher

        patcher, rows = Patcher(self._codec), [row for row, matches in enumerate(voters) for _ in matches]
        patches = [
            _Patch(row, example.match, patched)
            for row, example in zip(rows, self._aligned(list(chain(*voters))), strict=True)
            if (example.links or is_same(own[row].source, example.match))
            and (patched := patcher.patch(own[row], example))
            and fits(patched, own[row], example.match)
        ]
        versions: list[dict[Match, Details]] = [{} for _ in own]
        for row, match, patched in compress(patches, self._keep_negations(patches, own)):
            versions[row][match] = patched
        return list(map(_consensus, own, versions))

    def _aligned(self, matches: list[Match]) -> Iterator["AlignedMatch"]:
        from hcmt.translation.memory.patching import AlignedMatch

        codec = self._codec
        sources = [CODE.sub(" ", match.source) for match in matches]
        targets = [CODE.sub(" ", match.target) for match in matches]
        segments, target_ids = codec.segment(sources, split=False).whole, self._target_ids(targets)
        links = [list[list[int]]() for _ in matches]
        if self._aligner:
            links = align_lines(self._aligner, codec, sources, targets, 1, quiet=True).tolist()
        if self._usage:
            links = list(map(self._usage.with_usual_links, segments.words, target_ids, links))
        pieces = target_ids.with_values(np.array(codec.target_pieces(targets), object)).tolist()
        return map(AlignedMatch, matches, segments.tokens, pieces, links)

    def _keep_negations(self, patches: list[_Patch], own: Sequence[Details]) -> np.ndarray:
        """(patch,) bool: it has as many as the system's own; or as its match, if their sources agree."""
        if self._usage is None or not patches:
            return np.ones(len(patches), bool)
        negation, sources, targets = self._usage.negation, list[str](), list[str]()
        for row, match, patched in patches:
            sources += own[row].source, match.source
            targets += patched.translation, own[row].translation, match.target
        words = self._codec.segment(sources, split=False).words
        in_line, in_match = negation_counts(negation.source_kinds, words).reshape(-1, 2).T
        new, ours, theirs = negation_counts(negation.target_kinds, self._target_ids(targets)).reshape(-1, 3).T
        return (new == ours) | ((new == theirs) & (in_line == in_match))

    def _target_ids(self, texts: list[str]) -> Ragged:
        return self._codec.target_vocabulary.encode(self._codec.target_tokens(texts))

    def _index_corrections(self, current: CurrentPairs) -> list[ExampleIndex]:
        """They may still hold some that were removed."""
        with self._lock:
            if self._indexed[0] is not current.pairs or self._indexed[1] != len(current.pairs):
                self._indexed = current.pairs, len(current.pairs)
                pairs = list(map(current.pairs.__getitem__, list(current.latest.values())))
                recent = [pair for pair in pairs if pair not in self._older]
                if len(recent) > RECENT:
                    self._older, self._corrections, recent = set(pairs), [_index(pairs)], []
                older = self._corrections[:1] if self._older else []
                self._corrections = [*older, _index(recent)] if recent else older
            return self._corrections


def agreement(pairs: Sequence[Pair], index: ExampleIndex) -> float:
    """The chrF of a sample's translations against those of their close matches; 100 if there are too few."""
    from sacrebleu.metrics import CHRF

    sample, found = pairs[:: len(pairs) // SAMPLED + 1], []
    for (source, target), matches in zip(
        sample, index.nearest([pair[0] for pair in sample], CLOSE), strict=True
    ):
        found += [(match.target, target) for match in matches if not is_same(source, match)][:1]
    if len(found) < LEAST_COMPARED:
        return 100.0
    theirs, own = zip(*found[:: len(found) // MOST_COMPARED + 1], strict=True)
    return CHRF(lowercase=True).corpus_score(theirs, [own]).score


def is_same(line: str, match: Match) -> bool:
    """But for case, the shapes of apostrophes and quotes, and a final full stop or colon."""
    return _without_stop(plain(line)) == _without_stop(plain(match.source))


def with_nearest(details: Details, matches: list[Match]) -> Details:
    if not matches:
        return details
    return replace(details, nearest=matches[0]._asdict() | {"likeness": round(matches[0].likeness, 3)})


def _without_stop(text: str) -> str:
    return text[:-1].rstrip() if text.endswith(tuple(".:。：।։۔።")) and not text.endswith("..") else text


def _index(corrections: list[Pair]) -> ExampleIndex:
    return ExampleIndex.of(corrections, [ADDED] * len(corrections))


def _weight(match: Match) -> float:
    return (match.likeness / CLOSE) ** SHARPNESS


def _consensus(own: Details, versions: dict[Match, Details]) -> Details:
    from rapidfuzz.distance.Indel import normalized_similarity

    for match, version in versions.items():
        if is_same(own.source, match):
            return replace(
                version, stored=True, confidence=[1.0] * len(version.confidence), line_confidence=1.0
            )
    weighed = [*((version, _weight(match)) for match, version in versions.items()), (own, 1.0)]
    texts = [(plain(version.translation), weight) for version, weight in weighed]

    def support(version: Details) -> float:
        text = plain(version.translation)
        return sum(weight * normalized_similarity(text, other) for other, weight in texts)

    return max((version for version, _ in weighed), key=support)
