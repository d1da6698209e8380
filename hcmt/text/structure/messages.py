"""ICU messages with `plural`, `selectordinal` and `select` arguments, as plain texts to translate.

Call `split_message`, translate each of `Message.texts`, and give the translations to `Message.join`. In a
text, a nested argument, a `#` and quoted syntax each stand as a word code, which must come back once.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count, groupby

from hcmt.text.formats.languages import base_language
from hcmt.text.structure import codes
from hcmt.text.structure.locales import cldr_locale

FIRST_CODE = 1_000_000  # above any code of a document
# Each added category repeats all that `other` holds, which is exponential in the depth of plurals.
MOST_FILLED_LEVELS = 3

_CATEGORIES = ("zero", "one", "two", "few", "many")
_CHOICE = re.compile(
    r"\{\s*+[\w.-]++\s*+,\s*+(plural|selectordinal|select)\s*+,(?:\s*+offset\s*+:\s*+([0-9]{1,9}))?"
)
_SELECTOR = re.compile(r"(\s*+)(=-?[0-9]++(?:\.[0-9]++)?|[\w-]++)(\s*+)\{")
_CHOICE_END = re.compile(r"\s*+\}")
_SIMPLE = re.compile(
    r"\{\s*+[\w.-]++\s*+(?:,\s*+(?!plural|select)\w++\s*+(?:,(?:[^{}']|'[^']*+'|\{[^{}]*+\})*+)?)?\}"
)
_PLAIN_ARGUMENT = re.compile(r"\{\w{1,80}\}")
_STAND_IN = re.compile(rf"({codes.WORD}[0-9]+{codes.END}|{_PLAIN_ARGUMENT.pattern})")
_LETTER = re.compile(r"[^\W\d_]")
# Keyed by whether the text is a plural's branch, the only place where `#` is syntax.
_SYNTAX = {False: "{}", True: "{}#"}
_QUOTED = {key: re.compile(rf"'([{marks}](?:[^']|'')*+)'?") for key, marks in _SYNTAX.items()}
# Some parsers also let an apostrophe quote `<`, `>` and `|`. A doubled one is safe in all.
_TO_QUOTE = {
    key: re.compile(rf"([{marks}][{marks}']*)|'(?=['{{}}#<>|]|\Z)|(?<=')'") for key, marks in _SYNTAX.items()
}
_PROSE = re.compile(r"[^{}#']+|''|[#']")


@dataclass(frozen=True)
class _Syntax:
    """Text that is written as it is, while a plain string is quoted as needed."""

    text: str


@dataclass(eq=False)
class _Body:
    """The whole message, or one branch."""

    is_plural: bool = False
    in_plural: bool = False  # at any depth: some libraries fill in `#` there too
    spelled: list["_Syntax | _Choice"] = field(default_factory=list)  # as in the line
    plain: list[str] = field(default_factory=list)  # as the translator sees it
    stand_ins: dict[str, "str | _Syntax | _Choice"] = field(default_factory=dict)

    def add(self, spelled: "_Syntax | _Choice", plain: str, meaning: "str | _Syntax | _Choice" = "") -> None:
        self.spelled.append(spelled)
        self.plain.append(plain)
        if meaning:
            self.stand_ins[plain] = meaning

    @property
    def text(self) -> str:
        return "".join(self.plain).strip()

    def parts(self, translation: str | None) -> Sequence["_Syntax | _Choice"]:
        """The body with its translation, or as it was if that has lost or repeated an argument."""
        if translation is None or translation == self.text:
            return self.spelled
        whole = "".join(self.plain)
        before, after = whole[: len(whole) - len(whole.lstrip())], whole[len(whole.rstrip()) :]
        pieces = _STAND_IN.split(before + translation.strip() + after)
        if Counter(filter(self.stand_ins.get, pieces)) != Counter(filter(self.stand_ins.get, self.plain)):
            return self.spelled
        parts: list[_Syntax | _Choice] = []
        meanings = (self.stand_ins.get(piece, piece) for piece in pieces if piece)
        for _, group in groupby(meanings, type):
            run = list(group)
            if text := "".join(part for part in run if isinstance(part, str)):
                parts.append(_Syntax(_TO_QUOTE[self.is_plural].sub(_quoted, text)))
            parts.extend(part for part in run if not isinstance(part, str))
        return parts


def _quoted(match: re.Match[str]) -> str:
    return "'" + match[1].replace("'", "''") + "'" if match[1] else "''"


@dataclass(frozen=True)
class _Branch:
    indent: str
    gap: str  # between the keyword and the brace
    body: _Body


@dataclass(eq=False)
class _Choice:
    """An argument with branches."""

    head: str  # from the brace to the first keyword's indent
    kind: str
    offset: int
    parent: _Body
    branches: dict[str, _Branch] = field(default_factory=dict)
    tail: str = ""
    added: list[str] = field(default_factory=list)  # categories that repeat `other`
    levels: int = 0  # of plurals, from this argument inwards

    def parts(self) -> Iterator[_Syntax | _Body]:
        yield _Syntax(self.head)
        for own, branch in self.branches.items():
            for keyword in [*self.added, own] if own == "other" else [own]:
                yield from (_Syntax(f"{branch.indent}{keyword}{branch.gap}{{"), branch.body, _Syntax("}"))
        yield _Syntax(self.tail)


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
        pending: list[_Syntax | _Choice | _Body] = [self._whole]
        while pending:
            part = pending.pop()
            if isinstance(part, _Syntax):
                written.append(part.text)
            elif isinstance(part, _Body):
                pending.extend(reversed(part.parts(translated.get(part))))
            else:
                pending.extend(reversed(list(part.parts())))
        return "".join(written)


def split_message(line: str, target: str, source: str | None = None) -> Message | None:
    """None if the line has no argument with branches, or is malformed.

    Plurals gain the categories that `target` needs, unless `source` is the same language.
    """
    if not _CHOICE.search(line) or not (parsed := _parse(line)):
        return None
    bodies, choices = parsed
    if source is None or base_language(source) != base_language(target):
        for choice in choices:
            if choice.kind != "select" and choice.levels <= MOST_FILLED_LEVELS:
                choice.added = _missing_categories(choice, target)
    return Message(bodies)


def _parse(line: str) -> tuple[list[_Body], list[_Choice]] | None:
    body = _Body()
    bodies, choices = [body], []
    unclosed: list[_Choice] = []
    new_codes = map(codes.word, count(FIRST_CODE))
    position = 0
    while position < len(line):
        if line[position] not in "{}":
            position = _read_text(line, position, body, new_codes)
            continue
        if match := _CHOICE.match(line, position):
            choice = _Choice(match[0], match[1], int(match[2] or 0), body)
            if match[2] and choice.kind == "select":
                return None
            body.add(choice, next(new_codes), choice)
            choices.append(choice)
            unclosed.append(choice)
            position = match.end()
        elif match := _SIMPLE.match(line, position):
            plain = match[0] if _PLAIN_ARGUMENT.fullmatch(match[0]) else next(new_codes)
            body.add(_Syntax(match[0]), plain, _Syntax(match[0]))
            position = match.end()
            continue
        elif line[position] == "}" and unclosed:
            position += 1
        else:
            return None
        choice = unclosed[-1]
        is_plural = choice.kind != "select"
        if (match := _SELECTOR.match(line, position)) and match[2] not in choice.branches:
            body = _Body(is_plural, is_plural or choice.parent.in_plural)
            bodies.append(body)
            choice.branches[match[2]] = _Branch(match[1], match[3], body)
        elif (match := _CHOICE_END.match(line, position)) and "other" in choice.branches:
            choice.tail, body = match[0], choice.parent
            choice.levels += is_plural
            unclosed.pop()
            if unclosed:
                unclosed[-1].levels = max(unclosed[-1].levels, choice.levels)
        else:
            return None
        position = match.end()
    return None if unclosed or not choices else (bodies, choices)


def _read_text(line: str, position: int, body: _Body, new_codes: Iterator[str]) -> int:
    """Add the next run of anything but an argument to the body, and return its end."""
    if quoted := _QUOTED[body.is_plural].match(line, position):
        body.add(_Syntax(quoted[0]), next(new_codes), quoted[1].replace("''", "'"))
        return quoted.end()
    match = _PROSE.match(line, position)
    assert match
    if match[0] == "#" and body.in_plural:
        body.add(_Syntax("#"), next(new_codes), _Syntax("#"))
    else:
        body.add(_Syntax(match[0]), match[0].replace("''", "'"))
    return match.end()


def _missing_categories(choice: _Choice, language: str) -> list[str]:
    """A category is not missing if exact branches leave it no count, as `=1` does to English `one`."""
    return [
        category
        for category, counts in _category_counts(language, choice.kind).items()
        if category not in choice.branches
        and not (counts and all(f"={number + choice.offset}" in choice.branches for number in counts))
    ]


@cache
def _category_counts(language: str, kind: str) -> dict[str, list[int]]:
    """Each category but `other`, with its counts below 200: by then every rule has repeated itself."""
    if not (locale := cldr_locale(language)):
        return {}
    rule = locale.plural_form if kind == "plural" else locale.ordinal_form
    return {tag: [n for n in range(200) if rule(n) == tag] for tag in _CATEGORIES if tag in rule.tags}
