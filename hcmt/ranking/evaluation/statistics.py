"""The sufficient statistics of BLEU and of chrF for k-best lists, straight from word ids.

They equal sacrebleu's for the hypothesis's words joined by spaces. For a raw corpus, give BLEU references
that are tokenised like the training text. chrF ignores spaces, so it takes them as they are.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, count, repeat
from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.ranking.evaluation.bleu import BLEU_ORDER, LENGTH, MATCHES, REFERENCE_LENGTH, STATISTICS, TOTALS
from hcmt.ranking.evaluation.chrf import CHRF_ORDER, CHRF_STATISTICS
from hcmt.ranking.evaluation.metrics import check_references, metric_tokenizer
from hcmt.ranking.evaluation.objective import row_scores
from hcmt.ranking.evaluation.settings import BleuSettings
from hcmt.search.hypotheses import Hypotheses
from hcmt.text.vocabulary import Vocabulary

UNMATCHED = 0  # the id of every token that no reference has
# sacrebleu splits "5." or ".5" differently at the edge of a line, so a word has four forms.
STARTS_LINE, ENDS_LINE, FORMS = 1, 2, 4


class _ReferenceTrie(NamedTuple):
    """The n-grams of each sentence's references. Node `s` is the root for sentence `s`."""

    children: np.ndarray  # (node + 1,) int64: each node's range of children
    tokens: np.ndarray  # (node,) int64: the n-gram's last token
    limits: np.ndarray  # (node,) int64: its highest count in one reference


