"""JSON message files: flat or nested, and as i18next, browser extensions, FormatJS and ARB have them."""

import json
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import PLURAL_FORMS, DocumentJob
from hcmt.text.documents.messages import access_mark, translate_message
from hcmt.text.documents.pieces import NEWLINE, line_at

MAX_DEPTH = 200

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"?|//[^\r\n]*|/\*.*?(?:\*/|\Z)|[{}\[\]:,]|[^\s"/{}\[\]:,]+', re.S)
_COMMA = re.compile(r"\s*,\s*")
_NOTE = re.compile(r"[@$]|//|_+(?:comment|note|meta)|.*\.comment$", re.I)  # keys of what is no message
_LANGUAGE_KEYS = ("@@locale", "locale", "lang", "language")
_MESSAGE_KEYS = {"message", "defaultMessage", "string"}
_RECORD_KEYS = _MESSAGE_KEYS | {
    *("description", "placeholders", "id", "context", "meaning", "developer_comment", "character_limit")
}
_NO_PROSE = re.compile(r"#[0-9a-fA-F]{3,8}|(?:\.{0,2}/|\w+://)\S*|[\w./-]+\.(?:png|jpe?g|svg|gif|html?|json)")


@dataclass
class _Node:
    """An object, an array, or a string with its place in the text."""

    key: str
    key_start: int
    path: str  # the keys and positions that lead to it
    line: int
    start: int = 0
    end: int = 0
    text: str | None = None
    children: list["_Node"] = field(default_factory=list)


def rewrite_json(content: bytes, job: DocumentJob) -> bytes:
    decoded = decode(content, job)
    text = decoded.text
    root = _tree(text, job)
    has_records = _has_records(root)
    messages = list(_messages(root, has_records))
    mark = "&" * (access_mark([node.text or "" for node, _ in messages]) == "&")
    only_ascii = text.isascii() and re.search(r"\\u(?!00[0-7])", text) is not None

    def translated(old: str) -> str:
        return old if _NO_PROSE.fullmatch(old) else translate_message(old, job, mark)

    def spelt(value: str) -> str:
        return json.dumps(value, ensure_ascii=only_ascii or not decoded.holds(value))

    parts, done = [], 0
    for node, siblings in messages:
        old = node.text or ""
        parts.append(text[done : node.key_start])
        for form in _new_plurals(node, siblings, job):
            if new := job.entry(node.path.removesuffix("other") + form, node.line, old, translated):
                before = text[max(0, node.key_start - 200) : node.key_start]
                key = json.dumps(node.key.removesuffix("other") + form, ensure_ascii=False)
                parts.append(f"{key}: {spelt(new)},{before[len(before.rstrip()) :]}")
        if node.key in _LANGUAGE_KEYS and re.fullmatch(r"[a-z]{2,3}(?:[-_]\w{2,4})*", old):
            new = job.relabel(old).replace("-", "_" if node.key == "@@locale" else "-")
        else:
            new = job.entry(node.path, node.line, old, translated)
        done = node.key_start
        if new is None and node.key and not has_records:  # the program falls back where a key is missing
            done = _omit(node, text, parts)
        elif new is not None and new != old:
            parts += [text[node.key_start : node.start], spelt(new)]
            done = node.end
    return decoded.encode("".join(parts) + text[done:], job)


def _omit(node: _Node, text: str, parts: list[str]) -> int:
    """Where to go on after a member that is left out. The last takes the comma before it along."""
    if comma := _COMMA.match(text, node.end):
        return comma.end()
    while not parts[-1].strip():
        parts.pop()
    if not parts[-1].rstrip().endswith((",", "{")):  # a comment is in the way
        parts.append("\n")
        return node.key_start
    parts[-1] = parts[-1].rstrip().removesuffix(",")
    return node.end


def _tree(text: str, job: DocumentJob) -> _Node:
    tokens = list(_TOKEN.finditer(text))
    _check(text, tokens, job)
    tokens = [token for token in tokens if token[0][0] != "/"]
    stack = [_Node("", 0, "", 1)]
    line_starts = [end.end() for end in NEWLINE.finditer(text)]
    for index, token in enumerate(tokens):
        if token[0] in "}]":
            stack.pop()
        elif token[0][0] in '"{[' and not (index + 1 < len(tokens) and tokens[index + 1][0] == ":"):
            key = tokens[index - 2] if index > 1 and tokens[index - 1][0] == ":" else None
            name, parent = json.loads(key[0]) if key else "", stack[-1]
            path = f"{parent.path}.{name or len(parent.children)}" if len(stack) > 1 else ""
            line = bisect_right(line_starts, token.start()) + 1
            node = _Node(name, (key or token).start(), path.removeprefix("."), line, *token.span())
            parent.children.append(node)
            if token[0] in "{[":
                stack.append(node)
            else:
                node.text = json.loads(token[0])
    return stack[0]


def _check(text: str, tokens: list[re.Match[str]], job: DocumentJob) -> None:
    """Comments, and a comma after the last item, are let pass."""
    strict = list(text)
    depth, comma = 0, None
    for token in tokens:
        if token[0][0] == "/":
            strict[token.start() : token.end()] = " " * len(token[0])
            continue
        if token[0] in "}]" and comma is not None:
            strict[comma] = " "
        comma = token.start() if token[0] == "," else None
        if (depth := depth + (token[0] in "{[") - (token[0] in "}]")) > MAX_DEPTH:
            raise job.error(line_at(text, token.start()), f"nested more than {MAX_DEPTH} deep: flatten it")
    try:
        json.loads("".join(strict), parse_int=str)
    except json.JSONDecodeError as fault:
        raise job.error(
            line_at(text, fault.pos),
            f"not JSON at column {fault.colno:,} ({fault.msg.removesuffix(' at')}): "
            "mend it, or set format=lines",
        ) from None


def _has_records(root: _Node) -> bool:
    """Whether each message is an object that also holds notes on it, such as its description."""
    records = [node for top in root.children for node in top.children if not _NOTE.match(node.key)]
    keys = [{child.key for child in record.children} for record in records]
    return all(own & _MESSAGE_KEYS and own <= _RECORD_KEYS for own in keys)


def _messages(parent: _Node, has_records: bool, depth: int = 0) -> Iterator[tuple[_Node, set[str]]]:
    """Each string to translate, with the keys beside it."""
    keys = {node.key for node in parent.children}
    for node in parent.children:
        is_note = _NOTE.match(node.key) and node.key != "@@locale" and not _is_own_key(node)
        if is_note or has_records and depth == 2 and node.key not in _MESSAGE_KEYS:
            continue
        if has_records and depth == 2:  # in a list of records, a position is no key
            node.path = (
                next((other.text for other in parent.children if other.key == "id"), "") or parent.path
            )
        if node.text is not None:
            yield node, keys
        yield from _messages(node, has_records, depth + 1)


def _is_own_key(node: _Node) -> bool:
    """Some files use each source sentence as its key, and a sentence may start like a note's key."""
    return node.key == node.text


def _new_plurals(node: _Node, siblings: set[str], job: DocumentJob) -> list[str]:
    """The further plural forms that are to stand before i18next's `key_other`."""
    stem = node.key.removesuffix("other")
    if not node.key.endswith("_other") or f"{stem}one" not in siblings:
        return []
    needed = job.plural_forms((), ordinal=stem.endswith("_ordinal_"))
    kept = [form for form in PLURAL_FORMS if (node.path.removesuffix("other") + form,) in job.existing]
    return [form for form in PLURAL_FORMS if form in needed + kept and stem + form not in siblings]
