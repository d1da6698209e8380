"""Sentence alignment, with no dictionary: each pass learns from the beads of the one before.

The dynamic program runs in a band, which is a chain of small rectangles between anchors. An anchor is found
by aligning a few sentences from the middle of the shorter text with windows of the longer one, the nearest
first, until one fits beyond doubt. So a missing chapter costs only the windows that it takes to cross it.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, pairwise, product, starmap

from hcmt.text.pairing.beads import Bead, fitting_beads, likely_beads
from hcmt.text.pairing.evidence import PairEvidence

PASSES = 3
BAND = 64  # sentences: a rectangle with a side so short is aligned whole
PROBE, WINDOW = 32, 64  # sentences
STRETCH = 3000  # sentences: a longer side is aligned in parts, which bounds the memory
NEARBY = 9  # windows
LEAST_ODDS, SURE_SHARE = 10.0, 0.7  # unrelated text has a share of 0.5 at most, and a translation of 0.9

Corner = tuple[int, int]  # a source sentence and a target sentence
Texts = tuple[Sequence[str], Sequence[str]]


def align_sentences(documents: Sequence[Texts], known: Texts = ((), ())) -> list[list[Bead]]:
    """The beads of each document and its translation. No sentence may be empty.

    All of them teach one lexicon, and so do the `known` pairs. That is what aligns a short document.
    """
    if not any(map(all, documents)):
        return [[] for _ in documents]
    sides = list(zip(known, *documents, strict=True))
    evidence = PairEvidence(*(list(chain.from_iterable(side)) for side in sides))
    sources, targets = (list(starmap(range, pairwise(accumulate(map(len, side))))) for side in sides)
    runs = list(zip(sources, targets, strict=True))  # each document's sentences, among all
    given = [Bead(range(row, row + 1), range(row, row + 1)) for row in range(len(known[0]))]
    found: list[list[Bead]] = [[] for _ in documents]
    for _ in range(PASSES):
        evidence.learn(list(chain(given, *found)))
        found = [_align_again(evidence, *own, beads) for own, beads in zip(runs, found, strict=True)]
    return [[_within(bead, *own) for bead in beads] for beads, own in zip(found, runs, strict=True)]


def _within(bead: Bead, source: range, target: range) -> Bead:
    return bead._replace(
        source=range(bead.source.start - source.start, bead.source.stop - source.start),
        target=range(bead.target.start - target.start, bead.target.stop - target.start),
    )


def _align_again(evidence: PairEvidence, source: range, target: range, earlier: list[Bead]) -> list[Bead]:
    """The earlier pass gives the anchors, wherever it was sure."""
    anchors = [_anchor(earlier[start : start + PROBE]) for start in range(0, len(earlier), PROBE)]
    corners = [(source.start, target.start), *filter(None, anchors), (source.stop, target.stop)]
    return [
        bead for (i, j), (k, m) in pairwise(corners) for bead in _align(evidence, range(i, k), range(j, m))
    ]


def _align(evidence: PairEvidence, source: range, target: range, is_lost: bool = False) -> Iterator[Bead]:
    """Once a search of the whole length has failed, the halves look only nearby, so time stays linear."""
    shorter = min(len(source), len(target))
    anchor = _find_anchor(evidence, source, target, is_lost) if shorter > BAND else None
    if not anchor and shorter <= 2 * BAND:  # here every probe may straddle a gap
        yield from _align_whole(evidence, source, target)
        return
    i, j = anchor or (source[len(source) // 2], target[len(target) // 2])
    yield from _align(evidence, range(source.start, i), range(target.start, j), not anchor)
    yield from _align(evidence, range(i, source.stop), range(j, target.stop), not anchor)


def _find_anchor(evidence: PairEvidence, source: range, target: range, is_lost: bool) -> Corner | None:
    way = 1 if len(source) <= len(target) else -1
    shorter, longer = (source, target)[::way]
    tries: list[tuple[int, ...]] = []
    for share in (1 / 2, 1 / 4, 3 / 4):  # one place may have no translation, or a doubtful one
        first, due = int(share * (len(shorter) - PROBE)), int(share * (len(longer) - WINDOW))
        starts = range(due % PROBE, len(longer) - PROBE, PROBE)
        tries += [(abs(start - due), len(tries), first, start) for start in starts]
    for *_, first, start in sorted(tries)[: NEARBY if is_lost else None]:
        runs = shorter[first : first + PROBE], longer[start : start + WINDOW]
        if anchor := _anchor(_align_whole(evidence, *runs[::way])):
            return anchor
    return None


def _anchor(beads: list[Bead]) -> Corner | None:
    """The surest place among the middle beads, if nearly all of a probe's sentences have a sure bead.

    High odds alone would not do: any list of short lines has them beside any other.
    """
    if sum(bead.log_odds for bead in beads) < LEAST_ODDS:
        return None
    first, last = beads[0], beads[-1]
    spanned = last.source.stop - first.source.start + last.target.stop - first.target.start
    paired = sum(bead.probability * (len(bead.source) + len(bead.target)) for bead in beads)
    if paired < SURE_SHARE * max(spanned, 2 * PROBE):
        return None
    middle = beads[len(beads) // 4 : -len(beads) // 4]
    _, bead = max(pairwise(middle), key=lambda two: two[0].probability * two[1].probability)
    return bead.source.start, bead.target.start


def _align_whole(evidence: PairEvidence, source: range, target: range) -> list[Bead]:
    stretches = ([run[i : i + STRETCH] for i in range(0, len(run), STRETCH)] for run in (source, target))
    found = (bead for runs in product(*stretches) for bead in likely_beads(evidence.scores(*runs), *runs))
    return fitting_beads(sorted(found, key=lambda bead: -bead.log_odds))
