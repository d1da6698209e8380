"""The model has the target's rare compounds in parts, and the user sees them whole."""

import numpy as np
import pytest

from hcmt.core.ragged import Ragged
from hcmt.text.codec import TextCodec
from tests.text.toy import say, trained, write

FREE = ["Da ist Arbeit, ein Platz, ein Ball, ein Hut, ein Fuß und eine Bar.", "Er ist hell, blau und rot."]
COMPOUNDS = [
    "Da ist ein Arbeitsplatz, ein Bar-Hut, ein Fußball-Platz und ein Fußball.",
    "Er ist barfuß, hellblau und blau-rot.",
]


def codec_of(lines=(*3 * FREE, *COMPOUNDS), **settings):
    return trained(["A hat."] * len(lines), list(lines), ("en", "de"), compounds="split", **settings)


@pytest.fixture(scope="module")
def codec(tmp_path_factory):
    folder = tmp_path_factory.mktemp("codec")
    codec_of().save(folder)
    return TextCodec.load(folder)


def test_seen_and_new_compounds_are_cut_before_their_heads(codec):
    assert codec.target_tokens(["Arbeitsplatz Arbeitshut Bar-Hut barfuß Platzarbeit"]) == [
        ["arbeits￭", "platz", "arbeits￭", "hut", "bar-￭", "hut", "barfuß", "platzarbeit"]
    ]


@pytest.mark.parametrize("tokenized", [False, True])
def test_the_corpus_comes_back_as_it_was(tokenized):
    lines = [line.replace(",", " ,").replace(".", " .") if tokenized else line for line in FREE + COMPOUNDS]
    codec = codec_of(lines + 2 * lines[:2], tokenized=tokenized)
    outputs = codec.target_vocabulary.encode(codec.target_tokens(lines))
    assert "arbeitsplatz" not in codec.target_vocabulary.ids
    assert codec.write(codec.segment(["X"] * len(lines)), outputs).lines == lines


@pytest.mark.parametrize(
    ("output", "text"),
    [
        (["arbeits￭", "hut"], "Arbeitshut"),
        (["hell￭", "hut"], "Hellhut"),
        (["fuß￭", "rot"], "fußrot"),
        (["blau-￭", "ball"], "blau-Ball"),
        (["bar-￭", "rot"], "Bar rot"),
        (["fußball-￭", "ist"], "Fußball ist"),
        (["arbeits￭", "ist"], "Arbeit ist"),
        (["arbeits￭", "fuß￭", "ball"], "Arbeit Fußball"),
        (["bar-￭", "."], "Bar."),
        (["arbeits￭", 1], "Arbeit zorb"),
        (["arbeits￭"], "Arbeit"),
    ],
)
def test_a_modifier_joins_only_a_known_head_and_takes_its_case(codec, output, text):
    assert say(codec, "A zorb", "da", *output) == f"Da {text}"


def test_no_compound_runs_into_the_next_line(codec):
    outputs = codec.target_vocabulary.encode([["arbeits￭"], ["platz"]])
    assert codec.write(codec.segment(["A", "A"]), outputs).lines == ["Arbeit", "Platz"]


def test_a_compound_has_the_links_of_both_parts_and_is_no_copy_of_its_head(codec):
    written = write(codec, "A work hut", "da", ("arbeits￭", 1), ("hut", 2), ("ist", 0))
    (line,) = written.linked_lines([0])
    assert line.text == "Da Arbeitshut ist"
    assert line.links.tolist() == [[0, 2], [1, 1], [2, 1]]
    assert line.target_spans.tolist() == [[0, 2], [3, 13], [14, 17]]
    assert say(codec, "A WORK HUT", ("arbeits￭", 1), ("hut", 2)) == "ARBEITSHUT"


def test_links_to_parts_become_links_to_whole_words(codec):
    pieces, parts = codec.target_pieces(["", "Ein Arbeitshut ist", "Fußball"])
    links = Ragged(np.array([[0, 1], [0, 2], [1, 3], [0, 1]], np.int16), np.array([0, 0, 3, 4]))
    assert codec.target_words.whole_links(links, parts).tolist() == [[], [[0, 1], [1, 2]], [[0, 0]]]
    assert pieces.tolist() == [[], ["Ein", "Arbeitshut", "ist"], ["Fußball"]]
    assert codec.target_vocabulary.decode(codec.target_words.wholes(parts))[1] == ["ein", "hut", "ist"]


def test_text_that_another_tool_has_cut_keeps_its_joiners():
    codec = codec_of([*3 * ["fuß ball"], "fußball", "fuß￭ ball"], tokenized=True)
    assert say(codec, "A", "fuß￭", "ball", "fußball") == "fuß￭ ball fußball"
