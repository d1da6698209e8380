"""The parser, the trees of the source text, and the tree-to-string rules cut from them."""

from collections.abc import Callable, Mapping
from pathlib import Path

from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.parsing.given import GivenTrees
from hcmt.components.parsing.reading import read_bracketings, read_line_trees
from hcmt.components.parsing.trees import Bracketing, Trees
from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.core.model_folder.stages import Figures, Stage, folders
from hcmt.core.settings import narrow
from hcmt.core.storage import save_json
from hcmt.systems.training import SHARED_SEED
from hcmt.systems.training.run import Run, once
from hcmt.systems.training.stages import treebank
from hcmt.systems.training.stages.alignment import alignment_stage, load_links
from hcmt.systems.training.stages.text import (
    corpus_stage,
    dev_stage,
    load_corpus,
    text_settings,
)
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.settings import TextSettings

LABELS = "labels"  # the file, beside a rule table, of the names by which its trees were numbered
Parse = Callable[[list[list[str]]], Trees]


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
        trees, device = Trees.of(lines), machine.torch_device()
        if config.parser.folds > 1:
            tagged = treebank.training_set(run)
            tags = jackknife_tags(
                tagged, config.tagger, config.parser.folds,
                device=device, threads=machine.threads, seed=SHARED_SEED,
            )  # fmt: skip
            trees = trees.with_tags(tags, tagged.tag_names)
        sentences = [tree.words for tree in lines]
        train_parser(sentences, trees, config.parser, device=device, threads=machine.threads).save(folder)

    taggers = {"tagger": config.tagger} if config.parser.folds > 1 else {}
    return treebank.treebank_stage(run, "parser", build, {"parser": config.parser, **taggers})


def load_parser(parts: Mapping[str, Path], machine: Machine) -> Parse:
    from hcmt.components.chunking.tagger import Tagger
    from hcmt.components.parsing.parser import Parser

    parser, tagger = Parser.load(parts["parser"]), Tagger.load(parts["tagger"])
    return lambda sentences: parser.parse(sentences, tagger, device=machine.device, threads=machine.threads)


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


def check_whole_words(settings: TextSettings) -> None:
    if settings.cuts_words:
        raise HcmtError(
            "your own trees have whole words, but this model would cut some into parts: "
            "train with corpus.compounds=keep corpus.back_off=copy"
        )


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

        corpus, links = load_corpus(run), load_links(alignment_stage(run).folder)
        parsed = Trees.load(trees.folder)
        table = extract_tree_rules(
            corpus.source, corpus.target, links, parsed, settings, rules, folder,
            threads=run.machine.threads, memory=run.machine.memory,
        )  # fmt: skip
        save_json(folder, LABELS, parsed.label_names)
        return {"rules": len(table) - len(STRUCTURAL_TARGETS)}

    recipe = {"tree": settings, **{f"rules.{name}": getattr(rules, name) for name in SHARED_SETTINGS}}
    inputs = [corpus_stage(run), alignment_stage(run), trees]
    return run.store.stage("rules", build, inputs=inputs, settings=recipe)
