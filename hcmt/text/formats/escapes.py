"""Spelling words so that Moses' and ARPA's file formats do not take them for syntax."""

import re

# The entities of Moses' tokenizer, then the characters that would end a field or a line.
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {sign: f"&#{ord(sign)};" for sign in "[]| \t\n\v\f\r"}
_SIGNS = {entity: sign for sign, entity in _ENTITIES.items()}
_TRANSLATION = str.maketrans(_ENTITIES)
_ENTITY = re.compile("|".join(_SIGNS))


def escape(word: str) -> str:
    return word.translate(_TRANSLATION)


def unescape(word: str) -> str:
    return _ENTITY.sub(lambda match: _SIGNS[match[0]], word) if "&" in word else word
