"""Subword pieces, for languages whose words are unmarked or have too many forms. Learnt by sentencepiece."""

import io
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, chain, pairwise

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.tokenising.characters import (
    CACHED_TOKENS,
    IDEOGRAPH,
    JOINER,
    is_ideographic,
    is_letters,
    pattern,
)
from hcmt.text.tokenising.protected import is_verbatim

MOST_TRAINING_CHARACTERS = 1_500_000
MOST_WORD_CHARACTERS = 200  # a longer run of letters teaches nothing more than its start does
_WORD_START = "▁"  # sentencepiece's mark
_UNKNOWN_PIECE = 0
_RUN = r"[\p{L}\p{M}\u200c\u200d]+"
_SUFFIXED = pattern(rf"(?:{_RUN}|\d+(?:[.,]\d+)*)?(?:[-':]{_RUN})+")
_IDEOGRAPHS = pattern(rf"[{IDEOGRAPH}&&[\p{{Lo}}\p{{Lm}}]]+")
_STEM_OR_MARK = pattern(r"[-':]|[^-':]+")

Fold = Callable[[str], str]


class Pieces:
    """Cuts a word where its lower-cased form is cut. Each piece but the first opens with JOINER."""

    def __init__(
        self, model: bytes, fold: Fold = str.lower, no_names: Iterable[str] = (), at_marks: bool = False
    ) -> None:
        """With `at_marks`, a word is first cut by `cut_at_marks`."""
        import sentencepiece

        self._processor = sentencepiece.SentencePieceProcessor(model_proto=model)
        self._fold, self._no_names, self._at_marks = fold, set(no_names), at_marks
        known = [self._processor.id_to_piece(index) for index in range(1, self._processor.get_piece_size())]
        self._for_cased_script = 2 * sum(piece.islower() for piece in known) > len(known)
        self.cut = lru_cache(CACHED_TOKENS)(self._cut)

    def like_names(self, spellings: Iterable[str]) -> list[str]:
        """The lower-case words that a capital would make look like names."""
        return sorted(word for word in spellings if word.islower() and _shatters(word, len(self.cut(word))))

    def cut_all(self, tokens: list[str]) -> list[Sequence[str]]:
        """What `cut` gives for each. Runs of ideographs, which seldom recur, need no joiner and no case."""
        runs, processor = list(filter(_IDEOGRAPHS.fullmatch, tokens)), self._processor
        pieces = [processor.id_to_piece(index).lstrip(_WORD_START) for index in range(len(processor))]
        cuts = {
            run: tuple(filter(None, map(pieces.__getitem__, ids)))
            for run, ids in zip(runs, processor.encode(runs, num_threads=1), strict=True)
            if _UNKNOWN_PIECE not in ids
        }
        return [cuts.get(token) or self.cut(token) for token in tokens]

    def _cut(self, token: str) -> tuple[str, ...]:
        runs = cut_at_marks(token) if self._at_marks else (token,)
        return tuple(chain.from_iterable(map(self._cut_letters, runs)))

    def _cut_letters(self, token: str) -> tuple[str, ...]:
        word = token.removeprefix(JOINER)
        folded = _same_length(word, self._fold)
        is_foreign = folded.islower() and not self._for_cased_script
        if not is_letters(word) or is_foreign:
            return (token,)
        pieces = " ".join(self._processor.encode(folded, out_type=str)).replace(_WORD_START, "").split()
        later = pieces[1:]
        if "".join(pieces) != word:
            later = [word[start:stop] for start, stop in pairwise(accumulate(map(len, pieces)))]
        if word[0].isupper() and _shatters(word, len(later) + 1) and folded not in self._no_names:
            return (token,)  # it is likely a name, which is better copied
        first = token[: len(token) - sum(map(len, later))]
        return (first, *[piece if is_ideographic(piece[0]) else JOINER + piece for piece in later])


def cut_at_marks(token: str) -> tuple[str, ...]:
    """Part a name or a number from the endings that a mark joins to it: `AB'ye`, `2018:n`."""
    word = token.removeprefix(JOINER)
    if word.isalpha() or not _SUFFIXED.fullmatch(word) or is_verbatim(word):
        return (token,)
    first, *later = _STEM_OR_MARK.findall(word)
    return (token[: len(token) - len(word)] + first, *(JOINER + part for part in later))


def learn_pieces(spellings: list[str], text: Ragged, most: int, fold: Fold = str.lower) -> bytes:
    """The model for `Pieces`; empty if there is no word to learn from. `text` indexes `spellings`."""
    import sentencepiece

    words = [_same_length(word.removeprefix(JOINER), fold)[:MOST_WORD_CHARACTERS] for word in spellings]
    running = text.values[np.array(list(map(is_letters, words)), bool)[text.values]]
    if not len(running):
        return b""
    characters = int(np.fromiter(map(len, words), np.int64)[running].sum())
    sample = list(map(words.__getitem__, running[:: characters // MOST_TRAINING_CHARACTERS + 1].tolist()))
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(sample),
        model_writer=model,
        vocab_size=max(most, len(set("".join(sample))) + 2),  # it needs a piece for each character
        hard_vocab_limit=False,
        character_coverage=1.0,
        normalization_rule_name="identity",
        bos_id=-1,
        eos_id=-1,
        num_threads=1,  # more would sum in another order on each machine
        minloglevel=2,
    )
    return model.getvalue()


def _shatters(word: str, pieces: int) -> bool:
    return pieces > 2 and len(word) < 3 * pieces


def _same_length(word: str, fold: Fold) -> str:
    """The lower case of İ is two characters."""
    return fold(word.replace("İ", "i"))
