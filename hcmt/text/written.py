"""Translations as text, with the place of every token in them and in their sources."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.segments import Segments
from hcmt.text.tokenising.protected import INNER_SPACE
from hcmt.text.tokenising.tokens import strings
from hcmt.text.vocabulary import FIRST_NEW_WORD, UNKNOWN


@dataclass(frozen=True, eq=False)
class LinkedLine:
    """A line's translation. A span is a token's first character, and the first after it."""

    text: str
    source_spans: np.ndarray  # (source token, 2) int64, in the line as it was given
    target_spans: np.ndarray  # (target token, 2) int64, in `text`
    links: np.ndarray  # (link, 2) int64: a source token and a target token, sorted


@dataclass(frozen=True, eq=False)
class Draft:
    """The decoder's words for a batch, in one run, and without those that are not written."""

    segments: Segments
    places: np.ndarray  # (token,) its place among all of the decoder's words
    ids: np.ndarray  # (token,) its target id; negative for a copy
    offsets: np.ndarray  # (segment + 1,) each segment's range of tokens
    copied: np.ndarray  # (token,) the input's token of which it is a copy, or -1
    terms: dict[int, str]  # the translations that were settled outside the search, by token
    links: np.ndarray  # (link, 2): a token of the input and a token here, sorted
    respelt: Sequence[int] = ()  # the terms that are transliterations
    built: dict[int, str] = field(default_factory=dict)  # by token, the compounds, in their usual case
    joins: Sequence[int] = ()  # the decoder's words that the next one has taken in

    @classmethod
    def of(cls, segments: Segments, outputs: Ragged, links: Ragged | None, unwritten: np.ndarray) -> "Draft":
        """`unwritten` is (target id,) bool. Of a word's copied parts, the first stands for the whole word."""
        ids, firsts, wholes = outputs.values, segments.words.offsets, segments.whole_places
        copies = np.flatnonzero(ids < 0)
        sources = firsts[np.searchsorted(outputs.offsets, copies, side="right") - 1] - 1 - ids[copies]
        kept = (ids >= 0) & ~(unwritten.take(ids, mode="clip") & (ids < FIRST_NEW_WORD))
        once = np.unique(wholes[sources], return_index=True)[1] if segments.uncut else slice(None)
        copies, sources = copies[once], sources[once]
        kept[copies] = True
        copied, pairs = np.full(len(ids), -1), np.stack([sources, copies], axis=1)
        copied[copies] = wholes[sources]
        if links is not None:
            rows = links.row_ids()
            linked = links.values + np.stack([firsts[rows], outputs.offsets[rows]], axis=1)
            pairs = np.concatenate([pairs, linked])
        pairs[:, 0] = wholes[pairs[:, 0]]
        hosts = _place_terms(segments.whole.terms, pairs, kept, copied)
        ids, ranks, pairs = np.where(copied >= 0, -1, ids), offsets_of(kept), pairs[kept[pairs[:, 1]]]
        terms = {int(ranks[host]): translation for host, translation in hosts.items()}
        pairs = _distinct(pairs[:, 0], ranks[pairs[:, 1]])
        return cls(
            segments, np.flatnonzero(kept), ids[kept], ranks[outputs.offsets], copied[kept], terms, pairs
        )

    def merged(self, tokens: list[int]) -> "Draft":
        """Without these tokens. The one after each has its links too."""
        kept = np.ones(len(self.ids), bool)
        kept[tokens] = False
        ranks = offsets_of(kept)
        terms = {int(ranks[place]): text for place, text in self.terms.items()}
        built = {int(ranks[place]): text for place, text in self.built.items()}
        links = _distinct(self.links[:, 0], ranks[self.links[:, 1]])
        own = self.places[kept], self.ids[kept], ranks[self.offsets], self.copied[kept]
        return Draft(self.segments, *own, terms, links, built=built, joins=self.places[tokens].tolist())

    @cached_property
    def is_term(self) -> np.ndarray:
        return np.isin(np.arange(len(self.ids)), list(self.terms))

    @cached_property
    def is_copy(self) -> np.ndarray:
        return (self.copied >= 0) & ~self.is_term

    @cached_property
    def twins(self) -> np.ndarray:
        """(token,) the input's token that it copies, or that it is linked to and spelt like; or -1."""
        same = np.append(self.segments.whole.copies, UNKNOWN)  # the target id of each of the input's tokens
        twins, (sources, targets) = np.full(len(self.ids), -1), self.links.T
        alike = (same[sources] == self.ids[targets]) & (same[sources] != UNKNOWN)
        twins[targets[alike]] = sources[alike]
        return np.where(self.is_copy, self.copied, twins)

    @cached_property
    def follows(self) -> np.ndarray:
        """(token,) bool: it and the token before it are twins of neighbours in the input."""
        return (self.twins > 0) & (self.twins == np.append(-2, self.twins[:-1]) + 1)


