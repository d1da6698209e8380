"""JSON message files: flat or nested, and as i18next, browser extensions, FormatJS and ARB have them."""

import json
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from hcmt.text.documents.edits import EditedText
from hcmt.text.documents.encoding import Decoded, decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.messages import access_mark, translate_message
from hcmt.text.formats.xml_files import MAX_DEPTH

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"?|//[^\r\n]*|/\*.*?(?:\*/|\Z)|[{}\[\]:,]|[^\s"/{}\[\]:,]+', re.S)
_NOTE = re.compile(r"[@$]|//|_+(?:comment|note|meta)|.*\.comment$", re.I)  # keys of what is no message
_LANGUAGE_KEYS = ("@@locale", "locale", "lang", "language")
_MESSAGE_KEYS = {"message", "defaultMessage", "string"}
_RECORD_KEYS = _MESSAGE_KEYS | {
    *("description", "placeholders", "id", "context", "meaning", "developer_comment", "character_limit")
}
_NO_PROSE = re.compile(r"#[0-9a-fA-F]{3,8}|(?:\.{0,2}/|\w+://)\S*|[\w./-]+\.(?:png|jpe?g|svg|gif|html?|json)")


@dataclass(eq=False)
class _JsonNode:
    """A value, with its place in the text."""

    key: str
    path: str  # the keys and positions that lead to it
    lead: int  # just after the comma or the bracket before it
    key_start: int
    start: int
    end: int
    text: str | None = None  # of a string
    children: list["_JsonNode"] = field(default_factory=list)


def rewrite_json(content: bytes, job: DocumentJob) -> bytes:
    decoded = decode(content, job)
    catalogue = _JsonCatalogue(decoded, job)
    top, text = catalogue.top, decoded.text
    return decoded.encode(f"{text[: top.start]}{catalogue.value(top)}{text[top.end :]}", job)


class _JsonCatalogue:
    def __init__(self, decoded: Decoded, job: DocumentJob) -> None:
        self._decoded, self._job, self._text = decoded, job, decoded.text
        self._lines = EditedText(decoded.text)
        self.top = _tree(self._lines, job)
        self._has_records = _has_records(self.top)
        self._messages = set(_messages(self.top, self._has_records))
        self._mark = "&" if access_mark([node.text or "" for node in self._messages]) == "&" else ""
        self._only_ascii = self._text.isascii() and bool(re.search(r"\\u(?!00[0-7])", self._text))

    def value(self, node: _JsonNode) -> str | None:
        """Its new spelling, or None if it is left out, so that the program falls back."""
        if self._text[node.start] in "{[":
            return self._collection(node)
        new = node.text
        if node.key in _LANGUAGE_KEYS and re.fullmatch(r"[a-z]{2,3}(?:[-_]\w{2,4})*", new or ""):
            new = self._job.relabel(new or "").replace("-", "_" if node.key == "@@locale" else "-")
        elif node in self._messages:
            new = self._entry(node.path, node)
            if new is None and node.key and not self._has_records:
                return None
        return self._text[node.start : node.end] if new in (None, node.text) else self._spelt(new)

    def _collection(self, parent: _JsonNode) -> str:
        text, members, gap = self._text, [], ""
        keys = {node.key for node in parent.children}
        commas = [*(node.lead - 1 for node in parent.children[1:]), 0]
        for node, comma in zip(parent.children, commas, strict=False):
            lead = text[node.lead : node.key_start]
            gap = lead[len(lead.rstrip()) :]
            for key in self._new_plurals(node, keys):
                keys.add(key)
                if new := self._entry(node.path.removesuffix(node.key) + key, node):
                    members.append(f"{gap}{self._spelt(key)}: {self._spelt(new)}")
            if (value := self.value(node)) is not None:
                members.append(text[node.lead : node.start] + value + text[node.end : comma])
        if text[parent.start] == "{" and (parent.key or parent is self.top):
            own = {node.key: text[node.key_start : node.end] for node in parent.children}
            extras = self._job.extras(parent.path, own)
            members += [gap + extras[key] for key in extras if key not in keys]
        last = parent.children[-1].end if parent.children else parent.start + 1
        closing = text[last : parent.end] if members or not parent.children else text[parent.end - 1]
        return text[parent.start] + ",".join(members) + closing

    def _new_plurals(self, node: _JsonNode, siblings: Container[str]) -> list[str]:
        """The keys of the further plural forms that are to stand before i18next's `key_other`."""
        stem = node.key.removesuffix("other")
        if node not in self._messages or not node.key.endswith("_other") or f"{stem}one" not in siblings:
            return []
        forms = self._job.plural_forms((), ordinal=stem.endswith("_ordinal_"))
        return [stem + form for form in forms if stem + form not in siblings]

    def _entry(self, key: str, node: _JsonNode) -> str | None:
        return self._job.entry(key, self._lines.line(node.start), node.text or "", self._translated)

    def _translated(self, text: str) -> str:
        return text if _NO_PROSE.fullmatch(text) else translate_message(text, job=self._job, mark=self._mark)

    def _spelt(self, text: str) -> str:
        return json.dumps(text, ensure_ascii=self._only_ascii or not self._decoded.holds(text))


