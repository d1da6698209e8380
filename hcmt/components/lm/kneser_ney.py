"""Interpolated modified Kneser-Ney estimation (Chen and Goodman 1998), with KenLM's conventions."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, islice
from pathlib import Path

import numpy as np

from hcmt.components.lm.budget import ArrayBudget
from hcmt.components.lm.counting import Counts, count_ngrams
from hcmt.components.lm.packing import Ngrams, pack_model
from hcmt.components.lm.settings import LmSettings
from hcmt.components.lm.table import MAX_ORDER, LanguageModel
from hcmt.core.compiled import tight_kernel
from hcmt.core.errors import HcmtError
from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.threads import blocks
from hcmt.text.vocabulary import BEGIN, END, UNKNOWN, Vocabulary

log = logging.getLogger(__name__)

FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)  # for counts of 0, 1, 2, and 3 or more
BLOCK_SENTENCES = 2048
MAX_TOKENS = 2**31 - 1


def estimate_language_model(
    text: Ragged,
    vocabulary: Vocabulary,
    settings: LmSettings,
    extra_text: Iterable[Sequence[str]] = (),
    machine: Machine = ONE_CORE,
    scratch: Path | None = None,
) -> LanguageModel:
    """Estimate from `text` and `extra_text` together. What exceeds the machine's memory goes to `scratch`."""
    threads, memory = machine.threads, machine.memory
    budget = ArrayBudget(memory // 2, scratch)
    ids = defaultdict(count(len(vocabulary)).__next__, vocabulary.ids)
    tokens = _spool(chain(_in_blocks(text), _encode_growing(extra_text, ids)), budget)
    outside_words = list(islice(ids, len(vocabulary.ids), None))
    word_count = len(vocabulary) + len(outside_words)
    orders, fallbacks = _estimate(tokens, word_count, settings.order, budget, threads, memory // 2)
    if fallbacks:
        log.warning(
            "the text is too small or too repetitive to estimate Kneser-Ney discounts for order %s: "
            "using 0.5, 1 and 1.5",
            ", ".join(map(str, fallbacks)),
        )
    return pack_model(orders, outside_words, budget)


def estimate_class_model(
    text: Ragged, classes: np.ndarray, order: int, machine: Machine = ONE_CORE, scratch: Path | None = None
) -> LanguageModel:
    """A model that scores a word by the probability of its class after the classes before it.

    `classes` is (vocabulary,), as `induce_classes` gives it: BEGIN and END are their own classes.
    """
    threads, memory = machine.threads, machine.memory
    if classes[BEGIN] != BEGIN or classes[END] != END or np.isin(classes, (BEGIN, END)).sum() != 2:
        raise ValueError("BEGIN and END must each be alone in the class of the same number")
    budget, classes = ArrayBudget(memory // 2, scratch), classes.astype(np.int32)
    tokens = _spool((block.with_values(classes[block.values]) for block in _in_blocks(text)), budget)
    # No class is rare, so the lowest orders always take the fallback discounts: that is worth no warning.
    orders, _ = _estimate(tokens, int(classes.max()) + 1, order, budget, threads, memory // 2)
    model = pack_model(orders, (), budget)
    return replace(model, word_map=model.word_map[classes])


def _in_blocks(text: Ragged) -> Iterator[Ragged]:
    return (text.slice(start, stop) for start, stop in blocks(len(text), BLOCK_SENTENCES))


def _encode_growing(sentences: Iterable[Sequence[str]], ids: defaultdict[str, int]) -> Iterator[Ragged]:
    remaining = iter(sentences)
    while block := list(islice(remaining, BLOCK_SENTENCES)):
        values = np.fromiter(map(ids.__getitem__, chain.from_iterable(block)), np.int32)
        yield Ragged(values, offsets_of(list(map(len, block))))


def _spool(texts: Iterable[Ragged], budget: ArrayBudget) -> np.ndarray:
    """The sentences that are not empty, each between BEGIN and END, in one array on disk."""
    with budget.file() as file, Progress("language model", None, "sentences read") as progress:
        for text in texts:
            lengths = text.lengths[text.lengths > 0]
            offsets = offsets_of(lengths + 2)
            tokens = np.empty(offsets[-1], np.int32)
            tokens[offsets[:-1]], tokens[offsets[1:] - 1] = BEGIN, END
            rows = np.repeat(np.arange(len(lengths)), lengths)
            tokens[np.arange(len(rows)) + 2 * rows + 1] = text.values
            file.write(tokens.tobytes())
            progress.advance(len(text))
        if not file.tell():
            raise HcmtError("the language model's text has no words: give it at least one sentence")
        if file.tell() > 4 * MAX_TOKENS:
            raise HcmtError(f"the language model's text has over {MAX_TOKENS:,} words: use less of it")
        file.flush()
        return np.asarray(np.memmap(file, np.int32, "r+"))


def _estimate(
    tokens: np.ndarray, word_count: int, order: int, budget: ArrayBudget, threads: int, memory: int
) -> tuple[list[Ngrams], list[int]]:
    """The n-grams of each order, and the orders that took the fallback discounts."""
    if not 1 <= order <= MAX_ORDER:
        raise HcmtError(f"a language model's order cannot be {order}: choose one from 1 to {MAX_ORDER}")
    counted = []
    with Progress("language model", order, "orders counted") as progress:
        for counts in count_ngrams(tokens, word_count, order, budget, threads=threads, memory=memory):
            counted.append(counts)
            progress.advance()
    for shorter, longer in zip(counted, counted[1:], strict=False):
        _count_continuations(shorter.counts, longer.suffixes)
    counted[0].counts[BEGIN] = 0

    # Below the unigrams lies the uniform distribution over the words seen and <unk>.
    predicted = counted[0].counts > 0
    predicted[UNKNOWN] = True
    lower_probs = np.array([1 / predicted.sum()], np.float32)
    probs, weights, fallbacks = [], [], []
    for n, counts in enumerate(counted, 1):
        discounts = _discounts(counts.counts)
        if discounts is None:
            fallbacks.append(n)
        probs.append(budget.zeros(len(counts.words), np.float32))
        weights.append(budget.zeros(len(lower_probs), np.float32))
        _interpolate(counts, np.array(discounts or FALLBACK_DISCOUNTS), lower_probs, probs[-1], weights[-1])
        lower_probs = probs[-1]
    for values in probs:
        np.log(values, out=values)
    probs[0][~predicted] = -np.inf
    probs[0][BEGIN] = 0.0
    back_offs = [*weights[1:], np.zeros(0, np.float32)]
    return [
        Ngrams(counts.prefixes, counts.suffixes, counts.words, log_probs, back_off)
        for counts, log_probs, back_off in zip(counted, probs, back_offs, strict=True)
    ], fallbacks


def _discounts(counts: np.ndarray) -> tuple[float, ...] | None:
    frequencies = np.zeros(6, np.int64)  # how many n-grams have each count
    for start, stop in blocks(len(counts), 1 << 16):
        frequencies += np.bincount(np.minimum(counts[start:stop], 5), minlength=6)
    if not frequencies[1:4].all():
        return None
    ratio = frequencies[1] / (frequencies[1] + 2 * frequencies[2])
    discounts = [k - (k + 1) * ratio * frequencies[k + 1] / frequencies[k] for k in (1, 2, 3)]
    return (0.0, *discounts) if min(discounts) > 0 else None


@tight_kernel
def _count_continuations(counts: np.ndarray, longer_suffixes: np.ndarray) -> None:
    """Count each n-gram by the distinct words before it. One that starts a sentence keeps its count."""
    for suffix in longer_suffixes:
        counts[suffix] = 0
    for suffix in longer_suffixes:
        counts[suffix] += 1


@tight_kernel
def _interpolate(
    ngrams: Counts, discounts: np.ndarray, lower_probs: np.ndarray, probs: np.ndarray, back_offs: np.ndarray
) -> None:
    """Fill in the probability of each n-gram, and the log back-off weight of each prefix."""
    start = 0
    while start < len(probs):
        stop, total, spared = start, 0.0, 0.0
        while stop < len(probs) and ngrams.prefixes[stop] == ngrams.prefixes[start]:
            total += ngrams.counts[stop]
            spared += discounts[min(ngrams.counts[stop], 3)]
            stop += 1
        back_offs[ngrams.prefixes[start]] = np.log(spared / total)
        for index in range(start, stop):
            kept = ngrams.counts[index] - discounts[min(ngrams.counts[index], 3)]
            probs[index] = (kept + spared * lower_probs[ngrams.suffixes[index]]) / total
        start = stop
