import numpy as np
import pytest

from hcmt.components.alignment.symmetrization import METHODS, UNALIGNED, symmetrize
from hcmt.core.ragged import Ragged

NEIGHBOURS = [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)]


def plain_symmetrization(source_choices, target_choices, method):
    of_source = {(i, j) for i, j in enumerate(source_choices) if j != UNALIGNED}
    of_target = {(i, j) for j, i in enumerate(target_choices) if i != UNALIGNED}
    links, union = of_source & of_target, of_source | of_target
    if method in ("intersection", "union"):
        return links if method == "intersection" else union

    def unaligned(i, j):
        return all(a != i for a, _ in links), all(b != j for _, b in links)

    size = None
    while size != len(links):
        size = len(links)
        for i, j in sorted(union):
            for near in [(i + di, j + dj) for di, dj in NEIGHBOURS if (i, j) in links]:
                if near in union and any(unaligned(*near)):
                    links.add(near)
    if method != "grow-diag":
        for link in sorted(of_target) + sorted(of_source):
            if (all if method == "grow-diag-final-and" else any)(unaligned(*link)):
                links.add(link)
    return links


def symmetrized(source_rows, target_rows, method):
    links = symmetrize(
        Ragged.from_rows(source_rows, np.int16), Ragged.from_rows(target_rows, np.int16), method
    )
    return [list(map(tuple, row)) for row in links.tolist()]


@pytest.mark.parametrize("method", METHODS)
def test_links_are_those_of_the_plain_algorithm_in_order(method):
    random = np.random.default_rng(1)
    shapes = random.integers(0, 8, (600, 2))
    sources = [random.integers(UNALIGNED, m, n).tolist() for n, m in shapes]
    targets = [random.integers(UNALIGNED, n, m).tolist() for n, m in shapes]
    expected = [sorted(plain_symmetrization(*pair, method)) for pair in zip(sources, targets, strict=True)]
    assert symmetrized(sources, targets, method) == expected


def test_each_method_adds_links_to_the_one_before():
    links = {(0, 0)}
    for method, added in [
        ("intersection", (0, 0)),
        ("grow-diag", (1, 1)),  # a neighbour
        ("grow-diag-final-and", (3, 3)),  # both words were unaligned
        ("grow-diag-final", (4, 0)),  # one was
    ]:
        links.add(added)
        assert symmetrized([[0, 1, -1, 3, 0]], [[0, -1, -1, -1]], method) == [sorted(links)]
