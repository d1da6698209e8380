import random
import re
from collections import Counter

import pytest
from markdown_it import MarkdownIt

from hcmt.core.errors import HcmtError
from tests.text.documents.samples import MARKDOWN
from tests.text.documents.translators import bringing_syntax, copying, run, segments, table

RENDERER = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def test_segments():
    assert set(segments(MARKDOWN, "markdown")) == {
        "Hunde im Park",
        "Der Ball",
        "Ein <1>kleiner Hund</1> läuft über <2>das Gras</2> zum <3>roten Ball</3> im <4/>.",
        "Ein Mann läuft, siehe <1>Karte</1>.",
        "Ein Kind spielt mit <1/> und <2/> auf <3/> hier.",
        "Ein Hund",
        "Hund",
        "Mann | Frau",
        "Ein <1>Block</1>",
        "Fußnote",
    }


def test_all_but_the_prose_stays():
    result = run(MARKDOWN, "markdown")
    assert result.casefold() == MARKDOWN.replace("[Karte]", "[Karte][Karte]").casefold()
    kept = [
        "layout: Hunde",
        "{#hunde}",
        "ball.md",
        "`Wasser`",
        "[x]",
        "[KARTE][Karte]",
        "Strg",
        "(Hund == 1)",
    ]
    assert all(text in result for text in [*kept, "| HUND | _HUND_ |", "[^1]: FUSSNOTE", '"DER BALL"'])


@pytest.mark.parametrize(
    ("text", "segment", "translation", "expected"),
    [
        ("a", "a", "1. b *c* <d> e_f & [g]", r"1\. b \*c\* \<d> e_f & [g]"),
        ("a", "a", "[b](c)", r"\[b\](c)"),
        ("## a", "a", "1. b #", r"## 1. b \#"),
        ("a\n===", "a", "> b", "\\> b\n==="),
        ("- aa\n  bb", "aa bb", "cc # d", "- cc\n  \\# d"),
        ("> aa\n> bb", "aa bb", "c", "> c"),
        ("|a|\n|-|", "a", "b|c", "|b\\|c|\n|-|"),
        ("a _b_", "a <1>b</1>", "我<1>爱</1>你", "我*爱*你"),
        ("a **b**", "a <1>b</1>", "我<1>“爱”</1>你", "我<strong>“爱”</strong>你"),
        ("a *b* c", "a <1>b</1> c", "x<1> y </1>z", "x *y* z"),
        ("a *b* c", "a <1>b</1> c", "x <1> y </1> z", "x *y* z"),
        ("a [b](u)", "a <1>b</1>", "x!<1>y</1>", r"x\![y](u)"),
        (r"a \$1", "a $1", "$1 b", r"\$1 b"),
    ],
)
def test_a_translation_stays_text_and_markup_stays_markup(text, segment, translation, expected):
    assert run(text, "markdown", table({segment: translation})) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("> [!NOTE]\n> Ein Hund :dog: da", ["Ein Hund <1/> da"]),
        (":::tip\nEin Hund\n:::", ["Ein Hund"]),
        ('!!! note "Titel"\n\n    Ein Hund\n\n        Code', ["Ein Hund"]),
        ("<div>\n[^1]: Hund\n</div>", ["[^1]: Hund"]),
        ("$$\na = b\n$$\n\nVon $5 bis $6", ["Von $5 bis $6"]),
        ('<div translate="no">\n\nMarke\n\n</div>\n\nHund', ["Hund"]),
        ("[![Stand](a.svg)](b) [Start](c) | [Hilfe](d)", ["Stand", "Start", "Hilfe"]),
        ("---\n\nEin Hund\n\n---", ["Ein Hund"]),
    ],
)
def test_common_extensions(text, expected):
    assert segments(text, "markdown") == expected


def test_nesting_that_would_hide_text_is_refused():
    with pytest.raises(HcmtError, match="file, line 1: quotes or lists are nested too deeply"):
        run(">" * 60 + " Hund", "markdown")


def test_any_translation_renders_to_the_same_elements():
    def elements(text):
        return Counter(re.findall(r"</?\w+", RENDERER.render(text).replace("del>", "s>")))

    rng = random.Random(0)
    inlines = [
        "Hund",
        "Katze,",
        "*a b*",
        "**c _d_**",
        "~~e~~",
        "[f g](h)",
        "`i`",
        "![j](k)",
        "&lt;",
        "\\*",
        "<u>l</u>",
    ]
    blocks = ["{} {}", "# {} {}", "> {}\n> {}", "- {}\n\t{}", "1. > {}\n{}", "{}\n{}\n---", "|{}|{}|\n|-|-|"]
    for seed in range(150):
        text = rng.choice(blocks).format(*(" ".join(rng.choices(inlines, k=3)) for _ in range(2)))
        assert run(text, "markdown", copying) == text
        assert elements(run(text, "markdown", bringing_syntax(seed))) == elements(text), text


@pytest.mark.parametrize(
    ("field", "translation", "expected"),
    [
        ("title: Ein Hund # x", "A dog", "title: A dog # x"),
        ("title: Ein Hund", 'Dog: "a"', r'title: "Dog: \"a\""'),
        ("description: 'Ein Hund'", "A dog's", 'description: "A dog\'s"'),
        ("title: Nein", "No", 'title: "No"'),
        ("title: Ein\n  Hund", "A dog", "title: Ein\n  Hund"),
    ],
)
def test_shown_fields_of_the_front_matter_are_translated_and_stay_yaml(field, translation, expected):
    page = "---\n{}\nlayout: Seite\n---\n"
    assert run(page.format(field), "markdown", lambda _: translation) == page.format(expected)
