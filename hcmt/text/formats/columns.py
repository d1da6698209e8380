"""Which columns of a table hold the sentences: by what they are called, and by what they hold."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from hcmt.core.errors import HcmtError
from hcmt.text.formats import headings
from hcmt.text.formats.cells import are_alike, holds_keys, holds_languages, holds_text, leaning
from hcmt.text.formats.headings import SOURCE, TARGET
from hcmt.text.formats.languages import matching_pair, script_of

log = logging.getLogger(__name__)

HEAD_ROWS = 20  # a header is looked for in this many rows
SAMPLE_ROWS = 200  # a column is judged on about so many
# Two columns in one script change places if so many rows, and such a share, have telling letters.
LEAST_TELLING_ROWS, LEAST_TELLING_SHARE = 3, 0.1
_KEY_HEADING = re.compile(r"(\w+[ _])?id|key|#", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class TableRow:
    line: int  # where it starts in the file, from 1
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def choose_columns(
    rows: list[TableRow], languages: tuple[str, str], path: str, given: Sequence[str] | None
) -> tuple[list[int], list[list[str]]]:
    """The line of each pair; and the source, the target and any further references.

    `given` has the headings or numbers of the columns, if the user chose them. It is None where no key can.
    """
    if not given and 2 * sum(map(_is_scored, rows[:SAMPLE_ROWS])) > len(rows[:SAMPLE_ROWS]):
        rows = [TableRow(0, ["source", "target"]), *(TableRow(row.line, row.cells[:2]) for row in rows)]
    table = _Sheet(rows, languages, path, given)
    lines = [row.line for row in table.rows]
    if not (columns := table.given_columns()):
        labels = table.language_labels()
        columns = table.named_columns() if table.is_named else table.unnamed_columns(bool(labels))
        if labels:
            log.info(
                f"{path}: reading {table.describe(columns[:2])} in the languages of {table.describe(labels)}"
            )
            return lines, _by_labels(table, columns[:2], labels)
        table.check_is_text(columns[:2])
        if table.is_reversed(*columns[:2]):
            columns = columns[1::-1]
    roles = [*languages, *["a further reference"] * (len(columns) - 2)]
    shown = (f"{table.describe([column])} as {role}" for column, role in zip(columns, roles, strict=True))
    log.info(f"{path}: reading {', '.join(shown)}")
    return lines, [[row[column] for row in table.rows] for column in columns]


class _Sheet:
    def __init__(
        self, rows: list[TableRow], languages: tuple[str, str], path: str, given: Sequence[str] | None
    ) -> None:
        self.path, self.languages, self._both = path, languages, " and ".join(languages)
        self._given = given or ()
        self._cure = f"add a first row with {self._both} above their columns"
        if given is not None:
            self._cure = f"name the two, as in corpus.columns=[1,2], or {self._cure}"
        self._header, self.rows = self._find_header(rows)
        self.is_named = headings.is_header(self._header.cells, languages)
        self._named = headings.named_columns(self._header.cells if self.is_named else [], languages)
        widths = Counter(len(row.cells) for row in self.rows if len(row.cells) > 1)
        width = len(self._header.cells) or widths.most_common(1)[0][0]
        for row in self.rows:
            if any(row.cells[width:]):
                raise HcmtError(
                    f"{path}, line {row.line:,}: {len(row.cells)} columns where the table has {width}: "
                    "remove the extra separator, or put the cell that holds it in double quotes"
                )
        self._columns = range(width)
        sample = self.rows[:: max(len(self.rows) // SAMPLE_ROWS, 1)]
        self._cells = [[row[column] for row in sample] for column in self._columns]  # (column, row)
        self._labels = [c for c in self._columns if width > 2 and holds_languages(self._cells[c], languages)]
        self._texts = [c for c in self._columns if holds_text(self._cells[c]) and c not in self._labels]

    def given_columns(self) -> list[int]:
        """No columns if the table has none of the headings, which may be meant for another table."""
        found = {str(column + 1): column for column in self._columns}
        found |= {self._header[column].casefold(): column for column in reversed(self._columns)}
        missing = [name for name in self._given if name.casefold() not in found]
        if not missing:
            return [found[name.casefold()] for name in self._given]
        if len(missing) < len(self._given) or len(self._texts) > 2:
            raise HcmtError(
                f"{self.path} has no column {missing[0]}, only {self.describe(self._columns)}: "
                "check corpus.columns"
            )
        log.warning(f"{self.path} has none of corpus.columns, so its two columns of text are read")
        return []

    def named_columns(self) -> list[int]:
        """A language's name counts before a role's, and either counts most above text."""
        spare = sorted(set(self._texts).difference(*self._named[SOURCE], *self._named[TARGET]))
        chosen: list[list[int]] = [[], []]
        for side in sorted((SOURCE, TARGET), key=lambda side: not self._named[side].by_language):
            free = [[c for c in kind if c not in chosen[1 - side]] for kind in self._named[side]]
            texts = [[c for c in kind if c in self._texts] for kind in free]
            by_heading_alone = free[0] or ([] if spare else free[1] + free[2])
            the_only_other = spare if len(spare) == 1 and not any(free) else []
            best = next(filter(None, texts), by_heading_alone[:1] or the_only_other)
            if not best:
                raise self._doubt(f"none is headed as {self.languages[side]}")
            first = best[0]
            rivals = [c for c in best if headings.stem(self._header[c]) != headings.stem(self._header[first])]
            if best is texts[1]:  # such as a human reference beside a machine's translation
                rivals += [c for c in texts[2] if are_alike(self._cells[c], self._cells[first])]
            if rivals:
                raise self._rivalry(sorted((first, rivals[0])), side)
            chosen[side] = best
        return [chosen[SOURCE][0], *chosen[TARGET]]

    def unnamed_columns(self, is_labelled: bool) -> list[int]:
        top = self._header if self._header.cells else self.rows[0]
        if not is_labelled and len(headings.languages_in(top.cells, self.languages) - {"id"}) > 1:
            raise HcmtError(
                f"{self.path}, line {top.line:,}: the header names {', '.join(filter(None, top.cells))} "
                f"but not both {self._both}: set corpus.source and corpus.target to two of its languages"
            )
        full = [c for c in self._texts if 2 * sum(map(bool, self._cells[c])) > len(self._cells[c])]
        filled = [c for c in self._columns if any(row[c] for row in self.rows)]
        for columns in (self._texts, full, filled, self._columns):
            if len(columns) == 2:
                return [*columns]
        raise self._doubt(f"no header that names {self._both}")

    def language_labels(self) -> list[int]:
        """The two columns, if there are any, that give each row's source language and target language."""
        if len(self._labels) != 2 or len(self._texts) < 2 or all(own.by_language for own in self._named):
            return []
        return sorted(self._labels, key=lambda column: headings.means_target(self._header[column]))

    def check_is_text(self, columns: list[int]) -> None:
        """A table of keys and their text in one language has two columns too."""
        top = self._header if self._header.cells else self.rows[0]
        for side, column in enumerate(columns):
            own, other = self._cells[column], self._cells[columns[1 - side]]
            is_headed = _KEY_HEADING.fullmatch(top[column]) and not any(" " in cell for cell in own)
            is_headed = is_headed and column not in self._named[side].by_language  # id is also Indonesian
            if is_headed or holds_keys(own) and not holds_keys(other):
                raise HcmtError(
                    f"{self.path}, line {top.line:,}: {self.describe([column])} holds keys or numbers, "
                    f"and no text in {self.languages[side]}: add a column of that, or check the languages"
                )

    def is_reversed(self, first: int, second: int) -> bool:
        """Scripts and letters overrule the order of columns, and their roles, but not a language's name."""
        if any(own.by_language for own in self._named):
            return False
        firsts, seconds = (leaning(self._cells[column], self.languages) for column in (first, second))
        rows = len(self._cells[first])
        if len(set(map(script_of, self.languages))) > 1 and seconds - firsts > rows:
            return True
        least = max(LEAST_TELLING_ROWS, LEAST_TELLING_SHARE * rows)
        return seconds - firsts >= least and max(firsts, -seconds) <= least / 3

    def _find_header(self, rows: list[TableRow]) -> tuple[TableRow, list[TableRow]]:
        """The header, empty if there is none, and the rows below it and below any title."""
        given = {name.casefold() for name in self._given if not name.isdecimal()}
        for index, row in enumerate(rows[:HEAD_ROWS]):
            is_given = len(row.cells) > 1 and given.intersection(map(str.casefold, row.cells))
            if not is_given and self._is_labelled_pair(rows[index : index + 2]):
                break
            if is_given or headings.is_header(row.cells, self.languages):
                return row, rows[index + 1 :]
            if sum(sum(map(bool, above.cells)) > 1 for above in rows[: index + 1]) > 1:
                break  # two full rows are data: a later pair of language names is a translation
        first = next((index for index, row in enumerate(rows) if len(row.cells) > 1), len(rows))
        title, rows = [row for row in rows[:first] if not row[0].startswith("#")], rows[first:]
        if not rows or len(title) >= HEAD_ROWS or 2 * sum(len(row.cells) > 1 for row in rows) < len(rows):
            source, target = self.languages
            raise HcmtError(
                f"{self.path} has one column: put a tab between each sentence and its translation "
                "(or name the file .csv if it has commas or semicolons there); for two files such as "
                f"train.{source} and train.{target}, give their common prefix, train"
            )
        return (rows[0], rows[1:]) if _heads_numbers(rows[:HEAD_ROWS]) else (TableRow(0, []), rows)

    def _is_labelled_pair(self, rows: list[TableRow]) -> bool:
        """Whether the first row is like `German, English, Hund, dog`, as the second shows."""
        named = [own.by_language for own in headings.named_columns(rows[0].cells, self.languages)]
        if len(rows) < 2 or len(rows[0].cells) < 4 or not all(named):
            return False
        return all(holds_languages([rows[1][own[0]]], self.languages) for own in named)

    def _rivalry(self, columns: list[int], side: int) -> HcmtError:
        first, second = (self._header[column] for column in columns)
        differ = headings.language_part(first) != headings.language_part(second)
        is_by_language = differ and columns[0] in self._named[side].by_language
        return HcmtError(
            f"{self.path}, line {self._header.line:,}: both {first} and {second} could be "
            f"{self.languages[side]}: {'set the language to one of them' if is_by_language else self._cure}"
        )

    def _doubt(self, cause: str) -> HcmtError:
        count = f"{len(self._texts)} {'column' if len(self._texts) == 1 else 'columns'} of text"
        listed = f" ({self.describe(self._texts)})" if self._texts and self._header.cells else ""
        return HcmtError(f"{self.path} has {count}{listed} and {cause}: {self._cure}")

    def describe(self, columns: Iterable[int]) -> str:
        return ", ".join(f'column {c + 1} "{self._header[c]}"'.removesuffix(' ""') for c in columns)


