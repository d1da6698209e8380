"""Literals: what a program or a reader looks up letter for letter, such as `a/b/c`, `f(x)` or `--force`.

No list could name them all. So a run of characters between spaces is a literal unless it has the shape of
prose: words or a number, with ordinary punctuation. Where a corpus shows otherwise of a shape, that decides.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

from hcmt.text.tokenising.characters import plain_pattern
from hcmt.text.tokenising.protected import LETTERS

FILLER = "\ufdd5"  # stands for each character of a placeholder, which counts as a word
MOST_PAIRS = 30_000  # that training reads
LEAST_RUNS = 10  # distinct ones, that show how a shape is treated
MOSTLY = 0.9

# Other scripts and other marks end a run, since Chinese, Korean or Thai may follow a literal with no space.
_IN_RUN = f"[!-~{LETTERS}{FILLER}]"
_PLAIN_WORD = rf"(?:[0-9{LETTERS}]++|{FILLER}++)(?:[-'][{LETTERS}]++)*+[.,;:!?]?+(?!{_IN_RUN})"  # for speed
_ARGUMENTS = r"""(?<=[A-Za-z0-9])(?:\([!-'*-~]{1,40}(?:, [!-'*-~]{1,40}){1,9}\)|="[^"\n]{1,200}")"""
_RUN = plain_pattern(rf"(?<!{_IN_RUN})(?!{_PLAIN_WORD})(?:{_ARGUMENTS}|{_IN_RUN}){{1,2000}}+(?!{_IN_RUN})")
_BEFORE = plain_pattern(r"""[,;)"']+|\.\.\.|:(?=[0-9"])""")
_AFTER = plain_pattern(rf"""(?:[.,;:!?("']|'[{LETTERS}]{{1,4}})$""")
# The shapes of prose. `a` is a word in lower case, `A` one with a capital, `x` one letter and `0` a number.
_WORD = rf"[aAx0{FILLER}]++"
_PHRASE = rf"""{_WORD}(?:(?:[-'"&]++\$?|\.(?!a)-?|\.\.++){_WORD})*+"""  # `well-known`, `R&D`, `U.S.-China`
_NO_SPACE = rf"""[,;!?()]++["'-]*|:["']|(?<=[A0]):(?=[ax])|:(?=[0{FILLER}])"""  # `one,two`, `EU:n`
_PROSE = plain_pattern(
    rf"(?:-(?=[aA])|\([aAx]\))?{_PHRASE}(?:(?:{_NO_SPACE}){_PHRASE})?-*"  # `(re)load`, `Vor-`
    rf"|(?!x/x$|.*{FILLER}){_PHRASE}-?/-?{_PHRASE}|A(?:[/,]A)+|A\(A.*"  # `and/or`, `Cut/Copy/Paste`
    r"|(?:[Ax]\$|[-+<>~#$%]*)0[-0.,:/+~%$?'\"]*(?:[aAx][-aAx0/']*)?|A\$"  # `US$5`, `3~5`, `50%-owned`
    r"|[-.,;:!?()\[\]'\"]*|."  # mere punctuation, or one character
)
_ABBREVIATION = plain_pattern(r"(?:\w\w?\.)+\w\w?")
_ENDING = plain_pattern(r"(?<=\w\w)(?:\([aeinors]{1,5}\)|[*_]in(?:nen)?)$")  # `file(s)`, `Lehrer*innen`
_LETTER_RUN, _DIGIT_RUN = plain_pattern(f"[{LETTERS}]+"), plain_pattern("[0-9]+")
_FILLED, _LONG_WORD = plain_pattern(f"{FILLER}+"), plain_pattern(f"[{LETTERS}]{{3}}")


@dataclass(frozen=True, eq=False)
class Literals:
    copied: Mapping[str, bool]  # by shape, what the corpus showed
    is_translated: Callable[[str], bool]  # the corpus has it, and only on its source side
    is_term: Callable[[str], bool]  # a glossary has it, or a term with it

    def find(self, line: str) -> list[tuple[int, int]]:
        """The start and stop of each. The line has FILLER for its placeholders, which a literal may hold."""
        return [(start, stop) for start, stop in _cores(line) if self._is_literal(line[start:stop])]

    def _is_literal(self, core: str) -> bool:
        shape = _shape(core)
        if FILLER in core and not _LONG_WORD.search(core) and "'" not in core:  # `%d/%d`, `0x%x`
            return True
        if shape in self.copied:
            return self.copied[shape] and not self.is_term(core)
        is_prose = _PROSE.fullmatch(_shape(_ENDING.sub("", core))) or _ABBREVIATION.fullmatch(core)
        is_option = core[:1] == "-" and len(core) == 3 and core[1:].isalpha()
        return (is_option or not is_prose) and not self.is_translated(core) and not self.is_term(core)


def learn_copied_shapes(pairs: Iterable[tuple[str, str]]) -> dict[str, bool]:
    """The shapes with marks that translators nearly always copy whole, or of which they copy no word."""
    kept: dict[str, bool | None] = {}  # by run; None if it was kept in part
    for line, translation in islice(pairs, MOST_PAIRS):
        for core in (line[start:stop] for start, stop in _cores(line)):
            if core[:1].isdigit() or not (words := _LETTER_RUN.findall(core)) or core in words:
                continue
            is_partly_kept = any(word in translation for word in words)
            kept[core] = True if core in translation else None if is_partly_kept else False
    fates = Counter((_shape(core), fate) for core, fate in kept.items())
    totals = Counter(map(_shape, kept))
    return {
        shape: fate
        for (shape, fate), count in sorted(fates.items(), key=str)
        if fate is not None and count >= max(LEAST_RUNS, MOSTLY * totals[shape])
    }


def _cores(line: str) -> Iterator[tuple[int, int]]:
    """Each run that is more than a word, without the punctuation, quotes and brackets round it."""
    for run in _RUN.finditer(line):
        start, stop = run.span()
        while start < stop and any(outer := _outer(line[start:stop])):
            start, stop = start + outer[0], stop - outer[1]
        if start < stop:
            yield start, stop


def _outer(run: str) -> tuple[int, int]:
    """How many characters at its start and at its end belong to the sentence. Its own brackets do not."""
    first, last = run[0], run[-1]
    if before := _BEFORE.match(run):
        return len(before[0]), 0
    closes_a_value = last in "\"'" and f"={last}" in run and run.count(last) % 2 == 0
    if (after := _AFTER.search(run[-8:])) and not closes_a_value:
        return 0, len(after[0])
    for opener, closer in ("()", "[]"):
        if first == opener and run.count(opener) > run.count(closer):
            return 1, 0
        if last == closer and run.count(closer) > run.count(opener):
            return 0, 1
        if first + last == opener + closer and run.count(closer) == 1:
            return 1, 1
    return 0, 0


def _shape(core: str) -> str:
    letters = _LETTER_RUN.sub(
        lambda word: "x" if len(word[0]) == 1 else "a" if word[0].islower() else "A", core
    )
    return _FILLED.sub(FILLER, _DIGIT_RUN.sub("0", letters))
