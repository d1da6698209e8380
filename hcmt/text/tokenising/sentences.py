"""Where the sentences of a line of raw text start."""

from collections.abc import Callable, Mapping

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.tokenising.characters import JOINER, is_closer, is_mark, is_stop, pattern
from hcmt.text.tokenising.quotes import OPENING_QUOTES
from hcmt.text.tokenising.shortenings import SHORT_WORD
from hcmt.text.tokenising.tokens import Tokens, where

LEAST_LINES = 10  # that must show a mark's use
USUAL_END = 0.3  # a mark that ends this share of the lines is a stop
RARE_END = 0.05  # a mark is none if a smaller share of its uses end a line

_CONTINUES = pattern(rf"[\p{{Terminal_Punctuation}}{JOINER}]")
_GREEK = pattern(r"\p{Greek}")


def learn_stops(spellings: list[str], text: Ragged) -> dict[str, bool]:
    """The marks that the text uses otherwise than Unicode says: a colon in Armenian, a dot in Hindi."""
    lasts = text.offsets[1:][text.lengths > 1] - 1
    lasts -= np.array(list(map(is_closer, spellings)), bool)[text.values[lasts]]
    ends, uses = (np.bincount(words, minlength=len(spellings)) for words in (text.values[lasts], text.values))
    stops, dots = {}, ends[spellings.index(".")] if "." in spellings else 0
    for index in np.flatnonzero(uses >= LEAST_LINES).tolist():
        mark = spellings[index]
        if is_stop(mark) and ends[index] < RARE_END * min(uses[index], len(lasts)):
            stops[mark] = False
        elif ends[index] > USUAL_END * len(lasts) and is_mark(mark) and not is_closer(mark):
            stops |= {} if is_stop(mark) else {mark: True}
            stops |= {".": False} if mark not in "!?" and dots < RARE_END * ends[index] else {}
    return stops


def are_stops(tokens: np.ndarray, stops: Mapping[str, bool]) -> np.ndarray:
    found = where(is_stop, tokens)
    for mark, ends in stops.items():
        found[tokens == mark] = ends
    return found


def sentence_starts(
    tokens: Tokens,
    stops: Mapping[str, bool],
    is_known: Callable[[str], bool],
    is_common: Callable[[str], bool],
) -> list[int]:
    """The tokens that follow a stop and its closing marks, and open a sentence inside a line.

    `is_known` says whether training saw a word, and `is_common` whether it saw it mostly in lower case.
    """
    words, glued, starts = tokens.spellings, tokens.are_glued(), []
    places = np.setdiff1d(np.flatnonzero(are_stops(words, stops) | (words == ";")), tokens.offsets - 1)
    lines = tokens.line_ids[places]
    firsts, ends = tokens.offsets[lines].tolist(), tokens.offsets[lines + 1].tolist()
    for place, first, end in zip(places.tolist(), firsts, ends, strict=True):
        start = place + 1
        while start < end and (is_closer(words[start]) or glued[start] and words[start] in "“‘«"):
            start += 1
        if start == end or place == first:
            continue
        before, stop, after = words[place - 1], words[place], words[start]
        if after[0].islower() and after[0].title() != after[0] or _CONTINUES.match(after):
            continue
        if stop == ";" and not _GREEK.match(before):  # the Greek question mark
            continue
        if stop.isascii() and glued[start] and after[0] != "<" and (stop in ".:" or after.isascii()):
            continue
        if stop in "!?" and start > place + 1 and not (after[0].isupper() or after in OPENING_QUOTES):
            continue  # a quoted question, in a sentence that goes on
        is_doubtful = len(before) <= 2 if before.isdecimal() else before.istitle() and not is_known(before)
        is_short = stop == "." and start == place + 1 and len(before) <= SHORT_WORD
        if is_short and is_doubtful and after.istitle() and not is_common(after):
            continue  # an ordinal or a title that training did not see
        starts.append(start)
    return starts
