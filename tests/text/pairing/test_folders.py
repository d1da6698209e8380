"""Folders, globs and unaligned prefixes, as the corpus's settings read them."""

import gzip
import json
import logging
import textwrap

import pytest

from hcmt.apps.tasks.pairing import write_pairs
from hcmt.core.errors import HcmtError
from hcmt.systems.config.corpus import CorpusConfig
from tests.runs import SAMPLE, read

ENGLISH = [
    "Dr. Okoth left Kisumu in 1956.",
    "It rained.",
    "She took the night train to Nairobi, where her brother Juma had kept a small shop for 12 years.",
    "Was he there?",
    "He was not, and nobody in the street could say where he had gone.",
]
GERMAN = [
    "Dr. Okoth verließ Kisumu 1956.",
    "Es regnete.",
    "Sie nahm den Nachtzug nach Nairobi.",
    "Dort hatte ihr Bruder Juma seit 12 Jahren einen kleinen Laden.",
    "War er da?",
    "Er war es nicht, und niemand in der Straße konnte sagen, wohin er gegangen war.",
]
STORY = list(zip(ENGLISH, [*GERMAN[:2], " ".join(GERMAN[2:4]), *GERMAN[4:]], strict=True))
PO = 'msgid ""\nmsgstr ""\n\nmsgid "Open"\nmsgstr "{}"\n'


@pytest.fixture
def corpus(tmp_path, caplog):
    caplog.set_level(logging.INFO)

    def corpus(files, train="", **settings):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        settings = {"source": "en", "target": "de", "tokenized": False} | settings
        return CorpusConfig(name="files", train=str(tmp_path / train), **settings)

    return corpus


def pairs(config, part="train"):
    text = config.read(part)
    return list(zip(text.source, text.references[0], strict=True))


def subtitles(lines):
    return "".join(f"{n}\n00:00:0{n},000 --> 00:00:0{n},900\n{line}\n\n" for n, line in enumerate(lines, 1))


@pytest.mark.parametrize(
    ("suffix", "spell"),
    [
        ("txt", " ".join),
        ("txt", "\r\n\r\n".join),
        ("txt", lambda lines: textwrap.fill(" ".join(lines), 50)),
        ("txt", lambda lines: " ".join(lines).encode("utf-16")),
        ("txt", lambda lines: " ".join(lines).encode("cp1252")),
        ("txt.gz", lambda lines: gzip.compress(" ".join(lines).encode())),
        ("md", lambda lines: "\n".join(lines).replace("Nairobi", "*Nairobi*") + "\n\n    code()\n"),
        ("html", lambda lines: f"<script>x()</script><p>{' '.join(lines)}</p>".replace("ß", "&szlig;")),
        ("srt", subtitles),
    ],
)
def test_a_story_gives_the_same_pairs_in_any_format_layout_or_encoding(corpus, suffix, spell):
    assert pairs(corpus({f"en/a.{suffix}": spell(ENGLISH), f"de/a.{suffix}": spell(GERMAN)})) == STORY


def test_a_folder_gives_its_pairs_in_the_order_of_its_names_and_says_what_it_left_out(corpus, caplog):
    config = corpus(
        {
            "app/en.json": json.dumps({"save": "Save", "ok": "OK", "quit": "Quit", "new": "New"}),
            "app/de.json": json.dumps({"quit": "Beenden", "ok": "OK", "save": "Speichern", "old": "Alt"}),
            "app/fr.json": json.dumps({"save": "Enregistrer"}),
            "broken/en.json": '{"a": "A"}',
            "broken/de.json": '{"a": ',
            "copy.en.txt": "Not translated yet.",
            "copy.de.txt": "Not translated yet.",
            "film.en.mp4": b"\0",
            "lines.en": "One. Two.\nThree.\n",
            "lines.de": "Eins. Zwei.\nDrei.\n",
            "locale/de/a.po": PO.format("Öffnen"),
            "locale/fr/a.po": PO.format("Ouvrir"),
            "more.txt": "Good night, then.\tDann gute Nacht.\n",
            ".git/en.json": '{"a": "Hidden"}',
            ".git/de.json": '{"a": "Versteckt"}',
            "model/hcmt.json": "{}",
            "model/a.tsv": "A model\tEin Modell\n",
        }
    )
    text = config.read("train")
    assert list(zip(text.source, text.references[0], text.files, strict=True)) == [
        ("Save", "Speichern", "app/de.json"),
        ("Quit", "Beenden", "app/de.json"),
        ("One. Two.", "Eins. Zwei.", "lines.de"),
        ("Three.", "Drei.", "lines.de"),
        ("Open", "Öffnen", "locale/de/a.po"),
        ("Good night, then.", "Dann gute Nacht.", "more.txt"),
    ]
    assert text.entries == 0  # short messages are no word list
    assert ".json files (2), joined by key: 2 pairs" in caplog.text
    reasons = {
        "app/fr.json": "no file matches it",
        "broken/de.json": "line 1: not JSON",
        "broken/en.json": "line 1: not JSON",
        "copy.de.txt": "no translated text",
        "copy.en.txt": "no translated text",
        "film.en.mp4": "no text",
        "locale/fr/a.po": "another language",
    }
    left_out = [message for message in caplog.messages if message.startswith("Left out")]
    for message, (name, reason) in zip(left_out, reasons.items(), strict=True):
        assert name in message.replace("\\", "/") and reason in message


