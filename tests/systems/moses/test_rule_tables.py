import gzip
from itertools import groupby
from math import log

import numpy as np
import pytest

from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import head_symbol, slot_symbol
from hcmt.core.errors import HcmtError
from hcmt.systems.moses import rule_reader as moses
from hcmt.systems.moses.rule_reader import read_moses_rules
from hcmt.systems.moses.rule_writer import write_moses_rules
from hcmt.text.formats.escapes import unescape
from hcmt.text.vocabulary import Vocabulary
from tests.components.grammar.definitions import extract, random_pairs
from tests.rules import Rule, rules_of, table_from_rules

HIERARCHICAL = """\
haus [X] ||| house [X] ||| 0.5 1e-3 ||| 0-0 ||| 4 2 2 ||| |||

[X][X] des [X][X] [X] ||| [X][X] &apos;s [X][X] [X] ||| 2.718 0 ||| 0-2 1-1 2-0
haus [X]|||<s> a\u00a0b [X]|||.25\t1.5E+1
"""
GOOD = "a [X][X] [X] ||| b [X][X] [X] ||| 0.5 0.5 ||| 0-0 1-1"
AWKWARD = Vocabulary(["[X,1]", "|||", "<s>", "[X]", "&amp;", "a|b", "[X][X]", "房 子"])


