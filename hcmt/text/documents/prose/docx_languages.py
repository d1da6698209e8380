"""How Word marks a language and a direction.

<w:lang> names three languages at once: for East Asian scripts, for complex ones, and for the rest.
"""

from collections.abc import Iterator
from xml.sax.saxutils import escape

import regex

from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.xml import Element, xml_tree
from hcmt.text.formats.languages import script_of

_RIGHT_TO_LEFT = "Arab Hebr Thaa Syrc Nkoo Adlm Rohg"
_SCRIPTS = {
    "eastAsia": "Hans Hant Jpan Kore Yiii",
    "bidi": f"{_RIGHT_TO_LEFT} Deva Beng Guru Gujr Orya Taml Telu Knda Mlym Sinh Thai Laoo Tibt Khmr Mymr",
}
# For a run's properties and a paragraph's: the mark of direction, and what the schema puts after it.
_DIRECTION = {
    "rPr": ("rtl", "cs em lang eastAsianLayout specVanish oMath rPrChange"),
    "pPr": (
        "bidi",
        "adjustRightInd snapToGrid spacing ind contextualSpacing mirrorIndents suppressOverlap jc "
        "textDirection textAlignment textboxTightWrap outlineLvl divId cnfStyle rPr sectPr pPrChange",
    ),
}
_LATIN = regex.compile(r"(\p{Latin}(?:[\p{Latin}\P{L}]*[\p{Latin}\d])?)")


def is_right_to_left(language: str) -> bool:
    return script_of(language) in _RIGHT_TO_LEFT.split()


def relabel(mark: Element, job: DocumentJob) -> None:
    """A mark that names the source language names the target, in the place for its script."""
    if any(job.relabel(tag) != tag for tag in mark.attributes().values()):
        script = script_of(job.target)
        place = next((key for key, scripts in _SCRIPTS.items() if script in scripts.split()), "val")
        mark.set(mark.prefix + place, job.target_tag)


def runs(text: str, properties: str, language: str, w: str) -> Iterator[str]:
    """Latin words within right-to-left text need runs of their own. `w` is Word's prefix."""
    is_turned = is_right_to_left(language)
    for index, part in enumerate(_LATIN.split(text) if is_turned else [text]):
        if part:
            is_marked = is_turned and index % 2 == 0
            needs_mark = is_marked or f"<{w}rtl" in properties
            own = with_direction(properties, "rPr", is_marked, w) if needs_mark else properties
            part = escape(part).replace("\u2011", f'</{w}t><{w}noBreakHyphen/><{w}t xml:space="preserve">')
            yield f'<{w}r>{own}<{w}t xml:space="preserve">{part}</{w}t></{w}r>'


def with_direction(properties: str, kind: str, right_to_left: bool, w: str) -> str:
    """Left to right is stated too, since a style may say otherwise."""
    name, later = _DIRECTION[kind]
    [element] = xml_tree(properties or f"<{w}{kind}/>", w).elements()
    children = [child for child in element.elements() if child.name != name]
    at = next((at for at, child in enumerate(children) if child.name in later.split()), len(children))
    mark = f"<{w}{name}/>" if right_to_left else f'<{w}{name} {w}val="0"/>'
    element.fill("".join(map(str, [*children[:at], mark, *children[at:]])))
    return str(element)