def test_a_glob_takes_only_its_files_and_the_test_set_is_not_learnt(corpus, tmp_path):
    files = {
        f"{name}/{code}.json": json.dumps({"k": f"{name} {code}"}) for name in "ab" for code in ("en", "de")
    }
    foreign = {"node_modules/en.json": '{"k": "No"}', "node_modules/de.json": '{"k": "Nein"}'}
    assert pairs(corpus(files | {"c.po": PO.format("Auf")} | foreign, "**/*.json")) == [
        ("a en", "a de"),
        ("b en", "b de"),
    ]
    config = corpus({}, test=str(tmp_path / "b"))
    assert (pairs(config), pairs(config, "test")) == ([("a en", "a de"), ("Open", "Auf")], [("b en", "b de")])
    with pytest.raises(HcmtError, match=r"\*.srt gives no pairs"):
        pairs(corpus({}, "*.srt"))


def test_a_prefix_whose_lines_differ_is_aligned_on_request(corpus, tmp_path):
    files = {"a.en": "\n".join(ENGLISH), "a.de": "\n".join(GERMAN), "t.en": "A. B.\n", "t.de": "C. D.\n"}
    with pytest.raises(HcmtError, match="a.en has 5 lines but .*a.de has 6.*corpus.aligned=false"):
        pairs(corpus(files, "a"))
    config = corpus(files, "a", aligned=False, dev=str(tmp_path / "a"), test=str(tmp_path / "t"))
    assert pairs(config) == pairs(config, "dev") == STORY
    assert pairs(config, "test") == [("A. B.", "C. D.")]


def test_a_tokenized_line_is_one_sentence(corpus):
    files = {"en/a.txt": "It rained . Juma left in 1956 .\n", "de/a.txt": "Es regnete . Juma ging 1956 .\n"}
    assert len(pairs(corpus(files, tokenized=True))) == 1 < len(pairs(corpus(files)))


def test_documents_that_are_no_translations_are_left_out(corpus, caplog):
    english, chinese = (read(SAMPLE / f"train.{code}") for code in ("en", "zh"))
    files = {"en/a": english[:300], "zh/a": chinese[:300], "en/b": english[300:330], "zh/b": chinese[400:430]}
    text = corpus(
        {f"{name}.txt": "\n".join(lines) for name, lines in files.items()}, target="zh", tokenized=True
    ).read("train")
    assert (
        set(text.files) == {"zh/a.txt"}
        and "b.txt: the two files do not read like translations" in caplog.text
    )


def test_raw_text_has_characters_for_its_references_and_tokenized_text_keeps_them(corpus):
    files = {"a.en": "Tom &amp; Jerry&#39;s\n", "a.de": "Tom &amp; Jerrys\n"}
    assert pairs(corpus(files, "a")) == [("Tom & Jerry's", "Tom & Jerrys")]
    assert pairs(corpus(files, "a", tokenized=True)) == [("Tom &amp; Jerry&#39;s", "Tom &amp; Jerrys")]


def test_chinese_sentences_of_one_pair_get_no_space_between_them(corpus):
    files = {"en/a.txt": "It rained in 1956, and Juma left.", "zh/a.txt": "1956年下雨了。Juma走了。"}
    assert pairs(corpus(files, target="zh")) == [tuple(files.values())]


@pytest.mark.parametrize("names", [("en/JUD.usfm", "ru/66_Iuda.SFM"), ("WEB/a.usfm", "Synodal/b.usfm")])
def test_books_match_by_their_id_and_verses_by_their_numbers(corpus, names):
    english = r"\id JUD|\c 1|\s1 Hello|\p|\v 1 Jude,\f + \ft Or Judah\f* a servant.|"
    english += r"\v 2 Mercy|\q1 to you.|\v 3 Beloved."
    russian = r"\id JUD|\c 1|\p|\v 1 Иуда, раб.|\v 2-3 Милость вам, возлюбленные."
    files = dict(zip(names, (english, russian), strict=True)) | {"en/REV.usfm": r"\id REV|\c 1|\p|\v 1 Soon."}
    config = corpus({name: text.replace("|", "\n") for name, text in files.items()}, target="ru")
    assert pairs(config) == [
        ("Jude, a servant.", "Иуда, раб."),
        ("Mercy to you. Beloved.", "Милость вам, возлюбленные."),
    ]


