"""The metric that a system is tuned for, and its statistics on the dev set."""

import logging
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hcmt.core.model_folder.stages import Figures
from hcmt.core.threads import blocks
from hcmt.ranking.evaluation.chrf import length_penalty
from hcmt.ranking.evaluation.metrics import corpus_chrf, score_corpus
from hcmt.ranking.evaluation.objective import Metric
from hcmt.ranking.evaluation.statistics import BleuStatistics, ChrfStatistics
from hcmt.search.hypotheses import Hypotheses
from hcmt.systems.config.schema import Config
from hcmt.text.codec import TextCodec
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.restoring.marks import usual_marks
from hcmt.text.segments import Segments
from hcmt.text.tokenising.characters import JOINER, pattern
from hcmt.text.tokenising.quotes import PLAIN_QUOTES
from hcmt.text.vocabulary import RESERVED, Vocabulary
from hcmt.translation.engine import Engine

log = logging.getLogger(__name__)

LONG_WORD, LONGISH_WORD = 5, 4.5  # letters and accents, on average
NEAR_ZERO = 5  # BLEU; below it, too few 4-grams match to tell weights apart
PROBED_PAIRS = 200
BLOCK_HYPOTHESES = 10_000
_WORD = pattern(r"[\p{L}\p{M}']+")

Statistics = Callable[[Hypotheses], np.ndarray]


def choose_metric(engine: Engine, dev: ParallelText, config: Config) -> Metric:
    """Every pair of `dev` has a reference."""
    if config.tuning.metric != "auto":
        return config.tuning.metric
    words = _WORD.findall(unicodedata.normalize("NFD", " ".join(dev.references[0])))
    letters, corpus = sum(map(len, words)) / max(len(words), 1), config.corpus
    is_held_out = corpus.location("dev") is None and not corpus.tokenized
    # On held-out pairs, BLEU alone makes long-worded text too short.
    usual: Metric = "both" if is_held_out and letters >= LONGISH_WORD else "bleu"
    if letters < LONG_WORD:
        return usual
    engine.system.set_weights(engine.system.features.initial)
    step = len(dev.source) // PROBED_PAIRS + 1
    lines, references = engine.translate(dev.source[::step]).lines, [side[::step] for side in dev.references]
    bleu = score_corpus(lines, references, config.bleu, corpus.target, corpus.tokenized).bleu
    if bleu >= NEAR_ZERO:
        return usual
    log.info(f"Tuning for chrF, as words are long and BLEU is {bleu:.1f} (tuning.metric=bleu overrides that)")
    return "chrf"


def dev_statistics(
    dev: ParallelText, segments: Segments, codec: TextCodec, config: Config, metric: Metric
) -> Statistics:
    """`segments` has one for each pair."""
    kinds = {"bleu": [_bleu], "chrf": [_chrf], "both": [_bleu, _chrf]}[metric]
    parts = [kind(dev, segments, codec, config) for kind in kinds]
    return partial(_in_blocks, parts)


def _in_blocks(parts: Sequence[Statistics], found: Hypotheses) -> np.ndarray:
    """A round's lists have millions of words, and counting needs several arrays of that length."""
    some = (
        found.select(np.arange(start, stop), found.offsets.clip(start, stop) - start)
        for start, stop in blocks(len(found.scores), BLOCK_HYPOTHESES)
    )
    return np.vstack([np.hstack([part(block) for part in parts]) for block in some])


def dev_figures(lines: list[str], dev: ParallelText, config: Config, metric: Metric) -> Figures:
    """Of finished translations. `dev_score` is in the tuned metric, unless that is BLEU."""
    corpus = config.corpus
    scores = score_corpus(lines, dev.references, config.bleu, corpus.target, corpus.tokenized, dev.source)
    figures = {"dev_bleu": scores.bleu, "dev_chrf": scores.chrf, "dev_padding": scores.padding._asdict()}
    if metric == "bleu":
        return figures
    chrf = corpus_chrf(lines, dev.references, config.bleu, beta=1) * length_penalty(
        scores.padding.length_ratio
    )
    return figures | {"dev_score": chrf if metric == "chrf" else (scores.bleu + chrf) / 2}


def spelt(tokens: Sequence[str], codec: TextCodec) -> list[str]:
    """The characters that tokens have in the output, but for their case and the spaces between them."""
    if codec.settings.tokenized or not tokens:
        joiner = JOINER if codec.conventions.compounds.heads else ""
        return [token.removesuffix(joiner) for token in tokens]
    writing = codec.conventions.target
    marks, text = usual_marks(codec.target_vocabulary.words, writing.quotes), "\n".join(tokens)
    if variants := writing.variants:
        normal = "|".join(map(re.escape, sorted(variants, key=len, reverse=True)))
        text = re.sub(normal, lambda match: variants[match[0]], text)
    quotes = {quote: marks[quote] for quote in PLAIN_QUOTES}
    return list(map(quotes.get, tokens, text.replace(JOINER, "").split("\n")))


def _bleu(dev: ParallelText, segments: Segments, codec: TextCodec, config: Config) -> Statistics:
    quotes = {} if codec.settings.tokenized else PLAIN_QUOTES  # the metric would count `` as two words

    def plain(tokens: list[str]) -> list[str]:
        return list(map(quotes.get, tokens, tokens))

    sources = list(map(plain, segments.tokens))
    references = [[" ".join(plain(row)) for row in codec.target_tokens(side)] for side in dev.references]
    vocabulary = Vocabulary(plain(codec.target_vocabulary.words[len(RESERVED) :]))
    return BleuStatistics(sources, references, vocabulary, config.bleu, config.corpus.target)


def _chrf(dev: ParallelText, segments: Segments, codec: TextCodec, config: Config) -> Statistics:
    sources = [spelt(row, codec) for row in segments.tokens]
    lowercase = config.bleu.lowercase or codec.settings.lowercase  # case that is restored later is not tuned
    return ChrfStatistics(sources, dev.references, spelt(codec.target_vocabulary.words, codec), lowercase)
