"""The tasks of `train.py`. Each names the stages that it needs, then reports on them."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.pipeline import reports
from hcmt.pipeline.choices import check_destinations, configure, contending_choices, record_name
from hcmt.pipeline.commands import command
from hcmt.pipeline.config import WRITTEN_KEYS, Choices, Config
from hcmt.pipeline.families import load_family
from hcmt.pipeline.files import filling, write_json
from hcmt.pipeline.folder import ModelFolder, Record
from hcmt.pipeline.recipes.alignment import alignment_stage
from hcmt.pipeline.recipes.annotation import chunking_parts, corpus_chunks_stage
from hcmt.pipeline.recipes.boundaries import chunk_boundary_stage, phrase_boundary_parts
from hcmt.pipeline.recipes.lm import language_model_stages
from hcmt.pipeline.recipes.rescoring import rescoring_parts
from hcmt.pipeline.recipes.text import corpus_stage, dev_stage, test_stage
from hcmt.pipeline.recipes.treebank import chunker_stage, has_treebank, tagger_stage
from hcmt.pipeline.recipes.trees import parser_parts
from hcmt.pipeline.run import Run
from hcmt.pipeline.stages import Figures, Stage
from hcmt.pipeline.trained import Trained, find_or_train
from hcmt.pipeline.training import finish, training_run

log = logging.getLogger(__name__)

Parts = dict[str, Stage]


@dataclass(frozen=True)
class Task:
    plan: Callable[[Run], Parts]
    report: Callable[[Run, Parts], Figures] = lambda run, parts: {}
    takes: tuple[str, ...] = ()  # of input and output


def _system(run: Run) -> Parts:
    family = load_family(run.config.model.family)
    parts = family.plan(run)
    if family.IMPORTED:
        return parts
    parts |= rescoring_parts(run, parts)
    texts = {"corpus": corpus_stage(run), "dev": dev_stage(run), "test": test_stage(run)}
    return {role: stage for role, stage in texts.items() if stage} | parts  # a faulty text is found first


def _rules(run: Run) -> Parts:
    parts = load_family(run.config.model.family).plan(run)
    if "rules" not in parts:
        raise HcmtError(f"model={run.config.model.name} has no rule table: use task=all")
    return {role: parts[role] for role in ("corpus", "rules") if role in parts}


def _chunker(run: Run) -> Parts:
    if not has_treebank(run):
        return {"corpus": corpus_stage(run), **chunking_parts(run), "chunks": corpus_chunks_stage(run)}
    taggers = {"tagger": tagger_stage(run)} if run.config.chunker.tags == "predicted" else {}
    return taggers | {"chunker": chunker_stage(run)}


TASKS = {
    "all": Task(_system),
    "tune": Task(_system),
    "rules": Task(_rules),
    "align": Task(
        lambda run: {"corpus": corpus_stage(run), "alignment": alignment_stage(run)},
        reports.links,
        takes=("input", "output"),
    ),
    "lm": Task(
        lambda run: {"corpus": corpus_stage(run), **language_model_stages(run)},
        reports.perplexities,
        ("output",),
    ),
    "tagger": Task(lambda run: {"tagger": tagger_stage(run)}, reports.tagger),
    "chunker": Task(_chunker, reports.chunker),
    "parser": Task(parser_parts, reports.parser),
    "boundary": Task(
        lambda run: {"corpus": corpus_stage(run), "boundary": chunk_boundary_stage(run)},
        reports.chunk_boundaries,
    ),
    "pbc": Task(
        lambda run: {"corpus": corpus_stage(run), **phrase_boundary_parts(run)}, reports.phrase_boundaries
    ),
}


def run_training(choices: Choices, measure: Callable[[Trained, Figures], None] | None = None) -> Figures:
    config, folder = configure(choices)
    exporting = config.task.name == "export"
    _check_files(config, ("output",) if exporting else TASKS[config.task.name].takes)
    if measure:
        with folder.writing():  # keeps the stages, should another job replace the record meanwhile
            trained, figures = train(choices)
            measure(trained, figures)
    else:
        figures = _export(choices, config) if exporting else train(choices)[1]
    if config.metrics:
        write_json(config.metrics, figures)
    if config.task.name in ("all", "tune"):
        log.info("To translate, add input=FILE; with none, this scores the test set:\n  %s", _next(choices))
    return figures


def train(choices: Choices) -> tuple[Trained, Figures]:
    started = time.perf_counter()
    config, folder = configure(choices)
    name, seconds, notes = record_name(config), Counter[str](), {}
    if contenders := contending_choices(choices, config):
        scores = {}
        for model, own in contenders.items():
            trial = configure({**own, "neural.models": 0, "rescoring.mbr": False})[0]
            scores[model] = _build(trial, folder, f"trial-{model}-{name}", seconds)[1]["dev_bleu"]
        best = max(scores, key=scores.__getitem__)
        log.info("The dev set picks %s: %s", best, ", ".join(f"{m} {s:.2f}" for m, s in scores.items()))
        config, notes = configure(contenders[best])[0], {"picked_model": best, "dev_bleu_by_model": scores}
    record, figures = _build(config, folder, name, seconds)
    figures |= notes | {"seconds": time.perf_counter() - started, "stage_seconds": dict(seconds)}
    log.info(_summary(figures, folder))
    return Trained(config, folder, record), figures


def _build(config: Config, folder: ModelFolder, name: str, seconds: Counter[str]) -> tuple[Record, Figures]:
    """Adds the time of each kind of stage to `seconds`."""
    task = TASKS[config.task.name]
    with training_run(config, folder, name) as run:
        parts = task.plan(run)
        record = finish(run, name, parts)
        figures = {key: value for stage in parts.values() for key, value in stage.figures.items()}
        figures |= task.report(run, parts)
    seconds.update(run.store.seconds)
    return record, figures


def _check_files(config: Config, taken: tuple[str, ...]) -> None:
    for key in ("input", *WRITTEN_KEYS):
        if getattr(config, key) is not None and key not in (*taken, "metrics"):
            raise HcmtError(
                f"training with task={config.task.name} has no use for {key}=: it is for decoding"
            )
    check_destinations(config)


def _export(choices: Choices, config: Config) -> Figures:
    from hcmt.systems.export import export_moses

    if config.output in (None, "-"):
        raise HcmtError("task=export needs output=FOLDER")
    engine = find_or_train(choices, any_corpus=True).open()
    if engine.rescorer:
        raise HcmtError(
            "Moses has no counterpart to rescoring: export a system with neural.models=0 rescoring.mbr=false"
        )
    with filling(Path(config.output)) as draft:
        export_moses(engine.system, engine.codec, draft)
    log.info("Wrote %s", Path(config.output) / "moses.ini")
    return {}


def _summary(figures: Figures, folder: ModelFolder) -> str:
    built = ", ".join(f"{kind} {seconds:.1f} s" for kind, seconds in figures["stage_seconds"].items())
    shown = {"pairs": "{:,} sentence pairs", "rules": "{:,} rules", "dev_bleu": "dev BLEU {:.2f}"}
    results = ", ".join(form.format(figures[key]) for key, form in shown.items() if key in figures)
    lines = [
        f"Done in {figures['seconds']:.1f} s ({built or 'all was up to date'})",
        f"Saved in {folder.path}",
    ]
    return "\n".join(lines) + (f": {results}" if results else "")


def _next(choices: Choices) -> str:
    naming = ("corpus", "corpus.name", "corpus.source", "corpus.target")
    variant = ("model_dir", "preset", "preset.name", "model", "model.name", "pbc", "pbc.name", "seed")
    keys = variant if "model_dir" in choices else (*naming, *variant)
    return command("decode", {key: choices[key] for key in keys if key in choices})
