"""What clients of LibreTranslate and Apertium send, and what they expect."""

import json
from urllib.parse import urlencode

import pytest

from hcmt.apps.server.pairs import Pairs
from hcmt.core.errors import HcmtError
from tests.apps.server.harness import GERMAN, DictionaryModel, served

FORM = "application/x-www-form-urlencoded"
ASKED = {"q": "Der Hund schläft", "source": "de", "target": "en"}


@pytest.mark.parametrize(
    ("query", "body", "kind"),
    [
        ("", json.dumps(ASKED, ensure_ascii=False).encode(), "application/json; charset=utf-8"),
        ("", json.dumps(ASKED | {"format": None, "alternatives": 0, "api_key": ""}), FORM),
        ("", urlencode(ASKED | {"alternatives": "", "format": "text"}), FORM),
        ("", "q=Der Hund schläft&source=de&target=en".encode(), FORM),
        ("", urlencode(ASKED, encoding="latin-1"), f"{FORM}; charset=ISO-8859-1"),
        (urlencode(ASKED), None, "application/json"),
        ("source=de&target=en&q=Haus", json.dumps({"q": ASKED["q"]}), "application/json"),
    ],
)
def test_parameters_come_as_json_form_or_query(server, query, body, kind):
    reply = server.send("POST", f"/translate?{query}", body, {"Content-Type": kind})
    assert reply.json == {"translatedText": "the dog sleeps"}


def test_a_list_gets_lists(server):
    answer = server.post("/translate", q=["der Hund", "", "the house"], source="auto", alternatives=1).json
    assert answer["translatedText"] == ["the dog", "", "the house"]
    assert answer["alternatives"] == [["the hound"], [], []]
    assert [found["language"] for found in answer["detectedLanguage"]] == ["de", "de", "en"]
    for form, expected in (("q=Hund&q=Haus", ["dog", "house"]), ("q[]=Hund", ["dog"])):
        assert server.send("POST", "/translate?source=de&target=en", form).json["translatedText"] == expected


def test_line_breaks_and_indents_are_kept_in_the_translation_and_its_alternatives(server):
    answer = server.post("/translate", q="\n  Hund \r\n\r\n\tHaus\r", alternatives=5).json
    texts = [answer["translatedText"], *answer["alternatives"]]
    assert texts == [f"\n  {word} \r\n\r\n\thouse\r" for word in ("dog", "hound", "cur")]


def test_html_keeps_its_markup_which_does_not_count_for_its_language(server):
    page = '<p class="the house the dog sleeps">der <b>Hund</b> &amp; <code>Haus</code></p>'
    answer = server.post("/translate", q=[page, "Haus"], source="auto", format="html", alternatives=1).json
    best = page.replace("der <b>Hund", "the <b>dog")
    assert answer["translatedText"] == [best, "house"]
    assert answer["alternatives"] == [[best.replace("<b>dog", "<b>hound")], []]


@pytest.mark.parametrize(("source", "target"), [("DE", "en_US"), ("deu", "eng"), ("Deutsch", "English")])
def test_a_language_is_known_by_any_code_or_name(server, source, target):
    assert server.post("/translate", q="Hund", source=source, target=target).json["translatedText"] == "dog"


def test_the_closest_variety_of_a_language_answers_and_a_pair_has_one_model():
    models = [
        DictionaryModel("de", code, GERMAN) for code in ("pt-PT", "pt-BR", "zh-Hans", "zh-Hant", "target")
    ]
    wanted = {"pt_BR": 1, "pb": 1, "pt": 0, "pt-AO": 0, "zh-TW": 3, "zt": 3, "zh-CN": 2, "target": 4}
    assert {code: models.index(Pairs(models).route("de", code).model) for code in wanted} == wanted
    with pytest.raises(HcmtError, match="both translate de to pt-PT"):
        Pairs([*models, DictionaryModel("de", "pt-PT", GERMAN)])