def spelt(table, source, target, spell=str):
    def words(symbols, vocabulary):
        return tuple(spell(vocabulary.words[symbol]) if symbol >= 0 else symbol for symbol in symbols)

    return {(words(r.source, source), words(r.target, target), r.links): r.features for r in rules_of(table)}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_hierarchical_table_is_read_as_moses_reads_it(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(moses, "BATCH_LINES", 1 if pack is bytes else 3)
    (tmp_path / "rules").write_bytes(pack(HIERARCHICAL.encode()))
    table, source, target = read_moses_rules(tmp_path / "rules")
    assert table.feature_names == ("tm0", "tm1")
    assert spelt(table, source, target) == {
        (("haus",), ("house",), ((0, 0),)): pytest.approx((log(0.5), log(0.001))),
        (("haus",), ("<s>", "a\u00a0b"), ()): pytest.approx((log(0.25), log(15))),
        ((-1, "des", -1), (-2, "&apos;s", -1), ((0, 2), (1, 1), (2, 0))): pytest.approx((log(2.718), -100)),
    }


def test_brackets_are_words_in_a_phrase_table(tmp_path):
    long = " ".join("abcdefghijklmnopqrstuvwxyz")
    (tmp_path / "phrases").write_text(f"{long} ||| ||| 1\nsiehe [1] ||| see [1] ||| 1 ||| 0-0 1-1\n")
    assert spelt(*read_moses_rules(tmp_path / "phrases")) == {
        (tuple(long.split()), (), ()): (0,),
        (("siehe", "[1]"), ("see", "[1]"), ((0, 0), (1, 1))): (0,),
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" ||| 0.5 0.5 ||| 0-0 1-1", "", "too few fields"),
        ("0.5 0.5", "", "no scores"),
        ("0.5 0.5", "0.5", "expected 2 scores"),
        ("0.5 0.5", "0.5 -2.3", "-2.3 is not a score"),
        ("0.5 0.5", "0.5 0,5", "0,5 is not a score"),
        ("0.5 0.5", "1e 0.5", "1e is not a score"),
        ("0.5 0.5", ". 0.5", ". is not a score"),
        ("0.5 0.5", "1e999 0.5", "1e999 is not a score"),
        ("a [X][X]", "a|DT [X][X]", "factors"),
        ("b [X][X]", "b [X][NP]", "syntactic label"),
        ("b [X][X] [X]", "b [X][X]", r"\[X\] once"),
        ("a [X][X] [X]", "", r"\[X\] once"),
        ("a [X][X] [X]", "[X]", "source side is empty"),
        ("a [X][X]", "[X][X]", "one nonterminal alone"),
        ("a ", "a " * 70, "more than 62 symbols"),
        ("0-0 1-1", "0-0", "exactly one link"),
        ("0-0 1-1", "0-1 1-1", "link 0-1"),
        ("0-0 1-1", "0-5 1-1", "link 0-5"),
        ("0-0 1-1", "(0) (1)", "not a link"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_file_and_line(old, new, message, tmp_path, monkeypatch):
    monkeypatch.setattr(moses, "BATCH_LINES", 3)
    (tmp_path / "rules").write_text("\n".join([GOOD, GOOD, GOOD, "", GOOD, GOOD.replace(old, new)]))
    with pytest.raises(HcmtError, match=f"rules, line 6: .*{message}"):
        read_moses_rules(tmp_path / "rules")


def test_a_file_without_rules_is_refused(tmp_path):
    (tmp_path / "rules").write_text("\n \n")
    with pytest.raises(HcmtError, match="holds no rule"):
        read_moses_rules(tmp_path / "rules")


def test_a_rule_is_written_in_moses_form(tmp_path):
    words = Vocabulary(["de", "|"])
    rule = Rule((-1, 3, -1), (-2, 4, -1), (log(0.5), 0, -200), ((1, 1),))
    write_moses_rules(table_from_rules([rule], "abc"), words, words, tmp_path / "rules")
    assert (tmp_path / "rules").read_text() == (
        "[X][X] de [X][X] [X] ||| [X][X] &#124; [X][X] [X] ||| "
        "5.000000e-1 1.000000 3.720076e-44 ||| 0-2 1-1 2-0\n"
    )


@pytest.mark.parametrize(("nonterminals", "name"), [(0, "phrases"), (3, "rules.gz")])
def test_kept_rules_survive_writing_and_reading_whatever_their_words(nonterminals, name, tmp_path):
    settings = RuleSettings(max_nonterminals=nonterminals, min_nonterminal_width=1, min_count=1)
    table = extract(random_pairs(seed=1, count=40, words=8), settings, tmp_path / "table")
    keep = np.arange(len(table)) % 3 > 0
    write_moses_rules(table, AWKWARD, AWKWARD, tmp_path / name, keep)
    rules = zip(spelt(table, AWKWARD, AWKWARD).items(), keep[4:], strict=True)
    expected = {rule: pytest.approx(features, abs=1e-5) for (rule, features), kept in rules if kept}
    assert spelt(*read_moses_rules(tmp_path / name), unescape) == expected


def test_source_sides_with_one_beginning_are_written_together(tmp_path):
    table = extract(random_pairs(seed=2, count=40), RuleSettings(min_nonterminal_width=1), tmp_path / "table")
    write_moses_rules(table, AWKWARD, AWKWARD, tmp_path / "rules")
    sources = [line.split(" ||| ")[0].split() for line in (tmp_path / "rules").read_text().splitlines()]
    assert len(sources) == len(table) - 4
    for length in range(1, 7):
        beginnings = [key for key, _ in groupby(tuple(source[:length]) for source in sources)]
        assert len(beginnings) == len(set(beginnings))


@pytest.mark.parametrize("rule", [Rule((3, slot_symbol(1)), (-1,), ()), Rule((3, head_symbol(1)), (3,), ())])
def test_labelled_rules_are_not_written(rule, tmp_path):
    with pytest.raises(HcmtError, match="chunk labels"):
        write_moses_rules(table_from_rules([rule], []), AWKWARD, AWKWARD, tmp_path / "rules")


def test_a_table_that_is_not_utf8_is_refused_with_a_cure_that_works(tmp_path):
    (tmp_path / "rules").write_bytes(f"{GOOD}\né {GOOD}\n".encode("latin-1"))
    with pytest.raises(HcmtError, match="rules, line 2: byte 0xE9 .* save the file as UTF-8"):
        read_moses_rules(tmp_path / "rules")
