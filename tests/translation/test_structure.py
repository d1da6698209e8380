"""Marks, placeholders, amounts and terms through a translator that turns a short sentence round."""

import random
import re
from xml.etree import ElementTree

import pytest

import hcmt
from hcmt.text.structure import codes
from hcmt.text.structure.marks import DEEPEST
from hcmt.translation.structure import structure_of
from tests.runs import write
from tests.text.toy import trained

NOUNS = {"Hund": "dog", "Katze": "cat", "Mann": "man", "Frau": "woman", "Vogel": "bird", "Ball": "ball"}
VERBS = {"gesehen": "seen", "gefunden": "found", "gehört": "heard"}
COLOURS = {"": "", "rot ": "red ", "grün ": "green "}


def pairs():
    """Model-written, in a German with no endings. The verb moves."""
    for subject in NOUNS:
        for thing in sorted(NOUNS.keys() - {subject}):
            for colour in COLOURS:
                what = f"{colour}{thing}", f"{COLOURS[colour]}{NOUNS[thing]}"
                for verb in VERBS:
                    yield (
                        f"Der {subject} hat {what[0]} {verb}.",
                        f"The {NOUNS[subject]} has {VERBS[verb]} {what[1]}.",
                    )
                yield f"Der {subject} hat {what[0]}.", f"The {NOUNS[subject]} has {what[1]}."
                yield f"{what[0]} von {subject}", f"{NOUNS[subject]} with {what[1]}"
    yield from 5 * [("Der Mann hat ja Ball gesehen.", "The man has seen ball.")]
    yield from 2 * [("Der Vogel hat ja Ball gehört.", "The bird has heard yes ball.")]
    yield "Der Katze hat grün Vogel sitzend gefunden.", "The cat has found green bird."
    yield from 9 * [("Der Hund sitzend", "The dog sitting")]
    yield from 5 * [
        ("Der Mann hat „Ball“ gesehen.", "The man has seen “ball”."),
        ("<b>Ball</b>", "<b>ball</b>"),
    ]


