import random

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.translation.meaning.zones import ANYWHERE, BROKEN_TERM, DROPPED, SCATTERED, breakage
from tests.memory import peak_memory


def test_judging_many_zones_takes_memory_in_proportion_to_the_links():
    words, hypotheses = np.arange(150), np.zeros(100, int)
    zones = Ragged.from_rows([[(word, word + 1, 0, ANYWHERE) for word in words]], np.int64).take(hypotheses)
    links = Ragged.from_rows([[(word, word) for word in words]]).take(hypotheses)
    costs, peak = peak_memory(lambda: breakage(zones, links))
    assert not costs.any() and peak < 300 * len(links.values)


def test_breakage_is_that_of_looking_at_each_zone_in_turn():
    chance = random.Random(2)
    zones = [
        [
            (
                start := chance.randrange(5),
                start + chance.randint(1, 2),
                chance.random() < 0.3,
                chance.randint(-1, 1),
            )
            for _ in range(count)
        ]
        for count in (2, 0, 3)
    ]
    links = [sorted({(chance.randrange(6), chance.randrange(6)) for _ in range(5)}) for _ in range(60)]

    def cost(row, start, stop, is_term, edge):
        own = [target for source, target in row if start <= source < stop]
        others = [target for source, target in row if not start <= source < stop]
        low, high = (min(own or [0]) if edge >= 0 else 0), (max(own or [0]) if edge <= 0 else 9)
        plain = DROPPED if not own else SCATTERED * any(low <= target <= high for target in others)
        return BROKEN_TERM if plain and is_term else plain

    expected = [sum(cost(row, *zone) for zone in zones[number // 20]) for number, row in enumerate(links)]
    own = Ragged.from_rows(zones, np.int64).take(np.arange(60) // 20)
    assert breakage(own, Ragged.from_rows(links)).tolist() == expected
