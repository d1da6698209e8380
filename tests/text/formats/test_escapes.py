import numpy as np

from hcmt.text.formats.escapes import escape, unescape


def test_words_are_escaped_as_moses_tokenizer_escapes_them():
    assert escape("&<>[]|") == "&amp;&lt;&gt;&#91;&#93;&#124;"


def test_unescape_undoes_escape_even_for_words_that_look_escaped():
    pieces = [*"&<>[]|;# \t\nx", "amp;", "&lt;", "&#91;", "&apos;"]
    for row in np.random.default_rng(0).choice(pieces, (500, 5)):
        word = "".join(row)
        assert unescape(escape(word)) == word
        assert not set(escape(word)) & set("<>[]| \t\n")
