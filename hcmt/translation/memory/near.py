"""Near matches: a line is translated from the stored sentences that are much like it, if there are any.

Each close match is patched to fit the line. Of those versions and the system's own, the one that is most like
the others wins, with the closest matches weighing most. So a lone close match is followed, while two that
disagree, as free translations do, leave the system's own.

In some corpora, such as captions, like sentences are translated less alike than the system's output is like
a reference. Following their matches would do harm, so `agreement` measures this in training.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress, repeat
from operator import mul
from threading import Lock

import numpy as np

from hcmt.components.alignment.aligner import Aligner
from hcmt.core.model_folder.folder import ADDED
from hcmt.core.ragged import Ragged
from hcmt.translation.engine import Engine
from hcmt.translation.inspection.decoded import DecodedBatch
from hcmt.translation.inspection.details import Details
from hcmt.translation.memory.corrections import CurrentPairs, Pair
from hcmt.translation.memory.index import ExampleIndex, Match, plain
from hcmt.translation.memory.linking import LinkedExamples, negations_of
from hcmt.translation.memory.patching import LinkedPair, Patch, Patcher
from hcmt.translation.memory.stored import unpacked
from hcmt.translation.results import Translations

SHOWN = 0.5  # the least likeness of an example that is worth a translator's look
CLOSE = 0.825  # at this likeness, a match weighs as much as the system's own translation
VOTING, VOTERS = 0.75, 2  # the least likeness of a match that has a say, and the most matches
SHARPNESS = 12  # the power of likeness that gives a match's weight
LONGEST = 2000  # characters of a line that is looked up
SAMPLED, LEAST_COMPARED, MOST_COMPARED = 4000, 30, 300  # pairs, for `agreement`
RECENT = 500  # corrections that are indexed apart, so that a new one does not index all again


class NearMatches:
    """Any threads may call it at once."""

    def __init__(
        self,
        engine: Engine,
        aligner: Aligner | None,
        corpus: ExampleIndex | None,
        is_consistent: bool,
        linked: LinkedExamples | None,
    ) -> None:
        """Unless the corpus `is_consistent`, its matches are only shown. `linked` has its pairs."""
        self._codec, self._usage, self._aligner = engine.codec, engine.usage, aligner
        self._corpus, self._is_consistent, self._lock = corpus, is_consistent, Lock()
        self._ready, self._patcher = linked, Patcher(engine.codec)
        self._indexed: tuple[list[Pair], int] = ([], 0)  # the last `CurrentPairs.pairs`, and its length then
        self._older: set[Pair] = set()
        self._corrections: list[ExampleIndex] = []  # of the older ones, and of the recent

    def warm_up(self) -> None:
        """Load the kernels of a look-up, and the aligner's if the corpus will need them."""
        if self._corpus:
            sources = self._corpus.sources
            found = self._corpus.nearest(unpacked(sources, np.arange(min(len(sources), 1))), VOTING)
            if self._is_consistent:
                self._linked(list(chain(*found)))

    def find(self, lines: Sequence[str], current: CurrentPairs, only_close: bool) -> list[list[Match]]:
        """Each line's matches, the likest first, and of equals a correction."""
        lines = [line if len(line) <= LONGEST else "" for line in lines]
        least = VOTING if only_close else SHOWN
        matches = self._corpus.nearest(lines, least) if self._corpus else [[] for _ in lines]
        for index in reversed(self._index_corrections(current)):
            for row, found in enumerate(index.nearest(lines, least)):
                if found := [match for match in found if current.number_of(match[:2]) is not None]:
                    sources = {match.source for match in found}
                    found += (match for match in matches[row] if match.source not in sources)
                    matches[row] = sorted(found, key=lambda match: -match.likeness)
        return matches

    def close_matches(self, lines: Sequence[str], matches: list[list[Match]]) -> dict[int, list[Match]]:
        """The matches to follow, for each line that has any."""
        close = {}
        for row, own in compress(enumerate(matches), matches):
            own = [each for each in own if each.likeness >= VOTING]
            voters = [each for each in own if each.file == ADDED or self._is_consistent][:VOTERS]
            key = _bare(lines[row])
            if same := [each for each in own if _bare(each.source) == key]:
                close[row] = same[:1]
            elif voters and voters[0].likeness >= CLOSE:
                is_decided = _weight(voters[0]) > 1 + sum(map(_weight, voters[1:]))
                close[row] = voters[:1] if is_decided else voters
        return close

    def follow(
        self,
        voters: dict[int, list[Match]],
        fits: Callable[[Patch], bool],
        k: int,
        batch: DecodedBatch,
        result: Translations,
    ) -> None:
        """Revise the lines that have close matches. They have k candidates."""
        examples = self._linked(list(chain(*voters.values())))
        doubts = batch.flagged(batch.doubts)
        for row, own in zip(voters, _own(batch, list(voters)), strict=True):
            usable = {
                each: examples[each]
                for each in voters[row]
                if examples[each].links or is_same(own.source, each)
            }
            if best := _consensus(own, list(filter(fits, self._patcher.patches(own, usable)))):
                result.rewrite(row, best.text, k)
                result.stored[row] = is_same(own.source, best.match)
                result.doubtful[row] = bool(best.unsettled(doubts[row]))
                if result.details:
                    result.details[row] = _described(best, result.details[row], result.stored[row])

    def _linked(self, matches: list[Match]) -> dict[Match, LinkedPair]:
        linked: dict[Match, LinkedPair] = {}
        if self._corpus and self._ready:
            ready = [match for match in matches if match.file != ADDED]
            linked.update(self._ready.pairs(self._corpus.stored.rows(match.source for match in ready), ready))
        if rest := [match for match in matches if match not in linked]:
            sides = [match.source for match in rest], [match.target for match in rest]
            examples = LinkedExamples.of(sides, self._codec, self._aligner, self._usage)
            linked.update(examples.pairs(np.arange(len(rest)), rest))
        return linked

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
    return _bare(line) == _bare(match.source)


