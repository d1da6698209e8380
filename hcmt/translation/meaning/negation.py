"""Which words of a corpus negate, and whether a translation keeps its source's negations.

The forms of the large languages are listed. Given those of one side, the other side's are the words that
explain them: each negation of a sentence is shared out among the words of its translation, as in IBM Model 1.
A rare word starts from the rate of the words that begin or end like it, so affixes are found too.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from itertools import chain, compress, count

import numpy as np

from hcmt.components.alignment.lexicon import link_positions
from hcmt.components.alignment.links import AlignedText
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.ranges import places
from hcmt.core.storage import Saved
from hcmt.text.codec import TextCodec
from hcmt.text.formats.languages import base_language
from hcmt.text.segments import Segments
from hcmt.text.tokenising.characters import JOINER
from hcmt.text.vocabulary import UNKNOWN

# The kinds of word, as in negations.txt. A PIECE continues a word, and a BARE negation says nothing else.
PIECE, PLAIN, HINT, ECHO, NEGATION, BARE = range(-1, 5)

ROUNDS = 10
AFFIX_LETTERS = range(1, 6)
STEM_LETTERS = 4
NEAR = 4  # source words between a negation and what it negates
LEAST_LINKS = 2  # to negations; with fewer, and any to other words, a form has no rule to rely on
LINK_WEIGHT, LISTED_WEIGHT = 4.0, 16.0  # of a word's claim on a negation, if it is linked to one or listed
LEAK = 0.05  # the share of a negation that no word explains
PRIOR_USES = 2.0  # what a prior counts for, against a word's uses or an affix's words
LEAST_HINT, LEAST_NEGATION = 0.2, 0.45  # of the negations that one use explains
LEAST_CONFIRMED = 0.5  # how often a listed form's translations are negated, against those of all the forms


@dataclass(frozen=True, eq=False)
class Negation(Saved):
    source_kinds: np.ndarray  # (source id,) int8; the last is PLAIN, and stands for any later id
    target_kinds: np.ndarray  # (target id,) the last is a HINT, as a correction may bring a new negation
    stand_ins: np.ndarray  # (source id,) int32: a bare negation's usual translation, else UNKNOWN
    readings: dict[str, int]  # for a bare negation that the corpus hardly translates, one that it does

    @classmethod
    def learn(cls, text: AlignedText, codec: TextCodec) -> "Negation":
        languages = [base_language(codec.settings.source), base_language(codec.settings.target)]
        spellings = [codec.source_vocabulary.words, codec.target_vocabulary.words]
        source, target = _learn_kinds(text, spellings, languages)
        target[-1] = HINT
        sources, targets = link_positions(*text)
        words, images = text.source.values[sources], text.target.values[targets]
        agree = (source[words] == BARE) & (target[images] >= ECHO)
        attested, linked = (np.bincount(words, weights, len(source)) for weights in (agree, None))
        attested[attested < np.minimum(linked, LEAST_LINKS)] = 0
        stand_ins = _stand_ins(words[agree], images[agree], spellings[1], len(source))
        return cls(source, target, stand_ins, _readings(languages, spellings[0], source, attested))

    def read(self, segments: Segments) -> Segments:
        """With each rare negation read as a common one, which is a guess."""
        tokens = [*map(str.lower, chain.from_iterable(segments.tokens)), ""]
        ids, guessed = segments.words.values.copy(), segments.guessed.copy()
        for place in compress(count(), map(self.readings.__contains__, tokens)):
            if segments.whole_places[place] not in segments.input.terms and JOINER not in tokens[place + 1]:
                ids[place], guessed[place] = self.readings[tokens[place]], True
        return replace(segments, words=segments.words.with_values(ids), guessed=guessed)

    def _unmatched(self, text: AlignedText) -> tuple[Ragged, Ragged]:
        """The kinds of both sides' words, but HINT for those that are linked to a negation."""
        source, target = (
            marked_kinds(self.source_kinds, text.source),
            marked_kinds(self.target_kinds, text.target),
        )
        sources, targets = link_positions(*text)
        agree = np.minimum(source.values[sources], target.values[targets]) >= HINT
        source.values[sources[agree]] = target.values[targets[agree]] = HINT
        return source, target

    def lost(self, text: AlignedText) -> tuple[np.ndarray, np.ndarray]:
        """(sentence,) how many negations its translation lacks, and (source word,) bool: it may be one."""
        given, (source, target) = marked_kinds(self.source_kinds, text.source), self._unmatched(text)
        linked = _tally(given, ECHO) - _tally(source, ECHO)
        # The links may miss one, or give it to its verb. One that belongs to a word far away is another.
        sources, targets = link_positions(*text)
        sources, targets = (ends[target.values[targets] >= ECHO] for ends in (sources, targets))
        target.values[targets[~_is_near_negation(given, sources)]] = HINT
        counts = np.maximum(_counts(given) - linked - _tally(target, ECHO), 0)
        return counts, (source.values >= ECHO) & np.repeat(counts > 0, source.lengths)

    def invented(self, text: AlignedText) -> np.ndarray:
        """(sentence,) bool: its translation has a negation, and it has not a hint of one."""
        is_negated = _tally(marked_kinds(self.target_kinds, text.target), NEGATION) > 0
        return is_negated & (_tally(marked_kinds(self.source_kinds, text.source), HINT) == 0)

    def mended_links(self, text: AlignedText) -> Ragged:
        """Link the negations that the aligner left apart, in their order, so that no rule has only one."""
        keys, positions = [], []
        for side in self._unmatched(text):
            found = np.flatnonzero(side.values >= ECHO)
            own = Ragged(found, np.searchsorted(found, side.offsets))
            keys.append(own.row_ids() << 16 | places(own))
            positions.append(found - side.offsets[own.row_ids()])
        shared, sources, targets = np.intersect1d(*keys, return_indices=True)
        added = np.column_stack([positions[0][sources], positions[1][targets]])
        links = np.concatenate([text.links.values, added.astype(text.links.values.dtype)])
        rows = np.append(text.links.row_ids(), shared >> 16)
        order = np.argsort(rows << 32 | links[:, 0].astype(np.int64) << 16 | links[:, 1], kind="stable")
        return Ragged(links[order], offsets_of(np.bincount(rows, minlength=len(text.links))))


