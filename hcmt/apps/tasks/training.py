"""The tasks of `train.py`. Each names the stages that it needs, then reports on them."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from hcmt.apps.tasks import language_models, reports
from hcmt.apps.tasks.contenders import contenders
from hcmt.apps.tasks.destinations import check_destinations
from hcmt.apps.tasks.pairing import write_pairs
from hcmt.core.errors import HcmtError
from hcmt.core.files import filling, write_json
from hcmt.core.model_folder.folder import ModelFolder
from hcmt.core.model_folder.stages import Figures, Stage, folders
from hcmt.systems.config.commands import command
from hcmt.systems.config.naming import record_name
from hcmt.systems.config.resolve import Resolved, resolve
from hcmt.systems.config.schema import WRITTEN_KEYS, Choices, Config
from hcmt.systems.families import load_family
from hcmt.systems.opened.finding import as_trained, find_unless_trainable, training_choices
from hcmt.systems.opened.trained import Trained
from hcmt.systems.training.plans import plan_family
from hcmt.systems.training.records import finish, training_run
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import alignment_stage
from hcmt.systems.training.stages.annotation import chunking_parts, corpus_chunks_stage
from hcmt.systems.training.stages.boundaries import chunk_boundary_stage, phrase_boundary_parts
from hcmt.systems.training.stages.order import choose_order
from hcmt.systems.training.stages.rescoring import rescoring_parts
from hcmt.systems.training.stages.text import corpus_stage, dev_stage, stored_stage, test_stage
from hcmt.systems.training.stages.transliteration import transliteration_stage
from hcmt.systems.training.stages.treebank import has_treebank, tagger_stage
from hcmt.systems.training.stages.trees import parser_parts
from hcmt.systems.training.stages.trust import confidence_stage, linked_stage, usage_stage
from hcmt.systems.training.stages.weights import dev_score, dev_summary

log = logging.getLogger(__name__)

ADVICE = (
    "For a system that you will keep, preset=best is worth its time, which is 10 to 30 times as long. "
    "It gains most with over 20,000 pairs, and into a language with many word endings"
)
LEAST_LEARNT_SHARE = 0.02  # of the training pairs; fewer held-out ones serve only as stored translations

Parts = dict[str, Stage]


@dataclass(frozen=True)
class Task:
    plan: Callable[[Run], Parts]
    report: Callable[[Run, Parts], Figures] = lambda run, parts: {}
    takes: tuple[str, ...] = ()  # of input and output


def _system(run: Run) -> Parts:
    parts = plan_family(run)
    if load_family(run.config.model.family).IMPORTED:
        return parts
    parts |= rescoring_parts(run, parts)
    names = transliteration_stage(run)
    parts |= {"usage": usage_stage(run)} | ({"transliteration": names} if names else {})
    parts = _texts(run) | parts | {"confidence": confidence_stage(run, parts)}
    return parts | ({"linked": linked_stage(run, parts)} if "stored" in parts else {})


def _texts(run: Run) -> Parts:
    """These are built first, so that a faulty text is found before any long stage."""
    texts = {"corpus": corpus_stage(run), "dev": dev_stage(run), "test": test_stage(run)}
    return {role: stage for role, stage in (texts | {"stored": stored_stage(run)}).items() if stage}


def _rules(run: Run) -> Parts:
    parts = plan_family(run)
    if "rules" not in parts:
        raise HcmtError(f"model={run.config.model.name} has no rule table: use task=all")
    return {role: parts[role] for role in ("corpus", "rules") if role in parts}


def _chunker(run: Run) -> Parts:
    if not has_treebank(run):
        return {"corpus": corpus_stage(run), **chunking_parts(run), "chunks": corpus_chunks_stage(run)}
    return chunking_parts(run)


TASKS = {
    "all": Task(_system),
    "tune": Task(_system),
    "rules": Task(_rules),
    "align": Task(
        lambda run: {"corpus": corpus_stage(run), "alignment": alignment_stage(run)},
        reports.links,
        takes=("input", "output"),
    ),
    "lm": Task(language_models.plan, language_models.report, ("output",)),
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
    asked = resolve(choices)
    config, task = asked.config, asked.config.task.name
    if task in ("tokenize", "corrections"):
        raise HcmtError(f"task={task} is for decoding:\n  {command('decode', choices)}")
    _check_files(asked, ("output",) if task in ("export", "pair") else TASKS[task].takes)
    if measure:
        with asked.folder.writing():  # keeps the stages, should another job replace the record meanwhile
            trained, figures = train(asked)
            measure(trained, figures)
    elif task == "pair":
        figures = write_pairs(config.corpus, config.output or "-")
    else:
        figures = _export(asked) if task == "export" else train(asked)[1]
    if config.metrics:
        write_json(config.metrics, figures)
    if task in ("all", "tune"):
        if _could_do_better(config):
            log.info(ADVICE)
        log.info("To translate, add input=FILE; with none, this scores the test set:\n  %s", _next(choices))
    return figures


def train(asked: Resolved, for_command: Resolved | None = None) -> tuple[Trained, Figures]:
    """`for_command` is the decoding run that needs it, whose outputs must spare its inputs too."""
    started, config = time.perf_counter(), asked.config
    name, seconds, notes = record_name(config), Counter[str](), {}
    build = partial(_build, asked, for_command or asked)
    choices: Choices = asked.choices

    def try_out(contender: str, own: Choices) -> Figures:
        first_pass = {**own, "neural.models": 0, "rescoring.mbr": False}
        return build(first_pass, f"trial-{contender}-{name}", seconds)[1]

    if tried := contenders(asked, try_out):
        trials = {contender: try_out(contender, own) for contender, own in tried.items()}
        scores = {contender: dev_score(figures) for contender, figures in trials.items()}
        best = max(scores, key=scores.__getitem__)
        shown = "".join(f"\n  {name}: {dev_summary(figures)}" for name, figures in trials.items())
        log.info(f"The dev set picks {best}, by the metric that it was tuned for:{shown}")
        choices, notes = tried[best], {"picked_model": best, "dev_bleu_by_model": scores}
    trained, figures = build(choices, name, seconds)
    figures |= notes | {"seconds": time.perf_counter() - started, "stage_seconds": dict(seconds)}
    log.info(_summary(figures, asked.folder))
    return trained, figures


def train_for(asked: Resolved) -> Trained:
    """Train what a decoding run or an export needs."""
    return as_trained(asked, train(resolve(training_choices(asked.choices)), asked)[0].record)


def _build(
    asked: Resolved, writer: Resolved, choices: Choices, name: str, seconds: Counter[str]
) -> tuple[Trained, Figures]:
    """Adds the time of each kind of stage to `seconds`."""
    config = asked.config if choices is asked.choices else resolve(choices).config
    task = TASKS[config.task.name]
    with training_run(asked, config, name) as run:
        if _leaves_order_open(config):
            _checked_plan(
                replace(run, store=replace(run.store, files=[], declared={}), remembered={}), writer
            )
            folders(_texts(run) if task.plan is _system else {})
            settled = {key: value for key, value in choices.items() if key != "order.model"}
            run = replace(run, config=resolve(settled | {"order": choose_order(run)}).config)
        parts = _checked_plan(run, writer)
        borrowed = _borrowed_pairs(parts) if task.plan is _system and name == record_name(asked.config) else 0
        if borrowed:
            parts = _with_every_pair(run, parts)
        record = finish(run, asked, name, parts)
        figures = {key: value for stage in parts.values() for key, value in stage.figures.items()}
        figures |= task.report(run, parts) | ({"learnt_after_tuning": borrowed} if borrowed else {})
    seconds.update(run.store.seconds)
    return Trained(run.config, asked.folder, record), figures


def _borrowed_pairs(parts: Parts) -> int:
    """How many were held out, if they are worth building the tables a second time."""
    figures = parts["corpus"].figures if "corpus" in parts else {}
    held_out = figures.get("held_out", 0)
    return held_out if held_out >= LEAST_LEARNT_SHARE * figures.get("pairs", 0) else 0


def _with_every_pair(run: Run, parts: Parts) -> Parts:
    """Tune, and then learn from the held-out pairs too. Whatever was fitted on them stays as it is.

    Words get new ids, so all that is learnt from the training text is learnt again.
    """

    def is_fitted(stage: Stage) -> bool:
        return stage is parts["dev"] or any(map(is_fitted, stage.inputs))

    folders(parts)
    log.info("Tuning is done, so the held-out pairs join the training text")
    fitted = {role: stage for role, stage in parts.items() if role != "weights" and is_fitted(stage)}
    return _system(replace(run, tuned=parts["weights"], remembered={})) | fitted


def _checked_plan(run: Run, writer: Resolved) -> Parts:
    """Refuses faulty settings and destinations, and builds nothing."""
    parts = TASKS[run.config.task.name].plan(run)
    check_destinations(writer, stage_files=run.store.files)
    return parts


def _could_do_better(config: Config) -> bool:
    is_plain = config.preset.name == "default" and not config.neural.models
    return is_plain and not config.corpus.is_sample and not load_family(config.model.family).IMPORTED


def _leaves_order_open(config: Config) -> bool:
    is_system = config.task.name in ("all", "tune", "rules") and not load_family(config.model.family).IMPORTED
    return is_system and config.order.model == "auto"


def _check_files(asked: Resolved, taken: tuple[str, ...]) -> None:
    config = asked.config
    for key in ("input", *WRITTEN_KEYS):
        if getattr(config, key) is not None and key not in (*taken, "metrics"):
            raise HcmtError(
                f"training with task={config.task.name} has no use for {key}=: it is for decoding"
            )
    check_destinations(asked)


def _export(asked: Resolved) -> Figures:
    from hcmt.systems.moses.exporting import export_moses

    config = asked.config
    if config.output in (None, "-"):
        raise HcmtError("task=export needs output=FOLDER")
    trained = find_unless_trainable(asked, any_corpus=True) or train_for(asked)
    inputs, engine = (
        check_destinations(asked, trained.record.settings, _imported_files(trained)),
        trained.open(),
    )
    if engine.rescorer:
        raise HcmtError(
            "Moses has no counterpart to rescoring: export a system with neural.models=0 rescoring.mbr=false"
        )
    with filling(Path(config.output), inputs, "output") as draft:
        export_moses(engine.system, engine.codec, draft)
    log.info("Wrote %s", Path(config.output) / "moses.ini")
    return {}


def _imported_files(trained: Trained) -> list[Path]:
    """Those of the Moses model that the system was made from, if they are still there."""
    from hcmt.systems.moses.config import read_moses_config

    with suppress(HcmtError):
        if trained.config.model.ini:
            return list(read_moses_config(Path(trained.config.model.ini)).files)
    return []


def _summary(figures: Figures, folder: ModelFolder) -> str:
    built = ", ".join(f"{kind} {seconds:.1f} s" for kind, seconds in figures["stage_seconds"].items())
    shown = {"pairs": "{:,} sentence pairs", "held_out": "{:,} more held out for tuning"}
    shown |= {"learnt_after_tuning": "{:,} of them learnt after they served as the dev set"}
    shown |= {"rules": "{:,} rules"}
    results = ", ".join(form.format(figures[key]) for key, form in shown.items() if figures.get(key))
    if "dev_bleu" in figures:
        results += f", {dev_summary(figures)}"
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
