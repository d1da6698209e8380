import pytest

import hcmt
from hcmt.core.model_folder.sealed import read_sealed, write_sealed
from tests.runs import QUICK, QUICK_CHUNKER, SAMPLE, read, start, write, write_corpus

LINES = [*read(SAMPLE / "train.en")[:3], ""]


@pytest.fixture(scope="module")
def model_dir(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    trees = write(folder / "trees", read(SAMPLE / "train.ptb")[:60])
    hcmt.train(
        folder / "model", "loose", write_corpus(folder) | QUICK | QUICK_CHUNKER | {"treebank.train": trees}
    )
    return folder / "model"


@pytest.fixture(scope="module")
def translator(model_dir):
    return hcmt.load(model_dir)


def test_the_best_candidate_is_the_translation(model_dir):
    translator = hcmt.load(model_dir, settings={"search.threshold": 99, "search.margin": 99})  # to fill lists
    lists = translator.k_best(iter(LINES), 3)
    assert [candidates[0].text for candidates in lists] == translator.translate(LINES)
    assert list(map(len, lists)) == [3, 3, 3, 1]
    assert isinstance(lists[0][0], hcmt.Candidate)


def test_chunks_cover_each_line(translator):
    chunked = translator.chunk(LINES)
    assert [" ".join(word for chunk in row for word in chunk.words) for row in chunked] == LINES
    assert any(chunk.type == "NP" and len(chunk.words) > 1 for row in chunked for chunk in row)
    assert translator.chunk([""]) == [[]]


def test_pairs_are_aligned(translator):
    assert translator.align(["tea", "", "tea"], ["茶", "茶", ""]) == [[(0, 0)], [], []]
    with pytest.raises(hcmt.HcmtError, match="2 sentences"):
        translator.align(["a", "b"], ["c"])


def test_mistakes_are_explained(model_dir, translator):
    with pytest.raises(TypeError, match="list of lines"):
        translator.translate("one string")
    with pytest.raises(hcmt.HcmtError, match="it holds model=loose"):
        hcmt.load(model_dir, "tight")
    with pytest.raises(hcmt.HcmtError, match="did you mean search.beam"):
        hcmt.load(model_dir, settings={"search": {"bean": 3}})


def test_a_record_opens_without_a_setting_added_since_but_not_with_an_unknown_one(model_dir, translator):
    path = next(model_dir.glob("records/system-*.json"))
    original = read_sealed(path)
    try:
        older = {key: value for key, value in original["settings"].items() if not key.startswith("search.")}
        write_sealed(path, original | {"settings": older})
        assert hcmt.load(model_dir).translate(LINES) == translator.translate(LINES)
        write_sealed(path, original | {"settings": older | {"search.future": 1}})
        with pytest.raises(hcmt.HcmtError, match="search.future, from a newer hcmt"):
            hcmt.load(model_dir)
    finally:
        write_sealed(path, original)


def test_the_api_is_imported_lazily_and_needs_no_hydra(model_dir, translator):
    code = """
import sys, hcmt
assert "numpy" not in sys.modules
print(len(hcmt.load(sys.argv[1], "loose", {"device": "cpu"}).translate(["tea"])))
assert not {"hydra", "omegaconf", "torch"} & set(sys.modules)
"""
    with start("-c", code, model_dir) as process:
        assert process.communicate() == (b"1\n", b"")
