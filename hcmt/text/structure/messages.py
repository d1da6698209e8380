"""Messages with branches, as plain texts to translate: ICU's, Java's `choice` and a wiki's `{{PLURAL}}`.

Call `split_message`, translate each of `Message.texts`, and give the translations to `Message.join`. In a
text, a nested argument, a `#` and quoted syntax each stand as a word code, which must come back once.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from typing import NamedTuple

from hcmt.text.formats.languages import base_language
from hcmt.text.structure import codes
from hcmt.text.structure.locales import cldr_locale

FIRST_CODE = 1_000_000  # above any code of a document
# Each added category repeats all that `other` holds, which is exponential in the depth of plurals.
MOST_FILLED_LEVELS = 3

_CATEGORIES = ("zero", "one", "two", "few", "many")
_SIMPLE = r"\{\s*+[\w.-]++\s*+(?:,\s*+(?!plural|select)\w++\s*+(?:,(?:[^{}']|'[^']*+'|\{[^{}]*+\})*+)?)?\}"
_PLAIN_ARGUMENT = re.compile(r"\{\w{1,80}\}")
_STAND_IN = re.compile(rf"({codes.WORD}[0-9]+{codes.END}|{_PLAIN_ARGUMENT.pattern})")
_LETTER = re.compile(r"[^\W\d_]")


class _Dialect(NamedTuple):
    """The patterns of a syntax. A branch runs from one `selector` to the next, or to `end`."""

    head: str
    selector: str
    end: str
    argument: str  # one with no branches
    doubled: str  # the apostrophes that must be written twice; empty if apostrophes quote nothing


_ICU = _Dialect(
    r"\{\s*+[\w.-]++\s*+,\s*+(?P<kind>plural|selectordinal|select(?!\s*,\s*offset\s*:))\s*+,"
    r"(?:\s*+offset\s*+:\s*+(?P<offset>[0-9]{1,9}))?",
    r"\}?\s*+(?P<key>=-?[0-9]++(?:\.[0-9]++)?|[\w-]++)\s*+\{",
    r"\}\s*+\}",
    _SIMPLE,
    r"'(?=['{}#<>|]|\Z)|(?<![^'])'",  # some parsers also let one quote `<`, `>` and `|`
)
_JAVA = _Dialect(r"\{\s*+[0-9]++\s*+,\s*+choice\s*+,", r"\|?\s*+-?[0-9.∞]++[#<≤]", r"\}", _SIMPLE, "'")
_WIKI = _Dialect(r"\{\{(?i:plural|gender):[^|{}]*+", r"\|(?:[0-9]+=)?", r"\}\}", r"\{\{[^{}]*+\}\}", "")


@dataclass(eq=False)
class _Body:
    """The whole message, or one branch."""

    dialect: _Dialect
    syntax: str = "{}"  # the characters that must be quoted: in a plural's branch, `#` too
    in_plural: bool = False  # at any depth: some libraries fill in `#` there too
    spelled: list["str | _Choice"] = field(default_factory=list)  # as in the line
    plain: list[str] = field(default_factory=list)  # as the translator sees it
    stand_ins: dict[str, "str | _Choice"] = field(default_factory=dict)

    def add(self, spelled: "str | _Choice", plain: str) -> None:
        self.spelled.append(spelled)
        self.plain.append(plain)
        if _STAND_IN.fullmatch(plain):
            self.stand_ins[plain] = spelled

    @property
    def text(self) -> str:
        return "".join(self.plain).strip()

    def parts(self, translation: str | None) -> list["str | _Choice"]:
        """The body with its translation, or as it was if that has lost or repeated an argument."""
        if translation is None or translation == self.text:
            return self.spelled
        pieces = _STAND_IN.split("".join(self.plain).replace(self.text, translation.strip(), 1))
        if Counter(filter(self.stand_ins.get, pieces)) != Counter(filter(self.stand_ins.get, self.plain)):
            return self.spelled
        special = (
            f"([{self.syntax}][{self.syntax}']*)|{self.dialect.doubled}" if self.dialect.doubled else "(?!)"
        )
        return [self.stand_ins.get(piece) or re.sub(special, _quoted, piece) for piece in pieces]


def _quoted(match: re.Match[str]) -> str:
    return "'" + match[1].replace("'", "''") + "'" if match[1] else "''"


@dataclass(eq=False)
class _Choice:
    """An argument with branches."""

    head: str
    is_plural: bool  # its keys are CLDR's categories
    parent: _Body
    branches: dict[str, tuple[str, _Body]] = field(default_factory=dict)  # each with its selector, by key
    tail: str = ""
    added: list[str] = field(default_factory=list)  # categories that repeat `other`
    levels: int = 0  # of plurals, from this argument inwards

    def parts(self) -> Iterator[str | _Body]:
        yield self.head
        for key, (selector, body) in self.branches.items():
            for category in self.added if key == "other" else ():
                yield from (selector.replace(key, category), body)
                selector = "}" + selector.removeprefix("}")
            yield from (selector, body)
        yield self.tail


class Message:
    """A parsed message. `texts` holds the text round the arguments and the branches, if they have words."""

    def __init__(self, bodies: list[_Body]) -> None:
        self._whole = bodies[0]
        self._worded = [body for body in bodies if _LETTER.search(_STAND_IN.sub("", body.text))]
        self.texts = [body.text for body in self._worded]

    def join(self, translations: Sequence[str]) -> str:
        """The message with one translation in place of each of `texts`."""
        translated = dict(zip(self._worded, translations, strict=True))
        written = []
        pending: list[str | _Choice | _Body] = [self._whole]
        while pending:
            part = pending.pop()
            if isinstance(part, str):
                written.append(part)
            else:
                inner = part.parts(translated.get(part)) if isinstance(part, _Body) else list(part.parts())
                pending.extend(reversed(inner))
        return "".join(written)


def split_message(line: str, target: str, source: str | None = None) -> Message | None:
    """None if the line has no argument with branches, or is malformed.

    Plurals gain the categories that `target` needs, unless `source` is the same language.
    """
    dialects = [own for own in (_ICU, _JAVA, _WIKI) if "{" in line and re.search(own.head, line)]
    if not dialects or not (parsed := _parse(line, dialects[0])):
        return None
    bodies, choices = parsed
    if source is None or base_language(source) != base_language(target):
        for choice in choices:
            if choice.is_plural and choice.levels <= MOST_FILLED_LEVELS:
                choice.added = _missing_categories(choice, target)
    return Message(bodies)


def _parse(line: str, dialect: _Dialect) -> tuple[list[_Body], list[_Choice]] | None:
    head, selector, end, argument = map(re.compile, dialect[:4])
    body = _Body(dialect)
    bodies, choices, unclosed = [body], list[_Choice](), list[_Choice]()
    new_codes, position = map(codes.word, count(FIRST_CODE)), 0
    while position < len(line):
        if match := head.match(line, position):
            choice = _Choice(match[0], match.groupdict().get("kind", "select") != "select", body)
            body.add(choice, next(new_codes))
            choices.append(choice)
            unclosed.append(choice)
            position = match.end()
        elif match := argument.match(line, position):
            plain = match[0] if _PLAIN_ARGUMENT.fullmatch(match[0]) else next(new_codes)
            body.add(match[0], plain)
            position = match.end()
            continue
        elif line[position] not in ("{}|" if unclosed and dialect is not _ICU else "{}"):
            position = _read_text(line, position, body, new_codes)
            continue
        elif not unclosed:
            return None
        choice = unclosed[-1]
        match = selector.match(line, position)
        if match and (key := match.groupdict().get("key", str(position))) not in choice.branches:
            body = _Body(
                dialect, "{}#" if choice.is_plural else "{}", choice.is_plural or choice.parent.in_plural
            )
            bodies.append(body)
            choice.branches[key] = match[0], body
        elif (match := end.match(line, position)) and ("other" in choice.branches or dialect is not _ICU):
            choice.tail, body = match[0], unclosed.pop().parent
            choice.levels += 1 if choice.is_plural else 0
            if unclosed:
                unclosed[-1].levels = max(unclosed[-1].levels, choice.levels)
        else:
            return None
        position = match.end()
    return None if unclosed or not choices else (bodies, choices)


def _read_text(line: str, position: int, body: _Body, new_codes: Iterator[str]) -> int:
    """Add the next run of anything but an argument to the body, and return its end."""
    has_quoting = bool(body.dialect.doubled)
    quoted = rf"'[{body.syntax}](?:[^']|'')*+'?" if has_quoting else "(?!)"
    match = re.compile(rf"(?P<quoted>{quoted})|[^{{}}#'|]+|''|[#'|]").match(line, position)
    assert match
    if match["quoted"] or match[0] == "#" and body.in_plural:
        body.add(match[0], next(new_codes))
    else:
        body.add(match[0], match[0].replace("''", "'") if has_quoting else match[0])
    return match.end()


def _missing_categories(choice: _Choice, language: str) -> list[str]:
    """A category is not missing if exact branches leave it no count, as `=1` does to English `one`."""
    head = re.match(_ICU.head, choice.head)
    assert head
    offset = int(head["offset"] or 0)
    return [
        category
        for category, counts in _category_counts(language, head["kind"]).items()
        if category not in choice.branches
        and not (counts and all(f"={number + offset}" in choice.branches for number in counts))
    ]


@cache
def _category_counts(language: str, kind: str) -> dict[str, list[int]]:
    """Each category but `other`, with its counts below 200: by then every rule has repeated itself."""
    if not (locale := cldr_locale(language)):
        return {}
    rule = locale.plural_form if kind == "plural" else locale.ordinal_form
    return {tag: [n for n in range(200) if rule(n) == tag] for tag in _CATEGORIES if tag in rule.tags}
