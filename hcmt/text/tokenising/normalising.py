"""The one spelling that a model knows of each text, and the way back from it to the text as given."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import regex

from hcmt.core.ragged import offsets_of
from hcmt.text.tokenising.characters import JOINER, pattern
from hcmt.text.tokenising.protected import LETTERS

_CONTROL = r"\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff"  # those that are not white space
_INVISIBLE = r"\xad\u061c\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff"  # soft hyphens, direction marks
_COLOUR = r"(?:(?<=\x1b)\[[0-9;]*m)?"
_OTHER_WIDTH = r"０-９Ａ-Ｚａ-ｚ％＠\uff61-\uff9d"
_REST = r"(?<!(?<![０-９])．)(?:(?<!．)|(?=[０-９]))[\uff9e\uff9f]?"  # a dot only in a number; a voicing mark

CONTROLS = re.compile(f"[{_CONTROL}]{_COLOUR}")
INVISIBLE = re.compile(f"[{_INVISIBLE}]")
OTHER_WIDTH = re.compile(f"[{_OTHER_WIDTH}．]{_REST}")
_UNSEEN = re.compile(f"[{_CONTROL}{_INVISIBLE}]{_COLOUR}")
_COMPATIBLE = re.compile(f"[{_OTHER_WIDTH}．ﬀ-ﬆ{JOINER}]{_REST}")
_APOSTROPHE = pattern(r"[’´](?<=[[\p{L}\p{M}\p{N}]--\p{ea=W}].)(?=[\p{L}--\p{ea=W}])")
_BACKTICK = re.compile(f"`(?<=[{LETTERS}]`)(?=[{LETTERS}])")  # as in the Uzbek o`zbek
# A letter, with the marks that NFC may change it by.
_COMPOSABLE = pattern(r".?\P{ccc=0}{0,8}(?:\P{NFC_QC=Y}|\P{ccc=0}{2})[\p{NFC_QC=M}\P{ccc=0}]*")


@dataclass(frozen=True, eq=False)
class Text:
    """A batch of lines as one string, with a line feed after each."""

    given: str
    normal: str
    line_starts: np.ndarray  # (line + 1,) in `given`
    # For each step from `given` to `normal`, (change + 1, 2): where each change ends, after and before it.
    steps: tuple[np.ndarray, ...] = ()
    changes: Counter[tuple[str, str]] = field(default_factory=Counter)  # by the normal and the given form

    @classmethod
    def of(cls, lines: Sequence[str]) -> "Text":
        given = "".join(line.replace("\n", " ") + "\n" for line in lines)
        return cls(given, given, offsets_of([len(line) + 1 for line in lines]))

    def normalised(self, backticks: bool = True) -> "Text":
        """In NFC, with plain apostrophes, letters and digits of the usual width, and nothing invisible."""
        text = self._rewritten(_UNSEEN, lambda _: "")
        if backticks and "`" in text.normal:
            text = text._rewritten(_BACKTICK, lambda _: "'")
        if text.normal.isascii():
            return text
        text = text._rewritten(_COMPATIBLE, partial(unicodedata.normalize, "NFKC"))
        if not unicodedata.is_normalized("NFC", text.normal):
            text = text._rewritten(_COMPOSABLE, partial(unicodedata.normalize, "NFC"))
        return text._rewritten(_APOSTROPHE, lambda _: "'")

    def origins(self, positions: np.ndarray) -> np.ndarray:
        """Positions in `normal` as positions in `given`. What was left out goes with what it followed."""
        for ends in reversed(self.steps):
            last = np.searchsorted(ends[:, 0], positions, side="right") - 1
            limits = np.append(ends[1:, 1], len(self.given) + len(self.normal))
            positions = np.minimum(positions - ends[last, 0] + ends[last, 1], limits[last])
        return positions

    def _rewritten(
        self, wanted: re.Pattern[str] | regex.Pattern[str], rewrite: Callable[[str], str]
    ) -> "Text":
        ends, changes = [(0, 0)], self.changes.copy()

        def replace(match: re.Match[str] | regex.Match[str]) -> str:
            old, new = match[0], rewrite(match[0])
            if new != old:
                changes[new, old] += 1
            if len(new) != len(old):
                ends.append((match.start() + ends[-1][0] - ends[-1][1] + len(new), match.end()))
            return new

        normal = wanted.sub(replace, self.normal)
        steps = (*self.steps, np.array(ends)) if len(ends) > 1 else self.steps
        return Text(self.given, normal, self.line_starts, steps, changes)
