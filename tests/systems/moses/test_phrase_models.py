import gzip

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.search.settings import SearchSettings
from hcmt.search.stack.settings import WINDOW, DynamicSettings
from hcmt.systems.moses.exporting import export_moses
from tests.search.stack.toy import random_phrases, toy_system
from tests.search.toy import random_source
from tests.systems.moses.test_chart_models import CODEC, decode, escaped, load

RULES = list({rule[:2]: rule for rule in random_phrases(np.random.default_rng(0), 60)}.values())


@pytest.fixture
def ini(tmp_path):
    export_moses(toy_system(RULES, 3, SearchSettings(), oriented=True), CODEC, tmp_path)
    return tmp_path / "moses.ini"


@pytest.mark.parametrize("oriented", [False, True])
def test_an_exported_phrase_system_reads_back_with_the_same_scores(oriented, tmp_path):
    system = toy_system(RULES, 3, SearchSettings(rule_limit=2), (3, 2), oriented)
    export_moses(system, CODEC, tmp_path)
    words = random_source(np.random.default_rng(1), range(1, 15)).words
    lines = [" ".join(row).replace("<unk>", "new") for row in CODEC.source_vocabulary.decode(words)]
    expected_lines, expected = decode(system, CODEC, lines)
    found_lines, found = decode(*load(tmp_path / "moses.ini"), list(map(escaped, lines)))
    assert found_lines == list(map(escaped, expected_lines))
    assert found.features == pytest.approx(expected.features, abs=1e-3)
    assert found.scores == pytest.approx(expected.scores, abs=1e-3)


def test_a_reordering_table_has_three_fields_and_may_lack_phrase_pairs_or_add_some(ini):
    path = ini.with_name("reordering.gz")
    lines = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
    assert {line.count(b"|||") for line in lines} == {2}
    path.write_bytes(gzip.compress(b"".join([b"other ||| words ||| .1 .1 .1 .1 .1 .1\n", *lines[:7]])))
    assert load(ini)[0].options.orientations.any(axis=1).sum() == 7


def test_a_model_with_no_distortion_limit_gets_the_widest_and_a_warning(ini, caplog):
    ini.write_text(ini.read_text().replace("[distortion-limit]\n3", "[distortion-limit]\n-1"))
    assert load(ini)[0].order == WINDOW
    assert "longer jumps" in caplog.text


def test_another_kind_of_reordering_model_is_refused_with_its_line(ini):
    ini.write_text(ini.read_text().replace("wbe-msd", "hier-mslr"))
    with pytest.raises(HcmtError, match=r"moses.ini, line \d+: .*wbe-msd-bidirectional"):
        load(ini)


def test_dynamic_chunking_cannot_be_exported(tmp_path):
    with pytest.raises(HcmtError, match="model=phrase"):
        export_moses(toy_system(RULES, DynamicSettings()), CODEC, tmp_path)
