"""How examples are matched and cut."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting

LONGEST = 32  # words in a fragment's either side; suffixes are sorted this deep


@dataclass(frozen=True)
class EbmtSettings(Settings):
    max_length: int = setting(7, "the most source words in a match", least=1, most=LONGEST)
    samples: int = setting(200, "the most examples that are aligned for one match", least=1)
    chunks: bool = setting(False, "translate whole chunks by the chunk alignment where it can")
    chunks_first: bool = setting(
        False, "an example's chunk pair replaces its other translations of the match", former=True
    )
    power: float = setting(
        2.0, "the power of the mean of word translation probabilities that boosts a chunk pair", least=1
    )
    templates: bool = setting(True, "translate an unseen chunk like a seen one that differs in one word")
    treebank_side: Literal["source", "target"] = setting(
        "source", "the language of `treebank`: `source` or `target`; the other side's chunks are induced"
    )
    target_treebank: tuple[str, ...] = setting(
        (), "files or folders of the target language's trees, while `treebank` is the source's", path="read"
    )
