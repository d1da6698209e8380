"""Several corpora as one. A word list among them teaches translations, but not what a sentence looks like."""

import logging
import re
from collections.abc import Iterator, Sequence
from itertools import repeat

import regex

from hcmt.text.formats.parallel import ParallelText, sentence_rows

log = logging.getLogger(__name__)

ENTRY_SHARE = 0.9  # of a word list's pairs look like entries
MOST_ENTRY_WORDS = 3
UNSPACED_WORD_LETTERS = 3  # in a script without spaces, about so many letters make a word
_SENSE_BREAK = re.compile(r"\s*(?:[;；，、]|,\s|\s/\s)\s*")
_WORD = regex.compile(
    rf"(?:[\p{{Han}}\p{{Hiragana}}\p{{Katakana}}\p{{lb=SA}}]\p{{M}}*){{1,{UNSPACED_WORD_LETTERS}}}|\S+"
)
_SENTENCE_END = regex.compile(r"\p{Sentence_Terminal}\W*$")


def join_corpora(texts: Sequence[ParallelText]) -> ParallelText:
    """The corpora of sentences in their order, and then the word lists, with a pair for each sense."""
    if len(texts) == 1:
        return texts[0]
    lists = list(map(_is_word_list, texts))
    if all(lists):  # then entries are all that there is to tune on
        lists = [False] * len(texts)
    pairs: list[tuple[str, str, str]] = []  # with the file's name
    entries: list[tuple[str, str, str]] = []
    for text, is_list in zip(texts, lists, strict=True):
        own = list(zip(text.source, text.references[0], text.files or repeat(text.name), strict=False))
        if is_list:
            entries += ((*sense, file) for *pair, file in own for sense in _senses(*pair))
            log.info(
                f"{text.name}: a word list of {len(own):,} entries, kept from tuning and the language model"
            )
        else:
            pairs += own
    source, target, files = ([pair[column] for pair in pairs + entries] for column in range(3))
    name = " and ".join(text.name for text in texts)
    return ParallelText(source, [target], name, entries=len(entries), files=files)


def _is_word_list(text: ParallelText) -> bool:
    rows = sentence_rows(text)
    rows = rows[:: max(len(rows) // 1000, 1)]
    entries = sum(_is_entry(text.source[row], text.references[0][row]) for row in rows)
    return text.may_be_list and entries >= ENTRY_SHARE * len(rows)


def _is_entry(*sides: str) -> bool:
    """A headword is short, though its translation may be a phrase or several."""
    is_short = any(len(_WORD.findall(side)) <= MOST_ENTRY_WORDS for side in sides)
    return is_short and not all(map(_SENTENCE_END.search, sides))


def _senses(source: str, target: str) -> Iterator[tuple[str, str]]:
    """`Bank` and `bank; bench` are two pairs. Where both sides have such marks, they are part of a phrase."""
    sources, targets = (
        [part for part in _SENSE_BREAK.split(side) if part] or [""] for side in (source, target)
    )
    if len(sources) > 1 and len(targets) > 1:
        sources, targets = [source], [target]
    return ((first, second) for first in sources for second in targets)
