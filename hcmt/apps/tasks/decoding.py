"""A decoding run: find the system, translate the input as it arrives, and score it if it is the test set."""

import logging
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from hcmt.apps.tasks.destinations import check_destinations
from hcmt.apps.tasks.preparing import find_or_train
from hcmt.core.errors import HcmtError
from hcmt.core.executors import open_executor
from hcmt.core.files import text_output, write_bytes, write_json
from hcmt.core.model_folder.folder import HEADER
from hcmt.core.model_folder.stages import Figures
from hcmt.systems.config.commands import command
from hcmt.systems.config.parsing import parse
from hcmt.systems.config.resolve import Resolved, resolve
from hcmt.systems.config.schema import WRITTEN_KEYS, Choices, Config
from hcmt.systems.opened.files import file_format, line_batches
from hcmt.systems.opened.finding import find_part
from hcmt.systems.opened.model import OpenedModel
from hcmt.systems.opened.sharding import batch_translator
from hcmt.systems.opened.stream import Stream, stored_note
from hcmt.systems.opened.trained import Trained
from hcmt.text.documents import LINES, format_of
from hcmt.text.formats.parallel import ParallelText, possible_files
from hcmt.translation.engine import BATCH_LINES
from hcmt.translation.memory.corrections import Corrections
from hcmt.translation.results import Wanted, limited

if TYPE_CHECKING:
    from hcmt.apps.tasks.comparison import Comparison

log = logging.getLogger(__name__)


def run_decoding(choices: Choices) -> Figures:
    asked = resolve(choices)
    config = asked.config
    check_destinations(asked)
    if config.results is not None:
        raise HcmtError(
            f"results= is for training, which skips what is up to date:\n  {command('train', choices)}"
        )
    if config.task.name == "align":
        figures = _align(asked)
    elif config.task.name == "corrections":
        figures = _export_corrections(asked)
    elif config.task.name == "all":
        figures = _translate(asked)
    elif config.task.name in ("rules", "tune", "export", "pair"):
        raise HcmtError(f"task={config.task.name} is a training task:\n  {command('train', choices)}")
    else:
        figures = _annotate(asked)
    if config.metrics:
        write_json(config.metrics, figures)
    return figures


def _align(asked: Resolved) -> Figures:
    from hcmt.apps.tasks.aligning import align_input

    if asked.config.input is None:
        raise HcmtError("decoding with task=align needs input=: a prefix of two files, or one file of pairs")
    trained = find_or_train(asked, partial(find_part, needs=({"alignment"},)))
    check_destinations(asked, trained.record.settings)
    return align_input(trained.parts, trained.config, trained.machine.threads)


def _export_corrections(asked: Resolved) -> Figures:
    from hcmt.translation.memory.exporting import as_tmx

    folder, corpus = asked.folder, asked.config.corpus
    for key in ("input", *WRITTEN_KEYS):
        if asked.values[key] is not None and key not in ("output", "metrics"):
            raise HcmtError(f"task=corrections has no use for {key}=: it is for translating")
    if not (folder.path / HEADER).exists():
        raise HcmtError(f"{folder.path} is not a model folder: check model_dir=")
    pairs = Corrections(folder).current()
    write_bytes(asked.config.output or "-", as_tmx(pairs, corpus.source, corpus.target))
    return {"corrections": len(pairs)}


def _annotate(asked: Resolved) -> Figures:
    from hcmt.apps.tasks.annotating import PARTS

    config, task = asked.config, asked.config.task.name
    if config.input is None:
        raise HcmtError(f"decoding with task={task} needs input=: a file of text, or - for standard input")
    for key in (*WRITTEN_KEYS, "glossary", "existing"):
        if asked.values[key] is not None and key not in ("output", "metrics"):
            raise HcmtError(f"task={task} has no use for {key}=: it is for translating")
    _check_input(config)
    trained = find_or_train(asked, partial(find_part, needs=PARTS[task].needs))
    check_destinations(asked, trained.record.settings)
    # Text for a treebank's models is raw, whatever the corpus is, unless the user says otherwise.
    tokenized = asked.choices.get("corpus.tokenized", False)
    annotate = PARTS[task].open(
        replace(trained, config=parse(trained.config, {"corpus.tokenized": tokenized}))
    )
    sentences, started = 0, time.perf_counter()
    with text_output(config.output or "-") as output:
        for lines in line_batches(config.input, trained.config, BATCH_LINES):
            output.writelines(f"{text}\n" for text in annotate(lines))
            output.flush()
            sentences += len(lines)
    return {"sentences": sentences, "seconds": time.perf_counter() - started}