def _is_scored(row: TableRow) -> bool:
    """As `task=pair` writes a row: the pair, a score and two files. Such a table has no header."""
    return len(row.cells) == 5 and bool(
        re.fullmatch(r"[01]([.,]\d\d?)?(\t.*\.[\w-]+(:\d+)?){2}", "\t".join(row.cells[2:]))
    )


def _heads_numbers(rows: list[TableRow]) -> bool:
    """A first row with a word above a column of numbers is a header, whatever it says."""
    top, *below = rows
    words = [column for column, cell in enumerate(top.cells) if re.fullmatch(r"\D+", cell)]
    numbers = [column for column in words if all(re.fullmatch(r"[\d.,]+", row[column]) for row in below)]
    return bool(below and numbers) and len(top.cells) > 2


def _by_labels(table: _Sheet, columns: list[int], labels: list[int]) -> list[list[str]]:
    """Each row says its two languages. One in other languages becomes empty."""

    @cache
    def order(first: str, second: str) -> list[int]:
        sources, targets = matching_pair(*table.languages, dict.fromkeys((first, second)))
        if not (len(sources) == len(targets) == 1 and sources != targets):
            return []
        return columns if sources == [first] else columns[::-1]

    orders = [order(row[labels[0]], row[labels[1]]) for row in table.rows]
    if not any(orders):
        row = table.rows[0]
        raise HcmtError(
            f"{table.path}, line {row.line:,}: this pair is from {row[labels[0]]} to {row[labels[1]]}, "
            f"and none is in {' and '.join(table.languages)}: check corpus.source and corpus.target"
        )
    pairs = list(zip(table.rows, orders, strict=True))
    return [[row[own[side]] if own else "" for row, own in pairs] for side in (SOURCE, TARGET)]
