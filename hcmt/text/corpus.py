"""Training text as word ids: `prepare_corpus` tokenises it, drops what cannot be used, and numbers it."""

import logging
from collections import defaultdict
from dataclasses import asdict, dataclass
from itertools import chain, count
from pathlib import Path

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import load_json, load_ragged, save_json, save_ragged
from hcmt.core.threads import blocks
from hcmt.text.casing import Casing, learn_casing
from hcmt.text.codec import TextCodec
from hcmt.text.parallel import ParallelText
from hcmt.text.settings import TextSettings
from hcmt.text.tokenizer import Tokenizer
from hcmt.text.vocabulary import Vocabulary

log = logging.getLogger(__name__)

BLOCK_LINES = 2000  # only so many lines are ever held as lists of strings
_ROWS = ("source", "target", "monolingual_target", "cased_source")


@dataclass(frozen=True)
class CorpusReport:
    kept: int  # pairs to train on
    empty: int  # pairs dropped because a side is empty
    too_long: int  # pairs dropped because a side is over max_length
    held_out: int  # pairs set aside for tuning or testing

    @property
    def dropped(self) -> int:
        return self.empty + self.too_long


@dataclass(frozen=True, eq=False)
class Corpus:
    codec: TextCodec
    source: Ragged  # (line, word) int32 ids; a dropped or held-out pair is empty on both sides
    target: Ragged  # (line, word) int32 ids
    monolingual_target: Ragged  # (sentence, word) int32 ids of each non-empty target line, dropped or not
    cased_source: Ragged  # (line, word) int32 indices into source_spellings
    source_spellings: list[str]
    report: CorpusReport

    def source_tokens(self) -> list[list[str]]:
        """The rows of `source`, as they were spelt."""
        spellings = np.array(self.source_spellings, object)
        return self.cased_source.with_values(spellings[self.cased_source.values]).tolist()

    def save(self, folder: Path) -> None:
        """`TextCodec.load` opens the same folder."""
        self.codec.save(folder)
        for name in _ROWS:
            save_ragged(folder, name, getattr(self, name))
        save_json(folder, "source_spellings", self.source_spellings)
        save_json(folder, "report", asdict(self.report))

    @classmethod
    def load(cls, folder: Path) -> "Corpus":
        return cls(
            codec=TextCodec.load(folder),
            source_spellings=load_json(folder, "source_spellings"),
            report=CorpusReport(**load_json(folder, "report")),
            **{name: load_ragged(folder, name) for name in _ROWS},
        )


def prepare_corpus(train: ParallelText, settings: TextSettings) -> Corpus:
    source_spellings, source = _spell(train.source, Tokenizer(), settings.source)
    target_spellings, target = _spell(train.references[0], Tokenizer(), settings.target)
    kept, report = _usable_pairs(source.lengths, target.lengths, train, settings.max_length)
    cased_source = _keep_rows(source, kept)
    source_vocabulary, source = _number(source_spellings, cased_source, settings.lowercase)
    casing = learn_casing(target_spellings, target) if settings.lowercase else Casing({}, capitals=False)
    target_vocabulary, target = _number(target_spellings, target, settings.lowercase)
    codec = TextCodec(settings, source_vocabulary, target_vocabulary, casing)
    monolingual = Ragged(target.values, np.unique(target.offsets))
    return Corpus(
        codec, source, _keep_rows(target, kept), monolingual, cased_source, source_spellings, report
    )


def warn_of_overlap(train: ParallelText, test: ParallelText) -> int:
    shared = sum(map(set(filter(None, train.source)).__contains__, test.source))
    if shared:
        log.warning(f"{shared:,} sentences of {test.name} are also in {train.name}")
    return shared


def _spell(lines: list[str], tokenizer: Tokenizer, language: str) -> tuple[list[str], Ragged]:
    """The distinct tokens, and the text as indices into them."""
    indices: dict[str, int] = defaultdict(count().__next__)
    parts = [Ragged.from_rows([])]
    with Progress(f"tokenising {language}", len(lines), "lines") as progress:
        for start, stop in blocks(len(lines), BLOCK_LINES):
            rows = tokenizer.tokenize(lines[start:stop])
            values = np.fromiter(map(indices.__getitem__, chain.from_iterable(rows)), np.int32)
            parts.append(Ragged(values, offsets_of(list(map(len, rows)))))
            progress.advance(stop - start)
    return list(indices), Ragged.concatenate(parts)


def _usable_pairs(
    source_lengths: np.ndarray, target_lengths: np.ndarray, train: ParallelText, max_length: int
) -> tuple[np.ndarray, CorpusReport]:
    empty = np.minimum(source_lengths, target_lengths) == 0
    too_long = ~empty & (np.maximum(source_lengths, target_lengths) > max_length)
    kept = ~empty & ~too_long
    report = CorpusReport(
        int(kept.sum()), int(empty.sum()) - train.held_out, int(too_long.sum()), train.held_out
    )
    reasons = {"with an empty side": report.empty, f"over max_length={max_length} words": report.too_long}
    why = " and ".join(f"{number:,} {reason}" for reason, number in reasons.items() if number)
    if not report.kept:
        raise HcmtError(
            f"{train.name} has no usable sentence pair ({f'skipped {why}' if why else 'it is empty'}): "
            "training needs sentences, one a line, and their translations"
        )
    log.info(f"{train.name}: kept {report.kept:,} sentence pairs, skipped {why or 'none'}")
    return kept, report


def _keep_rows(text: Ragged, kept: np.ndarray) -> Ragged:
    """Empty the other rows."""
    return Ragged(text.values[np.repeat(kept, text.lengths)], offsets_of(text.lengths * kept))


def _number(spellings: list[str], text: Ragged, lowercase: bool) -> tuple[Vocabulary, Ragged]:
    """The vocabulary of the words that `text` uses, most frequent first, and the text as its ids."""
    words = list(map(str.lower, spellings)) if lowercase else spellings
    counts: dict[str, int] = defaultdict(int)
    for word, number in zip(words, np.bincount(text.values, minlength=len(words)).tolist(), strict=True):
        counts[word] += number
    vocabulary = Vocabulary(sorted(filter(counts.get, counts), key=counts.__getitem__, reverse=True))
    return vocabulary, text.with_values(vocabulary.encode_words(words)[text.values])
