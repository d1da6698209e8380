"""Format strings, with msgfmt as the judge."""

import json
import random
import re
import shutil
import subprocess

import polib
import pytest

from hcmt.text.documents.catalogues.directives import SYNTAX_OF
from hcmt.text.structure.placeholders import PLACEHOLDER, numbered
from tests.text.documents.translators import backwards, run, table

# A message takes some of the directives of one group, in their order.
PRINTF = "%s;%d;% d;%-5.2f;%05x;%c", "%1$s;%2$d"
GROUPS = {
    "c objc": (*PRINTF, "%lu;%'d;%zu;%<PRIu64>;%m;%*d;%.*s;%hhx;%%"),
    "awk elisp librep tcl sh-printf javascript": ("%s;%d;% d;%05x;%c;%%", "%1$s;%2$d"),
    "boost": (*PRINTF, "%1%;%2%", "%|1$+5|;%|2$d|", "%|5|;%=8s;%_d"),
    "c++ rust": ("{};{:>5};{{", "{0};{1:x}"),
    "csharp": ("{0};{1,-8:N2};{2:yyyy MM};}}",),
    "d": ("%s;%(%s%|, %);%,d",),
    "gcc-internal": ("%qs;%<;%d;%>;%qD;%wd;%.*s;%m;%'",),
    "gfc-internal": ("%s;%d;%L;%C",),
    "go": ("%v;%q;%+d", "%[1]d;%[2]s"),
    "java": (
        "{0};{1,number,#.##};{2,date,long};''",
        "{0,choice,0#no files|1#one file|1<{0} files};{1}",
        "'{';{0}",
    ),
    "java-printf": ("%s;%,d;%tT;%(.2f;%n;%b", "%1$tY;%2$s;%n", "%tH;%<tM"),
    "lisp scheme": ("~A;~D;~%;~5,'0D;~:P;~S;~~", "~{;~A;~}"),
    "lua modula2": ("%s;%d;%5d;%%",),
    "object-pascal": ("%s;%d;%-8.2f;%m", "%0:s;%1:d"),
    "ocaml": ("%s;%Ld;%a;%!",),
    "perl": (*PRINTF, "%vd;%ld;%s"),
    "perl-brace": ("{name};{count}",),
    "php": ("%s;%'*10d;%05.2f;%b", "%1$s;%2$d"),
    "python": ("%s;% d;%r;%5.1f;%*d;%%", "%(a)s;%(b) d;%(c d)r"),
    "python-brace": ("{0};{1:>5}", "{name};{a.b};{c[0]};{{"),
    "qt": ("%1;%L2;%10",),
    "kde kde-kuit smalltalk ycp": ("%1;%2;%3",),
    "qt-plural": ("%n", "%Ln"),
    "ruby": (*PRINTF, "%{a};%<b>5d"),
    "sh": ("$name;${other};$HOME",),
}
FLAGS = {flag: groups for flags, groups in GROUPS.items() for flag in flags.split()}
MARKS = ["%", "5% off", "%s", "{", "}", "{9}", "'", "~", "$", "$x", "%7", "|", "<", "&"]


def catalogue(flag, *sources):
    return "\n".join(f'#, {flag}-format\nmsgid {json.dumps(source)}\nmsgstr ""\n' for source in sources)


def messages(flag):
    rng = random.Random(flag)
    for group in FLAGS[flag]:
        directives = group.split(";")
        yield "Take " + " and ".join(directives) + " now"
        yield "Take " + " here.\nPut ".join(directives) + " there"
        for count in range(1, len(directives)):
            yield f"Word{'s' * count} " + " of ".join(directives[:count]) + rng.choice([" x", "."])


def turning(line):
    """Like a model: it moves words and codes, and keeps placeholders whole, numbering those that move."""
    if "choice" in line:
        return line.replace("file", "Datei") + " so"
    found = [match[0] for match in PLACEHOLDER.finditer(line)]
    spellings = iter((numbered(found, list(range(len(found)))[::-1]) or found)[::-1])
    return re.sub("\0", lambda _: next(spellings), backwards(PLACEHOLDER.sub("\0", line))) + " so"