def _tree(lines: EditedText, job: DocumentJob) -> _JsonNode:
    tokens = list(_TOKEN.finditer(lines.text))
    _check(lines, tokens, job)
    stack, lead, key = [_JsonNode("", "", 0, 0, 0, 0)], 0, None
    for token, following in pairwise([*(token for token in tokens if token[0][0] != "/"), None]):
        assert token
        if following and following[0] == ":":
            key = token
        elif token[0] in "}]":
            stack.pop().end = token.end()
        elif token[0] not in ":,":
            name, parent = json.loads(key[0]) if key else "", stack[-1]
            path = f"{parent.path}.{name or len(parent.children)}".removeprefix(".") if stack[1:] else ""
            node, key = _JsonNode(name, path, lead, (key or token).start(), *token.span()), None
            node.text = json.loads(token[0]) if token[0][0] == '"' else None
            parent.children.append(node)
            if token[0] in "{[":
                stack.append(node)
        lead = token.end() if token[0] in "{[," else lead
    return stack[0].children[0]


def _check(lines: EditedText, tokens: list[re.Match[str]], job: DocumentJob) -> None:
    """Comments, and a comma after the last item, are let pass."""
    strict = list(lines.text)
    depth, comma = 0, None
    for token in tokens:
        if token[0][0] == "/":
            strict[token.start() : token.end()] = " " * len(token[0])
            continue
        if token[0] in "}]" and comma is not None:
            strict[comma] = " "
        comma = token.start() if token[0] == "," else None
        if (depth := depth + (token[0] in "{[") - (token[0] in "}]")) > MAX_DEPTH:
            raise job.error(lines.line(token.start()), f"nested more than {MAX_DEPTH} deep: flatten it")
    try:
        json.loads("".join(strict), parse_int=str)
    except json.JSONDecodeError as fault:
        raise job.error(
            lines.line(fault.pos),
            f"not JSON at column {fault.colno:,} ({fault.msg.removesuffix(' at')}): "
            "mend it, or set format=lines",
        ) from None


def _has_records(top: _JsonNode) -> bool:
    """Whether each message is an object that also holds notes on it, such as its description."""
    records = [node for node in top.children if _holds_text(node) and not _NOTE.match(node.key)]
    keys = [{child.key for child in filter(_holds_text, record.children)} for record in records]
    return all(own & _MESSAGE_KEYS and own <= _RECORD_KEYS for own in keys)


def _holds_text(node: _JsonNode) -> bool:
    return node.text is not None or bool(node.children)


def _messages(parent: _JsonNode, has_records: bool, depth: int = 0) -> Iterator[_JsonNode]:
    """The strings to translate. A file may use each sentence as its own key, which may look like a note's."""
    if parent.text is not None:
        yield parent
    for node in parent.children:
        is_note = _NOTE.match(node.key) and node.key != node.text
        if has_records and depth == 1:  # in a list of records, a position is no key
            node.path = (
                next((other.text for other in parent.children if other.key == "id"), "") or parent.path
            )
            is_note = node.key not in _MESSAGE_KEYS
        if not is_note:
            yield from _messages(node, has_records, depth + 1)
