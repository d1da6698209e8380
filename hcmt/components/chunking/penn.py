"""Penn-bracketed trees, and their chunks by the breadth-first rule of the chunk-to-string paper."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hcmt.components.chunking.bio import LabelledSentence, chunk_labels
from hcmt.components.chunking.spelling import plain_spelling
from hcmt.core.errors import HcmtError

MAX_DEPTH = 200  # nested brackets; real trees stay under 50, and code that walks a tree may recurse
ROOT = "ROOT"

_ROOT_LABELS = ("", ROOT, "TOP")
_TRACE = "-NONE-"
_TOKEN = re.compile(r"[()]|[^() \t\r]+")  # a word may hold any other space
_FUNCTION_TAGS = re.compile(r"(?<=\w)[-=|].+")
BETWEEN_TREES = re.compile(r"\s*(#|<.*>|\*x\*|$)")  # comments, SGML marks, the Penn Treebank's header


@dataclass(eq=False)
class Tree:
    """A phrase with its children, or a part-of-speech tag with its word."""

    label: str
    children: list["Tree"] = field(default_factory=list)
    word: str = ""


def read_trees(path: Path, lines: Iterable[str]) -> Iterator[tuple[int, Tree]]:
    """Yield each tree with the number of its first line, whether it takes one line or many.

    Traces, the phrases that they leave empty, and function tags are gone, and words have their plain
    spelling. A wrapper with no label or with `TOP` is labelled `ROOT`. A tree may be left with no children.
    """
    builder = _TreeBuilder()
    for number, line in enumerate(lines, 1):
        if not builder.open_nodes and BETWEEN_TREES.match(line):
            continue
        for token in _TOKEN.findall(line):
            try:
                tree = builder.add(token, number)
            except ValueError as error:
                raise HcmtError(f"{path}, line {number}: {error}") from None
            if tree:
                yield builder.first_line, tree
    if builder.open_nodes:
        raise HcmtError(f"{path}, line {builder.first_line}: this tree is never closed: add the missing ')'")


class _TreeBuilder:
    """Takes a token at a time, and raises ValueError at one that cannot come next."""

    def __init__(self) -> None:
        self.open_nodes: list[Tree] = []
        self.first_line = 0
        self._previous = ")"

    def add(self, token: str, line: int) -> Tree | None:
        """Returns the tree that the token completes, if any."""
        previous, self._previous = self._previous, token
        if token == "(":
            self._open(line)
        elif not self.open_nodes:
            raise ValueError(f"{token!r} is outside any tree: remove it, or check the brackets before it")
        elif token == ")":
            return self._close(previous)
        elif previous == "(":
            self.open_nodes[-1].label = token
        elif previous == ")" or self.open_nodes[-1].word:
            raise ValueError(f"the word {token!r} has no tag of its own: write it as (TAG {token})")
        else:
            self.open_nodes[-1].word = plain_spelling(token)
        return None

    def _open(self, line: int) -> None:
        if not self.open_nodes:
            self.first_line = line
        elif (parent := self.open_nodes[-1]).word:
            raise ValueError(f"'(' follows the word {parent.word!r}: close the word's bracket first")
        elif len(self.open_nodes) > 1 and parent.label in _ROOT_LABELS and self.open_nodes[-2].children:
            raise ValueError(f"a tree starts inside the one from line {self.first_line}: add the missing ')'")
        elif len(self.open_nodes) == MAX_DEPTH:
            raise ValueError(f"the tree is more than {MAX_DEPTH} brackets deep: flatten it or remove it")
        self.open_nodes.append(Tree(""))

    def _close(self, previous: str) -> Tree | None:
        node = self.open_nodes.pop()
        if previous != ")" and not node.word and node.label not in _ROOT_LABELS:
            raise ValueError(
                f"({node.label}) has no word: write (TAG word), with -LRB- and -RRB- for brackets"
            )
        if not node.word:
            node.label = ROOT if node.label in _ROOT_LABELS else _FUNCTION_TAGS.sub("", node.label)
        kept = node.label != _TRACE and bool(node.word or node.children)
        if not self.open_nodes:
            return node if kept else Tree(ROOT)
        if kept:
            self.open_nodes[-1].children.append(node)
        return None


def chunk_tree(tree: Tree) -> LabelledSentence:
    """A chunk is the highest node that is a tag, or whose children are all tags; never the root wrapper.

    Chunks do not nest, so going depth first finds those of the paper's breadth-first walk, in their order.
    """
    sentence, pending = LabelledSentence([], [], []), [tree]
    while pending:
        node = pending.pop()
        if node.word or (node.label != ROOT and all(child.word for child in node.children)):
            leaves = node.children or [node]
            sentence.words.extend(leaf.word for leaf in leaves)
            sentence.tags.extend(leaf.label for leaf in leaves)
            sentence.chunk_labels.extend(chunk_labels(node.label, len(leaves)))
        else:
            pending.extend(reversed(node.children))
    return sentence


def read_penn(path: Path, lines: Iterable[str]) -> Iterator[LabelledSentence]:
    return (chunk_tree(tree) for _, tree in read_trees(path, lines) if tree.word or tree.children)
