"""Reading Moses' text tables, hierarchical or phrase-based.

A line is `source ||| target ||| scores ||| links`, and any further fields are ignored. In a hierarchical
table each side ends in `[X]`, and a nonterminal is `[X][X]`. Lines are handled in batches, a column at a
time; only a distinct word or a distinct pattern of links is looked at on its own.
"""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.grammar.rules import Pattern, RuleArrays, table_from_arrays
from hcmt.grammar.table import RuleTable
from hcmt.text.lines import read_lines
from hcmt.text.vocabulary import RESERVED, Vocabulary

LOWEST_SCORE = -100.0  # Moses' floor for a logarithm
BATCH_LINES = 20_000
MAX_SYMBOLS = 62  # on one side, so that its nonterminals' positions fit in one integer

SLOT, LEFT_SIDE, ROW_END, UNSUPPORTED = -1, -2, -3, -4  # tokens that are not words
LINK = re.compile(rb"(\d+)-(\d+)")
FORMAT = "a rule is `source ||| target ||| scores ||| links`"


def read_moses_rules(path: Path) -> tuple[RuleTable, Vocabulary, Vocabulary]:
    """The table and its source and target words, spelt as in the file. Features are `tm0`, `tm1`, ..."""
    if not path.is_file():
        raise HcmtError(f"{path} is not a file: give a Moses rule table in text form, plain or gzipped")
    reader = _Reader(path)
    lines = read_lines(path)
    batches = []
    with Progress(f"reading {path.name}", None, "rules") as progress:
        while batch := list(islice(lines, BATCH_LINES)):
            if (rules := reader.parse(batch)) is not None:
                batches.append(rules)
            progress.advance(len(batch))
    if not batches:
        raise HcmtError(f"{path} holds no rule: {FORMAT}")
    sources, targets, features, patterns = zip(*batches, strict=True)
    rules = RuleArrays(
        Ragged.concatenate(sources), Ragged.concatenate(targets), np.vstack(features), np.hstack(patterns)
    )
    del batches, sources, targets, features, patterns
    names = [f"tm{index}" for index in range(reader.score_count)]
    table = table_from_arrays(rules, reader.patterns, names)
    return table, Vocabulary(reader.source.words), Vocabulary(reader.target.words)


class _Symbols(dict[bytes, int]):
    """Numbers each new word as it is looked up."""

    def __init__(self, hierarchical: bool) -> None:
        super().__init__({b"|||": ROW_END})
        self.words: list[str] = []
        self._hierarchical = hierarchical
        if hierarchical:
            self.update({b"[X][X]": SLOT, b"[X]": LEFT_SIDE})

    def __missing__(self, token: bytes) -> int:
        if b"|" in token.strip(b"|") or (self._hierarchical and _is_bracketed(token)):
            return UNSUPPORTED
        self[token] = len(RESERVED) + len(self.words)
        self.words.append(token.decode())
        return self[token]


def _is_bracketed(token: bytes) -> bool:
    return len(token) > 2 and token.startswith(b"[") and token.endswith(b"]")


