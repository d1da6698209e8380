"""How treebanks spell words, and the integer columns by which the tagger and the chunker know a word."""

import html
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, groupby
from struct import Struct
from zlib import crc32

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of

_PENN_ESCAPES = {
    "-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}",
    "``": '"', "''": '"', "`": "'", "\\/": "/", "\\*": "*",
}  # fmt: skip
_PENN_ESCAPE = re.compile("|".join(map(re.escape, _PENN_ESCAPES)), re.IGNORECASE)
_CUT_CLITIC = re.compile(r"(?<=\w) ?(['’]) ?(t|s|re|ve|ll|d|m)(?= |$)", re.IGNORECASE)
_CLITIC = re.compile(r"(?<=\w)(?:n['’]t|['’](?:s|re|ve|ll|d|m))(?= |$)", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans(dict.fromkeys("“”„«»", '"') | dict.fromkeys("‘’", "'") | {"…": "...", "—": "--"})

COLUMNS = (
    "word", "capital", "shape", "pattern",
    "prefix1", "prefix2", "prefix3", "suffix1", "suffix2", "suffix3", "suffix4",
)  # fmt: skip
_ROW = Struct(f"={len(COLUMNS)}I")


def plain_spelling(word: str) -> str:
    """A treebank's word as running text spells it: `-LRB-` is `(`, and both Penn quotes are `"`."""
    return _PENN_ESCAPE.sub(lambda match: _PENN_ESCAPES[match[0].upper()], word)


def with_penn_clitics(tokens: Sequence[str]) -> list[str]:
    """English tokens as treebanks cut them, such as `do n't` and `John 's`, however they were cut before."""
    text = _CUT_CLITIC.sub(r"\1\2", " ".join(tokens))
    return _CLITIC.sub(r" \g<0>", text).split(" ")


def word_columns(sentences: Sequence[Sequence[str]]) -> Ragged:
    """A table of the (word, column) int32 values named in `COLUMNS`. Only `capital` and `shape` see case."""
    rows = bytearray().join(map(_describe, chain.from_iterable(sentences)))
    lengths = np.fromiter(map(len, sentences), np.int64, len(sentences))
    return Ragged(np.frombuffer(rows, np.int32).reshape(-1, len(COLUMNS)), offsets_of(lengths))


@lru_cache(maxsize=1 << 14)
def _describe(word: str) -> bytes:
    """Checksums stand for strings, so that a model needs no vocabulary and has no unknown-word case."""
    if word.startswith("&") and ";" in word:  # Moses' tokenizer writes `&apos;s`
        word = html.unescape(word)
    word = plain_spelling(word).translate(_TYPOGRAPHY)
    lower = word.lower()
    shape = "".join(kind for kind, _ in groupby(map(_character_kind, word)))
    pattern = "".join(kind for kind, _ in groupby(shape.lower()))
    texts = (lower, shape, pattern, lower[:1], lower[:2], lower[:3], *(lower[-n:] for n in (1, 2, 3, 4)))
    identity, *others = (crc32(text.encode("utf-8", "surrogatepass")) for text in texts)
    return _ROW.pack(identity, lower != word, *others)


@lru_cache(maxsize=1 << 14)
def _character_kind(character: str) -> str:
    if character.isalpha():  # "c" is a letter of a script with no case
        return "A" if character.isupper() else "a" if character.islower() else "c"
    return "0" if character.isdigit() else character
