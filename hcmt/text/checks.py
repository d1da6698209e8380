"""Warnings about a corpus that can be trained on but is probably not what its owner meant."""

import logging
import re

import numpy as np

from hcmt.text.formats.languages import base_language
from hcmt.text.formats.parallel import ParallelText

log = logging.getLogger(__name__)

SAMPLE_LINES = 500
WINDOW_LINES = 200
LEAST_WINDOW_LINES = 30
MOST_SHIFT = 5

_COMMON_WORDS = {
    "de": "der die das und ist nicht ein eine mit ich auf zu",
    "en": "the and is of to you that with are this",
    "es": "el los las una que por con y está",
    "fr": "le les et est une pas dans je du",
    "it": "il che di è non per gli sono",
    "nl": "het een van niet ik zijn op",
    "pt": "não uma os com é em você",
}
# What most sentences of a language show: its script, or one of its commonest words.
_SIGNS = {
    **{code: rf"(?i)\b(?:{words.replace(' ', '|')})\b" for code, words in _COMMON_WORDS.items()},
    **dict.fromkeys(("bg", "kk", "mn", "ru", "uk"), "[\u0400-\u04ff]"),
    **dict.fromkeys(("ar", "fa", "ur"), "[\u0600-\u06ff]"),
    "el": "[\u0370-\u03ff]",
    "he": "[\u0590-\u05ff]",
    "hi": "[\u0900-\u097f]",
    "ja": "[\u3040-\u30ff]",
    "ko": "[\uac00-\ud7af]",
    "th": "[\u0e00-\u0e7f]",
    "zh": "^[^\u3040-\u30ff]*?[\u4e00-\u9fff]",
}


def warn_of_overlap(train: ParallelText, test: ParallelText) -> int:
    """Warn if test sentences are in the training text, whatever their case and spacing. Returns how many."""
    wanted = [key for key in map(_sentence_key, test.source) if key]
    shared = set(wanted).intersection(map(_sentence_key, train.source))
    count = sum(key in shared for key in wanted)
    if count:
        log.warning(
            f"{count:,} of the {len(wanted):,} sentences of {test.name} are also in {train.name}: "
            "scores on them are higher than new text would get"
        )
    return count


def warn_if_swapped(text: ParallelText, source: str, target: str) -> None:
    step = max(len(text.source) // SAMPLE_LINES, 1)
    sources, targets = text.source[::step], text.references[0][::step]
    straight = _resemblance(sources, source) + _resemblance(targets, target)
    crossed = _resemblance(sources, target) + _resemblance(targets, source)
    if crossed > 2 * straight + 0.3:
        log.warning(
            f"the sides of {text.name} look swapped: its {source} side reads like {target}, or the reverse. "
            "Check the files' names or, in a table, add a header row that names each column's language"
        )


def warn_if_shifted(text: ParallelText) -> None:
    """Long sentences have long translations, so lengths correlate best where the sides are in step."""
    source, target = (np.log1p(list(map(len, side))) for side in (text.source, text.references[0]))
    rows = np.flatnonzero(source + target)  # pairs that are empty on both sides would agree at any shift
    source, target = source[rows], target[rows]
    size = min(WINDOW_LINES, len(rows) - 2 * MOST_SHIFT)
    if size < LEAST_WINDOW_LINES:
        return
    last = len(rows) - MOST_SHIFT - size
    starts = np.append(np.arange(MOST_SHIFT, last, size // 2), last)
    windows = starts[:, None] + np.arange(size)  # (window, line)
    shifts = np.arange(-MOST_SHIFT, MOST_SHIFT + 1)
    standard = _standardize(source[windows])
    fits = np.stack([(standard * _standardize(target[windows + shift])).mean(1) for shift in shifts], 1)
    best, in_step = fits.max(1), fits[:, MOST_SHIFT]  # (window,)
    shifted = np.flatnonzero((best > 0.6) & (best > in_step + 0.4))
    if len(shifted):
        shift = shifts[fits[shifted[0]].argmax()]
        log.warning(
            f"the sides of {text.name} look shifted from about line {rows[starts[shifted[0]]] + 1:,}: each "
            f"translation seems to be {abs(shift)} line(s) {'below' if shift > 0 else 'above'} its source. "
            "Look for a missing or extra line near there"
        )
    elif len(starts) > 2 and np.median(in_step) < 0.15 and np.median(source[windows].std(1)) > 0.25:
        log.warning(
            f"the sides of {text.name} look shifted or shuffled: the lengths of its sentences and of their "
            "translations are unrelated. Check that the two match line for line"
        )


def _sentence_key(line: str) -> str:
    return "".join(line.lower().split())


def _resemblance(lines: list[str], language: str) -> float:
    """The share of lines that show a sign of the language; 0 if none is known."""
    sign = _SIGNS.get(base_language(language))
    return sum(bool(re.search(sign, line)) for line in lines) / max(len(lines), 1) if sign else 0.0


def _standardize(rows: np.ndarray) -> np.ndarray:
    return (rows - rows.mean(1, keepdims=True)) / (rows.std(1, keepdims=True) + 1e-9)
