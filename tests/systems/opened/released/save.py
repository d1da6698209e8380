"""Save tiny model folders with a release's own code, for test_released_folders.py.

Run `python save.py ARCHIVE MODEL...` with that release installed. `moses` needs an archive of its own.
"""

import hashlib
import json
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import hcmt
from hcmt.cli.main import train

PAIRS, TREES = 40, 25
SMALL = {"tuning.rounds": 1, "tuning.k_best": 10, "threads": 1}
SMALL |= {f"{part}.iterations": 8 for part in ("tagger", "chunker", "parser")}
BEST = {"preset": "best", "preset.little_data": 0, "neural.width": 4, "lm.classes": 5}
LINES = [
    "experts believe that the flood is related to climate change .",
    "who will win the world cup this year ?",
    "who should be responsible wear a coat because it is very cold outside .",
    "the weather is very cold today",
]
CORRECTION = "I like green tea", "我喜欢绿茶"


def write_corpus(place):
    sample = Path(hcmt.__file__).parent / "sample"
    for suffix, count in (("en", PAIRS), ("zh", PAIRS), ("ptb", TREES)):
        lines = (sample / f"train.{suffix}").read_bytes().splitlines(keepends=True)
        (place / f"train.{suffix}").write_bytes(b"".join(lines[:count]))
    pairs = str(place / "train")
    corpus = {"corpus": "files", "corpus.source": "en", "corpus.target": "zh", "corpus.train": pairs}
    return corpus | {"corpus.dev": pairs, "treebank.train": f"{pairs}.ptb"} | SMALL


def train_system(folder, model, settings):
    if model == "best":
        return hcmt.train(folder, None, settings | BEST)
    if model != "moses":
        return hcmt.train(folder, model, settings)
    exported = folder.with_name("exported")
    export = settings | {"task": "export", "model_dir": folder.with_name("hiero"), "output": exported}
    assert train([f"{key}={value}" for key, value in export.items()]) == 0
    return hcmt.train(folder, model, {"model.ini": str(exported / "moses.ini"), "threads": 1})


def forget_place(folder, place):
    for path in [folder / "hcmt.json", *folder.glob("records/*.json")]:
        content = json.loads(path.read_text("utf-8").replace(str(place), "/corpus"))
        del content["checksum"]
        checksum = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        path.write_text(json.dumps(content | {"checksum": checksum}, indent=1), "utf-8")


def save(archive, models, place):
    folder, settings, systems = place / "model", write_corpus(place), {}
    for model in models:
        translator = train_system(folder, model, settings)
        systems[model] = [(best.text, round(best.score, 4)) for (best,) in translator.k_best(LINES, 1)]
    if models != ["moses"]:
        translator.add(*zip(CORRECTION))
    expected = json.dumps({"lines": LINES, "systems": systems}, ensure_ascii=False, indent=1)
    (folder / "expected.json").write_text(expected, "utf-8")
    forget_place(folder, place)
    with tarfile.open(archive, "w:xz") as packed:
        for path in sorted({*folder.iterdir()} - {folder / "locks"}):
            packed.add(path, path.name, filter=lambda entry: entry.replace(uname="", gname="", deep=False))


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        save(sys.argv[1], sys.argv[2:], Path(scratch))
