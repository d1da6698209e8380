"""A setting that changes what a stage builds must change that stage's name, or a stale result is taken."""

import pytest

from hcmt.apps.tasks.training import train
from hcmt.core.model_folder.stages import StageStore
from hcmt.core.settings import Settings, keys_of
from hcmt.systems.config.resolve import resolve
from hcmt.systems.config.schema import KEYS, READ_KEYS, RUN_KEYS, Config
from hcmt.systems.training import records
from tests.runs import QUICK, QUICK_CHUNKER, write_corpus

pytestmark = pytest.mark.slow

SYSTEMS = [
    {"model": "loose", "treebank": "sample", "pbc": "soft", "lm.classes": 5, **QUICK_CHUNKER},
    {"model": "tree", "treebank": "sample", "rules.max_span": 10, "parser.iterations": 8, **QUICK_CHUNKER},
    {
        "model": "phrase",
        "phrase.reordering": "msd",
        "neural.models": 1,
        "neural.epochs": 1,
        "neural.width": 8,
    },
    {"model": "dynamic", "boundary.folds": 2, "order.model": "chunks"},
    {"model": "chunk_ebmt"},
]
# These name a result, or choose which stages there are.
NAMING = {"preset.name", "preset.models", "preset.little_data", "model.name", "model.family", "corpus.name"}
EXEMPT = {*NAMING, *RUN_KEYS, *READ_KEYS}  # a file enters a fingerprint by its content


def sections():
    """The dotted prefix of each settings class, and of the classes that it extends."""
    found = {Config: ""}
    for name, section in vars(Config()).items():
        if isinstance(section, Settings):
            found |= {kind: f"{name}." for kind in type(section).__mro__ if kind not in (Settings, object)}
    return found


def fingerprinted(stage):
    return {*stage.recipe["settings"]}.union(*map(fingerprinted, stage.inputs))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Each stage of some systems, with the keys that were read while it was built."""
    folder, prefixes, reads, building = tmp_path_factory.mktemp("fingerprints"), sections(), {}, []
    corpus, build, get = write_corpus(folder / "text") | QUICK, StageStore._build, object.__getattribute__
    check, record, made_inside = Settings.__post_init__, records._record, {}

    def noting_build(store, stage):
        building.append(reads.setdefault(stage, set()))
        try:
            return build(store, stage)
        finally:
            building.pop()

    def unnoted_record(*arguments):
        building.append(set())
        try:
            return record(*arguments)
        finally:
            building.pop()

    def noting_check(settings):
        if building:  # a stage's own constants, or a copy of settings whose reading was noted
            made_inside[id(settings)] = settings
        check(settings)

    def noting_get(settings, name):
        if building and name in keys_of(type(settings)) and id(settings) not in made_inside:
            building[-1].add(prefixes[type(settings)] + name)
        return get(settings, name)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(StageStore, "_build", noting_build)
        patch.setattr(Settings, "__getattribute__", noting_get, raising=False)
        patch.setattr(Settings, "__post_init__", noting_check)
        patch.setattr(records, "_record", unnoted_record)
        for system in SYSTEMS:
            train(resolve(corpus | system | {"model_dir": folder / "model", "tuning.rounds": 1}))
    return reads


def test_every_setting_of_training_is_in_some_stages_fingerprint(built):
    assert KEYS.keys() - EXEMPT - set().union(*map(fingerprinted, built)) == set()


def test_a_stage_reads_no_setting_that_is_not_in_its_fingerprint(built):
    missed = {stage.kind: keys - EXEMPT - fingerprinted(stage) for stage, keys in built.items()}
    assert {kind: keys for kind, keys in missed.items() if keys} == {}
    assert any("tuning.rounds" in keys for keys in built.values())
