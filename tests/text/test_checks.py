import random
import re

import pytest

from hcmt.text.checks import warn_if_shifted, warn_if_swapped, warn_of_overlap
from hcmt.text.corpus import prepare_corpus
from hcmt.text.formats.downloads import locate_corpus
from hcmt.text.formats.parallel import ParallelText, hold_out, read_parallel
from hcmt.text.settings import TextSettings

SAMPLE = read_parallel(locate_corpus("sample") / "train", "en", "zh")
ENGLISH, CHINESE = SAMPLE.source, SAMPLE.references[0]


def prepare(source, target, languages=("en", "zh")):
    prepare_corpus(ParallelText(source, [target]), TextSettings(*languages, tokenized=True))


def test_a_sound_corpus_gets_no_warning(caplog):
    rest, _ = hold_out(SAMPLE, 200)
    prepare(rest.source, rest.references[0])
    prepare(
        *map(
            list, zip(*sorted(zip(ENGLISH, CHINESE, strict=True), key=lambda pair: len(pair[0])), strict=True)
        )
    )
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("source", "target", "languages"),
    [(CHINESE, ENGLISH, ("en", "zh-CN")), (["the dog is here"], ["der Hund ist hier"], ("de", "en"))],
)
def test_swapped_sides_are_noticed(caplog, source, target, languages):
    prepare(source, target, languages)
    assert "look swapped" in caplog.text


def test_a_lost_line_is_noticed_near_its_place(caplog):
    prepare(ENGLISH, [*CHINESE[:400], *CHINESE[401:], "完"])
    line = re.search(r"shifted from about line (\d+).* 1 line\(s\) above", caplog.text)
    assert abs(int(line[1]) - 400) <= 110


def test_shuffled_sides_are_noticed(caplog):
    prepare(ENGLISH, random.Random(1).sample(CHINESE, len(CHINESE)))
    assert "shuffled" in caplog.text


def test_test_sentences_in_the_training_text_are_counted(caplog):
    train = ParallelText(["A cat.", "", "a dog"], [["x", "y", "z"]])
    assert (warn_of_overlap(train, ParallelText(["", "a bird"], [["", "w"]])), caplog.text) == (0, "")
    assert warn_of_overlap(train, ParallelText(["a cat .", "a bird"], [["x", "w"]])) == 1
    assert "1 of the 2 sentences" in caplog.text


@pytest.mark.parametrize(
    ("location", "source", "target"),
    [
        ("coursera-en-zh/train", "en", "zh"),
        ("multi30k-de-en-raw/train", "de", "en"),
        ("news-zh-en-raw/test", "zh", "en"),
        ("mixed-ko-en-raw/train", "ko", "en"),
        ("tatoeba-en-zh-raw/cmn.tsv.gz", "en", "zh"),
    ],
)
def test_real_corpora_get_no_warning(real_data, caplog, location, source, target):
    text = read_parallel(real_data / location, source, target)
    warn_if_swapped(text, source, target)
    warn_if_shifted(text)
    assert not caplog.text
    warn_if_swapped(text, target, source)
    assert "look swapped" in caplog.text
