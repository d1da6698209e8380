import shutil
import subprocess
from itertools import permutations

import pytest

from hcmt.text.structure.placeholders import find_placeholders, numbered


def found(line):
    return [line[start:stop] for start, stop in find_placeholders(line)]


def test_each_kind_is_found_whole():
    kinds = (
        "%s|%5.2f|%1$s|%(name)s|%lld|%@|%%|%1|%-*d|%02x|%Y|{name}|{0}|{}|{0:>8.2f}|{x!r}|{n, number}|{{name}}"
        "|{{ user.name }}|{d, date, short}|%{name}|${name}|$VAR|$1|$t(a.b)|%NAME%|{0:{width}}|{ $user }"
        "|%count%|%2$,d|%tT|% d|%qs|%0:s|%<PRIu64>|:name|@name|$(name)|{% if a %}|{\\an8}|{!$a.b}|$2"
    )
    for kind in kinds.split("|"):
        assert found(f"Put {kind} here, ({kind}).") == [kind, kind]


def test_neighbours_are_told_apart():
    assert found("%d×%d %s%s %d%% %1%2 $1$2") == ["%d", "%d", "%s", "%s", "%d", "%%", "%1", "%2", "$1", "$2"]


def test_percentages_prices_and_prose_are_not_placeholders():
    lines = "50% sure|5%ige|5 %ige|100 % der|20%d'entre|50 % a year"
    lines += "|%50|$15|$1.50|$1 million|US$1|{or so it says}|a:b"
    assert [line for line in lines.split("|") if found(line)] == []


@pytest.mark.parametrize(
    ("placeholders", "order", "expected"),
    [
        ("%s %d", [0, 1], "%s %d"),
        ("%s %% %5.2f", [2, 1, 0], "%1$s %% %2$5.2f"),
        ("%s %% {a}", [2, 1, 0], "%s %% {a}"),
        ("%*d %s", [1, 0], "%2$*1$d %3$s"),
        ("%1$s %2$d", [1, 0], "%1$s %2$d"),
        ("{} {a} {:>8}", [2, 1, 0], "{0} {a} {1:>8}"),
        ("%s %d %(a)s", [1, 0, 2], None),
        ("%count% %folder%", [1, 0], "%count% %folder%"),
        ("%tT %w", [1, 0], None),
        ("%d %s %Y", [1, 0, 2], None),
        ("{} {} {0}", [1, 0, 2], None),
    ],
)
def test_only_unnumbered_placeholders_that_change_places_are_numbered(placeholders, order, expected):
    assert numbered(placeholders.split(), order) == (expected and expected.split())


def test_every_order_of_braces_gets_the_right_arguments():
    for order in map(list, permutations(range(3))):
        spellings = numbered(["{}", "{!s}", "{:s}"], order)
        assert "".join(spellings[index] for index in order).format(*"012") == "".join(map(str, order))


@pytest.mark.skipif(not shutil.which("msgfmt"), reason="needs gettext")
def test_every_order_of_conversions_passes_msgfmt():
    placeholders = ["%s", "%.*f", "%%", "%lld"]
    entries = []
    for order in map(list, permutations(range(4))):
        spellings = numbered(placeholders, order)
        translation = " ".join(spellings[index] for index in order)
        entries.append(f'#, c-format\nmsgid "{order} {" ".join(placeholders)}"\nmsgstr "{translation}"\n')
    command = ["msgfmt", "--check-format", "-o", "-", "-"]
    subprocess.run(command, input="\n".join(entries).encode(), capture_output=True, check=True)
