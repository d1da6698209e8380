"""Reading Moses' text tables, hierarchical or phrase-based.

A line is `source ||| target ||| scores ||| links`, and any further fields are ignored. In a hierarchical
table each side ends in `[X]`, and a nonterminal is `[X][X]`. Lines are handled in batches, a field at a
time; only a distinct word or a distinct pattern of links is looked at on its own.
"""

import re
from collections.abc import Callable
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from hcmt.components.grammar.grouping import group, row_keys
from hcmt.components.grammar.rules import Pattern, RuleArrays, table_from_arrays
from hcmt.components.grammar.table import RuleTable, child_symbol
from hcmt.core.errors import HcmtError
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.systems.moses.dropping import DROPPED_WORDS, with_dropping_rules
from hcmt.systems.moses.tokens import KEY, LINE, LINKS, SCORES, SOURCE, TARGET, TableTokens, tokenize
from hcmt.text.formats.lines import read_lines
from hcmt.text.vocabulary import RESERVED, Vocabulary

SLOT_TOKEN, LEFT_SIDE_TOKEN = "[X][X]", "[X]"
LOWEST_SCORE = -100.0  # Moses' floor for a logarithm
BATCH_LINES = 30_000
MAX_SYMBOLS = 62  # on one side, so that its nonterminals' positions fit in one integer

SLOT, LEFT_SIDE = -1, -2
LINK = re.compile(r"([0-9]{1,4})-([0-9]{1,4})")
FORMAT = "a rule is `source ||| target ||| scores ||| links`"


def read_moses_rules(
    path: Path, longest: int | None = None, drop_unknown: bool = False
) -> tuple[RuleTable, Vocabulary, Vocabulary]:
    """The table and its source and target words, spelt as in the file. Features are `tm0`, `tm1`, ...

    A rule with more than `longest` source symbols is left out.
    """
    reader = _TableReader(path)
    lines = read_lines(path, setting=None)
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
    if longest is not None and rules.sources.lengths.max() > longest:
        kept = np.flatnonzero(rules.sources.lengths <= longest)
        rules = RuleArrays(
            rules.sources.take(kept), rules.targets.take(kept), rules.features[kept], rules.patterns[kept]
        )
    if drop_unknown:
        rules = with_dropping_rules(rules, reader.words[SOURCE], len(reader.patterns))
        reader.patterns.append(Pattern(links=(), slots=(0,)))
        names.append(DROPPED_WORDS)
    table = table_from_arrays(rules, reader.patterns, names)
    return table, Vocabulary(reader.words[SOURCE]), Vocabulary(reader.words[TARGET])


