"""Quotes that the decoder saw, put back round its translation."""

import re
from dataclasses import replace

import numpy as np
import pytest

from hcmt.text.structure.replacing import replace_marks
from hcmt.text.vocabulary import Vocabulary
from hcmt.text.written import LinkedLine
from hcmt.translation.structure import structure_of
from tests.text.toy import trained

ENGLISH = ["He says 'yes' and \"no\" now."] * 3
GERMAN = ["Er sagt ‚ja‘ und „nein“ jetzt."] * 3


def spans(text):
    return np.array([match.span() for match in re.finditer(r"\w+|\S", text)])


def restored(codec, line, output):
    """The decoder gave `output`, token for token, and then any tokens with no link."""
    structure = structure_of(codec, amounts=False, names=False)
    piece = structure.lift([line]).lifted[0]
    links = np.repeat(np.arange(min(len(spans(output)), len(spans(piece.text))))[:, None], 2, axis=1)
    linked = LinkedLine(output, spans(piece.text), spans(output), links)
    return "".join(part.text for part in replace_marks(piece, linked, structure.style))


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("sagt „ja“ jetzt", "sagt „ja“ jetzt"),
        ("sagt „ja‘ jetzt", "sagt ‚ja‘ jetzt"),
        ("sagt‘ja‘ jetzt", "sagt ‚ja‘ jetzt"),
    ],
)
def test_the_decoders_quotes_stay_only_if_they_are_a_pair(output, expected):
    assert restored(trained(ENGLISH, GERMAN, ("en", "de")), "says 'yes' now", output) == expected


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("sagt „ja“ jetzt ( heute ) so )", "sagt „ja“ jetzt ( heute ) so"),
        ("sagt „ja“ ( jetzt ( heute ) so", "sagt „ja“ jetzt ( heute ) so"),
        ("( „ja“ jetzt )", "„ja“ jetzt"),
        ("sagt „ja“ jetzt ( )", "sagt „ja“ jetzt"),
    ],
)
def test_a_rules_own_brackets_stay_if_they_pair_up_clear_of_the_sources_marks(output, expected):
    found = restored(trained(ENGLISH, GERMAN, ("en", "de")), "says 'yes' now", output)
    assert found.replace(" ", "") == expected.replace(" ", "")


@pytest.mark.parametrize(
    ("line", "expected"), [("says 'yes,' now", "sagt ‚ja!‘"), ("says 'yes!'.", "sagt ‚ja!‘.")]
)
def test_no_full_stop_follows_a_quoted_stop_unless_the_source_has_both(line, expected):
    assert restored(trained(ENGLISH, GERMAN, ("en", "de")), line, "sagt ‚ja!‘.") == expected


def test_single_quotes_stay_single_where_format_1_has_them_as_written():
    codec = trained(ENGLISH, GERMAN, ("en", "de"))
    target = codec.conventions.target
    target = replace(target, words=replace(target.words, format_1=True))
    codec.conventions = replace(codec.conventions, target=target)
    codec.target_vocabulary = Vocabulary(["“", "”", "‘", "’"])
    assert restored(codec, "says ‘yes’ now", "sagt ’ja’ jetzt") == "sagt ‘ja’ jetzt"
