"""Amounts, respelled for the target language so that they keep their value: 4.2亿 as `420 million`.

A scale word with a plain counterpart (`3,5 Millionen`) is left to the model, which can inflect it, and only
the digits are an amount. Any other is part of the amount: one that the target lacks (万), an abbreviation,
a compound (`mil millones`), or a false friend (German `Billion`).
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from functools import cached_property

from hcmt.text.atoms import Atom
from hcmt.text.structure import number_contexts as contexts
from hcmt.text.structure.number_habits import NumberHabits
from hcmt.text.structure.number_marks import FIGURES, Marks, marks_of
from hcmt.text.structure.number_scales import Scales, ScaleWord, scales_of

MOST_TERMS = 12  # 1亿2000万 has two
MOST_WORDS = 3  # after one number: 5千万亿
WIDEST_RANGE = 100  # between the ends of a range that shares its scale

_HAN_DIGITS = dict(zip("〇零一二两兩三四五六七八九", "0012223456789", strict=True))
_HAN = "".join(_HAN_DIGITS)
_ANY_AMOUNT = re.compile(rf"\d|[{_HAN}十百千多余餘][万萬亿億兆]")
_NUMBER = re.compile(FIGURES)
_NUMBER_OR_HAN = re.compile(rf"{FIGURES}|[{_HAN}]++(?:[点點][{_HAN}]++)?|(?=十)")
_HAN_RUN = re.compile(rf"[{_HAN}十百千万萬亿億兆]*")
# What makes a numeral vague (几十万), a part of a word (统一, 周三), or a figure of speech.
_VAGUE_BEFORE = frozenset("几幾数數何上十百千万萬亿億统統唯之同周期")
_IDIOM = re.compile("十[万萬](?:火急|八千里|个为什么)|一[万萬][个個]不|九[万萬]里|八百万の?神")
_VAGUE_AFTER = re.compile("分之|分の|[几幾数數][十百千万萬]")
_APIECE = re.compile(r"[一两兩]\w")  # 三万一年: thirty thousand a year
_ORDINAL = re.compile(r"(?:st|nd|rd|th)\b(?=(\.)?)")
_WRITES_A_DOT = re.compile("bs|cs|da|de|et|fi|hr|hu|is|lv|n[bno]|pl|s[klr]|tr")  # after an ordinal's digits
_AND_MORE = re.compile(" ?[多余餘여]")


@dataclass(frozen=True)
class Amount:
    start: int
    stop: int
    value: Decimal  # of `line[start:stop]`; a sign or a scale word that stays in the line is no part of it
    written: str


@dataclass(frozen=True)
class _Number:
    """A number with all its scale words."""

    start: int
    stop: int
    value: Decimal
    figures: tuple[int, int]  # the span of the first number
    number: Decimal  # and its value
    words: tuple[ScaleWord, ...] = ()
    is_simple: bool = True  # one number, with nothing between it and its words
    is_open: bool = False  # 40多万: that much and more

    @property
    def power(self) -> int:
        return sum(word.power for word in self.words)


class Amounts:
    """Finds the amounts in lines of the language `source`, and writes them for `target`."""

    def __init__(self, source: str, target: str, habits: NumberHabits | None = None) -> None:
        self._languages = source, target
        self._habits = habits or NumberHabits()

    def find(self, line: str) -> list[Amount]:
        """The amounts that copying would not serve, from left to right, none overlapping another."""
        if not _ANY_AMOUNT.search(line) or not self._converter:
            return []
        with localcontext(prec=200):  # more than the longest amount has digits, so nothing is rounded
            return self._converter.find(line)

    def atoms(self, line: str) -> list[Atom]:
        return [Atom(amount.start, amount.stop, amount.written, "amount") for amount in self.find(line)]

    @cached_property
    def _converter(self) -> "_Converter | None":
        (source, target), habits = self._languages, self._habits
        marks = marks_of(source, habits.source_decimal, habits.source_group, habits.source_zero)
        if not marks:
            return None
        target_marks = marks_of(target, habits.target_decimal, habits.target_group, habits.target_zero)
        target_marks = target_marks or replace(marks, zero=habits.target_zero or marks.zero)
        scales, target_scales = scales_of(source), scales_of(target)
        if marks == target_marks and (
            scales.patterns == target_scales.patterns
            or scales.patterns.keys() == target_scales.patterns.keys()
            and not any(target_scales.is_false_friend(*entry) for entry in scales.words.items())
        ):
            return None
        return _Converter(_NumberReader(marks, scales), target_marks, target_scales)


class _NumberReader:
    def __init__(self, marks: Marks, scales: Scales) -> None:
        self.marks, self.scales = marks, scales
        self._numbers = _NUMBER_OR_HAN if scales.is_han else _NUMBER

    def readings(self, line: str) -> Iterator[_Number]:
        position = 0
        while match := self._numbers.search(line, position):
            position = max(match.end(), match.start() + 1)
            reading = None if contexts.is_fragment(line, match.start()) else self._read(line, match)
            if reading and (match[0][:1].isdecimal() or _is_literal(line, reading)):
                yield reading
                position = max(position, reading.stop)
            elif self.scales.is_han and (rest := _HAN_RUN.match(line, position)):
                position = rest.end()

    def _value(self, figures: str) -> Decimal | None:
        if figures[:1].isdecimal():
            return self.marks.read(figures)
        digits = "".join(_HAN_DIGITS.get(char, ".") for char in figures) or "1"  # 十万 is 一十万
        is_rough = len(digits.partition(".")[0]) == 2 and "0" not in digits[:2]  # 三四万: three or four
        return None if is_rough or len(digits) > 12 else Decimal(digits)

    def _read(self, line: str, first: re.Match[str]) -> _Number | None:
        if (number := self._value(first[0])) is None:
            return None
        reading = _Number(*first.span(), number, first.span(), number)
        if self.scales.word_leads and (word := self.scales.word_before(line, first.start())):
            return replace(reading, start=word.start, value=number.scaleb(word.power), words=(word,))
        is_money = contexts.follows_currency(line, first.start())
        terms: list[tuple[Decimal, int]] = []  # each with the power of its last place
        match = first
        for _ in range(MOST_TERMS):
            words, is_open = self._words(line, match.end(), is_money)
            if not words:
                if terms and (rest := self._remainder(line, match, number, reading.words[-1].power)):
                    reading = replace(reading, stop=match.end(), value=reading.value + rest, is_simple=False)
                break
            if words[-1].power <= 3 and self.scales.is_han and _is_year(match[0]):  # 2019千葉
                break
            if not (longer := _with_term(terms, number, words)):
                break
            terms = longer
            reading = replace(
                reading,
                stop=words[-1].stop,
                value=sum((value for value, _ in terms[1:]), terms[0][0]),
                words=reading.words + words,
                is_simple=match is first and not is_open,
                is_open=reading.is_open or is_open,
            )
            following = self._numbers.match(line, reading.stop + line.startswith(" ", reading.stop))
            if not following or following[0][:1].isdecimal() != first[0][:1].isdecimal():  # 3万一个: each
                break
            if (number := self._value(following[0].lstrip("零") or following[0])) is None:
                break
            match = following
        return reading

    def _words(self, line: str, position: int, is_money: bool) -> tuple[tuple[ScaleWord, ...], bool]:
        words: list[ScaleWord] = []
        is_open = False
        while len(words) < MOST_WORDS and not self.scales.word_leads:
            more = _AND_MORE.match(line, position)
            word = self.scales.word_at(line, more.end() if more else position, is_money and not words)
            if not word or words and word.power < words[-1].power:
                break
            words.append(word)
            position, is_open = word.stop, is_open or bool(more)
        return tuple(words), is_open

    def _remainder(self, line: str, match: re.Match[str], number: Decimal, power: int) -> Decimal | None:
        """The last digits of 3万5000, which have no word of their own."""
        if number >= 10**power or not match[0] or power > 3 and _APIECE.match(line, match.start()):
            return None
        if line[match.start() - 1] == " ":  # 3만 5000, but not "2 million 500 of whom"
            return number if "만" in self.scales.words and number >= 100 else None
        if len(match[0]) == 1 and self.scales.language == "zh":  # 3万5 is 35,000
            return number.scaleb(power - 1)
        return number


def _with_term(
    terms: list[tuple[Decimal, int]], number: Decimal, words: tuple[ScaleWord, ...]
) -> list[tuple[Decimal, int]] | None:
    """The terms with one more, or None if it does not fit. A word multiplies all smaller terms: 3千5百万."""
    terms, place = list(terms), 0
    for word in words:
        while terms and terms[-1][1] < word.power:
            value, power = terms.pop()
            if number >= 10**power:
                return None
            number += value
        number, place = number.scaleb(word.power), place + word.power
    return None if terms and number >= 10 ** terms[-1][1] else [*terms, (number, place)]


def _is_literal(line: str, reading: _Number) -> bool:
    """Whether a numeral in characters means just its value."""
    return not (
        line[reading.start - 1 : reading.start] in _VAGUE_BEFORE
        or _IDIOM.match(line, reading.start)
        or _VAGUE_AFTER.match(line, reading.stop)
    )


def _needs_rewriting(line: str, reading: _Number) -> bool:
    """Small numerals in characters (三百) are words that the model knows."""
    return line[reading.figures[0]].isdecimal() or any(word.power > 3 for word in reading.words)


def _is_year(figures: str) -> bool:
    return len(figures) == 4 and figures.isdecimal() and 1900 < int(figures) < 2100 and int(figures) != 2000


class _Converter:
    def __init__(self, reader: _NumberReader, marks: Marks, scales: Scales) -> None:
        self._reader, self._marks, self._scales = reader, marks, scales
        self._dots_ordinals = reader.scales.language == "en" and _WRITES_A_DOT.fullmatch(
            scales.language or ""
        )
        # Between counting in myriads and in thousands, even 兆 and trillion match only by chance.
        count_alike = (4 in reader.scales.patterns) == (4 in scales.patterns)
        self._plain_words = {
            word
            for word, power in reader.scales.words.items()
            if count_alike and scales.has_counterpart(word, power)
        }

    def find(self, line: str) -> list[Amount]:
        readings = list(self._reader.readings(line))
        amounts: list[Amount | None] = []
        for reading, following in zip(readings, [*readings[1:], None], strict=False):
            if following and (shared := self._with_shared_scale(line, reading, following)):
                amounts.append(self._whole(shared))
            elif self._leaves_words(reading):
                amounts.append(self._figures(line, reading))
            elif _needs_rewriting(line, reading):
                amounts.append(self._whole(reading))
        return [amount for amount in amounts if amount]

    def _leaves_words(self, reading: _Number) -> bool:
        words = reading.words
        return not words or reading.is_simple and len(words) == 1 and words[0].spelling in self._plain_words

    def _with_shared_scale(self, line: str, low: _Number, high: _Number) -> _Number | None:
        """The 3 of 3至5万 as 3万, unless the range can go on sharing a word."""
        if not high.words or not contexts.RANGE_JOINER.fullmatch(line, low.stop, high.start):
            return None
        is_plain = high.is_simple and len(high.words) == 1
        keeps_digits = is_plain and high.power > 3 and high.power in self._scales.patterns
        if keeps_digits or self._leaves_words(high) or not _needs_rewriting(line, high):
            return None
        if low.words and (low.words[-1].power > 3 or not self._reader.scales.is_han):
            return None
        value = low.value.scaleb(high.power)  # 3至5千万
        if value >= high.value:
            value = low.value.scaleb(high.words[-1].power)  # 3千至5千万
        if _is_year(line[low.start : low.stop]) or not value < high.value <= value * WIDEST_RANGE:
            return None
        return replace(low, value=value, is_simple=False)

    def _whole(self, reading: _Number) -> Amount:
        written = self._scales.write(reading.value, self._marks, reading.power if reading.is_simple else 0)
        if reading.is_open:
            written = re.sub(r"(?<=\d)(?=\D*$)(?= )|$", "+", written, count=1)
        return Amount(reading.start, reading.stop, Decimal(f"{reading.value:f}"), written)

    def _figures(self, line: str, reading: _Number) -> Amount | None:
        start, stop = reading.figures
        figures = line[start:stop]
        if not figures[:1].isdecimal():
            return None
        if self._dots_ordinals and figures.isdecimal() and (ending := _ORDINAL.match(line, stop)):
            return Amount(start, ending.end(), reading.number, figures if ending[1] else f"{figures}.")
        marks = sum(not char.isdecimal() for char in figures)
        has_fraction = "." in f"{reading.number:f}"
        written = self._marks.write(reading.number, grouped=marks > has_fraction)
        # Full-width digits and the kinds of space are no difference in spelling.
        if unicodedata.normalize("NFKC", written) == unicodedata.normalize("NFKC", figures):
            return None
        if not reading.words and contexts.is_code(line, start, stop, self._reader.scales.language):
            return None
        return Amount(start, stop, reading.number, written)
