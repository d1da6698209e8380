"""JSON message files: flat or nested, and as i18next, browser extensions, FormatJS and ARB have them."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from babel import Locale, UnknownLocaleError

from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.messages import access_mark, translate_message
from hcmt.text.documents.pieces import line_at

MAX_DEPTH = 200

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"?|//[^\r\n]*|/\*.*?(?:\*/|\Z)|[{}\[\]:,]|[^\s"/{}\[\]:,]+', re.S)
_NOTE = re.compile(r"[@$]|//|_+(?:comment|note|meta)|.*\.comment$", re.I)  # keys of what is no message
_LANGUAGE_KEYS = ("@@locale", "locale", "lang", "language")
_MESSAGE_KEYS = {"message", "defaultMessage", "string"}
_RECORD_KEYS = _MESSAGE_KEYS | {
    *("description", "placeholders", "id", "context", "meaning", "developer_comment", "character_limit")
}
_NO_PROSE = re.compile(r"#[0-9a-fA-F]{3,8}|(?:\.{0,2}/|\w+://)\S*|[\w./-]+\.(?:png|jpe?g|svg|gif|html?|json)")
_CATEGORIES = ("zero", "one", "two", "few", "many")


@dataclass
class _Node:
    """An object, an array, or a string with its place in the text."""

    key: str
    key_start: int
    start: int = 0
    end: int = 0
    text: str | None = None
    children: list["_Node"] = field(default_factory=list)


def rewrite_json(content: bytes, job: DocumentJob) -> bytes:
    decoded = decode(content, job)
    text = decoded.text
    root = _tree(text, job)
    messages = list(_messages(root, _has_records(root)))
    mark = "&" * (access_mark([node.text or "" for node, _ in messages]) == "&")
    only_ascii = text.isascii() and re.search(r"\\u(?!00[0-7])", text) is not None
    parts, done = [], 0
    for node, siblings in messages:
        old = node.text or ""
        is_label = node.key in _LANGUAGE_KEYS and re.fullmatch(r"[a-z]{2,3}(?:[-_]\w{2,4})*", old)
        new = job.relabel(old).replace("-", "_" if node.key == "@@locale" else "-") if is_label else old
        if not is_label and not _NO_PROSE.fullmatch(old):
            new = translate_message(old, job, mark)
        if new != old:
            value = json.dumps(new, ensure_ascii=only_ascii or not decoded.holds(new))
            added = "".join(_new_plurals(node, siblings, value, text, job))
            parts += [text[done : node.key_start], added, text[node.key_start : node.start], value]
            done = node.end
    return decoded.encode("".join(parts) + text[done:], job)


def _tree(text: str, job: DocumentJob) -> _Node:
    tokens = list(_TOKEN.finditer(text))
    _check(text, tokens, job)
    tokens = [token for token in tokens if token[0][0] != "/"]
    stack = [_Node("", 0)]
    for index, token in enumerate(tokens):
        if token[0] in "}]":
            stack.pop()
        elif token[0][0] in '"{[' and not (index + 1 < len(tokens) and tokens[index + 1][0] == ":"):
            key = tokens[index - 2] if index > 1 and tokens[index - 1][0] == ":" else None
            node = _Node(json.loads(key[0]) if key else "", (key or token).start(), *token.span())
            stack[-1].children.append(node)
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
        if node.text is not None:
            yield node, keys
        yield from _messages(node, has_records, depth + 1)


def _is_own_key(node: _Node) -> bool:
    """Some files use each source sentence as its key, and a sentence may start like a note's key."""
    return node.key == node.text


def _new_plurals(node: _Node, siblings: set[str], value: str, text: str, job: DocumentJob) -> Iterator[str]:
    """Entries for the target language's further plural forms, to stand before i18next's `key_other`."""
    stem = node.key.removesuffix("other")
    if not node.key.endswith("_other") or f"{stem}one" not in siblings:
        return
    before = text[max(0, node.key_start - 200) : node.key_start]
    with suppress(UnknownLocaleError, ValueError):
        locale = Locale.parse(job.target_tag, sep="-")
        rule = locale.ordinal_form if stem.endswith("_ordinal_") else locale.plural_form
        for category in _CATEGORIES:
            if category in rule.tags and stem + category not in siblings:
                key = json.dumps(stem + category, ensure_ascii=False)
                yield f"{key}: {value},{before[len(before.rstrip()) :]}"
