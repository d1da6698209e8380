import subprocess
import sys

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.codec import TextCodec
from hcmt.text.segments import MAX_SEGMENT_WORDS
from hcmt.text.vocabulary import UNKNOWN, Vocabulary
from tests.text.toy import echo, say, trained

SYNTAX = "[note] [X,1] [] ((( ||| <s> </s> <unk> &amp;"
ENGLISH = ["The cat has DNA .", "We saw the cat .", "Then we saw an iPhone in Paris ."]
KOREAN = [
    f"{noun}{particle} 있다."
    for noun in ("학교", "도서관", "사무실", "공원")
    for particle in ("에서", "까지", "부터")
]


def test_output_takes_usual_forms_and_opening_capitals():
    codec = trained(ENGLISH, tokenized=True)
    lines = ["we saw THE dna in paris . the cat", "iphone", "( cat )", "zORK saw Xyz"]
    assert echo(codec, lines) == ["We saw the DNA in Paris . The cat", "iPhone", "( Cat )", "zORK saw Xyz"]


def test_a_copied_chinese_word_stands_apart_in_english_but_a_number_does_not_in_chinese():
    english = trained(["他在北京"], ["He is in Beijing"], ("zh", "en"))
    assert say(english, "纽约", "he", "is", "in", 0, "beijing") == "He is in 纽约 Beijing"
    chinese = trained(["He is in Beijing"], ["他在北京"], ("en", "zh"))
    assert say(chinese, "42", "他", 0, "北京") == "他42北京"


def test_an_unknown_chinese_compound_is_cut_into_known_words_but_not_into_single_characters():
    codec = trained(["美国，纽约，国有企业，国有，企业，双，管，齐，下"], ["x"], ("zh", "en"))
    tokens = codec.segment(["美国纽约", "国有企业", "双管齐下"]).tokens
    assert tokens == [["美国", "纽约"], ["国有企业"], ["双管齐下"]]


def test_a_lower_case_corpus_gives_lower_case_output():
    assert echo(trained([line.lower() for line in ENGLISH], tokenized=True), ["We saw DNA"]) == ["we saw dna"]


def test_without_lowercase_words_are_case_sensitive():
    codec = trained(ENGLISH, tokenized=True, lowercase=False)
    assert len(set(codec.segment(["The the THE"]).words[0].tolist())) == 3
    assert echo(codec, ["the cat"]) == ["the cat"]


@pytest.mark.parametrize("tokenized", [True, False])
@pytest.mark.parametrize("training", [[SYNTAX], ["other"]])
def test_words_that_look_like_syntax_come_back_as_they_were(tokenized, training):
    assert echo(trained(training, tokenized=tokenized), [SYNTAX]) == [SYNTAX]


def test_reserved_spellings_are_ordinary_tokenised_words():
    assert trained([SYNTAX], tokenized=True).segment([SYNTAX]).words.values.min() > 2


@pytest.mark.parametrize("tokenized", [True, False])
def test_output_matches_input_line_for_line(tokenized):
    codec = trained(ENGLISH, tokenized=tokenized)
    lines = ["", "x\ry\u2028z\x85w\fv", " \t", "q", ""]
    assert echo(codec, lines) == ["", "x y z w v", "", "q", ""]
    assert codec.segment(lines).line_offsets.tolist() == [0, 0, 1, 1, 2, 2]
    assert codec.segment(lines, split=False).words.lengths.tolist() == [0, 5, 0, 1, 0]
    assert (echo(codec, []), echo(codec, [""])) == ([], [""])


def test_tokenised_text_is_not_normalised():
    line = "1\u00a0000 cafe\u0301 don't ｘ ￭y ``"
    codec = trained(["a"], tokenized=True)
    assert (codec.segment([line]).tokens, echo(codec, [line])) == ([line.split(" ")], [line])


