"""The rows of a table, as programs, spreadsheets and the makers of word lists save them."""

import csv
import io
import logging
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.text.formats.columns import HEAD_ROWS, TableRow, choose_columns
from hcmt.text.formats.headings import is_header
from hcmt.text.formats.lines import (
    MAX_LINE_CHARACTERS,
    WORKBOOKS,
    check_expansion,
    plain_suffix,
    read_bytes,
    read_lines,
)

log = logging.getLogger(__name__)

SAMPLE_LINES = 1000  # the separator is chosen on this many lines
REGULAR_SHARE = 0.9  # of the lines must show a separator that neither the file's name nor a header does
SEPARATORS = "\t;|,"  # on a tie, commas are the sentences' own
_EXCEL_HINT = re.compile(r'"?sep=([^"\r])"?', re.IGNORECASE)
# What else may stand between a word and its translation.
WORD_LIST_SEPARATORS = (
    "::",
    "[-=]>|→",
    "=",
    r"\s[-–—]\s",
    "[:：]",
    r"(?<![,;|]) {2,}",
    r"(?<![,;|]) (?![;|])",
)
MOST_ENTRY_WORDS = 8  # of a word list's usual line


def read_table(
    path: Path,
    languages: tuple[str, str],
    encoding: str | None,
    columns: Sequence[str] | None = None,
    setting: str = "corpus.encoding",
) -> tuple[list[int], list[list[str]]]:
    """The line of each row that is not blank; and the source, the target and any further references.

    `columns` is `corpus.columns`, or None where that does not apply. `setting` is the encoding's key.
    """
    if plain_suffix(path) in WORKBOOKS:
        return _read_workbook(path, languages, columns)
    rows = _filled(_cut_into_cells(list(read_lines(path, encoding, setting, languages)), path, languages))
    return choose_columns(rows, languages, str(path), columns) if rows else ([], [[], []])


def _filled(rows: Iterable[TableRow]) -> list[TableRow]:
    return [TableRow(row.line, cells) for row in rows if any(cells := [cell.strip() for cell in row.cells])]


def _read_workbook(
    path: Path, languages: tuple[str, str], columns: Sequence[str] | None
) -> tuple[list[int], list[list[str]]]:
    """Every sheet that holds pairs. Where some name their columns, the others are taken for notes."""
    sheets = _sheets(path)
    headed = {
        name: rows
        for name, rows in sheets.items()
        if any(is_header(row.cells, languages) for row in rows[:HEAD_ROWS])
    }
    tables, faults = [], []
    for name, rows in sheets.items():
        try:
            if headed and name not in headed:
                raise HcmtError(f"{name}, which has no header that names {' and '.join(languages)}")
            tables.append(choose_columns(rows, languages, name, columns))
        except HcmtError as fault:
            faults.append(fault)
    if faults and not tables:
        raise faults[0]
    for left_out in faults:
        log.warning(f"Left out {left_out}")
    width = min((len(sides) for _, sides in tables), default=2)
    lines = [line for own, _ in tables for line in own]
    return lines, [[cell for _, sides in tables for cell in sides[column]] for column in range(width)]


def _sheets(path: Path) -> dict[str, list[TableRow]]:
    """The rows of those that are not empty, by a name for messages."""
    from python_calamine import CalamineError, CalamineWorkbook

    content = io.BytesIO(b"".join(read_bytes(path)))
    try:
        if zipfile.is_zipfile(content):
            expanded = sum(member.file_size for member in zipfile.ZipFile(content).infolist())
            check_expansion(str(path), len(content.getbuffer()), expanded)
        content.seek(0)
        book = CalamineWorkbook.from_filelike(content)
        tables = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise HcmtError(
            f"{path} is no workbook that can be read ({error}): save it again, with no password"
        ) from None
    return {
        f'{path}, sheet "{name}"': rows
        for name, table in tables.items()
        if (rows := _filled(TableRow(line, _cell_texts(row)) for line, row in enumerate(table, 1)))
    }


def _cell_texts(row: Sequence[object]) -> list[str]:
    """A workbook keeps 7 as 7.0."""
    return [
        re.sub(r"\s*\n\s*", " ", own) if isinstance(own, str) else str(own).removesuffix(".0") for own in row
    ]


