"""The page in real browsers, worked with real key presses and a real pointer.

Each test has a server of its own. Its port is a new origin, for which the browser has kept nothing.
"""

import json
import time
from importlib.resources import files

import polib
import pytest

from tests.apps.server.browser import BROWSERS, browser
from tests.apps.server.harness import PATIENCE, dictionary_models, served

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)> </textarea><script>x</script> &amp;"
CATALOGUE = """
msgid "Der Zilpzalp schläft"
msgstr ""

#, fuzzy
msgid "Ein Haus"
msgstr "a hut"

#, c-format
msgid "%s schläft %d"
msgstr ""

msgid "Ein Zilpzalp"
msgstr ""
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, browser_name):
    return tmp_path_factory.mktemp(browser_name)


@pytest.fixture(scope="module", params=BROWSERS)
def browser_name(request):
    return request.param


@pytest.fixture(scope="module")
def page(browser_name, folder):
    with browser(browser_name, folder) as window:
        yield window


@pytest.fixture
def model(page):
    """The page is open, at a server that takes suggestions."""
    with served(dictionary_models(), suggestions=True) as server:
        page.open(server.url)
        yield server.models[0].opened


def choose(page, path, text):
    path.write_text(text, "utf-8")
    page.choose_file(path)


def downloaded(path):
    deadline = time.monotonic() + PATIENCE
    while not (path.exists() and path.stat().st_size) and time.monotonic() < deadline:
        time.sleep(0.03)
    return path.read_text("utf-8")


def retype(page, text):
    page.press("Control+a")
    page.type(text)


def assert_accessible(page):
    script = (files(pytest.importorskip("axe_core_python")) / "axe.min.js").read_text("utf-8")
    page.evaluate(f"window.axe || (() => {{ {script} }})()")
    faults = "violations.map(({id, nodes}) => [id, nodes[0].html])"
    assert page.value(f"axe.run().then(({{violations}}) => {faults})") == []


def test_a_paragraph_has_a_row_for_each_sentence_whose_marks_the_legend_explains(page, model):
    page.paste(f"Der Hund schläft doch. Zilpzalp Häuser\n\n{MARKUP}")
    page.wait_for("boxes()", ["the dog sleeps .", "Zilpzalp houses", MARKUP])
    marks = ("doubtful", "unknown", "guessed", "dropped")
    marked = [page.value(f"texts('.row:not(:last-child) :is(.source, .marks) .{mark}')") for mark in marks]
    assert marked == [["dog"], ["Zilpzalp"] * 2, ["Häuser", "houses"], ["doch"]]
    page.point(".marks .doubtful")
    page.wait_for("texts('.about')", ["dog comes from Hund · chunk NP: Der Hund · 40% sure · doubtful"])
    assert page.value("[texts('.row .lit'), texts('.choices ins')]") == [["Hund", "dog"], ["hound", "cur"]]
    page.click("#legend summary")
    kinds = "all('{} :is(.source, .marks, dt) > span').flatMap((node) => [...node.classList])"
    assert set(page.value(kinds.format(".row"))) <= set(page.value(kinds.format("#legend")))
    assert page.value("[document.images.length, document.scripts.length]") == [0, 1]
    loaded = page.value("performance.getEntriesByType('resource').map(({name}) => new URL(name).origin)")
    assert set(loaded) == {page.value("location.origin")}
    assert_accessible(page)


def test_the_keyboard_finishes_a_catalogue_whose_untouched_rows_learn(page, model, folder):
    choose(page, folder / "app.pot", CATALOGUE)
    page.wait_for("boxes()", ["the Zilpzalp sleeps", "a hut", "%s sleeps %d", "a Zilpzalp"])
    page.press("Alt+Down", "Alt+Down")
    retype(page, "%d naps of ")
    page.press("Enter")
    assert page.value("texts('.row .error, .confirm')") == ["The translation lacks %s.", "Confirm anyway"]
    page.press("Tab", "Tab", "Enter", "Alt+Up", "Alt+Up")
    retype(page, "the warbler naps")
    page.press("Enter")
    page.wait_for("boxes()", ["the warbler naps", "a hut", "%d naps of %s", "a warbler"])
    page.press("Enter", "Enter")
    page.wait_for("texts('.state')", ["✓ Saved"] * 3 + ["100% sure"])
    assert model.stored["%s schläft %d"] == "%2$d naps of %1$s"
    page.click("#finish")
    entries = [(entry.msgstr, entry.fuzzy) for entry in polib.pofile(downloaded(folder / "app.en.po"))]
    assert entries == [
        ("the warbler naps", False),
        ("a hut", False),
        ("%2$d naps of %1$s", False),
        ("a warbler", True),
    ]


def test_a_dropped_documents_tags_can_be_moved(page, model, folder):
    dropped = json.dumps("<p>Der <b>Hund</b> schläft. Ein Haus</p>")
    page.value(f"""(() => {{
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([{dropped}], "<b>.html"));
        document.body.dispatchEvent(new DragEvent("drop", {{dataTransfer, bubbles: true, cancelable: true}}));
    }})()""")
    page.wait_for("boxes()", ["the ⟦1⟧dog⟦/1⟧ sleeps.", "a house"])
    page.click(".row textarea")
    page.press("End", "Tab", "Tab", "Enter")
    assert "back to front" in page.value("texts('.row .error')[0]")
    page.press("Home", "Tab", "Tab", "Enter")
    assert page.value("[boxes()[0], texts('.row .error, #name')]") == ["⟦1⟧the dog⟦/1⟧ sleeps.", ["<b>.html"]]
    page.click("#finish")
    assert downloaded(folder / "_b_.en.html") == "<p><b>the dog</b> sleeps. a house</p>"


def test_an_edit_outlasts_typing_in_the_source_an_alternative_and_another_language(page, model):
    page.paste("Der Hund")
    page.wait_for("boxes()", ["the dog"])
    page.click(".row textarea")
    page.type("gy")
    page.paste(" schläft. Ein Haus")
    page.wait_for("boxes()", ["the doggy", "a house"])
    page.wait_for("texts('.choices button')", ["the dog sleeps.", "the hound sleeps.", "the cur sleeps."])
    page.click(".choices button")
    assert page.value("[boxes()[0], texts('.choices button')[0]]") == ["the dog sleeps.", "the doggy"]
    page.click(".choices button")
    page.select("#source", "en")
    page.wait_for("texts('#set-aside p')", ["Der Hund schläft.", "the doggy"])
    page.select("#source", "de")
    page.wait_for("[boxes(), texts('#set-aside p')]", [["the doggy", "a house"], []])


def test_hebrew_runs_from_right_to_left_whatever_the_models_languages(page, model):
    page.paste("Kim שלום עולם")
    page.until("boxes()[0]")
    assert page.value("all('#text, .source, .row textarea').map((node) => node.dir)") == ["rtl"] * 3


def test_a_row_is_taught_once_and_is_not_saved_after_another_edit(page, model):
    page.paste("Ein Hund")
    page.wait_for("boxes()", ["a dog"])
    for _ in range(2):
        page.click(".row textarea")
        page.press("Enter")
    page.wait_for("texts('.state')", ["✓ Saved"])
    page.click(".row textarea")
    page.type("!")
    assert (page.value("texts('.state')"), model.lessons) == (["Edited"], [("Ein Hund", "a dog")])


def test_work_outlasts_a_stopped_server_and_a_reload_and_no_old_text_is_copied(page):
    with served(dictionary_models(), suggestions=True) as server:
        page.open(server.url)
        page.paste("Ein Haus. Der Hund")
        page.wait_for("boxes()", ["a house.", "the dog"])
    page.evaluate("navigator.clipboard.writeText = async (text) => (window.copied = text)")
    page.click(".row textarea")
    retype(page, "one home.")
    page.press("Enter")
    page.paste(" schläft")
    page.click("#finish")
    page.until("texts('#fault')[0].includes('does not answer')")
    assert page.value("[boxes(), window.copied]") == [["one home."], None]
    with served(dictionary_models(), port=server.port, suggestions=True) as server:
        page.wait_for("[boxes(), $('#fault').textContent]", [["one home.", "the dog sleeps"], ""])
        page.click("#finish")
        page.wait_for("window.copied", "one home. the dog sleeps")
        page.reload()
        page.wait_for(
            "[$('#text').value, boxes()]", ["Ein Haus. Der Hund schläft", ["one home.", "the dog sleeps"]]
        )
        assert server.models[0].opened.lessons == [("Ein Haus.", "one home.")]


def test_a_long_document_is_sorted_filtered_and_reloaded_a_page_at_a_time(page, model, folder):
    lines = [f"Haus {number}" for number in range(4999)]
    choose(page, folder / "long.txt", "\n".join([*lines[:60], "Zilpzalp Häuser", *lines[60:]]))
    page.wait_for("[texts('#range'), boxes().at(-1)]", [["1 to 50 of 5,000"], "house 49"])
    page.select("#order", "confidence")
    page.wait_for("boxes().slice(0, 2)", ["Zilpzalp houses", "house 0"])
    page.click("#unconfirmed")
    page.click(".row textarea")
    page.type("!")
    page.press("Enter")
    page.wait_for("[texts('#range'), document.activeElement.value]", [["1 to 50 of 4,999"], "house 0"])
    page.reload()
    page.paste("zilp", "#find")
    page.wait_for("[texts('#count'), boxes()]", [["1 of 5,000 confirmed"], ["Zilpzalp houses!"]])
    page.click("#finish")
    drafts = downloaded(folder / "long.en.txt").splitlines()
    assert drafts.pop(60) == "Zilpzalp houses!" and drafts == [f"house {number}" for number in range(4999)]


def test_rows_that_are_not_on_show_have_learnt_by_the_download(page, model, folder):
    choose(page, folder / "far.txt", "\n".join(["Zilpzalp", *["Haus"] * 200, "Ein Zilpzalp"]))
    page.wait_for("[boxes().length, texts('#status')]", [50, [""]])
    retype(page, "warbler")
    page.press("Enter")
    page.click("#finish")
    assert downloaded(folder / "far.en.txt").splitlines() == ["warbler", *["house"] * 200, "a warbler"]


def test_corrections_are_searched_edited_deleted_and_exported(page, model, folder):
    model.add(["Haus", MARKUP], ["home", "markup"])
    model.in_rules = dict(model.stored)
    page.click("#to-corrections")
    page.wait_for("texts('.pair .source')", [MARKUP, "Haus"])
    assert_accessible(page)
    page.paste("home", "#search")
    page.wait_for("texts('.pair .source')", ["Haus"])
    page.paste("s", ".pair textarea")
    page.press("Enter")
    page.until("texts('.said')[0].includes('trained again')")
    page.click(".delete")
    page.until("texts('.said')[0].startsWith('Deleted')")
    assert model.stored == {MARKUP: "markup"}
    page.press("Enter")  # on Undo
    page.until("texts('.said')[0].startsWith('Saved')")
    assert model.stored["Haus"] == "homes"
    page.click("#export")
    assert downloaded(folder / "corrections.de-en.tmx") == "<tmx>2</tmx>"


def test_a_phone_gets_right_to_left_rows_and_errors_that_name_no_parameter(page, folder):
    with served(dictionary_models()[::-1], ["secret"], max_megabytes=1) as server:
        page.open(server.url, width=320)
        page.paste(f"Kim the dog sleeps {'x' * 200}. kaputt")
        page.wait_for("texts('#fault')", ["This server needs a key. Enter yours above."])
        page.paste("secre", "#key")
        page.wait_for("texts('#fault')", ["That key is not right. Ask whoever runs this server."])
        page.type("t")
        page.press("Tab")
        page.wait_for(
            "texts('.row .error')", ["The server could not draft this row. Please translate it yourself."]
        )
        directions = (
            "all('.row:first-child :is(.source, .marks, textarea)').map((node) => node.matches(':dir(rtl)'))"
        )
        assert page.value(directions) == [False, True, True]
        assert page.value("document.documentElement.scrollWidth") <= 320
        for name, text, said in (
            ("big.txt", "a " * 600_000, "Split it into smaller parts."),
            ("bad.po", "Hund", "That did not work: bad.po, line 1: "),
            (
                "set.yml",
                "a:\n  port: 80\n",
                "like a catalogue, which hcmt does not read, and would ruin. Ask",
            ),
            ("odd.exe", "Hund", "odd.exe cannot be translated here."),
        ):
            choose(page, folder / name, text)
            page.until(f"texts('#fault')[0]?.includes({said!r})")
        assert page.value("texts('#documents li')") == []
        assert_accessible(page)
