"""Names that the rules would translate as common words: `Frau Fischer`, `I met Rose`.

The model knows words in lower case, so only the source's titles and capitals tell a name. Where the
corpus shows that translators do translate such a word, the rules have their way.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from itertools import accumulate, compress, count, groupby, islice
from typing import NamedTuple

from hcmt.text.atoms import Atom
from hcmt.text.morphology import morphology_of
from hcmt.text.restoring.casing import Casing
from hcmt.text.restoring.marks import main_script
from hcmt.text.structure.titles import titles_of, written_titles
from hcmt.text.tokenising.characters import CACHED_TOKENS, pattern
from hcmt.text.vocabulary import Vocabulary

MOST_PAIRS = 30_000  # that training reads
LONGEST_NAME = 3  # words
LONGEST_GIVEN_NAME = 9  # letters; a longer new word is more likely a compound
LOOK_BACK = 3  # words, for the article of a noun
COMMON = 50  # so many of the commonest words stay in lower case in a heading
LEAST_TITLES = 5  # uses before a name, from which the rules know how to translate a title
LEAST_COPIED = 0.6  # the share of words with an unusual capital, if such capitals mark names
PRIOR_COPIES = 5  # what a corpus must outweigh to show that its capitals mark no names

_WORD = pattern(r"[\p{L}\p{M}]+(?:-[\p{L}\p{M}]+)*")
_NAME = pattern(r"(?:\p{Lu}\p{M}*[\p{Ll}\p{M}]+-?)+")
_EDGES = "\"'()[]„“”‘’‚«»‹›,;:!?.…"


class Capital(Enum):
    OTHER = auto()  # has no capital, or is no word
    NEW = auto()  # the model does not know it
    UNUSUAL = auto()  # it is known, and usually has no capital
    SHARED = auto()  # it usually has its capital, in both languages: a name that is copied
    USUAL = auto()  # any other: a name that is translated, or a German noun


class Found(NamedTuple):
    title: range  # positions among the line's stretches between spaces; may be empty
    name: range
    is_sure: bool = True  # a title or a given name marks it, and not its capitals alone


@dataclass(frozen=True)
class NameHabits:
    translated: list[str] = field(default_factory=list)  # words that stood as names do, and were not copied
    titles: list[str] = field(default_factory=list)  # those that the rules know as titles
    capitals: bool = False  # whether a word's first unusual capital mostly marks a name


@dataclass(frozen=True, eq=False)
class CasedWords:
    code: str
    words: Vocabulary
    casing: Casing

    def usual(self, word: str) -> str | None:
        """How the corpus mostly writes it, if at all."""
        if word in self.words.ids:
            return self.casing.forms.get(word, word)
        folded = self.casing.fold(word)
        return self.casing.forms.get(folded, folded) if folded in self.words.ids else None


class Names:
    def __init__(self, source: CasedWords, target: CasedWords, habits: NameHabits) -> None:
        self._source, self._target, self._habits = source, target, habits
        self._translated, self._morphology = set(habits.translated), morphology_of(source.code)
        self._titles = titles_of(source.code)
        self._written = written_titles(target.code) if self._titles != titles_of(target.code) else []
        self._one_script = main_script(source.words.words) == main_script(target.words.words)
        # Where capitals mark nothing, only a line with a title has a name.
        needs_title = not (habits.capitals or self._morphology.capitalizes_nouns)
        self._needed = re.compile("|".join(re.escape(f"{title} ") for title in self._titles) * needs_title)
        self.kind = lru_cache(CACHED_TOKENS)(self._classify)
        self._is_sign = lru_cache(CACHED_TOKENS)(self._may_mark_a_name)

    def find(self, line: str) -> list[Atom]:
        if not self._needed.search(line.lower()):
            return []
        atoms, stretches = [], line.split(" ")
        found = list(self.marked(stretches))
        starts = _starts(stretches) if found else []
        for title, name, is_sure in found:
            words = [_bare(stretches[place]) for place in name]
            if not self._translated.isdisjoint(words) or not (is_sure or self._habits.capitals):
                continue
            start = starts[name[0]]
            stop = starts[name[-1]] + len(words[-1])
            written = line[start:stop]
            if title and (titles := self._translated_titles([stretches[place] for place in title])):
                start, written = starts[title[0]], f"{titles} {written}"
            atoms.append(Atom(start, stop, written, "name"))
        return atoms

    def marked(self, stretches: list[str]) -> Iterator[Found]:
        """Whatever looks like a name, from left to right."""
        # A common word that opens the line is no name, unless it is a title.
        done = int(self.kind(stretches[0]) is Capital.UNUSUAL and _title(stretches[0]) not in self._titles)
        is_heading = None  # worked out once, and only for a line that needs it
        for place in compress(count(), map(self._is_sign, stretches)):
            found = place >= done and (self._titled(stretches, place) or self._capitalised(stretches, place))
            if found and not found.is_sure and is_heading is None:
                is_heading = self._is_heading(stretches)
            if found and (found.is_sure or not is_heading):
                done = found.name.stop
                yield found

    def _titled(self, stretches: list[str], place: int) -> Found | None:
        first = place
        while first < len(stretches) and _title(stretches[first]) in self._titles:
            first += 1
        if first == place:
            return None
        name = self._run(stretches, first)
        kinds = [self.kind(stretches[position]) for position in name]
        if not kinds or not self._one_script and Capital.USUAL in kinds:
            return None
        if self._morphology.capitalizes_nouns:  # `eine Frau Blumen gibt`, `Frau Fischer Blumen gibt`
            is_noun = (
                first == place + 1 and "." not in stretches[place] and self._has_article(stretches, place)
            )
            if is_noun:
                return None
            nouns = [size for size, kind in enumerate(kinds, 1) if kind not in (Capital.NEW, Capital.SHARED)]
            name = name[: min(nouns, default=len(name))]
        return Found(range(place, first), name)

    def _capitalised(self, stretches: list[str], place: int) -> Found | None:
        before = stretches[place - 1] if place else ""
        is_inside = before[-1:].isalpha() or before[-1:] == ","
        if not is_inside and self.kind(stretches[place]) is Capital.UNUSUAL:
            return None
        continues_a_run = place > 1 and before[-1:].isalpha() and self.kind(before) is not Capital.OTHER
        if continues_a_run and not self._morphology.capitalizes_nouns:
            return None
        name = self._run(stretches, place)
        kinds = [self.kind(stretches[position]) for position in name]
        if not kinds or self._has_article(stretches, place):
            return None
        if len(kinds) > 1 and self._is_given_name(_bare(stretches[place]), kinds[0], is_inside):
            return Found(range(0), name[:2])
        if Capital.UNUSUAL not in kinds or Capital.USUAL in kinds:
            return None
        return Found(range(0), name, is_sure=False)

    def _run(self, stretches: list[str], first: int) -> range:
        """The capitalised words from `first` that nothing parts, unless they are too many for a name."""
        stop = first
        while stop < len(stretches) and self.kind(stretches[stop]) is not Capital.OTHER:
            if stop > first and not stretches[stop][0].isalpha():
                break
            stop += 1
            if not stretches[stop - 1].endswith(_bare(stretches[stop - 1])) or stop - first > LONGEST_NAME:
                break
        return range(first, stop) if stop - first <= LONGEST_NAME else range(0)

    def _has_article(self, stretches: list[str], place: int) -> bool:
        reach = LOOK_BACK if self._morphology.capitalizes_nouns else 1
        for before in reversed(stretches[max(place - reach, 0) : place]):
            if before.lower() in self._morphology.articles:
                return True
            if not (before.islower() and before.isalpha()):
                break
        return False

    def _is_given_name(self, word: str, kind: Capital, is_inside: bool) -> bool:
        """Only asked where nouns have capitals. `Annas Hund` and `Letztes Jahr` open with none."""
        if not self._morphology.capitalizes_nouns or kind not in (Capital.NEW, Capital.SHARED):
            return False
        endings = ("s",) if is_inside else ("s", *self._morphology.adjective_endings)
        return kind is Capital.SHARED or len(word) <= LONGEST_GIVEN_NAME and not word.endswith(endings)

    def _is_heading(self, stretches: list[str]) -> bool:
        """Whether only little words are in lower case, and it is no sentence with one name."""
        ids, lower = self._source.words.ids, list(filter(str.islower, stretches))
        if any(len(word) > 3 or ids.get(word, COMMON) >= COMMON for word in lower):
            return False
        runs = sum(is_capital for is_capital, _ in groupby(map(str.istitle, stretches[1:])))
        return not lower or runs > 1 or stretches[-1][-1:].isalpha()

    def _translated_titles(self, stretches: list[str]) -> str:
        """Nothing, if they are left to the rules."""
        titles = list(map(_title, stretches))
        kinds = list(map(self._titles.__getitem__, titles))
        if max(kinds) >= len(self._written) or titles[0] in self._habits.titles:
            return ""
        return " ".join(map(self._written.__getitem__, kinds))

    def _may_mark_a_name(self, stretch: str) -> bool:
        if _title(stretch) in self._titles:
            return True
        return not stretch.islower() and self.kind(stretch) not in (Capital.OTHER, Capital.USUAL)

    def _classify(self, stretch: str) -> Capital:
        inner = stretch.strip(_EDGES)
        if not inner[:1].isupper():
            return Capital.OTHER
        word = inner if inner.isalpha() else _bare(inner)
        if not _NAME.fullmatch(word) or not inner.startswith(word):
            return Capital.OTHER
        if inner[len(word) :].lstrip("'’") not in ("", "s"):
            return Capital.OTHER
        usual = self._source.usual(word)
        if usual is None or usual.islower():
            return Capital.NEW if usual is None else Capital.UNUSUAL
        return Capital.SHARED if self._target.usual(word) == word else Capital.USUAL


def learn_name_habits(pairs: Iterable[tuple[str, str]], source: CasedWords, target: CasedWords) -> NameHabits:
    names, titles = Names(source, target, NameHabits()), Counter[str]()
    uses, copies, unusual = Counter[str](), Counter[str](), set[str]()
    for line, translation in islice(pairs, MOST_PAIRS):
        stretches = line.split(" ")
        for title, name, is_sure in names.marked(stretches):
            words = [_bare(stretches[place]) for place in name]
            titles.update(_title(stretches[place]) for place in title[:1])
            uses.update(words)
            copies.update(word for word in words if word in translation)
            unusual.update(word for word in words if not is_sure and names.kind(word) is Capital.UNUSUAL)
    novel = [word for word in unusual if uses[word] == 1]  # as those of new text are
    prior = PRIOR_COPIES * (main_script(source.words.words) == main_script(target.words.words))
    return NameHabits(
        sorted(word for word, used in uses.items() if 2 * copies[word] < used),
        sorted(title for title, used in titles.items() if used >= LEAST_TITLES),
        sum(map(copies.__getitem__, novel)) + prior > LEAST_COPIED * (len(novel) + prior),
    )


def _bare(stretch: str) -> str:
    found = _WORD.search(stretch)
    return found[0] if found else ""


def _title(stretch: str) -> str:
    return stretch.lstrip(_EDGES).lower()


def _starts(stretches: list[str]) -> list[int]:
    """Where the word in each stretch starts in the line."""
    ends = accumulate(len(stretch) + 1 for stretch in stretches)
    return [end - 1 - len(stretch.lstrip(_EDGES)) for end, stretch in zip(ends, stretches, strict=True)]
