"""`decode.py task=...`: one trained part on the user's text, in the format that is usual in its field."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hcmt.components.chunking.bio import labels_from_chunks
from hcmt.components.chunking.boundaries.scorer import ChunkBoundaryScorer
from hcmt.components.chunking.boundaries.spans import TAG_NAMES
from hcmt.components.chunking.chunker import Chunker
from hcmt.components.chunking.spelling import with_penn_clitics
from hcmt.components.chunking.tagger import Tagger
from hcmt.components.lm.scoring import score_sentences
from hcmt.components.parsing.writing import penn_brackets
from hcmt.core.ragged import Ragged
from hcmt.search.source import Source
from hcmt.systems.analysis import SourceAnalyzer, load_parser
from hcmt.systems.opened.trained import Trained
from hcmt.systems.parts import load_language_models, load_target_codec
from hcmt.text.codec import TextCodec
from hcmt.text.conventions import Conventions
from hcmt.text.formats.languages import base_language
from hcmt.text.segments import Segments
from hcmt.text.settings import TextSettings
from hcmt.text.vocabulary import Vocabulary

Annotate = Callable[[list[str]], list[str]]  # a text for each line, without its last line end


@dataclass(frozen=True)
class PartTask:
    needs: tuple[set[str], ...]  # the roles that a record must have: any one of these sets
    open: Callable[[Trained], Annotate]


def _tokenizer(trained: Trained) -> Annotate:
    codec = TextCodec.load(trained.parts["corpus"])
    if trained.config.side == "target":
        return lambda lines: [" ".join(map(codec.fold_target, row)) for row in codec.target_spellings(lines)]
    return lambda lines: list(map(" ".join, codec.segment(lines, split=False).whole.tokens))


def _tagger(trained: Trained) -> Annotate:
    tagger, machine = Tagger.load(trained.parts["tagger"]), trained.machine
    cut = _treebank_sentences(trained)

    def annotate(lines: list[str]) -> list[str]:
        segments, sentences = cut(lines)
        tags = tagger.tag(sentences, device=machine.device, threads=machine.threads)
        return _by_line(segments, _joined("{}/{}", " ", sentences, _named(tags, tagger.tag_names)))

    return annotate


def _chunker(trained: Trained) -> Annotate:
    if "chunker" not in trained.parts:
        return _induced_chunker(trained)
    tagger, chunker = Tagger.load(trained.parts["tagger"]), Chunker.load(trained.parts["chunker"])
    cut, device, threads = _treebank_sentences(trained), trained.machine.device, trained.machine.threads

    def annotate(lines: list[str]) -> list[str]:
        segments, sentences = cut(lines)
        tags = tagger.tag(sentences, device=device, threads=threads)
        labels = labels_from_chunks(chunker.chunk(sentences, tags, device=device, threads=threads))
        rows = _joined("{} {} {}\n", "", sentences, _named(tags, tagger.tag_names), labels)
        return _by_line(segments, rows, "\n")

    return annotate


def _induced_chunker(trained: Trained) -> Annotate:
    analyze = _analyzer(trained, "induced_chunker")

    def annotate(lines: list[str]) -> list[str]:
        segments, source = analyze(lines)
        assert source.chunks is not None
        rows = _joined("{} _ {}\n", "", segments.tokens, labels_from_chunks(source.chunks))
        return _by_line(segments, rows, "\n")

    return annotate


def _parser(trained: Trained) -> Annotate:
    parse, cut = load_parser(trained.parts, trained.machine), _treebank_sentences(trained)

    def annotate(lines: list[str]) -> list[str]:
        segments, sentences = cut(lines)
        trees = _by_line(segments, penn_brackets(sentences, parse(sentences)))
        return [f"(ROOT {tree})" if tree else "" for tree in trees]

    return annotate


def _chunk_boundaries(trained: Trained) -> Annotate:
    analyze, scorer = _analyzer(trained), ChunkBoundaryScorer.load(trained.parts["boundary"])

    def annotate(lines: list[str]) -> list[str]:
        segments, source = analyze(lines)
        ends = scorer.probabilities(source.words) > 0.5
        opening = source.words.with_values(np.where(np.roll(ends, 1), "[ ", "")).tolist()
        closing = source.words.with_values(np.where(ends, " ]", "")).tolist()
        return _by_line(segments, _joined("{}{}{}", " ", opening, segments.tokens, closing))

    return annotate


def _phrase_boundaries(trained: Trained) -> Annotate:
    analyze = _analyzer(trained, "pbc", "tagger", "classes")

    def annotate(lines: list[str]) -> list[str]:
        segments, source = analyze(lines)
        assert source.boundary_tags is not None
        tags = _named(source.words.with_values(source.boundary_tags.argmax(axis=1)), TAG_NAMES)
        return _by_line(segments, _joined("{}/{}", " ", segments.tokens, tags))

    return annotate


def _line_scorer(trained: Trained) -> Annotate:
    """Each line's log10 probability, with its end, as KenLM gives it; a column for each model."""
    codec, models = load_target_codec(trained.parts), load_language_models(trained.parts)
    vocabularies = [model.full_vocabulary(codec.target_vocabulary) for model in models]

    def score(lines: list[str]) -> list[str]:
        sentences = codec.target_tokens(lines)
        columns = [
            score_sentences(model, vocabulary.encode(sentences)) / math.log(10)
            for model, vocabulary in zip(models, vocabularies, strict=True)
        ]
        return ["\t".join(f"{value:.6f}" for value in row) for row in zip(*columns, strict=True)]

    return score


