"""Training text as word ids: `prepare_corpus` tokenises it, drops what cannot be used, and numbers it."""

import logging
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import load_json, load_ragged, save_json, save_ragged
from hcmt.text.checks import warn_if_shifted, warn_if_swapped, warn_of_overlap
from hcmt.text.codec import TextCodec
from hcmt.text.compounds import Compounds
from hcmt.text.conventions import Conventions
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.morphology import morphology_of
from hcmt.text.settings import TextSettings
from hcmt.text.sides import CorpusSide, carries_capitals, read_side
from hcmt.text.structure.literals import learn_copied_shapes
from hcmt.text.structure.marks import without_tags
from hcmt.text.structure.names import CasedWords, learn_name_habits
from hcmt.text.structure.number_habits import learn_number_habits
from hcmt.text.tokenising.characters import JOINER
from hcmt.text.tokenising.pieces import learn_pieces
from hcmt.text.tokenising.protected import is_tag, learn_converting_units
from hcmt.text.unknown.back_off import WordReader, spell_like
from hcmt.text.unknown.decompounding import split_lexicon
from hcmt.text.unknown.lexicon import SourceLexicon, learn_lexicon
from hcmt.text.vocabulary import Vocabulary

__all__ = ["Corpus", "CorpusReport", "prepare_corpus", "warn_of_overlap"]

log = logging.getLogger(__name__)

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
    part_counts: Ragged | None = None  # (line, token) int32: the words of `source` in each, if any is split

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
        if self.part_counts is not None:
            save_ragged(folder, "part_counts", self.part_counts)

    @classmethod
    def load(cls, folder: Path) -> "Corpus":
        codec = TextCodec.load(folder)
        return cls(
            codec=codec,
            part_counts=load_ragged(folder, "part_counts") if codec.settings.splits_compounds else None,
            source_spellings=load_json(folder, "source_spellings"),
            report=CorpusReport(**load_json(folder, "report")),
            **{name: load_ragged(folder, name) for name in _ROWS},
        )


def prepare_corpus(train: ParallelText, settings: TextSettings) -> Corpus:
    if len(train.source) != len(train.references[0]):
        raise HcmtError(
            f"{train.name} has {len(train.source):,} source lines but {len(train.references[0]):,} "
            "target lines: the two must match line for line"
        )
    if not settings.tokenized:  # the decoder never sees tags, so rules are learnt without them
        sides = [list(map(without_tags, side)) for side in (train.source, train.references[0])]
        train = replace(train, source=sides[0], references=sides[1:])
    source = read_side(train.source, settings, settings.source, train.entries, is_source=True)
    target = read_side(train.references[0], settings, settings.target, train.entries, is_source=False)
    lengths = [side.text.lengths for side in (source, target)]
    if not settings.tokenized:  # a line such as <range> or <unk> stands for a translation that is missing
        is_marker = _is_one_tag(source) != _is_one_tag(target)
        lengths = [side * ~is_marker for side in lengths]
    kept, report = _usable_pairs(lengths[0], lengths[1], train, settings.max_length)
    warn_if_swapped(train, settings.source, settings.target)
    warn_if_shifted(train)

    conventions = Conventions(
        source.writing, target.writing, piece_models=(source.piece_model, target.piece_model)
    )
    if settings.lowercase and not settings.tokenized:
        conventions = replace(conventions, carries_capitals=carries_capitals(source, target))
    source = replace(source, text=source.text.only(kept))
    source_vocabulary, source_ids = _number(source, settings.lowercase)
    target_vocabulary, target_ids = _number(target, settings.lowercase)
    if settings.builds_compounds and not target.piece_model:
        own = learn_lexicon(target_vocabulary, target_ids, source_vocabulary, source_ids)
        target, compounds = _split_target(target, own, source_vocabulary, settings.target)
        target_vocabulary, target_ids = _number(target, settings.lowercase)
        conventions = replace(conventions, compounds=compounds)
    lexicon, part_counts, back_off_model = None, None, b""
    if settings.splits_compounds or settings.backs_off:
        lexicon = learn_lexicon(source_vocabulary, source_ids, target_vocabulary, target_ids)
    if lexicon and settings.splits_compounds:
        target_words = set(map(str.lower, target_vocabulary.words))
        lexicon = split_lexicon(lexicon, morphology_of(settings.source), target_words)
        source, part_counts = _split_compounds(source, lexicon, settings)
        source_vocabulary, source_ids = _number(source, settings.lowercase)
    if settings.backs_off and not morphology_of(settings.source).paradigms:
        back_off_model = learn_pieces(source.spellings, source.text, settings.pieces)
    if not settings.tokenized:
        units = learn_converting_units(
            source_vocabulary.words, source_ids, target_vocabulary.words, target_ids
        )
        numbers = learn_number_habits(train.source, train.references[0], settings.source, settings.target)
        names = learn_name_habits(
            zip(train.source, train.references[0], strict=True),
            CasedWords(settings.source, source_vocabulary, source.writing.casing),
            CasedWords(settings.target, target_vocabulary, target.writing.casing),
        )
        shapes = learn_copied_shapes(zip(train.source, train.references[0], strict=True))
        conventions = replace(
            conventions, converting_units=units, numbers=numbers, names=names, copied_shapes=shapes
        )
    conventions = replace(conventions, lexicon=lexicon, back_off_model=back_off_model)
    sentences = target_ids.slice(0, len(target_ids) - train.entries)
    return Corpus(
        codec=TextCodec(settings, source_vocabulary, target_vocabulary, conventions),
        source=source_ids,
        target=target_ids.only(kept),
        monolingual_target=Ragged(sentences.values, offsets_of(sentences.lengths[sentences.lengths > 0])),
        cased_source=source.text,
        source_spellings=source.spellings,
        report=report,
        part_counts=part_counts,
    )


