from collections import Counter

import pytest

from tests import reference
from tests.runs import ROOT


def test_no_folder_has_more_than_twenty_modules():
    assert max(Counter(path.parent for path in (ROOT / "hcmt").rglob("*.py")).values()) <= 20


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_generated_pages_are_those_that_the_code_gives(name):
    assert (ROOT / "docs" / name).read_text("utf-8") == reference.PAGES[name](), "run `make reference`"