class _Reader:
    def __init__(self, path: Path) -> None:
        self.source = self.target = _Symbols(False)  # replaced once the first rule shows the table's kind
        self.score_count = 0
        self.patterns: list[Pattern] = []
        self._path = path
        self._hierarchical = False
        self._lines_read = 0
        self._line_numbers = np.zeros(0, np.int64)  # of the batch's rules
        self._pattern_numbers: dict[tuple[bytes, int, int], int] = {}
        self._children: list[list[int]] = []  # for each pattern, its target's child symbols

    def parse(self, lines: list[str]) -> RuleArrays | None:
        text = "\n".join(lines).encode().split(b"\n")
        filled = np.flatnonzero(np.fromiter(map(bool, map(bytes.strip, text)), bool))
        self._line_numbers = self._lines_read + 1 + filled
        self._lines_read += len(lines)
        if not len(filled):
            return None
        rows = [line.split(b"|||", 4) for line in filter(bytes.strip, text)]
        field_counts = np.fromiter(map(len, rows), np.int64)
        self._refuse(field_counts < 3, f"too few fields: {FORMAT}")
        for row in np.flatnonzero(field_counts == 3):
            rows[row].append(b"")
        source_texts, target_texts, scores, links = islice(zip(*rows, strict=False), 4)
        if not self.score_count:
            self._start(source_texts[0], target_texts[0], scores[0])

        sources, targets = self._sides(source_texts, self.source), self._sides(target_texts, self.target)
        source_shapes, target_shapes = _shapes(sources), _shapes(targets)
        self._refuse(source_shapes == 0b1, "the source side is empty: remove the rule")
        self._refuse(source_shapes == 0b11, "a rule from one nonterminal alone is not supported: remove it")
        patterns = self._patterns(
            list(zip(links, source_shapes.tolist(), target_shapes.tolist(), strict=True))
        )
        used, rows_used = np.unique(patterns, return_inverse=True)
        children = Ragged.from_rows(map(self._children.__getitem__, used))
        targets.values[targets.values == SLOT] = children.take(rows_used).values
        return RuleArrays(sources, targets, self._features(scores), patterns)

    def _start(self, source: bytes, target: bytes, scores: bytes) -> None:
        self._hierarchical = all(_is_bracketed(b"".join(side.split()[-1:])) for side in (source, target))
        self.source, self.target = _Symbols(self._hierarchical), _Symbols(self._hierarchical)
        self.score_count = len(scores.split())
        if not self.score_count:
            raise self._error(0, f"no scores: {FORMAT}")

    def _sides(self, texts: Sequence[bytes], symbols: _Symbols) -> Ragged:
        tokens = b" ||| ".join([*texts, b""]).split()
        values = np.fromiter(map(symbols.__getitem__, tokens), np.int32, len(tokens))
        ends = np.flatnonzero(values == ROW_END)
        for position in np.flatnonzero(values == UNSUPPORTED)[:1]:
            token = tokens[position]
            cause = (
                "is a syntactic label, and only [X][X] and [X] are supported: use a hierarchical model"
                if _is_bracketed(token)
                else "has factors, which are not supported: use a model of plain words"
            )
            raise self._error(int(np.searchsorted(ends, position)), f"{token.decode()} {cause}")
        lengths = np.diff(ends, prepend=-1) - 1
        if self._hierarchical:
            heads = np.bincount(np.searchsorted(ends, np.flatnonzero(values == LEFT_SIDE)), None, len(ends))
            misplaced = (heads != 1) | (values[ends - 1] != LEFT_SIDE)
            self._refuse(misplaced, "each side must hold [X] once, at its end, as in the table's first rule")
            lengths -= 1
        self._refuse(lengths > MAX_SYMBOLS, f"a side has more than {MAX_SYMBOLS} symbols: remove the rule")
        return Ragged(values[values >= SLOT], offsets_of(lengths))

    def _features(self, scores: Sequence[bytes]) -> np.ndarray:
        counts = np.fromiter(map(len, map(bytes.split, scores)), np.int64)
        self._refuse(counts != self.score_count, f"expected {self.score_count} scores, as in the first rule")
        tokens = b" ".join(scores).split()
        try:
            values = np.fromiter(map(float, tokens), np.float64)
        except ValueError:
            values = np.fromiter(map(_number_or_nan, tokens), np.float64)
        values = values.reshape(len(scores), self.score_count)
        valid = np.isfinite(values) & (values >= 0)
        self._refuse(~valid.all(axis=1), "scores must be numbers of 0 or more, such as 0.25, not logarithms")
        with np.errstate(divide="ignore"):
            return np.maximum(np.log(values), LOWEST_SCORE).astype(np.float32)

    def _patterns(self, keys: list[tuple[bytes, int, int]]) -> np.ndarray:
        for key in dict.fromkeys(keys):
            if key not in self._pattern_numbers:
                try:
                    pattern, children = _parse_pattern(*key)
                except HcmtError as error:
                    raise self._error(keys.index(key), str(error)) from None
                self._pattern_numbers[key] = len(self.patterns)
                self.patterns.append(pattern)
                self._children.append(children)
        return np.fromiter(map(self._pattern_numbers.__getitem__, keys), np.int32)

    def _refuse(self, faulty: np.ndarray, message: str) -> None:
        if faulty.any():
            raise self._error(int(faulty.argmax()), message)

    def _error(self, row: int, message: str) -> HcmtError:
        return HcmtError(f"{self._path}, line {self._line_numbers[row]:,}: {message}")


def _number_or_nan(token: bytes) -> float:
    try:
        return float(token)
    except ValueError:
        return float("nan")


def _shapes(sides: Ragged) -> np.ndarray:
    """For each side, a bit for each of its nonterminals, and one more just past its last symbol."""
    shapes = np.left_shift(1, sides.lengths)
    slots = np.flatnonzero(sides.values == SLOT)
    rows = sides.row_ids()[slots]
    np.add.at(shapes, rows, np.left_shift(1, slots - sides.offsets[rows]))
    return shapes


def _parse_pattern(text: bytes, source_shape: int, target_shape: int) -> tuple[Pattern, list[int]]:
    source, target = (
        tuple(shape >> position & 1 for position in range(shape.bit_length() - 1))
        for shape in (source_shape, target_shape)
    )
    links = set()
    for token in text.split():
        if not (match := LINK.fullmatch(token)):
            raise HcmtError(f"{token.decode()} is not a link such as 0-1: {FORMAT}")
        left, right = int(match[1]), int(match[2])
        if left >= len(source) or right >= len(target) or source[left] != target[right]:
            raise HcmtError(f"link {left}-{right} must join two of the rule's words or two nonterminals")
        links.add((left, right))
    pairs = sorted((right, sum(source[:left])) for left, right in links if source[left])
    children = [child for _, child in pairs]
    if sorted(children) != list(range(sum(source))) or not len(pairs) == len(dict(pairs)) == sum(target):
        raise HcmtError(f"each nonterminal needs exactly one link to one on the other side: {FORMAT}")
    return Pattern(tuple(sorted(links)), source), [-1 - child for child in children]
