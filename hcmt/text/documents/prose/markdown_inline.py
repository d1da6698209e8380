"""Markdown within a paragraph, heading or cell: to pieces, and back to Markdown that means the same."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import regex
from markdown_it import MarkdownIt, rules_inline
from markdown_it.common.utils import unescapeAll
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token

from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.pieces import BREAK, LINE_END, TEXT, WRAP, Piece, partners, scan, text_piece, written
from hcmt.text.documents.prose import html
from hcmt.text.structure.codes import CLOSING, OPENING, POINT, WORD

# Beyond CommonMark: mathematics, templates, wiki links and emoji, which stand for words; footnote marks; and
# what stands apart, such as a task's box, an alert, a heading's anchor or a container's fence.
_EXTENSION = regex.compile(
    r"(?P<apart>^\[[ xX]\](?= )|^\[(?:![a-zA-Z]+|TOC)\]|\{[#:.][^{}\n]{1,200}\}"
    r"|(?<=^|\n)(?::::|!!!)[^\n]*+(?:\n|$)|\$\$[^$]{1,5000}+\$\$)|(?P<note>\[\^[^\]\s]{1,100}\])"
    rf"|\$(?=\S)[^$\n`]{{1,300}}+(?<=[^\s\\])\$(?!\w)|{html.TEMPLATE}|\[\[[^\[\]\n]{{1,200}}\]\](?!\()"
    r"|(?<!\w):[a-z][a-z0-9_+-]{1,40}:(?!\w)"
)
_ADDRESS = regex.compile(r"\b(?:https?://|www\.)[^\s<>\p{Han}，。、]*[\w/=#]")
_LINE_END = regex.compile(r"(?: *|\\)\n[ \t]*")
_TITLE = regex.compile(r"""(?r)(?<=\]\(.*\S[ \t\n]+)(?:"((?:[^"]|\\")*)"|'([^']*)')(?=\s*\)$)""")
_SPECIAL = r"[`*~]|\\(?![\p{L}\p{N} ])|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|<(?! )|&(?=#?\w+;)"
_BLOCK_START = regex.compile(
    r"\s*+(?:\d{1,9}+(?=[.)](?:\s|$))|(?=#{1,6}(?:\s|$)|[-+](?:\s|$)|>|[-=:|][-=:|\s]*+$|\[[^\]]*+\]:))"
)
_REFERENCES = str.maketrans({"\xa0": "&nbsp;", "\n": "&#10;", "\r": "&#13;"})
_EMPHASIS = {"*em": "em", "*strong": "strong", "*s": "del"}  # a piece's name, and its HTML element


def _extension(state: StateInline, silent: bool) -> bool:
    match = state.src[state.pos] in "[{:!$" and _EXTENSION.match(state.src, state.pos, state.posMax)
    # While a link's end is sought, a bracket would count as a link within it.
    if not match or silent and match[0][0] == "[":
        return False
    if not silent:
        kind = BREAK if match["apart"] else POINT if match["note"] else WORD
        state.push("extension", "", 0).meta = {"kind": kind, "end": match.end()}
    state.pos = match.end()
    return True


def _noting_end(rule: Callable[[StateInline, bool], bool]) -> Callable[[StateInline, bool], bool]:
    """markdown-it gives no offsets within a block, so the rules that lose their source's length note it."""

    def noting(state: StateInline, silent: bool) -> bool:
        count = len(state.tokens)
        matched = rule(state, silent)
        if matched and len(state.tokens) > count:
            state.tokens[-1].meta["end"] = state.pos
        return matched

    return noting


def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"maxNesting": 50}).enable(["table", "strikethrough"])
    parser.core.ruler.disable(["inline", "text_join"])
    parser.inline.ruler2.disable("fragments_join")
    parser.inline.ruler.before("escape", "extension", _extension)
    parser.inline.ruler.at("backticks", _noting_end(rules_inline.backtick))
    for name in ("link", "image", "autolink", "escape", "entity", "html_inline"):
        parser.inline.ruler.at(name, _noting_end(getattr(rules_inline, name)))
    return parser


PARSER = _parser()


