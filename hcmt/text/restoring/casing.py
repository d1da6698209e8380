"""What a corpus shows of case: each word's usual form, and whether sentences open with a capital."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.tokenising.characters import CACHED_TOKENS, JOINER, is_mark, is_stop, pattern
from hcmt.text.tokenising.pieces import Fold, Pieces
from hcmt.text.tokenising.protected import is_tag
from hcmt.text.tokenising.quotes import OPENING_QUOTES
from hcmt.text.tokenising.tokens import strings, where

PUNCTUATION, STOP, WORD, PAUSE, QUOTE = range(5)
DOTLESS_LANGUAGES = ("tr", "az")  # Unicode's list; a corpus may show more
DOTLESS_SHARE = 0.1  # of the number of dotted i's

_LIST_NUMBER = pattern(r"\d{1,2}\.")
_BRACKETED_TAG = pattern(r"\[/?[a-z]{1,8}\]")


@dataclass(frozen=True)
class Casing:
    forms: dict[str, str] = field(default_factory=dict)  # each lower-cased token's usual form, if it differs
    capitals: bool = False  # whether sentences open with a capital
    dotless: bool = False  # whether I is the capital of ı, and İ of i
    cut_words: dict[str, str] = field(default_factory=dict)  # those whose pieces' forms would mislead

    @property
    def fold(self) -> Fold:
        return _fold_dotless if self.dotless else str.lower

    def usual(self, folded: np.ndarray) -> np.ndarray:
        """(token,) the usual forms of running, lower-cased tokens. A word's pieces have the word's case."""
        tokens = folded.tolist()
        forms = strings(list(map(self.forms.get, tokens, tokens)))
        if not self.cut_words:
            return forms
        for start, stop in pairwise([*word_starts(folded).tolist(), len(tokens)]):
            if form := self.cut_words.get(_joined(tokens[start:stop])):
                forms[start:stop] = strings(_cut_like(form, tokens[start:stop]))
        return forms


def word_starts(tokens: np.ndarray) -> np.ndarray:
    """The positions of the tokens that do not go on with the cased letters of the token before them."""
    if JOINER not in "".join(tokens.tolist()):
        return np.arange(len(tokens))
    later = where(_is_cased_piece, tokens)
    places = np.flatnonzero(later)
    later[places] = (places > 0) & where(lambda token: not is_mark(token), tokens[places - 1])
    return np.flatnonzero(~later)


def token_kinds(tokens: Sequence[str]) -> np.ndarray:
    """WORD, STOP or PUNCTUATION for each token."""
    return np.fromiter(map(_kind, tokens), np.int8, len(tokens))


def raw_token_kinds(tokens: Sequence[str], stops: Mapping[str, bool]) -> np.ndarray:
    """With PAUSE and QUOTE. A tag or the number of a list's item is no word."""
    kinds = np.fromiter(map(_raw_kind, tokens), np.int8, len(tokens))
    for mark, ends in stops.items():
        kinds[strings(tokens) == mark] = STOP if ends else PUNCTUATION
    return kinds


def sentence_openers(kinds: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Positions of the first word from each of `starts`, after a stop, and in a sentence that is quoted."""
    is_word = kinds == WORD
    words = np.flatnonzero(is_word)
    first = np.searchsorted(words, starts)
    after_stop = np.flatnonzero(is_word[1:] & (kinds[:-1] == STOP)) + 1
    is_break = (kinds == STOP) | (kinds == PAUSE)
    quoted = np.flatnonzero(is_word[2:] & (kinds[1:-1] == QUOTE) & is_break[:-2]) + 2
    return np.unique(np.concatenate([words[first[first < len(words)]], after_stop, quoted]))


def is_dotless(language: str, sample: str) -> bool:
    return language in DOTLESS_LANGUAGES or sample.count("ı") > DOTLESS_SHARE * sample.count("i")


def learn_casing(
    spellings: list[str], text: Ragged, openers: np.ndarray, entries: int = 0, dotless: bool = False
) -> Casing:
    """`text` holds indices into `spellings`. A word's form at the start of a sentence only breaks ties.

    The last `entries` rows are no sentences.
    """
    fold = Casing(dotless=dotless).fold
    opening = np.bincount(text.values[openers], minlength=len(spellings))
    inside = np.bincount(text.values, minlength=len(spellings)) - opening
    rising = np.lexsort((-np.arange(len(spellings)), opening, inside))
    usual = {fold(spellings[index]): spellings[index] for index in rising.tolist()}
    is_capital = np.array([spelling[:1].isupper() for spelling in spellings], bool)
    firsts = text.values[openers[openers < text.offsets[len(text) - entries]]]
    return Casing(
        forms=dict(sorted(item for item in usual.items() if item[0] != item[1])),
        capitals=bool(2 * is_capital[firsts].sum() > len(firsts)),
        dotless=dotless,
    )


def casing_of_pieces(words: Casing, spellings: list[str], pieces: Casing, cutter: Pieces) -> Casing:
    """A word that training saw has its own form. A new one has that of its first piece."""
    forms = {piece: form for piece, form in pieces.forms.items() if not _is_cased_piece(piece)}
    cut_words = {}
    for word in dict.fromkeys(map(words.fold, spellings)):
        form = words.forms.get(word, word)
        if form.lower() == form.upper():
            continue
        first, *later = map(words.fold, cutter.cut(form))
        if len(form) == len(word) and _joined([forms.get(first, first), *later]) != form:
            cut_words[word] = form
    return replace(words, forms=forms, cut_words=cut_words)


def capitalize(word: str, dotless: bool) -> str:
    """A word with a capital of its own, such as iPhone, stays as it is."""
    if not word.islower():
        return word
    return ("İ" if word[0] == "i" and dotless else word[0].title()) + word[1:]


def capitalized(words: np.ndarray, dotless: bool) -> np.ndarray:
    return strings([capitalize(word, dotless) for word in words.tolist()])


def upper(word: str, dotless: bool) -> str:
    return (word.replace("i", "İ") if dotless else word).upper()


def is_upper(word: str) -> bool:
    return word.replace("ß", "").isupper()  # it has no capital in common use


def _fold_dotless(word: str) -> str:
    return word.replace("İ", "i").replace("I", "ı").lower()


def _is_cased_piece(token: str) -> bool:
    return token[:1] == JOINER and token[1:2].swapcase() != token[1:2]


def _joined(pieces: list[str]) -> str:
    return pieces[0] + "".join(pieces[1:]).replace(JOINER, "")


def _cut_like(word: str, pieces: list[str]) -> list[str]:
    ends = accumulate((len(piece) - 1 for piece in pieces[1:]), initial=len(pieces[0]))
    return [word[: len(pieces[0])], *(JOINER + word[start:stop] for start, stop in pairwise(ends))]


@lru_cache(CACHED_TOKENS)
def _kind(token: str) -> int:
    return STOP if is_stop(token) else PUNCTUATION if is_mark(token) else WORD


@lru_cache(CACHED_TOKENS)
def _raw_kind(token: str) -> int:
    if token.isalnum():
        return WORD
    if is_tag(token) or _LIST_NUMBER.fullmatch(token) or _BRACKETED_TAG.fullmatch(token):
        return PUNCTUATION
    return QUOTE if token in OPENING_QUOTES else PAUSE if token in (",", ":", "，", "：") else _kind(token)
