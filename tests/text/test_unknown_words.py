import json

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text.codec import TextCodec
from hcmt.text.corpus import Corpus, prepare_corpus
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.parts import links_of_parts, links_of_wholes, part_origins
from hcmt.text.settings import TextSettings

WORDS = {
    "Wahl": "election",
    "Recht": "law",
    "Schule": "school",
    "Buch": "book",
    "Arbeit": "work",
    "Markt": "market",
    "Rosen": "roses",
    "Berg": "hill",
    "Stein": "stone",
    "Wein": "wine",
    "und": "and",
    "Garten": "garden",
    "kleine": "small",
    "vorzeigen": "show",
    "Peter": "Peter",
    "Anna": "Anna",
}
RARE = [("Wahlrecht", "election law"), ("Rosengarten", "Rosengarten")]
NAMES = [(name, name) for name in ("Rosenberg", "Steinberg", "Goldberg")]
PAIRS = [*4 * list(WORDS.items()), *RARE, *NAMES, *30 * [("Arbeitsmarkt", "jobs")]]
BOTH = {"compounds": "split", "back_off": "parts"}


def corpus_of(pairs=PAIRS, source="de", **settings):
    sources, targets = map(list, zip(*pairs, strict=True))
    return prepare_corpus(ParallelText(sources, [targets]), TextSettings(source, "en", **settings))


def reading(codec, line, **options):
    return " ".join(codec.source_vocabulary.decode(codec.segment([line], **options).words)[0])


@pytest.fixture(scope="module")
def german():
    return corpus_of(tokenized=True, **BOTH).codec


@pytest.mark.parametrize(
    ("word", "parts"),
    [
        ("Wahlrecht", "wahl recht"),
        ("Arbeitsrecht", "arbeit recht"),
        ("Schulbuch", "schule buch"),
        ("Schulbuchmarkt", "schule buch markt"),
        ("Wein-Markt", "wein markt"),
        ("Arbeitsmarkt", "arbeitsmarkt"),
        ("Arbeitsmarktrecht", "arbeitsmarkt recht"),
    ],
)
def test_a_rare_compound_is_read_as_the_fewest_known_parts(german, word, parts):
    assert reading(german, word) == parts


@pytest.mark.parametrize(
    ("word", "known"),
    [("kleinen", "kleine"), ("Bücher", "buch"), ("vorzuzeigen", "vorzeigen"), ("Weinmärkte", "wein markt")],
)
def test_an_unknown_form_is_read_as_a_known_one_only_with_the_back_off(german, word, known):
    assert reading(german, word) == known
    assert reading(german, word, back_off=False) == "<unk>"


@pytest.mark.parametrize(
    "word",
    [
        "Weinberg",
        "Peters",
        "Anna-Peter",
        "WeinMarkt",
        "20-Markt",
        "wein.markt",
        "Blorfen",
        "Zorbmarkt",
        "Weinund",
        "-",
    ],
)
def test_names_numbers_addresses_and_nonsense_stay_unknown_and_whole(german, word):
    assert (reading(german, word), german.segment([word]).tokens) == ("<unk>", [[word]])


def test_a_word_that_the_target_side_has_is_not_split(german):
    assert reading(german, "Rosengarten") == "rosengarten"


@pytest.mark.parametrize("lowercase", [True, False])
def test_training_and_decoding_split_alike_after_saving(tmp_path, lowercase):
    corpus_of(tokenized=True, lowercase=lowercase, compounds="split").save(tmp_path)
    corpus = Corpus.load(tmp_path)
    segments = corpus.codec.segment([source for source, _ in PAIRS], split=False)
    assert ["Wahl", "Recht"] in segments.tokens
    assert (segments.tokens, segments.words.tolist()) == (corpus.source_tokens(), corpus.source.tolist())
    assert corpus.part_counts.values.tolist() == segments.sizes.tolist()


def test_copied_parts_come_out_once_as_their_whole_word(german):
    segments = german.segment(["Zorb und", "Zorb SchuleX Schulbuchmarkt Bücher"])
    book = german.target_vocabulary.ids["book"]
    for outputs, line in (
        ([-1, -3, -4, -5, -6], "Zorb Schulbuchmarkt Bücher"),
        ([-5, -1, book, -3], "Schulbuchmarkt Zorb book"),
    ):
        assert german.write(segments, Ragged.from_rows([[-1], outputs])).lines == ["Zorb", line]


