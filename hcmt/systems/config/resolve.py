"""From what a user chose to a checked configuration and its model folder.

The command line and Python both come through `resolve`. A key given outright wins over the options, they
win over the preset, that over what the folder remembers of its corpus, and that over the defaults.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import absolute
from hcmt.core.model_folder.folder import HEADER, ModelFolder
from hcmt.core.settings import flatten
from hcmt.systems.config import options
from hcmt.systems.config.corpus import CORPUS_IDENTITY
from hcmt.systems.config.parsing import parse
from hcmt.systems.config.schema import DEFAULTS, FORMER_VALUES, READ_KEYS, WRITTEN_KEYS, Choices, Config
from hcmt.text.formats.languages import base_language, same_language

# The treebank of each named corpus, by the corpus and its source language.
TREEBANKS = {("sample", "en"): "sample", ("coursera-en-zh", "en"): "ptb-sample"}
NO_LANGUAGE = "und"
PATH_KEYS = (*READ_KEYS, *WRITTEN_KEYS)


@dataclass(frozen=True, eq=False)
class Resolved:
    choices: dict[str, Any]  # by option group and by dotted key, as they were given
    config: Config
    folder: ModelFolder

    @cached_property
    def values(self) -> dict[str, Any]:
        return flatten(self.config)

    @cached_property
    def chosen(self) -> set[str]:
        """The keys that the user set. An option stands for its name, a corpus for its languages too."""
        of_preset = {"preset", "preset.name"}
        implied = options.expand({key: value for key, value in self.choices.items() if key not in of_preset})
        named = {
            key
            for key, value in implied.items()
            if (key.endswith(".name") or key in CORPUS_IDENTITY) and value not in (None, "auto")
        }
        named = named | {"preset.name"} if of_preset & self.choices.keys() else named - of_preset
        return named | (self.choices.keys() & DEFAULTS.keys())

    @property
    def anchored_choices(self) -> dict[str, Any]:
        """The choices as JSON holds them, with paths that mean the same from any working folder."""
        return {key: self.values.get(key, value) for key, value in self.choices.items()}


def resolve(choices: Choices) -> Resolved:
    choices = flatten(choices)
    values = implied_values(choices)
    if values.get("task.name") == "lm":
        values = _in_one_language(values)
    unset = [key for key in CORPUS_IDENTITY if values.get(key, "") is None]
    if unset:
        raise HcmtError(f"set {' and '.join(unset)}, as in corpus.source=de corpus.target=en")
    config = _anchored(parse(Config(), values))
    if config.model_dir is None:
        config = _as_spelt_before(config)
    corpus = config.corpus
    if config.treebank.name == "auto":
        name = TREEBANKS.get((corpus.name, base_language(corpus.source)), "induced")
        config = parse(config, {"treebank.name": "files" if config.treebank.train else name})
    default = Path("models", corpus.name, f"{corpus.source}-{corpus.target}")
    return Resolved(choices, config, open_folder(config.model_dir or default))


def implied_values(choices: Choices) -> dict[str, Any]:
    """The keys that the choices set, unchecked. Given a `model_dir`, its own corpus fills their gaps."""
    values = options.expand(choices)
    remembered = open_folder(str(values["model_dir"])).corpus() if values.get("model_dir") else None
    if not remembered:
        return values
    for key in ("corpus.source", "corpus.target"):  # a folder keeps its own spelling of a language
        if isinstance(values.get(key), str) and same_language(values[key], remembered[key]):
            values[key] = remembered[key]
    if "corpus.name" not in values:
        return remembered | values
    return values | {key: remembered[key] for key in CORPUS_IDENTITY if values.get(key, "") is None}


def open_folder(path: str | Path) -> ModelFolder:
    return ModelFolder(absolute(path), FORMER_VALUES)


def _as_spelt_before(config: Config) -> Config:
    """The default folder is named after the languages, which an earlier run may have spelt another way."""
    corpus, parent = config.corpus, Path("models", config.corpus.name)
    if not (parent / f"{corpus.source}-{corpus.target}").exists():
        for path in sorted(parent.glob(f"*/{HEADER}")):
            with suppress(HcmtError):  # a damaged folder is reported to those who ask for it
                earlier = open_folder(path.parent).finished_corpus() or {}
                spelt = {key: earlier.get(key, "") for key in ("corpus.source", "corpus.target")}
                is_default = path.parent.name == "-".join(spelt.values())
                if is_default and all(map(same_language, spelt.values(), (corpus.source, corpus.target))):
                    return parse(config, spelt)
    return config


def _in_one_language(values: dict[str, Any]) -> dict[str, Any]:
    """A language model needs no language pair: either key may name its language."""
    named = [values[key] for key in ("corpus.source", "corpus.target") if values.get(key)]
    if values.get("corpus.name") != "files" or len(named) != 1:
        return values
    return values | {"corpus.source": NO_LANGUAGE, "corpus.target": named[0]}


def _anchored(config: Config) -> Config:
    """Make paths absolute: other processes, and later runs from other places, read them too."""

    def anchor(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(anchor, value))
        return value if value in (None, "-") else str(absolute(value))

    values = flatten(config)
    empty = [key for key in (*PATH_KEYS, "model_dir") if values[key] == ""]
    if empty:
        raise HcmtError(f"{empty[0]} is empty: give a path, or leave the setting out")
    return parse(config, {key: anchor(values[key]) for key in PATH_KEYS})
