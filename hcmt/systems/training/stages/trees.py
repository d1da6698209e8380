"""The parser, the trees of the source text, and the tree-to-string rules cut from them."""

from pathlib import Path

from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.parsing.given import GivenTrees
from hcmt.components.parsing.reading import read_bracketings, read_line_trees
from hcmt.components.parsing.trees import Bracketing, Trees
from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.stages import Figures, Stage, folders
from hcmt.core.settings import SHARED_SEED, narrow
from hcmt.core.storage import save_json
from hcmt.systems.analysis import load_parser
from hcmt.systems.config.schema import Config
from hcmt.systems.families.tree import LABELS, check_tokenized, check_whole_words
from hcmt.systems.training.run import Run, once
from hcmt.systems.training.stages import treebank
from hcmt.systems.training.stages.alignment import aligned_text, alignment_stage
from hcmt.systems.training.stages.text import (
    corpus_stage,
    dev_stage,
    load_corpus,
    text_settings,
)
from hcmt.text.formats.parallel import ParallelText


def parser_parts(run: Run) -> dict[str, Stage]:
    if not treebank.has_treebank(run):
        raise HcmtError(
            "a parser needs a treebank of Penn brackets, and this corpus has none: "
            "set treebank=, or give model=tree your own trees in tree.train"
        )
    parser = _parser_stage(run)  # before the tagger, which would learn from a treebank that has no trees
    return {"parser": parser, "tagger": treebank.tagger_stage(run)}


@once
def _parser_stage(run: Run) -> Stage:
    config, machine = run.config, run.machine

    def build(folder: Path) -> None:
        from hcmt.components.chunking.tagger import jackknife_tags
        from hcmt.components.parsing.training import train_parser

        lines = read_bracketings(treebank.treebank_paths(config.treebank)[0], config.treebank.encoding)
        trees = Trees.of(lines)
        if config.parser.folds > 1:
            tagged = treebank.training_set(run)
            tags = jackknife_tags(tagged, config.tagger, config.parser.folds, machine, SHARED_SEED)
            trees = trees.with_tags(tags, tagged.tag_names)
        sentences = [tree.words for tree in lines]
        train_parser(sentences, trees, config.parser, machine).save(folder)

    taggers = {"tagger": config.tagger} if config.parser.folds > 1 else {}
    return treebank.treebank_stage(run, "parser", build, {"parser": config.parser, **taggers})


def parsed_corpus_stage(run: Run) -> Stage:
    parts = parser_parts(run)

    def build(folder: Path) -> None:
        load_parser(folders(parts), run.machine)(load_corpus(run).source_tokens()).save(folder)

    return run.store.stage("trees", build, inputs=[corpus_stage(run), *parts.values()])


def own_corpus_stage(run: Run) -> Stage:
    """The trees in `tree.train`, but for those of pairs that training leaves out."""
    check_whole_words(text_settings(run.config))

    def build(folder: Path) -> None:
        used = load_corpus(run).source.lengths > 0
        rows = zip(_own_trees(run, "train"), used.tolist(), strict=True)
        Trees.of([tree if is_used else Bracketing([], [], []) for tree, is_used in rows]).save(folder)

    return run.store.stage("trees", build, inputs=[corpus_stage(run)], files=[_own_path(run, "train")])


def own_dev_stage(run: Run) -> Stage:
    """The trees in `tree.dev`, or those in `tree.train` of the pairs that are held out."""
    held_out = run.config.corpus.location("dev") is None
    if held_out and run.config.tree.dev is not None:
        raise HcmtError("tree.dev holds the trees of corpus.dev: set both, or neither")
    part = "train" if held_out else "dev"

    def build(folder: Path) -> None:
        trees = _own_trees(run, part)
        if held_out:
            by_line = dict(zip(run.config.corpus.read(part).source, trees, strict=True))
            trees = [by_line[line] for line in ParallelText.load(dev_stage(run).folder, "the dev set").source]
        GivenTrees.of(trees).save(folder)

    inputs = [corpus_stage(run), dev_stage(run)]
    return run.store.stage("dev_trees", build, inputs=inputs, files=[_own_path(run, part)])


def _own_path(run: Run, part: str) -> Path:
    path = getattr(run.config.tree, part)
    if path is None:
        raise HcmtError(f"with your own trees, corpus.{part} needs them too: set tree.{part}")
    return Path(path)


def _own_trees(run: Run, part: str) -> list[Bracketing]:
    corpus = run.config.corpus
    sentences = load_corpus(run).codec.segment(corpus.read(part).source, split=False).tokens
    return read_line_trees(_own_path(run, part), sentences, corpus.encoding, "corpus.encoding")


def tree_rules_stage(run: Run, trees: Stage) -> Stage:
    from hcmt.components.grammar.tree_extraction import SHARED_SETTINGS, extract_tree_rules

    settings, rules = narrow(run.config.tree, TreeSettings), run.config.rules

    def build(folder: Path) -> Figures:
        from hcmt.components.grammar.table import STRUCTURAL_TARGETS

        parsed = Trees.load(trees.folder)
        table = extract_tree_rules(aligned_text(run), parsed, settings, rules, folder, run.machine)
        save_json(folder, LABELS, parsed.label_names)
        return {"rules": len(table) - len(STRUCTURAL_TARGETS)}

    recipe = {"tree": settings, **{f"rules.{name}": getattr(rules, name) for name in SHARED_SETTINGS}}
    inputs = [corpus_stage(run), alignment_stage(run), trees]
    return run.store.stage("rules", build, inputs=inputs, settings=recipe)


def check_tree_settings(config: Config) -> None:
    from hcmt.components.grammar.tree_extraction import SHARED_SETTINGS

    idle = [
        f"rules.{name}"
        for name, default in vars(RuleSettings()).items()
        if name not in SHARED_SETTINGS and getattr(config.rules, name) != default
    ]
    others = {
        "pbc": config.pbc.name != "none",
        "chart.partial_chunks": config.chart.partial_chunks,
        "chart.cohesion_features": config.chart.cohesion_features,
        "chart.max_span": config.chart.max_span,
    }
    idle += [key for key, is_set in others.items() if is_set]
    if idle:
        raise HcmtError(f"model={config.model.name} has no use for {idle[0]}: leave out {idle[0]}=")
    if config.rules.labels == "smoothed":
        raise HcmtError(f"model={config.model.name} cannot smooth labels: set rules.labels to exact or soft")
    if config.tree.input is not None:
        raise HcmtError("training has no use for tree.input=: it is for decoding")
    if config.tree.train is not None:
        check_tokenized(config)
    elif config.tree.dev is not None:
        raise HcmtError("tree.dev goes with your own trees of the training text: set tree.train too")
