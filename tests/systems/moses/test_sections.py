import json
from dataclasses import replace

import pytest

from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.systems.config.schema import Config
from hcmt.systems.families import moses
from hcmt.systems.moses.config import read_moses_config
from hcmt.systems.moses.exporting import export_moses
from hcmt.systems.moses.importing import GLUE_RULES, convert_moses_model

INI = """[feature]
UnknownWordPenalty
WordPenalty
PhraseDictionaryMemory name=TM num-features=2 path=table input-factor=0 output-factor=0
KENLM name=LM factor=0 order=2 path=lm.arpa
[weight]
WordPenalty0= -1
TM= 0.2 0.1
LM= 0.5
[distortion-limit]
0
"""
GLUE = "[feature]\nPhraseDictionaryMemory name=Glue path=glue\n[weight]\nGlue= 0.1\n"
PAIRS = [("wir", "we"), ("trafen", "met"), ("alte freunde", "friends"), ("gleis 9", "platform")]
UNIGRAMS = "".join(f"-1\t{word}\t-1\n" for word in ["<s>", "</s>", "<unk>", "we", "met", "friends"])
ARPA = f"\\data\\\nngram 1=6\nngram 2=1\n\n\\1-grams:\n{UNIGRAMS}\n\\2-grams:\n-0.1\twe met\n\n\\end\\\n"


@pytest.fixture
def open_model(tmp_path):
    def open_model(more="", hierarchical=False, ini=INI, encodings=("utf-8", "utf-8")):
        head = " [X]" * hierarchical
        rows = [
            f"{source}{head} ||| {target}{head} ||| 1 1\n" for source, target in [*PAIRS, ("süß", "sweet")]
        ]
        (tmp_path / "table").write_text("".join(rows), encodings[0])
        (tmp_path / "lm.arpa").write_text(ARPA.replace("friends", "café"), encodings[1])
        (tmp_path / "glue").write_text("".join(f"{s} ||| {t} ||| 1\n" for s, t in GLUE_RULES.values()))
        (tmp_path / "moses.ini").write_text(ini + GLUE * hierarchical + more)
        folder = tmp_path / f"converted{len(list(tmp_path.iterdir()))}"
        convert_moses_model(read_moses_config(tmp_path / "moses.ini"), folder)
        return assemble(folder)

    return open_model


def assemble(folder):
    return moses.assemble({"rules": folder}, Config(), Machine("cpu", threads=1, memory=1 << 28))


@pytest.mark.parametrize("hierarchical", [False, True])
def test_unknown_words_without_a_digit_are_dropped_only_if_the_ini_says_so(open_model, hierarchical):
    lines = ["wir trafen zzz", "zzz", "wir alte trafen", "wir a4 9 trafen alte freunde"]
    dropping = open_model("[drop-unknown]\n1\n", hierarchical)
    assert dropping.translate(lines).lines == ["we met", "", "we met", "we a4 9 met friends"]
    assert dropping.weights["dropped_words"] == dropping.weights["unknown_words"] == 1
    for section in "[drop-unknown]\nfalse\n", "[drop-unknown]\n":
        assert open_model(section, hierarchical).translate(lines[:3]).lines == [
            "we met zzz",
            "zzz",
            "we alte met",
        ]


def test_a_glossarys_terms_are_not_dropped(open_model, tmp_path):
    (tmp_path / "terms.tsv").write_text("zzz\tRosa\n")
    engine = open_model("[drop-unknown]\n1\n")
    engine = replace(engine, glossary=engine.codec.read_glossary(tmp_path / "terms.tsv", "de", "en"))
    assert engine.translate(["wir trafen zzz yyy"]).lines == ["we met Rosa"]


def test_a_model_converted_by_an_earlier_release_opens(open_model, tmp_path):
    open_model()
    [path] = tmp_path.glob("converted*/moses.json")
    header = json.loads(path.read_text())
    del header["drop_unknown"]
    path.write_text(json.dumps(header))
    assert assemble(path.parent).translate(["wir trafen zzz"]).lines == ["we met zzz"]


def test_weights_and_options_are_added_and_overwritten_in_moses_order(open_model):
    more = "[weight-overwrite]\nTM= x 0.7 LM= 0.9\n[weight-add]\nLM= 3\nPhrasePenalty0= 0.4\n"
    engine = open_model(more + "[feature-add]\nPhrasePenalty\n[feature-overwrite]\nTM table-limit=3\n")
    assert [engine.weights[name] for name in ("tm0", "tm1", "language_model", "rule_penalty")] == [
        0.2,
        0.7,
        0.9,
        0.4,
    ]
    assert engine.system.search.rule_limit == 3


