"""The worked examples of the dynamic-chunking paper."""

import numpy as np
import pytest

from hcmt.components.lm.kneser_ney import estimate_language_model
from hcmt.components.lm.settings import LmSettings
from hcmt.search.settings import SearchSettings
from hcmt.search.stack.phrases import PhraseSystem
from hcmt.search.stack.settings import DynamicSettings
from hcmt.search.system import SearchSetup
from hcmt.systems.families.dynamic import DynamicSystem
from hcmt.text.codec import TextCodec
from hcmt.text.vocabulary import Vocabulary
from hcmt.translation.engine import Engine
from hcmt.translation.results import Wanted
from tests.devices import machine
from tests.rules import Rule, table_from_rules

GERMAN = "man muss die schwierigkeiten bei der bestimmung von ursache und wirkung anerkennen ."
ENGLISH = "we must recognise the difficulties in the provision of cause and effect ."
PHRASES = {
    "man muss": "we must",
    "die schwierigkeiten": "the difficulties",
    "bei der bestimmung": "in the provision",
    "von": "of",
    "ursache und wirkung": "cause and effect",
    "anerkennen": "recognise",
    ".": ".",
}
CODEC = TextCodec.plain(*(Vocabulary(dict.fromkeys(text.split())) for text in (GERMAN, ENGLISH)))
WIDE = SearchSettings(beam=300, candidates=1000, threshold=40)


def ids(vocabulary, text):
    return tuple(map(vocabulary.words.index, text.split()))


def scorer(**probabilities):
    """Of a boundary after the named words; it is 0.1 after the others."""
    by_word = np.array([probabilities.get(word, 0.1) for word in CODEC.source_vocabulary.words], np.float32)
    return lambda words: by_word[words.values]


PAPERS_SCORER = scorer(muss=0.9, wirkung=0.9, anerkennen=0.9)


@pytest.fixture(scope="module")
def translate(tmp_path_factory):
    source, target = CODEC.source_vocabulary, CODEC.target_vocabulary
    rules = [Rule(ids(source, german), ids(target, english), (0,)) for german, english in PHRASES.items()]
    table, text = table_from_rules(rules, ["phrase"]), target.encode([ENGLISH.split()] * 20)
    scratch = tmp_path_factory.mktemp("lm")
    models = [
        estimate_language_model(
            text, target, LmSettings(order=3), machine=machine(memory=1 << 24), scratch=scratch
        )
    ]

    def translate(order, boundaries=PAPERS_SCORER, lines=(GERMAN,), search=WIDE):
        if isinstance(order, int):
            system = PhraseSystem(table, order, SearchSetup(models, search))
        else:
            system = DynamicSystem(table, order, boundaries, SearchSetup(models, search))
        system.set_weights(
            np.where(np.array(system.features.names) == "distortion", 0.01, system.features.initial)
        )
        return Engine(CODEC, system).translate(lines, Wanted(candidates=500, segmentation=True))

    return translate


def test_figure_2_jumps_one_chunk_of_nine_words(translate):
    found = translate(DynamicSettings(), search=SearchSettings())
    assert found.lines == [ENGLISH]
    assert found.segmentations[0].split("\t")[1] == (
        "[1 man muss 1] [3 die schwierigkeiten bei der bestimmung von ursache und wirkung 3] "
        "[2 anerkennen 2] [4 . 4]"
    )
    features = found.candidates[0][0].features
    assert features["distortion"] == -(9 + 10 + 1)
    assert features["chunk_distortion"] == -(1 + 2 + 1)
    assert features["chunk_penalty"] == 4
    assert features["chunk_cost"] == pytest.approx(12 * np.log(0.9))
    assert found.rates == {"overruled": (0, 12), "boundary_share": (3, 12)}


def test_phrase_cannot_build_figure_2_under_a_limit_of_six_words(translate):
    assert ENGLISH not in [candidate.text for candidate in translate(6).candidates[0]]
    assert translate(10).lines == [ENGLISH]


@pytest.mark.parametrize(
    "limits", [{"distortion_limit": 1}, {"max_open": 1}, {"max_length": 3, "max_open": 4}]
)
def test_each_limit_on_chunks_can_rule_figure_2_out(translate, limits):
    assert ENGLISH not in [candidate.text for candidate in translate(DynamicSettings(**limits)).candidates[0]]


def test_the_search_overrules_the_classifier_and_shows_both_chunkings_as_table_3_does(translate):
    found = translate(DynamicSettings(), scorer(muss=0.9, bei=0.7, anerkennen=0.9), [GERMAN, "", "von"])
    assert found.lines == [ENGLISH, "", "of"]
    assert found.segmentations[0].split("\t")[0] == (
        "[ man muss ] [ die schwierigkeiten bei ] [ der bestimmung von ursache und wirkung anerkennen ] [ . ]"
    )
    assert found.segmentations[1:] == ["", "[ von ]\t[1 von 1]"]
    assert found.rates["overruled"] == (2, 12)


def test_a_chunk_may_run_from_right_to_left_if_the_setting_allows(translate):
    lines = ["ursache und wirkung von bei der bestimmung"]
    forward, both = (
        translate(DynamicSettings(distortion_limit=0, direction=direction), scorer(), lines)
        for direction in ("forward", "both")
    )
    assert forward.lines == ["cause and effect of in the provision"]
    assert both.lines == ["in the provision of cause and effect"]
    assert both.rates["boundary_share"] == (0, 6)
