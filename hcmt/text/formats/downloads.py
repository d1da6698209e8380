"""Corpora and treebanks known by name: found in $HCMT_DATA, else in the user's cache, else downloaded."""

import logging
import os
import zipfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.core.files import user_cache

log = logging.getLogger(__name__)

SAMPLE = Path(__file__).parents[2] / "sample"
TIMEOUT_SECONDS = 20
FIRST_TEST_FILE = "wsj_0180"


@dataclass(frozen=True)
class RemoteFile:
    url: str
    sha256: str
    files: dict[str, str | None]  # those that it gives, each with its path in the zip if it is one


@dataclass(frozen=True)
class Dataset:
    terms: str  # who made it, and what use they allow
    downloads: tuple[RemoteFile, ...]

    @property
    def files(self) -> list[str]:
        return [name for download in self.downloads for name in download.files]


_GITHUB = "https://raw.githubusercontent.com"
_COURSERA = f"{_GITHUB}/shyyhs/CourseraParallelCorpusMining/8217d39fad27aece860c1741910af27c34337c8a/data"
_MULTI30K = f"{_GITHUB}/multi30k/dataset/a3d2e0d26b56f3846f66a952536ffed4e401d05a/data/task1/tok"
_NLTK = f"{_GITHUB}/nltk/nltk_data/5db857e6f7df11eabb5e5665836db9ec8df07e28/packages/corpora"
_MULTI30K_PARTS = {"train": "train", "dev": "val", "test": "test_2016_flickr"}
_MULTI30K_SUMS = {
    ("train", "de"): "cb5a23529b65ec2061f1dc446192a9c37382b63cc75f81a0be59d34894b3a505",
    ("train", "en"): "08925f8e0572bcd5a006702fc5fe20e2d77c6917d4eebd576fc20de6693c2119",
    ("dev", "de"): "97232bd273eceb7207f689527386a97e4be2616b18ada47576bdaf96c8ae1f00",
    ("dev", "en"): "46573ce391ae227f1c72f873392436a20ef18e0a6d518098cfbd70b77c8572ec",
    ("test", "de"): "c6a33d39d48f9f510de147651316cd9d918e09ad0219df734a2f16b6baccacc4",
    ("test", "en"): "5b7f32627cf99eced828311b955dae9800bb52bc8b91cf8b6526829e605b29d2",
}
_COURSERA_FILES = [f"{part}.{language}" for part in ("train", "dev", "test") for language in ("en", "zh")]
_PENN_FILES = [f"wsj_{number:04}.mrg" for number in range(1, 200)]

CORPORA = {
    "coursera-en-zh": Dataset(
        "lecture subtitles, by Song, Dabre, Fujita and Kurohashi (2020), "
        "github.com/shyyhs/CourseraParallelCorpusMining; Apache-2.0",
        (
            RemoteFile(
                f"{_COURSERA}/Coursera_En-Zh.zip",
                "321e90c3a01616357d7c46f5b3ea1b16d219eea2592fc7f75f76ee18bdeca34b",
                {name: f"Coursera_En-Zh/{name}.txt" for name in _COURSERA_FILES},
            ),
        ),
    ),
    "multi30k-de-en": Dataset(
        "image captions, by Elliott, Frank, Sima'an and Specia (2016), github.com/multi30k/dataset; "
        "for research use",
        tuple(
            RemoteFile(
                f"{_MULTI30K}/{_MULTI30K_PARTS[part]}.lc.norm.tok.{code}", sha256, {f"{part}.{code}": None}
            )
            for (part, code), sha256 in _MULTI30K_SUMS.items()
        ),
    ),
}
TREEBANKS = {
    "ptb-sample": Dataset(
        "a sample of the Penn Treebank, © LDC 1995, through NLTK's data; for non-commercial use",
        (
            RemoteFile(
                f"{_NLTK}/treebank.zip",
                "9da92d76c3666cfb6cddeaed0f7e86b344cce0f0928a286d439e555f19c37399",
                {name: f"treebank/combined/{name}" for name in _PENN_FILES},
            ),
        ),
    ),
    "conll2000": Dataset(
        "the CoNLL-2000 chunking data, by Tjong Kim Sang and Buchholz (2000), through NLTK's data; "
        "its text is from the Penn Treebank, © LDC",
        (
            RemoteFile(
                f"{_NLTK}/conll2000.zip",
                "01e65164f268366e7caa0db92332a1955d081908c87016e2c7640c3c5279b7cd",
                {name: f"conll2000/{name}" for name in ("train.txt", "test.txt")},
            ),
        ),
    ),
}


