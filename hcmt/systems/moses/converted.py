"""Opening a Moses model that `importing` has converted."""

from dataclasses import replace
from pathlib import Path

from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import RuleTable
from hcmt.components.lm.table import LanguageModel
from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.storage import load_array, load_json
from hcmt.search.chart.forest import Kind
from hcmt.search.chart.layout import kind_features
from hcmt.search.chart.settings import ChartSettings
from hcmt.search.chart.system import ChartSystem
from hcmt.search.settings import SearchSettings
from hcmt.search.system import SearchSetup, System
from hcmt.text.codec import TextCodec
from hcmt.text.vocabulary import Vocabulary


def open_moses_model(
    folder: Path, search: SearchSettings, machine: Machine = ONE_CORE
) -> tuple[System, TextCodec]:
    system = unweighted_system(folder, search, machine)
    system.load_weights(folder)
    return system, TextCodec.plain(
        Vocabulary.load(folder, "source_words"), Vocabulary.load(folder, "target_words")
    )


def drops_unknown_words(folder: Path) -> bool:
    """If so, `dropping.mark_dropped` must see each source. Earlier releases did not write the entry."""
    return load_json(folder, "moses").get("drop_unknown", False)


def unweighted_system(folder: Path, search: SearchSettings, machine: Machine) -> System:
    header = load_json(folder, "moses")
    table = RuleTable.load(folder / "rules")
    models = [LanguageModel.load(folder / f"lm{n + 1}") for n in range(header["language_models"])]
    search = replace(search, rule_limit=min(search.rule_limit, header["table_limit"] or search.rule_limit))
    setup = SearchSetup(models, search, machine)
    if not header["glue"]:
        from hcmt.search.stack.phrases import PhraseSystem  # only a model that needs a decoder imports it

        orientations = load_array(folder, "orientations") if header["reordering"] else None
        return PhraseSystem(table, header["distortion_limit"], setup, orientations)
    glue = {Kind[name]: score for name, score in header["glue"].items()}
    rules = RuleSettings(cohesion="none", max_span=header["max_span"])
    return ChartSystem(table, rules, ChartSettings(), setup, kinds={**kind_features("none"), "glue": glue})
