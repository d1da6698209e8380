"""The page in Chromium, worked with real key presses and a real pointer."""

import pytest

from tests.apps.server.browser import chromium
from tests.apps.server.harness import dictionary_models, served

MARKUP = "<img src=x onerror=alert(1)> </textarea><script>x</script> &amp;"


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("page")


@pytest.fixture(scope="module")
def tab(downloads):
    with chromium(downloads) as opened:
        yield opened


def enter(tab, text):
    tab.value("$('#text').focus()")
    tab.type(text)
    tab.until("$('.translation')")


def test_words_are_marked_and_show_their_source_and_chunk_and_markup_stays_text(tab, server):
    tab.open(server.url)
    enter(tab, f"Der Hund schläft doch Zilpzalp\n\n{MARKUP}")
    assert tab.value("texts('.translation')") == ["the dog sleeps  Zilpzalp", MARKUP]
    marked = [
        tab.value(f"texts('article:first-child .{mark}')") for mark in ("doubtful", "unknown", "dropped")
    ]
    assert marked == [["dog"], ["Zilpzalp", "Zilpzalp"], ["doch"]]
    tab.point(".translation .doubtful")
    assert tab.value("[texts('.lit'), texts('.near')]") == [["Hund", "dog"], ["Der", "Hund"]]
    assert tab.value("texts('.about')[0]") == "dog comes from Hund · chunk NP: Der Hund · 40% sure · doubtful"
    assert tab.value("[document.images.length, document.scripts.length]") == [0, 1]
    loaded = tab.value("performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert loaded and all(name.startswith(server.url) for name in loaded)
    tab.point("h1")


def test_the_keyboard_alone_picks_an_alternative_corrects_it_and_saves(tab, server):
    tab.open(server.url)
    enter(tab, "ein Hund")
    tab.press(*["Tab"] * 3, "ArrowRight")  # Copy, the source, the translation
    assert tab.value("texts('.lit')") == ["Hund", "dog"]
    tab.press("Tab", "Enter", "Tab", "Enter")
    assert tab.value("texts('.translation')") == ["a hound"]
    tab.press("End")
    tab.type("!")
    tab.press("Enter")
    tab.until("texts('.state')[0] === 'Saved'")
    assert server.models[0].opened.stored == {"ein Hund": "a hound!"}
    assert tab.value("[texts('.translation'), document.activeElement.className]") == [["a hound!"], "correct"]
    tab.open(server.url)
    enter(tab, "ein Hund")
    assert tab.value("texts('.translation, .state')") == ["a hound!", "From the translation memory"]


def test_a_dropped_document_comes_back_or_is_refused_with_the_reason(tab, server, downloads):
    tab.open(server.url)
    (downloads / "note.md").write_text("# ein Haus\n")
    (downloads / "<b>.exe").write_text("")
    data = {"items": [], "files": [str(downloads / "<b>.exe"), str(downloads / "note.md")]}
    for kind in ("dragEnter", "dragOver", "drop"):
        tab.call("Input.dispatchDragEvent", type=kind, x=600, y=400, data=data | {"dragOperationsMask": 1})
    tab.until("$('#files a') && $('#files .error')")
    assert "not of a supported format" in tab.value("texts('#files .error')[0]")
    assert tab.value("fetch($('#files a').href).then((file) => file.text())") == "# a house\n"


def test_right_to_left_text_fits_a_phone_and_a_key_is_asked_for(tab):
    with served(dictionary_models()[::-1], ["secret"]) as server:
        tab.open(server.url, width=320)
        tab.value("$('#text').focus()")
        tab.type(f"Kim the dog sleeps {'x' * 200}")
        tab.until("texts('#status')[0].includes('API key')")
        tab.value("$('#key').focus()")
        tab.type("secret")
        tab.press("Tab")
        tab.until("$('.translation')")
        tab.press(*["Tab"] * 3, "ArrowLeft")
        assert tab.value("texts('.lit')") == ["the", "هذا"]
        assert tab.value("[$('.source').dir, $('.translation').dir]") == ["ltr", "rtl"]
        assert tab.value("document.documentElement.scrollWidth") <= 320
