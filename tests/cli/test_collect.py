import re
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from hcmt.apps.experiments.results import Result, write_result
from hcmt.cli import collect
from hcmt.ranking.evaluation.bleu import bleu


def result(row, seed, matches, chunk_matches=None, **fields):
    """Sentences of 20 words, with so many matches of each order."""
    statistics = [[20, 20, *[count] * 4, 20, 19, 18, 17] for count in matches]
    test = {
        "bleu": float(bleu(np.sum(statistics, 0))),
        "statistics": statistics,
        "chunk_matches": chunk_matches,
        "sentences": len(matches),
        "seconds_per_sentence": 0.002,
        "rates": {},
    } | dict.fromkeys(("digest", "signature", "device", "threads"), "x")
    plain = Result(None, "corpus", row, {}, seed, 0, {}, {}, {"seed": seed}, {"dev_bleu": seed}, test, None)
    return replace(plain, **fields)


@pytest.fixture
def collected(tmp_path, capsys, monkeypatch):
    """Writes results, and gives the cells of the tables and standard error. There is no matplotlib."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)

    def collected(*results, options=(), status=0):
        for each in results:
            write_result(tmp_path, each)
        assert collect.main([str(tmp_path), *options]) == status
        out, err = capsys.readouterr()
        return [
            re.split(r" (?<!\\)\| ", line[2:-2]) for line in out.splitlines() if line.startswith("|")
        ], err

    return collected


def test_rows_are_means_over_seeds_and_a_claim_gets_its_verdict(collected):
    claim = {"experiment": "paper", "position": 1, "baselines": {"old": "better_than", "absent": "against"}}
    old = [result("old", seed, [8] * 30, experiment="paper") for seed in (1, 2, 3)]
    rows, note = collected(*old, *(result("new", seed, [9] * 30, **claim) for seed in (1, 2)))
    scores = [100 * count / (20 * 19 * 18 * 17) ** 0.25 for count in (8, 9)]
    assert rows[2] == ["old", "3", "2.00 ± 1.00", f"{scores[0]:.2f} ± 0.00", "2.00"]
    assert rows[6][:4] == ["new", "old", "2", f"+{scores[1] - scores[0]:.2f} ± 0.00"]
    assert rows[6][-2:] == ["better", "holds"]
    assert rows[7][:3] == ["new", "absent", "none in common"]
    assert "matplotlib is missing" in note


def test_a_users_sweep_is_labelled_by_what_differs_and_its_text_stays_text(collected):
    runs = [
        result("hiero", 1, [8] * 5, changes={"lm.order": 3, "lm.text": text}, position=position)
        for position, text in enumerate(["z", "a|<b>\n*c*"])
    ]
    odd = r"hiero lm.text=a\|\<b\> \*c\*"
    assert collected(*runs)[0][-1][:2] == [odd, "hiero lm.text=z"]
    assert collected(options=["--baseline", "hiero lm.text=a|<b>\n*c*"])[0][-1][:2] == [
        "hiero lm.text=z",
        odd,
    ]


def test_table_8_scores_both_systems_on_the_sentences_with_enough_new_chunk_translations(collected):
    chunks = result("chunks", 1, [8, 9, 10], [[2, 2], [2, 1], [3, 1]], position=1)
    rows = collected(result("base", 1, [8, 8, 8]), chunks)[0][-3:]
    point = 100 / (20 * 19 * 18 * 17) ** 0.25
    assert [(row[1], row[2], row[-1]) for row in rows] == [
        (f"{least} or more", str(3 - least), f"+{gain * point:.2f}") for least, gain in enumerate([1, 1.5, 2])
    ]


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda text: text[:100], "is damaged"),
        (lambda text: '{"bleu": 30}', "is not a result"),
        (lambda text: text.replace('"dev_bleu": 1', '"dev_bleu": 9'), "has changed"),
        (lambda text: text.replace('"result_format": 1', '"result_format": 2'), "is from a newer hcmt"),
    ],
)
def test_a_damaged_or_foreign_file_is_named_and_kept(collected, tmp_path, damage, expected):
    path = write_result(tmp_path, result("hiero", 1, [8]))
    path.write_text(damage(path.read_text()))
    assert f"{path} {expected}" in collected(status=1)[1]
    assert list(tmp_path.iterdir()) == [path]


def test_runs_that_are_not_seeds_of_one_system_are_not_averaged(collected, tmp_path):
    assert "holds no results" in collected(status=1)[1]
    path = write_result(tmp_path, result("best", 1, [8], settings={"lm.classes": 50}))
    copy = shutil.copy(path, tmp_path / "copy.json")
    assert "are the same run of best" in collected(status=1)[1]
    copy.unlink()
    assert "lm.classes=" in collected(result("best", 2, [8], settings={"lm.classes": 100}), status=1)[1]


def test_the_plot_is_written_whatever_the_rows_are_called(tmp_path):
    pytest.importorskip("matplotlib")
    write_result(tmp_path, result("茶 $\\frac$", 1, [8]))
    assert collect.main([str(tmp_path)]) == 0
    assert (tmp_path / "bleu.png").read_bytes().startswith(b"\x89PNG")
