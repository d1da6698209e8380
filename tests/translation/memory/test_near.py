import itertools
import random

import pytest
from rapidfuzz import fuzz

import hcmt
from hcmt.translation.memory import near
from hcmt.translation.memory.index import ExampleIndex, Match
from hcmt.translation.memory.patching import LinkedPair, Patcher
from tests.runs import QUICK, QUICK_BEST, write

NOUNS = {"file": "Datei", "folder": "Mappe", "scene": "Szene", "track": "Spur", "layer": "Ebene"}
VERBS = {"Open": "öffnen", "Close": "schließen", "Save": "speichern", "Move": "bewegen", "Lock": "sperren"}
PLAIN = [
    (f"{verb} the {noun}{mark}", f"Die {NOUNS[noun]} {VERBS[verb]}{mark}")
    for verb, noun, mark in itertools.product(VERBS, NOUNS, ["", ".", "!", ":"])
]
# The system could not write these translations from their words.
IDIOMS = [
    ("We are sorry, but the file has gone missing.", "Leider ist die Datei spurlos – tja – verschwunden."),
    ("Don't worry about it", "Halb so wild"),
    ("He said: “Open the file and then rest.”", "Er sagte: „Erst die Datei öffnen, dann Pause.“"),
    ("There are 3 things left to do here.", "Hier bleiben noch 3 Dinge zu tun."),
    ("The scene is really not visible any more.", "Die Szene ist wirklich nicht mehr zu sehen."),
    ("Something went wrong with %s again.", "Mit %s ging schon wieder etwas schief."),
]


@pytest.fixture(scope="module", params=["hiero", pytest.param("best", marks=pytest.mark.slow)])
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("near")
    write(folder / "pairs.tsv", ["\t".join(pair) for pair in PLAIN + IDIOMS])
    write(folder / "dev.tsv", ["Open the drawer\tZiehen Sie das Fach heraus", "Lock the door\tRiegel vor"])
    corpus = {"corpus": "files", "corpus.source": "en", "corpus.target": "de"}
    corpus |= {"corpus.train": str(folder / "pairs.tsv"), "corpus.dev": str(folder / "dev.tsv")}
    system = QUICK_BEST if request.param == "best" else {"model": "hiero"}
    hcmt.train(folder / "model", None, {**QUICK, **corpus, **system, "corpus.tokenized": False})
    return folder / "model"


@pytest.fixture(scope="module")
def translator(folder):
    return hcmt.load(folder)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "We are sorry, but the scene has gone missing.",
            "Leider ist die Szene spurlos – tja – verschwunden.",
        ),
        ("There are 12 things left to do here.", "Hier bleiben noch 12 Dinge zu tun."),
        ("He said: “Open the scene and then rest.”", "Er sagte: „Erst die Szene öffnen, dann Pause.“"),
        ("Something went wrong with %d again.", "Mit %d ging schon wieder etwas schief."),
    ],
)
def test_a_close_match_changes_only_where_the_sources_differ(translator, line, expected):
    [details] = translator.details([line])
    assert translator.translate([line]) == [details.translation] == [expected]
    assert translator.k_best([line], 3)[0][0].text == expected
    assert not details.stored and len(details.confidence) == len(details.target_words)
    assert "".join(details.target_words) == expected.replace(" ", "")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("Don’t worry about it", "Halb so wild"),
        ("Don't Worry About It", "Halb so wild"),
        ("DON'T WORRY ABOUT IT", "HALB SO WILD"),
        ("Don't worry about it.", "Halb so wild."),
        ("Don't worry about it:", "Halb so wild:"),
        ("There are 3 things left to do here", "Hier bleiben noch 3 Dinge zu tun"),
    ],
)
def test_a_stored_translation_is_found_across_apostrophes_case_and_a_final_stop(translator, line, expected):
    [details] = translator.details([line])
    assert (details.translation, details.stored) == (expected, True)


def test_the_details_and_a_catalogue_give_the_nearest_example_with_its_file(translator, tmp_path):
    line = "There are 12 things left to do here."
    nearest, nothing = (details.nearest for details in translator.details([line, "Zebras yawn"]))
    likeness = pytest.approx(fuzz.ratio(line, IDIOMS[3][0]) / 100, abs=1e-3)
    assert nearest == {
        "source": IDIOMS[3][0],
        "target": IDIOMS[3][1],
        "likeness": likeness,
        "file": "pairs.tsv",
    }
    assert nothing is None
    translator.translate_file(write(tmp_path / "a.pot", [f'msgid "{line}"', 'msgstr ""']), tmp_path / "a.po")
    assert all(part in (tmp_path / "a.po").read_text("utf-8") for part in ("pairs.tsv", "noch 3 Dinge"))


def test_a_line_keeps_its_tags_and_a_glossary_its_terms_though_a_match_is_close(folder, tmp_path):
    line = "We are sorry, but the <b>file</b> has gone missing."
    assert "<b>Datei</b>" in hcmt.load(folder).translate([line])[0]
    terms = hcmt.load(folder, settings={"glossary": str(write(tmp_path / "terms.tsv", ["file\tAkte"]))})
    assert "Akte" in terms.translate(["We are so sorry, but the file has gone missing."])[0]


