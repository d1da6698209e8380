import logging

import pytest

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text import sides
from hcmt.text.corpus import Corpus, CorpusReport, prepare_corpus
from hcmt.text.formats.parallel import ParallelText, hold_out
from hcmt.text.settings import TextSettings
from hcmt.text.tokenising.pieces import Pieces, learn_pieces

SETTINGS = TextSettings("de", "en", tokenized=True)
TEXT = ParallelText(
    ["Ein Hund", "", "allein", "lang " * 5000, "ein  Haus\t."], [["A dog", "only", " ", "long", "a house"]]
)


def test_unusable_pairs_are_skipped_and_counted_and_the_rest_stay_paired(caplog, monkeypatch):
    monkeypatch.setattr(sides, "BLOCK_LINES", 2)
    caplog.set_level(logging.INFO)
    corpus = prepare_corpus(TEXT, SETTINGS)
    source, target = corpus.codec.source_vocabulary, corpus.codec.target_vocabulary
    assert source.decode(corpus.source) == [["ein", "hund"], [], [], [], ["ein", "haus", "."]]
    assert target.decode(corpus.target) == [["a", "dog"], [], [], [], ["a", "house"]]
    assert corpus.source_tokens() == [["Ein", "Hund"], [], [], [], ["ein", "Haus", "."]]
    assert target.decode(corpus.monolingual_target) == [["a", "dog"], ["only"], ["long"], ["a", "house"]]
    assert list(source.ids) == ["ein", "hund", "haus", "."]
    assert corpus.report == CorpusReport(kept=2, empty=2, too_long=1, held_out=0)
    assert "kept 2 sentence pairs, skipped 2 with an empty side and 1 over max_length=200" in caplog.text


def test_held_out_pairs_are_neither_counted_as_dropped_nor_seen_by_the_language_model():
    rest, held = hold_out(ParallelText(list("abcdef"), [list("uvwxyz")]), 2)
    corpus = prepare_corpus(rest, SETTINGS)
    assert (corpus.report.dropped, corpus.report.held_out, len(corpus.monolingual_target)) == (0, 2, 4)
    assert set(corpus.codec.target_vocabulary.ids) == set("uvwxyz") - set(held.references[0])


@pytest.mark.parametrize("settings", [SETTINGS, TextSettings("ko", "en")])
@pytest.mark.parametrize(
    ("source", "target", "cause"), [([], [], "it is empty"), ([""], ["a"], "1 with an empty")]
)
def test_a_corpus_with_no_usable_pair_is_refused(settings, source, target, cause):
    with pytest.raises(HcmtError, match=f"my/train has no usable sentence pair.*{cause}"):
        prepare_corpus(ParallelText(source, [target], "my/train"), settings)


def test_a_saved_corpus_loads_as_it_was(tmp_path):
    corpus = prepare_corpus(TEXT, SETTINGS)
    corpus.save(tmp_path)
    loaded = Corpus.load(tmp_path)
    for name in ("source", "target", "monolingual_target"):
        assert getattr(loaded, name).tolist() == getattr(corpus, name).tolist()
    assert (loaded.source_tokens(), loaded.report) == (corpus.source_tokens(), corpus.report)
    assert loaded.codec.settings == SETTINGS


@pytest.mark.parametrize("tokenizer", ["words", "pieces"])
def test_training_and_decoding_cut_raw_text_alike_on_every_run(tokenizer):
    text = ParallelText(["Die Haustür, bitte!", "", "Zwei Türen."], [["请开前门！", "空", "两扇门。"]])
    corpus, again = (prepare_corpus(text, TextSettings("de", "zh", tokenizer=tokenizer)) for _ in range(2))
    codec = again.codec
    assert codec.segment(text.source, split=False).tokens == corpus.source_tokens()
    assert codec.target_tokens(text.references[0]) == codec.target_vocabulary.decode(
        corpus.monolingual_target
    )


@pytest.mark.parametrize("settings", [{"tokenizer": "bpe"}, {"max_length": 0}])
def test_an_impossible_setting_is_refused(settings):
    with pytest.raises(HcmtError, match=next(iter(settings))):
        TextSettings(**settings)


def test_training_cuts_all_words_as_decoding_cuts_each():
    words = ["京都の寺", "京都", "の寺です", "ラーメン", "東京の人々", "Kyoto", "寺2", "㋐京都"]
    text = Ragged.from_rows([range(len(words))] * 20)
    pieces = Pieces(learn_pieces(words, text, 40), at_marks=True)
    words += ["京都の山", "山", "の", "寺の京都です", "￭の寺", "⺀京都"]
    assert pieces.cut_all(words) == list(map(pieces.cut, words))
    assert max(map(len, pieces.cut_all(words))) > 1
