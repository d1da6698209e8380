"""Finding the stored sentences that are most like a line.

An inverted index of the beginnings of words, and of pairs of those, proposes the few sentences that share
most of the line's rarer entries. Their *likeness* is then the share of both texts' characters that lie in a
longest common subsequence, whatever their case. The time for a line does not grow with the index.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise, product
from typing import NamedTuple
from unicodedata import category

import numpy as np

from hcmt.core.compiled import inline_kernel, kernel
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import Saved
from hcmt.text.tokenising.characters import CACHED_TOKENS
from hcmt.text.tokenising.tokens import strings
from hcmt.translation.memory.corrections import Pair, sentence_key
from hcmt.translation.memory.stored import StoredSentences, packed, unpacked, usual_translations

STEM_LETTERS = 4
MOST_POSTINGS = 3000  # that are read for one line
PROPOSED = 8
SHARE_POWER = 5  # nearly every match has a score, in `_propose`, of its likeness to this power
UNSPACED = ((0x0E00, 0x10A0), (0x1780, 0x1800), (0x3040, 0xA000))  # Thai to Burmese, Khmer, kana and Han
_MIX = 0x9E3779B97F4A7C15 >> 1
_TWIN_MARKS = [*product("`’‘ʼ´", "'"), *product("“”„«»", '"')]  # only the first is ASCII
GAP, LETTER, OWN_WORD = range(3)  # the kinds of character


class Match(NamedTuple):
    source: str
    target: str
    likeness: float  # from 0 to 1
    file: str


@dataclass(frozen=True, eq=False)
class ExampleIndex(Saved):
    stored: StoredSentences  # in whose order the next two are
    sources: Ragged  # (sentence, byte) uint8, in UTF-8
    file_ids: np.ndarray  # (sentence,) int32
    file_names: list[str]
    postings: Ragged  # (hash, sentence) int32; the rows are a power of two

    @classmethod
    def of(cls, pairs: Sequence[Pair], files: Iterable[str]) -> "ExampleIndex":
        """`files` has the name of each pair's."""
        chosen = usual_translations(pairs)
        origins = {sentence_key(pair[0]): file for pair, file in zip(pairs, files, strict=False)}
        names, file_ids = np.unique([origins[source] for source in chosen], return_inverse=True)
        entries = _entries(list(chosen))
        rows = 1 << (len(entries.values) // 4).bit_length()
        hashes = entries.values & (rows - 1)
        postings = Ragged(np.empty(len(hashes), np.int32), offsets_of(np.bincount(hashes, minlength=rows)))
        _post(hashes, entries.offsets, postings.offsets.copy(), postings.values)
        stored = StoredSentences.in_order(chosen)
        return cls(stored, packed(chosen), file_ids.astype(np.int32), names.tolist(), postings)

    def nearest(self, lines: Sequence[str], least: float) -> list[list[Match]]:
        """Each line's matches of at least this likeness, the likest first."""
        from rapidfuzz.distance.Indel import normalized_similarity
        from rapidfuzz.process import cpdist

        texts = [sentence_key(line) for line in lines]
        entries, sizes = _entries(texts), packed(texts).lengths
        index = self.postings.values, self.postings.offsets, self.sources.offsets
        proposed = _propose(entries.values, entries.offsets, sizes, index, least**SHARE_POWER)
        rows, sentences = np.nonzero(proposed >= 0)[0], proposed[proposed >= 0]
        found = strings(unpacked(self.sources, sentences))
        own, theirs = (_evened("\n".join([*side, ""])).split("\n")[:-1] for side in (texts, found))
        likeness = cpdist(strings(own)[rows], theirs, scorer=normalized_similarity)
        kept = np.flatnonzero(likeness >= least)
        kept = kept[np.lexsort((-likeness[kept], rows[kept]))]
        files = map(self.file_names.__getitem__, self.file_ids[sentences[kept]].tolist())
        targets = unpacked(self.stored.targets, sentences[kept])
        matches = list(map(Match, found[kept], targets, likeness[kept].tolist(), files))
        offsets = np.searchsorted(rows[kept], np.arange(len(lines) + 1))
        return [matches[start:stop] for start, stop in pairwise(offsets.tolist())]


@lru_cache(CACHED_TOKENS)
def plain(text: str) -> str:
    """Without what does not count for likeness: case, the shapes of quotes, and the amount of space."""
    return text.lower() if text.isalnum() and text.isascii() else _evened(sentence_key(text))


def _evened(text: str) -> str:
    for mark, usual in _TWIN_MARKS[: 1 if text.isascii() else None]:
        text = text.replace(mark, usual)
    return text.casefold()


def _entries(lines: Sequence[str]) -> Ragged:
    """(line, entry) int32 hashes."""
    texts = [line.casefold() for line in lines]
    points = np.frombuffer("".join(texts).encode("utf-32-le", "replace"), np.int32)
    return Ragged(*_hash_stems(points.copy(), offsets_of(list(map(len, texts))), _kinds()))


@cache
def _kinds() -> np.ndarray:
    """(code point,) up to the last that has a kind of its own."""
    kinds = np.full(0x10000, LETTER, np.int8)
    for start, stop in UNSPACED:
        kinds[start:stop] = OWN_WORD
    for block in (range(0x100), range(0x2000, 0x2070), range(0x3000, 0x3040), range(0xFF00, 0xFF21)):
        kinds[[point for point in block if category(chr(point))[0] not in "LMN"]] = GAP
    kinds[[0x02BC, 0x060C, 0x061F, 0x06D4, 0x0964, 0x0965, 0x1362]] = GAP  # an apostrophe, and some stops
    return kinds


@inline_kernel
def _mixed(first: int, second: int) -> int:
    return ((first ^ (first >> 29)) + second + 1) * _MIX


@kernel
def _hash_stems(points: np.ndarray, offsets: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each word its stem, and that with the one before; then the last stem, and all stems together."""
    hashes, ends, count = np.empty(2 * (len(points) + len(offsets)), np.int32), np.zeros_like(offsets), 0
    for line in range(len(offsets) - 1):
        before = stem = letters = whole = 0
        for place in range(offsets[line], offsets[line + 1] + 1):
            kind = kinds[min(points[place], len(kinds) - 1)] if place < offsets[line + 1] else GAP
            if letters and kind != LETTER:
                hashes[count], hashes[count + 1] = _mixed(stem, 0) >> 33, _mixed(before, stem) >> 33
                before, whole, count = stem, _mixed(whole, stem), count + 2
                stem = letters = 0
            if kind != GAP and letters < STEM_LETTERS:
                stem, letters = _mixed(stem, points[place]), letters + 1
        if whole:
            hashes[count], hashes[count + 1], count = _mixed(before, -2) >> 33, whole >> 33, count + 2
        ends[line + 1] = count
    return hashes[:count], ends


@kernel
def _post(hashes: np.ndarray, offsets: np.ndarray, ends: np.ndarray, postings: np.ndarray) -> None:
    """Append each sentence to the rows of its entries, which so far stop at `ends`."""
    for sentence in range(len(offsets) - 1):
        for row in hashes[offsets[sentence] : offsets[sentence + 1]]:
            postings[ends[row]] = sentence
            ends[row] += 1


@kernel
def _propose(
    hashes: np.ndarray,
    offsets: np.ndarray,
    sizes: np.ndarray,
    index: tuple[np.ndarray, np.ndarray, np.ndarray],
    least: float,
) -> np.ndarray:
    """(line, PROPOSED) sentences, or -1. One's score is the share of the entries read that it has, times the
    ratio of the two lengths. `sizes` are the lines' in bytes, and `index` ends in the sentences' offsets.
    """
    postings, starts, byte_offsets = index
    proposed, best = np.full((len(sizes), PROPOSED), -1, np.int32), np.empty(PROPOSED)
    votes, voted = np.zeros(len(byte_offsets), np.int32), np.empty(MOST_POSTINGS, np.int32)
    for line in range(len(sizes)):
        rows = hashes[offsets[line] : offsets[line + 1]] & (len(starts) - 2)
        counts, room, entries, found = starts[rows + 1] - starts[rows], MOST_POSTINGS, 0, 0
        for _ in range(len(rows)):
            rarest = counts.argmin()
            if entries and counts[rarest] > room:
                break
            first, last = starts[rows[rarest]], -1
            for sentence in postings[first : first + min(counts[rarest], room)]:
                if not votes[sentence]:
                    voted[found], found = sentence, found + 1
                if sentence != last:
                    votes[sentence], last = votes[sentence] + 1, sentence
            room, entries, counts[rarest] = room - counts[rarest], entries + 1, len(postings) + 1
        best[:] = least
        for sentence in voted[:found]:
            score, votes[sentence] = votes[sentence] / entries, 0
            if score > best[-1]:
                size = byte_offsets[sentence + 1] - byte_offsets[sentence]
                _insert(sentence, score * min(size / sizes[line], sizes[line] / size), proposed[line], best)
    return proposed


@inline_kernel
def _insert(sentence: int, score: float, sentences: np.ndarray, scores: np.ndarray) -> None:
    """Into a list that is in falling order of `scores`, whose last falls out."""
    for place in range(len(scores)):
        if score > scores[place]:
            score, scores[place] = scores[place], score
            sentence, sentences[place] = sentences[place], sentence
