"""Character references: those that keep words from being syntax to Moses and ARPA, and those of HTML."""

import html
import re
from html.entities import html5

# The entities of Moses' tokenizer, then the characters that would end a field or a line.
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {sign: f"&#{ord(sign)};" for sign in "[]| \t\n\v\f\r"}
_SIGNS = {entity: sign for sign, entity in _ENTITIES.items()}
_TRANSLATION = str.maketrans(_ENTITIES)
_ENTITY = re.compile("|".join(_SIGNS))
_REFERENCE = r"&(?:#\d{1,7}|#[xX][\da-fA-F]{1,6}|[a-zA-Z][a-zA-Z\d]{1,30});"
_QUOTED = re.compile(rf"(`[^`]*`|<code>.*?</code>)|{_REFERENCE}")
_BARE = re.compile(rf"(?!{_REFERENCE})&(?!\w)")


def escape(word: str) -> str:
    return word.translate(_TRANSLATION)


def unescape(word: str) -> str:
    return _ENTITY.sub(lambda match: _SIGNS[match[0]], word) if "&" in word else word


def read_references(line: str) -> str:
    """`Tom &amp; Jerry` as `Tom & Jerry`. A reference stays where the line speaks of it.

    That is in code, or beside a bare ampersand, which escaped text would not have.
    """

    def read(found: re.Match[str]) -> str:
        if found[1] or not (found[0][1] == "#" or found[0][1:] in html5):
            return found[0]
        return re.sub(r"[\t-\r]", " ", html.unescape(found[0]))

    return _QUOTED.sub(read, line) if "&" in line and not _BARE.search(line) else line
