"""Language models in ARPA format.

With `escaped`, words are spelt as Moses spells them. Without, they are spelt as they are, but that an
ordinary word which looks like `<s>`, `</s>` or `<unk>` gets a backslash in front.
"""

import gzip
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, islice, pairwise
from pathlib import Path
from typing import NoReturn

import numpy as np

from hcmt.components.lm.budget import ArrayBudget
from hcmt.components.lm.listing import Listing, RepeatedNgram, implied, link_listings, list_ngrams
from hcmt.components.lm.packing import pack_model
from hcmt.components.lm.table import MAX_ORDER, LanguageModel
from hcmt.core.errors import HcmtError
from hcmt.core.progress import Progress
from hcmt.core.threads import blocks
from hcmt.text.formats.escapes import escape, unescape
from hcmt.text.formats.lines import read_lines
from hcmt.text.vocabulary import BEGIN, END, RESERVED, UNKNOWN, Vocabulary

log = logging.getLogger(__name__)

LN_10 = float(np.log(10))
MISSING_UNKNOWN = -100.0  # log10, as in KenLM
BLOCK_LINES = 1 << 12
MOST_PREAMBLE_LINES = 10_000
MOST_OTHER_CASE = 0.02  # of the vocabulary may be known only in another case, without a warning
_LOOKS_RESERVED = re.compile(r"\\*<(s|/s|unk)>")
_SEPARATOR = re.compile(r"[ \t\r\n]")
_COUNT = re.compile(r"ngram\s+(\d)\s*=\s*(\d{1,12})")


def has_arpa_header(lines: Iterable[str]) -> bool:
    """Toolkits write comments above it."""
    top = filter(None, map(str.strip, islice(lines, MOST_PREAMBLE_LINES)))
    return any(line == "\\data\\" and after.startswith("ngram") for line, after in pairwise(top))


def read_arpa(
    path: Path,
    vocabulary: Vocabulary,
    escaped: bool = False,
    any_case: bool = False,
    lines: Iterable[str] | None = None,
    budget: ArrayBudget | None = None,
) -> LanguageModel:
    """Read a plain or gzipped file. Words that the vocabulary lacks are kept: see `full_vocabulary`.

    With `any_case`, a word that the file lacks takes the place of its likeliest spelling in another case.
    `lines` are the file's, if it may not be UTF-8.
    """
    budget = budget or ArrayBudget()
    reader = _ArpaReader(path, read_lines(path, setting=None) if lines is None else lines)
    sizes = reader.read_header()
    with Progress(f"reading {path}", sum(sizes), "n-grams") as progress:
        sections = [
            budget.spool(reader.read_section(sizes, order, progress), _line_type(order))
            for order in range(1, len(sizes) + 1)
        ]
    listings = [[Listing(lines["words"], lines["log_prob"], lines["back_off"])] for lines in sections]
    spellings = list(reader.ids)
    for marker in RESERVED:  # SRILM and KenLM take <UNK>, and speech models are often all in capitals
        if marker not in reader.ids and marker.upper() in reader.ids:
            spellings[reader.ids[marker.upper()]] = marker
    if any_case:
        spellings = _in_case_of(vocabulary, spellings, listings[0][0], path)
    words = defaultdict(count(len(vocabulary)).__next__, vocabulary.ids)
    ids = np.array(
        [RESERVED.index(s) if s in RESERVED else words[_unspell(s, escaped)] for s in spellings], np.int32
    )
    for edge in (BEGIN, END):
        if edge not in ids:
            raise HcmtError(f"{path} has no unigram {RESERVED[edge]}: estimate it with sentence markers")
    for (listing,) in listings:
        for start, stop in blocks(len(listing.words), BLOCK_LINES):
            listing.words[start:stop] = ids[listing.words[start:stop]]
    if UNKNOWN not in ids:
        log.warning("%s has no <unk>: unknown words get a log10 probability of %g", path, MISSING_UNKNOWN)
        listings[0].append(implied(np.array([[UNKNOWN]], np.int32), MISSING_UNKNOWN * LN_10))
    outside_words = list(islice(words, len(vocabulary.ids), None))
    try:
        orders = link_listings(listings, len(vocabulary) + len(outside_words), budget)
    except RepeatedNgram as repeat:
        line_number = sections[repeat.order - 1]["number"][repeat.row]
        reader.fail(line_number, "this n-gram is listed twice: remove one of the two")
    return pack_model(orders, outside_words, budget)


