"""Messages and verses, joined by their keys."""

import re
from collections.abc import Sequence
from string import ascii_lowercase

from hcmt.text.documents.job import Passage

_PLURAL_FORM = re.compile(r"(?<![a-z])(?:zero|one|two|few|many)(?=\W*$)")
_NUMBERED = re.compile(r"(.+)[:.\[/](\d+)\]?")  # a verse of a chapter, or an item of an array


def join_by_key(sources: Sequence[Passage], targets: Sequence[Passage]) -> list[tuple[Passage, Passage]]:
    """In the order of the source. A plural form that only the target has translates the source's `other`."""
    groups = _groups([*sources, *targets])
    firsts, seconds = (_merged(side, groups) for side in (sources, targets))
    translations: dict[str, list[Passage]] = {group: [] for group in firsts}
    for group, target in seconds.items():
        own = group if group in firsts else _PLURAL_FORM.sub("other", group)
        if own in firsts and _extent(firsts[own]) == _extent(target):  # or a range lacks a verse
            translations[own].append(target)
    return [(firsts[group], target) for group, found in translations.items() for target in found]


def uneven_runs(sources: Sequence[Passage], targets: Sequence[Passage]) -> list[str]:
    """The chapters and arrays that end at different numbers, so that one number may mean two texts."""
    keys = ((_NUMBERED.fullmatch(key) for own in side for key in own.keys) for side in (sources, targets))
    first, second = (dict(sorted((key[1], int(key[2])) for key in side if key)) for side in keys)
    return [run for run, last in first.items() if second.get(run, last) != last]


def _extent(passage: Passage) -> int:
    """3a and 3b are parts of one verse."""
    return len({key.rstrip(ascii_lowercase) for key in passage.keys})


def _groups(passages: Sequence[Passage]) -> dict[str, str]:
    """For each key, the one that stands for all that are tied to it by ranges, on either side."""
    members: dict[str, list[str]] = {}
    for passage in passages:
        tied = list(dict.fromkeys(other for key in passage.keys for other in members.get(key, [key])))
        members |= dict.fromkeys(tied, tied)
    return {key: tied[0] for key, tied in members.items()}


def _merged(passages: Sequence[Passage], groups: dict[str, str]) -> dict[str, Passage]:
    """One for each group. Of two with the same keys, the later one counts, as it does for most programs."""
    merged: dict[str, Passage] = {}
    for keys, passage in {passage.keys: passage for passage in passages if passage.keys}.items():
        if earlier := merged.get(groups[keys[0]]):
            passage = Passage(f"{earlier.text} {passage.text}", tuple({*earlier.keys, *keys}), earlier.line)
        merged[groups[keys[0]]] = passage
    return merged
