import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.documents import format_of

SENTENCES = [
    "Yes, he came.\nNo, she left.\n",
    "Note: save first.\nError: no file.\nWarning: too late.\nHint: try again.\n",
    "<b>Open</b> the file.\n<p>Save it.</p>\n<p>Close it.</p>\n<p>Go.</p>\n{name} has %d files\n",
    "Use print(x) to see it.\nIt costs 1,000 euros; pay now.\nimport the file\nThe end\n",
    "東京(とうきょう)\n京都(きょうと)\n大阪(おおさか)\n奈良(なら)\n",
    "- Who is it?\n- Me.\n- Come in.\n- Thanks.\n",
]
STRUCTURED = [
    ("a.csv", 'id,text\n1,"Yes, he came."\n', "a table"),
    ("a.tsv", "1\tHe came.\n2\tShe left.\n", "a table"),
    ("a.txt", "id;text\n1;Yes\n2;No\n3;Maybe\n", "a table"),
    ("a", '{"id": 1, "text": "He came."}\n{"id": 2, "text": "She left."}\n', "JSON Lines"),
    ("a.txt", "% x\n\\documentclass{article}\nHe came.\n", "LaTeX"),
    ("a.tex", "\\section{One}\nHe came.\nShe \\emph{left}.\n", "LaTeX"),
    ("a.py", 'import os\n\ndef main():\n    print("He came.")\n', "source code"),
    ("a.cs", 'using System;\nclass A {\n  void B() { Say("Hi"); }\n}\n', "source code"),
    ("a.xml", "<book><title>He came</title></book>", "XML"),
    ("a", '<?xml version="1.0"?>\n<book>He came</book>', "XML"),
    ("a.txt", "name: build\non: push\njobs:\n  test:\n    steps:\n      - run: make\n", "YAML"),
    ("a.ini", "[main]\ntitle = He came\n", "settings"),
    ("a.txt", '# x\nmsgid "a"\nmsgstr ""\n', "format=po"),
    ("a.xcstrings", '{\n  "sourceLanguage" : "en",\n  "strings" : {\n', "exports it as XLIFF"),
    ("a.sql", "-- Rights\nREVOKE ALL ON a FROM b;\n", "source code"),
    ("a.php", "<!DOCTYPE html><p>He came.", "format=html"),
]


@pytest.mark.parametrize("text", SENTENCES, ids=range(len(SENTENCES)))
def test_sentences_are_lines_under_any_extension(text):
    for extension in ("txt", "en", "pl", "cs", "ts", "sh", "csv", "tsv", "tex", "jsonl", "ini", "rst"):
        assert format_of(f"a.{extension}", head=text.encode()) == "lines"


@pytest.mark.parametrize(("name", "text", "kind"), STRUCTURED, ids=range(len(STRUCTURED)))
def test_a_structured_file_is_refused_by_name_unless_lines_are_chosen(name, text, kind):
    for content in (text.encode(), text.replace("\n", "\r\n").encode("utf-16")):
        with pytest.raises(HcmtError, match=f"{name} (?=.*{kind}).*format=lines"):
            format_of(name, head=content)
        assert format_of(name, "lines", content) == "lines"


def test_subtitles_are_known_by_their_content():
    assert format_of("a.txt", head=b"1\r\n00:00:01,000 --> 00:00:02,000\r\nHello\r\n") == "srt"
    assert format_of("-", head=b"WEBVTT\n\n00:01.000 --> 00:02.000\nHello\n") == "vtt"
