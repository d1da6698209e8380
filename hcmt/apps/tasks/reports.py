"""What the smaller tasks measure and write. Tables go to standard output, unless `output=-` has it."""

import sys
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hcmt.apps.tasks.aligning import align_input, align_text, write_links
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.chunking.treebank import read_treebank
from hcmt.core.model_folder.stages import Figures, Stage, folders
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages import treebank
from hcmt.systems.training.stages.alignment import training_links
from hcmt.systems.training.stages.text import load_corpus, training_text


def tagger(run: Run, parts: Mapping[str, Stage]) -> Figures:
    from hcmt.components.chunking.tagger import Tagger

    test = treebank.test_set(run)
    if test is None:
        return {}
    model = Tagger.load(parts["tagger"].folder)
    tags = model.tag(test.sentences, device=run.machine.device, threads=run.machine.threads)
    accuracy = float(
        np.mean(np.array(model.tag_names)[tags.values] == np.array(test.tag_names)[test.tags.values])
    )
    show(run, f"Tagging accuracy {accuracy:.4f} on {len(tags.values):,} test words")
    return {"accuracy": accuracy}


def chunker(run: Run, parts: Mapping[str, Stage]) -> Figures:
    from hcmt.components.chunking.chunker import Chunker
    from hcmt.components.chunking.evaluation import evaluate_chunker
    from hcmt.components.chunking.tagger import Tagger

    if not treebank.has_treebank(run):
        return _induced_chunker(run, parts)
    test = treebank.test_set(run)
    if test is None:
        return {}
    report = evaluate_chunker(
        Chunker.load(parts["chunker"].folder),
        Tagger.load(parts["tagger"].folder) if run.config.chunker.tags == "predicted" else None,
        test,
        device=run.machine.device,
        threads=run.machine.threads,
    )
    show(run, report.table())
    rows = [("All", report.overall), ("One", report.one_word), *report.by_type.items()]
    return {
        "f1": report.f1,
        "precision": report.overall.precision,
        "recall": report.overall.recall,
        "words": report.words,
        "chunks": report.overall.reference,
        "word_accuracy": report.accuracy,
        "by_type": [
            {"type": name, "precision": row.precision, "recall": row.recall, "f1": row.f1, "found": row.found}
            for name, row in rows
        ],
    }


def _induced_chunker(run: Run, parts: Mapping[str, Stage]) -> Figures:
    from hcmt.components.chunking.boundaries.induced import InducedChunker
    from hcmt.components.chunking.evaluation import boundary_counts

    config, length = run.config.treebank, 1 / float(Chunks.load(parts["chunks"].folder).starts.mean())
    summary = f"Induced chunks have {length:.2f} words on average"
    if not config.test:
        show(run, f"{summary}; to score them, set treebank.test")
        return {"mean_chunk_length": length}
    test, codec = read_treebank(list(map(Path, config.test)), config.encoding), load_corpus(run).codec
    words = codec.source_vocabulary.encode([list(map(codec.fold_source, row)) for row in test.sentences])
    starts = InducedChunker.load(parts["induced_chunker"].folder).chunk(words).starts
    own, baseline = (boundary_counts(found, test).f1 for found in (starts, np.ones_like(starts)))
    show(run, f"{summary}\nBoundary F1 {own:.2f}; with one word a chunk, {baseline:.2f}")
    return {"mean_chunk_length": length, "boundary_f1": own, "one_word_boundary_f1": baseline}


def parser(run: Run, parts: Mapping[str, Stage]) -> Figures:
    from hcmt.components.parsing.evaluation import score_trees
    from hcmt.components.parsing.reading import read_bracketings
    from hcmt.components.parsing.trees import Trees
    from hcmt.systems.analysis import load_parser

    test = treebank.test_set(run)
    if test is None:
        return {}
    config = run.config.treebank
    reference = Trees.of(read_bracketings(treebank.treebank_paths(config)[1], config.encoding))
    parse = load_parser(folders(parts), run.machine)
    parse(test.sentences[:1])  # loads the kernels
    started = time.perf_counter()
    trees = parse(test.sentences)
    speed, counts = len(test) / (time.perf_counter() - started), score_trees(reference, trees)
    scores = {"f1": counts.f1, "precision": counts.precision, "recall": counts.recall}
    form = "Labelled brackets: precision {precision:.2f}, recall {recall:.2f}, F1 {f1:.2f}"
    show(run, f"{form.format(**scores)} on {len(test):,} test sentences, {speed:,.0f} a second")
    return scores | {"sentences_per_second": speed}


def chunk_boundaries(run: Run, parts: Mapping[str, Stage]) -> Figures:
    report = parts["boundary"].figures["boundary"]
    form = "Accuracy {accuracy:.4f} on {gaps:,} held-out gaps; majority {majority_accuracy:.4f}"
    show(run, f"{form.format(**report)}; share of boundaries {report['boundary_share']:.4f}")
    return report


def phrase_boundaries(run: Run, parts: Mapping[str, Stage]) -> Figures:
    report = dict(parts["pbc"].figures["pbc"])
    report["f1_by_tag"] = report.pop("f1")
    by_tag = ", ".join(f"{tag} {f1:.4f}" for tag, f1 in report["f1_by_tag"].items())
    form = "Accuracy {accuracy:.4f} on {words:,} held-out words; majority {majority_accuracy:.4f}"
    show(run, f"{form.format(**report)}\nF1 by tag: {by_tag}")
    return report


def show(run: Run, table: str) -> None:
    print(
        table, file=sys.stderr if "-" in (run.config.output, run.config.metrics) else sys.stdout, flush=True
    )


def links(run: Run, parts: Mapping[str, Stage]) -> Figures:
    """The links of `input`, or else of the training text."""
    config, threads = run.config, run.machine.threads
    if config.input is not None:
        return align_input(folders(parts), config, threads)
    if config.output is None:
        return {}
    if parts["corpus"].figures["held_out"] and config.alignment.links is None:  # those lines get links too
        return align_text(folders(parts), training_text(run), config.output, threads)
    return write_links(training_links(run), config.output)
