"""YAML catalogues: Rails', which has its language as the one key at the top, and Symfony's, which has not.

Only the parser's events are read, so an alias is never expanded, and a tag builds nothing.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import filterfalse
from textwrap import indent

import yaml
from yaml.reader import ReaderError
from yaml.resolver import Resolver

from hcmt.text.documents.catalogues.arguments import checked, counts_of, plural_sources
from hcmt.text.documents.edits import EditedText
from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import PLURAL_FORMS, DocumentJob
from hcmt.text.documents.messages import translate_message
from hcmt.text.documents.pieces import NEWLINE, newline_of
from hcmt.text.formats.languages import base_language
from hcmt.text.formats.xml_files import MAX_DEPTH, joined_surrogates
from hcmt.text.structure.locales import cldr_locale
from hcmt.text.structure.placeholders import find_placeholders

# Rails' catalogue has a language as its only key at the top. Symfony's has sentences, and no settings.
_PREAMBLE = r"(?:(?:[#%]|---).*\n| *\n)*+"
_LANGUAGE_LINE = (
    r"""["':]?(?!ap[ip]|db|env|log|web)[a-z]{2,3}(?:[-_][A-Z\d]\w{1,3})*["']?:(?: *| +[#&{].*)\n"""
)
_INDENTED_REST = r"(?:(?:[ \t#].*)?\n)*+(?:[ \t#].*|\.\.\.\s*)?\Z"
_SETTING_LINE = r"^(?:on: *$| *+- [\w-]+:| *+[\w.-]++: ++(?:true|false|[\d.]++|\[.*\]) *$)"
_SENTENCE_LINE = r"""^ *+(?:[\w.-]++|'[^'\n]*'|"[^"\n]*"): ++["']?(?:[A-Z][a-z]|[^\0-~])"""
SIGN = rf"\A(?:{_PREAMBLE}{_LANGUAGE_LINE}{_INDENTED_REST}|(?!(?s:.*){_SETTING_LINE})(?s:.*){_SENTENCE_LINE})"

_STRING = "tag:yaml.org,2002:str"
_AS_SPELT = "\ud800"  # begins a value that is given as YAML spells it. No text holds this.
_PROPERTIES = re.compile(r"(?:[&!]\S*\s+(?:#[^\r\n]*\s+)*)*")  # an anchor and a tag
_ALIAS = re.compile(r"[-:,\[]\s*\*[\w-]+\s*(?:[,\]}#]|$)", re.MULTILINE)
_PLACEHOLDER = re.compile(r"%\{\w*\}|%<\w+>[-+#\d.]*[a-z]|%\w+%|\{\{[^{}]*\}\}|(?<!\d)%[-0^_:]?[a-zA-Z]\b")
_SETTING = re.compile(  # the keys of Rails' own that hold no prose
    r"(?:^|\.)(?:date|time|datetime)\.(?:formats\.|order)|^number\.(?:.*\.)?format\.|^i18n\.(?:plural|translit)"
)
_INTERVAL = r"\s*(?:\{[-\d., ]+\}|[\[\]][-+\w.* ]+,[-+\w.* ]+[\[\]])\s*"  # Symfony's {0} and ]1,Inf[
_BAR = r"(?<!\|)\|(?!\|)"
_SYNTAX = re.compile(r"""\A[-?:,\[\]{}#&*!|>'"%@` ]|[: ]\Z|: | #""")
_NEEDS_ESCAPE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")


@dataclass
class _YamlNode:
    event: yaml.NodeEvent
    start: int
    end: int
    parent: "_YamlNode | None"
    key: "_YamlNode | None" = None
    children: list["_YamlNode"] = field(default_factory=list)  # the items, or the values
    is_removed: bool = False

    def __post_init__(self) -> None:
        holder = self.parent and self.parent.event
        self.indent = holder.end_mark.column if holder else 0
        self.is_in_brackets = getattr(holder, "flow_style", False)
        self.is_shared: bool = bool(self.event.anchor or self.parent and self.parent.is_shared)

    @property
    def text(self) -> str:
        return joined_surrogates(getattr(self.event, "value", ""))

    @property
    def name(self) -> str:
        return self.key.text.removeprefix(":") if self.key else ""


def rewrite_yaml(content: bytes, job: DocumentJob) -> bytes:
    decoded = decode(content, job)
    edited = EditedText(decoded.text)
    for top in _documents(edited, job):
        is_rails = bool(top.children) and all(_is_language(node, job) for node in top.children)
        if is_rails and len(top.children) > 1:
            raise job.error(edited.line(top.children[1].start), "a second language: give each its own file")
        if is_rails:
            [top] = top.children
            job.check_source(top.name)
            job.check_existing(top.name)
            if top.key and job.changes and job.target_tag:
                edited.replace(top.key.start, top.key.end, _spelt(job.target_tag, top.key, edited.text))
        _YamlCatalogue(edited, job, is_rails).fill(top, "")
    return decoded.encode(str(edited), job)


