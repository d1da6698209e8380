"""What a model lifts off its lines, and how it writes those marks, by what its corpus showed."""

from functools import partial
from math import inf

from hcmt.text.codec import TextCodec
from hcmt.text.formats.languages import base_language
from hcmt.text.glossary import Glossary
from hcmt.text.restoring.casing import capitalize
from hcmt.text.restoring.marks import usual_marks
from hcmt.text.structure.amounts import Amounts
from hcmt.text.structure.layout import FindAtoms, Structure
from hcmt.text.structure.lifting import Pair
from hcmt.text.structure.literals import Literals
from hcmt.text.structure.marks import Role
from hcmt.text.structure.names import CasedWords, Names
from hcmt.text.structure.replacing import Style
from hcmt.text.tokenising.protected import is_verbatim
from hcmt.text.tokenising.quotes import DOUBLE, SINGLE

# A mark among so many of the source's commonest words is in many rules, and tells the decoder of its clause.
COMMON_WORDS = 100
NARROW = dict.fromkeys("【〔［", ("[", "]"))


def structure_of(codec: TextCodec, amounts: bool, names: bool, glossary: Glossary | None = None) -> Structure:
    settings, known = codec.settings, codec.source_vocabulary.ids
    languages, raw = (settings.source, settings.target), not settings.tokenized
    finders: list[FindAtoms] = []
    if raw and amounts:
        finders.append(Amounts(*languages, codec.conventions.numbers).atoms)
    if raw and names:
        finders.append(names_of(codec).find)
    marks, spacing = _TargetMarks(codec), codec.conventions.target.spacing
    casing = codec.conventions.target.casing

    def is_shown(mark: str) -> bool:
        token = "``" if mark in DOUBLE else "`" if mark in SINGLE else mark
        return min(known.get(form, COMMON_WORDS) for form in (token, mark)) < COMMON_WORDS

    def is_translated(word: str) -> bool:
        is_copied = is_verbatim(word) or codec.fold_target(word) in codec.target_vocabulary.ids
        return codec.fold_source(word) in known and not is_copied

    style = Style(
        marks,
        lambda left, right: spacing.gaps([left], [right])[0],
        partial(capitalize, dotless=casing.dotless) if casing.capitals else str,
    )
    literals = Literals(
        codec.conventions.copied_shapes | dict.fromkeys(codec.conventions.source.stops, False),
        is_translated,
        lambda word: glossary is not None and glossary.mentions(word),
    )
    return Structure(languages, style, raw, literals, is_shown, finders)


def names_of(codec: TextCodec) -> Names:
    settings, conventions = codec.settings, codec.conventions
    source = CasedWords(settings.source, codec.source_vocabulary, conventions.source.casing)
    target = CasedWords(settings.target, codec.target_vocabulary, conventions.target.casing)
    return Names(source, target, conventions.names)


class _TargetMarks:
    """A pair of quotes or brackets as the target corpus writes it; as it was, within one language."""

    def __init__(self, codec: TextCodec) -> None:
        conventions, self._known = codec.conventions, codec.target_vocabulary.ids
        self._source = usual_marks(codec.source_vocabulary.words, conventions.source.quotes)
        self._target = usual_marks(codec.target_vocabulary.words, conventions.target.quotes)
        self._is_one_language = base_language(codec.settings.source) == base_language(codec.settings.target)
        # A vocabulary of format 1 has each quote as it was written.
        written = _written_quotes(self._known) if conventions.target.words.format_1 else {}
        self._target |= written
        self._has_single = "`" in self._known or "`" in written
        self._spacing = conventions.target.spacing

    def __call__(self, pair: Pair) -> tuple[str, str]:
        mark = pair.opening.strip()
        is_title = mark in "《〈" and mark not in self._known
        if pair.role is Role.QUOTE or is_title:
            single = mark in SINGLE and self._has_single or mark == "'" and self._target["``"] == '"'
            ends = ("`", "'") if single else ("``", "''")
        elif mark in "(（":
            ends = "(", ")"
        elif mark in NARROW and mark not in self._known:
            return NARROW[mark]
        else:
            return pair.opening, pair.closing
        source, target = ([side.get(end, end) for end in ends] for side in (self._source, self._target))
        if source == target and self._is_one_language:
            return pair.opening, pair.closing
        inner = self._spacing.gaps([ends[0], "a"], ["a", ends[1]])
        return target[0] + inner[0], inner[1] + target[1]


def _written_quotes(ranks: dict[str, int]) -> dict[str, str]:
    """The shapes of the pairs whose rarer end is commonest."""
    shapes: dict[str, str] = {}
    for ends, pairs in ((("``", "''"), "“” „“ «» 「」 „”"), (("`", "'"), "‘’ ‚‘ 『』")):
        ranked = {pair: max(ranks.get(end, inf) for end in pair) for pair in pairs.split()}
        best = min(ranked, key=ranked.__getitem__)
        if ranked[best] < ranks.get(ends[0], inf):
            shapes |= dict(zip(ends, best, strict=True))
    return shapes
