import pytest

from hcmt.text.structure.literals import Literals, learn_copied_shapes
from hcmt.text.structure.marks import Role, find_marks

LITERALS = r"""
    a/b/c ../up ./run ~/.config /usr *.txt .git a::b a->b f(x) editor.save() m[0][1] --x --no-color=auto
    -o -rf max_size key=value a|b a,b,c #FF0000 @:menu.file App\Models\Node Special:Log y/n %s/%s.ini
    %d/%d 0x%x <name>@<host> *args *name* __init__ => != {a}:{b} `x` :py:func:`~a.b`
    {ref}`a` |name| [[Page]] 5,- Ordner/Größe/alt
"""
PROSE = """
    and/or Cut/Copy/Paste file(s) (re)load Lehrer*innen e.g. z.B. U.S.-China well-known Vor- -jacke don't R&D
    50% 50%-owned $15 US$5 +5 #1 3~5 1/2/2020 10:30am yes--no well...maybe end.Next one,two EU:n Kyoto(Japan)
    ,and said,'' %34'e US$ 中文/英文 हिन्दी/उर्दू
"""


def found(line, copied=None, translated=()):
    literals = Literals(copied or {}, translated.__contains__, lambda word: False)
    return [line[mark.start : mark.stop] for mark in find_marks(line, literals) if mark.role is Role.ATOM]


@pytest.mark.parametrize(
    "literal", [*LITERALS.split(), "range(1, 10)", 'name="a b"', "``open file``", "<%= a b %>"]
)
def test_a_literal_is_found_without_the_punctuation_round_it(literal):
    assert found(f'Use {literal}, or (see "{literal}").') == [literal, literal]
    assert found(f"请用{literal}吧") == [literal]


def test_an_ending_after_an_apostrophe_is_no_part_of_a_literal():
    assert found("example.com'a ve a/b/c's") == ["example.com", "a/b/c"]


def test_prose_has_no_literal():
    assert found(" ".join(f"{word}," for word in PROSE.split())) == []


def test_a_corpus_shows_which_shapes_are_copied():
    words = [letter * 3 for letter in "abcdefghijkl"]
    pairs = [(f"see {word}/main and z{word}*", f"siehe {word}/main und XYZ") for word in words]
    pairs += [(f"--{word}=file", f"--{word}=Datei") for word in words]
    copied = learn_copied_shapes(pairs)
    assert copied == {"a/a": True, "a*": False}
    assert found("origin/main and char* with --in=file", copied) == ["origin/main", "--in=file"]
    assert found("origin/main and char*") == ["char*"]


def test_a_word_that_the_corpus_translates_is_left_to_the_model():
    assert found("ye_ki and ye_ko", translated=["ye_ki"]) == ["ye_ko"]
