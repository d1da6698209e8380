"""What the phrase-based systems are made of: a phrase table, and tables of lexicalised reordering."""

from pathlib import Path

from hcmt.components.alignment.links import load_links
from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.stages import Stage
from hcmt.core.storage import save_array
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import aligned_text, alignment_stage
from hcmt.systems.training.stages.lm import language_model_stages
from hcmt.systems.training.stages.rules import rules_stage
from hcmt.systems.training.stages.text import corpus_stage, load_corpus


def phrase_parts(run: Run) -> dict[str, Stage]:
    config = run.config
    if config.pbc.name != "none":
        raise HcmtError(f"pbc is for the chart models, not model={config.model.name}: leave out pbc=")
    if config.rules.max_nonterminals or config.rules.cohesion != "none":
        raise HcmtError(
            f"model={config.model.name} translates with plain phrase pairs: "
            "leave out rules.max_nonterminals= and rules.cohesion="
        )
    parts = {"corpus": corpus_stage(run), "alignment": alignment_stage(run), **language_model_stages(run)}
    parts["rules"] = rules_stage(run, config.rules)
    if config.phrase.reordering != "none":
        parts["reordering"] = _reordering_stage(run, parts["rules"])
    return parts


def _reordering_stage(run: Run, rules: Stage) -> Stage:
    def build(folder: Path) -> None:
        from hcmt.components.grammar.reordering import phrase_orientations
        from hcmt.components.grammar.table import RuleTable

        table = RuleTable.load(rules.folder)
        scores = phrase_orientations(table, *aligned_text(run), run.config.rules)
        save_array(folder, "orientations", scores)

    return run.store.stage("reordering", build, inputs=[corpus_stage(run), alignment_stage(run), rules])


def chunk_reordering_stage(run: Run) -> Stage:
    def build(folder: Path) -> None:
        from hcmt.components.grammar.reordering import chunk_orientations

        corpus, links = load_corpus(run), load_links(alignment_stage(run).folder)
        scores = chunk_orientations(corpus.source, links, len(corpus.codec.source_vocabulary))
        save_array(folder, "orientations", scores)

    return run.store.stage("chunk_reordering", build, inputs=[corpus_stage(run), alignment_stage(run)])