def test_a_glossary_term_that_is_a_compound_is_written_once(german, tmp_path):
    (tmp_path / "terms.tsv").write_text("Wahlrecht\tsuffrage\n")
    glossary = german.read_glossary(tmp_path / "terms.tsv", "de", "en")
    segments = german.segment(["Schulbuch Wahlrecht"], glossary=glossary)
    assert (segments.tokens, segments.terms) == ([["Schule", "Buch", "Wahl", "Recht"]], {2: "suffrage"})
    assert german.write(segments, Ragged.from_rows([[-3, -4, -1]])).lines == ["suffrage Schulbuch"]


def test_english_backs_off_to_forms_but_splits_nothing_and_copies_capitalised_words():
    pairs = 4 * [(word, "x") for word in ("stop", "study", "create", "bank", "note", "book")]
    codec = corpus_of([*pairs, ("notebook", "x")], "en", tokenized=True, **BOTH).codec
    line = "stopped studies creating Banks notebook banknote"
    assert reading(codec, line) == "stop study create <unk> notebook <unk>"
    assert codec.segment([line]).tokens == [line.split()]


def test_a_korean_word_takes_a_known_particle():
    codec = corpus_of(4 * [("학교에서", "x")], "ko", tokenized=True, **BOTH).codec
    assert reading(codec, "학교까지 공원까지") == "학교에서 <unk>"


def test_another_language_backs_off_to_pieces_that_are_known_words(tmp_path):
    words = [stem + ending for stem in ("water", "molen", "straat", "markt") for ending in ("", "en")]
    pairs = 20 * [(word, "x") for word in [*words, "fiets"]]
    corpus_of(pairs, "nl", tokenized=True, **BOTH).codec.save(tmp_path)
    assert reading(TextCodec.load(tmp_path), "fietse Fietse zorbmolen") == "fiets <unk> <unk>"


@pytest.mark.parametrize(
    ("settings", "effect"),
    [
        (TextSettings("de", "en"), ("split", "parts")),
        (TextSettings("de", "en", tokenized=True), ("keep", "copy")),
        (TextSettings("de", "en", tokenizer="pieces", **BOTH), ("keep", "copy")),
        (TextSettings("en", "de", **BOTH), ("split", "parts")),
        (TextSettings("en", "de", lowercase=False, **BOTH), ("keep", "parts")),
        (TextSettings("en", "fr", **BOTH), ("keep", "parts")),
        (TextSettings("en", "de"), ("keep", "copy")),
        (TextSettings("ko", "en"), ("keep", "copy")),
        (TextSettings("ko", "en", tokenizer="words"), ("keep", "parts")),
        (TextSettings("zh", "en", **BOTH), ("keep", "copy")),
    ],
)
def test_the_language_and_the_tokeniser_decide_what_a_setting_comes_to(settings, effect):
    assert (settings.resolved().compounds, settings.resolved().back_off) == effect


def test_a_codec_saved_without_the_settings_splits_nothing(tmp_path):
    corpus_of(compounds="keep", back_off="copy").save(tmp_path)
    saved = json.loads((tmp_path / "codec.json").read_text())
    del saved["settings"]["compounds"], saved["settings"]["back_off"]
    (tmp_path / "codec.json").write_text(json.dumps(saved))
    assert reading(Corpus.load(tmp_path).codec, "Wahlrecht Schulbuch kleinen") == "wahlrecht <unk> <unk>"


def test_an_edited_lexicon_is_refused(german, tmp_path):
    german.save(tmp_path)
    path = tmp_path / "source_lexicon.json"
    path.write_text(path.read_text().replace("wahl recht", "wahl rechts"))
    with pytest.raises(HcmtError, match=r"source_lexicon\.json was changed"):
        TextCodec.load(tmp_path)


def test_links_map_to_parts_and_back_as_enumeration_does():
    random = np.random.default_rng(1)
    sizes = Ragged.from_rows([random.integers(1, 4, length).tolist() for length in (3, 0, 5, 1)])
    rows = [[[i, j] for i in range(len(row)) for j in range(3) if random.random() < 0.5] for row in sizes]
    links, origins = Ragged.from_rows(rows, np.int16), part_origins(sizes)
    expected = [
        [[part, j] for part, origin in enumerate(row) for i, j in own if i == origin]
        for row, own in zip(origins, rows, strict=True)
    ]
    assert links_of_parts(links, sizes).tolist() == expected
    assert links_of_wholes(links_of_parts(links, sizes), origins).tolist() == rows
