import shutil
import subprocess

import pytest

from hcmt.core.errors import HcmtError
from tests.text.documents.keyed import AWKWARD, drafted, passages, withholding
from tests.text.documents.keyed_samples import PROPERTIES
from tests.text.documents.translators import run, table

JUDGE = """
class Judge {
    public static void main(String[] files) throws Exception {
        var read = new java.util.Properties();
        read.load(new java.io.FileInputStream(files[0]));
        for (int at = 0; at < read.size(); at++) {
            var text = java.text.MessageFormat.format(read.getProperty("k" + at), "X");
            System.out.write((text + "\\0").getBytes("UTF-8"));
        }
        System.out.flush();
    }
}
"""


def test_separators_escapes_and_continuations_are_read():
    assert passages(PROPERTIES.replace("dogs=", "#"), "properties") == {
        "open": "Datei öffnen",
        "long key": "Ein langer Satz mit Öl Zweite Zeile",
        "spaced": "Wie geht's?",
        "greeting": "Wie geht's, {0}?",
    }


@pytest.mark.parametrize(
    ("source", "written"),
    [
        (b"a=Hund", rb"a=\u00E9\u72AC\uD83D\uDE00"),
        ("a=Öl".encode("latin-1"), rb"a=\u00E9\u72AC\uD83D\uDE00"),
        ("a=Öl".encode(), "a=é犬😀".encode()),
    ],
)
def test_only_a_file_that_is_plainly_unicode_gets_no_escapes(source, written):
    assert run(source, "properties", lambda line: "é犬😀") == written


@pytest.mark.parametrize(
    ("source", "written"),
    [
        ("a=Hund\nb={0} Hund\n", "a=l'a\nb={0} l''a\n"),
        ("a=Hund\nb=geht's {0}\n", "a=l'a\nb=geht's {0}\n"),
        ("a=Hund\nb={0} Hund\nc=geht's {0}\n", "a=l'a\nb={0} l'a\nc=geht's {0}\n"),
        ("a=Hund\nb=geht''s\n", "a=l''a\nb=geht''s\n"),
    ],
)
def test_apostrophes_are_doubled_where_the_file_doubles_them(source, written):
    assert run(source, "properties", lambda line: line.replace("Hund", "l'a")) == written


def test_existing_values_are_kept_and_withheld_ones_left_out():
    source = "a = Ein \\\n  Hund\nb = Maus\nc\nd = Ente\n"
    written = drafted(source, "properties", existing="d:\\ duck\nc=sea", translator=withholding("Hund"))
    assert written == "b = MAUS\nc=sea\nd = \\ duck\n"


def test_a_broken_escape_is_told_with_its_line():
    with pytest.raises(HcmtError, match=r"line 2: \\u lacks"):
        run("a=b\nc=C:\\users\n", "properties")


@pytest.mark.skipif(not shutil.which("javac"), reason="needs a Java development kit")
def test_java_reads_and_formats_the_translation(tmp_path):
    texts = [f"{text} {{0}}" for text in AWKWARD]
    source = "".join(f"k{at} Hund {at} {{0}}\n" for at in range(len(texts)))
    translator = table({f"Hund {at} {{0}}": text for at, text in enumerate(texts)})
    (tmp_path / "a.properties").write_text(run(source, "properties", translator))
    (tmp_path / "Judge.java").write_text(JUDGE)
    done = subprocess.run(["java", "Judge.java", "a.properties"], cwd=tmp_path, capture_output=True)
    assert done.stdout.decode().split("\0")[:-1] == [text.replace("{0}", "X") for text in texts]
