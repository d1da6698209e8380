"""Sentence pairs from the files of software localisation: gettext's PO, and XLIFF 1.2 and 2.

Only finished translations count. A file that translates the other way is read in reverse.
"""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

from hcmt.core.errors import HcmtError
from hcmt.text.formats.languages import base_language, matching_codes, named_language
from hcmt.text.formats.lines import declared_encoding, read_lines
from hcmt.text.formats.po_files import CHARSET, forms_by_count, header_field, header_of, po_entries
from hcmt.text.formats.xml_files import inline_text, placeholder_text, read_units

log = logging.getLogger(__name__)

MOST_COPIED = 0.2  # of a catalogue's entries; translators leave a few names and abbreviations as they are
NEEDS_REVIEW = "hcmt:needs-review"  # the substate of a draft in XLIFF 2
_UNFINISHED = re.compile("new|initial|needs-.*|fuzzy-match|mt-suggestion|x-fuzzy")
_SENTENCE = "mrk[@mtype='seg']"
_PAIRED_CODES = {"bpt", "ept", "it", "bx", "ex", "sc", "ec", "sm", "em"}

Pair = tuple[str, str]


def read_po(path: Path, source: str, target: str, encoding: str | None) -> list[list[str]]:
    encoding = encoding or declared_encoding(path, CHARSET)
    lines = read_lines(path, encoding, languages=(target, source))
    entries = list(po_entries(lines, str(path), encoding or "utf-8"))
    header = found.text("msgstr") if (found := header_of(entries)) else ""
    form_of = forms_by_count(header) or [1, 0, 1, 1]  # in Arabic, the first form is for none
    pairs = []
    for entry in entries:
        texts = {} if "fuzzy" in entry.flags() else entry.texts
        for keyword, count in (("msgid", 1), ("msgid_plural", 3)):
            if entry.text(keyword):
                form = f"msgstr[{form_of[count]}]" if "msgid_plural" in texts else "msgstr"
                pairs.append((entry.text(keyword), texts.get(form, "")))
    written_in, translated_into = header_field(header, "X-Source-Language"), header_field(header, "Language")
    order = _direction(written_in, translated_into, source, target)
    if order is None:
        raise HcmtError(
            f"{path} translates into {translated_into or 'another language'}, by its header, and not between "
            f"{source} and {target}: check corpus.source and corpus.target"
        )
    spaced = [(" ".join(first.split()), " ".join(second.split()))[::order] for first, second in pairs]
    return _sides(spaced, path, source, target)


def read_xliff(path: Path, source: str, target: str, encoding: str | None) -> list[list[str]]:
    direction = cache(_direction)
    pairs: list[tuple[str, ...]] = []
    others = set()
    for unit, _, inherited in read_units(path, {"trans-unit", "unit"}, encoding, (target, source)):
        given = {child.tag: child.get("lang", "") for child in unit}
        stated = [
            given.get(side) or inherited.get(f"{side}-language") or inherited.get(short, "")
            for side, short in (("source", "srclang"), ("target", "trglang"))
        ]
        if (order := direction(*stated, source, target)) is None:
            others.add(" to ".join(code or "any language" for code in stated))
        elif inherited.get("translate") != "no" and inherited.get("restype") != "x-gettext-domain-header":
            pairs += (pair[::order] for pair in _segments(unit))
    if others and not pairs:
        raise HcmtError(
            f"{path} translates {', '.join(sorted(others))}, and not between {source} and {target}: "
            "check corpus.source and corpus.target"
        )
    return _sides(pairs, path, source, target)


def _direction(first: str, second: str, source: str, target: str) -> int | None:
    """1 or -1, for a file that states these languages or none; None if they are others."""

    def fits(stated: str, language: str) -> bool:
        return not (named_language(stated) and named_language(language)) or bool(
            matching_codes(language, [stated])
        )

    if fits(first, source) and fits(second, target):
        return 1
    return -1 if fits(first, target) and fits(second, source) else None


def _sides(pairs: list[tuple[str, ...]], path: Path, source: str, target: str) -> list[list[str]]:
    """Some tools export an untranslated entry with its source as its translation."""
    finished = list(filter(all, pairs))
    changed = [pair for pair in finished if pair[0] != pair[1]]
    if len(changed) < (1 - MOST_COPIED) * len(finished) and base_language(source) != base_language(target):
        finished = changed
    if len(finished) < len(pairs):
        log.info(f"{path}: left out {len(pairs) - len(finished):,} entries that are untranslated or unsure")
    return [[pair[side] for pair in finished] for side in (0, 1)]


def _segments(unit: Element) -> Iterator[Pair]:
    """Suggestions, such as those in <alt-trans>, lie deeper than the unit's own text."""
    stand_in = _codes_of(unit)
    for segment in unit.findall("segment") or [unit]:
        source, target = segment.find("source"), segment.find("target")
        if source is None:
            continue
        if target is None or awaits_review(segment.attrib, target.attrib):
            target = Element("target")
        sources, targets = (
            {mark.get("mid"): mark for mark in marks}
            for marks in (segment.iterfind(f"seg-source//{_SENTENCE}"), target.iterfind(f".//{_SENTENCE}"))
        )
        if not sources or sources.keys() != targets.keys():
            sources, targets = {"": source}, {"": target}
        yield from (
            (inline_text(sources[key], stand_in), inline_text(targets[key], stand_in)) for key in sources
        )


def awaits_review(unit: Mapping[str, str], target: Mapping[str, str]) -> bool:
    """By the attributes of an XLIFF unit or segment, and of its target."""
    state = target.get("state") or unit.get("state") or target.get("state-qualifier", "")
    is_draft = state == "translated" and NEEDS_REVIEW in unit.values()
    return bool(is_draft or _UNFINISHED.fullmatch(state)) and unit.get("approved") != "yes"


def _codes_of(unit: Element) -> Callable[[Element], str | None]:
    originals = {data.get("id"): data.text for data in unit.iter("data")}

    def stand_in(element: Element) -> str | None:
        if element.tag in ("ph", "x"):
            shown = (element.get(key) for key in ("equiv-text", "equiv", "disp"))
            codes = ["".join(element.itertext()), originals.get(element.get("dataref", "")), *shown]
            return max(placeholder_text(code or "") for code in codes)
        if element.tag == "cp":  # a control character
            return " "
        return "" if element.tag in _PAIRED_CODES else None

    return stand_in
