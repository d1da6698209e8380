import json
import random
import subprocess
import sys
from dataclasses import asdict
from decimal import Decimal

import pytest
from babel.numbers import format_compact_decimal, format_decimal

from hcmt.text.structure import codes
from hcmt.text.structure.amounts import Amounts
from hcmt.text.structure.number_habits import NumberHabits, learn_number_habits


def respelled(line, source, target, habits=None):
    for amount in reversed(Amounts(source, target, habits).find(line)):
        line = f"{line[: amount.start]}<{amount.written}>{line[amount.stop :]}"
    return line


REWRITTEN = {
    ("zh", "en"): {
        "有4万人": "有<40,000>人",
        "4.2 亿元": "<420 million>元",
        "3万5千": "<35,000>",
        "3万5": "<35,000>",
        "3万5000": "<35,000>",
        "1亿2000万": "<120 million>",
        "1亿2千3百万": "<123 million>",
        "1.2万亿": "<1.2 trillion>",
        "5千万": "<50 million>",
        "123.45万": "<1,234,500>",
        "4万多": "<40,000>多",
        "40多万": "<400,000+>",
        "2,100 多万": "<21+ million>",
        "3至5万": "<30,000>至<50,000>",
        "3-5千万": "<30 million>-<50 million>",
        "5000至1万": "5000至<10,000>",
        "五至十万": "<50,000>至<100,000>",
        "3万5万": "<30,000><50,000>",
        "3万一个": "<30,000>一个",
        "1:3万": "1:<30,000>",
        "三万一年": "<30,000>一年",
        "5万千瓦": "<50,000>千瓦",
        "四万、两亿、三百万": "<40,000>、<200 million>、<3 million>",
        "十二万零五": "<120,005>",
        "三点五亿": "<350 million>",
    },
    ("zh-Hant", "deu"): {"1億": "<100 Millionen>", "100萬": "<1 Million>", "2兆": "<2 Billionen>"},
    ("ja", "en"): {"１．５億円": "<150 million>円", "3万5": "<30,005>", "2019千葉": "2019千葉"},
    ("ko", "en"): {"1억 2000만 원": "<120 million> 원", "3만 5000명": "<35,000>명", "헌법 21조": "헌법 21조"},
    ("en", "zh"): {
        "3.5 million": "<350万>",
        "$1.2bn or $5m, 5m tall": "$<12亿> or $<500万>, 5m tall",
        "3 to 5 million": "<300万> to <500万>",
        "from 1990 to 3000 million": "from 1990 to <30亿>",
        "3 millionaires": "3 millionaires",
    },
    ("en", "de"): {
        "$1,250.50 or 1.50%": "$<1.250,50> or <1,50>%",
        "2 lakh, 1.5 crore": "<200.000>, <15 Millionen>",
        "Rs.12,34,567": "Rs.<1.234.567>",
        "1 billion, 2.50 billion": "<1 Milliarde>, <2,50 Milliarden>",
        "3.5 million": "<3,5> million",
        "versions 3.10 or 4.2; v 2 is 1.5 m": "versions 3.10 or 4.2; v 2 is <1,5> m",
        "the 2nd of the 21st.": "the <2.> of the <21>.",
        "About 2.5kg for USD 3.20": "About <2,5>kg for USD <3,20>",
    },
    ("de", "en"): {
        "1.250,50 € und 1,50": "<1,250.50> € und <1.50>",
        "10 000 oder 1'250": "<10,000> oder <1,250>",
        "3 Mio. Euro, 2,5 Mrd.": "<3 million> Euro, <2.5 billion>.",
        "1 Billion, 2 Billionen": "<1 trillion>, <2 trillion>",
        "3 Millionen, 1,5 Milliarden": "3 Millionen, <1.5 billion>",
    },
    ("es", "en"): {"3 mil millones": "<3 billion>", "2 billones": "<2 trillion>"},
    ("es", "pt_BR"): {"2 billones y 1,5": "<2 trilhões> y 1,5"},
    ("hi", "en"): {"२ लाख": "<200,000>", "1 करोड़ 20 लाख": "<12 million>", "5 करो\u095c": "<50 million>"},
    ("hi", "de"): {"सुबह 7.55 बजे": "सुबह 7.55 बजे", "7.55 मीटर": "<7,55> मीटर"},
    ("en", "hi"): {"3 million": "<30 लाख>", "1,234,567": "<12,34,567>"},
    ("fa", "en"): {"۱۲٫۵": "<12.5>"},
    ("en", "ru"): {"2 crore": "<20 миллионов>", "2.1 crore": "<21 миллион>"},
    ("ru", "zh"): {"в 5 миллионах": "в <500万>"},
    ("sw", "zh"): {"watu milioni 3.5": "watu <350万>"},
    ("zh", "qqq"): {"4万": "<40,000>"},
}

