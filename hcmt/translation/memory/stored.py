"""The training corpus's own translation of each of its sentences, in a memory-mapped index."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import load_array, load_ragged, save_array, save_ragged
from hcmt.text.tokenising.protected import is_tag
from hcmt.translation.memory.corrections import Pair, sentence_key


@dataclass(frozen=True, eq=False)
class StoredSentences:
    digests: np.ndarray  # (sentence,) uint64, rising: of the sources' keys
    targets: Ragged  # (sentence, byte) uint8, in UTF-8

    @classmethod
    def of(cls, pairs: Iterable[Pair]) -> "StoredSentences":
        """A source gets its commonest translation, and of equally common ones the first."""
        counts = Counter((sentence_key(source), target.strip()) for source, target in pairs)
        chosen: dict[str, bytes] = {}
        for (key, target), _ in counts.most_common():
            if is_tag(key) == is_tag(target):  # a lone tag such as <range> stands for a missing translation
                chosen.setdefault(key, target.encode())
        digests, texts = _digests(chosen), list(chosen.values())
        order = np.argsort(digests).tolist()
        content = np.frombuffer(b"".join(map(texts.__getitem__, order)), np.uint8)
        return cls(digests[order], Ragged(content, offsets_of([len(texts[row]) for row in order])))

    def find(self, keys: Sequence[str]) -> dict[int, str]:
        """The translations of those `sentence_key`s that have one, by their place."""
        if not len(self.digests):
            return {}
        wanted = _digests(keys)
        rows = np.searchsorted(self.digests, wanted).clip(max=len(self.digests) - 1)
        places = np.flatnonzero(self.digests[rows] == wanted).tolist()
        return {place: self.targets[rows[place]].tobytes().decode() for place in places}

    def save(self, folder: Path) -> None:
        save_array(folder, "digests", self.digests)
        save_ragged(folder, "targets", self.targets)

    @classmethod
    def load(cls, folder: Path) -> "StoredSentences":
        return cls(load_array(folder, "digests"), load_ragged(folder, "targets"))


def _digests(keys: Iterable[str]) -> np.ndarray:
    """64 bits: with ten million sentences stored, one line in 10^12 is taken for another."""
    digests = [blake2b(key.encode("utf-8", "surrogatepass"), digest_size=8).digest() for key in keys]
    return np.frombuffer(b"".join(digests), "<u8")
