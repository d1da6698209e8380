"""The page as a browser shows it. An outer page works its controls and notes what it sees."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from sacrebleu.metrics import BLEU

from hcmt.ranking.evaluation.metrics import score_corpus
from hcmt.ranking.evaluation.settings import BleuSettings
from hcmt.translation.inspection.details import Details
from hcmt.translation.inspection.report import SystemResult, report_page, sentence_bleu

MARKUP = "</script><script>document.title='x'</script> </textarea> <!-- <img src=x> $data &amp; constructor"
SOURCES = ["la maison bleue", MARKUP, "", *(f"ligne {number}" for number in range(117))]
REFERENCES = [["the blue house", *SOURCES[1:]]]
DRIVER = """<meta charset="utf-8"><pre id="seen"></pre>
<iframe src="report.html" onload="look(this.contentDocument)"></iframe>
<script>
function look(page) {
  const texts = (selector) => [...page.querySelectorAll(selector)].map((node) => node.textContent);
  const set = (selector, key, value) => {
    page.querySelector(selector)[key] = value;
    page.querySelector(selector).dispatchEvent(new Event("input", { bubbles: true }));
    return texts(".number");
  };
  const seen = { summary: texts("#summary td"), first: texts(".number"), steps: texts(".step") };
  Object.assign(seen, { chunks: texts(".chunk"), doubtful: texts("main .doubtful") });
  Object.assign(seen, { dropped: texts("main .dropped"), guessed: texts("main .guessed") });
  seen.links = [...page.querySelector(".grid").querySelectorAll(".linked")].map((cell) => cell.title);
  seen.features = [...page.querySelector(".features").querySelectorAll("td")].map((cell) => cell.textContent);
  page.getElementById("more").click();
  seen.all = texts(".number");
  seen.found = set("#search", "value", "</TEXTAREA>");
  seen.markup = [...texts(".source"), ...texts(".translation"), ...texts(".reference bdi:first-child")];
  seen.page = [page.title, page.scripts.length, page.images.length];
  set("#search", "value", "");
  seen.shortest = set("#order", "value", "shortest");
  seen.differing = set("#differing input", "checked", true);
  document.getElementById("seen").textContent = JSON.stringify(seen);
}
</script>"""


def copied(line):
    words = line.split()
    spans = [[position, position + 1] for position in range(len(words))]
    return Details(
        *(line, line, 0.0, {}, {}, words, words, [0.0] * len(words)),
        derivation=[{"kind": "unknown", "depth": 0, "source": span, "target": span} for span in spans],
    )


def result(name, first):
    details = [first, *map(copied, SOURCES[1:])]
    lines = [line.translation for line in details]
    return SystemResult(name, details, score_corpus(lines, REFERENCES, BleuSettings(), "en", True))


@pytest.fixture(scope="module")
def systems():
    steps = [(0, [0, 3], [0, 3]), (1, [1, 2], [2, 3]), (1, [2, 3], [1, 2])]
    house = Details(
        *(SOURCES[0], "the blue house", -1.5, {"language_model": -3.0}, {"language_model": 0.5}),
        *(SOURCES[0].split(), ["the", "blue", "house"], [1.0, 0.4, 0.9], [[0, 0], [1, 2], [2, 1]]),
        dropped=[1],
        guessed=[0],
        chunks=[{"type": "NP", "source": [0, 3]}],
        derivation=[
            dict(zip(("kind", "depth", "source", "target"), ("rule", *step), strict=True)) for step in steps
        ],
    )
    return [result("<b>new</b>", house), result("old", copied(SOURCES[0]))]


@pytest.fixture(scope="module")
def seen(systems, tmp_path_factory):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    folder = tmp_path_factory.mktemp("report")
    (folder / "report.html").write_text(report_page(systems, REFERENCES, len(SOURCES)), "utf-8")
    (folder / "driver.html").write_text(DRIVER, "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        "--allow-file-access-from-files",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    shown = subprocess.run([*command, (folder / "driver.html").as_uri()], capture_output=True, timeout=120)
    noted = re.search(r'<pre id="seen">(.+?)</pre>', shown.stdout.decode())
    assert noted, shown.stderr.decode()
    return json.loads(html.unescape(noted[1]))


def test_markup_in_a_sentence_stays_text(seen):
    assert seen["markup"] == 4 * [MARKUP]
    assert seen["page"] == ["hcmt report", 2, 0]


def test_both_systems_are_scored(seen, systems):
    for system in systems:
        assert seen["summary"][seen["summary"].index(system.name) + 1] == f"{system.scores.bleu:.2f}"


def test_a_line_shows_its_chunks_tree_grid_and_features_beside_the_baselines(seen):
    assert seen["chunks"] == ["NPla maison bleue"]
    assert seen["steps"] == ["the [2] [1]", "house", "blue", "la", "maison", "bleue"]
    assert seen["links"] == ["la → the", "maison → house", "bleue → blue"]
    assert seen["features"][:4] == ["language_model", "-3.00", "0.500", "-1.50"]
    assert (seen["doubtful"], seen["dropped"], seen["guessed"]) == (["blue"], ["maison"], ["the"])


def test_lines_are_paged_searched_sorted_and_filtered(seen):
    assert (len(seen["first"]), len(seen["all"])) == (100, len(SOURCES))
    assert (seen["found"], seen["shortest"][:2], seen["differing"]) == (["2"], ["3", "4"], ["1"])


def test_sentence_bleu_is_sacrebleus_with_one_added():
    lines, references = ["a b c d e", "a b", "x"], ["a b c x e f", "a c", "y"]
    statistics = score_corpus(lines, [references], BleuSettings(), "en", True).statistics
    metric = BLEU(smooth_method="add-k", effective_order=True)
    expected = [
        metric.sentence_score(line, [other]).score for line, other in zip(lines, references, strict=True)
    ]
    assert sentence_bleu(statistics).tolist() == pytest.approx(expected)


def test_a_line_without_a_reference_has_no_score(systems):
    scores = re.search(r'"sentence_bleu":(\[.*?\])', report_page(systems, REFERENCES, len(SOURCES)))
    assert json.loads(scores[1])[:4] == [100, 100, None, 100]
