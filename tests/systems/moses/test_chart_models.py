import gzip
from dataclasses import replace

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from hcmt.systems.moses.config import read_moses_config
from hcmt.systems.moses.converted import open_moses_model
from hcmt.systems.moses.exporting import export_moses
from hcmt.systems.moses.importing import convert_moses_model
from hcmt.text.codec import TextCodec
from hcmt.text.formats.escapes import escape
from hcmt.text.vocabulary import Vocabulary
from tests.search.toy import random_rules, random_source, toy_system

CODEC = TextCodec.plain(
    Vocabulary(["[X,1]", "|||", "<s>"]), Vocabulary(["[]", "</s>", "<unk>", "&amp;", "((("])
)


@pytest.fixture
def system():
    return toy_system(random_rules(np.random.default_rng(0), 50), SearchSettings(rule_limit=2), orders=(3, 2))


@pytest.fixture
def ini(system, tmp_path):
    export_moses(system, CODEC, tmp_path)
    return tmp_path / "moses.ini"


def load(ini, folder=None):
    folder = folder or ini.parent / "converted"
    convert_moses_model(read_moses_config(ini), folder)
    return open_moses_model(folder, SearchSettings())


def decode(system, codec, lines):
    segments = codec.segment(lines)
    found = system.decode(Source(segments.words, segments.copies))
    return codec.write(segments, found.words).lines, found


def escaped(line):
    return " ".join(map(escape, line.split()))


def test_an_exported_system_reads_back_with_the_same_translations_and_scores(system, ini):
    words = random_source(np.random.default_rng(1), range(1, 15)).words
    lines = [" ".join(row).replace("<unk>", "new") for row in CODEC.source_vocabulary.decode(words)]
    expected_lines, expected = decode(system, CODEC, lines)
    found_lines, found = decode(*load(ini), list(map(escaped, lines)))
    assert found_lines == list(map(escaped, expected_lines))
    assert found.scores == pytest.approx(expected.scores, abs=1e-3)


def test_files_may_be_plain_or_gzipped_and_the_ini_may_be_saved_on_windows(ini):
    expected = decode(*load(ini), ["&lt;s&gt; &lt;s&gt;"])[1].scores
    ini.with_name("rules").write_bytes(gzip.decompress(ini.with_name("rules.gz").read_bytes()))
    ini.with_name("rules.gz").unlink()
    text = "# a comment\n" + ini.read_text().replace("rules.gz", "rules").replace("lm.arpa.gz", "lm.arpa")
    ini.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert decode(*load(ini), ["&lt;s&gt; &lt;s&gt;"])[1].scores == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("KENLM", "OpSequenceModel", r"moses.ini, line \d+: hcmt has no feature OpSequenceModel"),
        ("path=rules.gz", "path=gone.gz", r"moses.ini, line \d+: .*gone.gz is not a file"),
        ("\nTM= ", "\nTM= 0.5 ", r"moses.ini, line \d+: TM has 3 weights, but its rules have 2"),
        ("\nLM= ", "\nLM= heavy", r"moses.ini, line \d+: a weight is not a number"),
        ("\nLM= ", "\nLN= ", r"moses.ini, line \d+: no feature is named 'LN'"),
        ("\nGlue= ", "\n#", r"moses.ini, line \d+: Glue has no weight"),
        ("[feature]", "[features]", r"moses.ini has no \[feature\] section"),
        ("1000", "many", r"moses.ini, line \d+: 'many' is not a whole number"),
    ],
)
def test_a_faulty_ini_is_refused_with_its_line(ini, old, new, message):
    ini.write_text(ini.read_text().replace(old, new))
    with pytest.raises(HcmtError, match=message):
        load(ini)


def test_a_glue_grammar_with_other_rules_is_refused(ini):
    with ini.with_name("glue").open("a") as file:
        file.write("[X][S] [X][NP] [X] ||| [X][S] [X][NP] [S] ||| 2.718 ||| 0-0 1-1\n")
    with pytest.raises(HcmtError, match="glue, line 4"):
        load(ini)


def test_chunk_models_are_not_exported(system, tmp_path):
    system.rule_settings = replace(system.rule_settings, cohesion="slots")
    with pytest.raises(HcmtError, match="export model=hiero"):
        export_moses(system, CODEC, tmp_path)


def test_scores_and_features_are_those_of_moses2_on_its_own_model(real_data, moses_model, tmp_path):
    lines, found = decode(
        *load(moses_model / "moses.ini", tmp_path),
        (real_data / "multi30k-de-en/test.de").read_text().splitlines(),
    )
    theirs = [line.split(" ||| ") for line in (moses_model / "test.best").read_text().splitlines()]
    scores = np.array([float(fields[3]) for fields in theirs])
    assert found.scores.mean() >= scores.mean() - 0.01
    same = np.array([line == fields[1].strip() for line, fields in zip(lines, theirs, strict=True)])
    assert same.mean() > 0.9
    # Moses2 lists words, rules, four table scores, glue and the language model; it omits unknown words.
    values = np.array([[float(v) for v in fields[2].split() if not v.endswith("=")] for fields in theirs])
    close = np.isclose(found.features[:, [4, 5, 0, 1, 2, 3, 7, 8]], values, atol=2e-3)
    assert close[same][:, [0, -1]].all()
    same_rules = same & close[:, 1:6].all(axis=1)  # equal words may still come from other rules
    assert same_rules.mean() > 0.7
    assert found.scores[same_rules] == pytest.approx(scores[same_rules], abs=2e-3)
