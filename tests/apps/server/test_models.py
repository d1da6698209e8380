"""A real model folder behind the server."""

import re
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.request import urlopen

import pytest

import hcmt
from hcmt.apps.server import models
from hcmt.apps.server.models import ServedModel
from hcmt.apps.server.running import _choices_by_folder
from hcmt.core.errors import HcmtError
from hcmt.systems.config.resolve import resolve
from tests.apps.server.harness import PATIENCE, served
from tests.runs import QUICK, QUICK_BEST, ROOT, SAMPLE, read, start, write, write_corpus

pytestmark = pytest.mark.slow

LINES = read(SAMPLE / "test.en")[:24]
PAIR = {"source": "en", "target": "zh"}


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    hcmt.train(folder / "model", "ebmt", write_corpus(folder / "text") | QUICK)
    return folder / "model"


@pytest.fixture(scope="module")
def best(tmp_path_factory):
    folder = tmp_path_factory.mktemp("best")
    hcmt.train(folder / "model", None, write_corpus(folder / "text") | QUICK | QUICK_BEST)
    return folder / "model"


@pytest.fixture
def model(trained, tmp_path):
    return ServedModel({"model_dir": str(shutil.copytree(trained, tmp_path / "model")), "threads": 3})


def translate(server, text):
    return server.post("/translate", q=text, **PAIR).json["translatedText"]


@pytest.mark.parametrize("system", ["trained", "best"])
def test_concurrent_clients_get_what_python_gets_and_a_correction_is_kept(request, system, tmp_path):
    folder = shutil.copytree(request.getfixturevalue(system), tmp_path / "model")
    model = ServedModel({"model_dir": str(folder), "threads": 3})
    translator = hcmt.load(model.folder, settings={"threads": 1})
    with served([model], suggestions=True) as server, ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda line: translate(server, line), LINES)) == translator.translate(LINES)
        [line] = server.post("/details", q=LINES[0], **PAIR).json["lines"]
        assert line["links"] == translator.details(LINES[:1])[0].links
        assert line["alternatives"] == [other.text for other in translator.k_best(LINES[:1], 5)[0][1:]]
        detected = [server.post("/detect", q=text).json[0]["language"] for text in (LINES[0], "今天天气很好")]
        assert detected == ["en", "zh"]
        assert server.post("/suggest", q=LINES[0], s="改 好 了", **PAIR).status == 200
        assert translate(server, LINES[0]) == "改 好 了"
    assert not model.refresh()
    assert hcmt.load(model.folder).translate(LINES[:1]) == ["改 好 了"]


def test_a_retrained_folder_is_picked_up_and_no_request_is_lost(model, tmp_path, monkeypatch, refused):
    monkeypatch.setattr(models, "WATCH_SECONDS", 0.01)
    corpus = write_corpus(tmp_path / "text") | QUICK
    for language, word in (("en", "chiffchaff"), ("zh", "柳莺")):
        path = tmp_path / "text" / f"train.{language}"
        write(path, [*read(path), *[word] * 3])
    given_up = threading.Event()

    def ask(server):
        answers = [translate(server, "chiffchaff")]
        while answers[-1] == "chiffchaff" and not given_up.wait(0.01):
            answers.append(translate(server, "chiffchaff"))
        return answers

    with served([model]) as server, ThreadPoolExecutor(1) as pool:
        asking = pool.submit(ask, server)
        try:
            hcmt.train(model.folder, "ebmt", corpus)
            answers = asking.result(PATIENCE)
        finally:
            given_up.set()
    assert (set(answers[:-1]), answers[-1]) == ({"chiffchaff"}, "柳莺")
    refused.clear()  # the old stages, which were being served


def test_the_old_system_stays_while_the_folder_is_damaged(model):
    [record] = (model.folder / "records").iterdir()
    before = model.opened.translate(LINES).lines
    record.write_text("{")
    with pytest.raises(HcmtError):
        model.refresh()
    assert model.opened.translate(LINES).lines == before


def test_what_is_corrected_while_the_folder_is_opened_again_is_not_lost_doubled_or_revived(
    trained, tmp_path, monkeypatch
):
    folder, glossary = shutil.copytree(trained, tmp_path / "model"), write(tmp_path / "terms", ["tea\t茶"])
    model, other = ServedModel({"model_dir": str(folder), "glossary": str(glossary)}), hcmt.load(folder)

    def correct_meanwhile(memory):
        model.opened.add(["good day", "good night"], ["日 安", "夜 安"])
        other.remove(["good night"])

    monkeypatch.setattr(models, "_warm_up", correct_meanwhile)
    write(glossary, ["tea\t香片"])
    assert model.refresh() and not model.refresh()
    day, night, tea = model.opened.translate(["good day", "good night", "tea"]).lines
    assert (day, tea) == ("日 安", "香片") and night != "夜 安"
    assert len(read(folder / "added.jsonl")) == 1


def test_each_named_folder_is_served_once_and_the_sample_only_if_none_is(tmp_path):
    def folders(choices):
        return [own.get("model_dir") for own in _choices_by_folder(resolve(choices))]

    first, second = str(tmp_path / "a"), str(tmp_path / "b")
    assert folders({}) == [None]
    assert folders({"serve.model_dirs": [second]}) == [second]
    assert folders({"model_dir": first, "serve.model_dirs": [second, first]}) == [first, second]


def test_the_command_serves_until_it_is_told_to_stop(trained):
    with start(ROOT / "serve.py", f"model_dir={trained}", "serve.port=0", "threads=1") as process:
        try:
            said = next(line for line in process.stderr if b"http" in line or b"error" in line).decode()
            url = re.fullmatch(r"Serving at (http://127\.0\.0\.1:\d+/)\n", said)[1]
            with urlopen(f"{url}translate?langpair=en|zh&q=private", timeout=PATIENCE) as response:
                assert b"translatedText" in response.read()
        finally:
            process.send_signal(signal.SIGTERM)
        assert (*process.communicate(timeout=PATIENCE), process.returncode) == (b"", b"", 143)
