from hcmt.text.documents.job import Passage
from hcmt.text.pairing.keys import join_by_key


def joined(*sides):
    passages = (
        [Passage(text, tuple(keys.split()), line) for line, (keys, text) in enumerate(side.items())]
        for side in sides
    )
    return [(source.text, target.text) for source, target in join_by_key(*passages)]


def test_messages_are_joined_by_name_in_the_order_of_the_source():
    assert joined({"a": "A", "b": "B", "c": "C", "": "?"}, {"c": "c", "x": "x", "a": "a", "": "!"}) == [
        ("A", "a"),
        ("C", "c"),
    ]


def test_ranges_that_overlap_become_one_pair_and_one_that_lacks_a_verse_none():
    source = {"1": "A", "2 3": "BC", "4": "D", "5": "E", "7": "G"}
    target = {"1 2": "ab", "3": "c", "4": "d", "5 6": "ef", "7 7a": "g", "7 7b": "h"}
    assert joined(source, target) == [("A BC", "ab c"), ("D", "d"), ("G", "g h")]


def test_a_plural_form_that_the_source_lacks_translates_its_other():
    source = {"n[one]": "file", "n[other]": "files", "m_other": "days", "phone": "x", "phother": "y"}
    target = {"n[one]": "plik", "n[few]": "pliki", "n[many]": "plików", "m_few": "dni", "someone": "z"}
    assert joined(source, target) == [
        ("file", "plik"),
        ("files", "pliki"),
        ("files", "plików"),
        ("days", "dni"),
    ]