def _listed_kinds(words: Sequence[str], language: str) -> np.ndarray:
    """(word + 1,) their kinds by the language's list alone. The last is PLAIN."""
    kinds = np.array([*(PIECE if word.startswith(JOINER) else PLAIN for word in words), PLAIN], np.int8)
    lower, lists = list(map(str.lower, words)), _forms().get(language, {})
    for kind, forms in lists.items():
        pattern = re.compile("|".join(re.escape(form).replace(r"\*", ".*") for form in forms))
        kinds[np.flatnonzero(list(map(bool, map(pattern.fullmatch, lower))))] = kind
    return kinds


def marked_kinds(kinds: np.ndarray, sentences: Ragged) -> Ragged:
    """(sentence, word) its kind. A copy is PLAIN, and so is a bare negation that only opens a longer word."""
    found = kinds.take(sentences.values, mode="clip")
    continues = np.append(found == PIECE, False)
    continues[sentences.offsets] = False
    found[(found == BARE) & continues[1:]] = PLAIN
    return sentences.with_values(found)


def negation_counts(kinds: np.ndarray, sentences: Ragged) -> np.ndarray:
    return _counts(marked_kinds(kinds, sentences))


@cache
def _forms() -> dict[str, dict[int, list[str]]]:
    """By language and rising kind."""
    forms = {}
    for line in (files(__package__) / "negations.txt").read_text("utf-8").splitlines():
        if not line.startswith("#"):
            language, _, lists = line.partition(":")
            negations, echoes, hints = (part.split() for part in f"{lists}||".split("|")[:3])
            bare = [form for form in negations if "*" not in form]
            forms[language] = {HINT: hints, ECHO: echoes, NEGATION: negations, BARE: bare}
    return forms


def _tally(kinds: Ragged, least: int) -> np.ndarray:
    """(sentence,) its words of this kind or a stronger one."""
    return np.diff(np.searchsorted(np.flatnonzero(kinds.values >= least), kinds.offsets))


def _is_near_negation(kinds: Ragged, words: np.ndarray) -> np.ndarray:
    """(word,) bool, for these places in `kinds.values`."""
    rows, negations = np.searchsorted(kinds.offsets, words, "right"), np.flatnonzero(kinds.values >= ECHO)
    starts = np.maximum(words - NEAR, kinds.offsets[rows - 1])
    stops = np.minimum(words + NEAR + 1, kinds.offsets[rows])
    return np.searchsorted(negations, starts) < np.searchsorted(negations, stops)


def _counts(kinds: Ragged) -> np.ndarray:
    """(sentence,) its negations."""
    return np.maximum(_tally(kinds, NEGATION), np.minimum(_tally(kinds, ECHO), 1))


