import pytest

from hcmt.components.grammar.settings import RuleSettings
from hcmt.core.errors import HcmtError


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_nonterminals": 4}, "max_nonterminals is 4: it must be from 0 to 3"),
        ({"max_rules_per_source": 0}, "1 or more"),
        ({"label_smoothing": float("nan")}, "0 or more"),
        ({"smoothing": "laplace"}, "choose one of none, good-turing, kneser-ney"),
    ],
)
def test_a_setting_out_of_range_is_refused_with_its_choices(changes, message):
    with pytest.raises(HcmtError, match=message):
        RuleSettings(**changes)
