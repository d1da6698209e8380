import io
import random
import zipfile
from xml.etree import ElementTree

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.documents.prose import docx as reader
from tests.text.documents.translators import backwards, bringing_syntax, copying, run, segments, table

W = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
BOLD = "<w:b/>"


def text_run(text, properties=""):
    properties = properties and f"<w:rPr>{properties}</w:rPr>"
    return f'<w:r>{properties}<w:t xml:space="preserve">{text}</w:t></w:r>'


def mark(kind):
    return f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>'


def field_start(instruction):
    return f"{mark('begin')}<w:r><w:instrText>{instruction}</w:instrText></w:r>{mark('separate')}"


def archive(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for name, data in members.items():
            file.writestr(name, data)
    return content.getvalue()


def body(*parts):
    return f'<w:document xmlns:w="{W}"><w:body><w:p>{"".join(parts)}</w:p></w:body></w:document>'


def document(*parts):
    return archive({"word/document.xml": body(*parts), "word/media/a.png": b"\x89PNG"})


def member(content, name="word/document.xml"):
    return zipfile.ZipFile(io.BytesIO(content)).read(name)


def test_a_sentence_split_over_runs_is_one_and_its_formatting_follows_the_words():
    content = document(
        text_run("Ein klei"),
        '<w:proofErr w:type="spellStart"/>',
        text_run("ner ", "<w:noProof/>"),
        text_run("Hu", BOLD),
        text_run("nd", BOLD),
    )
    result = run(content, "docx", table({"Ein kleiner <1>Hund</1>": "<1>Dog</1> & <b>"}))
    assert member(result).decode() == body(
        text_run("Dog", BOLD), text_run(" &amp; &lt;b&gt;", "<w:noProof/>")
    )
    assert member(result, "word/media/a.png") == b"\x89PNG"
    assert run(content, "docx", copying) == content


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        (f'<w:hyperlink w:anchor="x">{text_run("b")}</w:hyperlink>', ["a <1>b</1> c"]),
        (field_start("HYPERLINK x") + text_run("b") + mark("end"), ["a <1>b</1> c"]),
        (field_start("REF x") + text_run("b") + mark("end"), ["a <1/> c"]),
        ("<w:del><w:r><w:delText>b</w:delText></w:r></w:del>", ["a <1.> c"]),
        (f"<w:sdt><w:sdtPr/><w:sdtContent>{text_run('b')}</w:sdtContent></w:sdt>", ["a <1>b</1> c"]),
        (text_run("b", '<w:rStyle w:val="VerbatimChar"/>'), ["a <1/> c"]),
        ("<w:r><w:tab/></w:r>", ["a", "c"]),
        (
            f"<w:r><w:pict><w:txbxContent><w:p>{text_run('b')}</w:p></w:txbxContent></w:pict></w:r>",
            ["b", "a <1/> c"],
        ),
    ],
    ids=["link", "link field", "field", "deletion", "control", "code", "tab", "text box"],
)
def test_segments(middle, expected):
    assert segments(document(text_run("a "), middle, text_run(" c")), "docx") == expected


def test_the_proofing_language_becomes_the_targets():
    content = document(text_run("Hund", '<w:lang w:val="de-DE"/>'))
    assert member(run(content, "docx")).decode() == body(text_run("HUND", '<w:lang w:val="en"/>'))


@pytest.mark.parametrize(
    ("source", "target", "old", "new"),
    [
        ("de", "ja", 'w:val="de"', 'w:val="de" w:eastAsia="ja"'),
        ("zh", "de", 'w:val="en-US" w:eastAsia="zh-CN"', 'w:val="de" w:eastAsia="zh-CN"'),
        ("de", "hi", 'w:val="de" w:bidi="ar-SA"', 'w:val="de" w:bidi="hi"'),
        ("de", "ja", 'w:val="fr"', 'w:val="fr"'),
    ],
)
def test_the_targets_mark_goes_where_word_looks_for_its_script(source, target, old, new):
    result = run(document(text_run("a", f"<w:lang {old}/>")), "docx", source=source, target=target)
    assert member(result).decode() == body(text_run("A", f"<w:lang {new}/>"))


