import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hcmt
from hcmt.components.chunking.bio import chunks_from_labels, labels_from_chunks
from hcmt.components.chunking.chunker import train_chunker
from hcmt.components.chunking.evaluation import evaluate_chunker
from hcmt.components.chunking.settings import ChunkerSettings, TaggerSettings
from hcmt.components.chunking.tagger import train_tagger
from hcmt.components.chunking.treebank import read_treebank
from hcmt.components.classifiers import crf
from tests.devices import machine

LOAD_AND_CHUNK = """
import json, sys
from pathlib import Path
from hcmt.components.chunking.bio import labels_from_chunks
from hcmt.components.chunking.chunker import Chunker
from hcmt.components.chunking.tagger import Tagger
folder, sentences = Path(sys.argv[1]), json.load(sys.stdin)
chunks = Chunker.load(folder).chunk(sentences, Tagger.load(folder).tag(sentences))
print(json.dumps([labels_from_chunks(chunks), "torch" in sys.modules]))
"""


def labels(chunker, tagger, sentences, **options):
    return labels_from_chunks(chunker.chunk(sentences, tagger.tag(sentences, **options), **options))


def test_new_sentences_are_chunked_well_and_better_with_the_right_tags(chunker, tagger, held_out_trees):
    predicted, given = (evaluate_chunker(chunker, source, held_out_trees) for source in (tagger, None))
    assert 70 < predicted.f1 < given.f1
    assert "Tagging accuracy" in predicted.table()
    assert evaluate_chunker(replace(chunker, tag_source="given"), tagger, held_out_trees) == given


def test_no_weights_can_make_a_chunk_continue_where_none_began(chunker, tagger, held_out_trees):
    rng, weights = np.random.default_rng(0), chunker.crf.weights
    noise = weights.with_values(rng.normal(0, 30, len(weights.values)).astype(np.float32))
    found = labels(
        replace(chunker, crf=replace(chunker.crf, weights=noise)), tagger, held_out_trees.sentences
    )
    assert any(label.startswith("I-") for row in found for label in row)
    assert labels_from_chunks(chunks_from_labels(found)) == found


def test_neighbours_blocks_and_threads_do_not_change_a_sentences_chunks(
    chunker, tagger, held_out_trees, monkeypatch
):
    sentences = [[], ["(((", "|||", "<s>", "\ud800"], *held_out_trees.sentences[:20], ["word"] * 5000, []]
    alone = [labels(chunker, tagger, [sentence])[0] for sentence in sentences]
    monkeypatch.setattr(crf, "BLOCK_SENTENCES", 7)
    assert labels(chunker, tagger, sentences, threads=2) == alone
    assert list(map(len, alone)) == list(map(len, sentences))
    assert labels(chunker, tagger, []) == []


def test_the_device_path_gives_the_same_chunks(chunker, tagger, held_out_trees):
    sentences = [[], *held_out_trees.sentences]
    # Any name but "cpu" takes the torch forms.
    assert labels(chunker, tagger, sentences, device="cpu:0") == labels(chunker, tagger, sentences)


def test_saved_models_chunk_the_same_without_importing_torch(chunker, tagger, held_out_trees, tmp_path):
    tagger.save(tmp_path)
    chunker.save(tmp_path)
    expected = labels(chunker, tagger, held_out_trees.sentences)
    output = subprocess.check_output(
        [sys.executable, "-c", LOAD_AND_CHUNK, tmp_path],
        input=json.dumps(held_out_trees.sentences).encode(),
        cwd=Path(hcmt.__file__).parent.parent,
    )
    assert json.loads(output) == [expected, False]


def test_a_treebank_of_one_chunk_still_chunks_sentences_of_any_length(treebank_of):
    bank = treebank_of("(NP (DT the) (NN bank))")
    chunker = train_chunker(bank, ChunkerSettings(), TaggerSettings())
    found = labels(chunker, train_tagger(bank, TaggerSettings()), [["the", "bank"], ["bank"]])
    assert found == [["B-NP", "I-NP"], ["B-NP"]]


def test_tags_of_other_sentences_are_refused(chunker, tagger):
    with pytest.raises(ValueError, match="one tag for each word"):
        chunker.chunk([["a", "b"], ["c"]], tagger.tag([["a"], ["b", "c"]]))


def test_conll2000_with_given_tags_is_level_with_crfsuite(real_data):
    train, test = (read_treebank([real_data / "conll2000" / f"{part}.txt"]) for part in ("train", "test"))
    chunker = train_chunker(train, ChunkerSettings(tags="given"), TaggerSettings(), machine(threads=2))
    report = evaluate_chunker(chunker, None, test)
    assert (report.words, report.overall.reference) == (47_377, 23_852)  # as conlleval counts them
    assert report.f1 >= 93.6


@pytest.mark.parametrize(("name", "least_f1"), [("zh_gsdsimp", 55), ("ko_gsd", 55), ("de_gsd", 70)])
def test_chunkers_train_on_universal_dependencies(real_data, name, least_f1):
    train, test = (read_treebank([real_data / "ud" / f"{name}-ud-{part}.conllu"]) for part in ("dev", "test"))
    chunker = train_chunker(train, ChunkerSettings(), TaggerSettings())
    assert evaluate_chunker(chunker, train_tagger(train, TaggerSettings()), test).f1 > least_f1
