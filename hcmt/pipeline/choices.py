"""From what a user chose to a whole configuration, a model folder, and a name for the result in it."""

import os
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.pipeline import presets
from hcmt.pipeline.config import DEFAULTS, READ_KEYS, WRITTEN_KEYS, Choices, Config
from hcmt.pipeline.files import check_writable
from hcmt.pipeline.folder import ModelFolder
from hcmt.pipeline.schema import flatten, parse

# The treebank of each named corpus, by the corpus and its source language.
TREEBANKS = {("sample", "en"): "sample", ("coursera-en-zh", "en"): "ptb-sample"}
CORPUS_IDENTITY = ("corpus.name", "corpus.source", "corpus.target")
MODEL_CHOICES = {"model", "pbc", "pbc.name", *presets.MODEL_KEYS}
SYSTEM = "system-"  # opens the name of a system's record


def configure(choices: Choices) -> tuple[Config, ModelFolder]:
    """The choices over the defaults. Given a `model_dir` and no `corpus`, the corpus is the folder's own."""
    values = presets.expand(choices)
    if values.get("model_dir"):
        values = _with_remembered_corpus(values, ModelFolder(absolute(values["model_dir"])))
    unset = [key for key in CORPUS_IDENTITY if values.get(key, "") is None]
    if unset:
        raise HcmtError(f"set {' and '.join(unset)}, as in corpus.source=de corpus.target=en")
    config = _anchored(parse(Config(), values))
    corpus = config.corpus
    if config.treebank.name == "auto":
        name = TREEBANKS.get((corpus.name, corpus.source), "induced")
        config = parse(config, {"treebank.name": "files" if config.treebank.train else name})
    default = Path("models", corpus.name, f"{corpus.source}-{corpus.target}")
    return config, ModelFolder(absolute(config.model_dir or default))


def contending_choices(choices: Choices, config: Config) -> dict[str, Choices]:
    """The choices for each of `preset.models`; none if the user has said anything about the model."""
    if config.task.name not in ("all", "tune") or flatten(choices).keys() & MODEL_CHOICES:
        return {}
    return {
        model: {**choices, "model": model, "model.name": config.model.name} for model in config.preset.models
    }


def system_name(config: Config) -> str:
    return f"{SYSTEM}{config.model.name}-{config.pbc.name}-{config.seed}"


def record_name(config: Config) -> str:
    """A run replaces the record of this name, and leaves the others."""
    task = config.task.name
    if task in ("all", "tune", "export"):
        return system_name(config)
    variant: dict[str, str] = dict.fromkeys(("tagger", "chunker", "parser"), config.treebank.name)
    variant["rules"] = config.model.name
    return f"task-{task}-{variant[task]}" if task in variant else f"task-{task}"


def absolute(path: str | Path) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))


def _with_remembered_corpus(values: dict[str, Any], folder: ModelFolder) -> dict[str, Any]:
    remembered = folder.corpus()
    if not remembered:
        return values
    if "corpus.name" not in values:
        return remembered | values
    return values | {key: remembered[key] for key in CORPUS_IDENTITY if values.get(key, "") is None}


def _anchored(config: Config) -> Config:
    """Make paths absolute: other processes, and later runs from other places, read them too."""

    def anchor(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(anchor, value))
        return value if value in (None, "-") else str(absolute(value))

    values = flatten(config)
    empty = [key for key in (*READ_KEYS, *WRITTEN_KEYS, "model_dir") if values[key] == ""]
    if empty:
        raise HcmtError(f"{empty[0]} is empty: give a path, or leave the setting out")
    return parse(config, {key: anchor(values[key]) for key in (*READ_KEYS, *WRITTEN_KEYS)})


def check_destinations(config: Config) -> None:
    """Each result must be writable, and none may take the place of an input or of another result."""
    values = flatten(config)
    taken: dict[str, str] = {}
    for key in READ_KEYS:
        for path in values[key] if isinstance(values[key], list) else [values[key]]:
            if path not in (DEFAULTS[key], "-"):
                sides = (f"{path}.{language}" for language in (config.corpus.source, config.corpus.target))
                is_prefix = key.startswith("corpus.") or (key == "input" and config.task.name == "align")
                taken |= dict.fromkeys(map(os.path.realpath, [path, *(sides if is_prefix else ())]), key)
    for key in WRITTEN_KEYS:
        if values[key] in (None, "-", os.devnull):
            continue
        path = os.path.realpath(values[key])
        if path in taken and (os.path.isfile(path) or taken[path] in WRITTEN_KEYS):
            raise HcmtError(f"{key} and {taken[path]} are both {values[key]}: give {key} another file")
        taken[path] = key
        if (key, config.task.name) != ("output", "export"):
            check_writable(Path(values[key]))
