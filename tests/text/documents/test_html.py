import pytest

from hcmt.core.errors import HcmtError
from tests.text.documents.samples import HTML
from tests.text.documents.translators import bringing_syntax, run, segments, table


def test_prose_alt_and_title_are_translated_and_all_else_stays():
    expected = HTML.replace("lang=de", "lang=en").replace("alt=Bild", 'alt="BILD"')
    prose = "Hunde |Katzen|Start|Mehr dazu|Ein <|kleiner|Hund</b> läuft über|Das Gras|das Gras| zu <"
    for text in [*prose.split("|"), "mit Wort", "für", "dich", "Zweite Zeile"]:
        expected = expected.replace(text, text.upper().replace("</B>", "</b>"))
    assert run(HTML, "html") == expected


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("<p>Ein <b>kleiner\n  Hund</b> in <code>a <i>b</i></code>.", ["Ein <1>kleiner Hund</1> in <2/>."]),
        ("<li><a href=a>Start</a> <a href=b>Hilfe</a>", ["Start", "Hilfe"]),
        ("Ein Satz, der<br>\nweitergeht<br/>Berlin", ["Ein Satz, der weitergeht", "Berlin"]),
        ('<ul><li class="a notranslate">Eins<ul><li>Zwei</ul><li>Drei</ul>', ["Drei"]),
        ("Ein <span translate=NO title=b>a <span>b</span></span> Hund", ["Ein <1/> Hund"]),
        ("Ein <svg><title>a</title><path/></svg> Bild<!-- <p> --> da", ["Ein <1/> Bild<2.> da"]),
        ("Hallo {{ user.name|e }} <?php echo $a->b ?>{% if a %}Ja{% endif %}", ["Hallo <1/> <2/>", "Ja"]),
        ('<a href="a>b">1 < 2 & so</a>', ["1 < 2 & so"]),
        ('Mit <i class="a material-icons-round">home</i> oder<mat-icon>add</mat-icon>', ["Mit <1/> oder"]),
        (
            '<p lang=fr>Un <b lang=de-AT>Hund</b></p>Das <i lang="la">et al</i> da',
            ["<1/><2>Hund</2>", "Das <1/> da"],
        ),
        ("<textarea placeholder=Eins><b>a</textarea><a aria-label=Zwei></a>", ["Eins", "Zwei"]),
        ("<input type=submit value=Los><input type=submit name=a value=b><input value=c>", ["Los"]),
        ('<meta name=description content="Ein Hund"><meta name=robots content=all>', ["Ein Hund"]),
    ],
)
def test_segments(page, expected):
    assert segments(page, "html") == expected


def test_a_translation_stays_text_in_content_and_in_attributes():
    result = run("<p title='a'>a</p>", "html", table({"a": "<i> & 'x'"}))
    assert result == "<p title='&lt;i&gt; &amp; &#39;x&#39;'>&lt;i&gt; &amp; 'x'</p>"


def test_a_line_break_outlives_a_short_translation():
    assert run("na ja<br>also gut", "html", lambda _: "Fine") == "Fine<br>"


def test_the_declared_charset_is_kept_and_a_missing_one_is_declared():
    page = '<meta charset="iso-8859-1"><p>„Süß“'.encode("cp1252")
    assert run(page, "html", lambda line: f"{line} Я") == page + b" &#1071;"
    assert run("<head></head>a", "html", lambda _: "é") == '<head><meta charset="utf-8"></head>é'


@pytest.mark.parametrize("rest", ["<!-- a", "<script>a", "<a href=b"])
def test_markup_that_swallows_the_rest_is_refused_with_the_line(rest):
    with pytest.raises(HcmtError, match=r"file, line 2: <\S+ is never closed"):
        run(f"<p>Ein Hund\n{rest}\nEine Katze", "html")


def test_another_reader_finds_the_same_elements():
    html5lib = pytest.importorskip("html5lib")

    def elements(page):
        return sorted(
            (str(a.tag), str(b.tag), b.get("href", "")) for a in html5lib.parse(page).iter() for b in a
        )

    for seed in range(5):
        assert elements(run(HTML, "html", bringing_syntax(seed))) == elements(HTML)
