"""The words that users count: those of whole lines, with a term as its words and a compound as one."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.ranges import ranges
from hcmt.text.tokenising.tokens import strings


@dataclass(frozen=True, eq=False)
class LineWords:
    words: Ragged  # (line, word) strings
    starts: np.ndarray  # (token + 1,) each token's range in `words.values`

    @classmethod
    def of(cls, tokens: np.ndarray, terms: np.ndarray, line_offsets: np.ndarray) -> "LineWords":
        """A token may be empty, and those at the places `terms` may be several words."""
        parts: list[list[str]] = [token.split(" ") if token else [] for token in tokens[terms].tolist()]
        sizes = tokens.astype(bool).astype(np.int64)
        sizes[terms] = list(map(len, parts))
        words, starts = tokens.repeat(sizes), offsets_of(sizes)
        words[ranges(starts[terms], sizes[terms]).values] = strings(list(chain.from_iterable(parts)))
        return cls(Ragged(words, starts[line_offsets]), starts)

    def in_lines(self, places: np.ndarray) -> Ragged:
        """(line, place): rising places in `words.values`, each counted from its line's start."""
        rows = Ragged(places, np.searchsorted(places, self.words.offsets))
        return rows.with_values(places - self.words.offsets[rows.row_ids()])


def word_links(source: LineWords, target: LineWords, sources: np.ndarray, targets: np.ndarray) -> Ragged:
    """(line, link, 2), sorted, from the linked tokens. Each word of one is linked to each of the other."""
    heights, widths = np.diff(source.starts)[sources], np.diff(target.starts)[targets]
    cells = ranges(np.zeros_like(widths), heights * widths)
    links = cells.row_ids()
    down, across = np.divmod(cells.values, widths[links])
    keys = np.unique((source.starts[sources][links] + down) << 32 | target.starts[targets][links] + across)
    rows = source.in_lines(keys >> 32)
    ends = (keys & 0xFFFFFFFF) - target.words.offsets[rows.row_ids()]
    return rows.with_values(np.column_stack([rows.values, ends]))