def _learn_kinds(text: AlignedText, spellings: list[list[str]], languages: list[str]) -> list[np.ndarray]:
    """Of both sides. Each learns from the other, and one with no list does so first."""
    kinds = list(map(_listed_kinds, spellings, languages))
    is_listed = [code in _forms() for code in languages]
    if not any(is_listed):
        return kinds
    ends = link_positions(*text)
    for own, other in ((1, 0), (0, 1)) if is_listed[0] else ((0, 1), (1, 0)):
        known, weights = marked_kinds(kinds[other], text[other]), np.ones(len(text[own].values))
        weights[ends[own][known.values[ends[other]] >= ECHO]] = LINK_WEIGHT
        weights[marked_kinds(kinds[own], text[own]).values >= ECHO] = LISTED_WEIGHT
        counts = _counts(known)
        rates = _explained(text[own], spellings[own], counts, weights)
        # A list's language has few negations beyond it, and many rare words that chance makes look like one.
        strongest = np.where(kinds[own] == HINT, ECHO, HINT) if is_listed[own] else NEGATION
        learnt = np.where(rates >= LEAST_NEGATION, strongest, HINT)
        is_learnt = (kinds[own] <= HINT) & (rates >= LEAST_HINT)
        kinds[own] = np.where(is_learnt, learnt, _confirmed(kinds[own], text[own], counts)).astype(np.int8)
    return kinds


def _confirmed(kinds: np.ndarray, side: Ragged, counts: np.ndarray) -> np.ndarray:
    """A listed form is a mere hint if the other side, which has `counts` negations, mostly lacks it."""
    is_listed = marked_kinds(kinds, side).values >= ECHO
    words, is_negated = side.values[is_listed], np.repeat(counts > 0, side.lengths)[is_listed]
    usual = is_negated.sum() / max(len(words), 1)
    negated = np.bincount(words, is_negated, len(kinds)) + 2 * PRIOR_USES * usual
    uses = np.bincount(words, minlength=len(kinds)) + 2 * PRIOR_USES
    return np.where(negated < LEAST_CONFIRMED * usual * uses, HINT, kinds)


def _stand_ins(words: np.ndarray, images: np.ndarray, spellings: list[str], size: int) -> np.ndarray:
    """(source id,) its commonest image that can stand alone. `words` and `images` are the ends of links."""
    stand_ins = np.full(size, UNKNOWN, np.int32)
    pairs = Counter(zip(words.tolist(), images.tolist(), strict=True))
    for (word, image), _ in reversed(pairs.most_common()):
        if {JOINER, "'"}.isdisjoint(spellings[image]):
            stand_ins[word] = image
    return stand_ins


def _readings(
    languages: list[str], spellings: list[str], kinds: np.ndarray, attested: np.ndarray
) -> dict[str, int]:
    """For each form that is not `attested` (source id,), the best that is, if possible of the same stem."""
    forms, copiable = (_forms().get(code, {}).get(BARE, []) for code in languages)
    ranked = np.argsort(-attested, kind="stable")[: np.count_nonzero(attested)]
    common = {spellings[word].lower(): word for word in ranked.tolist()}
    vetoed = {spellings[word].lower() for word in np.flatnonzero(kinds == HINT)}
    return {
        form: common[max(common, key=lambda other: other[:STEM_LETTERS] == form[:STEM_LETTERS])]
        for form in forms
        if common and form not in {*common, *vetoed, *copiable}
    }


def _explained(side: Ragged, spellings: Sequence[str], counts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(id + 1,) how many of the other side's `counts` (sentence,) one use of a word explains."""
    size, rows = len(spellings) + 1, side.row_ids()
    uses, is_negated = np.bincount(side.values, minlength=size), counts[rows] > 0
    words, rows, weights = side.values[is_negated], rows[is_negated], weights[is_negated]
    affixes = [_affixes([*spellings, ""]), _affixes([word[::-1] for word in spellings] + [""])]
    most = np.where(uses > 0, np.bincount(words, minlength=size) / np.maximum(uses, 1), 1)
    rates = np.full(size, LEAK)
    for _ in range(ROUNDS):
        claims = rates[words] * weights
        shares = claims * counts[rows] / (np.bincount(rows, claims)[rows] + LEAK)
        explained = np.bincount(words, np.minimum(shares, 1), size)
        prior = np.maximum(*(_rate_of_kin(explained / np.maximum(uses, 1), uses > 0, own) for own in affixes))
        rates = np.minimum((explained + PRIOR_USES * prior) / (uses + PRIOR_USES), most)
    return rates


def _affixes(words: list[str]) -> list[np.ndarray]:
    """For each length, (word,) a number for its first letters."""
    starts = np.array(words, f"U{AFFIX_LETTERS[-1]}")
    return [np.unique(starts.astype(f"U{length}"), return_inverse=True)[1] for length in AFFIX_LETTERS]


def _rate_of_kin(rates: np.ndarray, is_seen: np.ndarray, affixes: list[np.ndarray]) -> np.ndarray:
    """(word,) the mean rate of the other words with its affix, backing off from longer ones to shorter."""
    estimate = np.zeros(len(rates))
    for affix in affixes:
        total, kin = (np.bincount(affix, own)[affix] - own for own in (rates, is_seen))
        estimate = (total + PRIOR_USES * estimate) / (kin + PRIOR_USES)
    return estimate