class _TableReader:
    def __init__(self, path: Path) -> None:
        self.words: dict[int, list[str]] = {SOURCE: [], TARGET: []}
        self.patterns: list[Pattern] = []
        self.score_count = 0
        self._path = path
        self._hierarchical = False
        self._lines_read = 0
        self._line_numbers = np.zeros(0, np.int64)  # of the batch's rules
        self._symbols: dict[int, dict[int, int]] = {SOURCE: {}, TARGET: {}}  # by the token's hash
        self._pattern_numbers: dict[int, int] = {}
        self._children: list[list[int]] = []  # for each pattern, its target's child symbols

    def parse(self, lines: list[str]) -> RuleArrays | None:
        tokens = tokenize(lines)
        filled = np.flatnonzero(tokens.bars >= 0)
        self._line_numbers = self._lines_read + 1 + filled
        self._lines_read += len(lines)
        if not len(filled):
            return None
        self._refuse(tokens.bars[filled] < SCORES, f"too few fields: {FORMAT}")
        fields = [
            Ragged(rows, offsets_of(np.bincount(rows[:, LINE], minlength=len(lines))[filled]))
            for rows in tokens.fields
        ]
        self._refuse(fields[SCORES].lengths == 0, f"no scores: {FORMAT}")
        if not self.score_count:
            self.score_count = len(fields[SCORES][0])
            ends = [tokens.spelling(token) for side in (SOURCE, TARGET) for token in fields[side][0][-1:]]
            self._hierarchical = sum(map(_is_bracketed, ends)) == 2

        sources, targets = (self._sides(tokens, fields[side], side) for side in (SOURCE, TARGET))
        source_shapes = _shapes(sources)
        self._refuse(source_shapes == 0b1, "the source side is empty: remove the rule")
        self._refuse(source_shapes == 0b11, "a rule from one nonterminal alone is not supported: remove it")
        patterns = self._patterns(tokens, fields[LINKS], source_shapes, _shapes(targets))
        used, rows_used = np.unique(patterns, return_inverse=True)
        children = Ragged.from_rows(map(self._children.__getitem__, used))
        targets.values[targets.values == SLOT] = children.take(rows_used).values
        return RuleArrays(sources, targets, self._features(tokens, fields[SCORES]), patterns)

    def _sides(self, tokens: TableTokens, field: Ragged, side: int) -> Ragged:
        rules, lengths = field.row_ids(), field.lengths
        values = self._numbered(
            field.values[:, KEY],
            self._symbols[side],
            lambda token: self._new_symbol(tokens.spelling(field.values[token]), self.words[side]),
            rules,
        )
        if self._hierarchical:
            heads = np.bincount(rules[values == LEFT_SIDE], minlength=len(field))
            misplaced = (heads != 1) | (np.append(0, values)[field.offsets[1:]] != LEFT_SIDE)
            self._refuse(misplaced, "each side must hold [X] once, at its end, as in the table's first rule")
            lengths = lengths - 1
        self._refuse(lengths > MAX_SYMBOLS, f"a side has more than {MAX_SYMBOLS} symbols: remove the rule")
        return Ragged(values[values != LEFT_SIDE], offsets_of(lengths))

    def _new_symbol(self, token: str, words: list[str]) -> int:
        if token == SLOT_TOKEN and not self._hierarchical:
            raise HcmtError(f"{token} in a table whose first rule has no [X]: end each side with [X]")
        if self._hierarchical and _is_bracketed(token):
            if token not in (SLOT_TOKEN, LEFT_SIDE_TOKEN):
                raise HcmtError(f"{token} is a syntactic label: use a hierarchical model, which has only [X]")
            return SLOT if token == SLOT_TOKEN else LEFT_SIDE
        if "|" in token.strip("|"):
            raise HcmtError(f"{token} has factors, which are not supported: use a model of plain words")
        words.append(token)
        return len(RESERVED) + len(words) - 1

    def _features(self, tokens: TableTokens, field: Ragged) -> np.ndarray:
        self._refuse(
            field.lengths != self.score_count, f"expected {self.score_count} scores, as in the first rule"
        )
        for token in np.flatnonzero(~np.isfinite(tokens.scores))[:1]:
            spelling = tokens.spelling(field.values[token])
            message = (
                f"{spelling} is not a score: write a number of 0 or more, such as 0.25, not its logarithm"
            )
            raise self._error(token // self.score_count, message)
        with np.errstate(divide="ignore"):
            return np.maximum(np.log(tokens.scores), LOWEST_SCORE).astype(np.float32).reshape(len(field), -1)

    def _patterns(
        self, tokens: TableTokens, links: Ragged, sources: np.ndarray, targets: np.ndarray
    ) -> np.ndarray:
        def new_pattern(rule: int) -> int:
            spellings = list(map(tokens.spelling, links[rule].tolist()))
            pattern, children = _parse_pattern(spellings, int(sources[rule]), int(targets[rule]))
            self.patterns.append(pattern)
            self._children.append(children)
            return len(self.patterns) - 1

        link_keys = np.diff(offsets_of(links.values[:, KEY])[links.offsets])  # sums, which wrap around
        keys = row_keys(np.stack([sources, targets, link_keys], axis=1))
        return self._numbered(keys, self._pattern_numbers, new_pattern, np.arange(len(keys)))

    def _numbered(
        self, keys: np.ndarray, known: dict[int, int], number: Callable[[int], int], rules: np.ndarray
    ) -> np.ndarray:
        """Look the keys up, asking `number` about each new one's first place. `rules` are for errors."""
        groups = group(keys)
        distinct = keys[groups.first_rows].tolist()
        for key, place in zip(distinct, groups.first_rows.tolist(), strict=True):
            if key not in known:
                try:
                    known[key] = number(place)
                except HcmtError as error:
                    raise self._error(rules[place], str(error)) from None
        return np.fromiter(map(known.__getitem__, distinct), np.int32)[groups.of_row]

    def _refuse(self, faulty: np.ndarray, message: str) -> None:
        if faulty.any():
            raise self._error(int(faulty.argmax()), message)

    def _error(self, rule: int, message: str) -> HcmtError:
        return HcmtError(f"{self._path}, line {self._line_numbers[rule]:,}: {message}")


def _is_bracketed(token: str) -> bool:
    return len(token) > 2 and token.startswith("[") and token.endswith("]")


def _shapes(sides: Ragged) -> np.ndarray:
    """For each side, a bit for each of its nonterminals, and one more just past its last symbol."""
    shapes = np.left_shift(1, sides.lengths)
    slots = np.flatnonzero(sides.values == SLOT)
    rows = sides.row_ids()[slots]
    np.add.at(shapes, rows, np.left_shift(1, slots - sides.offsets[rows]))
    return shapes


@cache
def _slots(shape: int) -> tuple[int, ...]:
    return tuple(shape >> position & 1 for position in range(shape.bit_length() - 1))


@cache
def _link(token: str) -> tuple[int, int]:
    if not (match := LINK.fullmatch(token)):
        raise HcmtError(f"{token} is not a link such as 0-1: {FORMAT}")
    return int(match[1]), int(match[2])


def _parse_pattern(tokens: list[str], source_shape: int, target_shape: int) -> tuple[Pattern, list[int]]:
    source, target = _slots(source_shape), _slots(target_shape)
    links = tuple(sorted(set(map(_link, tokens))))
    for left, right in links:
        if left >= len(source) or right >= len(target) or source[left] != target[right]:
            raise HcmtError(f"link {left}-{right} must join two of the rule's words or two nonterminals")
    pairs = sorted((right, sum(source[:left])) for left, right in links if source[left])
    children = [child for _, child in pairs]
    if sorted(children) != list(range(sum(source))) or not len(pairs) == len(dict(pairs)) == sum(target):
        raise HcmtError(f"each nonterminal needs exactly one link to one on the other side: {FORMAT}")
    return Pattern(links, source), [child_symbol(0) - child for child in children]
