"""Which files translate which: those whose paths differ only in the language that they name."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import PurePath
from typing import NamedTuple

from hcmt.core.errors import HcmtError
from hcmt.text.formats.languages import base_language, fitting_codes, named_language

log = logging.getLogger(__name__)

# How well a path that names no language fits one, on the scale of `fitting_codes`. It is usually English.
UNNAMED_ENGLISH, UNNAMED_OTHER = 1.5, 9.0
REPEATED = 0.25  # is added where the language is named twice, which may be chance: as/save-as.md
_UNNAMED = {UNNAMED_ENGLISH, UNNAMED_OTHER}

_WORD = re.compile(r"[^-_.+()\[\] /]+")
_NARROWING = re.compile(r"r?([a-z]{2})|419|hans|hant|latn|cyrl|arab")  # Android writes pt-rBR
_FILLERS = re.compile(r"(?<=values-)b\+|(?<![^/])base(?=\.lproj)|\.gz$")  # Android's and Apple's

Words = tuple[str, ...]


class PathReading(NamedTuple):
    """One way to find a language in a path. In `what-is-new.de.md`, the others find no partner."""

    distance: float
    side: int
    places: frozenset[int]  # of the path's words that name it


def match_paths(paths: Sequence[PurePath], languages: tuple[str, str]) -> list[tuple[PurePath, PurePath]]:
    """Each source with its translation. The best fits go first, and those with one extension."""
    rivals: dict[tuple[bool, Words], tuple[list, list]] = defaultdict(lambda: ([], []))
    for path in paths:
        words = _words(path)
        for distance, side, places in _readings(words, languages):
            rivals[False, _without(words, places)][side].append((distance, path))
            if places and path.suffix:  # a.en.srt may go with a.de.vtt
                rivals[True, _without(words, places | {len(words) - 1})][side].append((distance, path))
    matches = sorted(
        (is_loose, first[0] + second[0], first, second)
        for (is_loose, _), (sources, targets) in rivals.items()
        for first in sources
        for second in targets
        if first[1] != second[1] and not {first[0], second[0]} <= _UNNAMED
    )
    taken: dict[PurePath, tuple[bool, float, PurePath]] = {}  # with the fit, and the partner
    found = []
    for is_loose, distance, *sides in matches:
        source, target = (path for _, path in sides)
        if source not in taken and target not in taken:
            taken |= {source: (is_loose, distance, target), target: (is_loose, distance, source)}
            found.append((source, target))
            for (fit, path), language in zip(sides, languages, strict=True):
                if fit == UNNAMED_OTHER:
                    log.warning(f"{path} names no language: it is taken to be in {language}")
        for path, rival in ((source, target), (target, source)):
            if rival not in taken and not is_loose and taken[path][:2] == (is_loose, distance):
                raise HcmtError(
                    f"both {taken[path][2]} and {rival} could go with {path}: "
                    "remove one, or give its region in corpus.source or corpus.target"
                )
    return found


def named_side(path: PurePath, languages: tuple[str, str]) -> int | None:
    """0 or 1, by the first of the two languages that the path names."""
    return next((own.side for own in _readings(_words(path), languages) if own.places), None)


def names_a_language(path: PurePath) -> bool:
    """Whether a folder or the stem is a code such as `fr` or `pt_BR`."""
    codes = (part for part in (*path.parts[:-1], path.stem) if re.fullmatch(r"[a-z]{2}([-_@]\w+)?", part))
    return any(named_language(code[:2]) for code in codes)


def _readings(words: Words, languages: tuple[str, str]) -> Iterator[PathReading]:
    earlier = [frozenset[int](), frozenset[int]()]  # all that names each side, as in de/a.de.srt
    for start, word in enumerate(words):
        code, stop = word, start + 1
        while fits := _fits(code, languages):
            for side, distance in fits:
                earlier[side] |= (places := frozenset(range(start, stop)))
                yield PathReading(distance, side, places)
                yield PathReading(distance + REPEATED, side, earlier[side])
            if not (narrower := _NARROWING.fullmatch("".join(words[stop : stop + 1]))):
                break
            code, stop = f"{code}-{narrower[1] or narrower[0]}", stop + 1
    for side, language in enumerate(languages):
        unnamed = UNNAMED_ENGLISH if base_language(language) == "en" else UNNAMED_OTHER
        yield PathReading(unnamed, side, frozenset())


@cache
def _fits(code: str, languages: tuple[str, str]) -> list[tuple[int, int]]:
    """The sides that a code or a name could mean, each with its distance."""
    found = (fitting_codes(language, [code], languages) for language in languages)
    return [(side, distances[code]) for side, distances in enumerate(found) if distances]


def _words(path: PurePath) -> Words:
    return tuple(_WORD.findall(_FILLERS.sub("", path.as_posix().lower())))


def _without(words: Words, places: frozenset[int]) -> Words:
    return tuple(word for place, word in enumerate(words) if place not in places)
