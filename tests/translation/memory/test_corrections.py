"""The file of corrections, with no model."""

import pytest

from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.folder import ModelFolder
from hcmt.text.formats.parallel import read_parallel
from hcmt.translation.memory.corrections import Corrections
from hcmt.translation.memory.exporting import as_tmx
from hcmt.translation.memory.stored import StoredSentences
from tests.runs import start

PAIRS = [("Ein Bär.", "A bear."), ('Sag "a < b & c".', 'Say "a < b & c".')]
WRITER = """
import itertools, pathlib, sys
from hcmt.translation.memory.corrections import Corrections
from hcmt.core.model_folder.folder import ModelFolder
corrections = Corrections(ModelFolder(pathlib.Path(sys.argv[1])))
for number in itertools.count():
    corrections.append([f"{sys.argv[2]} {number}"], ["x"])
    print(sys.argv[2], number, flush=True)
"""


@pytest.fixture
def opened(tmp_path):
    return lambda: Corrections(ModelFolder(tmp_path))


def test_a_later_correction_replaces_an_earlier_one_and_removing_takes_both(opened):
    corrections = opened()
    corrections.append(*zip(*PAIRS, strict=True))
    later = (" Ein  Ba\u0308r.", "One bear.")
    corrections.append([later[0]], [later[1]])
    assert corrections.current() == opened().current() == [PAIRS[1], later]
    assert corrections.remove(["Ein Bär.", "Kein Bär."]) == 1
    assert corrections.pairs == opened().pairs == [PAIRS[1]]


def test_a_line_cut_off_at_any_byte_is_left_out_and_written_over(opened):
    corrections = opened()
    corrections.append(*zip(*reversed(PAIRS), strict=True))
    whole = corrections.path.read_bytes()
    for size in range(whole.index(b"\n") + 1, len(whole) - 1):
        corrections.path.write_bytes(whole[:size])
        assert opened().current() == PAIRS[1:]
        opened().append(["a"], ["b"])
        assert opened().current() == [PAIRS[1], ("a", "b")]


def test_what_two_killed_writers_acknowledged_is_all_there(opened, tmp_path):
    writers = [start("-c", WRITER, tmp_path, name) for name in "ab"]
    said = b"".join(writer.stdout.readline() for writer in writers for _ in range(20))
    for writer in writers:
        writer.kill()
        with writer:
            said += writer.stdout.read()
    acknowledged = set(said.decode().splitlines())
    assert len(acknowledged) >= 40
    assert acknowledged <= {source for source, _ in opened().current()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_that_was_saved_by_an_editor_reads_the_same(opened, encoding):
    opened().append(*zip(*PAIRS, strict=True))
    path = opened().path
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n\r\n").rstrip().encode(encoding))
    opened().append(["a"], ["b"])
    assert opened().current() == [*PAIRS, ("a", "b")]


def test_a_faulty_pair_adds_none_of_its_call(opened):
    with pytest.raises(HcmtError, match="pair 2 has a blank side, a line break"):
        opened().append(["a", "b"], ["c", "d\ne"])
    assert opened().current() == []


def test_the_export_reads_back_as_a_corpus(tmp_path):
    (tmp_path / "memory.tmx").write_bytes(as_tmx(PAIRS, "German", "en"))
    text = read_parallel(tmp_path / "memory.tmx", "de", "en")
    assert list(zip(text.source, text.references[0], strict=True)) == PAIRS


def test_a_training_sentence_is_stored_with_its_commonest_translation(tmp_path):
    pairs = [("a b", "rare"), ("a  b", "común"), ("a b", "común"), ("c", "first"), ("c", "second")]
    StoredSentences.of(pairs).save(tmp_path)
    assert StoredSentences.load(tmp_path).find(["c", "a", "a b"]) == {0: "first", 2: "común"}


@pytest.mark.parametrize("change", [lambda file: file.append(["a"], ["b"]), lambda file: file.remove(["c"])])
def test_a_last_line_that_was_typed_with_a_slip_is_set_aside(opened, change, caplog):
    path, slip = opened().path, '{"source": "Ein Bär.", "target": "A bear.}'
    path.write_text('{"source": "c", "target": "d"}\n' + slip, "utf-8")
    change(opened())
    assert path.with_name("added.set-aside.txt").read_text("utf-8") == slip + "\n"
    assert "line 2" in caplog.text and "is now in" in caplog.text