def _is_one_tag(side: CorpusSide) -> np.ndarray:
    """(line,) bool."""
    found, text = side.text.lengths == 1, side.text
    found[found] = [is_tag(side.spellings[index]) for index in text.values[text.offsets[:-1][found]].tolist()]
    return found


def _split_compounds(
    side: CorpusSide, lexicon: SourceLexicon, settings: TextSettings
) -> tuple[CorpusSide, Ragged]:
    reader = WordReader(settings, lexicon, ())

    def parts(token: str) -> tuple[str, ...]:
        if token.lower() not in lexicon.compounds:
            return (token,)
        words = reader.read(token, False)
        return spell_like(token, words) if settings.lowercase else words

    log.info(f"split {len(lexicon.compounds):,} distinct compounds")
    return side.cut(partial(map, parts))


def _split_target(
    side: CorpusSide, lexicon: SourceLexicon, source_words: Vocabulary, language: str
) -> tuple[CorpusSide, Compounds]:
    if any(token.endswith(JOINER) for token in side.spellings):  # another tool has cut its words
        return side, Compounds()
    casing, parts = side.writing.casing, {}
    for word, spaced in split_lexicon(lexicon, morphology_of(language), source_words.ids).compounds.items():
        own = spaced.split(" ")
        if word in casing.forms or own[-1] not in casing.forms:  # `barfuß` only seems to end in a noun
            parts[word] = own
    compounds = Compounds.of(parts, casing.forms)

    def cut(token: str) -> tuple[str, ...]:
        return compounds.cut(word) if (word := casing.fold(token)) in parts else (token,)

    log.info(f"split {len(parts):,} distinct compounds")
    return side.cut(partial(map, cut))[0], compounds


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
    held = (
        f", held out {report.held_out:,} for tuning (corpus.dev= gives your own)" if report.held_out else ""
    )
    log.info(f"{train.name}: kept {report.kept:,} sentence pairs{held}, skipped {why or 'none'}")
    return kept, report


def _number(side: CorpusSide, lowercase: bool) -> tuple[Vocabulary, Ragged]:
    """The vocabulary of the words that the text uses, most frequent first, and the text as its ids."""
    text, words = side.text, list(map(side.writing.casing.fold if lowercase else str, side.spellings))
    counts: dict[str, int] = defaultdict(int)
    for word, number in zip(words, np.bincount(text.values, minlength=len(words)).tolist(), strict=True):
        counts[word] += number
    vocabulary = Vocabulary(sorted(filter(counts.get, counts), key=counts.__getitem__, reverse=True))
    return vocabulary, text.with_values(vocabulary.encode_words(words)[text.values])
