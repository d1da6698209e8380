"""Atoms: stretches of a line, such as amounts and names, whose translation is settled before the search."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hcmt.core.ragged import offsets_of
from hcmt.text.tokenising.tokens import Term, Tokens


class Atom(NamedTuple):
    start: int  # characters of the line
    stop: int
    written: str
    kind: str  # "amount" or "name", as `details` calls it


def masked(line: str, atoms: Sequence[Atom]) -> str:
    """With digits in place of each amount, so that no token straddles its edge as `万人` would."""
    characters = list(line)
    for start, stop, _, kind in atoms:
        if kind == "amount":
            characters[start:stop] = "1" * (stop - start)
    return "".join(characters)


def as_terms(tokens: Tokens, lines: Sequence[str], atoms: Mapping[int, Sequence[Atom]]) -> Tokens:
    """Make each atom's tokens one term. Atoms that share a token, as in `3-5万`, share their term."""
    spellings, spans, terms = tokens.spellings.copy(), tokens.spans.copy(), dict(tokens.terms)
    in_lines, kept = tokens.line_spans(), np.ones(len(spans), bool)
    for row, found in atoms.items():
        own, first, line = in_lines[row], int(tokens.offsets[row]), lines[row]
        for start, stop, inside in _by_tokens(found, own):
            if not terms.keys().isdisjoint(range(first + start, first + stop)):
                continue  # the user's glossary wins
            begin, end = min(own[start, 0], inside[0].start), max(own[stop - 1, 1], inside[-1].stop)
            between = zip([begin, *(atom.stop for atom in inside)], inside, strict=False)
            written = "".join(line[done : atom.start] + atom.written for done, atom in between)
            terms[first + start] = Term(written + line[inside[-1].stop : end], inside[0].kind)
            spellings[first + start] = " ".join(line[begin:end].split())
            spans[first + start, 1] = spans[first + stop - 1, 1]
            kept[first + start + 1 : first + stop] = False
    ranks = offsets_of(kept)
    terms = {int(ranks[place]): terms[place] for place in sorted(terms)}
    return Tokens(tokens.text, spellings[kept], spans[kept], ranks[tokens.offsets], terms)


def _by_tokens(atoms: Sequence[Atom], spans: np.ndarray) -> list[tuple[int, int, list[Atom]]]:
    """Ranges of a line's tokens, each with the atoms in it."""
    groups: list[tuple[int, int, list[Atom]]] = []
    for atom in atoms:
        start = int(np.searchsorted(spans[:, 1], atom.start, "right"))
        stop = int(np.searchsorted(spans[:, 0], atom.stop))
        if groups and start < groups[-1][1]:
            groups[-1] = groups[-1][0], stop, [*groups[-1][2], atom]
        elif start < stop:
            groups.append((start, stop, [atom]))
    return groups
