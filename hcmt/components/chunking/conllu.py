"""CoNLL-U dependency trees, where a chunk is a head with its adjacent function words and simple modifiers."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from hcmt.components.chunking.bio import OUTSIDE, LabelledSentence, chunk_labels
from hcmt.components.chunking.conll import numbered_blocks
from hcmt.components.chunking.spelling import plain_spelling
from hcmt.core.errors import HcmtError

_COLUMN_COUNT = 10
_NOT_A_WORD = re.compile(r"[0-9]+[-.][0-9]+")  # the ID of a multiword token or of an empty node

# The relations by which a dependent joins its head's chunk.
_JOIN_ANY_HEAD = {
    "det",
    "case",
    "clf",
    "amod",
    "nummod",
    "compound",
    "flat",
    "fixed",
    "goeswith",
    "nmod:poss",
}
_JOIN_PREDICATE = {"aux", "cop", "mark", "advmod"}
_PHRASE_OF_TAG = {
    "NOUN": "NP", "PROPN": "NP", "PRON": "NP", "NUM": "NP", "VERB": "VP", "AUX": "VP",
    "ADJ": "ADJP", "ADV": "ADVP", "PUNCT": OUTSIDE,
}  # fmt: skip


class _Word(NamedTuple):
    form: str
    tag: str
    head: int  # counted from 0; a root has -1
    relation: str
    line: int


def is_conllu_row(line: str) -> bool:
    return bool(re.match(r"[0-9]+([-.][0-9]+)?(\t[^\t]*){5}", line))


def read_conllu(path: Path, lines: Iterable[str]) -> Iterator[LabelledSentence]:
    """Yields the syntactic words: `zu dem`, not the multiword token `zum`; and no empty nodes."""
    for block in numbered_blocks(lines):
        words: list[_Word] = []
        for number, line in block:
            try:
                word = None if line.startswith("#") else _parse_row(line, number, len(words) + 1)
            except ValueError as error:
                raise HcmtError(f"{path}, line {number}: {error}") from None
            if word:
                words.append(word)
        if words:
            labels = _chunk(words, _top_down(path, words))
            yield LabelledSentence([word.form for word in words], [word.tag for word in words], labels)


def _parse_row(line: str, number: int, expected_id: int) -> _Word | None:
    fields = [field.strip(" ") for field in line.rstrip(" \t").split("\t")]
    if len(fields) != _COLUMN_COUNT or not all(fields):
        raise ValueError(
            f"{sum(map(bool, fields))} filled columns where CoNLL-U has {_COLUMN_COUNT}: "
            "put one tab between columns, and _ in an empty one"
        )
    identifier, form, _, universal_tag, own_tag, _, head, relation = fields[:8]
    if _NOT_A_WORD.fullmatch(identifier):
        return None
    if identifier != str(expected_id):
        raise ValueError(
            f"the ID is {identifier!r} where {expected_id} is expected: "
            "number each sentence's words from 1, and leave a blank line after it"
        )
    if not head.isdecimal():
        raise ValueError(f"the head is {head!r}, but chunks come from the tree: give a word's ID, or 0")
    tag = own_tag if universal_tag == "_" else universal_tag
    return _Word(plain_spelling(form), tag, int(head) - 1, relation, number)


def _top_down(path: Path, words: list[_Word]) -> list[int]:
    """The words' places, each head before its dependents."""
    dependents: dict[int, list[int]] = {}
    for place, word in enumerate(words):
        dependents.setdefault(word.head, []).append(place)
    order = dependents.pop(-1, [])
    for place in order:  # grows as it goes
        order.extend(dependents.pop(place, []))
    if dependents:
        stray = words[dependents[max(dependents)][0]]
        fault = "is not in the sentence" if stray.head >= len(words) else "leads to a cycle, not to the root"
        raise HcmtError(f"{path}, line {stray.line}: the head {stray.head + 1} {fault}: correct the heads")
    return order


def _chunk(words: list[_Word], top_down: list[int]) -> list[str]:
    """From the leaves up, each head takes in the neighbouring chunks that are whole subtrees and may join."""
    sizes = [1] * len(words)  # of each word's subtree
    owners = list(range(len(words)))  # the head of each word's chunk, kept up to date at the chunk's edges
    spans = [range(place, place + 1) for place in range(len(words))]

    def joins(neighbour: int, head: int) -> bool:
        if not 0 <= neighbour < len(words):
            return False
        owner = owners[neighbour]
        whole = len(spans[owner]) == sizes[owner]
        return words[owner].head == head and whole and _may_join(words[owner], words[head])

    for head in reversed(top_down):
        start, stop = head, head + 1
        while joins(start - 1, head):
            start = spans[owners[start - 1]].start
        while joins(stop, head):
            stop = spans[owners[stop]].stop
        spans[head], owners[start], owners[stop - 1] = range(start, stop), head, head
        if words[head].head >= 0:
            sizes[words[head].head] += sizes[head]

    labels: list[str] = []
    while len(labels) < len(words):
        head = owners[len(labels)]
        labels += chunk_labels(_chunk_type(words, head, spans[head]), len(spans[head]))
    return labels


def _may_join(dependent: _Word, head: _Word) -> bool:
    relation = dependent.relation.partition(":")[0]
    if relation in _JOIN_ANY_HEAD or dependent.relation in _JOIN_ANY_HEAD:
        return True
    if relation == "advmod" and head.tag == "VERB":  # a verb takes its negation, but no adverb
        return dependent.tag == "PART"
    return relation in _JOIN_PREDICATE and head.tag in ("VERB", "AUX", "ADJ", "ADV")


def _chunk_type(words: list[_Word], head: int, span: range) -> str:
    """A head of no phrase class keeps its tag when alone. With modifiers it acts as a noun."""
    tag = words[head].tag
    phrase = _PHRASE_OF_TAG.get(tag, tag if len(span) == 1 or tag == "ADP" else "NP")
    has_adposition = any(words[place].tag == "ADP" and words[place].head == head for place in span)
    return "PP" if phrase == "NP" and has_adposition else phrase