def _is_language(node: _YamlNode, job: DocumentJob) -> bool:
    if not isinstance(node.event, yaml.MappingStartEvent) or not node.name:
        return False
    is_tag = re.fullmatch(r"[a-z]{2}(?:[-_][A-Z\d]\w{1,3})*", node.name) and cldr_locale(node.name)
    return bool(is_tag) or base_language(node.name) == base_language(job.source)


def _documents(edited: EditedText, job: DocumentJob) -> list[_YamlNode]:
    events = yaml.parse(edited.text, yaml.SafeLoader)

    def nodes(parent: _YamlNode | None, depth: int) -> Iterator[_YamlNode]:
        end = 0  # of the last node
        for event in events:
            if isinstance(event, yaml.CollectionEndEvent) and parent:
                parent.end = event.end_mark.index if getattr(parent.event, "flow_style", False) else end
                return
            if not isinstance(event, yaml.NodeEvent):
                continue
            start, end = event.start_mark.index, event.end_mark.index
            if found := _PROPERTIES.match(edited.text, start, end):
                start = found.end()
            node = _YamlNode(event, start, end, parent)
            if isinstance(event, yaml.CollectionStartEvent):
                if depth == MAX_DEPTH:
                    raise job.error(edited.line(start), f"nested more than {MAX_DEPTH} deep: flatten it")
                node.children = list(nodes(node, depth + 1))
            if isinstance(event, yaml.MappingStartEvent):
                for key, value in zip(node.children[::2], node.children[1::2], strict=True):
                    value.key = key
                node.children = node.children[1::2]
            end = node.end
            yield node

    try:
        return list(nodes(None, 0))
    except yaml.MarkedYAMLError as fault:
        offset, problem = fault.problem_mark.index, fault.problem
    except ReaderError as fault:
        offset, problem = fault.position, fault.reason
    raise job.error(edited.line(offset), f"not YAML ({problem}): mend it, or set format=lines")


@dataclass
class _YamlCatalogue:
    edited: EditedText
    job: DocumentJob
    is_rails: bool

    def fill(self, node: _YamlNode, path: str) -> None:
        forms = {child.name: child for child in node.children if not _is_empty(child)}
        is_plural = self.is_rails and "other" in forms and forms.keys() <= {*PLURAL_FORMS}
        if is_plural and all(map(self._is_text, forms.values())):
            self._fill_plural(forms, path)
            for child in filter(_is_empty, node.children if self.job.changes else ()):
                self._write(child, None)  # a form that is needed has been written anew
        elif self._is_text(node) and (f"{path}[other]",) in self.job.existing:  # which alone has forms here
            keys = {form: f"{path}[{form}]" for form in PLURAL_FORMS}
            kept = {form: self._entry(key, node) for form, key in keys.items() if (key,) in self.job.existing}
            self._write(node, _AS_SPELT + _dumped(kept))
        elif self._is_text(node) and not (self.is_rails and _SETTING.search(path)):
            self._write(node, self._entry(path, node))
        elif isinstance(node.event, yaml.ScalarEvent):
            self._keep(path, node)
        else:
            for index, child in enumerate(node.children):
                self.fill(child, f"{path}.{child.name or index}".removeprefix("."))
            self._add_extras(node, path)
        is_wanted = not path or path in self.job.spellings
        if node.children and all(child.is_removed for child in node.children) and not is_wanted:
            self._write(node, None)  # a key with no value would hide what other files have under it

    def _add_extras(self, mapping: _YamlNode, path: str) -> None:
        """Each as at the margin. One with an alias stays out, since its anchor may not be here."""
        if not isinstance(mapping.event, yaml.MappingStartEvent) or mapping.event.flow_style:
            return
        margin, text = " " * mapping.children[0].indent, self.edited.text
        spellings = {
            node.name: re.sub(rf"(?<=[\r\n]){margin}", "", text[node.key.start : node.end].rstrip())
            for node in mapping.children
            if node.key
        }
        extras = filterfalse(_ALIAS.search, self.job.extras(path, spellings).values())
        self.edited.add_lines(mapping.end, (indent(extra, margin) for extra in extras))

    def _is_text(self, node: _YamlNode) -> bool:
        """Not a number, a truth value or Ruby's :symbol. To Symfony, `yes` and `off` are words."""
        if not isinstance(node.event, yaml.ScalarEvent) or node.event.tag not in (None, "!", _STRING):
            return False
        is_word = not self.is_rails and node.text.lower() in ("yes", "no", "on", "off")
        return bool(node.event.style) or is_word or _reads_as_text(node.text)

    def _fill_plural(self, nodes: dict[str, _YamlNode], path: str) -> None:
        """Rails takes `zero` in any language. A lone `other` may as well be an option in a list."""
        texts = {form: node.text for form, node in nodes.items()}
        sources = plural_sources(path, texts, self.job) | ({"zero": "zero"} if "zero" in nodes else {})
        if len(nodes) == 1 and "%{count}" not in texts["other"]:
            sources = {"other": "other"}
        other, text = nodes["other"], self.edited.text
        assert other.key
        gap = ", " if other.is_in_brackets else self.edited.newline + " " * other.indent
        for form in PLURAL_FORMS:
            entry = path if (path,) in self.job.existing else f"{path}[{form}]"  # which has one form for all
            new = self._entry(entry, nodes[sources[form]]) if form in sources else None
            if form in nodes and (form != "other" or new is not None):
                self._write(nodes[form], new)
            elif form != "other" and new is not None:
                key = text[other.key.start : other.key.end].replace("other", form)
                spelt = _spelt(new, other, text).rstrip()
                self.edited.replace(other.key.start, other.key.start, f"{key}: {spelt}{gap}")

    def _entry(self, key: str, node: _YamlNode) -> str | None:
        return self.job.entry(key, self.edited.line(node.start), node.text, self._translated)

    def _keep(self, key: str, node: _YamlNode) -> None:
        """What is no prose is not translated, but the existing catalogue's own, such as a format, counts."""
        old = self.edited.text[node.start : node.end]
        if not _is_empty(node) and not NEWLINE.search(old):
            self._write(node, self.job.entry(key, self.edited.line(node.start), _AS_SPELT + old, str))

    def _write(self, node: _YamlNode, new: str | None) -> None:
        """A key with no translation is left out, so that the program falls back, unless others need it."""
        if new is None and node.key and not node.is_in_brackets and not node.is_shared:
            self.edited.remove(node.key.start, node.end)
            node.is_removed = True
        elif new is not None and new != node.text:
            self.edited.replace(node.start, node.end, _spelt(new, node, self.edited.text))

    def _translated(self, text: str) -> str:
        if self.is_rails or not re.search(_BAR, text):
            return self._message(text)
        parts = re.split(_BAR, text)
        forms, has_intervals = counts_of(self.job.source), re.match(_INTERVAL, text)
        if not has_intervals and len(parts) == len(forms) and _PLACEHOLDER.search(text):
            texts = dict(zip(forms, parts, strict=True))
            sources = plural_sources("", texts, self.job)
            parts = [texts[sources[form]] for form in counts_of(self.job.target)] or parts
        labelled = (re.split(rf"\A({_INTERVAL}|)", part, maxsplit=1)[1:] for part in parts)
        return "|".join(label + re.sub(_BAR, "||", self._message(part)) for label, part in labelled)

    def _message(self, text: str) -> str:
        if not any(map(str.isalpha, _PLACEHOLDER.sub("", text))):
            return text
        own = set(_PLACEHOLDER.findall(text))
        is_known = own <= {text[start:stop] for start, stop in find_placeholders(text)}
        translation = translate_message(text, "" if is_known else _PLACEHOLDER.pattern, job=self.job)
        return checked(text, translation, set(_PLACEHOLDER.findall(translation)) == own, self.job)