def test_a_match_brings_no_negation_that_the_line_lacks_and_loses_none(translator):
    plain, negated = translator.translate(
        ["The scene is really visible any more.", "There are not 3 things left to do here."]
    )
    assert "nicht" not in plain and "nicht" in negated


def test_a_patch_does_not_double_a_compound_that_the_links_tore(translator):
    source, target = "Open File Dock", "Dateidock öffnen"
    own = LinkedPair("File Dock", "Dateidock", ["File", "Dock"], ["Dateidock"], [[0, 0], [1, 0]], 0, [0])
    example = LinkedPair(source, target, source.split(), target.split(), [[0, 1], [1, 0], [2, 1]], 0, [0, 0])
    [patch] = Patcher(translator._engine.codec).patches(own, {Match(source, target, 0.9, ""): example})
    assert patch.text == "Dateidock"


@pytest.mark.parametrize(
    ("target", "expected"),
    [("Schnell Schleifenmodus", "Schnell Modus Kopie"), ("Schnellmodus Schleife", "Schnellmodus Kopie")],
)
def test_a_patch_has_once_a_word_that_the_example_left_unlinked_in_a_compound(translator, target, expected):
    line, source, text = "Fast Mode Copy", "Fast Mode Loop", "Schnell Modus Kopie"
    own = LinkedPair(line, text, line.split(), text.split(), [[0, 0], [1, 1], [2, 2]], 0, [0] * 3)
    example = LinkedPair(source, target, source.split(), target.split(), [[0, 0], [2, 1]], 0, [0, 0])
    [patch] = Patcher(translator._engine.codec).patches(own, {Match(source, target, 0.9, ""): example})
    assert patch.text == expected


def test_the_pairs_that_training_linked_are_those_that_would_be_linked_when_needed(translator, monkeypatch):
    matches = translator._model.memory._near
    found = [own[0] for own in matches._corpus.nearest([source for source, _ in IDIOMS], 0.9)]
    ready = matches._linked(found)
    assert matches._ready and all(pair.links for pair in ready.values())
    monkeypatch.setattr(matches, "_ready", None)
    assert matches._linked(found) == ready


def test_stored_false_follows_no_match(folder):
    [details] = hcmt.load(folder, settings={"stored": False}).details(["Don’t worry about it."])
    assert not details.stored and details.nearest is None and details.derivation[0]["kind"] != "example"


@pytest.mark.parametrize("recent", [0, 500])
def test_a_correction_is_an_example_until_it_is_removed(folder, monkeypatch, recent):
    monkeypatch.setattr(near, "RECENT", recent)
    translator, source = hcmt.load(folder), "Please think twice before you delete the track for good."
    line = source.replace("track", "layer")
    translator.add([source, "Good luck"], ["Die Spur ist danach weg – also Obacht.", "Viel Glück"])
    try:
        [details] = translator.details([line])
    finally:
        translator.remove([source])
    assert (details.translation, details.nearest["file"]) == (
        "Die Ebene ist danach weg – also Obacht.",
        "added.jsonl",
    )
    assert translator.details([line])[0].nearest is None
    translator.remove(["Good luck"])


@pytest.mark.parametrize(
    "words",
    [
        ["red", "green", "blue", "tall", "small", "dog", "cat", "bird", "runs", "sleeps"],
        "的一是不了人我在有他",
    ],
)
def test_the_index_finds_the_close_match_that_comparing_with_all_finds(words):
    chance, space = random.Random(0), " " if isinstance(words, list) else ""
    rows = [chance.choices(words, k=chance.randint(8, 14)) for _ in range(300)]
    sources = [space.join(row) for row in rows]
    lines = [space.join([*row[:3], chance.choice(words), *row[4:]]) for row in rows[:50]]
    index = ExampleIndex.of([(source, "text") for source in sources], itertools.repeat("file"))
    for line, matches in zip(lines, index.nearest(lines, 0.75), strict=True):
        assert 100 * matches[0].likeness == pytest.approx(max(fuzz.ratio(line, each) for each in sources))


def test_an_empty_index_and_odd_lines_have_no_match():
    for pairs in ([], [("a b", "c")]):
        assert ExampleIndex.of(pairs, ["file"]).nearest(["", "...", "\ud800 x\ny"], 0.5) == [[], [], []]


def test_agreement_tells_a_consistent_corpus_from_a_free_one():
    sources = [f"The long and rather tedious message number {number}" for number in range(100)]
    chance = random.Random(0)
    alike = [(source, f"Die lange und recht öde Meldung {source[-2:]}") for source in sources]
    free = [(source, "".join(chance.choices("abcdefghij ", k=30))) for source in sources]
    scores = [near.agreement(pairs, ExampleIndex.of(pairs, itertools.repeat(""))) for pairs in (alike, free)]
    assert scores[0] > 85 > 30 > scores[1]
