"""Documents and folders through a real model, by the command and from Python."""

import io
import json
import logging

import pytest

import hcmt
from hcmt.cli.main import decode
from tests.runs import QUICK, arguments, read, write
from tests.translation.memory.test_learning import PAIRS

SURE, SURE_DRAFT = PAIRS[1]
DOUBTFUL = "Xaver quält Yaks."
HEADER = ['msgid ""', r'msgstr "Content-Type: text/plain; charset=UTF-8\n"', ""]


@pytest.fixture(scope="module")
def model_dir(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    write(folder / "pairs.tsv", map("\t".join, PAIRS))
    corpus = {"corpus": "files", "corpus.source": "de", "corpus.target": "en"}
    pairs = dict.fromkeys(("corpus.train", "corpus.dev"), folder / "pairs.tsv")
    hcmt.train(folder / "model", "hiero", QUICK | corpus | pairs)
    return folder / "model"


@pytest.fixture
def translator(model_dir, caplog):
    caplog.set_level(logging.INFO, "hcmt")
    return hcmt.load(model_dir, settings={"threads": 1})


def catalogue(path, *entries):
    lines = (
        f'msgctxt "{row}"\nmsgid "{own}"\nmsgstr "{other}"\n' for row, (own, other) in enumerate(entries)
    )
    return write(path, [*HEADER, *lines])


def translations(path):
    return [line.removeprefix("msgstr ").strip('"') for line in read(path) if line.startswith("msgstr")][1:]


def test_drafts_carry_their_confidence_and_doubtful_ones_can_be_left_empty(translator, tmp_path, caplog):
    source, target = catalogue(tmp_path / "a.po", (SURE, ""), (DOUBTFUL, "")), tmp_path / "b.po"
    translator.translate_file(source, target)
    assert all(translations(target)) and "unknown: Xaver" in target.read_text("utf-8")
    assert "confidence 1.00" in target.read_text("utf-8")
    translator.translate_file(source, target, min_confidence=0.9)
    assert translations(target) == [SURE_DRAFT, ""]
    assert "need a look: 1 of 2" in caplog.messages[-1] and "1 are not filled in" in caplog.messages[-1]


@pytest.mark.parametrize(("least", "last"), [(0, DOUBTFUL), (0.9, "")])
def test_plain_lines_that_need_a_look_are_counted(model_dir, tmp_path, capsys, least, last):
    given = {"input": write(tmp_path / "a.txt", [SURE, "", DOUBTFUL]), "min_confidence": least}
    assert decode(arguments({"model_dir": model_dir, "threads": 1}, given)) == 0
    out, err = capsys.readouterr()
    assert out == f"{SURE_DRAFT}\n\n{last}\n" and "need a look: 1 of 3" in err.splitlines()[-1]


def test_a_catalogues_finished_translations_serve_its_other_entries(translator, tmp_path):
    source = catalogue(tmp_path / "a.po", (SURE, "Our own words."), (SURE, ""))
    translator.translate_file(source, tmp_path / "b.po")
    assert translations(tmp_path / "b.po") == ["Our own words."] * 2


def test_a_text_in_the_target_language_is_warned_of(translator, tmp_path, caplog):
    for side in (0, 1):
        lines = [f"{pair[side]} Xaver" for pair in PAIRS[:9]]
        translator.translate_file(write(tmp_path / "a.md", lines), tmp_path / "b.md")
        assert ("seems to be in en already" in caplog.text) == bool(side)


def test_a_structured_file_of_an_unknown_kind_is_refused(translator, tmp_path):
    source = write(tmp_path / "a.txt", [json.dumps({"text": pair[0]}) for pair in PAIRS[:9]])
    with pytest.raises(hcmt.HcmtError, match="format=lines"):
        translator.translate_file(source, tmp_path / "b")
    assert not (tmp_path / "b").exists()
    translator.translate_file(source, tmp_path / "b", "lines")
    assert len(read(tmp_path / "b")) == 9


@pytest.fixture
def site(tmp_path):
    for folder in ("de", "old"):
        (tmp_path / folder / "app").mkdir(parents=True)
    write(tmp_path / "de" / "app" / "ui.json", [json.dumps({"kept": SURE, "new": PAIRS[2][0]})])
    write(tmp_path / "old" / "app" / "ui.json", [json.dumps({"kept": "As it was."})])
    write(tmp_path / "de" / "notes.txt", [SURE])
    (tmp_path / "de" / "logo.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    return tmp_path


def test_a_folder_is_translated_beside_its_existing_translations(model_dir, site, capsys):
    given = {"input": site / "de", "output": site / "de" / "en", "existing": site / "old"}
    assert decode(arguments({"model_dir": model_dir, "threads": 1}, given)) == 0
    assert "logo.png" in capsys.readouterr().err
    assert decode(arguments({"model_dir": model_dir, "threads": 1}, given)) == 0
    written = site / "de" / "en"
    assert sorted(path.name for path in written.rglob("*")) == ["app", "notes.txt", "ui.json"]
    assert json.loads((written / "app" / "ui.json").read_bytes()) == {
        "kept": "As it was.",
        "new": PAIRS[2][1],
    }
    assert read(written / "notes.txt") == [SURE_DRAFT]


@pytest.mark.parametrize("target", ["de", "old"])
def test_a_folder_is_not_written_over_itself_or_the_existing_one(translator, site, target):
    before = {path: path.read_bytes() for path in site.rglob("*.*")}
    with pytest.raises(hcmt.HcmtError, match="give output another file"):
        translator.translate_file(site / "de", site / target, existing=site / "old")
    assert {path: path.read_bytes() for path in site.rglob("*.*")} == before


def test_a_faulty_file_of_a_folder_fails_the_run_but_not_the_other_files(translator, site, caplog):
    write(site / "de" / "broken.json", ['{"a": "b",, }'])
    with pytest.raises(hcmt.HcmtError, match="1 of the 3 files"):
        translator.translate_file(site / "de", site / "en")
    assert "broken.json, line 1" in caplog.text and read(site / "en" / "notes.txt") == [SURE_DRAFT]


@pytest.mark.parametrize(("text", "status"), [(f"{SURE}\n", 0), ('{"de": "Hund"}\n', 1)])
def test_piped_input_is_judged_by_its_content(model_dir, text, status, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(text.encode()))))
    assert decode(arguments({"model_dir": model_dir, "threads": 1, "input": "-"})) == status
    printed = capsys.readouterr()
    assert "standard input is JSON Lines" in printed.err if status else printed.out == f"{SURE_DRAFT}\n"
