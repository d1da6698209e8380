"""Converting a Moses model, hierarchical or phrase-based, to hcmt's tables."""

import logging
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from hcmt.components.lm.arpa import read_arpa
from hcmt.components.lm.budget import ArrayBudget
from hcmt.core.errors import HcmtError
from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.storage import save_array, save_json
from hcmt.search.chart.forest import Kind
from hcmt.search.settings import SearchSettings
from hcmt.systems.moses.config import MosesConfig, MosesFeature
from hcmt.systems.moses.converted import unweighted_system
from hcmt.systems.moses.reordering import distortion_limit, read_orientations, reordering_feature
from hcmt.systems.moses.rule_reader import read_moses_rules
from hcmt.systems.moses.supported import LANGUAGE_MODELS, TEXT_TABLES
from hcmt.text.formats.lines import read_lines

log = logging.getLogger(__name__)

DEFAULT_MAX_SPAN = DEFAULT_TABLE_LIMIT = DEFAULT_PHRASE_LENGTH = 20  # as in Moses
WIDEST_SPAN = 50
# The source and target side of each of Moses' standard glue rules.
GLUE_RULES = {
    Kind.BEGIN: ("<s> [X]", "<s> [S]"),
    Kind.END: ("[X][S] </s> [X]", "[X][S] </s> [S]"),
    Kind.GLUE: ("[X][S] [X][X] [X]", "[X][S] [X][X] [S]"),
}


def convert_moses_model(config: MosesConfig, folder: Path, machine: Machine = ONE_CORE) -> None:
    tables, models = config.of_kind(*TEXT_TABLES), config.of_kind(*LANGUAGE_MODELS)
    glues = [table for table in tables if _is_glue(table)]
    others, reordering = [table for table in tables if table not in glues], reordering_feature(config)
    if len(others) != 1 or len(glues) + bool(reordering) > 1 or not models:
        raise HcmtError(
            f"{config.ini} is not a model that hcmt reads: list under [feature] one rule table, at least one "
            "language model, and one glue grammar if it is hierarchical or a reordering table if it is not"
        )
    rules, glue_scores = others[0], _read_glue(glues[0]) if glues else {}
    path, drops = _decoding_paths(config)[rules], config.is_on("drop-unknown")
    longest = None if glues else next(iter(config.numbers("max-phrase-length")), DEFAULT_PHRASE_LENGTH)
    table, source_words, target_words = read_moses_rules(_file(rules), longest, drops)
    if len(rules.weights) != (scores := len(table.feature_names) - drops):
        raise HcmtError(
            f"{config.ini}, line {rules.line}: {rules.name} has {len(rules.weights)} weights, but its rules "
            f"have {scores} scores: give a weight for each"
        )
    if table.max_children and not glues:
        raise HcmtError(f"{config.ini} has rules with nonterminals: list one glue grammar under [feature]")
    if reordering:
        orientations = read_orientations(_file(reordering), table, source_words, target_words)
        save_array(folder, "orientations", orientations)
    table.save(folder / "rules")
    source_words.save(folder, "source_words")
    # A word that only a language model knows is still scored as itself when it is copied.
    language_models = []
    for model in models:
        budget = ArrayBudget(machine.memory / 2, folder)
        language_models.append(read_arpa(_file(model), target_words, budget=budget))
        _check_language_model(config, model, language_models[-1].order)
        target_words = language_models[-1].full_vocabulary(target_words)
        language_models[-1].save(folder / f"lm{len(language_models)}")
    target_words.save(folder, "target_words")
    header = {
        "max_span": _max_span(config, path) if glues else None,
        "table_limit": config.number(rules.options.get("table-limit", str(DEFAULT_TABLE_LIMIT)), rules.line),
        "language_models": len(models),
        "glue": {kind.name: score for kind, score in glue_scores.items()},
        "distortion_limit": None if glues else distortion_limit(config),
        "reordering": reordering is not None,
        "drop_unknown": drops,
    }
    save_json(folder, "moses", header)
    penalties = [config.weight(kind) for kind in ("WordPenalty", "PhrasePenalty", "UnknownWordPenalty")]
    ordering = [glues[0].weights[0] if glues else config.weight("Distortion")]
    ordering += reordering.weights if reordering else []
    weights = [
        *rules.weights,
        *[config.weight("UnknownWordPenalty")] * drops,
        *penalties,
        *ordering,
        *(model.weights[0] for model in models),
    ]
    unweighted_system(folder, SearchSettings(), replace(machine, asked_device="cpu")).save_weights(
        np.array(weights), folder
    )


