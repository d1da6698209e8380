"""The rule table of the chart systems."""

from pathlib import Path

from hcmt.components.alignment.links import load_links
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.grammar.settings import RuleSettings
from hcmt.core.model_folder.stages import Figures, Stage
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import alignment_stage
from hcmt.systems.training.stages.annotation import corpus_chunks_stage
from hcmt.systems.training.stages.text import corpus_stage, load_corpus


def rules_stage(run: Run, settings: RuleSettings) -> Stage:
    chunking = [] if settings.cohesion == "none" else [corpus_chunks_stage(run)]

    def build(folder: Path) -> Figures:
        from hcmt.components.grammar.extraction import extract_rules
        from hcmt.components.grammar.table import STRUCTURAL_TARGETS

        corpus, links = load_corpus(run), load_links(alignment_stage(run).folder)
        chunks = Chunks.load(chunking[0].folder) if chunking else None
        table = extract_rules(
            corpus.source, corpus.target, links, settings, chunks, folder,
            threads=run.executor.width(), memory=run.machine.memory, run=run.executor.run,
        )  # fmt: skip
        return {"rules": len(table) - len(STRUCTURAL_TARGETS)}

    inputs = [corpus_stage(run), alignment_stage(run), *chunking]
    return run.store.stage("rules", build, inputs=inputs, settings={"rules": settings})