def test_longer_phrases_than_the_ini_allows_are_not_used(open_model):
    assert open_model("[max-phrase-length]\n1\n").translate(["wir alte freunde"]).lines == ["we alte freunde"]


@pytest.mark.parametrize(
    ("more", "span"),
    [
        ("", 20),
        ("[max-chart-span]\n7\n1000\n", 7),
        ("[max-chart-span]\n1000\n7\n[mapping]\n0 T 1\n1 T 0\n", 7),
        ("[max-chart-span]\n1000\n[mapping]\n0 Glue\n1 TM\n", 20),
        ("[max-chart-span]\n0\n", 50),
    ],
)
def test_the_span_is_that_of_the_rule_tables_path(open_model, more, span):
    assert open_model(more, hierarchical=True).system.rule_settings.max_span == span


def test_what_changes_no_translation_passes(open_model):
    more = "[threads]\nall\n[verbose]\n0\n[cube-pruning-pop-limit]\n400\n[n-best-list]\nlist\n100\n"
    more += "[inputtype]\n3\n[mark-unknown]\nFalse\n[weight-file]\n[mapping]\nT 0\n"
    ini = INI.replace("KENLM", "KENLM lazyken=0 oov-feature=0 tuneable=false").replace("order=2", "order=1")
    assert open_model(more, ini=ini).translate(["wir trafen"]).lines == ["we met"]


@pytest.mark.parametrize(
    "section",
    [
        "[mark-unknown] 1",
        "[minimum-bayes-risk] true",
        "[monotone-at-punctuation] 1",
        "[xml-input] exclusive",
        "[inputtype] 2",
        "[output-factors] 1",
        "[weight-file] sparse",
        "[search-algorithm] 7",
        "[drop-unknown] perhaps",
        "[drop-unkown] 1",
        "[mapping] 0 G 0",
    ],
)
def test_a_section_that_would_change_the_output_is_refused_by_name(open_model, section):
    with pytest.raises(HcmtError) as refusal:
        open_model(section.replace("] ", "]\n"))
    assert f"moses.ini, line 13: hcmt cannot obey {section}: " in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("KENLM", "KENLM oov-feature=1", "line 5: hcmt cannot obey oov-feature=1 of KENLM: remove it"),
        (" factor=0", " factor=1", "line 5: hcmt cannot obey factor=1"),
        ("output-factor=0", "output-factor=0,1", "line 4: hcmt cannot obey output-factor=0,1"),
        ("KENLM", "IRSTLM dub=100", "line 5: hcmt cannot obey dub=100"),
        ("KENLM name=LM factor=0 order=2", "SRILM name=LM order=1", "line 5: .*set order=2"),
        ("LM= 0.5", "LM= 0.5 -3", "line 5: LM has 2 weights"),
        ("LM= 0.5", "LM= nan", "line 9: a weight is not a number"),
        ("LM= 0.5", "LM 0.5", "line 9: .*write `Name= 0.1 0.2`"),
        ("name=LM", "name=TM", "line 5: two features are named TM"),
    ],
)
def test_an_option_that_would_change_the_output_is_refused_by_name(open_model, old, new, message):
    with pytest.raises(HcmtError, match=message):
        open_model(ini=INI.replace(old, new))


@pytest.mark.parametrize("encodings", [("cp1252", "utf-8"), ("utf-8", "cp1252")])
def test_a_file_in_another_encoding_is_to_be_saved_anew_as_no_key_applies_to_it(open_model, encodings):
    with pytest.raises(HcmtError, match="save the file as UTF-8") as refusal:
        open_model(encodings=encodings)
    assert "encoding=" not in str(refusal.value)


def test_a_comment_may_be_in_any_encoding(open_model, tmp_path):
    open_model()
    (tmp_path / "moses.ini").write_text(f"# Zoë's model\n{INI}", "cp1252")
    assert read_moses_config(tmp_path / "moses.ini").weight("KENLM") == 0.5


def test_a_model_that_drops_words_is_not_exported_as_one_that_copies_them(open_model, tmp_path):
    engine = open_model("[drop-unknown]\n1\n")
    with pytest.raises(HcmtError, match="drop-unknown"):
        export_moses(engine.system, engine.codec, tmp_path)
