"""What training saw of each source word, for splitting compounds and for backing off from unknown words."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.tokenising.characters import is_letters
from hcmt.text.vocabulary import RESERVED, UNKNOWN, Vocabulary

SHORTEST_PART = 3  # letters
LEAST_NAMES = 3  # that show an ending to be one of names
NAME_SHARE = 0.4  # of the words with that ending


@dataclass(frozen=True)
class SourceLexicon:
    """Its words are lower-cased, whatever the model's are."""

    counts: dict[str, int]  # of each word that the model has, before any compound was split
    spellings: dict[str, str]  # the model's commonest form of a word, where that has capitals
    names: list[str]  # words that translators mostly copy
    name_endings: list[str]  # words that mostly end such a name, as `berg` does
    compounds: dict[str, str] = field(default_factory=dict)  # split in training: the parts, with spaces


def learn_lexicon(
    source_words: Vocabulary, source: Ragged, target_words: Vocabulary, target: Ragged
) -> SourceLexicon:
    seen = np.bincount(source.values, minlength=len(source_words)).tolist()
    copied = _copy_counts(source_words, source, target_words, target).tolist()
    counts: Counter[str] = Counter()
    copies: Counter[str] = Counter()
    spellings: dict[str, str] = {}
    for index in range(len(RESERVED), len(source_words)):  # the most frequent first
        word = source_words.words[index]
        if is_word(folded := word.lower()):
            counts[folded] += seen[index]
            copies[folded] += copied[index]
            spellings.setdefault(folded, word)
    names = [word for word, count in counts.items() if 2 * copies[word] >= count]
    cased = {word: spelling for word, spelling in spellings.items() if word != spelling}
    return SourceLexicon(dict(counts), cased, names, _name_endings(counts, names))


def is_word(token: str) -> bool:
    """Letters, perhaps with hyphens between them: no number, address or mark."""
    return token.isalpha() or all(map(is_letters, token.split("-")))


def _copy_counts(
    source_words: Vocabulary, source: Ragged, target_words: Vocabulary, target: Ragged
) -> np.ndarray:
    """(source id,): how often the word is in its sentence's translation too."""
    twins = target_words.encode_words(source_words.words)
    shared = np.flatnonzero(twins[source.values] != UNKNOWN)
    words = source.values[shared]
    wanted = source.row_ids()[shared] * len(target_words) + twins[words]
    found = np.isin(wanted, target.row_ids() * len(target_words) + target.values)
    return np.bincount(words[found], minlength=len(source_words))


def _name_endings(counts: dict[str, int], names: list[str]) -> list[str]:
    def endings(words: list[str], among: dict[str, int]) -> Counter[str]:
        tails = (
            word[start:]
            for word in words
            if word.isalpha()
            for start in range(SHORTEST_PART, len(word) - SHORTEST_PART + 1)
        )
        return Counter(filter(among.__contains__, tails))

    in_names = {ending: count for ending, count in endings(names, counts).items() if count >= LEAST_NAMES}
    in_all = endings(list(counts), in_names)
    return sorted(ending for ending, count in in_names.items() if count >= NAME_SHARE * in_all[ending])