def test_detection_goes_by_known_words_and_then_by_spelling(server):
    assert server.post("/detect", q="Der Hund schläft.").json == [{"confidence": 100.0, "language": "de"}]
    assert server.post("/detect", q="هذا بيت كبير جدا").json == [{"confidence": 50.0, "language": "ar"}]
    assert server.post("/detect", q="sleepers").json == [{"confidence": 0.0, "language": "en"}]
    answer = server.post("/translate", q="the dog", source="auto", target="ar").json
    assert (answer["translatedText"], answer["detectedLanguage"]["language"]) == ("هذا الكلب", "en")


@pytest.mark.parametrize(
    ("fields", "cure"),
    [
        ({"q": None}, "q is missing"),
        ({"q": ""}, "q is missing"),
        ({"q": []}, "q is missing"),
        ({"q": 7}, "one string"),
        ({"q": ["a", ["b"]]}, "one string"),
        ({"q": "\ud800"}, "whole characters"),
        ({"source": None}, "source is missing"),
        ({"target": "auto"}, "de to en, en to ar"),
        ({"source": "Klingonese"}, "de to en, en to ar"),
        ({"source": "en", "target": "de"}, "en to de is not supported"),
        ({"q": "هذا بيت", "source": "auto"}, "ar to en is not supported"),
        ({"format": "pdf"}, "text or html"),
        ({"alternatives": -1}, "whole number"),
        ({"alternatives": "many"}, "whole number"),
        ({"q": "<!-- Hund", "format": "html"}, "never closed"),
    ],
)
def test_a_faulty_request_gets_400_and_the_cure(server, fields, cure):
    reply = server.post("/translate", **ASKED | fields)
    assert (reply.status, list(reply.json)) == (400, ["error"])
    assert cure in reply.json["error"]


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        *((body, "application/json") for body in (b"{", b"[]", b'{"q": "\xff"}', b"[" * 100_000)),
        (b"q=%ff", FORM),
        (b"a=1&" * 2000, FORM),
        (b"Hund", "multipart/form-data"),
        (b"Hund", "multipart/form-data; boundary=edge"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_body_that_cannot_be_read_gets_400(server, body, kind):
    reply = server.send("POST", "/translate?source=de&target=en", body, {"Content-Type": kind})
    assert (reply.status, list(reply.json)) == (400, ["error"])


def test_an_unknown_call_gets_json_too_and_a_spare_slash_is_forgiven(server):
    assert [server.get(path).status for path in ("/nothing", "/suggest", "//health/")] == [404, 405, 200]
    assert "openapi.json" in server.get("/nothing").json["error"]


def test_a_suggestion_is_learnt_line_for_line(server):
    assert server.post("/suggest", q="eins\n\n zwei\n", s="one\ntwo").json == {"success": True}
    assert server.post("/translate", q=["zwei", "eins"]).json["translatedText"] == ["two", "one"]
    for fields in ({"s": "one"}, {"s": " "}, {}, {"s": "a\nb", "source": "en"}, {"q": "a " * 2000, "s": "b"}):
        assert server.post("/suggest", **{"q": "eins\nzwei"} | fields).status == 400


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.TXT", "Der Hund schläft\r\n\r\nHaus".encode("utf-16"), b"the dog sleeps\r\n\r\nhouse"),
        ("a.md", b"# Haus\n\n`Haus` der *Hund*\n", b"# house\n\n`Haus` the *dog*\n"),
        ("a.json", b'{"Hund": "ein Haus"}', b'{"Hund": "a house"}'),
    ],
)
def test_a_document_comes_back_in_its_format(server, name, content, expected):
    reply = server.download(server.upload(name, content, source="auto"))
    assert reply.content == expected
    assert f'attachment; filename="{name.replace(".", ".en.")}"' in reply.headers["Content-Disposition"]