def links_of(pair):
    words = {"Der": "The", "hat": "has", "von": "with", "rot": "red", "grün": "green", "ja": "yes", ".": "."}
    words |= NOUNS | VERBS | {"„": "“", "“": "”", "sitzend": "sitting"}
    sources, targets = (re.findall(r"\w+|\S", re.sub("</?b>", "", side)) for side in pair)
    return " ".join(
        f"{i}-{targets.index(words[word])}" for i, word in enumerate(sources) if words[word] in targets
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("structure")
    table = write(folder / "pairs.tsv", ["de\ten", *map("\t".join, pairs())])
    settings = {
        "corpus": "files",
        "corpus.source": "de",
        "corpus.target": "en",
        "tuning.rounds": 0,
        "threads": 1,
    }
    settings |= {
        "alignment.links": write(folder / "links", map(links_of, pairs())),
        "rules.min_nonterminal_width": 1,
    }
    hcmt.train(
        folder,
        "hiero",
        settings | {"corpus.train": table, "corpus.dev": write(folder / "dev.tsv", ["ja\tyes"])},
    )
    return folder


@pytest.fixture(scope="module")
def translator(folder):
    return hcmt.load(folder, settings={"threads": 1})


CASES = {
    'Der Hund hat <a href="x?a=1&amp;b">rot <i>Ball</i></a> <b>gesehen</b>.': (
        'The dog has <b>seen</b> <a href="x?a=1&amp;b">red <i>ball</i></a>.'
    ),
    "Der Hund hat „rot Ball“ gesehen.": "The dog has seen “red ball”.",
    "Der Hund hat « rot Ball » (gesehen).": "The dog has (seen) “red ball”.",
    "Der [Hund] hat **Ball** [b]gesehen[/b].": "The [dog] has [b]seen[/b] **ball**.",
    "<p>Der Hund hat Ball gesehen.</p><p>Der Vogel<br/>": "<p>The dog has seen ball.</p><p>The bird<br/>",
    "    - [x] Der Hund hat Ball gesehen.  ": "    - [x] The dog has seen ball.  ",
    "\t2. Der Hund\\nDer Vogel": "\t2. The dog\\nThe bird",
    "Der Hund</b> hat <!-- x -->Ball": "The dog</b> has <!-- x -->ball",
    "Der Hund hat {name} gesehen.": "The dog has seen {name}.",
    "Der Hund hat $home_dir und {{ a b }}": "The dog has $home_dir und {{ a b }}",
    "%s von %d": "%s with %d",
    'Der Hund hat %s <a id="%d">gesehen</a>.': 'The dog has <a id="%2$d">seen</a> %1$s.',
    'Der Hund hat {} <a id="{}">gesehen</a>.': 'The dog has <a id="{1}">seen</a> {0}.',
    '%(a)s hat %s <a id="%d">gesehen</a>.': '%(a)s has <a id="%s">seen</a> %d.',
    "Der Hund hat {n, plural, one {# Ball} other {# rot Ball}} gesehen.": (
        "The dog has seen {n, plural, one {# ball} other {# red ball}}."
    ),
    "Der Hund hat 1.250,50 gesehen.": "The dog has seen 1,250.50.",
    "Der Hund hat 3,5 Mrd. Ball": "The dog has 3.5 billion ball",
    "Der Hund hat 3.10.2024": "The dog has 3.10.2024",
    "Der Hund hat C:\\new": "The dog has C:\\new",
    "Der Hund hat Zo<i>r</i>k gesehen.": "The dog has seen Zo<i>r</i>k.",
    "Der Hund hat rot/hat/ja gesehen :-) Der Vogel": "The dog has seen rot/hat/ja :-) The bird",
    'Der Hund hat :rot gesehen.[1] Der Vogel hat 24" Ball.²': (
        'The dog has seen :rot.[1] The bird has 24" ball.²'
    ),
    "Der Hund hat :func:`rot Ball` gesehen.": "The dog has seen :func:`rot Ball`.",
    "Der Hund hat <code>rot Ball</code> gesehen.": "The dog has seen <code>rot Ball</code>.",
    "Der Hund hat [rot Ball](rot/ball) *ja gesehen*.": "The dog has *seen yes* [red ball](rot/ball).",
    "Der [[Hund|Hund]] hat ''{0}'' gesehen.": "The [[Hund|dog]] has seen ''{0}''.",
    "Der&nbsp;Hund hat gr&uuml;n Ball&hellip;": "The&nbsp;dog has green ball&hellip;",
    "{0} Der Hund|[1,*] Der Hund hat Ball": "{0} The dog|[1,*] The dog has ball",
    "Der Hund | Der Vogel\\NDer Mann": "The dog | The bird\\NThe man",
    "Der Hund hat {0,choice,0#Vogel|1<{0} Ball} gesehen.": ("The dog has seen {0,choice,0#Bird|1<{0} ball}."),
    "Der Hund hat {{PLURAL:$1|rot Ball}} gesehen.": "The dog has seen {{PLURAL:$1|red ball}}.",
    'Der Hund hat \\"Ball\\"': 'The dog has \\"ball\\"',
    "Der Hund hat 5,- gesehen.": "The dog has seen 5,-.",
    "<b>Hund</b><b>Katze</b>": "<b>Dog</b> <b>cat</b>",
    "<b></b> <br/>": "<b></b> <br/>",
}


def test_each_mark_comes_out_with_the_words_that_translate_its_own(translator):
    assert {
        line: own for line, own in zip(CASES, translator.translate(CASES), strict=True) if own != CASES[line]
    } == {}


def test_lists_and_details_agree_with_the_translation(translator):
    assert [row[0].text for row in translator.k_best(CASES, 3)] == list(CASES.values())
    assert [(details.source, details.translation) for details in translator.details(CASES, 3)] == list(
        CASES.items()
    )
    assert "$home_dir" in translator.details(["Der Hund hat $home_dir"])[0].target_words


def test_a_marked_word_is_not_dropped(translator):
    plain, marked = translator.translate(
        ["Der Mann hat ja Ball gesehen.", "Der Mann hat <b>ja</b> Ball gesehen."]
    )
    assert "yes" not in plain and "<b>yes</b>" in marked


def test_a_dropped_word_is_named_and_lowers_the_confidence(folder):
    lines = ["Der Mann hat Ball gefunden.", "Der Katze hat grün Vogel sitzend gefunden."]
    whole, short = hcmt.load(folder, settings={"stored": False}).details(lines)
    assert (whole.dropped, max(whole.confidence)) == ([], 1)
    assert short.translation == "The cat has found green bird."
    assert [short.source_words[place] for place in short.dropped] == ["sitzend"]
    assert max(short.confidence) == 1 - 1 / len(short.source_words)


def test_a_name_is_kept_unless_a_key_says_no(translator, folder):
    line = ["Der Hund hat Dr. Vogel gesehen."]
    assert translator.translate(line) == ["The dog has seen Dr. Vogel."]
    assert "bird" in hcmt.load(folder, settings={"names": False}).translate(line)[0].lower()


def test_a_key_leaves_amounts_as_they_are(folder):
    assert hcmt.load(folder, settings={"amounts": False}).translate(["Der Hund hat 1.250,50"]) == [
        "The dog has 1.250,50"
    ]


def test_a_term_moves_as_its_word_does_and_may_be_marked(folder, tmp_path):
    glossary = write(
        tmp_path / "terms.tsv", ["de\ten", "gesehen\tcaught sight of", "rot Ball\tcherry", "ja\tindeed"]
    )
    translator = hcmt.load(folder, settings={"glossary": glossary})
    lines = [
        "Der Hund hat Vogel gesehen.",
        "Der Hund hat <b>rot Ball</b> gefunden.",
        "Der Mann hat ja Ball gehört.",
    ]
    first, second, third = translator.translate(lines)
    assert (first, second) == ("The dog has caught sight of bird.", "The dog has found <b>cherry</b>.")
    assert third.count("indeed") == 1


def test_a_glossary_has_its_way_with_a_literal(folder, tmp_path):
    glossary = write(tmp_path / "terms.tsv", ["de\ten", "rot.ball\tred.ball"])
    translator = hcmt.load(folder, settings={"glossary": glossary})
    assert translator.translate(["Der Hund hat rot.ball"]) == ["The dog has red.ball"]


@pytest.mark.parametrize("ends", [("<b>", "</b>"), ("(", ")")])
def test_deep_nesting_gives_shallow_zones_and_keeps_every_mark(translator, ends):
    line = f"{ends[0]}Hund " * 60 + f"Ball{ends[1]} " * 59 + f"Ball{ends[1]}"
    lifted = structure_of(trained(["Hund"]), amounts=False, names=False).lift([line])
    assert sum(stop - start for _, start, stop in lifted.zones()) <= DEEPEST * len(line)
    assert [translator.translate([line])[0].count(end) for end in ends] == [60, 60]


def marked_at_random(chance, numbers, depth=0):
    parts = []
    for _ in range(chance.randint(0 if depth else 1, 4)):
        kind, number = chance.randrange(8), next(numbers)
        if kind < 2 and depth < 3:
            parts.append(
                codes.opening(number) + marked_at_random(chance, numbers, depth + 1) + codes.closing(number)
            )
        elif kind == 2 and depth < 3:
            parts.append(
                chance.choice(["({})", "„{}“"]).format(
                    f"Ball {marked_at_random(chance, numbers, depth + 1)}".strip()
                )
            )
        elif kind == 3:
            parts.append(chance.choice([codes.word, codes.point])(number))
        else:
            parts.append(
                chance.choice([*NOUNS, *VERBS, "hat", "von", "ja", "Zork", "Der", ".", "rot Ball von"])
            )
    return chance.choice([" ", " ", " ", ""]).join(parts)


def as_tree(line):
    """Each code with the pair that holds it. It fails unless they nest."""
    forms = {codes.OPENING: "<c{}>", codes.CLOSING: "</c{}>", codes.WORD: "<c{}/>", codes.POINT: "<c{}/>"}
    root = ElementTree.fromstring(
        "<line>" + codes.CODE.sub(lambda code: forms[code[1]].format(code[2]), line) + "</line>"
    )
    return sorted((child.tag, parent.tag) for parent in root.iter() for child in parent)


def test_any_codes_come_out_once_each_and_nested_as_they_were(translator):
    chance = random.Random(1)
    lines = [marked_at_random(chance, iter(range(1000))) for _ in range(400)]
    for line, translation in zip(lines, translator.translate(lines), strict=True):
        assert as_tree(translation) == as_tree(line), (line, translation)
        assert [translation.count(mark) for mark in "()"] == [line.count("(")] * 2, (line, translation)
        assert not re.search(r"\{_\w+\}", translation)
