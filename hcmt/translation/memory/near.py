"""Near matches: a line is translated from the stored sentences that are much like it, if there are any.

Each close match is patched to fit the line. Of those versions and the system's own, the one that is most like
the others wins, with the closest matches weighing most. So a lone close match is followed, while several that
disagree, as free translations do, leave the system's own.

In some corpora, such as captions, like sentences are translated less alike than the system's output is like
a reference. Following their matches would do harm, so `agreement` measures this in training.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from threading import Lock
from typing import TYPE_CHECKING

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
                close[row] = [each for each in voters if each.likeness >= VOTING]
        return close

    def follow(self, own: Sequence[Details], voters: Sequence[list[Match]], fits: Fits) -> list[Details]:
        """The translations of lines with close matches. `own` are the system's."""
        from hcmt.translation.memory.patching import Patcher

        patcher, chosen = Patcher(self._codec), []
        examples = self._aligned([match for row in voters for match in row])
        for details, row in zip(own, voters, strict=True):
            versions = {}
            for match, example in zip(row, examples, strict=False):
                if not example.links and not is_same(details.source, match):
                    continue
                patched = patcher.patch(details, example)
                if (
                    patched
                    and self._keeps_negations(patched, details, match)
                    and fits(patched, details, match)
                ):
                    versions[match] = patched
            chosen.append(_consensus(details, versions))
        return chosen

    def _aligned(self, matches: list[Match]) -> Iterator["AlignedMatch"]:
        from hcmt.translation.memory.patching import AlignedMatch

        codec = self._codec
        sources = [CODE.sub(" ", match.source) for match in matches]
        targets = [CODE.sub(" ", match.target) for match in matches]
        segments = codec.segment(sources, split=False).whole
        links = [list[list[int]]() for _ in matches]
        if self._aligner:
            links = align_lines(self._aligner, codec, sources, targets, 1, quiet=True).tolist()
        if self._usage:
            links = list(map(self._usage.with_usual_links, segments.words, self._target_ids(targets), links))
        return map(AlignedMatch, matches, segments.tokens, (codec.target_pieces([t]) for t in targets), links)

    def _keeps_negations(self, patched: Details, own: Details, match: Match) -> bool:
        """It has as many as the system's own translation; or as the match's, if the sources agree in that."""
        if self._usage is None:
            return True
        negation, sources = self._usage.negation, self._codec.segment([own.source, match.source], split=False)
        targets = self._target_ids([patched.translation, own.translation, match.target])
        new, ours, theirs = negation_counts(negation.target_kinds, targets)
        return new == ours or (
            new == theirs and len(set(negation_counts(negation.source_kinds, sources.words))) == 1
        )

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


def _consensus(own: Details, versions: dict[Match, Details]) -> Details:
    from rapidfuzz.distance.Indel import normalized_similarity

    for match, version in versions.items():
        if is_same(own.source, match):
            return replace(
                version, stored=True, confidence=[1.0] * len(version.confidence), line_confidence=1.0
            )
    weighed = [
        *((each, (match.likeness / CLOSE) ** SHARPNESS) for match, each in versions.items()),
        (own, 1.0),
    ]

    def support(version: Details) -> float:
        text = plain(version.translation)
        return sum(
            weight * normalized_similarity(text, plain(other.translation)) for other, weight in weighed
        )

    return max((version for version, _ in weighed), key=support)