def _cut_into_cells(lines: list[str], path: Path, languages: tuple[str, str]) -> list[TableRow]:
    is_csv = plain_suffix(path) == ".csv"
    if lines and (declared := _EXCEL_HINT.fullmatch(lines[0])):
        return _quoted_rows(["", *lines[1:]], declared[1], path)
    filled = list(filter(str.strip, lines[:SAMPLE_LINES]))
    sample = [line for line in filled if not line.startswith("#")] or filled
    bars = r"(?<!\S)\|\|\|(?!\S)" if is_csv else r"\|\|\|"  # there, three may be two empty cells
    if _is_usual(re.search(bars, line) and not re.search(r"[^\s|]\t[^\s|]", line) for line in sample):
        return _split_rows(lines, bars)
    if not _is_usual("\t" in line for line in sample):
        separator, share = _choose_separator(sample)
        has_header = any(is_header(line.replace('"', "").split(separator), languages) for line in filled[:3])
        mark = None if plain_suffix(path) in (".tsv", ".tab") else _word_list_separator(sample)
        is_regular = share >= REGULAR_SHARE and len(sample) > 2  # or commas may be the sentences' own
        if is_csv or has_header or is_regular and not mark:
            return _quoted_rows(lines, separator, path)
        if mark:
            return _split_rows(["" if line.startswith("#") else line.strip() for line in lines], mark)
    return _quoted_rows(lines, "\t", path) if _is_quoted_tsv(lines) else _split_rows(lines, "\t")


def _is_usual(facts: Iterable[object], share: float = 0.5) -> bool:
    truths = list(map(bool, facts))
    return sum(truths) >= share * len(truths)


def _choose_separator(lines: list[str]) -> tuple[str, float]:
    """The mark that most often cuts lines into equally many cells, and the share of lines that it cuts so."""
    unquoted = re.sub(r'"[^"]*"', "", "\n".join(lines)).split("\n")

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in unquoted if separator in line)
        return max(counts.values(), default=0)

    best = max(SEPARATORS, key=agreement)
    return best, agreement(best) / len(unquoted)


def _word_list_separator(lines: list[str]) -> str | None:
    """Running text has no mark that stands just once in nearly every line, nor lines so short."""
    if _is_usual(len(line.split()) <= MOST_ENTRY_WORDS for line in lines):
        for mark in WORD_LIST_SEPARATORS:
            if _is_usual((len(re.findall(mark, line.strip())) == 1 for line in lines), REGULAR_SHARE):
                return mark
    return None


def _is_quoted_tsv(lines: list[str]) -> bool:
    """Spreadsheets wrap some cells of a TSV in quotes. In most other TSV files a quote is just text."""
    text = "\n".join(lines)
    if '"' not in text:
        return False
    wrapped = re.compile(r'(?<![^\t\n])"((?:[^"]++|"")*+)"(?![^\t\n])')
    cells, rest = wrapped.findall(text), wrapped.sub("", text)
    if '"' in rest:
        return False
    if any("\n" in cell for cell in cells):  # or a quotation that runs over several rows
        return len({line.count("\t") for line in lines if line}) > 1
    for_commas = "," not in rest and all("," in cell for cell in cells)
    return (
        for_commas or not re.search(r"[^\s\d]", rest) or any('""' in cell or "\t" in cell for cell in cells)
    )


def _split_rows(lines: list[str], separator: str) -> list[TableRow]:
    split = re.compile(separator).split
    return [TableRow(number, split(line)) for number, line in enumerate(lines, 1)]


def _quoted_rows(lines: list[str], separator: str, path: Path) -> list[TableRow]:
    with suppress(HcmtError):
        return _csv_rows(lines, separator, path)
    padding = re.compile(rf'(?<=") +(?={re.escape(separator)}|$)')  # csv allows it only before a cell
    return _csv_rows([padding.sub("", line) for line in lines], separator, path)


def _csv_rows(lines: list[str], separator: str, path: Path) -> list[TableRow]:
    """The csv module would end a row at a lone CR, so a zero byte, which no line holds, stands in for it."""
    hidden = (line.replace("\r", "\0") + "\n" for line in lines)
    reader = csv.reader(hidden, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    rows, line = [], 1
    limit = csv.field_size_limit(MAX_LINE_CHARACTERS)  # it is the whole process's
    try:
        for cells in reader:
            rows.append(TableRow(line, [cell.replace("\n", " ").replace("\0", "\r") for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        raise HcmtError(
            f"{path}, line {line:,}: a cell opens with a double quote but does not end with one: "
            'wrap the whole cell in quotes and double those inside it, as in """Yes,"" she said."'
        ) from None
    finally:
        csv.field_size_limit(limit)
    return rows