class BleuStatistics:
    """Built once for a development set; called on its hypotheses for (hypothesis, STATISTICS) int32."""

    def __init__(
        self,
        sources: Sequence[Sequence[str]],
        references: Sequence[Sequence[str]],
        vocabulary: Vocabulary,
        settings: BleuSettings,
        language: str,
        tokenized: bool = True,
    ) -> None:
        """`sources` holds each sentence's words, for those that get copied; `references` holds lines,
        as (reference, sentence); `vocabulary` is the target language's."""
        check_references(references, len(sources))
        self._tokenize = metric_tokenizer(settings, language, tokenized)
        self._shortest = settings.brevity == "shortest"
        self._token_ids: defaultdict[str, int] = defaultdict(count(UNMATCHED + 1).__next__)
        lines = Ragged.from_rows(
            [self._token_ids[token] for token in self._tokenize(line)] for line in chain(*references)
        )
        lengths = lines.lengths.reshape(len(references), -1).T  # (sentence, reference)
        # An absent reference repeats the length of one that is there.
        self._reference_lengths = np.sort(np.where(lengths, lengths, lengths.max(1, keepdims=True)))
        self._trie = _build_trie(lines, len(sources), len(self._token_ids) + 1, BLEU_ORDER)

        self._words = [*vocabulary.words, *chain.from_iterable(sources)]
        self._first_copies = len(vocabulary) + offsets_of(list(map(len, sources)))
        self._form_rows = np.full(FORMS * len(self._words), -1, np.int64)  # filled as forms turn up
        self._form_tokens = Ragged.from_rows([])

    def __call__(self, hypotheses: Hypotheses) -> np.ndarray:
        tokens = self._metric_tokens(_spelling_rows(hypotheses, self._first_copies))
        statistics = np.zeros((len(tokens), STATISTICS), np.int32)
        statistics[:, LENGTH] = tokens.lengths
        statistics[:, TOTALS:] = np.maximum(tokens.lengths[:, None] - np.arange(BLEU_ORDER), 0)
        # (hypothesis, reference), rising: ties go to the shorter
        lengths = self._reference_lengths[hypotheses.sentence_ids()]
        chosen = 0 if self._shortest else np.abs(lengths - tokens.lengths[:, None]).argmin(1)
        statistics[:, REFERENCE_LENGTH] = lengths[np.arange(len(lengths)), chosen]
        statistics[:, MATCHES:TOTALS] = _matches(
            self._trie, hypotheses, tokens, len(self._token_ids) + 1, BLEU_ORDER
        )
        statistics[statistics[:, REFERENCE_LENGTH] == 0] = 0  # a sentence with no reference does not count
        return statistics

    def _metric_tokens(self, words: Ragged) -> Ragged:
        forms = words.values * FORMS
        filled = words.lengths > 0
        forms[words.offsets[:-1][filled]] += STARTS_LINE
        forms[words.offsets[1:][filled] - 1] += ENDS_LINE

        new = np.flatnonzero(np.bincount(forms, minlength=len(self._form_rows)) * (self._form_rows < 0))
        self._form_rows[new] = len(self._form_tokens) + np.arange(len(new))
        new_tokens = Ragged.from_rows(map(self._tokenize_form, new.tolist()))
        self._form_tokens = Ragged.concatenate([self._form_tokens, new_tokens])
        tokens = self._form_tokens.take(self._form_rows[forms])
        return Ragged(tokens.values, tokens.offsets[words.offsets])

    def _tokenize_form(self, form: int) -> list[int]:
        before, after = not form & STARTS_LINE, not form & ENDS_LINE
        tokens = self._tokenize("x " * before + self._words[form // FORMS] + " x" * after)
        return [self._token_ids.get(token, UNMATCHED) for token in tokens[before : len(tokens) - after]]


class ChrfStatistics:
    """Like `BleuStatistics`, for (hypothesis, CHRF_STATISTICS). Each hypothesis takes its best reference."""

    def __init__(
        self,
        sources: Sequence[Sequence[str]],
        references: Sequence[Sequence[str]],
        words: Sequence[str],
        lowercase: bool,
    ) -> None:
        """`words` are by target id. They and `sources` are spelt as the output would spell them."""
        check_references(references, len(sources))

        def characters(text: str) -> str:
            return "".join((text.lower() if lowercase else text).split())

        lines = [list(map(characters, side)) for side in references]
        ids = dict(zip(sorted(set().union(*chain(*lines))), count(UNMATCHED + 1), strict=False))

        def encode(texts: Iterable[str]) -> Ragged:
            return Ragged.from_rows(list(map(ids.get, text, repeat(UNMATCHED))) for text in texts)

        self._alphabet, sides = len(ids) + 1, list(map(encode, lines))
        self._references = [
            (side.lengths, _build_trie(side, len(sources), self._alphabet, CHRF_ORDER)) for side in sides
        ]
        self._spellings = encode(map(characters, chain(words, *sources)))
        self._first_copies = len(words) + offsets_of(list(map(len, sources)))

    def __call__(self, hypotheses: Hypotheses) -> np.ndarray:
        words, orders = _spelling_rows(hypotheses, self._first_copies), np.arange(CHRF_ORDER)
        spelt = self._spellings.take(words.values)
        text = Ragged(spelt.values, spelt.offsets[words.offsets])
        best, scores = np.zeros((len(text), CHRF_STATISTICS), np.int32), np.full(len(text), -1.0)
        for lengths, trie in self._references:
            wanted = np.maximum(lengths[hypotheses.sentence_ids(), None] - orders, 0)
            written = np.maximum(text.lengths[:, None] - orders, 0) * (wanted > 0)
            counts = np.hstack(
                [written, wanted, _matches(trie, hypotheses, text, self._alphabet, CHRF_ORDER)]
            )
            own = np.where(wanted[:, 0] > 0, row_scores(counts), -1)  # a blank reference is absent
            best[own > scores], scores = counts[own > scores], np.maximum(own, scores)
        return best


def _spelling_rows(hypotheses: Hypotheses, first_copies: np.ndarray) -> Ragged:
    """(hypothesis, word) int64: its id or, for a copy, a number from its sentence's `first_copies` on."""
    if len(hypotheses) != len(first_copies) - 1:
        raise ValueError(f"{len(hypotheses)} sentences, but {len(first_copies) - 1} references")
    words, rows = hypotheses.words, hypotheses.words.values.astype(np.int64)
    copies = np.flatnonzero(rows < 0)
    owners = hypotheses.sentence_ids()[np.searchsorted(words.offsets, copies, "right") - 1]
    rows[copies] = first_copies[owners] - 1 - rows[copies]
    return words.with_values(rows)


def _matches(
    trie: _ReferenceTrie, hypotheses: Hypotheses, tokens: Ragged, token_count: int, orders: int
) -> np.ndarray:
    """(hypothesis, order): the n-grams of `tokens` that the references have, each as often at most."""
    unigrams, uses = np.full(token_count, -1, np.int64), np.full((len(trie.tokens), 2), -1, np.int64)
    offsets, matches = hypotheses.offsets.astype(np.int64), np.zeros((len(tokens), orders), np.int32)
    _count_matches(trie, offsets, tokens.values, tokens.offsets, unigrams, uses, matches)
    return matches


def _build_trie(lines: Ragged, sentence_count: int, token_count: int, orders: int) -> _ReferenceTrie:
    """`lines` holds the first reference of every sentence, then the second, and so on."""
    rows = lines.row_ids()
    reference_count = len(lines) // sentence_count
    starts, nodes, node_count = np.arange(len(rows)), rows % sentence_count, sentence_count
    keys, limits = [], []  # of the nodes below the roots; a key is parent * token_count + token
    for order in range(orders):
        fits = starts + order < lines.offsets[rows[starts] + 1]
        starts, nodes = starts[fits], nodes[fits]
        distinct, nodes = np.unique(nodes * token_count + lines.values[starts + order], return_inverse=True)
        cells = nodes * reference_count + rows[starts] // sentence_count
        counts = np.bincount(cells, minlength=len(distinct) * reference_count)
        keys.append(distinct)
        limits.append(counts.reshape(-1, reference_count).max(1))
        nodes, node_count = nodes + node_count, node_count + len(distinct)
    parents, tokens = np.divmod(np.concatenate(keys), token_count)
    roots = np.zeros(sentence_count, np.int64)
    children = sentence_count + offsets_of(np.bincount(parents, minlength=node_count))
    return _ReferenceTrie(children, np.concatenate([roots, tokens]), np.concatenate([roots, *limits]))


@tight_kernel
def _count_matches(
    trie: _ReferenceTrie,
    hypothesis_offsets: np.ndarray,
    tokens: np.ndarray,
    token_offsets: np.ndarray,
    unigrams: np.ndarray,
    uses: np.ndarray,
    matches: np.ndarray,
) -> None:
    """`unigrams` maps a token to its latest node. `uses` has each node's latest hypothesis and its count."""
    for sentence in range(len(hypothesis_offsets) - 1):
        for node in range(trie.children[sentence], trie.children[sentence + 1]):
            unigrams[trie.tokens[node]] = node
        for hypothesis in range(hypothesis_offsets[sentence], hypothesis_offsets[sentence + 1]):
            stop = token_offsets[hypothesis + 1]
            for start in range(token_offsets[hypothesis], stop):
                node, order = unigrams[tokens[start]], 0
                while node >= trie.children[sentence]:  # the nodes of earlier sentences lie below
                    if uses[node, 0] != hypothesis:
                        uses[node, 0], uses[node, 1] = hypothesis, 0
                    uses[node, 1] += 1
                    matches[hypothesis, order] += uses[node, 1] <= trie.limits[node]
                    parent, node, order = node, -1, order + 1
                    if start + order < stop:
                        for child in range(trie.children[parent], trie.children[parent + 1]):
                            if trie.tokens[child] == tokens[start + order]:
                                node = child
