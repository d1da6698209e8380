"""What stands between two tokens: by the habits of a corpus, and else by Unicode's properties."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from itertools import compress

import numpy as np

from hcmt.text.tokenising.characters import (
    CACHED_TOKENS,
    EUROPEAN,
    JOINER,
    is_closer,
    is_ideographic,
    is_mark,
    is_word_character,
    pattern,
)
from hcmt.text.tokenising.protected import is_verbatim
from hcmt.text.tokenising.tokens import Tokens, strings
from hcmt.text.tokenising.words import CLITIC

LEAST_EVIDENCE = 3

# A word's class is named by a character of the kind that stands at its edge.
_DIGIT, _EUROPEAN_LETTER, _IDEOGRAPH, _OTHER_LETTER = "0a字क"
_EUROPEAN = pattern(EUROPEAN)
_CLITIC = pattern(CLITIC)
_WIDE_MARK = r"[\p{P}&&[\p{ea=W}\p{ea=F}]]"
_CLINGS_LEFT = pattern(
    rf"[\p{{Terminal_Punctuation}}\p{{Pe}}\p{{Pf}}%‰/…°™®་]+|{_WIDE_MARK}|\p{{M}}.*|°[CF]|''?|{CLITIC}|</.+>"
)
_CLINGS_RIGHT = pattern(rf"[\p{{Ps}}\p{{Pi}}¿¡/$£¥#་]|{_WIDE_MARK}|``?|\w+'|<[^/].*(?<!/)>")
_ONE_SPACE = pattern(r"\p{Zs}")
_SPACES = pattern(r"[\s\x1c-\x1f]+")


@dataclass(frozen=True)
class Spacing:
    before: dict[str, bool] = field(default_factory=dict)  # whether a space parts a word from this mark
    after: dict[str, bool] = field(default_factory=dict)  # whether one parts this mark from a word
    between_scripts: bool = False  # whether one comes between an ideograph and a digit or Latin letter
    # Where the rest would mislead: the gap by the left and the right token or class, with a space between.
    pairs: dict[str, str] = field(default_factory=dict)

    def gaps(self, lefts: Sequence[str], rights: Sequence[str]) -> list[str]:
        left, right, gap = self._cached
        return list(map(gap, map(left, lefts), map(right, rights)))

    @cached_property
    def _cached(self) -> list[Callable[..., str]]:
        """A word with no habit of its own stands for its class, so few distinct pairs are worked out."""
        lefts, rights = ({pair.split(" ")[side] for pair in self.pairs} for side in (0, 1))
        functions: list[Callable[..., str]] = [
            lambda token: token if token in lefts else _left_class(token),
            lambda token: token if token in rights else _right_class(token),
            self._gap,
        ]
        return [lru_cache(CACHED_TOKENS)(function) for function in functions]

    def _gap(self, left: str, right: str) -> str:
        classes = _left_class(left), _right_class(right)
        for pair in ((classes[0], right), (left, classes[1]), classes):
            if (gap := self.pairs.get(" ".join(pair))) is not None:
                return gap
        return " " if self._is_spaced(*classes) else ""

    def _is_spaced(self, left: str, right: str) -> bool:
        is_ending = right[0] == "-" and right[1:2].isalpha() and (is_closer(left) or left == "“")
        if right[0] == JOINER or is_ending:
            return False
        ideographs = is_ideographic(left[-1]), is_ideographic(right[0])
        if all(ideographs) or any(ideographs) and not self.between_scripts:
            return is_verbatim(left) and "/" in left[1:] and "<" not in left  # text would extend an address
        after = self.after.get(left, not _CLINGS_RIGHT.fullmatch(left))
        return after and self.before.get(right, not _CLINGS_LEFT.fullmatch(right))


def tidy_gap(gap: str) -> str:
    """A run of white space is one space, and only a single one keeps its kind."""
    return _SPACES.sub(lambda run: run[0] if _ONE_SPACE.fullmatch(run[0]) else " ", gap)


def learn_spacing(tokens: Tokens) -> Spacing:
    words, spans = tokens.spellings, tokens.spans
    places = np.flatnonzero(np.diff(tokens.line_ids) == 0) + 1
    between = map(slice, spans[places - 1, 1].tolist(), spans[places, 0].tolist())
    gaps = strings(list(map(lru_cache(None)(tidy_gap), map(tokens.text.normal.__getitem__, between))))
    lefts, rights = words[places - 1].tolist(), words[places].tolist()
    left_classes, right_classes = list(map(_left_class, lefts)), list(map(_right_class, rights))
    classes = Counter(zip(left_classes, right_classes, gaps.tolist(), strict=True))
    spacing = _with_exceptions(_general_habits(classes), classes)
    is_odd = (strings(spacing.gaps(left_classes, right_classes)) != gaps).tolist()
    by_word: dict[tuple[str, str, str], int] = {}
    for sides in ((lefts, right_classes), (left_classes, rights)):
        pairs = list(zip(*sides, strict=True))
        doubtful = list(map(set(compress(pairs, is_odd)).__contains__, pairs))
        by_word |= Counter(compress(zip(*sides, gaps.tolist(), strict=True), doubtful))
    return _with_exceptions(spacing, by_word)


def _with_exceptions(spacing: Spacing, counts: dict[tuple[str, str, str], int]) -> Spacing:
    habits = _habits((((left, right), gap), count) for (left, right, gap), count in counts.items())
    exceptions = {
        " ".join(pair): gap for pair, gap in habits.items() if [gap] != spacing.gaps(*zip(pair, strict=True))
    }
    return replace(spacing, pairs=spacing.pairs | exceptions)


def _general_habits(classes: Counter[tuple[str, str, str]]) -> Spacing:
    before, after = [], []
    between_scripts: Counter[bool] = Counter()
    ideographic: Counter[bool] = Counter()
    for (left, right, gap), count in classes.items():
        marks = is_mark(left), is_mark(right)
        if marks == (False, True):
            before.append(((right, gap), count))
        elif marks == (True, False) and right[0] != JOINER:
            after.append(((left, gap), count))
        elif not any(marks) and (left == _IDEOGRAPH) != (right == _IDEOGRAPH):
            between_scripts[bool(gap)] += count
        ideographic[left == _IDEOGRAPH] += 0 if marks[0] else count
    is_spaced_text = ideographic[False] > ideographic[True]  # where an ideograph is a copied, foreign word
    return Spacing(
        {mark: gap.isspace() for mark, gap in _habits(before).items()},
        {mark: gap.isspace() for mark, gap in _habits(after).items()},
        is_spaced_text or between_scripts[True] > between_scripts[False],
    )


def _habits(counts: Iterable[tuple[tuple, int]]) -> dict:
    """From counts by place and gap: the commonest gap where the text mostly has a space, or mostly none."""
    places: dict[object, dict[str, int]] = defaultdict(dict)
    for (place, gap), count in counts:
        places[place][gap] = places[place].get(gap, 0) + count
    habits = {}
    for place, gaps in places.items():
        if (total := sum(gaps.values())) >= LEAST_EVIDENCE:
            best = max(gaps, key=gaps.__getitem__)
            alike = sum(count for gap, count in gaps.items() if gap.isspace() == best.isspace())
            if alike >= LEAST_EVIDENCE and 3 * alike > 2 * total:
                habits[place] = best
    return habits


@lru_cache(CACHED_TOKENS)
def _left_class(token: str) -> str:
    if token.isalnum():
        return _class_of(token[-1])
    if is_mark(token) or not is_word_character(token[-1]) or is_verbatim(token):
        return token
    return _class_of(next(filter(str.isalnum, reversed(token)), token[-1]))


@lru_cache(CACHED_TOKENS)
def _right_class(token: str) -> str:
    if token.isalnum():
        return _class_of(token[0])
    word = token.removeprefix(JOINER)
    if not word[0].isalnum() or _CLITIC.fullmatch(token):
        return token
    return token[: len(token) - len(word)] + _class_of(word[0])


@cache
def _class_of(character: str) -> str:
    if is_ideographic(character):
        return _IDEOGRAPH
    if not character.isalpha():  # `½`, or the Bengali numeral that is typed for a full stop, is its own class
        return _DIGIT if character.isdigit() else character
    return _EUROPEAN_LETTER if _EUROPEAN.match(character) else _OTHER_LETTER