@pytest.mark.parametrize("clause", ["cat", "we saw the cat in Paris ,"])
def test_a_line_of_5000_words_is_cut_at_punctuation_and_rejoined(clause):
    codec = trained(ENGLISH, tokenized=True)
    line = "The " + " ".join([clause] * (5000 // len(clause.split())))
    segments = codec.segment([line])
    assert segments.words.lengths.max() <= MAX_SEGMENT_WORDS
    assert {tokens[-1] for tokens in segments.tokens} == {clause.split()[-1]}
    assert echo(codec, [line]) == [line]
    assert len(codec.segment([line], split=False)) == 1


def test_a_raw_paragraph_is_translated_by_sentence_and_rejoined():
    paragraph = 'We saw the cat. "The cat doesn\'t have DNA!" Then we saw Paris.'
    codec = trained(
        [*(line.replace(" .", ".") for line in ENGLISH), "It doesn't have it."], languages=("en-US", "en-GB")
    )
    assert codec.segment(["", paragraph]).line_offsets.tolist() == [0, 0, 3]
    assert echo(codec, [paragraph]) == [paragraph]
    assert codec.target_tokens(["It doesn't."]) == [["it", "does", "n't", "."]]


def test_known_placeholders_addresses_and_numbers_are_hidden_from_the_model():
    line = "Hallo {Name} %s %PATH% www.example.org 42 3,5"
    segments = trained([line], [line.replace("3,5", "3.5")]).segment([line])
    assert (segments.words.values == UNKNOWN).tolist() == [False] + [True] * 6
    assert (segments.copies != UNKNOWN).tolist() == [True] * 6 + [False]


def test_the_model_cannot_add_a_placeholder_of_its_own():
    assert say(trained(["hallo %s"], ["hello %s"]), "hallo %d", "hello", "%s", 1) == "hello %d"


def test_a_number_is_translated_only_before_a_unit_that_usually_changes_it():
    months = ["January", "February", "March", "April", "May"]
    source = [f"{number}月{number + 10}日" for number in range(1, 6)]
    target = [f"{month} {number}" for number, month in enumerate(months, 11)]
    segments = trained(source, target, ("zh", "en")).segment(["5月3日", "5", "月"])
    assert (segments.words.values == UNKNOWN).tolist() == [False, False, True, False, True, False]


@pytest.fixture(scope="module")
def korean():
    return trained(KOREAN, languages=("ko", "ko-KR"))


def test_an_inflected_language_is_cut_into_pieces_that_join_again(korean):
    lines = ["도서관에서까지 Obama는 2019년 있다.", *KOREAN]
    tokens = korean.segment(lines).tokens[0]
    assert (tokens[0], tokens[1][:2]) == ("도서관", "￭에")
    assert {"Obama", "2019"} < set(tokens)
    assert echo(korean, lines) == lines


def test_a_copied_piece_does_not_join_a_word_that_it_never_followed(korean):
    assert say(korean, "도서관은", "학교", 1) == "학교 은"
    assert say(korean, "도서관은", 0, 1) == "도서관은"


@pytest.mark.parametrize(
    ("language", "lines", "tokenizer"),
    [
        ("ja", ["私は学生です。", "彼は先生です。", "私はコーヒーが好きです。"], "auto"),
        ("th", ["ฉันชอบแมว เขาชอบหมา", "เขาชอบแมว"], "auto"),
        ("de", ["Die Haustür ist zu.", "Die Autotür ist auf."], "pieces"),
    ],
)
def test_pieces_lose_nothing_of_the_text(language, lines, tokenizer):
    codec = trained(lines, languages=(language, f"{language}-x"), tokenizer=tokenizer, lowercase=False)
    assert len(codec.segment(lines).copies) > sum(len(line.split()) + 1 for line in lines)
    assert echo(codec, lines) == lines


def test_a_saved_codec_works_as_before(korean, tmp_path):
    english = trained(["a"] * 3, ["The DNA ?"] * 3)
    for name, codec in (("ko", korean), ("en", english)):
        codec.save(tmp_path / name)
    assert (
        TextCodec.load(tmp_path / "ko").segment(KOREAN).words.tolist()
        == korean.segment(KOREAN).words.tolist()
    )
    assert say(TextCodec.load(tmp_path / "en"), "a", "the", "dna", "?") == "The DNA ?"


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("codec.json", "casing", "other"),
        ("source_vocabulary.json", "학교", "교학"),
        ("target_vocabulary.json", '"."', "7"),
        ("target_pieces.npy", "학교", "교학"),
    ],
)
def test_an_edited_file_is_named(korean, tmp_path, name, old, new):
    korean.save(tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(HcmtError, match=name):
        TextCodec.load(tmp_path)


def test_a_plain_codec_changes_nothing():
    codec = TextCodec.plain(Vocabulary(["Haus"]), Vocabulary(["house", "Bonn"]))
    segments = codec.segment(["Haus haus Bonn"])
    assert (segments.words.values.tolist(), segments.copies.tolist()) == ([3, 0, 0], [0, 0, 4])
    assert say(codec, "Haus haus.", "house", 1) == "house haus."


def test_tokenised_text_needs_no_heavy_import(tmp_path):
    trained(ENGLISH, tokenized=True).save(tmp_path)
    script = (
        "import sys, pathlib, hcmt.text.formats.downloads, hcmt.text.corpus as corpus;"
        "corpus.TextCodec.load(pathlib.Path(sys.argv[1])).segment(['a']);"
        "print({'rjieba', 'sentencepiece', 'pooch', 'torch', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True).strip() == "set()"
