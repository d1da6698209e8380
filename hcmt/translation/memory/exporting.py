"""Corrections as a TMX 1.4 translation memory."""

import re
from collections.abc import Iterable
from importlib import import_module
from xml.sax.saxutils import escape, quoteattr

from hcmt.text.formats.languages import language_tag
from hcmt.text.structure.codes import CODE
from hcmt.translation.memory.corrections import Pair

_CONTROLS = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]")  # XML cannot hold these


def as_tmx(pairs: Iterable[Pair], source: str, target: str) -> bytes:
    """`source` and `target` are the two languages. A document's markup is left out."""
    languages = [quoteattr(language_tag(code) or code) for code in (source, target)]
    version = import_module("hcmt").__version__
    parts = [
        '<?xml version="1.0" encoding="UTF-8"?>\n<tmx version="1.4">\n'
        f'<header creationtool="hcmt" creationtoolversion="{version}" segtype="sentence" '
        f'o-tmf="hcmt" adminlang="en" srclang={languages[0]} datatype="plaintext"/>\n<body>\n'
    ]
    for pair in pairs:
        variants = (
            f"  <tuv xml:lang={language}><seg>{escape(_CONTROLS.sub(' ', CODE.sub('', text)))}</seg></tuv>\n"
            for language, text in zip(languages, pair, strict=True)
        )
        parts.append(f"<tu>\n{''.join(variants)}</tu>\n")
    return "".join([*parts, "</body>\n</tmx>\n"]).encode()
