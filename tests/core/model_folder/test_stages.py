import json
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.core.model_folder import manifest, versions
from hcmt.core.model_folder.folder import ModelFolder, Record
from hcmt.core.model_folder.sealed import read_sealed, write_sealed
from hcmt.core.model_folder.stages import StageStore
from hcmt.core.storage import load_array, save_array
from tests import windows

LARGE = b"x" * (manifest.ALWAYS_READ + 1)


@pytest.fixture
def folder(tmp_path):
    folder = ModelFolder(tmp_path / "model")
    with folder.writing():
        pass
    return folder


def build(folder, settings=None, defaults=None, **options):
    """Ask for a stage in a new run. Returns it, and whether it had to be built."""
    store = StageStore(folder, defaults or {})
    stage = store.stage(
        "table", lambda path: (path / "data").write_bytes(LARGE) and None, settings=settings, **options
    )
    assert (stage.folder / "data").read_bytes() == LARGE
    return stage, bool(store.seconds)


def test_a_stage_follows_the_content_of_its_files_and_not_their_names_or_dates(folder, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    first.write_text("text")
    second.write_text("text")
    assert build(folder, files=[first])[1]
    assert not build(folder, files=[second])[1]
    assert build(folder, files=[second], revision=2)[1]
    first.write_text("next")
    assert build(folder, files=[first])[1]


def test_a_setting_added_later_invalidates_nothing_unless_it_changes_the_result(folder):
    build(folder, {"order": 3})
    assert not build(folder, {"order": 3, "prune": 0}, {"order": 5, "prune": 0})[1]
    assert build(folder, {"order": 3, "prune": 1}, {"order": 5, "prune": 0})[1]


def test_a_changed_default_is_a_changed_setting(folder):
    build(folder, {"order": 3}, {"order": 3})
    assert build(folder, {"order": 4}, {"order": 4})[1]


def test_runs_that_want_one_stage_at_once_build_it_once(folder):
    builds = []

    def slowly(path):
        builds.append(path)
        time.sleep(0.1)

    with ThreadPoolExecutor(4) as pool:
        results = set(pool.map(lambda _: StageStore(folder, {}).stage("table", slowly).folder, range(4)))
    assert len(builds) == len(results) == 1


def test_nothing_is_cleared_under_a_running_job_and_strangers_files_never_are(folder):
    (folder.stages / "notes").write_text("mine")
    with folder.writing():
        kept, unused = build(folder, {"n": 1})[0], build(folder, {"n": 2})[0]
        folder.write_record("kept", Record({}, {}, [kept.name], []))
        with ModelFolder(folder.path).writing():
            pass
        assert unused.folder.exists()
    assert sorted(os.listdir(folder.stages)) == ["notes", kept.name]


@windows.enforced
def test_a_stage_may_outlive_its_run_while_it_is_mapped_and_then_stays_whole(folder, refused):
    held = []

    def save_and_map(path):
        save_array(path, "table", np.arange(3))
        held.append(load_array(path, "table"))

    with folder.writing():
        stage = StageStore(folder, {}).stage("table", save_and_map).folder
    assert refused.pop() == str(stage)
    assert folder.open_stage(stage.name) == stage
    held.clear()
    with folder.writing():
        pass
    assert not os.listdir(folder.stages)


@windows.enforced
def test_a_damaged_stage_that_is_in_use_is_named(folder, refused):
    stage = build(folder)[0]
    with (stage.folder / "data").open("wb"), pytest.raises(HcmtError, match="is in use"):
        build(folder)
    assert refused.pop() == str(stage.folder)
    assert build(folder)[1]


@pytest.mark.parametrize("damage", [LARGE[:-1], LARGE[:-1] + b"y", None], ids=["cut", "edited", "deleted"])
def test_a_damaged_file_is_named_even_if_its_date_was_set_back(folder, damage):
    stage = build(folder)[0]
    path = stage.folder / "data"
    status = path.stat()
    while path.stat().st_ctime_ns == status.st_ctime_ns:  # the file system's clock ticks slowly
        path.write_bytes(damage or b"")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    if damage is None:
        path.unlink()
    with pytest.raises(HcmtError, match=str(path)):
        folder.open_stage(stage.name)


def test_a_large_file_is_summed_again_only_after_it_was_touched(folder, monkeypatch):
    stage, summed, digest = build(folder)[0], [], manifest.file_digest
    monkeypatch.setattr(manifest, "file_digest", lambda path: summed.append(path) or digest(path))
    folder.open_stage(stage.name)
    assert not summed
    os.utime(stage.folder / "data", (0, 0))
    folder.open_stage(stage.name)
    folder.open_stage(stage.name)
    assert len(summed) == 1


def test_an_edited_record_is_named(folder):
    folder.write_record("system", Record({"beam": 30}, {}, [], []))
    path = folder.record_path("system")
    path.write_text(path.read_text().replace('"beam": 30', '"beam": 31'))
    with pytest.raises(HcmtError, match="system.json has changed"):
        folder.read_record("system")


def test_a_newer_format_is_refused_and_left_alone(folder):
    header = folder.path / "hcmt.json"
    header.write_text(json.dumps({"format": versions.FORMAT + 1}))
    with pytest.raises(HcmtError, match="upgrade hcmt"), folder.writing():
        pass
    assert json.loads(header.read_text()) == {"format": versions.FORMAT + 1}


def test_an_older_record_is_migrated_in_memory(folder, monkeypatch):
    folder.write_record("system", Record({"width": 30}, {}, [], []))
    content = read_sealed(folder.record_path("system"))
    monkeypatch.setitem(
        versions.MIGRATIONS,
        versions.FORMAT,
        lambda old: old | {"settings": {"beam": old["settings"]["width"]}},
    )
    monkeypatch.setattr(versions, "FORMAT", versions.FORMAT + 1)
    folder.former["prune"] = 0
    assert folder.read_record("system").settings.items() >= {"beam": 30, "prune": 0}.items()
    assert read_sealed(folder.record_path("system")) == content


def test_a_record_cannot_point_outside_its_folder(folder):
    record = {"format": 1, "settings": {}, "parts": {"rules": "../../elsewhere"}, "stages": [], "used": []}
    write_sealed(folder.record_path("system"), record)
    with pytest.raises(HcmtError, match="not a stage"):
        folder.read_record("system")
