"""`train.py results=DIR`: train, translate the test set, and write the job's result."""

import logging
import time
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hcmt.apps.experiments.plan import NAMING_OPTIONS, Job
from hcmt.apps.experiments.results import Result, write_result
from hcmt.apps.tasks import training
from hcmt.components.ebmt.chunk_matches import count_chunk_matches
from hcmt.core.errors import HcmtError
from hcmt.core.executors import open_executor
from hcmt.core.files import absolute, check_writable, json_digest
from hcmt.core.model_folder.stages import Figures
from hcmt.core.threads import blocks
from hcmt.ranking.evaluation.metrics import score_corpus, scored_tokens
from hcmt.ranking.evaluation.nist import corpus_nist
from hcmt.ranking.evaluation.padding import Padding
from hcmt.ranking.evaluation.ribes import corpus_ribes
from hcmt.ranking.evaluation.ter import corpus_ter
from hcmt.search.source import Source
from hcmt.systems.analysis import SourceAnalyzer
from hcmt.systems.config import options
from hcmt.systems.config.corpus import CORPUS_IDENTITY
from hcmt.systems.config.naming import SYSTEM, record_name
from hcmt.systems.config.resolve import resolve
from hcmt.systems.config.schema import DEFAULTS, RUN_KEYS, Config
from hcmt.systems.families.ebmt import load_example_base
from hcmt.systems.opened.model import OpenedModel
from hcmt.systems.opened.sharding import batch_translator
from hcmt.systems.opened.stream import stored_note
from hcmt.systems.opened.trained import Trained
from hcmt.text.corpus import Corpus
from hcmt.text.formats.parallel import ParallelText
from hcmt.translation.engine import batch_lines
from hcmt.translation.results import PLAIN, add_rates, share_of

log = logging.getLogger(__name__)

# These say where a result stands in the tables, or nothing about it: they are no change to a row.
PLACING_KEYS = {"seed", "corpus", "corpus.test", "executor", *CORPUS_IDENTITY}


def run_and_measure(job: Job) -> Figures:
    config = resolve(job.choices).config
    if not config.results:
        raise HcmtError("results is empty: give a folder, or leave the setting out")
    if config.task.name in ("export", "pair"):
        raise HcmtError(f"task={config.task.name} measures nothing: leave out results=")
    check_writable(absolute(config.results) / "result.json")
    return training.run_training(job.choices, partial(_write, job))


def _write(job: Job, trained: Trained, figures: Figures) -> None:
    config, record, corpus = trained.config, trained.record, trained.config.corpus
    is_system, test, dev = record_name(config).startswith(SYSTEM), None, None
    if is_system and ("test" in record.parts or corpus.test):
        kept = "test" in record.parts
        text = ParallelText.load(trained.parts["test"], "the test set") if kept else corpus.read("test")
        test = _measure(trained, text, config.ter)
        scores = f"BLEU {test['bleu']:.2f}, NIST {test['nist']:.2f}"
        note, padding = stored_note(test["stored"], test["stored_lines"]), Padding(**test["padding"])
        log.info("%s on the test set (%s), %s; %s", scores, test["signature"], note, padding)
    elif is_system:
        log.warning("the result has no test scores: set corpus.test")
    if is_system and "examples" in record.parts and "learnt_after_tuning" not in figures:  # as in the paper
        searching = replace(trained, config=replace(config, stored=False))  # dev pairs may be stored
        dev = _measure(searching, ParallelText.load(trained.parts["dev"], "the dev set"), ter=False)
    result = Result(
        experiment=job.experiment,
        corpus=job.corpus or f"{corpus.name} ({corpus.source} to {corpus.target})",
        row=job.row or _own_row(config),
        changes=_given_changes(job) if job.row else _own_changes(job, trained),
        seed=config.seed if is_system else None,
        position=job.position,
        baselines=job.baselines,
        choices=dict(job.choices),
        settings={key: record.settings[key] for key in record.used if key in record.settings},
        figures=figures,
        test=test,
        dev=dev,
    )
    log.info("Wrote %s", write_result(absolute(str(config.results)), result))


def _own_row(config: Config) -> str:
    name = record_name(config)
    if not name.startswith(SYSTEM):
        return name.removeprefix("task-")
    implied = DEFAULTS | options.expand({"preset": config.preset.name})
    plain = config.pbc.name == (implied["pbc.name"] if config.model.family == "chart" else "none")
    return config.model.name + ("" if plain else f" pbc={config.pbc.name}")


