"""Android's string resources: strings, plurals and arrays, read as aapt2 reads them."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from pathlib import PurePath
from xml.sax.saxutils import escape

from hcmt.text.documents.catalogues.arguments import PRINTF, plural_sources, translate_with_arguments
from hcmt.text.documents.catalogues.directives import SYNTAX_OF
from hcmt.text.documents.job import PLURAL_FORMS, DocumentJob
from hcmt.text.documents.messages import message_pieces
from hcmt.text.documents.pieces import BREAK, Piece, written
from hcmt.text.documents.xml import Element, read_xml, xml_tree
from hcmt.text.formats.xml_files import joined_surrogates, unescape
from hcmt.text.structure.codes import CLOSING, OPENING, POINT, WORD

SIGN = r"<resources[\s/>]"
_SPACE = " \t\r\n"
_REFERENCE = re.compile(r"\s*(?:@null|@empty|@[+*]?[\w.:]+/[\w.]+|\?[\w.:/]+)\s*")
_SPELLING = re.compile(rf'\\u([0-9a-fA-F]{{4}})|\\(.?)|"|[{_SPACE}]+', re.S)
_ESCAPES = {"\n": r"\n", "\t": r"\t", "\\": "\\\\", "'": r"\'", '"': r"\""}
_TO_ESCAPE = re.compile(r"""[\0-\x1f\\'"\ufffe\uffff]|(?<= ) """)
_BLOCKS = ("br", "p", "div", "ul", "ol", "li")
_NAMESPACES = {"xliff": "urn:oasis:names:tc:xliff:document:1.2", "tools": "http://schemas.android.com/tools"}


def rewrite_android(content: bytes, job: DocumentJob) -> bytes:
    document, decoded = read_xml(content, job)
    [root] = document.elements()
    if root.name != "resources":
        raise job.error(root.line, f"<{root.name}> is not Android's <resources>: give a strings.xml")
    resources = root.elements()
    extras = job.extras("", {f"{each.name} {_key(each)}": str(each) for each in resources})
    for spelling in reversed(extras.values()) if resources else ():
        root.insert(Element("", spelling), after=resources[-1])
    if _is_translatable(root) and not PurePath(job.name).name.startswith("donottranslate"):
        root.remove({resource for resource in resources if not _fill(resource, job)})
    root.set("tools:locale", job.relabel(root.get("tools:locale")))
    for prefix, namespace in _NAMESPACES.items():  # which the existing catalogue's text may bring along
        if job.existing and re.search(rf"[<\s]{prefix}:\w", root.inner()):
            root.set(f"xmlns:{prefix}", root.get(f"xmlns:{prefix}", namespace))
    return decoded.with_references(str(document))


def _key(resource: Element) -> str:
    return resource.get("name") + (f"@{product}" if (product := resource.get("product")) else "")


def _is_translatable(element: Element) -> bool:
    """On <resources>, `tools:ignore` only says that the translations are not complete."""
    is_exempt = element.name != "resources" and "MissingTranslation" in element.get("tools:ignore")
    return element.get("translatable") != "false" and not is_exempt


def _fill(resource: Element, job: DocumentJob) -> bool:
    """Whether the resource is to be written. Android falls back on the source for one that is missing."""
    name = _key(resource)
    if not _is_translatable(resource):
        return True
    if resource.name == "string" or (resource.name, resource.get("type")) == ("item", "string"):
        items = {name: resource}
    elif resource.name == "string-array":
        items = {f"{name}[{index}]": item for index, item in enumerate(resource.elements("item"))}
    elif resource.name == "plurals":
        items = _plural_items(name, resource, job)
    else:
        return True
    values = {
        item: job.entry(key, item.line, item.inner(), partial(_translated, job=job))
        for key, item in items.items()
        if _is_translatable(item)
    }
    for item, value in values.items():
        if value is not None and value != item.inner():
            item.fill(value)
    return set(values.values()) != {None}


def _plural_items(name: str, plurals: Element, job: DocumentJob) -> dict[str, Element]:
    """Gives it the items that the target language has, as yet in the source language."""
    items = {}
    for item in plurals.elements("item"):
        if item.get("quantity") not in PLURAL_FORMS:
            raise job.error(item.line, f"an item's quantity must be one of {', '.join(PLURAL_FORMS)}")
        items[item.get("quantity")] = item
    if not items:
        return {}
    texts = {form: item.inner() for form, item in items.items()}
    sources = plural_sources(name, texts, job)
    previous = None
    for form, source in sources.items():
        if form not in items:
            model = items[source]
            items[form] = plurals.insert(Element("item", model.start, [], model.end, model.line), previous)
            items[form].set("quantity", form)
        if form != source:
            items[form].fill(texts[source])
        previous = items[form]
    plurals.remove({item for form, item in items.items() if form not in sources})
    return {f"{name}[{form}]": items[form] for form in sources}


def _translated(value: str, job: DocumentJob) -> str:
    """From the content of an element to its new content."""
    if _REFERENCE.fullmatch(value):
        return value
    masked = re.sub(r"<\w[^<>]*>", lambda tag: tag[0].replace("%", "\0"), value)  # as in a link's %20
    syntax = SYNTAX_OF["java-printf"] if PRINTF.search(masked) else None
    return translate_with_arguments(masked, syntax, partial(_respelt, job=job), job).replace("\0", "%")


def _respelt(value: str, kept: str, job: DocumentJob) -> str:
    inner = value.strip(_SPACE)
    section = re.fullmatch(r"(<!\[CDATA\[\s*+)((?:(?!\]\]>).)*?)((?<!\s)\s*+\]\]>)", inner, re.S)
    start, inner, end = section.groups() if section else ("", inner, "")
    spell = _escaped if section else lambda text: escape(_escaped(text))
    pieces = list(_pieces(escape(inner) if section else inner, spell, kept))
    if (translation := job.translate(pieces, spell)) is pieces:
        return value
    text = re.sub(r"\A[@?]", r"\\\g<0>", re.sub(r"\A | \Z", r"\\u0020", written(translation)))
    before, _, after = value.partition(value.strip(_SPACE))
    return before + start + (text.replace("]]>", r"]]\u003E") if section else text) + end + after


def _pieces(content: str, spell: Callable[[str], str], kept: str) -> Iterator[Piece]:
    """Quotation marks keep the white space between them, which otherwise collapses, and are no text."""
    is_quoted = False

    def meaning(found: re.Match[str]) -> str:
        nonlocal is_quoted
        if found[0] == '"':
            is_quoted = not is_quoted
            return ""
        if found[0][0] != "\\":
            return re.sub(r"\r\n?", "\n", found[0]) if is_quoted else " "
        return chr(int(found[1], 16)) if found[1] else {"n": "\n", "t": "\t"}.get(found[2], found[2])

    for kind, group in groupby(_flattened(xml_tree(content, "")), type):
        run = list(group)
        if kind is str:
            text = _SPELLING.sub(meaning, "".join(map(str, run)))
            yield from message_pieces(joined_surrogates(text), spell, kept)
        yield from (part for part in run if isinstance(part, Piece))


def _flattened(parent: Element) -> Iterator[str | Piece]:
    """Text with its character references read, and a piece for each tag."""
    for child in parent.children:
        if isinstance(child, str):
            yield Piece(POINT, child) if child.startswith(("<!--", "<?")) else unescape(child)
        elif child.name.rpartition(":")[2] == "g" or child.name.startswith("&"):  # xliff:g, or an entity
            yield Piece(WORD, str(child))
        else:
            is_block = child.name in _BLOCKS
            yield Piece(BREAK if is_block else OPENING, child.start, name=child.name)
            yield from _flattened(child)
            yield Piece(BREAK if is_block else CLOSING, child.end, name=child.name)


def _escaped(text: str) -> str:
    return _TO_ESCAPE.sub(lambda found: _ESCAPES.get(found[0], f"\\u{ord(found[0]):04X}"), text)
