"""The training corpus's own translation of each of its sentences, in a memory-mapped index."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import Saved
from hcmt.text.tokenising.protected import is_tag
from hcmt.translation.memory.corrections import Pair, sentence_key


@dataclass(frozen=True, eq=False)
class StoredSentences(Saved):
    digests: np.ndarray  # (sentence,) uint64, rising: of the sources' keys
    targets: Ragged  # (sentence, byte) uint8, in UTF-8

    @classmethod
    def of(cls, pairs: Iterable[Pair]) -> "StoredSentences":
        return cls.in_order(usual_translations(pairs))

    @classmethod
    def in_order(cls, translations: dict[str, str]) -> "StoredSentences":
        """From what `usual_translations` gives."""
        return cls(_digests(translations), packed(translations.values()))

    def rows(self, keys: Iterable[str]) -> np.ndarray:
        """Of sources that it has."""
        return np.searchsorted(self.digests, _digests(keys)).clip(max=len(self.digests) - 1)

    def find(self, keys: Sequence[str]) -> dict[int, str]:
        """The translations of those `sentence_key`s that have one, by their place."""
        if not len(self.digests):
            return {}
        wanted = _digests(keys)
        rows = np.searchsorted(self.digests, wanted).clip(max=len(self.digests) - 1)
        places = np.flatnonzero(self.digests[rows] == wanted)
        return dict(zip(places.tolist(), unpacked(self.targets, rows[places]), strict=True))


def usual_translations(pairs: Iterable[Pair]) -> dict[str, str]:
    """Each source's commonest translation, and of equally common ones the first. The digests rise."""
    counts = Counter((sentence_key(source), target.strip()) for source, target in pairs)
    chosen: dict[str, str] = {}
    for (key, target), _ in counts.most_common():
        if is_tag(key) == is_tag(target):  # a lone tag such as <range> stands for a missing translation
            chosen.setdefault(key, target)
    items = list(chosen.items())
    return dict(items[row] for row in np.argsort(_digests(chosen)).tolist())


def packed(texts: Iterable[str]) -> Ragged:
    encoded = [text.encode("utf-8", "replace") for text in texts]
    return Ragged(np.frombuffer(b"".join(encoded), np.uint8), offsets_of(list(map(len, encoded))))


def unpacked(texts: Ragged, rows: np.ndarray) -> list[str]:
    spans = zip(texts.offsets[rows].tolist(), texts.offsets[rows + 1].tolist(), strict=True)
    view = texts.values.data
    return [str(view[start:stop], "utf-8") for start, stop in spans]


def _digests(keys: Iterable[str]) -> np.ndarray:
    """64 bits: with ten million sentences stored, one line in 10^12 is taken for another."""
    digests = [blake2b(key.encode("utf-8", "surrogatepass"), digest_size=8).digest() for key in keys]
    return np.frombuffer(b"".join(digests), "<u8")
