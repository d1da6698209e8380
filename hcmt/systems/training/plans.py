"""The stages that each family of systems is made of, by the roles under which it assembles them."""

from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.stages import Stage
from hcmt.systems.config.parsing import check_choice
from hcmt.systems.families.moses import conversion_stage
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages import trees
from hcmt.systems.training.stages.alignment import alignment_stage
from hcmt.systems.training.stages.annotation import chunking_parts
from hcmt.systems.training.stages.boundaries import chunk_boundary_stage, phrase_boundary_parts
from hcmt.systems.training.stages.examples import chunk_pair_parts, examples_stage
from hcmt.systems.training.stages.lm import language_model_stages
from hcmt.systems.training.stages.order import order_parts
from hcmt.systems.training.stages.phrases import chunk_reordering_stage, phrase_parts
from hcmt.systems.training.stages.rules import rules_stage
from hcmt.systems.training.stages.text import corpus_stage
from hcmt.systems.training.stages.weights import weights_stage

Stages = dict[str, Stage]


def plan_family(run: Run) -> Stages:
    """`task=rules` builds "rules", and "weights" come last."""
    plans = {
        "chart": _chart,
        "tree": _tree,
        "phrase": _phrase,
        "dynamic": _dynamic,
        "ebmt": _ebmt,
        "moses": _moses,
    }
    check_choice("model.family", run.config.model.family, list(plans))
    return plans[run.config.model.family](run)


def _chart(run: Run) -> Stages:
    config = run.config
    parts = {"corpus": corpus_stage(run), "alignment": alignment_stage(run), **language_model_stages(run)}
    if config.rules.cohesion != "none" or config.chart.cohesion_features:
        parts |= chunking_parts(run)
    if config.pbc.name != "none":
        parts |= phrase_boundary_parts(run)
    parts |= order_parts(run)
    parts["rules"] = rules_stage(run, config.rules)
    settings = {"chart": config.chart, "pbc.name": config.pbc.name}
    return parts | {"weights": weights_stage(run, parts, settings)}


def _tree(run: Run) -> Stages:
    config = run.config
    trees.check_tree_settings(config)
    if config.tree.train is None:
        analysis, parsed = trees.parser_parts(run), trees.parsed_corpus_stage(run)
    else:
        analysis, parsed = {"dev_trees": trees.own_dev_stage(run)}, trees.own_corpus_stage(run)
    parts = {"corpus": corpus_stage(run), **analysis, "alignment": alignment_stage(run)}
    parts |= {**language_model_stages(run), "rules": trees.tree_rules_stage(run, parsed)}
    parts |= order_parts(run)
    settings = {"chart.default_rules": config.chart.default_rules}
    return parts | {"weights": weights_stage(run, parts, settings)}


def _phrase(run: Run) -> Stages:
    parts = phrase_parts(run) | order_parts(run)
    return parts | {"weights": weights_stage(run, parts, {"phrase": run.config.phrase})}


def _dynamic(run: Run) -> Stages:
    config = run.config
    parts = phrase_parts(run) | order_parts(run) | {"boundary": chunk_boundary_stage(run)}
    if config.dynamic.reordering != "none":
        parts["chunk_reordering"] = chunk_reordering_stage(run)
    settings = {"dynamic": config.dynamic, "phrase.reordering": config.phrase.reordering}
    return parts | {"weights": weights_stage(run, parts, settings)}


def _ebmt(run: Run) -> Stages:
    config = run.config
    if config.pbc.name != "none" or config.phrase.reordering != "none":
        raise HcmtError(
            f"model={config.model.name} takes neither pbc= nor phrase.reordering=: leave out both"
        )
    parts = {"corpus": corpus_stage(run), "alignment": alignment_stage(run), **language_model_stages(run)}
    parts["examples"] = examples_stage(run)
    if config.ebmt.chunks:
        parts |= chunk_pair_parts(run)
    parts |= order_parts(run, use_treebank=config.ebmt.treebank_side == "source")
    settings = {"ebmt": config.ebmt, "phrase.distortion_limit": config.phrase.distortion_limit}
    return parts | {"weights": weights_stage(run, parts, settings)}


def _moses(run: Run) -> Stages:
    if run.config.model.ini is None:
        raise HcmtError("model=moses needs the Moses configuration file: add model.ini=path/to/moses.ini")
    if run.config.pbc.name != "none":
        raise HcmtError("pbc needs a corpus to learn from, and model=moses has none: leave out pbc=")
    if run.config.neural.models or run.config.rescoring.mbr:
        raise HcmtError(
            "rescoring needs a corpus to learn from, and model=moses has none: "
            "leave out preset=, neural.models= and rescoring.mbr="
        )
    return {"rules": conversion_stage(run.store, Path(run.config.model.ini), run.machine)}
