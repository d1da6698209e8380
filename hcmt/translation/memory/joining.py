"""A batch with some lines cut into sentences, and those sentences' results as the lines' again."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain, pairwise, zip_longest
from typing import Any

from hcmt.translation.inspection.details import Details
from hcmt.translation.kbest import Candidate
from hcmt.translation.memory.corrected import Recollection
from hcmt.translation.results import Translations


@dataclass(frozen=True, eq=False)
class Division:
    lines: Sequence[str]
    texts: list[str]  # a whole line, or each sentence of one that is cut
    offsets: list[int]  # (line + 1,) each line's range of texts
    given: dict[int, Recollection]  # the stored translations, by text
    gaps: dict[int, list[str]]  # by line that is cut: what is written before, between and after its texts

    def join(self, result: Translations, k: int) -> Translations:
        """`result` is of the texts, with up to k candidates for each."""
        if not self.gaps:
            return result
        joins: dict[str, Any] = {
            "lines": lambda row, texts: _filled(self.gaps[row], texts),
            "scores": lambda row, scores: sum(scores),
            "candidates": lambda row, lists: _candidates(self.gaps[row], lists, k),
            "segmentations": lambda row, parts: _segmentation(parts),
            "details": lambda row, parts: _details(self.lines[row], self.gaps[row], parts),
            "stored": lambda row, flags: all(flags),
            "doubtful": lambda row, flags: any(flags),
        }
        columns: dict[str, Any] = {
            name: [
                join(row, items[start:stop]) if row in self.gaps else items[start]
                for row, (start, stop) in enumerate(pairwise(self.offsets))
            ]
            for name, join in joins.items()
            if (items := getattr(result, name))
        }
        return replace(result, **columns)


def _filled(gaps: list[str], texts: Sequence[str]) -> str:
    return "".join(chain.from_iterable(zip(gaps, [*texts, ""], strict=True)))


def _candidates(gaps: list[str], lists: list[list[Candidate]], k: int) -> list[Candidate]:
    """The best of each sentence, and then the best that differ from that in one sentence."""
    best = [candidates[0] for candidates in lists]
    changes = [(place, other) for place, candidates in enumerate(lists) for other in candidates[1:]]
    changes.sort(key=lambda change: best[change[0]].score - change[1].score)
    versions = [best, *([*best[:place], other, *best[place + 1 :]] for place, other in changes[: k - 1])]
    return [Candidate(_filled(gaps, [part.text for part in parts]), *_totals(parts)) for parts in versions]


def _totals(parts: Sequence[Candidate | Details]) -> tuple[float, dict[str, float]]:
    features = {name: sum(part.features[name] for part in parts) for name in parts[0].features}
    return sum(part.score for part in parts), features


def _segmentation(parts: list[str]) -> str:
    columns = zip_longest(*(part.split("\t") for part in parts), fillvalue="")
    return "\t".join(" | ".join(filter(None, column)) for column in columns)


def _details(line: str, gaps: list[str], parts: list[Details]) -> Details:
    """A line is as doubtful as its most doubtful sentence, whose nearest example it has too."""
    lists: dict[str, Any] = {own.name: [] for own in fields(Details) if own.default_factory is list}
    for part in parts:
        starts = {side: len(lists[f"{side}_words"]) for side in ("source", "target")}
        for name in ("source_words", "target_words", "confidence"):
            lists[name] += getattr(part, name)
        for name in ("unknown", "guessed", "dropped"):
            lists[name] += [starts["source"] + place for place in getattr(part, name)]
        for name in ("chunks", "derivation"):
            lists[name] += [_moved(entry, starts) for entry in getattr(part, name)]
        lists["links"] += [[starts["source"] + own, starts["target"] + other] for own, other in part.links]
    score, features = _totals(parts)
    return replace(
        min(parts, key=lambda part: part.line_confidence),
        source=line,
        translation=_filled(gaps, [part.translation for part in parts]),
        score=score,
        features=features,
        stored=all(part.stored for part in parts),
        **lists,
    )


def _moved(entry: dict[str, Any], starts: dict[str, int]) -> dict[str, Any]:
    return entry | {
        side: [start + end for end in entry[side]] for side, start in starts.items() if side in entry
    }