def _decoding_paths(config: MosesConfig) -> dict[MosesFeature, int]:
    """Each table's path under [mapping], whose lines are `T 0`, `0 T 0` or `0 Name`."""
    tables, lines = config.of_kind(*TEXT_TABLES), config.sections.get("mapping")
    if not lines:
        return {table: number for number, table in enumerate(tables)}
    named = {key: table for number, table in enumerate(tables) for key in (f"T {number}", table.name)}
    paths: dict[MosesFeature, int] = {}
    for line, text in lines:
        path, _, step = ("0", "", text) if text.startswith("T ") else text.partition(" ")
        if step not in named or named[step] in paths or config.number(path, line) in paths.values():
            raise config.error(
                line, f"hcmt cannot obey [mapping] {text}: give each table one path, as in `0 T 0`"
            )
        paths[named[step]] = int(path)
    for table in tables:
        if table not in paths:
            raise config.error(table.line, f"[mapping] leaves out {table.name}: give it a path, or remove it")
    return paths


def _max_span(config: MosesConfig, path: int) -> int:
    span = dict(enumerate(config.numbers("max-chart-span"))).get(path, DEFAULT_MAX_SPAN)
    if 0 < span <= WIDEST_SPAN:  # 0 is no limit
        return span
    log.warning("%s lets rules cover more words than hcmt does: using a span of %d", config.ini, WIDEST_SPAN)
    return WIDEST_SPAN


def _check_language_model(config: MosesConfig, model: MosesFeature, order: int) -> None:
    """Each is scored as by KenLM, which alone takes its order from the file."""
    if model.kind != "KENLM" and config.number(model.options.get("order", str(order)), model.line) < order:
        raise config.error(
            model.line,
            f"hcmt cannot obey an order below that of {model.path}: set order={order}, or cut the file",
        )
    if model.kind == "IRSTLM":
        log.warning(
            "%s, line %d: hcmt scores unknown words as KENLM does, not as IRSTLM", config.ini, model.line
        )


def _file(feature: MosesFeature) -> Path:
    assert feature.path is not None
    return feature.path


def _is_glue(table: MosesFeature) -> bool:
    first = next((line for line in read_lines(_file(table), setting=None) if line.strip()), "")
    return _sides(first) in GLUE_RULES.values()


def _sides(line: str) -> tuple[str, ...]:
    return tuple(" ".join(side.split()) for side in line.split("|||")[:2])


def _read_glue(glue: MosesFeature) -> dict[Kind, float]:
    kinds: dict[tuple[str, ...], Kind] = {sides: kind for kind, sides in GLUE_RULES.items()}
    scores = {}
    for number, line in enumerate(read_lines(_file(glue), setting=None), 1):
        try:
            if line.strip():
                scores[kinds[_sides(line)]] = math.log(float(line.split("|||")[2]))
        except (KeyError, IndexError, ValueError):
            raise HcmtError(
                f"{glue.path}, line {number}: this is not one of Moses' three glue rules with one positive "
                "score: use the glue grammar that Moses' training writes"
            ) from None
    if len(scores) < len(GLUE_RULES):
        raise HcmtError(f"{glue.path} lacks a glue rule: use the glue grammar that Moses' training writes")
    return scores