def locate_corpus(name: str) -> Path:
    """A folder that holds train, dev and test files, each with its language as suffix."""
    return SAMPLE if name == "sample" else _locate(name, CORPORA, "corpus")


def locate_treebank(name: str) -> tuple[list[Path], list[Path]]:
    """The files to train on, and those to test on."""
    if name == "sample":
        return [SAMPLE / "train.ptb"], [SAMPLE / "test.ptb"]
    folder = _locate(name, TREEBANKS, "treebank")
    files = [folder / file for file in TREEBANKS[name].files]
    test = [path for path in files if path.stem == "test" or path.stem >= FIRST_TEST_FILE]
    return [path for path in files if path not in test], test


def dataset_files(name: str) -> list[Path]:
    """Where the files of a named corpus or treebank are, or would be. Nothing is downloaded."""
    if name == "sample":
        return list(SAMPLE.iterdir())
    dataset, roots = (CORPORA | TREEBANKS).get(name), [user_cache(), os.environ.get("HCMT_DATA")]
    folders = [Path(root).expanduser() / name for root in roots if root]
    return [folder / file for folder in folders for file in dataset.files] if dataset else []


def _locate(name: str, known: dict[str, Dataset], kind: str) -> Path:
    if name not in known:
        raise HcmtError(f"there is no {kind} named {name!r}: choose one of sample, {', '.join(known)}")
    dataset = known[name]
    if root := os.environ.get("HCMT_DATA"):
        folder = Path(root).expanduser() / name
        if not (missing := _missing(dataset, folder)):
            return folder
        if folder.exists():
            log.warning(f"{folder} lacks {missing[0]}, so it is not used")
    folder = user_cache() / name
    if _missing(dataset, folder):
        log.warning(f"Downloading {name} to {folder}. Its terms are its makers': {dataset.terms}")
        for download in dataset.downloads:
            _fetch(download, dataset, folder)
    return folder


def _missing(dataset: Dataset, folder: Path) -> list[str]:
    return [name for name in dataset.files if not (folder / name).is_file()]


def _fetch(download: RemoteFile, dataset: Dataset, folder: Path) -> None:
    import pooch

    saved = folder / "downloads" / download.url.rpartition("/")[2]
    names = dataset.files
    listed = ", ".join(names) if len(names) < 10 else f"{names[0]} to {names[-1]}"
    cure = (
        f"fetch it some other way and save it as {saved}, "
        f"or set HCMT_DATA and put {listed} in $HCMT_DATA/{folder.name}"
    )
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        pooch.retrieve(
            download.url, f"sha256:{download.sha256}", saved.name, saved.parent, downloader=downloader
        )
        _install(saved, download.files, folder)
    except OSError as error:  # network errors too
        reason = error.strerror or getattr(getattr(error, "response", None), "reason", type(error).__name__)
        raise HcmtError(f"cannot download {download.url} to {folder} ({reason}): {cure}") from error
    except ValueError as error:
        raise HcmtError(f"{download.url} came with the wrong checksum and was discarded: {cure}") from error


def _install(saved: Path, files: dict[str, str | None], folder: Path) -> None:
    """Each file appears whole or not at all, so a killed or parallel run leaves no half of one."""
    partial = folder / f".partial.{os.getpid()}"
    with ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(saved)) if any(files.values()) else None
        for name, member in files.items():
            partial.write_bytes(archive.read(member) if archive and member else saved.read_bytes())
            partial.replace(folder / name)
