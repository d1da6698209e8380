"""Giving a corrected translation the markup that its sentence has in some document, by their word links."""

from bisect import bisect_left

from hcmt.components.alignment.aligner import Aligner
from hcmt.text.codec import TextCodec
from hcmt.text.structure.codes import CLOSING, CODE, OPENING, POINT, opening
from hcmt.text.tokenising.characters import pattern
from hcmt.translation.aligning import TokenPairs

_WORD = pattern(r"\p{Cased}+(?:['’]\p{Cased}+)*")


def place_codes(aligner: Aligner | None, codec: TextCodec, sentence: str, translation: str) -> str | None:
    """`translation` has only the codes that stand for words. None if the pairs cannot be made to nest."""
    source, target = (CODE.sub(lambda code: " " * len(code[0]), text) for text in (sentence, translation))
    pair = TokenPairs(codec, [source], [target])
    starts = pair.source.input.line_spans().values[:, 0].tolist()
    words = _word_spans(pair.pieces.values.tolist(), target)
    if not (aligner and starts and words):
        return None
    links = pair.links(aligner).values.tolist()
    solid = [place for place, span in enumerate(words) if any(map(str.isalnum, target[slice(*span)]))]
    free = sorted(set(solid) - {other for _, other in links}) or solid or [0]

    def translating(first: int, stop: int) -> tuple[int, int]:
        """The characters of the words linked to these; or else of a free one as far along its sentence."""
        due = first * len(words) / len(starts)
        linked = [other for own, other in links if first <= own < stop]
        if set(linked).isdisjoint(solid):
            linked = [min(free, key=lambda other: abs(other - due))]
        return words[min(linked)][0], words[max(linked)][1]

    first_words, placed = {}, []  # a code's place, its rank among those there, and the code
    for rank, code in enumerate(CODE.finditer(sentence)):
        word = bisect_left(starts, code.start())
        if code["kind"] == OPENING:
            first_words[code["number"]] = rank, word
        elif code["kind"] == POINT:
            placed.append((translating(word, word + 1)[0], rank, code[0]))
        elif code["kind"] == CLOSING and code["number"] in first_words:
            opened, first = first_words[code["number"]]
            start, stop = translating(first, word)
            placed += [(start, opened, opening(int(code["number"]))), (stop, rank, code[0])]
    for place, _, text in sorted(placed, reverse=True):
        translation = translation[:place] + text + translation[place:]
    return translation if _is_nested(translation) else None


def _word_spans(tokens: list[str], text: str) -> list[tuple[int, int]]:
    """A token that is a part of a word, such as n't, stands for all of it."""
    words, spans, done = [word.span() for word in _WORD.finditer(text)], [], 0
    for token in tokens:
        start = max(text.find(token, done), done)
        done = start + len(token)
        spans.append(next((word for word in words if word[0] <= start and done <= word[1]), (start, done)))
    return spans


def _is_nested(text: str) -> bool:
    opened = []
    for kind, number in CODE.findall(text):
        if kind == OPENING:
            opened.append(number)
        elif kind == CLOSING and (not opened or opened.pop() != number):
            return False
    return True