def test_a_faulty_upload_gets_400(server):
    replies = server.upload("a.exe", b"x"), server.upload("a.docx", b"x"), server.post("/translate_file")
    replies += tuple(server.upload("a.txt", b"x-", encoding=name) for name in ("\0", "punycode", "none"))
    assert [reply.status for reply in replies] == [400] * 6
    assert server.download(server.upload("a.txt", b"\xe8", encoding="KOI8-R")).content == "Х".encode()
    assert ".docx" in replies[0].json["error"]


def test_omegats_request_gets_apertiums_answer(server):
    reply = server.send("GET", "/translate?q=der+Hund&markUnknown=no&langpair=de|en_US&key=")
    data = {"translatedText": "the dog"}
    assert reply.json == {"responseData": data, "responseDetails": None, "responseStatus": 200}
    refused = server.get("/translate", q="Hund", langpair="deu|fra")
    assert (refused.status, refused.json["responseStatus"]) == (400, 400)
    assert "fra is not supported" in refused.json["responseDetails"]
    assert server.get("/listPairs").json["responseData"][1] == {
        "sourceLanguage": "en",
        "targetLanguage": "ar",
    }


def test_weblates_apertium_service_finds_a_variety_and_passes_its_own_trial():
    with served([DictionaryModel("de", "pt-BR", GERMAN)]) as server:
        pairs = ["|".join(pair.values()) for pair in server.get("/listPairs").json["responseData"]]
        assert pairs == ["de|pt-BR", "de|pt_BR"]
        for pair in pairs:
            reply = server.get("/translate", langpair=pair, q="test", markUnknown="no")
            assert reply.json["responseData"] == {"translatedText": "test"}


def test_the_description_has_each_call_with_the_fields_of_its_answer(server):
    paths, checked = server.get("/openapi.json").json["paths"], set()
    posted = "/suggest", "/details", "/corrections", "/corrections/edit", "/corrections/delete"
    replies = {
        ("/translate", "post"): server.post("/translate", q="Hund", source="auto", alternatives=1),
        ("/translate", "get"): server.get("/translate", q="Hund", langpair="de|en"),
        ("/translate_file", "post"): server.upload("a.txt", b"Hund"),
        **{(path, "post"): server.post(path, q="drei", s="three") for path in posted},
        ("/review/open", "post"): server.upload("a.txt", b"", "/review/open"),
        ("/review/write", "post"): server.upload("a.txt", b"", "/review/write", segments="[]"),
        **{(path, "get"): server.get(path) for path in ("/languages", "/listPairs", "/frontend/settings")},
        ("/health", "get"): server.get("/health"),
    }
    for (path, method), reply in replies.items():
        schema = paths[path][method]["responses"]["200"]["content"]["application/json"]["schema"]
        answer = reply.json[0] if schema["type"] == "array" else reply.json
        assert answer.keys() == schema.get("items", schema)["properties"].keys()
        checked.add(path)
    assert paths.keys() - checked == {"/detect", "/corrections/export", "/download_file/{token}"}


def test_libretranslatepy_works_unchanged(server):
    client = pytest.importorskip("libretranslatepy").LibreTranslateAPI(server.url)
    assert client.translate("Der Hund schläft & 1+1", "de", "en") == "the dog sleeps & 1+1"
    assert client.detect("ein Haus")[0]["language"] == "de"
    assert client.languages() == [
        {"code": "de", "name": "German", "targets": ["en"]},
        {"code": "en", "name": "English", "targets": ["ar"]},
        {"code": "ar", "name": "Arabic", "targets": []},
    ]


def test_deep_translator_works_unchanged_though_it_puts_its_text_in_the_query(server):
    client = pytest.importorskip("deep_translator").LibreTranslator(
        "auto", "en", "any", custom_url=server.url
    )
    assert client.translate_batch(["der Hund", "schläft\n" * 9000]) == ["the dog", "sleeps\n" * 9000]
