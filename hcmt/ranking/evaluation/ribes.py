"""RIBES (Isozaki et al. 2010): Kendall's tau of the words that a translation shares with its reference.

Words are matched as NLTK matches them, but all rising pairs count, as in the paper.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

PRECISION_POWER, BREVITY_POWER = 0.25, 0.10

Tokens = Sequence[str]


def corpus_ribes(hypotheses: Sequence[Tokens], references: Sequence[Sequence[Tokens]]) -> float:
    """From 0 to 100. `references` is (reference, sentence), and each sentence takes its best."""
    rows = zip(hypotheses, *references, strict=True)
    return 100 * float(np.mean([max(_ribes(words, other) for other in own) for words, *own in rows]))


def reference_places(hypothesis: Tokens, reference: Tokens) -> list[int]:
    """Of each word that, with as few neighbours on one side as it takes, occurs once in both sentences."""
    places, sides = [], (hypothesis, reference)
    occurrences: list[dict[str, list[int]]] = [defaultdict(list), defaultdict(list)]
    for found, side in zip(occurrences, sides, strict=True):
        for place, word in enumerate(side):
            found[word].append(place)
    for place, word in enumerate(hypothesis):
        rivals = {step: [found[word] for found in occurrences] for step in (1, -1)}
        for offset in (step * size for size in range(len(hypothesis)) for step in (1, -1)):
            step = 1 if offset >= 0 else -1
            if not 0 <= place + offset < len(hypothesis):
                continue
            wanted = hypothesis[place + offset]
            own, other = rivals[step] = [
                [at for at in found if 0 <= at + offset < len(side) and side[at + offset] == wanted]
                for found, side in zip(rivals[step], sides, strict=True)
            ]
            if len(own) == len(other) == 1:
                places.append(other[0])
                break
            if not (rivals[1][1] or rivals[-1][1]):
                break
    return places


def _ribes(hypothesis: Tokens, reference: Tokens) -> float:
    places = np.array(reference_places(hypothesis, reference))
    if not len(places) or len(places) == 1 < len(reference):
        return 0.0
    rising = (places[:, None] < places)[np.triu_indices(len(places), 1)].mean() if len(places) > 1 else 1.0
    brevity = np.exp(min(1 - len(reference) / len(hypothesis), 0))
    return float(rising * (len(places) / len(hypothesis)) ** PRECISION_POWER * brevity**BREVITY_POWER)
