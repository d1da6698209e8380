"""A program's message, as catalogues hold it: with line breaks, BBCode, and a mark for its access key."""

from collections.abc import Callable, Iterator, Sequence

import regex

from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.pieces import BREAK, LINE_END, TEXT, Piece, scan, written
from hcmt.text.documents.sharing import UNSPACED
from hcmt.text.structure.codes import CLOSING, OPENING, POINT, WORD

MAX_LABEL_CHARACTERS = 80  # a longer message has no access key

_BRANCHES = regex.compile(r"\{\s*+\w++\s*+,\s*+(?:plural|select|selectordinal|choice)\s*+,|\{\{[A-Z]+:")
# A colour; a line's end; what parts two texts, such as a tab or an option; code; a tag; a reference.
_MARKUP = regex.compile(
    r"(?P<colour>\x1b\[[\d;]*m)|(?P<line>(?<! ) *+\r?\n(?![ \t]*+[\r\n]|[ \t]*+[-*•]|\Z)[ \t]*+)"
    r"|(?P<apart>(?<! ) *+(?!\x1b\[)[\0-\x1f]\s*+|(?<! ) {3,}+|\[br\]"
    r"|(?=-)(?<=(?:^|\n) *)--?[a-zA-Z][\w\[\]=<>, -]{0,60}?  +)"
    r"|\[(?P<code>code|codeblocks?|kbd|img)\b[^\[\]]{0,200}\](?s:.{0,5000}?)\[/(?P=code)\]"
    r"|\[(?:method|member|param|constant|signal|enum|annotation|theme_item) [\w.@/]+\]|\[[lr]b\]"
    r"|\[(?P<end>/?)(?P<name>[a-z_]+)(?:[= ][^\[\]]{0,500})?\]"
)
# A mark within a word counts only in a word with one capital, as in "E&xit" but not "R&D" or "file_name".
_ACCESS_KEY = (
    r"(?:(?<![\w&_~/%$\\{{.-])|(?<=(?<![\w%${{])\p{{Lu}}\p{{Ll}}*)(?=.\p{{Ll}})){}(?!#?\w+;)(?=[^\W_])"
)


def access_mark(messages: Sequence[str]) -> str:
    """The mark that the catalogue puts before its access keys, as in `&File` or `_File`, or empty."""
    starts = {mark: regex.compile(rf"(?<!\S){mark}\p{{Lu}}(?!\w*;|[\p{{Lu}}_]{{3}})") for mark in "&_~"}
    counts = {mark: sum(bool(start.search(text)) for text in messages) for mark, start in starts.items()}
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] > len(messages) / 500 else ""


def message_pieces(text: str, escape: Callable[[str], str] = str, kept: str = "") -> Iterator[Piece]:
    """`kept` is a pattern for more that is to stand as a word."""
    markup = regex.compile(f"{kept}|{_MARKUP.pattern}") if kept else _MARKUP
    closed = set(regex.findall(r"\[/([a-z_]+)\]", text))
    has_branches = bool(_BRANCHES.search(text))  # which may be laid out over lines, and must stay together

    def classify(match: regex.Match[str]) -> Piece:
        raw = match[0]
        if match["line"] or match["apart"]:
            return Piece(TEXT, raw, " " if raw.isspace() else raw) if has_branches else _gap(match)
        if match["colour"]:
            return Piece(POINT, raw, name="colour")
        if not match["name"]:
            return Piece(WORD, raw)
        if match["name"] in closed:
            return Piece(CLOSING if match["end"] else OPENING, raw, name=match["name"])
        return Piece(TEXT, raw, raw)

    return (piece._replace(raw=escape(piece.raw)) for piece in scan(text, markup, classify))


def _gap(match: regex.Match[str]) -> Piece:
    before_option = match.string.startswith("-", match.end())
    return Piece(LINE_END if match["line"] and not before_option else BREAK, match[0])


def translate_message(text: str, kept: str = "", *, job: DocumentJob, mark: str = "") -> str:
    is_label = mark and len(text) <= MAX_LABEL_CHARACTERS and "\n" not in text
    keys = list(regex.finditer(_ACCESS_KEY.format(mark), text)) if is_label else []
    if len(keys) != 1:
        return written(job.translate(message_pieces(text, kept=kept)))
    start, end = keys[0].span()
    key = text[end]
    if text[start - 1 : start] == "(" and text[end + 1 : end + 2] == ")":  # as Chinese and Japanese have it
        start, end = start - 1, end + 2
    bare = text[:start] + text[end:]
    translation = written(job.translate(message_pieces(bare, kept=kept)))
    if translation == bare:
        return text
    return _with_access_key(translation if mark in bare else translation.replace(mark, 2 * mark), mark, key)


def _with_access_key(text: str, mark: str, key: str) -> str:
    """On the same letter where the translation has it, and otherwise on its first."""
    words = regex.finditer(r"<[^<>]*>|\{[^{}]*\}|\[[^\[\]]*\]|[%$&][\w(.)$]+|(\p{L}+)", text)
    letters = [(at, at == word.start()) for word in words if word[1] for at in range(*word.span())]
    usable = [(at, first) for at, first in letters if not _needs_latin_key(text[at])]
    same = [(at, first) for at, first in usable if text[at].lower() == key.lower()]
    if same or usable and len(usable) == len(letters):
        at, _ = max(same or usable, key=lambda letter: letter[1])  # the first that begins a word, if any
        return text[:at] + mark + text[at:]
    end = len(text.rstrip(".…:： "))
    return f"{text[:end]}({mark}{key.upper()}){text[end:]}"


def _needs_latin_key(letter: str) -> bool:
    return bool(UNSPACED.match(letter) or regex.match(r"\p{Hangul}", letter))