def _line_type(order: int) -> np.dtype:
    return np.dtype([("number", "i8"), ("words", "i4", (order,)), ("log_prob", "f4"), ("back_off", "f4")])


def write_arpa(model: LanguageModel, vocabulary: Vocabulary, path: Path, escaped: bool = False) -> None:
    """Write a file that KenLM and Moses read; gzipped if its name ends in .gz."""
    if ((model.word_map != np.arange(len(model.word_map))) & (model.word_map != UNKNOWN)).any():
        raise HcmtError(f"{path}: an ARPA file cannot hold a model of word classes: train without one")
    words = model.full_vocabulary(vocabulary).words[len(RESERVED) :]
    spellings = np.array([*RESERVED, *(_spell(word, escaped, path) for word in words)], object)
    listings = list_ngrams(model)
    sizes = [len(listing.words) for listing in listings]
    with (
        gzip.GzipFile(path, "wb", 3, mtime=0) if path.suffix == ".gz" else open(path, "wb") as file,
        Progress(f"writing {path}", sum(sizes), "n-grams") as progress,
    ):
        file.write(("\\data\\\n" + "".join(f"ngram {n}={s}\n" for n, s in enumerate(sizes, 1))).encode())
        for order, listing in enumerate(listings, 1):
            file.write(f"\n\\{order}-grams:\n".encode())
            line = "%.9g\t" + " ".join(["%s"] * order) + ("\t%.9g\n" if order < model.order else "\n")
            for start, stop in blocks(len(listing.words), BLOCK_LINES):
                fields = np.empty((stop - start, order + 2), object)
                fields[:, 0] = listing.log_probs[start:stop].astype(np.float64) / LN_10
                fields[:, 1:-1] = spellings[listing.words[start:stop]]
                fields[:, -1] = listing.back_offs[start:stop].astype(np.float64) / LN_10
                file.write((line * len(fields) % tuple(fields[:, : line.count("%")].ravel())).encode())
                progress.advance(len(fields))
        file.write(b"\n\\end\\\n")


def _in_case_of(vocabulary: Vocabulary, spellings: list[str], unigrams: Listing, path: Path) -> list[str]:
    known, respelt = set(spellings), list(spellings)
    missing = [word for word in vocabulary.words[len(RESERVED) :] if word not in known]  # commonest first
    wanted = {_fold(word): word for word in reversed(missing) if not _LOOKS_RESERVED.fullmatch(word)}
    taken = set()
    for index in unigrams.words[np.argsort(-unigrams.log_probs, kind="stable"), 0].tolist():
        spelling = spellings[index]
        word = None if spelling in vocabulary.ids or spelling in RESERVED else wanted.get(_fold(spelling))
        if word and word not in taken and not (word + spelling).islower():
            respelt[index] = word
            taken.add(word)
    if taken:
        log.info(
            f"{path}: {len(taken):,} of the corpus's words are in another case there, and are matched so"
        )
    folded = set(map(_fold, spellings))
    lost = [word for word in missing if word not in taken and _fold(word) in folded]
    if len(lost) > MOST_OTHER_CASE * len(vocabulary):
        log.warning(
            f"{path} has {len(lost):,} of the corpus's words, such as {lost[0]}, only in another case, and "
            "scores them as unknown: train with corpus.lowercase=true, or give a model of cased text"
        )
    return respelt


def _fold(word: str) -> str:
    """The same in any case, whichever way the language pairs its dotted and dotless i."""
    return word.upper().casefold().replace("i\u0307", "i")


def _spell(word: str, escaped: bool, path: Path) -> str:
    if escaped:
        return escape(word)
    if _SEPARATOR.search(word):
        raise HcmtError(f"{path}: the word {word!r} holds white space: write the file with escaped words")
    return "\\" + word if _LOOKS_RESERVED.fullmatch(word) else word


def _unspell(spelling: str, escaped: bool) -> str:
    if escaped:
        return unescape(spelling)
    return spelling[1:] if _LOOKS_RESERVED.fullmatch(spelling) else spelling


