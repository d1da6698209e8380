import pytest

from hcmt.core.errors import HcmtError
from tests.text.documents.samples import SRT, VTT
from tests.text.documents.translators import backwards, bringing_syntax, run, segments, table


def srt(*texts, step=1):
    return "\n".join(
        f"{n + 1}\n00:00:{n * step:02},000 --> 00:00:{n * step:02},900\n{text}\n"
        for n, text in enumerate(texts)
    )


def test_a_sentence_over_lines_and_cues_is_one_segment():
    assert segments(SRT, "srt") == [
        "Ein müder Mann spielt Gitarre im Park, <1>während es draußen regnet.</1>",
        "Ein Hund läuft.",
        "Eine <1>große</1> Frau lacht.",
    ]


def test_times_and_tags_stay_and_each_line_gets_its_share():
    cues = ["{\\an8}Ein Mann spielt\nim Park,", "<i>weil es</i>\n<i>regnet.</i>", "<i>- Ja.\n- Nein.</i>"]
    shouted = ["{\\an8}EIN MANN SPIELT\nIM PARK,", "<i>WEIL ES</i>\n<i>REGNET.</i>", "<i>- JA.\n- NEIN.</i>"]
    assert run(srt(*cues), "srt") == srt(*shouted)


def test_spaces_at_the_ends_of_lines_stay_and_change_nothing():
    assert run(SRT.replace("\n", " \n"), "srt", backwards) == run(SRT, "srt", backwards).replace("\n", " \n")


def test_webvtt_keeps_its_notes_styles_names_and_settings():
    expected = VTT.replace("Language: de", "Language: en").replace("und für den Salat", "UND FÜR DEN SALAT")
    expected = expected.replace("Salz &amp; Pfeffer für", "SALZ &amp; PFEFFER FÜR").replace(
        "die Suppe", "DIE SUPPE"
    )
    assert run(VTT, "vtt") == expected


@pytest.mark.parametrize(
    ("cues", "step", "expected"),
    [
        (["Ein Hund", "läuft."], 9, ["Ein Hund", "läuft."]),
        (["Das ist Dr.", "Lang."], 1, ["Das ist Dr. Lang."]),
        (["ACHTUNG: Ein Hund", "[bellt]", "♪ La la ♪"], 1, ["ACHTUNG", "Ein Hund", "[bellt]", "La la ♪"]),
        (["你好", "我很好"], 1, ["你好", "我很好"]),
        (["我们今天\n去公园。"], 1, ["我们今天去公园。"]),
        (list("abcdefg"), 1, ["a b c d e", "f g"]),
        (["Eins.\n\nZwei --> drei.", "1984"], 1, ["Eins.", "Zwei --> drei."]),
    ],
)
def test_where_sentences_end(cues, step, expected):
    assert segments(srt(*cues, step=step), "srt") == expected


@pytest.mark.parametrize(
    ("cues", "segment", "translation", "expected"),
    [
        (
            ["a <i>b</i> c", "d e f."],
            "a <1>b</1> c d e f.",
            "u v <1>w x</1> y z",
            ["u v <i>w</i>", "<i>x</i> y z"],
        ),
        (["Na\nja", "also gut."], "Na ja also gut.", "Well, fine.", ["Well,", "fine."]),
        (["Na ja", "also gut."], "Na ja also gut.", "Fine.", ["Fine.", "Fine."]),
        (
            ["Wenn es regnet,", "bleiben wir."],
            "Wenn es regnet, bleiben wir.",
            "下雨，我们不走。",
            ["下雨，", "我们不走。"],
        ),
        (
            ["好。"],
            "好。",
            "That is all very well indeed, and I thank you for it.",
            ["That is all very well indeed,\nand I thank you for it."],
        ),
        (["Ja."], "Ja.", "a --> <i>b", ["a → ‹i›b"]),
    ],
)
def test_a_translation_is_shared_out(cues, segment, translation, expected):
    assert run(srt(*cues), "srt", table({segment: translation})) == srt(*expected)


def test_a_legacy_encoding_is_kept_until_the_translation_outgrows_it(caplog):
    content = srt("Süß.").encode("cp1252")
    assert run(content, "srt", lambda _: "Café.", encoding="cp1252") == srt("Café.").encode("cp1252")
    assert run(content, "srt", lambda _: "Да.", encoding="cp1252") == srt("Да.").encode()
    assert "written in UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            srt("Eins.", "Zwei.").replace("00:00:01,000", "00:00:0x,000"),
            "line 6: a cue's times cannot be read",
        ),
        ("Ein Hund.\nEine Katze.\n", "line 1: this text is in no cue"),
    ],
)
def test_a_malformed_file_is_refused_with_the_line(text, message):
    with pytest.raises(HcmtError, match=f"file, {message}"):
        run(text, "srt")


@pytest.mark.parametrize(("format", "text"), [("srt", SRT), ("vtt", VTT)], ids=["srt", "vtt"])
def test_another_reader_finds_the_same_cues(format, text):
    pysubs2 = pytest.importorskip("pysubs2")

    def times(text):
        return [(cue.start, cue.end, bool(cue.plaintext)) for cue in pysubs2.SSAFile.from_string(text)]

    for seed in range(10):
        assert times(run(text, format, bringing_syntax(seed))) == times(text)


@pytest.mark.parametrize(
    ("ruby", "expected"),
    [
        ("<ruby>ab<rt>xy</rt></ruby>", "<ruby>ab<rt>xy</rt></ruby>"),
        ("<ruby>ab<rt.small>xy</ruby>", "<ruby>ab<rt.small>xy</ruby>"),
        ("<ruby>a<rt>x</rt>b<rt>y</rt></ruby>", "<ruby>ab<rt>xy</rt></ruby>"),
    ],
)
def test_a_reading_stays_in_its_ruby_and_its_word_is_whole(ruby, expected):
    cue = "WEBVTT\n\n00:01.000 --> 00:02.000\n{}\n"
    text = cue.format(f"eins {ruby} zwei")
    assert segments(text, "vtt") == ["eins <1>ab</1> zwei"] and run(text, "vtt", str) == text
    assert run(text, "vtt", backwards) == cue.format(f"zwei {expected} eins")
