"""Random aligned translations."""

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.ranking.rescoring.events import LinkedTranslations


def linked(rows):
    links = Ragged.from_rows(rows, np.int16)
    return links.with_values(links.values.reshape(-1, 2))


def random_translations(random, sentences, each, words=8):
    """Sources and translations may be empty."""
    source = Ragged.from_rows(random.integers(3, 3 + words, random.integers(6)) for _ in range(sentences))
    owners = np.repeat(np.arange(sentences), each)
    targets = Ragged.from_rows(random.integers(3, 3 + words, random.integers(5)) for _ in owners)
    links = [
        [(i, j) for i in range(source.lengths[owner]) for j in range(length) if random.random() < 0.3]
        for owner, length in zip(owners, targets.lengths, strict=True)
    ]
    return LinkedTranslations(source, owners, targets, linked(links))
