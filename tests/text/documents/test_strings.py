import pytest

from hcmt.core.errors import HcmtError
from tests.text.documents.keyed import drafted, passages, withholding
from tests.text.documents.keyed_samples import STRINGS
from tests.text.documents.translators import run


def test_entries_are_read_between_the_comments():
    assert passages(STRINGS, "strings") == {
        "open": "Datei öffnen",
        "quote": 'Ein "großer" Hund mit Öl',
        "bare": "Wort",
        "Nur ein Schlüssel": "Nur ein Schlüssel",
        "dogs": "%@ hat %ld Hunde",
    }


@pytest.mark.parametrize(
    ("old", "translation", "new"),
    [
        ('a = "Hund\\n";', 'it\'s "a" \\', r"""a = "it's \"a\" \\\n";"""),
        ('"Hund" /* ; */;', "dog", '"Hund" = "dog" /* ; */;'),
        ('a = "%@ hat %ld";', "%ld % of %@", 'a = "%2$ld %% of %1$@";'),
    ],
)
def test_a_translation_is_spelt_as_foundation_needs(old, translation, new):
    assert run(old.encode("utf-16"), "strings", lambda line: translation) == new.encode("utf-16")


def test_a_variable_of_a_stringsdict_is_kept():
    assert run('a = "Noch %#@dogs@ da";', "strings") == 'a = "NOCH %#@dogs@ DA";'


def test_existing_values_are_kept_and_a_withheld_one_keeps_its_source():
    source = '"a" = "Hund";\n"b" = "Maus";\n"c" = "Ente";\n'
    written = drafted(source, "strings", existing='c="duck";', translator=withholding("Hund"))
    assert written == '"a" = "Hund";\n"b" = "MAUS";\n"c" = "duck";\n'


@pytest.mark.parametrize("fault", ['"c" = "d"\n"e" = "f";', '"c" = "d;', "/* open"])
def test_a_fault_is_told_with_its_line(fault):
    with pytest.raises(HcmtError, match="file, line 2: no entry"):
        run(f'"a" = "b";\n{fault}', "strings")
