"""English contractions are cut as the Penn Treebank cuts them, so some parts are no words: `wo n't`."""

import re
from collections.abc import Container
from itertools import compress, count

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.tokenising.tokens import where

NOT = "n't"
_STEMS = {"wo": "will", "ca": "can", "sha": "shall", "ai": "is"}
_ENDINGS = {NOT: "not", "'ll": "will", "'re": "are", "'ve": "have", "'m": "am", "'d": "would"}
_SHORTENED = {"will": "wo", "can": "ca", "shall": "sha"}
_TAKES_NOT = re.compile("do|does|did|is|are|was|were|ha(?:s|ve|d)|[cw]ould|should|must|might|need|ought|dare")
_PARTS = {case(part) for part in _STEMS | _ENDINGS for case in (str, str.upper, str.capitalize)}


def read_in_full(words: list[str], known: Container[str]) -> None:
    """Put whole words in place of the parts that a model does not know."""
    for place in compress(count(), map(_ENDINGS.__contains__, words)):
        if words[place] == NOT and words[place - 1] not in known:
            words[place - 1] = _STEMS.get(words[place - 1].lower(), words[place - 1])
        if words[place] not in known:
            words[place] = _ENDINGS[words[place]]


def mended(output: Ragged, twins: np.ndarray, given: np.ndarray, into_english: bool) -> dict[int, str]:
    """By token, what to write for a part that has lost its other half. `twins` index the `given` tokens."""
    changed, tokens, rows = {}, output.values, output.row_ids()
    for place in np.flatnonzero(where(_PARTS.__contains__, tokens)).tolist():
        part, twin = tokens[place].lower(), twins[place]
        own = range(*output.offsets[rows[place] : rows[place] + 2])
        before, after = (tokens[at].lower() if at in own else "" for at in (place - 1, place + 1))
        if part in _STEMS:
            was_cut = " ".join(given[twin + 1 : twin + 2]).lower() == NOT
            if after != NOT and (was_cut if twin >= 0 else into_english and tokens[place] == part):
                changed[place] = _STEMS[part]
        elif twin > 0 and twins[place - 1] == twin - 1:
            continue
        elif part == NOT and into_english and before in _SHORTENED:
            changed[place - 1] = _SHORTENED[before]
        elif (
            twin >= 0
            and not into_english
            or part == NOT
            and before not in _STEMS
            and not _TAKES_NOT.fullmatch(before)
        ):
            changed[place] = _ENDINGS[part]
    return changed
