"""Writing a trained system as a Moses model that gives its translations the same scores."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hcmt.components.grammar.table import RuleTable
from hcmt.components.lm.arpa import write_arpa
from hcmt.components.lm.table import LanguageModel
from hcmt.core.errors import HcmtError
from hcmt.search.chart.features.cohesion import Cohesion
from hcmt.search.chart.forest import Kind
from hcmt.search.chart.system import ChartSystem
from hcmt.search.hypergraph import Ranking
from hcmt.search.ranking import all_sides
from hcmt.search.stack.features import ORIENTATIONS
from hcmt.search.stack.phrases import PhraseSystem
from hcmt.search.system import System
from hcmt.systems.moses.dropping import DROPPED_WORDS
from hcmt.systems.moses.importing import GLUE_RULES
from hcmt.systems.moses.reordering import REORDERING_TYPE, write_orientations
from hcmt.systems.moses.rule_writer import write_moses_rules
from hcmt.systems.moses.supported import REORDERING
from hcmt.text.codec import TextCodec
from hcmt.text.formats.escapes import escape
from hcmt.text.tokenising.characters import JOINER

log = logging.getLogger(__name__)

GLUE_LINKS = {Kind.BEGIN: "0-0", Kind.END: "0-0 1-1", Kind.GLUE: "0-0 1-1"}
PENALTIES = {
    "UnknownWordPenalty": "unknown_words",
    "WordPenalty": "word_penalty",
    "PhrasePenalty": "rule_penalty",
}

# A feature function's line under [feature], without its name; and its weights.
MosesFeatures = dict[str, tuple[str, Sequence[float]]]


def export_moses(system: System, codec: TextCodec, folder: Path) -> None:
    """Write moses.ini and the files that it names."""
    _export_model(system, codec, folder)
    if "order" in system.features.names:
        log.warning(
            "Moses has no order model and no chunks, so they are left out, though the weights count on them: "
            "tune them again in Moses, or export a system with order=none"
        )
    if codec.conventions.compounds.heads:
        log.warning(
            f"Moses joins no compounds: in its output, delete each {JOINER} with the space after it, "
            "or export a system with corpus.compounds=keep"
        )
    if compounds := codec.compounds:
        rows = (
            f"{escape(word)}\t{' '.join(map(escape, parts))}\n" for word, parts in sorted(compounds.items())
        )
        (folder / "compounds.tsv").write_text("".join(rows), "utf-8")
        log.warning(
            "Moses splits no compounds: in its input, replace the words in compounds.tsv by their parts, "
            "or export a system with corpus.compounds=keep"
        )


def _export_model(system: System, codec: TextCodec, folder: Path) -> None:
    if DROPPED_WORDS in system.features.names:
        raise HcmtError("a model with [drop-unknown] is not exported: use the moses.ini that it came from")
    if isinstance(system, PhraseSystem) and isinstance(system.order, int):
        _export_phrases(system, codec, folder)
        return
    if not isinstance(system, ChartSystem) or system.rule_settings.cohesion != "none":
        raise HcmtError("Moses cannot decode this model: export model=hiero or model=phrase")
    left_out = (Cohesion,) if "order" in system.features.names else ()
    if others := [feature for feature in system.span_features if not isinstance(feature, left_out)]:
        raise HcmtError(
            f"Moses has no feature like {type(others[0]).__name__}: export a system with no "
            "span features, as with pbc=none and chart.cohesion_features=false"
        )
    weights = dict(zip(system.features.names, system.weighted.weights.tolist(), strict=True))
    features = penalty_features(weights)
    features |= table_feature(system, system.weighted.ranking, weights, codec, folder)
    features |= _glue_feature(weights, folder)
    features |= language_model_features(system.language_models, weights, codec, folder)
    sections = {
        "search-algorithm": ["3"],
        "non-terminals": ["X"],
        "max-chart-span": [str(system.max_span), "1000"],
        "mapping": ["0 T 0", "1 T 1"],
    }
    write_ini(folder, sections, features)


def _export_phrases(system: PhraseSystem, codec: TextCodec, folder: Path) -> None:
    weights = dict(zip(system.features.names, system.weights.tolist(), strict=True))
    table, limit, orientations = system.table, system.search.rule_limit, system.options.orientations
    features = penalty_features(weights) | {"Distortion0": ("Distortion", [weights["distortion"]])}
    features |= table_feature(system, system.ranking, weights, codec, folder)
    if len(orientations):
        vocabularies, keep = (
            (codec.source_vocabulary, codec.target_vocabulary),
            _tried(table, system.ranking, limit),
        )
        write_orientations(table, orientations, *vocabularies, folder / "reordering.gz", keep)
        line = f"{REORDERING} num-features=6 type={REORDERING_TYPE} input-factor=0 output-factor=0"
        features["Reordering"] = (f"{line} path=reordering.gz", [weights[name] for name in ORIENTATIONS])
    features |= language_model_features(system.language_models, weights, codec, folder)
    write_ini(folder, {"distortion-limit": [str(system.order)], "mapping": ["0 T 0"]}, features)


def _tried(table: RuleTable, ranking: Ranking, limit: int) -> np.ndarray:
    """(rule,) bool: among the `limit` best of its source side."""
    firsts = np.zeros(len(table), np.int32)
    sides = all_sides(table)[:, 0]
    firsts[sides] = sides
    keep = np.zeros(len(table), bool)
    keep[ranking.rules] = np.arange(len(table)) - np.maximum.accumulate(firsts) < limit
    return keep


def penalty_features(weights: dict[str, float]) -> MosesFeatures:
    return {f"{kind}0": (kind, [weights[name]]) for kind, name in PENALTIES.items()}


def table_feature(
    system: ChartSystem | PhraseSystem,
    ranking: Ranking,
    weights: dict[str, float],
    codec: TextCodec,
    folder: Path,
) -> MosesFeatures:
    """Only the rules that hcmt would try are written, so both decoders search among the same."""
    table, limit, hierarchical = system.table, system.search.rule_limit, isinstance(system, ChartSystem)
    keep = _tried(table, ranking, limit)
    vocabularies = codec.source_vocabulary, codec.target_vocabulary
    write_moses_rules(table, *vocabularies, folder / "rules.gz", keep, hierarchical=hierarchical)
    line = _table_line("rules.gz", len(table.feature_names)) + f" table-limit={limit}"
    return {"TM": (line, [weights[name] for name in table.feature_names])}


def language_model_features(
    models: Sequence[LanguageModel], weights: dict[str, float], codec: TextCodec, folder: Path
) -> MosesFeatures:
    features: MosesFeatures = {}
    names = [name for name in weights if name.startswith("language_model")]
    for model, name in zip(models, names, strict=True):
        number = name.removeprefix("language_model").lstrip("_")
        write_arpa(model, codec.target_vocabulary, folder / f"lm{number}.arpa.gz", escaped=True)
        features[f"LM{number}"] = (
            f"KENLM factor=0 path=lm{number}.arpa.gz order={model.order}",
            [weights[name]],
        )
    return features


def write_ini(folder: Path, sections: dict[str, list[str]], features: MosesFeatures) -> None:
    sections = sections | {
        "input-factors": ["0"],
        "feature": [f"{line} name={name}" for name, (line, _) in features.items()],
        "weight": [f"{name}= {' '.join(map(repr, weights))}" for name, (_, weights) in features.items()],
    }
    text = "\n".join(
        f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in sections.items()
    )
    (folder / "moses.ini").write_text(text, "utf-8")


def _glue_feature(weights: dict[str, float], folder: Path) -> MosesFeatures:
    lines = [
        f"{source} ||| {target} ||| {math.exp(kind == Kind.GLUE)!r} ||| {GLUE_LINKS[kind]} ||| 0 ||| |||\n"
        for kind, (source, target) in GLUE_RULES.items()
    ]
    (folder / "glue").write_text("".join(lines), "utf-8")
    return {"Glue": (_table_line("glue", 1), [weights["glue"]])}


def _table_line(path: str, scores: int) -> str:
    return f"PhraseDictionaryMemory num-features={scores} path={path} input-factor=0 output-factor=0"
