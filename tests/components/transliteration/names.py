"""Made-up names, and a regular way to write them in Cyrillic."""

import numpy as np

LETTERS = {"sh": "ш", "x": "кс", **dict(zip("bdkmnrstaeiou", "бдкмнрстаеиоу", strict=True))}


def made_up(count, seed):
    random, sounds = np.random.default_rng(seed), list(LETTERS)
    return [
        "".join(random.choice(sounds[:-5]) + random.choice(sounds[-5:]) for _ in range(random.integers(3, 5)))
        for _ in range(count)
    ]


def cyrillic(name):
    for latin, letters in LETTERS.items():
        name = name.replace(latin, letters)
    return name
