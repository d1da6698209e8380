"""Which stage folder holds which part of a system. `parts` has them by role, such as "rules" or "lm1"."""

from collections.abc import Mapping
from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from hcmt.components.lm.table import LanguageModel
from hcmt.components.ordering.model import OrderModel
from hcmt.core.machine import Machine
from hcmt.search.system import SearchSetup
from hcmt.search.word_order import pair_scorer
from hcmt.systems.config.schema import Config
from hcmt.text.codec import TextCodec

if TYPE_CHECKING:
    from hcmt.components.alignment.aligner import Aligner

ALIGNER = "aligner"  # the model's subfolder beside the links; the user's own links have none
NEGATION = "negation"  # the aligner's subfolder for the negations by which its links are mended
CODEC = "codec"  # the subfolder beside a language model that was trained with no parallel corpus


def numbered(parts: Mapping[str, Path], role: str) -> list[Path]:
    """The folders of role1, role2, and so on."""
    return [parts[name] for name in takewhile(parts.__contains__, (f"{role}{n}" for n in count(1)))]


def load_language_models(parts: Mapping[str, Path]) -> list[LanguageModel]:
    return list(map(LanguageModel.load, numbered(parts, "lm")))


def load_target_codec(parts: Mapping[str, Path]) -> TextCodec:
    return TextCodec.load(parts["corpus"] if "corpus" in parts else parts["lm1"] / CODEC)


def load_search_setup(parts: Mapping[str, Path], config: Config, machine: Machine) -> SearchSetup:
    swaps = pair_scorer(OrderModel.load(parts["order"])) if "order" in parts else None
    return SearchSetup(load_language_models(parts), config.search, machine, swaps)


def load_aligner(parts: Mapping[str, Path]) -> "Aligner | None":
    """None if the links or the rules came from elsewhere."""
    if "alignment" not in parts or not (folder := parts["alignment"] / ALIGNER).is_dir():
        return None
    from hcmt.components.alignment.aligner import Aligner
    from hcmt.translation.aligning import MendingAligner
    from hcmt.translation.meaning.negation import Negation

    aligner = Aligner.load(folder)
    if not (folder / NEGATION).is_dir():  # an older folder
        return aligner
    return MendingAligner(**vars(aligner), negation=Negation.load(folder / NEGATION))
