"""The rule table of the chart systems."""

from dataclasses import replace
from pathlib import Path

from hcmt.components.chunking.chunks import Chunks
from hcmt.components.grammar.settings import RuleSettings
from hcmt.core.model_folder.stages import Figures, Stage
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import aligned_text, alignment_stage
from hcmt.systems.training.stages.annotation import corpus_chunks_stage
from hcmt.systems.training.stages.text import corpus_stage


def rules_stage(run: Run, settings: RuleSettings) -> Stage:
    chunking = [] if settings.cohesion == "none" else [corpus_chunks_stage(run)]

    def build(folder: Path) -> Figures:
        from hcmt.components.grammar.extraction import extract_rules
        from hcmt.components.grammar.table import STRUCTURAL_TARGETS

        machine = replace(run.machine, threads=run.executor.width())
        chunks = Chunks.load(chunking[0].folder) if chunking else None
        table = extract_rules(aligned_text(run), settings, chunks, folder, machine, run.executor.run)
        return {"rules": len(table) - len(STRUCTURAL_TARGETS)}

    inputs = [corpus_stage(run), alignment_stage(run), *chunking]
    return run.store.stage("rules", build, inputs=inputs, settings={"rules": settings})
