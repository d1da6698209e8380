"""Random trees, and their binary forms by plain recursion."""

from typing import NamedTuple

from hcmt.components.parsing.trees import Bracketing

NAMES = ("A", "B", "S", "T")  # two tags and two phrases


class Node(NamedTuple):
    label: str | None  # "@S" if binarisation added it; None if rules cannot see it
    start: int
    end: int
    children: tuple = ()
    added: bool = False

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk()


def random_tree(random, length, binarization):
    """A tree with wide phrases and unary chains, and its root as rules see it."""
    tags, phrases = random.choice(NAMES[:2], length).tolist(), []

    def grow(start, end):
        chain = random.choice(NAMES[2:], random.integers(end - start > 1, 3)).tolist()
        children = []
        if end - start > 1:
            cuts = random.choice(
                range(start + 1, end), random.integers(1, min(end - start, 4)), replace=False
            )
            bounds = [start, *sorted(cuts.tolist()), end]
            children = [grow(*span) for span in zip(bounds, bounds[1:], strict=False)]
        while len(children) > 2:
            at = len(children) - 2 if binarization == "right" else 0
            label, pair = None if binarization == "none" else f"@{chain[0]}", tuple(children[at : at + 2])
            children[at : at + 2] = [Node(label, pair[0].start, pair[1].end, pair, True)]
        phrases.extend((label, start, end) for label in chain)
        return Node([tags[start], *chain][-1], start, end, tuple(children))

    root = grow(0, length)
    return Bracketing(["w"] * length, tags, phrases), root


def label_id(label):
    return -1 if label is None else 1 + 2 * NAMES.index(label[-1]) + label.startswith("@")
