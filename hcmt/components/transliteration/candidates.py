"""Linked words that may be one name in two scripts."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.grouping import run_starts
from hcmt.core.ragged import Ragged
from hcmt.core.sorting import sort_order
from hcmt.text.restoring.marks import script_name
from hcmt.text.tokenising.characters import JOINER, is_letters

MOST_PIECES = 4  # on the side that has several
LONGEST_NAME = 24  # letters
MOST_CANDIDATES = 40_000


class NamePairs(NamedTuple):
    pairs: list[tuple[str, str]]  # as `letters_of` spells them
    copied: int  # the names that translators left in the source's script


def letters_of(word: str) -> str:
    """In lower case, with accents and the letters of a Hangul syllable apart."""
    return unicodedata.normalize("NFD", word.replace(JOINER, "").lower())


def script_of(word: str) -> str:
    """Such as LATIN. A word may mix the scripts of Japanese, which count as one."""
    name = script_name(word)
    return "CJK" if name.startswith(("HIRAGANA", "KATAKANA")) else name


def find_candidates(
    sides: tuple[Ragged, Ragged],
    links: Ragged,
    spellings: tuple[Sequence[str], Sequence[str]],
    scripts: tuple[str, str],
    may_be_name: tuple[np.ndarray, np.ndarray],
) -> NamePairs:
    """Each pair is of the source and the target. `spellings` and `may_be_name` are by word id."""
    ends = [side.offsets[links.row_ids()] + links.values[:, index] for index, side in enumerate(sides)]
    one_source, one_target = _groups(*sides, *ends), _groups(*sides[::-1], *ends[::-1])
    groups = [([row[0]], row[1:]) for row in one_source]
    groups += [(row[1:], [row[0]]) for row in one_target if row[2] >= 0]
    pairs, copied = dict[tuple[str, str], None](), 0
    for ids in groups:
        if not (may_be_name[0][ids[0][0]] and may_be_name[1][ids[1][0]]):
            continue
        source, target = (_joined(*side) for side in zip(ids, spellings, strict=True))
        if source and target and script_of(source) == scripts[0]:
            copied += source == target
            if script_of(target) == scripts[1]:
                pairs[source, target] = None
    return NamePairs(list(pairs)[:: len(pairs) // MOST_CANDIDATES + 1], copied)


def _groups(own: Ragged, other: Ragged, words: np.ndarray, partners: np.ndarray) -> list[list[int]]:
    """Distinct rows of a word's id and those of the neighbours that are linked to it alone, or -1."""
    size = len(own.values)
    counts, shared = np.bincount(words, minlength=size), np.bincount(partners)[partners] > 1
    firsts, lasts = np.full(size, len(other.values)), np.zeros(size, np.int64)
    np.minimum.at(firsts, words, partners)
    np.maximum.at(lasts, words, partners)
    whole = (counts > 0) & (counts <= MOST_PIECES) & (lasts - firsts + 1 == counts)
    whole[words[shared]] = False
    steps = np.arange(MOST_PIECES)
    runs = other.values.take(firsts[whole, None] + steps, mode="clip")
    rows = np.column_stack([own.values[whole], np.where(steps < counts[whole, None], runs, -1)])
    rows = rows[sort_order(list(rows.T))]
    return rows[run_starts(rows)].tolist()


def _joined(ids: list[int], spellings: Sequence[str]) -> str:
    """The letters of one word's pieces; nothing if they are several words, or not letters."""
    first, *later = (spellings[word] for word in ids if word >= 0)
    if first.startswith(JOINER) or not all(word[0] == JOINER or script_of(word) == "CJK" for word in later):
        return ""
    letters = letters_of("".join([first, *later]))
    return letters if is_letters(letters) and 1 < len(letters) <= LONGEST_NAME else ""
