"""A small corpus for end-to-end tests, and ways to run the command line on it."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
SAMPLE = ROOT / "hcmt" / "sample"
SYNTAX_WORDS = ["[note]", "[X,1]", "[]", "(((", "|||", "<s>", "</s>", "<unk>", "&amp;"]
SIZES = {"train": 150, "dev": 12, "test": 10}
QUICK = {"tuning.rounds": 1, "tuning.k_best": 10, "tuning.restarts": 1, "rules.max_span": 5, "threads": 1}
QUICK_BEST = {"preset": "best", "preset.little_data": 0, "neural.width": 8, "neural.epochs": 1}
QUICK_CHUNKER = {"tagger.iterations": 8, "chunker.iterations": 8, "chunker.tags": "given"}


def read(path):
    return Path(path).read_bytes().decode().split("\n")[:-1]


def write(path, lines):
    Path(path).write_bytes("".join(f"{line}\n" for line in lines).encode())
    return path


def write_corpus(folder):
    """A slice of the sample, in which each syntax-like word translates as the next. Returns its settings."""
    folder.mkdir(parents=True, exist_ok=True)
    for part, size in SIZES.items():
        for language, words in (("en", SYNTAX_WORDS), ("zh", SYNTAX_WORDS[1:] + SYNTAX_WORDS[:1])):
            lines = read(SAMPLE / f"train.{language}")
            lines = {"train": lines[:size] + 3 * words, "dev": lines[145:][:size], "test": lines[-size:]}[
                part
            ]
            write(folder / f"{part}.{language}", lines)
    languages = {"corpus": "files", "corpus.source": "en", "corpus.target": "zh", "corpus.tokenized": True}
    return languages | {f"corpus.{part}": folder / part for part in SIZES}


def arguments(*settings):
    """Dictionaries become key=value, and strings stay as they are."""
    flat = []
    for item in settings:
        flat += [f"{key}={value}" for key, value in item.items()] if isinstance(item, dict) else [item]
    return flat


def start(*command, **options):
    """Start Python in another process, with pipes on all three streams."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, *map(str, command)], env=environment, **pipes, **options)


def stages(model_dir):
    return sorted(path.name for path in (model_dir / "stages").iterdir())


def contents(folder):
    """Every file's bytes, but for the note of when it was last checked."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "checked.json")
    return {path.relative_to(folder): path.read_bytes() for path in files}
