import numpy as np
import pytest

from hcmt.components.alignment import lexicon as module
from hcmt.components.alignment.lexicon import NULL, estimate_lexicon, word_weights
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged

SOURCE = Ragged.from_rows([[3, 4], [], [3, 5], [3]])
TARGET = Ragged.from_rows([[6, 7], [], [6, 8, 9], [7]])
LINKS = Ragged.from_rows([[(0, 0), (1, 1)], [], [(0, 0), (0, 1)], [(0, 0)]], np.int16)


@pytest.mark.parametrize("block", [1, 100])
def test_probabilities_are_relative_frequencies_of_links_and_unaligned_words(block, monkeypatch):
    monkeypatch.setattr(module, "BLOCK_PAIRS", block)
    lexicon = estimate_lexicon(SOURCE, TARGET, LINKS)
    assert list(zip(*vars(lexicon).values(), strict=True)) == [
        (NULL, 9, 1, 1),
        (3, 6, 2 / 4, 1),
        (3, 7, 1 / 4, 1 / 2),
        (3, 8, 1 / 4, 1),
        (4, 7, 1, 1 / 2),
        (5, NULL, 1, 1),
    ]


def test_a_words_weight_is_the_mean_over_its_links():
    source, target = Ragged.from_rows([[3, 4], [3, 4]]), Ragged.from_rows([[5, 6], [6]])
    links = Ragged.from_rows([[(0, 0), (0, 1)], [(0, 0), (1, 0)]], np.int16)
    source_weights, target_weights = word_weights(
        estimate_lexicon(source, target, links), source, target, links
    )
    assert source_weights == pytest.approx([(1 + 2 / 3) / 2, 1, 2 / 3, 1 / 3])
    assert target_weights == pytest.approx([1 / 3, 2 / 3, (2 / 3 + 1 / 2) / 2])


def test_sides_of_different_lengths_are_refused():
    with pytest.raises(HcmtError, match="4 source sentences, 3 target sentences"):
        estimate_lexicon(SOURCE, TARGET.slice(0, 3), LINKS)