PARTS = {
    "tokenize": PartTask(({"corpus"},), _tokenizer),
    "tagger": PartTask(({"tagger"},), _tagger),
    "chunker": PartTask(({"tagger", "chunker"}, {"induced_chunker"}), _chunker),
    "parser": PartTask(({"tagger", "parser"},), _parser),
    "boundary": PartTask(({"boundary"},), _chunk_boundaries),
    "pbc": PartTask(({"pbc"},), _phrase_boundaries),
    "lm": PartTask(({"lm1"},), _line_scorer),
}


def _analyzer(trained: Trained, *roles: str) -> Callable[[list[str]], tuple[Segments, Source]]:
    """For the parts that were learnt from the corpus, and so read text as its models do."""
    codec = TextCodec.load(trained.parts["corpus"])
    annotate = SourceAnalyzer(
        {role: trained.parts[role] for role in roles if role in trained.parts}, trained.machine
    )

    def analyze(lines: list[str]) -> tuple[Segments, Source]:
        segments = codec.segment(lines)
        return segments, annotate(segments.tokens, Source(segments.words, segments.copies))

    return analyze


def _treebank_sentences(trained: Trained) -> Callable[[list[str]], tuple[Segments, list[list[str]]]]:
    """For the parts that were learnt from a treebank, whose words are whole whatever the corpus's are."""
    corpus = trained.config.corpus
    settings = TextSettings(
        corpus.source, "und", corpus.tokenized, tokenizer="words", compounds="keep", back_off="copy"
    )
    codec = TextCodec(settings, Vocabulary([]), Vocabulary([]), Conventions())
    clitics = base_language(corpus.source) == "en" and not corpus.tokenized

    def cut(lines: list[str]) -> tuple[Segments, list[list[str]]]:
        segments = codec.segment(lines)
        return segments, list(map(with_penn_clitics, segments.tokens)) if clitics else segments.tokens

    return cut


def _named(ids: Ragged, names: Iterable[str]) -> list[list[str]]:
    return ids.with_values(np.array(list(names), object)[ids.values]).tolist()


def _joined(form: str, between: str, *columns: list[list[str]]) -> list[str]:
    """For each sentence, its words' items of the columns in this form."""
    return [between.join(map(form.format, *rows)) for rows in zip(*columns, strict=True)]


def _by_line(segments: Segments, texts: Iterable[str], between: str = " ") -> list[str]:
    """From a text for each sentence to one for each line."""
    texts = list(texts)
    return [between.join(texts[start:stop]) for start, stop in pairwise(segments.line_offsets.tolist())]