def _check_input(config: Config) -> None:
    if config.input not in (None, "-") and not Path(config.input).exists():
        raise HcmtError(f"{config.input} does not exist: check input=")


def _translate(asked: Resolved) -> Figures:
    _check_input(asked.config)
    unit = _unit(asked.config)
    trained = find_or_train(asked)
    check_destinations(asked, trained.record.settings)
    config = trained.config
    test = _test_set(trained, "corpus.test" in asked.choices) if config.input is None else None
    wanted, comparison = _wanted(config), _comparison(config)
    started, model = time.perf_counter(), OpenedModel(trained, lazy=True)
    with closing(open_executor(config.executor, trained.machine.threads)) as executor, ExitStack() as stack:
        translate = batch_translator(model, executor, wanted)
        load_seconds = time.perf_counter() - started
        machine = None if executor.remote else trained.machine
        paths = {key: getattr(config, key) for key in ("nbest", "segmentation", "links", "details")}
        files = {key: stack.enter_context(text_output(path)) for key, path in paths.items() if path}
        stream = Stream(translate, config, wanted, machine, files, comparison.add if comparison else None)
        lines: list[str] = []
        if test:
            output = stack.enter_context(text_output(config.output or "-"))
            lines = [line for _, batch in stream.translated_list(test.source, output) for line in batch.lines]
        else:
            model.translate_file(stream)
    if comparison:
        comparison.write(lines, test)
    figures = stream.figures()
    log.info(
        f"Translated {figures['sentences']:,} {unit} in {figures['seconds']:.2f} s "
        f"({figures['sentences'] / max(figures['seconds'], 1e-9):,.0f} a second), after "
        f"{load_seconds:.1f} s of loading; mean model score {figures['mean_score']:.3f}"
        + (f"; {stream.stored:,} had a stored translation" if stream.stored else "")
    )
    if test:
        figures |= _score(lines, test, config, stream.stored)
    stream.report_doubts()
    return figures | {"load_seconds": load_seconds}


def _unit(config: Config) -> str:
    """What the input is counted in. Refuses what cannot be translated, before any model is opened."""
    if config.input is None:
        if format_of("", config.format) != LINES:
            raise HcmtError(f"format={config.format} needs a document: give input=FILE")
        if config.existing or config.min_confidence:
            raise HcmtError("existing= and min_confidence= are not for a test set: give input=FILE")
        return "lines"
    is_lines = not Path(config.input).is_dir() and file_format(config.input, config.format) == LINES
    return "lines" if is_lines else "segments"


def _wanted(config: Config) -> Wanted:
    described = config.details or config.report
    k = limited(config.k) if config.nbest or described else 1
    return Wanted(
        candidates=k if config.nbest else 0,
        segmentation=config.segmentation is not None,
        details=k if described else 1 if config.links else 0,
    )


def _comparison(config: Config) -> "Comparison | None":
    if config.report is None:
        return None
    from hcmt.apps.tasks.comparison import Comparison

    return Comparison(config)


def _test_set(trained: Trained, named: bool) -> ParallelText:
    """The files that the user named, as they are now; or else the folder's copy of the test set."""
    corpus = trained.config.corpus
    files = possible_files(Path(corpus.test), corpus.source, corpus.target) if named and corpus.test else []
    at_hand = any(path.is_file() for path in files)
    if "test" in trained.parts and corpus.test == trained.record.settings["corpus.test"] and not at_hand:
        return ParallelText.load(trained.parts["test"], "the test set")
    if corpus.location("test") is None:
        raise HcmtError("there is nothing to translate: give input=FILE, input=- or corpus.test=PREFIX")
    return corpus.read("test")


def _score(lines: list[str], test: ParallelText, config: Config, stored: int) -> Figures:
    from hcmt.ranking.evaluation.metrics import score_corpus, scored_tokens
    from hcmt.ranking.evaluation.nist import corpus_nist
    from hcmt.ranking.evaluation.ter import corpus_ter

    scored = lines, test.references, config.bleu, config.corpus.target, config.corpus.tokenized
    scores = score_corpus(*scored, test.source)
    figures = {"BLEU": scores.bleu, "chrF": scores.chrf, "NIST": corpus_nist(*scored_tokens(*scored))}
    if config.ter:
        figures["TER"] = corpus_ter(*scored_tokens(*scored))
    shown = ", ".join(f"{name} {value:.2f}" for name, value in figures.items())
    note = stored_note(config.stored, stored)
    log.info(f"{shown} on the test set ({scores.signature}), {note}; {scores.padding}")
    return {name.lower(): value for name, value in figures.items()} | {
        "bleu_signature": scores.signature,
        "padding": scores.padding._asdict(),
        "stored": config.stored,
    }
