"""Penn-bracketed files: treebanks to learn from, and users' own trees of their sentences."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from hcmt.components.chunking.penn import BETWEEN_TREES, ROOT, Tree, read_trees
from hcmt.components.chunking.spelling import plain_spelling
from hcmt.components.chunking.treebank import treebank_files
from hcmt.components.parsing.trees import Bracketing
from hcmt.core.errors import HcmtError
from hcmt.text.formats.lines import read_lines

UNPARSED_TAG = "X"


def read_bracketings(paths: Sequence[Path], encoding: str | None = None) -> list[Bracketing]:
    """The trees of some files and folders, in the order in which `read_treebank` gives their sentences."""
    found = []
    for path in treebank_files(paths):
        lines = list(read_lines(path, encoding, setting="treebank.encoding"))
        _check_brackets(path, lines, "a parser needs a treebank of Penn brackets, not of columns")
        found += [_flatten(tree, Bracketing([], [], [])) for _, tree in read_trees(path, lines)]
    if not any(tree.words for tree in found):
        raise HcmtError(f"no tree in {', '.join(map(str, paths))}: give a treebank in Penn brackets")
    return [tree for tree in found if tree.words]


def read_line_trees(
    path: Path, sentences: Sequence[Sequence[str]] | None, encoding: str | None, setting: str
) -> list[Bracketing]:
    """A tree for each line, checked against `sentences` if they are known. `setting` names the encoding.

    Trees that share a line are one. A sentence whose parse failed, as `(())` shows, gets a flat tree.
    """
    lines = list(read_lines(path, encoding, setting))
    _check_brackets(path, lines, "write one Penn-bracketed tree on each line")
    trees = [Bracketing([], [], []) for _ in lines]
    for number, tree in read_trees(path, lines):
        if lines[number - 1].count("(") != lines[number - 1].count(")"):
            raise HcmtError(f"{path}, line {number}: the tree runs on: write each tree on one line")
        _flatten(tree, trees[number - 1])
    if sentences is None:
        return trees
    if any(tree.words for tree in trees[len(sentences) :]) or any(sentences[len(trees) :]):
        raise HcmtError(
            f"{path} has {len(trees):,} lines but its text has {len(sentences):,}: "
            "the two must match line for line"
        )
    lines += [""] * (len(sentences) - len(lines))
    trees += [Bracketing([], [], [])] * (len(sentences) - len(trees))
    for row, sentence in enumerate(sentences):
        words = list(map(plain_spelling, sentence))
        if not trees[row].words and "(" in lines[row]:
            trees[row] = Bracketing(words, [UNPARSED_TAG] * len(words), [])
        _check_words(trees[row].words, words, f"{path}, line {row + 1}")
    return trees[: len(sentences)]


def _check_brackets(path: Path, lines: list[str], cure: str) -> None:
    number, line = next(((n, x) for n, x in enumerate(lines, 1) if not BETWEEN_TREES.match(x)), (0, "("))
    if not line.lstrip().startswith("("):
        raise HcmtError(f"{path}, line {number}: {line[:40]!r} begins no tree: {cure}")


def _check_words(found: list[str], wanted: list[str], place: str) -> None:
    if found == wanted:
        return
    position, pair = next((n, p) for n, p in enumerate(zip_longest(found, wanted), 1) if p[0] != p[1])
    in_tree, in_text = ("missing" if word is None else repr(word) for word in pair)
    raise HcmtError(
        f"{place}: word {position} is {in_tree} in the tree but {in_text} in the sentence: "
        "parse the text as it is tokenised, a sentence a line"
    )


def _flatten(node: Tree, out: Bracketing) -> Bracketing:
    start = len(out.words)
    if node.word:
        out.words.append(node.word)
        out.tags.append(node.label)
    for child in node.children:
        _flatten(child, out)
    if node.children and node.label != ROOT:
        out.phrases.append((node.label, start, len(out.words)))
    return out
