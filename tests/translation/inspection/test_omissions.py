from hcmt.core.ragged import Ragged
from hcmt.text.vocabulary import UNKNOWN
from hcmt.translation.inspection.omissions import Usage

WORDS = 300
FILLER, ARTICLE = 10, 11  # in the source, never linked; in the target, the commonest word


def links(*rows):
    return Ragged.from_rows(rows)


def test_a_word_is_dropped_if_training_translates_it_and_the_output_has_nothing_for_it():
    nouns = range(100, 100 + WORDS)
    usage = Usage(
        Ragged.from_rows([[FILLER, noun] for noun in nouns] * 3),
        Ragged.from_rows([[ARTICLE, noun + 1000] for noun in nouns] * 3),
        links(*[[(1, 1)]] * 3 * WORDS),
    )
    cases = [
        ([FILLER, 100, 101], [1100], [(1, 0)], [False, False, True]),
        ([100, 101], [1100, ARTICLE], [(0, 0), (1, 1)], [False, True]),  # a link to a function word
        ([100, 101], [1100, 1101], [(0, 0)], [False, False]),  # its usual translation, with no link
        ([100, 101], [1200], [(0, 0), (1, 0)], [False, False]),  # any word with content
        ([UNKNOWN, 100], [-1, -2], [(0, 0), (1, 1)], [False, False]),  # copies
        ([100, 5000], [1100], [(0, 0)], [False, True]),  # a word that a correction brought
    ]
    source, output, linked, expected = zip(*cases, strict=True)
    found = usage.omitted(Ragged.from_rows(source), Ragged.from_rows(output), links(*linked))
    assert Ragged.from_rows(source).with_values(found).tolist() == list(expected)