def check(text, folder):
    if not shutil.which("msgfmt"):
        pytest.skip("gettext is not installed")
    command = ["msgfmt", "--check-format", "--use-fuzzy", "-o", folder / "out.mo", "-"]
    result = subprocess.run(command, input=text, capture_output=True, encoding="utf-8")
    return result.stderr if result.returncode else ""


def filled(flag, source, translations):
    return polib.pofile(run(catalogue(flag, source), "po", table(translations)))[0]


def test_every_flag_has_examples():
    assert FLAGS.keys() == SYNTAX_OF.keys()


@pytest.mark.parametrize("flag", FLAGS)
def test_reordered_translations_are_all_written_and_pass_msgfmt(flag, tmp_path):
    result = run(catalogue(flag, *dict.fromkeys(messages(flag))), "po", turning)
    assert all(" so" in entry.msgstr for entry in polib.pofile(result))
    assert not check(result, tmp_path)


@pytest.mark.parametrize("flag", FLAGS)
def test_no_translation_makes_a_catalogue_invalid(flag, tmp_path):
    rng = random.Random(0)

    def damaging(line):
        words = turning(line).split(" ")
        at = rng.randrange(len(words))
        words[at] = rng.choice(["", words[at], words[at] + " ", f"{words[at]} {words[at]}"]) + rng.choice(
            MARKS
        )
        return " ".join(words)

    sources = [f"{'Very ' * count}{text}" for text in dict.fromkeys(messages(flag)) for count in range(8)]
    assert not check(run(catalogue(flag, *sources), "po", damaging), tmp_path)


def test_msgfmt_does_refuse_a_wrong_translation(tmp_path):
    assert "format specifications" in check('#, c-format\nmsgid "% d"\nmsgstr "%s"\n', tmp_path)


@pytest.mark.parametrize(
    ("flag", "source", "translations", "expected"),
    [
        ("c", "% d of %s", {"% d of %s": "%2$s: %1$ d 5%"}, "%2$s: %1$ d 5%%"),
        ("c", "%s\nSee %s in %s", {"See <1/> in <2/>": "In <2/> steht <1/>"}, "%1$s\nIn %3$s steht %2$s"),
        ("java", "Don''t use {0}", {"Don't use {0}": "N'utilisez pas {0}"}, "N''utilisez pas {0}"),
        ("java", "Use ''{0}''", {"Use '{0}'": "'{0}' nutzen"}, "''{0}'' nutzen"),
        ("java", "Don''t use '{'", {"Don't use <1/>": "N'use pas <1/>"}, "N''use pas '{'"),
        ("java-printf", "At %tT%n", {"At %tT%n": "Um %tT%n"}, "Um %tT%n"),
        ("lisp", "See ~A", {"See <1/>": "~ <1/> da"}, "~~ ~A da"),
        ("no-c", "50% done", {"50% done": "50 % fertig"}, "50 % fertig"),
    ],
)
def test_arguments_follow_their_words_and_other_marks_are_escaped(flag, source, translations, expected):
    assert filled(flag, source, translations).msgstr == expected


def test_arguments_that_cannot_move_keep_their_order_and_the_entry_says_so():
    entry = filled("python", "%s of %d", {"%s of %d": "%2$d von %1$s"})
    assert entry.msgstr == "%s von %d" and "%s %d cannot change places" in entry.comment


def test_an_entry_is_left_empty_rather_than_invalid():
    entry = filled("c", "Open %s", {"Open %s": "Öffnen"})
    assert (entry.msgstr, entry.flags) == ("", ["c-format"]) and "placeholders" in entry.comment


@pytest.mark.parametrize("flag", ["c", "python"])
@pytest.mark.parametrize("target", ["de", "fr", "ru", "ja", "ar"])
def test_a_singular_with_other_arguments_than_its_plural_passes_msgfmt(flag, target, tmp_path):
    pairs = [("A file in %s", "%d files in %s"), ("One file", "%d files"), ("%s has one", "%s has %d")]
    entry = '#, {}-format\nmsgid "{}"\nmsgid_plural "{}"\nmsgstr[0] ""\nmsgstr[1] ""\n\n'
    result = run("".join(entry.format(flag, *pair) for pair in pairs), "po", "{} so".format, "en", target)
    assert len(polib.pofile(result).fuzzy_entries()) == 3 and not check(result, tmp_path)
