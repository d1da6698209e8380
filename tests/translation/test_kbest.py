from itertools import product

import numpy as np
import pytest

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.search.hypotheses import Hypotheses
from hcmt.text.codec import TextCodec
from hcmt.text.segments import MAX_SEGMENT_WORDS
from hcmt.text.vocabulary import Vocabulary
from hcmt.translation.kbest import line_candidates


@pytest.mark.parametrize("k", [1, 4, 9, 200])
def test_the_candidates_of_a_split_line_are_the_best_enumerated_combinations(k):
    random = np.random.default_rng(k)
    words = [f"w{number}" for number in range(30)]
    codec = TextCodec.plain(Vocabulary([]), Vocabulary(words))
    segments = codec.segment(["a " * (2 * MAX_SEGMENT_WORDS + 1), "", "a"])
    sizes = np.minimum([5, 2, 6, 3], k)
    scores = np.concatenate([np.sort(random.normal(size=size))[::-1] for size in sizes])
    outputs = codec.target_vocabulary.encode([[word] for word in words[: len(scores)]])
    offsets = offsets_of(sizes)
    found = Hypotheses(offsets, outputs, scores[:, None], scores)
    lists = line_candidates(
        lambda rows: codec.write(segments, outputs.take(rows)).lines, segments.line_offsets, found, ["f"], k
    )

    rows = Ragged(np.arange(len(scores)), offsets).tolist()
    for candidates, line in zip(lists, (rows[:3], [], rows[3:]), strict=True):
        best = sorted(map(list, product(*line)), key=lambda picks: -scores[picks].sum())[:k]
        assert [one.text for one in candidates] == [" ".join(words[row] for row in picks) for picks in best]
        assert [one.features["f"] for one in candidates] == pytest.approx(
            [scores[picks].sum() for picks in best]
        )