def test_android_messages_pair_with_each_of_the_targets_plural_forms(corpus):
    def catalogue(name, **forms):
        items = "".join(f'<item quantity="{form}">%d {text}</item>' for form, text in forms.items())
        return f'<resources><string name="a">{name}</string><plurals name="n">{items}</plurals></resources>'

    files = {
        "values/strings.xml": catalogue(r"Don\'t", one="file", other="files"),
        "values-pl/strings.xml": catalogue("Nie", one="plik", few="pliki", many="plików"),
    }
    expected = [("Don't", "Nie"), ("%d file", "%d plik"), ("%d files", "%d pliki"), ("%d files", "%d plików")]
    assert pairs(corpus(files, target="pl")) == expected


def test_links_neither_stop_the_reading_nor_repeat_pairs(corpus, tmp_path, caplog):
    config = corpus({"a/en.json": '{"k": "Yes"}', "a/de.json": '{"k": "Ja"}'})
    try:
        for name, target in (("self", "self"), ("a/up", ".."), ("b", "a")):
            (tmp_path / name).symlink_to(target, target_is_directory=True)
    except OSError:
        pytest.skip("this system allows no links")
    assert pairs(config) == [("Yes", "Ja")]
    assert "self: it is no text" in caplog.text and "de.json: a link repeats" in caplog.text


def test_the_table_of_a_folder_is_not_read_along_with_it(corpus, tmp_path, caplog):
    config = corpus({"en.json": '{"k": "Good night"}', "de.json": '{"k": "Gute Nacht"}'})
    write_pairs(config, str(tmp_path / "pairs.tsv"))
    assert pairs(config) == pairs(corpus({}, "*.tsv")) == [("Good night", "Gute Nacht")]
    assert "pairs.tsv: task=pair wrote it" in caplog.text


@pytest.mark.parametrize(
    ("suffix", "head", "row"),
    [("po", 'msgid ""\nmsgstr "Language: {}\\n"\n', '\nmsgid "{}"\nmsgstr "{}"\n'), ("tsv", "", "{}\t{}\n")],
)
def test_files_of_pairs_that_share_their_keys_are_joined_by_them(corpus, suffix, head, row):
    sides = {"en": {"rain": "It rained.", "ask": "Was he there?"}, "de": {"ask": "War er da?"}}
    files = {
        f"{code}.{suffix}": head.format(code) + "".join(row.format(*entry) for entry in entries.items())
        for code, entries in sides.items()
    }
    assert pairs(corpus(files)) == [("Was he there?", "War er da?")]


@pytest.mark.parametrize(
    ("suffix", "source", "target", "run"),
    [
        ("usfm", r"\id PSA|\c 2|\v 1 A|\c 3|\v 1 B", r"\id PSA|\c 2|\v 1 a|\c 3|\v 1 x|\v 2 b", "PSA 3"),
        ("json", '{"a": ["A"], "b": ["B", "C"]}', '{"a": ["a"], "b": ["c"]}', "b"),
    ],
)
def test_a_chapter_or_an_array_that_may_be_shifted_is_named(corpus, caplog, suffix, source, target, run):
    pairs(corpus({f"en.{suffix}": source.replace("|", "\n"), f"de.{suffix}": target.replace("|", "\n")}))
    assert f"end at different numbers in {run}:" in caplog.text


def test_a_damaged_file_gets_no_cure_that_only_translation_has(corpus, caplog):
    pairs(corpus({"a.po": PO.format("Auf"), "en.json": "{", "de.json": "{"}))
    assert "not JSON" in caplog.text and "format=" not in caplog.text


def test_tables_that_share_both_columns_stay_tables_of_pairs(corpus):
    assert pairs(corpus(dict.fromkeys(["en.tsv", "de.tsv"], "It rained.\tEs regnete.\n"))) == [STORY[1]] * 2


def test_a_catalogue_whose_keys_mostly_lack_a_source_is_named(corpus, caplog):
    pairs(corpus({"en.json": '{"a": "Yes"}', "de.json": '{"a": "Ja", "b": "Nein", "c": "Doch"}'}))
    assert "de.json: its 3 entries give only 1 pairs" in caplog.text
