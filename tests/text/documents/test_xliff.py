import re
from xml.etree import ElementTree

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.documents.drafts import NearestExample, SegmentDraft
from hcmt.text.formats.catalogues import read_xliff
from tests.text.documents.samples import XLIFF_1, XLIFF_2
from tests.text.documents.translators import bringing_syntax, forgetful, run, segments, table

REVIEW = '<target state="needs-review-translation" state-qualifier="mt-suggestion">'


def unit(content, head=""):
    return f'{head}<xliff version="1.2"><file><body><trans-unit>{content}</trans-unit></body></file></xliff>'


def test_inline_elements_are_codes_and_only_untranslated_units_are_read():
    assert segments(XLIFF_1, "xliff") == [
        "Ein Mann & <1>seine Gitarre</1> für <2/> Leute",
        "Ein <1>Hund</1> bellt",
        "Eins da.",
        "Zwei hier.",
    ]
    assert segments(XLIFF_2, "xliff") == ["Ein <1>großer Hund</1> sieht <2/>", "Salz & <1>viel</1> Öl"]


def test_version_1_gets_targets_for_review_and_nothing_else_changes():
    result = run(XLIFF_1, "xliff")
    assert (
        f'</source>\n    {REVIEW}EIN MANN &amp; <g id="1">SEINE GITARRE</g> FÜR <x id="2"/> LEUTE<' in result
    )
    without = re.sub(rf'(?s)\s*{REVIEW}.*?</target>| target-language="en"', "", result)
    assert without == XLIFF_1.replace("<target/>", "")


def test_version_2_gets_targets_for_review_and_its_language():
    result = run(XLIFF_2, "xliff")
    assert 'trgLang="en"' in result and result.count('state="translated" subState="hcmt:needs-review"') == 2
    assert '<target>SALZ &amp; <sc id="2"/>VIEL<ec startRef="2"/> ÖL</target>' in result


@pytest.mark.parametrize(
    ("target", "is_filled"),
    [
        ('<target state="new">Hund</target>', True),
        ("<target>Hund</target>", False),
        ("<target> </target>", True),
    ],
)
def test_a_copy_of_the_source_is_a_translation_unless_its_state_says_otherwise(target, is_filled):
    assert ("HUND" in run(unit(f"<source>Hund</source>{target}"), "xliff")) == is_filled


def test_the_sources_namespaces_hold_in_the_target():
    result = run(unit('<source xmlns:a="urn:a">Ein <g a:b="c">Hund</g></source>'), "xliff")
    assert ElementTree.fromstring(result).find(".//target/g").attrib == {"{urn:a}b": "c"}


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "US-ASCII"])
def test_what_the_declared_encoding_lacks_is_a_reference(encoding):
    text = unit("<source>Ja</source>", f'<?xml version="1.0" encoding="{encoding}"?>')
    assert (
        ElementTree.fromstring(run(text.encode(), "xliff", lambda _: "Да\x01é")).findtext(".//target")
        == "Даé"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (unit("\n<source>a</target>"), "line 2: not well-formed XML at column 12"),
        (unit("&b;", '<!DOCTYPE x [\n<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'), "line 2: the entity &b;"),
        (unit("<g>" * 300 + "</g>" * 300), "line 1: elements are nested more than 200 deep"),
        ("<tmx/>", "line 1: the root element is <tmx>"),
    ],
    ids=["tags", "entities", "depth", "root"],
)
def test_a_malformed_file_is_refused_with_the_line(text, message):
    with pytest.raises(HcmtError, match=f"file, {message}"):
        run(text, "xliff")


def test_forbidden_characters_are_read_alike_to_translate_and_to_learn(tmp_path):
    source = "<source>Sil&#x1f;ben\x0bund E&#30;Mail &#xD83D;&#xDE00; <![CDATA[&#x1f;]]></source>"
    (path := tmp_path / "a.xlf").write_text(unit(f"{source}<target>x</target>"))
    assert segments(unit(source), "xliff") == read_xliff(path, "de", "en", None)[0]
    assert segments(unit(source), "xliff") == ["Silben und E-Mail 😀 &#x1f;"]


