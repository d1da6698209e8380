import hashlib
import shutil
import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.formats import downloads
from hcmt.text.formats.downloads import Dataset, RemoteFile, locate_corpus, locate_treebank


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """Serves tmp_path/served on loopback, and points every known address at it."""
    (tmp_path / "served").mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "served"))
    server.folder, server.url = tmp_path / "served", f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    for table in ("CORPORA", "TREEBANKS"):
        moved = {
            name: replace(
                dataset,
                downloads=tuple(
                    replace(download, url=f"{server.url}/{download.url.rpartition('/')[2]}")
                    for download in dataset.downloads
                ),
            )
            for name, dataset in getattr(downloads, table).items()
        }
        monkeypatch.setattr(downloads, table, moved)
    monkeypatch.setattr(downloads, "user_cache", lambda: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("HCMT_DATA", str(tmp_path / "data"))
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def archive(server):
    path = server.folder / "toy.zip"
    with zipfile.ZipFile(path, "w") as packed:
        packed.writestr("toy/train.en.txt", "a cat\n")
        packed.writestr("toy/unwanted", "")
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
    download = RemoteFile(f"{server.url}/toy.zip", sha256, {"train.en": "toy/train.en.txt"})
    downloads.CORPORA["toy"] = Dataset("for play only", (download,))
    return path


def test_a_corpus_is_downloaded_once_with_its_terms_shown(archive, caplog):
    folder = locate_corpus("toy")
    assert "for play only" in caplog.text
    assert sorted(path.name for path in folder.iterdir()) == ["downloads", "train.en"]
    archive.unlink()
    shutil.rmtree(folder / "downloads")
    assert (locate_corpus("toy") / "train.en").read_text() == "a cat\n"


def test_the_data_folder_comes_before_the_cache(archive, tmp_path):
    shutil.copytree(locate_corpus("toy"), tmp_path / "data" / "toy")
    assert locate_corpus("toy") == tmp_path / "data" / "toy"


def test_a_download_with_the_wrong_checksum_is_discarded(archive, tmp_path):
    archive.write_bytes(archive.read_bytes() + b"!")
    with pytest.raises(HcmtError, match="wrong checksum"):
        locate_corpus("toy")
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_offline_the_error_names_a_place_for_the_file_that_then_works(archive, server, tmp_path):
    server.shutdown()
    server.server_close()
    place = tmp_path / "cache" / "toy" / "downloads" / "toy.zip"
    with pytest.raises(HcmtError, match=r"put train.en in \$HCMT_DATA/toy") as error:
        locate_corpus("toy")
    assert f"save it as {place}" in str(error.value)
    shutil.copy(archive, place)
    assert (locate_corpus("toy") / "train.en").exists()


def test_a_missing_download_gives_the_servers_reason(archive):
    archive.unlink()
    with pytest.raises(HcmtError, match="cannot download .*not found"):
        locate_corpus("toy")


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(HcmtError, match="sample, ptb-sample, conll2000"):
        locate_treebank("penn")


def test_the_sample_needs_no_download():
    train, test = locate_treebank("sample")
    assert all(path.is_file() for path in [*train, *test, locate_corpus("sample") / "dev.zh"])


def test_the_real_downloads_unpack_to_the_real_data(real_data, server):
    shutil.copytree(real_data / "downloads", server.folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    server.folder.chmod(0o700)
    for download in downloads.CORPORA["multi30k-de-en"].downloads:
        (name,) = download.files
        shutil.copyfile(real_data / "multi30k-de-en" / name, server.folder / download.url.rpartition("/")[2])
    files = [path for name in downloads.CORPORA for path in locate_corpus(name).glob("*.*")]
    penn, conll = locate_treebank("ptb-sample"), locate_treebank("conll2000")
    assert (len(files), len(penn[0]), penn[1][0].name, len(penn[1])) == (12, 179, "wsj_0180.mrg", 20)
    assert [[path.name for path in part] for part in conll] == [["train.txt"], ["test.txt"]]
    for path in files + sum(penn + conll, []):
        assert path.read_bytes() == (real_data / path.parent.name / path.name).read_bytes()
