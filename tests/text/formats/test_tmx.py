import gzip

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.formats.parallel import read_parallel


def memory(*units, prolog='<?xml version="1.0" encoding="UTF-8"?>'):
    body = "".join(
        "<tu><note>no text</note>"
        + "".join(f'<tuv xml:lang="{code}"><seg>{text}</seg></tuv>\n' for code, text in unit.items())
        + "</tu>"
        for unit in units
    )
    return f'{prolog}\n<tmx version="1.4"><header srclang="en"/><body>{body}</body></tmx>'


def read(folder, content, name="a.tmx"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    text = read_parallel(folder / name, "en", "zh")
    return list(zip(text.source, *text.references, strict=True))


UNITS = [{"EN-US": "Tom &amp; Ann", "de": "anderes", "zh-CN": "汤姆和安"}, {"zh_CN": "单独"}]
PAIRS = [("Tom & Ann", "汤姆和安"), ("", "单独")]


@pytest.mark.parametrize(
    ("declared", "actual"),
    [("UTF-8", "utf-8-sig"), ("UTF-16", "utf-16"), ("GB18030", "gb18030"), ("UTF-16", "utf-8")],
)
def test_a_memory_reads_the_same_in_any_encoding(tmp_path, declared, actual):
    content = memory(*UNITS, prolog=f'<?xml version="1.0" encoding="{declared}"?>').encode(actual)
    assert read(tmp_path, content) == read(tmp_path, gzip.compress(content), "a.xml.gz") == PAIRS


def test_the_usual_doctype_and_the_older_language_attribute_are_accepted(tmp_path):
    content = memory(*UNITS, prolog='<!DOCTYPE tmx SYSTEM "tmx11.dtd">').replace("xml:lang", "lang")
    assert read(tmp_path, content) == PAIRS


def test_formatting_codes_are_dropped_and_placeholders_kept(tmp_path):
    text = "<bpt>&lt;b></bpt>Hi<ept>&lt;/b></ept>\n  <hi>dear</hi><ph>&lt;br/></ph><ph>{name}</ph>"
    assert read(tmp_path, memory({"en": text, "zh": "好"})) == [("Hi dear {name}", "好")]


def test_only_short_entities_of_the_file_itself_are_expanded(tmp_path):
    (tmp_path / "other.txt").write_text("outside")
    (tmp_path / "other.dtd").write_text('<!ENTITY e "outside">')
    unit = {"en": "&e;", "zh": "好"}
    assert read(tmp_path, memory(unit, prolog='<!DOCTYPE tmx [<!ENTITY e "inside">]>')) == [("inside", "好")]
    for doctype in (
        f'[<!ENTITY e SYSTEM "{tmp_path / "other.txt"}">]',
        f'SYSTEM "{tmp_path / "other.dtd"}"',
        '[<!ENTITY a "x"><!ENTITY e "&a;&a;">]',
    ):
        with pytest.raises(HcmtError, match="a.tmx, line .*the entity &e;"):
            read(tmp_path, memory(unit, prolog=f"<!DOCTYPE tmx {doctype}>"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (memory({"en": "a", "zh": "b & c"}), "line 3: not well-formed"),
        (memory(*UNITS)[:-10], "not well-formed"),
        (memory({"en": "a", "fr": "b"}), "no text in zh, only in en, fr"),
        (memory({"en": "a", "zh-CN": "马", "zh-TW": "馬"}), "both zh-CN and zh-TW could be zh"),
        (memory({"en": "<hi>" * 200}), "nested more than 200 deep"),
        ("<html/>", "an XML file of <html>"),
    ],
    ids=range(6),
)
def test_a_faulty_memory_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(HcmtError, match=f"a.tmx.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize("block_bytes", [7, 1 << 20])
def test_characters_that_xml_forbids_but_tools_export_are_read(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr("hcmt.text.formats.lines.BLOCK_BYTES", block_bytes)
    unit = {"en": "Close&#xB;the e&#x1E;mail\x0cno&#31;w &#60;", "zh": "好&#xD83D;&#xDE00;"}
    assert read(tmp_path, memory(unit)) == [("Close the e-mail now <", "好😀")]


def test_scripts_of_a_language_are_kept_apart_across_units_but_regions_may_mix(tmp_path, caplog):
    (tmp_path / "a.tmx").write_text(
        memory(
            {"en-US": "book", "zh-CN": "书"}, {"en-GB": "horse", "zh-TW": "馬"}, {"en": "a", "zh_tw": "甲"}
        ),
        "utf-8",
    )
    with pytest.raises(HcmtError, match="both zh-CN and zh-TW could be zh"):
        read_parallel(tmp_path / "a.tmx", "en", "zh")
    for target in ("zh-TW", "Chinese (Traditional)"):
        text = read_parallel(tmp_path / "a.tmx", "en", target)
        assert (text.source, text.references) == (["horse", "a"], [["馬", "甲"]])
    assert "en and en-GB alike as en" in caplog.text
