"""One side of a training corpus: its tokens, and what they show of how it is written."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count

import numpy as np

from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.threads import blocks
from hcmt.text.formats.languages import base_language
from hcmt.text.restoring.casing import (
    Casing,
    casing_of_pieces,
    is_dotless,
    learn_casing,
    raw_token_kinds,
    sentence_openers,
    token_kinds,
)
from hcmt.text.restoring.marks import learn_quotes, learn_variants
from hcmt.text.restoring.spacing import learn_spacing
from hcmt.text.restoring.writing import Writing
from hcmt.text.settings import TextSettings
from hcmt.text.tokenising.characters import is_letters
from hcmt.text.tokenising.normalising import Text
from hcmt.text.tokenising.pieces import Pieces, cut_at_marks, learn_pieces
from hcmt.text.tokenising.sentences import learn_stops
from hcmt.text.tokenising.shortenings import learn_shortenings
from hcmt.text.tokenising.tokenizer import Tokenizer
from hcmt.text.tokenising.words import WordHabits

BLOCK_LINES = 16_000  # only so many lines are ever held as lists of strings
SHORTENING_LINES = 20_000  # at most so many lines show the abbreviations
SPACING_LINES = 3000  # and so many the spaces and quotes
LONGEST_MEAN_WORD = 14  # characters; above it, spaces do not mark a text's words
LEAST_WORDS = 100  # that must show this


@dataclass(frozen=True, eq=False)
class CorpusSide:
    spellings: list[str]  # the distinct tokens, cased
    text: Ragged  # (line, word) int32 indices into spellings
    writing: Writing = field(default_factory=Writing)
    piece_model: bytes = b""

    def cut(self, parts_of: Callable[[list[str]], Iterable[Sequence[str]]]) -> tuple["CorpusSide", Ragged]:
        """The text with the parts of its spellings in their place, and (line, word) how many those are."""

        def batches(progress: Progress) -> Iterator[tuple[Iterable[str], np.ndarray]]:
            for start, stop in blocks(len(self.spellings), BLOCK_LINES):
                parts = list(parts_of(self.spellings[start:stop]))
                yield chain.from_iterable(parts), offsets_of(list(map(len, parts)))
                progress.advance(stop - start)

        with Progress("cutting words", len(self.spellings), "distinct words") as progress:
            cut = _index(batches(progress))  # a row for each spelling
        running = cut.text.take(self.text.values)  # a row for each running word
        text = Ragged(running.values, running.offsets[self.text.offsets])
        sizes = self.text.with_values(running.lengths.astype(np.int32))
        return replace(self, spellings=cut.spellings, text=text), sizes

    def openers(self) -> np.ndarray:
        """The positions of the words that open the sentences of raw text."""
        kinds = raw_token_kinds(self.spellings, self.writing.stops)
        return sentence_openers(kinds[self.text.values], self.text.offsets[:-1])


def read_side(
    lines: list[str], settings: TextSettings, language: str, entries: int, is_source: bool
) -> CorpusSide:
    """The last `entries` lines are a word list's, and show nothing of how sentences start and end."""
    if not settings.tokenized:
        return _read_raw(lines, settings, language, entries, is_source)
    side = _tokenize(lines, Tokenizer(settings, language, WordHabits()))
    if is_source or not settings.lowercase:
        return side
    openers = sentence_openers(token_kinds(side.spellings)[side.text.values], side.text.offsets[:-1])
    return replace(side, writing=Writing(learn_casing(side.spellings, side.text, openers, entries)))


def carries_capitals(source: CorpusSide, target: CorpusSide) -> bool:
    """Whether a source's unusual capitals, as of names and titles, are mostly matched in its translation."""
    counts = []
    for side in (source, target):
        casing = side.writing.casing
        unusual = [word[:1].isupper() and casing.fold(word) not in casing.forms for word in side.spellings]
        running = np.array(unusual, bool)[side.text.values]
        running[side.openers()] = False
        counts.append(np.diff(offsets_of(running)[side.text.offsets]))
    return bool(2 * np.minimum(*counts).sum() >= counts[0].sum())


def _read_raw(
    lines: list[str], settings: TextSettings, language: str, entries: int, is_source: bool
) -> CorpusSide:
    sample = Text.of(_sample(lines, SHORTENING_LINES)).normalised().normal
    habits = WordHabits(*learn_shortenings(sample.split("\n")), backticks=True)
    casing = Casing(dotless=is_dotless(base_language(language), sample))
    side = _tokenize(lines, Tokenizer(settings, language, habits))
    stops = learn_stops(side.spellings, side.text.slice(0, len(lines) - entries))
    side = replace(side, writing=Writing(casing, words=habits, stops=stops))
    reads_words = is_source and (settings.splits_compounds or settings.backs_off)
    model, pieces = b"", None
    may_cut = settings.tokenizer == "auto" and not reads_words
    if settings.uses_pieces(language) or may_cut and _is_unspaced(side):
        stems = side.cut(partial(map, cut_at_marks))[0]
        if model := learn_pieces(stems.spellings, stems.text, settings.pieces, casing.fold):
            habits = replace(habits, no_names=Pieces(model, casing.fold).like_names(stems.spellings))
            side, pieces = stems, Pieces(model, casing.fold, habits.no_names, at_marks=True)
    cut = side.cut(pieces.cut_all)[0] if pieces else side
    if settings.lowercase:
        casing = learn_casing(side.spellings, side.text, side.openers(), entries, casing.dotless)
    if settings.lowercase and pieces:
        of_pieces = learn_casing(cut.spellings, cut.text, cut.openers(), entries, casing.dotless)
        casing = casing_of_pieces(casing, side.spellings, of_pieces, pieces)
    tokens = Tokenizer(settings, language, habits, pieces)(_sample(lines, SPACING_LINES))
    shapes = learn_quotes(tokens), learn_variants(tokens.text)
    writing = Writing(casing, learn_spacing(tokens), habits, stops, *shapes)
    return replace(cut, writing=writing, piece_model=model)


def _sample(lines: list[str], size: int) -> list[str]:
    return lines[:: len(lines) // size + 1]


def _is_unspaced(side: CorpusSide) -> bool:
    lengths = np.array([len(word) * is_letters(word) for word in side.spellings], np.int32)[side.text.values]
    words = np.count_nonzero(lengths)
    return bool(words >= LEAST_WORDS and lengths.sum() > LONGEST_MEAN_WORD * words)


def _tokenize(lines: list[str], tokenizer: Tokenizer) -> CorpusSide:
    with Progress(f"tokenising {tokenizer.language}", len(lines), "lines") as progress:

        def batches() -> Iterator[tuple[list[str], np.ndarray]]:
            for start, stop in blocks(len(lines), BLOCK_LINES):
                tokens = tokenizer.words(lines[start:stop])
                yield tokens.spellings.tolist(), tokens.offsets
                progress.advance(stop - start)

        return _index(batches())


def _index(batches: Iterable[tuple[Iterable[str], np.ndarray]]) -> CorpusSide:
    """A batch is running tokens, and the offsets of their rows."""
    indices: dict[str, int] = defaultdict(count().__next__)
    parts = [Ragged.from_rows([])]
    parts += (
        Ragged(np.fromiter(map(indices.__getitem__, row), np.int32), offsets) for row, offsets in batches
    )
    return CorpusSide(list(indices), Ragged.concatenate(parts))
