import numpy as np
import pytest

from hcmt.text.formats.escapes import escape, read_references, unescape


def test_words_are_escaped_as_moses_tokenizer_escapes_them():
    assert escape("&<>[]|") == "&amp;&lt;&gt;&#91;&#93;&#124;"


def test_unescape_undoes_escape_even_for_words_that_look_escaped():
    pieces = [*"&<>[]|;# \t\nx", "amp;", "&lt;", "&#91;", "&apos;"]
    for row in np.random.default_rng(0).choice(pieces, (500, 5)):
        word = "".join(row)
        assert unescape(escape(word)) == word
        assert not set(escape(word)) & set("<>[]| \t\n")


@pytest.mark.parametrize(
    ("line", "read"),
    [
        ("Tom &amp; Jerry&#39;s &#x201C;caf&eacute;&rdquo;", "Tom & Jerry's “café”"),
        ("&amp;lt; is read once", "&lt; is read once"),
        ("one&#10;line &#151; still", "one line — still"),
        ("R&D &amp; AT&T; &notaname; ?a=1&copy=2", "R&D & AT&T; &notaname; ?a=1&copy=2"),
        ("Write `&lt;` or <code>&gt;</code> &ndash; both", "Write `&lt;` or <code>&gt;</code> – both"),
        ("Write &amp; for & in HTML.", "Write &amp; for & in HTML."),
    ],
)
def test_references_are_read_as_characters_unless_the_line_speaks_of_them(line, read):
    assert read_references(line) == read
