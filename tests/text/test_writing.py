"""Raw output has the target corpus's marks and spaces, and takes its case from the source."""

import unicodedata

import pytest

from hcmt.core.ragged import Ragged
from tests.text.toy import say, trained, write

GERMAN = ["Ein Hund läuft im Park.", "Der Hund sagt: „Ein Park!“", "Da läuft ein Hund und der Red-Mann."] * 3
ENGLISH = ["A dog runs in the park.", 'The dog says: "A park!"', "There a dog runs and is the red man."] * 3


@pytest.fixture(scope="module")
def german():
    return trained(GERMAN, ENGLISH)


def linked(words, start=0):
    return [(word, position) for position, word in enumerate(words.split(), start)]


@pytest.mark.parametrize(
    ("language", "lines"),
    [
        ("yo", ["Mo fẹ́ràn ìrẹsì.", "Mo mọ̀ omi."]),
        ("yo", [unicodedata.normalize("NFD", "Mo fẹ́ràn ìrẹsì.")]),
        ("he", ['זה דו"ח.', "זה ג'ירפה.", "זה ב-30 בית."]),
        ("ta", ["1990-இல் வீடு.", "BBC-இல் வீடு."]),
        ("uk", ["Це мʼясо.", "Це сім’я."]),
        (
            "tr",
            ["Bu ABD.", "Bu ad.", "Bu abla.", "Bu abi.", "AB ve AB'ye İzmir'de.", "Işık iyi.", "İyi ışık."],
        ),
        ("sv", ["en ”bra” bil"]),
        ("da", ["en »god« bil"]),
        ("fr", ["Il dit «\xa0oui\xa0»\u202f!"]),
        ("my", ["ဖတ်သည်။", "စားသည်။"]),
        ("km", ["ខ្ញុំ\u200bទៅ\u200bផ្សារ ហើយ។"]),
        ("fa", ["او می\u200cرود."]),
        ("ja", ["彼は「はい」と言った。"]),
        ("en", ["Press ` or ￭ or ␣ now."]),
    ],
)
def test_target_sentences_are_written_as_the_corpus_has_them(language, lines):
    codec = trained(["X"] * 4 * len(lines), lines * 4, ("en", language))
    outputs = codec.target_vocabulary.encode(codec.target_tokens(lines))
    assert codec.write(codec.segment(["X"] * len(lines)), outputs).lines == lines


@pytest.mark.parametrize("language", ["tr", "gag"])
@pytest.mark.parametrize("tokenizer", ["words", "pieces"])
def test_dotted_and_dotless_i_keep_apart_in_either_case(language, tokenizer):
    codec = trained(["ışık", "iyi", "ev"] * 3, ["x"] * 9, (language, "en"), tokenizer=tokenizer)
    expected = codec.segment(["ışık iyi"]).words.tolist()
    assert codec.segment(["Işık İyi", "IŞIK İYİ"]).words.tolist() == expected * 2
    turkish = trained(["A good light"] * 3, ["Bu iyi ışık"] * 3, ("en", language), tokenizer="words")
    assert say(turkish, "GOOD LIGHT", "iyi", "ışık") == "İYİ IŞIK"
    assert say(turkish, "Good light", "iyi", "ışık") == "İyi ışık"


def test_a_pair_with_a_lone_marker_for_a_side_is_not_learnt():
    assert trained(["Rain falls", "dog"], ["<range>", "Hund"]).source_vocabulary.words[3:] == ["dog"]


@pytest.mark.parametrize(
    ("line", "output", "expected"),
    [
        ("EIN HUND LÄUFT", [*linked("a dog"), "is", ("runs", 2)], "A DOG IS RUNS"),
        ("EIN HUND %s", [*linked("a dog"), 2], "A DOG %s"),
        ("Ein HUND läuft", linked("a dog runs"), "A DOG runs"),
        ("Ein HUND LÄUFT im", [*linked("a dog"), "is", *linked("runs in", 2)], "A DOG IS RUNS in"),
        ("ein Hund läuft", linked("a dog runs"), "a dog runs"),
        ("<p>Ein Hund</p>", [0, *linked("a dog", 1), 3], "<p>A dog</p>"),
        ("1. Ein Hund", [0, *linked("a dog", 1)], "1. A dog"),
        ("12) Ein Hund", [0, 1, *linked("a dog", 2)], "12) A dog"),
        ("1.2 Ein Hund", [0, *linked("a dog", 1)], "1.2 A dog"),
        ("Ein „(“ im Park", [("``", 1), 2, ("''", 3), *linked("in park", 4)], '"(" in park'),
        ("3 Hund", [0, ("dog", 1)], "3 dog"),
        ("Hund: Ein Park", linked("dog : a park"), "Dog: A park"),
        ("Der Hund im Park", linked("the dog in park"), "The dog in park"),
        ("Der Hund im Zorb Park", [*linked("the dog in"), 3, ("park", 4)], "The dog in Zorb Park"),
        ("Ein Hund zorbt", [2, *linked("a dog")], "Zorbt a dog"),
    ],
)
def test_case_follows_the_source(german, line, output, expected):
    assert say(german, line, *output) == expected