def test_paragraphs_and_runs_take_the_targets_direction_in_the_schemas_order():
    paragraph = '<w:pPr><w:keepNext/>{}<w:jc w:val="center"/></w:pPr>'
    content = document(paragraph.format(""), text_run("ein PDF", f"{BOLD}<w:cs/>"))
    turned = run(content, "docx", lambda _: "קובץ PDF", target="he")
    runs = text_run("קובץ ", f"{BOLD}<w:rtl/><w:cs/>") + text_run("PDF", f"{BOLD}<w:cs/>")
    assert member(turned).decode() == body(paragraph.format("<w:bidi/>"), runs)
    back = member(run(turned, "docx", lambda _: "a PDF", source="he")).decode()
    assert paragraph.format('<w:bidi w:val="0"/>') in back and "<w:rtl/>" not in back


@pytest.mark.parametrize("content", [text_run("Titel"), f"<w:p>{text_run('Titel')}</w:p>"])
def test_a_field_that_word_fills_from_its_data_stays_and_is_named(content, caplog):
    settings = '<w:sdtPr><w:dataBinding w:xpath="/a"/></w:sdtPr>'
    control = f"<w:sdt>{settings}<w:sdtContent>{content}</w:sdtContent></w:sdt>"
    result = run(document(text_run("der "), control), "docx")
    assert member(result).decode() == body(text_run("DER "), control) and "bound to its data" in caplog.text


def test_any_translation_of_tangled_fields_and_changes_is_well_formed_and_loses_no_element():
    def elements(content):
        names = (element.tag.partition("}")[2] for element in ElementTree.fromstring(member(content)).iter())
        return sorted(name for name in names if name not in ("r", "t", "rPr", "b"))

    rng = random.Random(0)
    atoms = [
        text_run("ein Hund "),
        text_run("da ", BOLD),
        text_run("so"),
        "<w:r><w:br/></w:r>",
        "<w:bookmarkEnd/>",
    ]
    atoms += [field_start("REF x"), field_start("HYPERLINK x"), mark("end"), mark("end")]
    wrappers = ["{}", "{}", "<w:ins>{}</w:ins>", "<w:hyperlink>{}</w:hyperlink>"]
    for seed in range(150):
        content = document(*(rng.choice(wrappers).format("".join(rng.choices(atoms, k=2))) for _ in range(5)))
        assert elements(run(content, "docx", bringing_syntax(seed))) == elements(content)


def test_another_library_reads_what_it_wrote_in_translation():
    docx = pytest.importorskip("docx")
    original = docx.Document()
    original.add_paragraph("ein ", style="List Number").add_run("kleiner Hund").bold = True
    original.add_table(1, 1).cell(0, 0).text = "eine Zelle"
    original.sections[0].header.paragraphs[0].text = "die Kopfzeile"
    original.save(content := io.BytesIO())
    result = docx.Document(io.BytesIO(run(content.getvalue(), "docx", backwards)))
    [paragraph] = result.paragraphs
    assert [(part.text, part.bold) for part in paragraph.runs] == [("Hund kleiner", True), (" ein", None)]
    assert paragraph.style.name == "List Number"
    assert result.tables[0].cell(0, 0).text == "Zelle eine"
    assert result.sections[0].header.paragraphs[0].text == "Kopfzeile die"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document(text_run("a"))[:-30], "file is not a whole Word document"),
        (b"\xd0\xcf\x11\xe0", "file is in Word's old format, or has a password"),
        (archive({"a.txt": "a"}), "file is an archive with no Word document"),
        (document("\n<w:r>"), "file, part word/document.xml, line 2: not well-formed XML"),
    ],
    ids=["cut", "old", "other", "xml"],
)
def test_what_is_no_word_document_is_refused(content, message):
    with pytest.raises(HcmtError, match=message):
        run(content, "docx")


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_XML_BYTES"])
def test_an_archive_that_unpacks_past_the_limit_is_refused(limit, monkeypatch):
    monkeypatch.setattr(reader, limit, 1 << 20)
    with pytest.raises(HcmtError, match="2 MB, and the limit is 1 MB"):
        run(document(" " * (2 << 20)), "docx")