def with_nearest(details: Details, matches: list[Match]) -> Details:
    if not matches:
        return details
    return replace(details, nearest=matches[0]._asdict() | {"likeness": round(matches[0].likeness, 3)})


def _bare(line: str) -> str:
    text = plain(line)
    return text[:-1].rstrip() if text[-1:] in ".:。：।։۔።" and text[-2:] != ".." else text


def _index(corrections: list[Pair]) -> ExampleIndex:
    return ExampleIndex.of(corrections, [ADDED] * len(corrections))


def _weight(match: Match) -> float:
    return (match.likeness / CLOSE) ** SHARPNESS


def _own(batch: DecodedBatch, rows: list[int]) -> Iterator[LinkedPair]:
    """The system's translations of these lines."""
    source, target = (Ragged(side.values, side.offsets[batch.line_offsets]) for side in batch.best[:2])
    (negations, kinds), written = negations_of(batch.usage, source, target), batch.target_words
    kinds = written.words.with_values(kinds.values.repeat(np.diff(written.starts)))
    texts = ([side[row] for row in rows] for side in (batch.lines, batch.translations))
    parts = batch.source_words.words, written.words, batch.links, kinds
    *lists, target_kinds = (part.take(np.array(rows)).tolist() for part in parts)
    return map(LinkedPair, *texts, *lists, negations[rows].tolist(), target_kinds)


def _consensus(own: LinkedPair, patches: list[Patch]) -> Patch | None:
    """None if the system's own translation wins."""
    if not patches:
        return None
    first = patches[0].match
    if len(patches) == 1 and (first.likeness >= CLOSE or is_same(own.source, first)):
        return patches[0]
    from rapidfuzz.distance.Indel import normalized_similarity

    texts = [*(plain(patch.text) for patch in patches), plain(own.target)]
    weights = [*(_weight(patch.match) for patch in patches), 1.0]
    support = [sum(map(mul, weights, map(normalized_similarity, repeat(text), texts))) for text in texts]
    return [*patches, None][support.index(max(support))]


def _described(patch: Patch, own: Details, is_stored: bool) -> Details:
    details = patch.details(own)
    if not is_stored:
        return details
    return replace(details, stored=True, confidence=[1.0] * len(details.confidence), line_confidence=1.0)
