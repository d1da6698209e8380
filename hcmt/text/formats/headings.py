"""What the headings of a table's columns say: a language, or a role such as source or translation."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hcmt.text.formats.languages import matching_pair, named_language

SOURCE, TARGET = 0, 1
MOST_HEADING_WORDS = 3
_SURE_ROLES = (
    "source src original msgid quelle quelltext ausgangstext origen 原文 源文 원문",
    "target tgt trg translation msgstr ziel zieltext übersetzung traduction cible traducción destino перевод "
    "译文 譯文 訳文 翻译 번역",
)
_POSSIBLE_ROLES = ("term word headword input text sentence 术语", "translated reference ref meaning output")
_ROLE_WORD = re.compile(r"(?<![a-z])(source|src|original|target|tgt|trg|translation|reference|ref)(?![a-z])")
_FILLER = re.compile(r"(?<![a-z])(text|sentence|segment|string|language|lang|word|term)s?(?![a-z])")
_NUMBERING = re.compile(r"^#|(?<![-\d])[. _]?\d{1,2}$")


class Named(NamedTuple):
    """The columns whose headings may mean one side, the most telling kind first."""

    by_language: list[int]
    by_sure_role: list[int]
    by_possible_role: list[int]


def named_columns(headings: Sequence[str], languages: tuple[str, str]) -> list[Named]:
    """For the source, and for the target."""
    parts = list(map(language_part, headings))
    found = matching_pair(*languages, dict.fromkeys(filter(None, parts)))

    def with_role(roles: str) -> list[int]:
        return [column for column, heading in enumerate(headings) if _has_role(heading, roles)]

    sides = []
    for side in (SOURCE, TARGET):
        by_language = [column for column, part in enumerate(parts) if part in found[side]]
        named = Named(by_language, with_role(_SURE_ROLES[side]), with_role(_POSSIBLE_ROLES[side]))
        if found[1 - side] and not any(named):  # as in "Source, German", to translate from German
            named = named._replace(by_sure_role=with_role(_SURE_ROLES[1 - side]))
        sides.append(named)
    return sides


def is_header(cells: Sequence[str], languages: tuple[str, str]) -> bool:
    """Whether the row names a column for each side, or else one side's language and no other."""
    sides = named_columns(cells, languages)
    sources, targets = ({column for kind in side for column in kind} for side in sides)
    if sources and targets and len(sources | targets) > 1:
        return True
    named = [cells[column] for side in sides for column in side.by_language]
    others = [cell for cell in cells if cell and cell not in named]
    is_name = len(named) == 1 and len(named[0]) > 3  # a code may be a word too
    are_headings = all(len(cell.split()) <= MOST_HEADING_WORDS for cell in others)
    return is_name and are_headings and bool(others) and not languages_in(others, languages) - {"id"}


def languages_in(headings: Sequence[str], languages: tuple[str, str]) -> set[str]:
    return set(filter(None, (named_language(language_part(heading), languages) for heading in headings)))


def means_target(heading: str) -> bool:
    return _has_role(heading, _SURE_ROLES[TARGET])


def stem(heading: str) -> str:
    """The same for `Reference 1` and `reference_2`."""
    return _NUMBERING.sub("", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading).lower()).strip(" _:.")


def language_part(heading: str) -> str:
    """`en` from `Source (en)` or `en_text`."""
    part = _FILLER.sub("", _ROLE_WORD.sub("", stem(heading))).strip(" _:.-")
    return (part[1:-1] if re.fullmatch(r"[(\[].*[)\]]", part) else part) or stem(heading)


def _has_role(heading: str, roles: str) -> bool:
    return not {stem(heading), _FILLER.sub("", stem(heading)).strip(" _:-")}.isdisjoint(roles.split())