@pytest.mark.parametrize("title", ["Das Rote Haus", "Das rote Haus"])
def test_a_title_keeps_its_capitals_if_the_corpus_does_so(title):
    source, target = ["A red house"] * 3 + ["The Red house"], ["Ein rote Haus"] * 3 + [title]
    assert say(trained(source, target, ("en", "de")), "The Red house", *linked("das rote haus")) == title


def test_an_unknown_compound_in_a_sentence_of_capitals_is_still_split():
    codec = trained(["Die Schule hat ein Buch."] * 3, ["x"] * 3)
    assert codec.source_vocabulary.decode(codec.segment(["EIN SCHULBUCH"]).words) == [
        ["ein", "schule", "buch"]
    ]


def test_quotes_and_spaces_are_the_targets_even_where_a_mark_stays(german):
    assert say(german, "»Park«", *linked("`` park ''")) == '"Park"'
    french = trained(["Oui, oui, Paris !"] * 3, ["Yes, yes, Paris!"] * 3, ("fr", "en"))
    assert say(french, "Paris !", *linked("paris !")) == "Paris!"
    assert say(french, "Oui , ( oui ) !", ("yes", 0), (",", 1), 2, ("yes", 3), 4, ("!", 5)) == "Yes, (yes)!"


def test_chinese_has_full_width_marks_and_english_has_none():
    chinese = trained(["Yes, good."] * 3, ["是，好。", "是，好。", "是,好。"], ("en", "zh"))
    assert say(chinese, '"Yes" (good)?', 0, "是", 2, ",", 3, "好", 5, 6) == "“是”，（好）？"
    assert say(chinese, "Tom, Ann", 0, 1, 2) == "Tom, Ann"
    english = trained(["是，好。"], ["Yes, good."], ("zh", "en"))
    assert say(english, "「是」（１２）？", 0, "yes", 2, 3, 4, 5, 6) == '"Yes" (12)?'
    assert say(trained(["نعم"], ["Yes"], ("ur", "en")), "نعم؟", "yes", 1) == "Yes?"


def test_a_copy_is_taken_from_the_line_with_what_stood_between_it_and_the_next(german):
    line = "Ein ﬁ\xadne\xa0cafe\u0301 f(x)"
    assert say(german, line, ("a", 0), *range(1, 7)) == "A ﬁ\xadne\xa0cafe\u0301 f(x)"


def test_spans_and_links_count_the_tokens_of_whole_lines(german):
    lines = ["", "Ein  Hund. Der Zorb!"]
    segments, ids = german.segment(lines), german.target_vocabulary.ids
    outputs = Ragged.from_rows([[ids["dog"], ids["."]], [-2, ids["the"]]])
    links = Ragged.from_rows([[(1, 0), (2, 1)], [(0, 1)]])
    blank, line = german.write(segments, outputs, links).linked_lines([0, 1])
    assert (blank.text, blank.links.shape, line.text) == ("", (0, 2), "Dog. Zorb the")
    pairs = [
        (slice(*line.source_spans[source]), slice(*line.target_spans[target]))
        for source, target in line.links
    ]
    assert [(lines[1][source], line.text[target]) for source, target in pairs] == [
        ("Hund", "Dog"),
        (".", "."),
        ("Der", "the"),
        ("Zorb", "Zorb"),
    ]


def test_the_parts_of_a_compound_are_linked_as_its_one_token():
    codec = trained(["Die Schule hat ein Buch."] * 3, ["school book"] * 3)
    (line,) = write(codec, "ein Schulbuch", ("school", 1), ("book", 2)).linked_lines([0])
    assert (line.source_spans.tolist(), line.links.tolist()) == ([[0, 3], [4, 13]], [[1, 0], [1, 1]])
