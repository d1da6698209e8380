"""An engine with its memory: a line that has a stored translation gets it, and the others are searched."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hcmt.components.alignment.aligner import Aligner
from hcmt.text.formats.escapes import escape
from hcmt.text.structure import codes
from hcmt.translation.aligning import align_lines
from hcmt.translation.engine import Engine
from hcmt.translation.inspection.details import Details
from hcmt.translation.memory.corrections import Corrections, Pair, sentence_key
from hcmt.translation.memory.learner import Learner
from hcmt.translation.memory.stored import StoredSentences
from hcmt.translation.results import PLAIN, Translations, Wanted

STORED = "stored"  # the kind of a stored translation's one step

# What may stand round a sentence. Backwards, a code opens with its END.
_KINDS = f"[{codes.OPENING}{codes.CLOSING}{codes.POINT}]"
_BEFORE = re.compile(rf"(?:\s|{_KINDS}[0-9]+{codes.END})*")
_AFTER_BACKWARDS = re.compile(rf"(?:\s|{codes.END}[0-9]+{_KINDS})*")


@dataclass(frozen=True, eq=False)
class Recalled:
    """What a translation uses from its start to its end, though corrections are removed meanwhile."""

    engine: Engine  # offers the phrases of `pairs` to the search, if there are any
    pairs: Sequence[Pair]  # this and the next as in Corrections, and they only grow
    latest: dict[str, int]


class Memory:
    """Any threads may translate at once, while one at a time calls `recall`."""

    def __init__(
        self, engine: Engine, aligner: Aligner | None, sentences: StoredSentences | None, gives_stored: bool
    ) -> None:
        self.engine, self.aligner, self.sentences = engine, aligner, sentences
        self._gives_stored = gives_stored
        self.recalled = Recalled(engine, [], {})

    def recall(self, corrections: Corrections) -> None:
        """Start to learn anew if pairs are gone. Those that are added are learnt by the next translation."""
        if corrections.pairs is self.recalled.pairs:
            return
        pairs, latest = corrections.pairs, corrections.latest
        if not pairs:
            self.recalled = Recalled(self.engine, [], {})
            return
        shares = self.engine.usage.target_shares if self.engine.usage else np.zeros(1)
        learner = Learner(self.engine.codec, self.aligner, shares, pairs)
        codec = self.engine.codec.with_new_words(learner.new_words)
        engine = replace(self.engine, codec=codec, annotators=[*self.engine.annotators, learner])
        self.recalled = Recalled(engine, pairs, latest)

    def warm_up(self, wanted: Wanted = PLAIN) -> None:
        self.recalled.engine.warm_up(wanted)

    def translate(self, lines: Sequence[str], wanted: Wanted = PLAIN) -> Translations:
        """A stored line is decoded as a blank one, and then given its translation."""
        recalled = self.recalled
        given = self.look_up(lines, recalled)
        searched = ["" if row in given else line for row, line in enumerate(lines)] if given else lines
        result = recalled.engine.translate(searched, wanted)
        for row, translation in given.items():
            result.lines[row] = translation
            if result.candidates:
                result.candidates[row] = [replace(result.candidates[row][0], text=translation)]
            if result.details:
                result.details[row] = self._describe(result.details[row], lines[row], translation)
            if result.segmentations:
                result.segmentations[row] = " ".join(map(escape, lines[row].split()))
        return replace(result, stored=list(map(given.__contains__, range(len(lines)))))

    def look_up(self, lines: Sequence[str], recalled: Recalled) -> dict[int, str]:
        """The stored translations, by line."""
        if not self._gives_stored or not (self.sentences or recalled.latest):
            return {}
        found = {
            row: self._framed(lines[row], translation)
            for row, translation in self._find(lines, recalled).items()
        }
        if codes.END in "".join(lines):
            frames = {row: _frame(line) for row, line in enumerate(lines) if row not in found}
            rows = list(frames)
            for place, translation in self._find([frames[row][1] for row in rows], recalled).items():
                before, _, after = frames[rows[place]]
                found[rows[place]] = before + translation.strip() + after
        return {row: text for row, text in found.items() if _codes(text) == _codes(lines[row])}

    def _find(self, lines: Sequence[str], recalled: Recalled) -> dict[int, str]:
        keys, latest = list(map(sentence_key, lines)), recalled.latest
        found = self.sentences.find(keys) if self.sentences else {}
        if self.engine.glossary:
            found = {row: text for row, text in found.items() if self._has_its_terms(lines[row], text)}
        if latest:
            found |= {row: recalled.pairs[latest[key]][1] for row, key in enumerate(keys) if key in latest}
        return found

    def _framed(self, line: str, translation: str) -> str:
        """Raw text keeps the line's outer white space."""
        if self.engine.codec.settings.tokenized:
            return translation
        return line[: len(line) - len(line.lstrip())] + translation.strip() + line[len(line.rstrip()) :]

    def _has_its_terms(self, line: str, translation: str) -> bool:
        terms = self.engine.codec.segment([line], glossary=self.engine.glossary).terms.values()
        return all(term.casefold() in translation.casefold() for term in terms)

    def _describe(self, blank: Details, line: str, translation: str) -> Details:
        codec, sides = self.engine.codec, [[codes.CODE.sub(" ", text)] for text in (line, translation)]
        source = codec.segment(sides[0], split=False).whole.tokens[0]
        target = codec.target_pieces(sides[1])
        links = (
            align_lines(self.aligner, codec, sides[0], sides[1], 1, quiet=True).values
            if self.aligner
            else None
        )
        step = {"kind": STORED, "depth": 0, "source": [0, len(source)], "target": [0, len(target)]}
        return replace(
            blank, source=line, translation=translation, stored=True, source_words=source,
            target_words=target, confidence=[1.0] * len(target),
            links=[] if links is None else links.tolist(), derivation=[step],
        )  # fmt: skip


def _frame(line: str) -> tuple[str, str, str]:
    """The white space and codes before a line's sentence, the sentence, and those after it."""
    start = len(_BEFORE.match(line)[0])  # type: ignore[index]
    stop = len(line) - len(_AFTER_BACKWARDS.match(line[start:][::-1])[0])  # type: ignore[index]
    return line[:start], line[start:stop], line[stop:]


def _codes(text: str) -> list[tuple[str, str]]:
    return sorted(codes.CODE.findall(text))
