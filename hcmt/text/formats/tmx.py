"""Sentence pairs from a TMX translation memory."""

import logging
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

from hcmt.core.errors import HcmtError
from hcmt.text.formats.languages import base_language, fitting_codes, matching_pair, script_of
from hcmt.text.formats.xml_files import inline_text, placeholder_text, read_units

log = logging.getLogger(__name__)

_FORMATTING = {"bpt", "ept", "it", "ut"}  # these hold the original document's codes, not its text


def read_tmx(path: Path, source: str, target: str, encoding: str | None) -> list[list[str]]:
    """The source and the target of each translation unit; a side that a unit lacks is empty."""
    bases = base_language(source), base_language(target)
    is_wanted = cache(
        lambda code: any(fitting_codes(language, [code]) for language in (source, target, *bases))
    )
    units: list[tuple[int, dict[str, str]]] = []  # each one's line, and its text by language
    spellings: dict[str, str] = {}  # the first of each code
    for unit, line, _ in read_units(path, {"tu"}, encoding, (source, target)):
        texts: dict[str, str] = {}
        for variant in unit.iter("tuv"):
            if not (code := variant.get("lang", "").strip()):
                raise HcmtError(
                    f'{path}, line {line:,}: a <tuv> names no language: add one, as in <tuv xml:lang="en">'
                )
            code = spellings.setdefault(code.lower().replace("_", "-"), code)
            if is_wanted(code) and (segment := variant.find("seg")) is not None:
                texts.setdefault(code, inline_text(segment, _stand_in))
        units.append((line, texts))
    taken = _variants(path, source, target, sorted(spellings.values()))
    match = cache(lambda codes: matching_pair(source, target, filter(taken.__contains__, codes)))
    # A unit that has a side only in another variant of its language belongs to another corpus.
    is_other = cache(lambda codes: not all(match(codes)) and not taken.issuperset(codes))
    units = [(line, texts) for line, texts in units if not is_other(tuple(texts))]
    sides: list[list[str]] = [[], []]
    for side, language in enumerate((source, target)):
        used = set()
        for line, texts in units:
            if len(codes := match(tuple(texts))[side]) > 1:
                raise _ambiguous(f"{path}, line {line:,}", language, codes)
            sides[side].append(texts[codes[0]] if codes else "")
            used.update(codes)
        if len(used) > 1:
            log.warning(f"{path}: reading {' and '.join(sorted(used))} alike as {language}")
    return sides


def _variants(path: Path, source: str, target: str, codes: list[str]) -> set[str]:
    """The codes to read. On one side regions may mix, but not scripts, nor kindred languages."""
    taken: set[str] = set()
    for language, best in zip((source, target), matching_pair(source, target, codes), strict=True):
        if codes and not best:
            raise HcmtError(
                f"{path} has no text in {language}, only in {', '.join(codes)}: "
                "set corpus.source and corpus.target to two of these"
            )
        kinds = {_kind(code): code for code in best}
        if len(kinds) > 1:
            raise _ambiguous(str(path), language, list(kinds.values()))
        taken.update(code for code in fitting_codes(language, codes) if _kind(code) in kinds)
    return taken


def _kind(code: str) -> tuple[str, str]:
    return base_language(code), script_of(code)


def _ambiguous(place: str, language: str, codes: list[str]) -> HcmtError:
    return HcmtError(
        f"{place}: both {codes[0]} and {codes[1]} could be {language}: set the language to one of them"
    )


def _stand_in(element: Element) -> str | None:
    if element.tag == "ph":
        return placeholder_text("".join(element.itertext()))
    return "" if element.tag in _FORMATTING else None
