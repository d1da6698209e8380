"""How the words of some languages are built: their endings, and what joins the parts of a compound."""

from dataclasses import dataclass

from hcmt.text.formats.languages import base_language


@dataclass(frozen=True)
class Morphology:
    paradigms: tuple[tuple[str, ...], ...] = ()  # sets of endings that one stem may take
    shortest_stem: int = 4  # letters
    capitalizes_nouns: bool = False  # so that a capital does not show a name
    stem_changes: tuple[tuple[str, str], ...] = ()  # a pattern in an inflected stem, and its plain form
    linkers: tuple[str, ...] = ()  # letters added to a part before the next; none where nothing is split
    dropped: tuple[str, ...] = ()  # letters that such a part may have lost
    never_parts: frozenset[str] = frozenset()  # words that, inside another, are affixes or mere syllables
    articles: frozenset[str] = frozenset()  # words that a common noun follows, and a name does not
    adjective_endings: tuple[str, ...] = ()


def _endings(*paradigms: str) -> tuple[tuple[str, ...], ...]:
    """A dash stands for no ending."""
    return tuple(tuple(ending.strip("-") for ending in paradigm.split()) for paradigm in paradigms)


_GERMAN_AFFIXES = """
    der die das den dem des ein eine einen einer eines einem und ist sie ich ihr ihn uns wir wie wer was man
    hat war bin sei sein sind als mit von vor auf aus bei für bis hin her dar ver ent zer mal nur nun nie
    ins ans aufs zum zur vom beim wen wem
    nach über unter durch gegen wider wieder hinter oder aber auch dann denn wenn doch noch sich mich dich
    bar bare baren barer los lose losen loser haft schaft heit keit lich isch chen sam tum ung ungen
    gen ten ter sen ren ern sten ende enden endes ender erin innen
"""

_GERMAN_ARTICLES = """
    der die das den dem des am ans aufs beim im ins vom zum zur ein eine einem einen einer eines
    kein keine keinem keinen keiner mein meine meinem meinen meiner dein deine deinem deinen deiner
    sein seine seinem seinen seiner ihre ihrem ihren ihrer diese diesem diesen dieser dieses jede jeder
"""

_MORPHOLOGIES = {
    "de": Morphology(
        paradigms=_endings(
            "- e en er es em n s ern ns se sen ses",
            "- e en er es em ere eren erer eres ste sten ster stes este esten",
            "- er in innen erin erinnen",
            "e en n t st et te ten ter tes tem ete eten end ende enden ender endes endem ung ungen",
        ),
        capitalizes_nouns=True,
        stem_changes=(
            ("ä(?=[^aeiouäöü]*$|u[^aeiouäöü]*$)", "a"),
            ("ö(?=[^aeiouäöü]*$)", "o"),
            ("ü(?=[^aeiouäöü]*$)", "u"),
            ("^(ab|an|auf|aus|bei|durch|ein|fest|her|hin|mit|nach|um|vor|weg|zu|zurück)(?:zu|ge)", r"\1"),
            ("^ge", ""),
            ("ß", "ss"),
            ("ss", "ß"),
        ),
        linkers=("", "s", "es", "n", "en", "e", "er"),
        dropped=("e", "en", "n"),
        never_parts=frozenset(_GERMAN_AFFIXES.split()),
        articles=frozenset(_GERMAN_ARTICLES.split()),
        adjective_endings=("e", "em", "en", "er", "es"),
    ),
    "en": Morphology(
        paradigms=_endings(
            "- s es ed ing ings", "e es ed ing ings", "y ies ied ying", "- ly", "le ly", "y ily ier iest"
        ),
        stem_changes=((r"([bdglmnprt])\1$", r"\1"),),
        articles=frozenset(("a", "an", "the")),
    ),
    "ko": Morphology(
        paradigms=_endings(
            "- 은 는 이 가 을 를 의 에 도 만 과 와 로 으로 에서 에게 에는 에도 까지 부터 보다 처럼 "
            "이나 에서는 들 들은 들이 들을 들의 들에게 이다 입니다 였다 이었다",
            "- 하다 한다 했다 하는 하고 하여 해 해서 한 할 하게 하기 하며 하면 하지 합니다 했습니다 "
            "했던 하였다 되다 된다 되는 된 될 되어 됐다 되었다",
        ),
        shortest_stem=2,
    ),
}


def morphology_of(language: str) -> Morphology:
    """An empty one for a language that is not described."""
    return _MORPHOLOGIES.get(base_language(language), Morphology())