def _is_empty(node: _YamlNode) -> bool:
    is_plain = isinstance(node.event, yaml.ScalarEvent) and not node.event.style
    return is_plain and node.text in ("", "~", "null")


def _dumped(value: object) -> str:
    spelt = yaml.safe_dump(value, default_style='"', default_flow_style=True, allow_unicode=True, width=2**31)
    return spelt.removesuffix("\n")


def _reads_as_text(plain: str) -> bool:
    return Resolver().resolve(yaml.ScalarNode, plain, (True, False)) == _STRING and not plain.startswith(":")


def _spelt(value: str, node: _YamlNode, text: str) -> str:
    """In the style that the node has, if that can hold the value, and otherwise in double quotes."""
    style, old = getattr(node.event, "style", None), text[node.start : node.end]
    ending = old[len(old.rstrip()) :]
    if value.startswith(_AS_SPELT):
        return value.removeprefix(_AS_SPELT) + ending
    if style in ("|", ">"):
        block = _block(value, old.rstrip(), node) + ending
        if _read_back(block, node) == value:
            return block
    elif not _NEEDS_ESCAPE.search(value):
        if style == "'":
            return "'" + value.replace("'", "''") + "'"
        has_syntax = _SYNTAX.search(value) or node.is_in_brackets and re.search(r"[,:?\[\]{}]", value)
        if not style and not has_syntax and _reads_as_text(value):
            return value
    return _dumped(value) + ending


def _block(value: str, old: str, node: _YamlNode) -> str:
    """The old header, and the value's lines. Where lines are folded, a line break is a blank line."""
    header, *lines = NEWLINE.split(old)
    width = min((len(line) - len(line.lstrip(" ")) for line in lines if line.strip()), default=0)
    body = value.rstrip("\n")
    body = re.sub(r"\n+", "\n\\g<0>", body) if header.startswith(">") else body
    return newline_of(old).join([header, *(line and " " * width + line for line in body.split("\n"))])


def _read_back(block: str, node: _YamlNode) -> str | None:
    try:
        return yaml.safe_load(f"{' ' * node.indent}key: {block}")["key"]
    except yaml.YAMLError:
        return None