UNTOUCHED = {
    (
        "de",
        "en",
    ): "3.10.2024|1.2.3|Version 2.5|192.168.0.1|192.168.100.200|12:30|10.30 Uhr|A4|2024|1,2,3|1,250.50"
    "|030 123 456|+49 170 123 456|Tel. 612 345|§ 1.200|der 1.000. Gast|3 Bio-Eier",
    (
        "en",
        "de",
    ): "Version 2.5|with Python 3.11|iOS 17.2|v1.2|1.2.x|section 3.2|3.2 Results|10.30 a.m.|10.30pm|1,5"
    "|the 1,000th|802.11n|%5.2f|page 5 100|example.org/1.5|GPT-3.5|1/2 billion|.5 billion",
    (
        "zh",
        "en",
    ): "万一|千万不要|十分|几十万|三四万|十万火急|统一万岁|5千米|3百分点|第3万|100兆|十万分之一"
    "|三至五千|2024年",
    ("yor", "yor-ZZ"): "1,250.50|3 mílíọ̀nù",
    ("zho-CN", "zh"): "4万",
    ("und", "de"): "1,250.50",
    ("en", "bn"): codes.word(12),
}


@pytest.mark.parametrize("languages", REWRITTEN, ids="-".join)
def test_amounts_are_written_for_the_target(languages):
    assert {line: respelled(line, *languages) for line in REWRITTEN[languages]} == REWRITTEN[languages]


@pytest.mark.parametrize("languages", UNTOUCHED, ids="-".join)
def test_what_is_no_amount_or_needs_no_change_is_not_found(languages):
    assert [line for line in UNTOUCHED[languages].split("|") if Amounts(*languages).find(line)] == []


def test_a_value_is_kept_from_any_locale_to_any_other():
    locales = ["en", "en_IN", "de", "de_CH", "fr", "es", "ru", "hi", "bn", "fa", "ja", "ko", "th"]
    rng = random.Random(0)
    for _ in range(200):
        source, target = rng.sample(locales, 2)
        value = Decimal(rng.randrange(101, 999)).scaleb(rng.randrange(-2, 12))
        if value > 10**6 and rng.random() < 0.7:
            line = format_compact_decimal(value, format_type="long", locale=source, fraction_digits=4)
        else:
            line = format_decimal(value, locale=source)
        assert value_of(line, source) == value, (source, line)
        for amount in Amounts(source, target).find(line):
            assert value_of(amount.written, target) == amount.value, (source, target, line)
            assert amount.value == value or line[amount.stop :].strip()[0].isalpha()


def value_of(text, language):
    """Read for a target with rare digits that counts the other way, so that nothing is left in the line."""
    target = "en" if language in {"ja", "ko", "th"} else "zh"
    (amount,) = Amounts(language, target, NumberHabits(target_zero="༠")).find(text)
    return amount.value


def test_clear_habits_win_over_cldr_and_serve_unknown_languages():
    source = [f"a {n},5 m b {n}.000" for n in range(1, 20)]
    target = [f"a {n}.5 m b {n}'000" for n in range(1, 20)]
    habits = learn_number_habits(source, target, "qqq", "de")
    habits = NumberHabits(**json.loads(json.dumps(asdict(habits))))
    assert respelled("1.250,50", "qqq", "de", habits) == "<1'250.50>"


def test_scant_or_mixed_evidence_and_versions_make_no_habit():
    assert learn_number_habits(["1,5 m"], ["1,5 m 1.5 m"] * 20, "en", "en").source_decimal is None
    assert learn_number_habits([], ["a 1,5 m 1.5 m"] * 20, "en", "en").target_decimal is None
    assert learn_number_habits(["Godot 4.2 ist da"] * 20, [], "de", "en").source_decimal is None


def test_any_line_gives_ordered_spans():
    rng = random.Random(0)
    amounts = Amounts("zh", "de")
    lines = ["".join(rng.choices("0159 .,-一两零点十百千万亿多至分", k=12)) for _ in range(500)]
    for line in [*lines, "9" * 5000, "1万" * 500, "十" * 2000]:
        edges = [edge for amount in amounts.find(line) for edge in (amount.start, amount.stop - 1)]
        assert edges == sorted(edges), line


def test_a_line_with_no_number_does_not_import_babel():
    script = (
        "import sys, hcmt.text.structure.amounts as a; a.Amounts('de', 'en').find('x'); print(*sys.modules)"
    )
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "babel" not in modules.stdout.split()
