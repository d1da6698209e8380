"""The law of copying: a translator that has learnt to copy gives new lines back as they were."""

import random
import unicodedata
from itertools import cycle

import pytest
import regex

import hcmt
from tests.text.toy import echo, trained

pytestmark = pytest.mark.slow

SCRIPTS = """
    Latin Greek Cyrillic Armenian Georgian Hebrew Arabic Syriac Thaana Nko Devanagari Bengali Oriya Tamil
    Malayalam Sinhala Thai Lao Tibetan Myanmar Khmer Hangul Ethiopic Cherokee Canadian_Aboriginal Mongolian
    Tifinagh Vai Ol_Chiki Javanese Han Katakana Yi Adlam Osage
""".split()  # noqa: SIM905
ASSIGNED = "".join(c for c in map(chr, range(0x1F000)) if unicodedata.category(c)[0] in "LMNP")
IN_WORDS = ["-", "'", "’", "ʼ", '"', ".", ":", "·", "\u200c", "\u200d", "\xad", "\u0301", "\u0323\u0300"]
BETWEEN = [
    *" " * 25,
    "\u200b",
    "\xa0",
    "\u202f",
    ", ",
    " , ",
    ",",
    " - ",
    "—",
    "/",
    ". ",
    ": ",
    "? ",
    "\u200f ",
]
AROUND = ['""', "“”", "„“", "””", "«»", "»«", "''", "()", "「」", "¿?", ("« ", " »"), ("<b>", "</b>")]
SPACES = regex.compile(r"[\s\u200b-\u200f]")
ATOMS = ["1990", "3,5", "%s", "{n}", "a@b.org", "NATO", "iPhone", "İ", "ß", "￭", "␣", "``", "<unk>", "👩‍🔬"]


def generated_lines(script, seed, count):
    """Made-up words in a script's letters, marks, digits and punctuation, with irregular case and spaces."""
    rng, characters = random.Random(f"{script}{seed}"), "".join(regex.findall(rf"\p{{{script}}}", ASSIGNED))
    letters, marks, digits, stops = (
        [c for c in regex.findall(kind, characters) if unicodedata.is_normalized("NFKC", c)]
        for kind in (r"[\p{Ll}\p{Lo}]", r"\p{M}", r"\d", r"\p{P}")
    )
    letters, stops = rng.sample(letters, 16), [*stops[:4], ".", "!"]

    def new_word():
        syllables = [
            rng.choice(letters) + rng.choice(["", *marks[:1], *marks[-1:]]) for _ in range(rng.randint(1, 4))
        ]
        return (rng.choice(IN_WORDS) if rng.random() < 0.2 else "").join(syllables)

    words = [new_word() for _ in range(30)] + ["".join(digits[:3]) or "7"]

    def token():
        word = rng.choices([rng.choice(words), new_word(), rng.choice(ATOMS)], [16, 2, 1])[0]
        word = rng.choices([word, word.capitalize(), word.upper()], [16, 2, 1])[0]
        opening, closing = rng.choice(AROUND) if rng.random() < 0.1 else ("", "")
        return opening + word + closing

    def line():
        text = token() + "".join(rng.choice(BETWEEN) + token() for _ in range(rng.randint(0, 9)))
        return (text[0].upper() if rng.random() < 0.8 else text[0]) + text[1:] + rng.choice(["", *stops])

    return [line() for _ in range(count)]


@pytest.mark.parametrize(("script", "tokenizer"), list(zip(SCRIPTS, cycle(["pieces", "words"]))))
def test_words_that_are_translated_as_themselves_come_back_as_they_were(script, tokenizer):
    lines = generated_lines(script, 0, 80)
    codec = trained(lines[:50], languages=("xx", "xx-ZZ"), tokenizer=tokenizer, pieces=80)
    assert echo(codec, lines[50:]) == lines[50:]
    for line, spans in zip(lines, codec.segment(lines).input.line_spans().tolist(), strict=True):
        assert SPACES.sub("", "".join(line[start:stop] for start, stop in spans)) == SPACES.sub("", line)


@pytest.fixture(scope="module")
def copier(tmp_path_factory):
    """A real model of copying in three scripts, with lines that it has not seen."""
    folder, texts = (
        tmp_path_factory.mktemp("copier"),
        [generated_lines(s, 1, 110) for s in ("Latin", "Tamil", "Hebrew")],
    )
    for suffix in ("xx", "xx-ZZ"):
        (folder / f"train.{suffix}").write_text(
            "\n".join(line for text in texts for line in text[:100]), "utf-8"
        )
    corpus = {
        "corpus": "files",
        "corpus.source": "xx",
        "corpus.target": "xx-ZZ",
        "corpus.train": str(folder / "train"),
    }
    translator = hcmt.train(folder / "model", "hiero", corpus | {"tuning.rounds": 0, "threads": 1})
    return translator, ["", *(line for text in texts for line in text[100:])]


def test_a_translator_trained_to_copy_gives_new_lines_back_in_every_kind_of_result(copier):
    translator, lines = copier
    assert translator.translate(lines) == lines
    assert [row[0].text for row in translator.k_best(lines, 3)] == lines
    assert [details.translation for details in translator.details(lines)] == lines