class _ArpaReader:
    def __init__(self, path: Path, lines: Iterable[str]) -> None:
        self._path = path
        numbered = enumerate(lines, 1)
        self._lines: Iterator[tuple[int, str]] = (pair for pair in numbered if pair[1].strip())
        self.ids: defaultdict[str, int] = defaultdict(count().__next__)  # of spellings, in the file's order

    def fail(self, line_number: int, message: str) -> NoReturn:
        raise HcmtError(f"{self._path}, line {line_number:,}: {message}") from None

    def read_header(self) -> list[int]:
        """The number of n-grams of each order. Anything before the header is a comment."""
        if not any(line.strip() == "\\data\\" for _, line in self._lines):
            raise HcmtError(
                f"{self._path} has no \\data\\ line: name a language model in ARPA format, not a binary one"
            )
        sizes: list[int] = []
        while True:
            number, line = self._take(1)[0]
            if sizes and line.strip() == "\\1-grams:":
                return sizes
            match = _COUNT.fullmatch(line.strip())
            if not match or int(match[1]) != len(sizes) + 1:
                self.fail(number, f"expected 'ngram {len(sizes) + 1}=COUNT' or \\1-grams: mend the header")
            if len(sizes) == MAX_ORDER:
                self.fail(number, f"orders above {MAX_ORDER} are not supported: estimate a lower one")
            sizes.append(int(match[2]))

    def read_section(self, sizes: list[int], order: int, progress: Progress) -> Iterator[np.ndarray]:
        """Blocks of the lines of one order. This reads the title that follows them, too."""
        for start in range(0, sizes[order - 1], BLOCK_LINES):
            lines = self._take(min(BLOCK_LINES, sizes[order - 1] - start))
            yield self._parse(lines, order)
            progress.advance(len(lines))
        number, line = self._take(1)[0]
        title = "\\end\\" if order == len(sizes) else f"\\{order + 1}-grams:"
        if line.strip() != title:
            self.fail(number, f"expected {title} after {sizes[order - 1]:,} n-grams: mend the header's count")

    def _take(self, most: int) -> list[tuple[int, str]]:
        lines = list(islice(self._lines, most))
        if not lines:
            raise HcmtError(f"{self._path} ends before its \\end\\ line: copy or estimate it again")
        return lines

    def _parse(self, lines: list[tuple[int, str]], order: int) -> np.ndarray:
        line_numbers = np.array([number for number, _ in lines], np.int64)
        text = " \n ".join([*(line for _, line in lines), ""]).replace("\t", " ")
        fields = np.array(list(filter(None, text.split(" "))), object)
        ends = np.flatnonzero(fields == "\n")
        widths = np.diff(ends, prepend=-1) - 1
        starts = ends - widths
        for row in np.flatnonzero((widths <= order) | (widths > order + 2))[:1]:
            if fields[starts[row]].startswith("\\"):
                self.fail(line_numbers[row], f"fewer {order}-grams than the header says: mend its count")
            self.fail(line_numbers[row], f"expected a number, {order} word(s) and a back-off: mend the line")
        known = len(self.ids)
        spellings = fields[starts[:, None] + np.arange(1, order + 1)]  # (line, order)
        words = np.fromiter(map(self.ids.__getitem__, spellings.ravel()), np.int32).reshape(-1, order)
        if order > 1 and len(self.ids) > known:
            row, column = np.argwhere(words >= known)[0]
            self.fail(line_numbers[row], f"{spellings[row, column]!r} is not among the unigrams: add it")
        log_probs = self._natural_logs(fields[starts], line_numbers)
        back_offs = self._natural_logs(np.where(widths > order + 1, fields[ends - 1], "0"), line_numbers)
        for row in np.flatnonzero(log_probs > 1e-4)[:1]:
            self.fail(line_numbers[row], "a log probability is above 0: estimate the model again")
        return np.rec.fromarrays([line_numbers, words, log_probs, back_offs], _line_type(order))

    def _natural_logs(self, fields: np.ndarray, line_numbers: np.ndarray) -> np.ndarray:
        try:
            values = fields.astype(np.float64)
        except ValueError:
            values = np.array([_float_or_nan(field) for field in fields])
        for row in np.flatnonzero(~(values < 1e6))[:1]:
            self.fail(line_numbers[row], f"{fields[row]!r} is not a logarithm: mend the line")
        # -inf would turn a decoder's sums into NaN.
        return (np.maximum(values, MISSING_UNKNOWN) * LN_10).astype(np.float32)


def _float_or_nan(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return np.nan