def _distinct(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(link, 2), sorted."""
    keys = np.unique(sources << 32 | targets)
    return np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1)


def _place_terms(
    terms: dict[int, str], links: np.ndarray, kept: np.ndarray, copied: np.ndarray
) -> dict[int, str]:
    """The terms' translations, by the decoder's word that each replaces. `kept` and `copied` change to match.

    A term takes the place of all that its words were translated by.
    """
    if not terms:
        return {}
    of_term, is_others = np.isin(links[:, 0], list(terms)), np.zeros(len(kept), bool)
    is_others[links[~of_term, 1]] = True
    translations: dict[int, list[int]] = {}
    for token, word in links[of_term].tolist():
        translations.setdefault(token, []).append(word)
    for words in translations.values():
        kept[min(words) : max(words) + 1] &= is_others[min(words) : max(words) + 1]
    for token, words in translations.items():
        kept[min(words)], copied[min(words)] = True, token
    return {min(words): terms[token] for token, words in translations.items()}


@dataclass(frozen=True, eq=False)
class Written:
    segments: Segments
    draft: Draft
    tokens: np.ndarray  # (token,) strings: the draft's, as they stand in the lines
    lines: list[str]
    spans: Ragged  # (line, token, 2)

    @classmethod
    def of(cls, draft: Draft, gaps: np.ndarray, tokens: np.ndarray) -> "Written":
        """`gaps` is (token,) what comes before each."""
        parts = np.stack([gaps, tokens], axis=1).ravel().tolist()
        text, ends = "".join(parts), offsets_of(list(map(len, parts)))
        offsets = draft.offsets[draft.segments.line_offsets]
        starts = ends[2 * offsets]
        spans = ends[1:].reshape(-1, 2) - np.repeat(starts[:-1], np.diff(offsets))[:, None]
        lines = [text[start:stop] for start, stop in pairwise(starts.tolist())]
        return cls(draft.segments, draft, tokens, lines, Ragged(spans, offsets))

    def guessed(self) -> np.ndarray:
        """(source word,) bool: read as another form, part of a split compound, or transliterated."""
        respelt = self.draft.copied[list(self.draft.respelt)]
        return self.segments.guessed | np.isin(self.segments.whole_places, respelt)

    def linked_lines(self, rows: Iterable[int]) -> list[LinkedLine]:
        source, links = self.segments.input.line_spans(), self.draft.links
        by_line = Ragged(links, np.searchsorted(links[:, 0], source.offsets))
        firsts = np.stack([source.offsets, self.spans.offsets], axis=1)
        own = by_line.with_values(links - firsts[by_line.row_ids()])
        return [LinkedLine(self.lines[row], source[row], self.spans[row], own[row]) for row in rows]

    def output_tokens(self, outputs: Ragged) -> Ragged:
        """(segment, word) the token for each of the decoder's words, or "". Only a term's holds spaces."""
        spelt, copies = self.tokens.copy(), np.flatnonzero(~self.draft.is_term & (self.draft.twins >= 0))
        spelt[copies] = strings([token.replace(" ", INNER_SPACE) for token in spelt[copies].tolist()])
        tokens = np.full(len(outputs.values), "", object)
        tokens[self.draft.places] = spelt
        return outputs.with_values(tokens)
