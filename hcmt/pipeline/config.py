"""Every setting of a run. A section is the library's own settings, or those with the files that they read."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from hcmt.alignment.settings import AlignmentSettings
from hcmt.chunking.boundaries.settings import (
    ChunkBoundarySettings,
    InducedChunkerSettings,
    PhraseBoundarySettings,
)
from hcmt.chunking.settings import ChunkerSettings, TaggerSettings
from hcmt.core.errors import HcmtError
from hcmt.evaluation.metrics import BleuSettings
from hcmt.examples.settings import EbmtSettings
from hcmt.grammar.settings import RuleSettings
from hcmt.grammar.tree_settings import TreeSettings
from hcmt.lm.kneser_ney import LmSettings
from hcmt.parsing.settings import ParserSettings
from hcmt.pipeline.machine import check_device, parse_memory
from hcmt.pipeline.schema import flatten
from hcmt.rescoring.settings import NeuralSettings, RescoringSettings
from hcmt.search.settings import SearchSettings
from hcmt.search.stack.settings import DynamicSettings, PhraseSettings
from hcmt.systems.settings import Boundaries, ChartSettings
from hcmt.text.settings import TextSettings
from hcmt.tuning.tune import TuningSettings

# What a user chose: options by their group, such as {"model": "loose"}, and values by their dotted key.
Choices = Mapping[str, Any]


@dataclass(frozen=True)
class PresetConfig:
    name: Literal["default", "paper", "best"] = "default"
    models: tuple[str, ...] = ()  # unless a model is chosen, these are tuned, and the dev set picks one


@dataclass(frozen=True)
class TaskConfig:
    name: Literal[
        "all", "align", "lm", "tagger", "chunker", "boundary", "pbc", "parser", "rules", "tune", "export"
    ] = "all"


@dataclass(frozen=True)
class CorpusConfig(TextSettings):
    name: Literal["sample", "coursera-en-zh", "multi30k-de-en", "files"] = "sample"
    tokenized: bool = True
    train: str | None = None
    dev: str | None = None
    test: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class TreebankConfig:
    name: Literal["auto", "sample", "ptb-sample", "conll2000", "induced", "files"] = "auto"
    train: tuple[str, ...] = ()
    test: tuple[str, ...] = ()
    encoding: str | None = None


@dataclass(frozen=True)
class ModelConfig:
    name: str = "hiero"
    family: str = "chart"
    ini: str | None = None


@dataclass(frozen=True)
class AlignmentConfig(AlignmentSettings):
    links: str | None = None  # the user's own, in place of the aligner's


@dataclass(frozen=True)
class LmConfig(LmSettings):
    text: tuple[str, ...] = ()  # more text for the corpus's own model
    models: tuple[str, ...] = ()  # texts or ARPA files, each a further model
    classes: int = 0  # word classes for a further model over classes; 0 for none
    class_order: int = 7


@dataclass(frozen=True)
class PbcConfig(PhraseBoundarySettings):
    name: Boundaries = "none"


@dataclass(frozen=True)
class TreeConfig(TreeSettings):
    train: str | None = None  # the user's own trees, in place of the parser's
    dev: str | None = None
    input: str | None = None


@dataclass(frozen=True)
class ExecutorConfig:
    name: Literal["local", "dask"] = "local"
    address: str | None = None


@dataclass(frozen=True)
class Config:
    preset: PresetConfig = PresetConfig()
    task: TaskConfig = TaskConfig()
    corpus: CorpusConfig = CorpusConfig()
    treebank: TreebankConfig = TreebankConfig()
    model: ModelConfig = ModelConfig()
    alignment: AlignmentConfig = AlignmentConfig()
    lm: LmConfig = LmConfig()
    tagger: TaggerSettings = TaggerSettings()
    chunker: ChunkerSettings = ChunkerSettings()
    source_classes: int = 50
    induced: InducedChunkerSettings = InducedChunkerSettings()
    boundary: ChunkBoundarySettings = ChunkBoundarySettings()
    pbc: PbcConfig = PbcConfig()
    parser: ParserSettings = ParserSettings()
    rules: RuleSettings = RuleSettings()
    tree: TreeConfig = TreeConfig()
    chart: ChartSettings = ChartSettings()
    phrase: PhraseSettings = PhraseSettings()
    dynamic: DynamicSettings = DynamicSettings()
    ebmt: EbmtSettings = EbmtSettings()
    search: SearchSettings = SearchSettings()
    tuning: TuningSettings = TuningSettings()
    neural: NeuralSettings = NeuralSettings()
    rescoring: RescoringSettings = RescoringSettings()
    bleu: BleuSettings = BleuSettings()
    executor: ExecutorConfig = ExecutorConfig()
    model_dir: str | None = None
    input: str | None = None
    encoding: str | None = None  # of `input` and `glossary`
    output: str | None = None
    metrics: str | None = None
    results: str | None = None  # a folder that gets a file of scores for each training job
    ter: bool = False  # also score the test set by TER
    nbest: str | None = None
    k: int = 100
    segmentation: str | None = None
    links: str | None = None
    details: str | None = None
    report: str | None = None
    baseline: str | None = None  # an earlier run's `details`
    glossary: str | None = None
    device: str = "auto"
    threads: int | None = None
    memory: str = "2GB"
    seed: int = 1

    def __post_init__(self) -> None:
        values = flatten(self)
        for key, value in values.items():
            if type(value) in (int, float):
                _check_range(key, value)
        for key in ("model.name", "corpus.source", "corpus.target"):  # they name files
            if not re.fullmatch(r"\w[\w.@+-]{0,63}", values[key]):
                raise HcmtError(f"{key} cannot be {values[key]!r}: use a short name of letters, digits and -")
        if len(self.lm.models) > MOST_FURTHER_MODELS:
            raise HcmtError(f"lm.models has {len(self.lm.models)} files: give {MOST_FURTHER_MODELS} at most")
        check_device(self.device)
        parse_memory(self.memory)
        if self.executor.address and self.executor.name == "local":
            raise HcmtError("executor.address is for a Dask cluster: add executor=dask")
        if self.baseline and not self.report:
            raise HcmtError("baseline is shown in a report: add report=FILE")


def _check_range(key: str, value: float) -> None:
    least, most = RANGES.get(key, (0, LARGEST))
    if not least <= value <= most:
        allowed = f"{least} or more" if most >= LARGEST and value < least else f"from {least} to {most:,}"
        raise HcmtError(f"{key} is {value}: it must be {allowed}")


LARGEST = 2**31 - 1
MOST_FURTHER_MODELS = 14  # the decoders' cache numbers 16 language models
# The least and the most of a number. Any other is 0 or more, and its own settings class may ask for more.
RANGES: dict[str, tuple[float, float]] = {
    "alignment.iterations": (1, LARGEST),
    "alignment.threshold": (0, 1),
    "lm.order": (1, 8),
    "lm.class_order": (1, 8),
    "lm.classes": (0, 10_000),
    "source_classes": (1, 10_000),
    "induced.threshold": (0, 1),
    "induced.max_length": (1, LARGEST),
    "induced.edge_classes": (1, 100),
    "boundary.folds": (2, LARGEST),
    "boundary.iterations": (1, LARGEST),
    "boundary.max_words": (1, LARGEST),
    "pbc.window": (0, 20),
    "pbc.iterations": (1, LARGEST),
    "pbc.max_words": (1, LARGEST),
    "rules.max_span": (1, 1000),
    "rules.max_source_symbols": (1, 1000),
    "search.threshold": (0, math.inf),
    "search.margin": (0, math.inf),
    "search.beam": (1, 100_000),
    "search.candidates": (1, 100_000),
    "search.rule_limit": (1, 100_000),
    "tuning.k_best": (1, 100_000),
    "neural.models": (0, 16),
    "neural.width": (1, 4096),
    "neural.context": (0, 20),
    "neural.epochs": (1, 1000),
    "neural.dropout": (0, 0.9),
    "neural.min_count": (1, LARGEST),
    "rescoring.k_best": (1, 10_000),
    "k": (1, 100_000),
    "threads": (1, 4096),
}
DEFAULTS = flatten(Config())

READ_KEYS = (
    *("corpus.train", "corpus.dev", "corpus.test", "treebank.train", "treebank.test"),
    *("tree.train", "tree.dev", "tree.input"),
    *("model.ini", "alignment.links", "lm.text", "lm.models", "input", "baseline", "glossary"),
)
WRITTEN_KEYS = ("output", "metrics", "nbest", "segmentation", "links", "details", "report")
# These belong to one run: a model folder does not remember them.
RUN_KEYS = {
    *("task.name", "executor.name", "executor.address", "model_dir", "input", "tree.input", "encoding", "k"),
    *("device", "threads", "memory", "search.kernels", "baseline", "glossary", "ter", "results"),
    *WRITTEN_KEYS,
}
# Decoding takes these sections as they were in training, unless the user chooses otherwise.
DECODING_SECTIONS = ("search", "bleu")