def test_a_documents_own_entity_is_kept_as_a_word():
    text = unit("<source>Mit &app; &amp; mehr</source>", '<!DOCTYPE x [<!ENTITY app "Name">]>')
    assert ">MIT &app; &amp; MEHR<" in run(text, "xliff")


def test_an_external_entity_is_not_read(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("geheim")
    with pytest.raises(HcmtError, match="the entity &a; is not a short plain text"):
        run(unit("<source>&a;</source>", f'<!DOCTYPE x [<!ENTITY a SYSTEM "{secret.as_uri()}">]>'), "xliff")


@pytest.mark.parametrize(("text", "version"), [(XLIFF_1, "1.2-transitional"), (XLIFF_2, "2.0")], ids="12")
def test_the_output_is_valid_against_the_schema(text, version, real_data):
    etree = pytest.importorskip("lxml.etree")
    if not (folder := real_data / "xliff-schemas").exists():
        pytest.skip("the schemas are not among the data")
    definition = etree.parse(folder / f"xliff-core-{version}.xsd")
    definition.find("{*}import").set("schemaLocation", (folder / "xml.xsd").as_uri())
    schema = etree.XMLSchema(definition)
    for translator in (forgetful, *map(bringing_syntax, range(5))):
        schema.assertValid(etree.fromstring(run(text.encode(), "xliff", translator)))
    example = NearestExample("a <b>", "c & d", 0.9, 'e".po')
    content = text.encode()
    for state in ({"withheld": True}, {"withheld": True}, {}):
        content = run(content, "xliff", lambda line: SegmentDraft(line, 0.5, example=example, **state))  # noqa: B023
        schema.assertValid(tree := etree.fromstring(content))
        count = len(segments(text, "xliff")) if version == "2.0" else 3
        assert len(tree.xpath("//*[@from='hcmt' or @category='hcmt']")) == count
        assert len(tree.xpath("//*[@match-quality='90%' or @similarity='90']")) == len(
            segments(text, "xliff")
        )


def second(*sources):
    inner = "".join(f"<segment><source>{source}</source></segment>" for source in sources)
    return f'<xliff version="2.0" srcLang="de"><file id="f"><unit id="u">{inner}</unit></file></xliff>'


def test_text_between_marks_that_forbid_translation_stays_even_across_segments():
    text = second('Ein <sm id="m" translate="no"/>roter', 'Hund<em startRef="m"/> bellt')
    targets = re.findall("<target>(.*?)</target>", run(text, "xliff"))
    assert targets == ['EIN <sm id="m" translate="no"/>roter', 'Hund<em startRef="m"/> BELLT']


@pytest.mark.parametrize(
    ("translation", "order"),
    [("<3/> a <1/> b <2/>", "312"), ("<2/> a <1/> b <3/>", "123"), ("<1/><3/><2/> a", "123")],
)
def test_codes_that_cannot_be_reordered_move_only_as_a_whole(translation, order):
    text = second('x <ph id="1" canReorder="firstNo"/> y <ph id="2" canReorder="no"/> z <ph id="3"/>')
    result = run(text, "xliff", table({"x <1/> y <2/> z <3/>": translation}))
    assert "".join(re.findall(r'<ph id="(.)', result.partition("<target>")[2])) == order
    assert ("cannot change places" in result) == (order == "123")


def test_a_file_of_other_languages_is_named(caplog):
    text = unit("<source>a</source>").replace("<file", '<file source-language="fr" target-language="it"')
    assert 'source-language="fr" target-language="en"' in run(text, "xliff")
    assert (
        "labelled fr, but the model translates from de" in caplog.text
        and "into it, but gets en" in caplog.text
    )


@pytest.mark.parametrize("text", [XLIFF_1, XLIFF_2], ids="12")
@pytest.mark.parametrize("confirmed", [False, True])
def test_only_a_confirmed_draft_loses_its_marks_and_is_learnt_from(text, confirmed, tmp_path):
    result = run(text, "xliff", lambda line: SegmentDraft(f"{line} neu", 0.5, confirmed=confirmed))
    assert ("needs-review" in result) == ("confidence 0.50" in result) != confirmed
    (path := tmp_path / "a.xlf").write_text(result, "utf-8")
    assert any(line.endswith("neu") for line in read_xliff(path, "de", "en", None)[1]) == confirmed
