"""Every setting of a run. A section is the library's own settings, or those with the files that they read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from hcmt.components.alignment.settings import AlignmentSettings
from hcmt.components.chunking.boundaries.settings import (
    ChunkBoundarySettings,
    InducedChunkerSettings,
    PhraseBoundarySettings,
)
from hcmt.components.chunking.settings import ChunkerSettings, TaggerSettings
from hcmt.components.ebmt.settings import EbmtSettings
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.lm.settings import LmSettings
from hcmt.components.ordering.settings import OrderSettings
from hcmt.components.parsing.settings import ParserSettings
from hcmt.core.errors import HcmtError
from hcmt.core.executors import ExecutorSettings
from hcmt.core.machine import check_device, parse_memory
from hcmt.core.settings import Settings, flatten, former_values, keys_of, setting
from hcmt.ranking.evaluation.settings import BleuSettings
from hcmt.ranking.rescoring.settings import NeuralSettings, RescoringSettings
from hcmt.ranking.tuning.settings import TuningSettings
from hcmt.search.chart.settings import Boundaries, ChartSettings
from hcmt.search.settings import MOST_CANDIDATES, SearchSettings
from hcmt.search.stack.settings import DynamicSettings, PhraseSettings
from hcmt.systems.config.corpus import CorpusConfig
from hcmt.systems.config.serving import ServeSettings

# What a user chose: options by their group, such as {"model": "loose"}, and values by their dotted key.
Choices = Mapping[str, Any]

MOST_FURTHER_MODELS = 14  # the decoders' cache numbers 16 language models


@dataclass(frozen=True)
class PresetConfig(Settings):
    name: Literal["default", "paper", "best"] = setting("default", "set by `preset=`")
    models: tuple[str, ...] = setting(
        (), "unless a model is chosen, these are tuned, and the dev set picks one"
    )
    little_data: int = setting(
        0, "for a raw corpus of at most so many pairs, the dev set also picks words or small pieces"
    )


@dataclass(frozen=True)
class TaskConfig(Settings):
    name: Literal[
        "all", "align", "lm", "tagger", "chunker", "boundary", "pbc", "parser", "rules", "tune",
        "export", "pair", "tokenize", "corrections",
    ] = setting("all", "set by `task=`", scope="run")  # fmt: skip


@dataclass(frozen=True)
class TreebankConfig(Settings):
    name: Literal["auto", "sample", "ptb-sample", "conll2000", "induced", "files"] = setting(
        "auto", "set by `treebank=`"
    )
    train: tuple[str, ...] = setting(
        (), "files or folders of Penn brackets, CoNLL-2000 columns or CoNLL-U", path="read"
    )
    test: tuple[str, ...] = setting((), "likewise, to score the tagger, chunker or parser on", path="read")
    encoding: str | None = setting(None, "the encoding of those files, if it is not UTF-8")


@dataclass(frozen=True)
class ModelConfig(Settings):
    name: str = setting("hiero", "names the system in its folder: set it to keep a variant beside the others")
    family: str = setting("chart", "the module of `hcmt/systems/families/` that builds it")
    ini: str | None = setting(None, "the `moses.ini` of `model=moses`", path="read")


@dataclass(frozen=True)
class AlignmentConfig(AlignmentSettings):
    links: str | None = setting(
        None, "your own Pharaoh links, a line for each training line, in place of the aligner's", path="read"
    )


@dataclass(frozen=True)
class LmConfig(LmSettings):
    text: tuple[str, ...] = setting((), "more target-language text for the corpus's own model", path="read")
    models: tuple[str, ...] = setting(
        (),
        f"texts or ARPA files, each a further model with its own weight; {MOST_FURTHER_MODELS} at most",
        path="read",
    )
    classes: int = setting(0, "above 0, a further model over this many word classes", most=10_000)
    class_order: int = setting(7, "the order of that model", least=1, most=8)


@dataclass(frozen=True)
class PbcConfig(PhraseBoundarySettings):
    name: Boundaries = setting("none", "set by `pbc=`")


@dataclass(frozen=True)
class TreeConfig(TreeSettings):
    train: str | None = setting(
        None, "your own trees, one for each training line, in place of the parser's", path="read"
    )
    dev: str | None = setting(None, "likewise, for `corpus.dev`", path="read")
    input: str | None = setting(None, "likewise, for the text that is translated", path="read", scope="run")


def _result(meaning: str) -> str | None:
    return setting(None, meaning, path="written", scope="run")


@dataclass(frozen=True)
class Config(Settings):
    preset: PresetConfig = PresetConfig()
    task: TaskConfig = TaskConfig()
    corpus: CorpusConfig = CorpusConfig()
    treebank: TreebankConfig = TreebankConfig()
    model: ModelConfig = ModelConfig()
    alignment: AlignmentConfig = AlignmentConfig()
    lm: LmConfig = LmConfig()
    tagger: TaggerSettings = TaggerSettings()
    chunker: ChunkerSettings = ChunkerSettings()
    source_classes: int = setting(50, "word classes that stand in for parts of speech", least=1, most=10_000)
    induced: InducedChunkerSettings = InducedChunkerSettings()
    boundary: ChunkBoundarySettings = ChunkBoundarySettings()
    pbc: PbcConfig = PbcConfig()
    order: OrderSettings = OrderSettings()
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
    executor: ExecutorSettings = ExecutorSettings()
    serve: ServeSettings = ServeSettings()
    model_dir: str | None = setting(
        None, "the model folder; if null, `models/<corpus>/<source>-<target>`", scope="run"
    )
    input: str | None = setting(
        None,
        "a file, a folder, or `-` for standard input; if null, the test set, which is scored",
        path="read",
        scope="run",
    )
    encoding: str | None = setting(
        None, "the encoding of `input` and `glossary`, if it is not UTF-8", scope="run"
    )
    format: str = setting(
        "auto", "the kind of document that `input` is, or `lines`; `auto` goes by its extension", scope="run"
    )
    existing: str | None = setting(
        None, "the target language's catalogue, whose translations are kept", path="read", scope="run"
    )
    min_confidence: float = setting(
        0.0, "an entry or a line with a lower confidence is left empty", least=0, most=1, scope="run"
    )
    side: Literal["source", "target"] = setting(
        "source", "the language of `input`, for `task=tokenize`", scope="run"
    )
    output: str | None = _result(
        "a file, gzipped if its name ends in `.gz`, or a folder; if null or `-`, standard output"
    )
    metrics: str | None = _result("a JSON file for the run's figures")
    results: str | None = setting(None, "a folder that gets each training job's test scores", scope="run")
    ter: bool = setting(False, "also score the test set by TER", scope="run")
    nbest: str | None = _result("a file for the `k` best translations of each line, in Moses' format")
    k: int = setting(
        100,
        f"translations of a line in `nbest` and behind each confidence, up to {MOST_CANDIDATES:,}",
        least=1,
        scope="run",
    )
    segmentation: str | None = _result("a file for the source, with a bar between its translation spans")
    links: str | None = _result("a file for each translation's word links, in Pharaoh format")
    details: str | None = _result("a file of JSON lines: derivation, features, unknown words and confidences")
    report: str | None = _result("a file for one web page of scores, derivations and alignments")
    baseline: str | None = setting(
        None,
        "the `details` of another run on the same text, which `report` shows too",
        path="read",
        scope="run",
    )
    glossary: str | None = setting(
        None, "a table of terms that the output must use", path="read", scope="run"
    )
    amounts: bool = setting(
        True, "in raw text, write amounts as the target language does, with their value kept", scope="run"
    )
    names: bool = setting(True, "in raw text, keep a name that a title or its capitals mark", scope="run")
    transliterate: bool = setting(
        True, "write a copied name in the target's script, if the raw corpus mostly does", scope="run"
    )
    stored: bool = setting(
        True,
        "give a sentence that was added, or is in a raw training corpus, its stored translation",
        scope="run",
    )
    corrections: bool = setting(
        True, "use the pairs that were added to the model folder, in decoding and in training", scope="run"
    )
    device: str = setting("auto", "`auto`, `cpu`, `cuda`, `cuda:N` or `mps`", scope="run")
    threads: int | None = setting(None, "if null, all cores", least=1, most=4096, scope="run")
    memory: str = setting(
        "2GB", "the budget of each training stage's working arrays, and of batches on mps", scope="run"
    )
    seed: int = setting(1, "the seed of tuning and of the neural models; seeds share every other stage")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"\w[\w.@+-]{0,63}", self.model.name):  # it names files
            raise HcmtError(
                f"model.name cannot be {self.model.name!r}: use a short name of letters, digits and -"
            )
        if len(self.lm.models) > MOST_FURTHER_MODELS:
            raise HcmtError(f"lm.models has {len(self.lm.models)} files: give {MOST_FURTHER_MODELS} at most")
        check_device(self.device)
        parse_memory(self.memory)
        if self.executor.address and self.executor.name == "local":
            raise HcmtError("executor.address is for a Dask cluster: add executor=dask")
        if self.baseline and not self.report:
            raise HcmtError("baseline is shown in a report: add report=FILE")


KEYS = keys_of(Config)
DEFAULTS = flatten(Config())
FORMER_VALUES = former_values(Config)
READ_KEYS = tuple(name for name, key in KEYS.items() if key.about.path in ("read", "pairs"))
WRITTEN_KEYS = tuple(name for name, key in KEYS.items() if key.about.path == "written")
RUN_KEYS = {name for name, key in KEYS.items() if key.about.scope == "run"}