def _given_changes(job: Job) -> dict[str, Any]:
    """The same for all rows of an experiment, so that they stay in one table."""
    return {key: job.given[key] for key in sorted(job.given.keys() - RUN_KEYS - PLACING_KEYS)}


def _own_changes(job: Job, trained: Trained) -> dict[str, Any]:
    """The choices that the row's name does not stand for, where they change anything."""
    if not record_name(trained.config).startswith(SYSTEM):
        named: tuple[str, ...] = ("task",)
    else:
        named = ("task", "pbc") if "model.name" in job.choices else NAMING_OPTIONS
    naming = {
        key: value
        for key, value in job.choices.items()
        if key.removesuffix(".name") in named or key == "model.name"
    }
    implied = DEFAULTS | options.expand(naming | {"corpus": trained.config.corpus.name})
    settings, groups = trained.record.settings, options.groups()
    changes, has_preset = {}, trained.config.preset.name != "default"  # which even a default option changes
    of_corpus = (key for key in settings if key.startswith("corpus."))  # a folder may have remembered them
    for key in sorted({*job.choices, *of_corpus} - PLACING_KEYS - naming.keys()):
        if key in groups and (job.choices[key] != DEFAULTS.get(f"{key}.name", "default") or has_preset):
            changes[key] = job.choices[key]
        elif key in settings and settings[key] != implied[key]:
            changes[key] = settings[key]
    return changes


def _measure(trained: Trained, text: ParallelText, ter: bool) -> dict[str, Any]:
    config, size = trained.config, len(text.source)
    with closing(open_executor(config.executor, trained.machine.threads)) as executor:
        translate = batch_translator(OpenedModel(trained, lazy=True), executor, PLAIN)
        started, cpu_started = time.perf_counter(), time.process_time()
        batches = [
            translate(text.source[start:stop], PLAIN) for start, stop in blocks(size, batch_lines(PLAIN))
        ]
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    lines = [line for batch in batches for line in batch.lines]
    scored = lines, text.references, config.bleu, config.corpus.target, config.corpus.tokenized
    scores = score_corpus(*scored, text.source)
    return {
        "bleu": scores.bleu,
        "chrf": scores.chrf,
        "padding": scores.padding._asdict(),
        "nist": corpus_nist(*scored_tokens(*scored)),
        "ribes": corpus_ribes(*scored_tokens(*scored)),
        "ter": corpus_ter(*scored_tokens(*scored)) if ter else None,
        "signature": scores.signature,
        "stored": config.stored,
        "stored_lines": sum(sum(batch.stored) for batch in batches),
        "digest": json_digest([text.source, text.references]),
        "sentences": size,
        "seconds_per_sentence": seconds / size,
        "cpu_seconds_per_sentence": None if executor.remote else cpu_seconds / size,
        "threads": trained.machine.threads,
        "device": trained.machine.device,
        "rates": {name: share_of(rate) for name, rate in add_rates(*(b.rates for b in batches)).items()},
        "translations": lines,
        "statistics": scores.statistics.tolist(),
        "chunk_matches": chunk_matches(trained, text).tolist() if "chunk_pairs" in trained.parts else None,
    }


def chunk_matches(trained: Trained, text: ParallelText) -> np.ndarray:
    """(line, 2): C(i) and P(i) of the chunk-based EBMT paper, for a `chunk_ebmt` system."""
    corpus = Corpus.load(trained.parts["corpus"])
    base, codec = load_example_base(trained.parts, corpus, trained.config.ebmt), corpus.codec
    analyze = SourceAnalyzer(trained.parts, trained.machine)
    counts = np.zeros((len(text.source), 2), np.int64)
    for start, stop in blocks(len(text.source), 200):
        segments = codec.segment(text.source[start:stop])
        if not len(segments):
            continue
        chunks = analyze(segments.tokens, Source(segments.words, segments.copies)).chunks
        assert chunks is not None
        lines = np.repeat(np.arange(stop - start), np.diff(segments.line_offsets))  # of each segment
        references = [
            codec.target_vocabulary.encode(codec.target_tokens(side[start:stop])).take(lines)
            for side in text.references
        ]
        np.add.at(counts, start + lines, count_chunk_matches(base, segments.words, chunks.starts, references))
    return counts