class Inline:
    def __init__(self, tags: html.TagTracker, references: dict[str, Any]) -> None:
        self._tags, self._references = tags, references

    def rewrite(self, source: str, place: str) -> str:
        """`place` is the type of the token that opens the block."""
        items = list(self._items(source, self._tags.job))
        pieces = self._tags.read(items)
        self._tags.end_paragraph()
        # What its author thought best to escape may mean something in the author's kind of Markdown.
        special = [_SPECIAL, *(regex.escape(mark) for mark in "$[]{}@" if f"\\{mark}" in source)]
        if place in ("th_open", "td_open"):
            special.append(r"\|")
        elif place == "heading_open":
            special.append(r"(?<=^| )#(?=#*$)")
        translated = self._tags.job.translate(pieces, _escaping("|".join(special)))
        if translated is pieces:
            return written(pieces)
        translated = list(_mended(translated, is_paragraph=place == "paragraph_open"))
        # The plainest spelling in which the links and the emphasis are still those of the source.
        wanted = _structure(items)
        for mend in (list, _with_stars, _without_brackets, _with_tags):
            translated = list(mend(translated))
            if _structure(list(self._items(written(translated)))) == wanted:
                break
        return written(translated)

    def _items(self, source: str, job: DocumentJob | None = None) -> Iterator[Piece | str]:
        """Pieces, and HTML's tags as strings. With a job, alternative texts and titles are translated."""
        tokens = list(_with_whole_autolinks(PARSER.inline.parse(source, PARSER, self._references, [])))
        offset = label = 0
        for is_text, run in groupby(tokens, lambda token: token.type == "text"):
            if is_text:
                text = source[offset : offset + sum(len(token.content) for token in run)]
                offset += len(text)
                yield from scan(text, _ADDRESS, lambda match: Piece(WORD, match[0]))
                continue
            for token in run:
                start, offset = offset, _end(token, source, offset)
                raw = source[start:offset]
                if token.markup == "autolink":
                    yield Piece(WORD, raw, name="autolink")
                elif token.type == "link_open":
                    label = offset
                    yield Piece(OPENING, raw, name="a")
                elif token.type == "link_close":
                    yield Piece(CLOSING, self._target(raw, source[label:start], job), name="a")
                elif token.type == "image":
                    yield Piece(WORD, self._image(raw, token.content, job) if job else raw, name="image")
                else:
                    yield _simple(token, raw)

    def _image(self, raw: str, label: str, job: DocumentJob) -> str:
        text = written(job.translate(self._tags.read(self._items(label)), _escaping(rf"{_SPECIAL}|[\[\]|]")))
        return f"![{text}{self._target(raw[2 + len(label) :], label, job)}"

    def _target(self, raw: str, label: str, job: DocumentJob | None) -> str:
        """From the bracket that ends a link's text to the link's end."""
        if job is None:
            return raw
        if raw in ("]", "][]") and job.changes:  # the text was the reference's name too
            return f"][{' '.join(label.split())}]"
        escape = _escaping(r"""["'\\|]|&(?=#?\w+;)""")

        def title(match: regex.Match[str]) -> str:
            translated = job.translate([text_piece(match[0][1:-1], unescapeAll)], escape)
            return match[0][0] + written(translated) + match[0][0]

        return _TITLE.sub(title, raw, count=1)


def _with_whole_autolinks(tokens: list[Token]) -> Iterator[Token]:
    """Of an autolink's three tokens only the last, which knows where it ends."""
    inside = False
    for token in tokens:
        inside = token.nesting > 0 if token.markup == "autolink" else inside
        if not inside:
            yield token


def _end(token: Token, source: str, start: int) -> int:
    if "end" in token.meta and token.type != "hardbreak":
        return int(token.meta["end"])
    if token.type.endswith("break"):
        line_end = _LINE_END.match(source, start)
        assert line_end
        return line_end.end()
    return start + (1 if token.type == "link_open" else len(token.markup))


def _simple(token: Token, raw: str) -> Piece | str:
    if token.type == "html_inline":
        return raw if raw[1] not in "!?" else html.other_markup(raw)
    if token.nesting:
        return Piece(OPENING if token.nesting > 0 else CLOSING, raw, name=f"*{token.tag}")
    if token.type == "text_special":
        return Piece(TEXT, raw, token.content)
    return Piece(
        {"softbreak": WRAP, "hardbreak": LINE_END}.get(token.type) or token.meta.get("kind", WORD), raw
    )


def _escaping(special: str) -> Callable[[str], str]:
    return lambda text: regex.sub(special, r"\\\g<0>", text).translate(_REFERENCES)


def _structure(items: list[Piece | str]) -> Counter[str]:
    return Counter(item.name for item in items if isinstance(item, Piece) and item.name)


def _mended(pieces: list[Piece], is_paragraph: bool) -> Iterator[Piece]:
    """Keep text at a line's start from opening a block, and a link from becoming a picture."""
    starts_line = is_paragraph
    for piece, following in zip(pieces, [*pieces[1:], Piece(BREAK, "")], strict=True):
        raw = piece.raw
        if piece.kind == TEXT and starts_line and (start := _BLOCK_START.match(raw)):
            raw = f"{raw[: start.end()]}\\{raw[start.end() :]}"
        if piece.kind == TEXT and following.raw[:1] == "[" and raw.endswith("!") and not raw.endswith("\\!"):
            raw = raw[:-1] + "\\!"
        if starts_line and raw.startswith(("<!", "<?")):
            raw = f"&#32;{raw}"
        starts_line = raw.rstrip(" \t").endswith("\n") or starts_line and not raw
        yield piece._replace(raw=raw)


def _with_stars(pieces: list[Piece]) -> Iterator[Piece]:
    return (p._replace(raw=p.raw.replace("_", "*")) if p.name in _EMPHASIS else p for p in pieces)


def _without_brackets(pieces: list[Piece]) -> Iterator[Piece]:
    for piece in pieces:
        raw = (
            regex.sub(r"\\.(*SKIP)(*FAIL)|[\[\]]", r"\\\g<0>", piece.raw) if piece.kind == TEXT else piece.raw
        )
        yield piece._replace(raw=raw)


def _with_tags(pieces: list[Piece]) -> Iterator[Piece]:
    """Stars between punctuation and a letter are no emphasis, which is common in Chinese and Japanese."""
    paired = partners(pieces)
    for index, piece in enumerate(pieces):
        if piece.name in _EMPHASIS and index in paired:
            piece = piece._replace(raw=f"<{'/' * (piece.kind == CLOSING)}{_EMPHASIS[piece.name]}>")
        yield piece
