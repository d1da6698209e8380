"""What an XLIFF unit tells its reviewer: a note, and the nearest examples. Those of an earlier run go."""

from xml.sax.saxutils import escape, quoteattr

from hcmt.text.documents.drafts import NearestExample, on_one_line
from hcmt.text.documents.job import KeyedEntry
from hcmt.text.documents.xml import Element, xml_tree

_OWN = "hcmt"
_MATCHES = "urn:oasis:names:tc:xliff:matches:2.0"


def annotate_unit(unit: Element, entry: KeyedEntry) -> None:
    """XLIFF 1.2, in which they follow the target."""
    for child in unit.elements("note", "alt-trans"):
        if child.get("from") == _OWN or child.get("origin").startswith(f"{_OWN}:"):
            unit.remove([child])
    note, examples = _remarks(entry)
    x = unit.prefix
    added = [f'<{x}note from="{_OWN}">{note}</{x}note>'] if note else []
    added += [_match(f"{x}alt-trans", f'match-quality="{e.likeness:.0%}"', e, x) for e in examples]
    last = unit.elements("source", "seg-source", "target", "note", "alt-trans")[-1]
    for spelling in added:
        last = unit.insert(_element(spelling, x), after=last)


def annotate_segment(unit: Element, segment: Element, entry: KeyedEntry) -> None:
    """XLIFF 2, in which they stand at the unit's start, and refer to the segment."""
    note, examples = _remarks(entry)
    x, name = unit.prefix, f"{_OWN}-{unit.elements('segment').index(segment) + 1}"
    if examples and not segment.get("id"):
        segment.set("id", name)
    reference = f"#{segment.get('id')}"
    matches = next((child for child in unit.elements() if child.name.endswith(":matches")), None)
    m = matches.prefix if matches else "mtc:"
    settings = f'ref={quoteattr(reference)} type="tm" similarity="{{:.0f}}"'
    new = [_match(f"{m}match", settings.format(100 * example.likeness), example, x) for example in examples]
    listed = matches.elements() if matches else []
    old = [each for each in listed if each.get("ref") == reference and each.get("origin").startswith(_OWN)]
    matches = matches or _element(f'<mtc:matches xmlns:mtc="{_MATCHES}"></mtc:matches>', x)
    _renew(unit, matches, old, new, after=None)
    notes = unit.find("notes") or _element(f"<{x}notes></{x}notes>", x)
    old = [each for each in notes.elements() if each.get("id") == name]
    new = [f'<{x}note id="{name}" category="{_OWN}">{note}</{x}note>'] if note else []
    modules = [child for child in unit.elements() if child.prefix != x]
    _renew(unit, notes, old, new, after=modules[-1] if modules else None)


def _renew(unit: Element, group: Element, old: list[Element], new: list[str], after: Element | None) -> None:
    """A group, such as <notes>, may not be empty."""
    group.remove(old)
    group.children += [_element(spelling, unit.prefix) for spelling in new]
    if group.elements() and group not in unit.children:
        unit.insert(group, after)
    elif not group.elements() and group in unit.children:
        unit.remove([group])


def _remarks(entry: KeyedEntry) -> tuple[str, list[NearestExample]]:
    if entry.is_final:
        return "", []
    return _text(" | ".join(entry.notes())), [draft.example for draft in entry.drafts if draft.example]


def _match(tag: str, settings: str, example: NearestExample, x: str) -> str:
    origin = quoteattr(on_one_line(f"{_OWN}: {example.file}"))
    pair = f"<{x}source>{_text(example.source)}</{x}source><{x}target>{_text(example.target)}</{x}target>"
    return f"<{tag} {settings} origin={origin}>{pair}</{tag}>"


def _text(text: str) -> str:
    return escape(on_one_line(text))


def _element(spelling: str, prefix: str) -> Element:
    return xml_tree(spelling, prefix).elements()[0]
