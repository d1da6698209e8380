from hcmt.components.alignment.links import AlignedText
from hcmt.core.ragged import Ragged
from hcmt.text.vocabulary import UNKNOWN
from hcmt.translation.meaning.usage import Usage
from tests.translation.meaning.corpora import codec_of

WORDS = 300
FILLER, ARTICLE = 10, 11  # in the source, never linked; in the target, the commonest word


def text_of(*sides):
    return AlignedText(*map(Ragged.from_rows, sides))


def test_a_word_is_dropped_if_training_translates_it_and_the_output_has_nothing_for_it():
    nouns, spellings = range(100, 100 + WORDS), " ".join(map(str, range(2000)))
    corpus = text_of(
        [[FILLER, noun] for noun in nouns] * 3,
        [[ARTICLE, noun + 1000] for noun in nouns] * 3,
        [[(1, 1)]] * 3 * WORDS,
    )
    usage = Usage.count(corpus, codec_of([f"{spellings}|{spellings}|"], "und", "und"))
    cases = [
        ([FILLER, 100, 101], [1100], [(1, 0)], [False, False, True]),
        ([100, 101], [1100, ARTICLE], [(0, 0), (1, 1)], [False, True]),  # a link to a function word
        ([100, 101], [1100, 1101], [(0, 0)], [False, False]),  # its usual translation, with no link
        ([100, 101], [1200], [(0, 0), (1, 0)], [False, False]),  # any word with content
        ([UNKNOWN, 100], [-1, -2], [(0, 0), (1, 1)], [False, False]),  # copies
        ([100, 5000], [1100], [(0, 0)], [False, True]),  # a word that a correction brought
    ]
    *sides, expected = zip(*cases, strict=True)
    text = text_of(*sides)
    assert text.source.with_values(usage.omitted(text, usage.has_content)).tolist() == list(expected)
