"""What the order model reads, and how long it learns."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting


@dataclass(frozen=True)
class OrderSettings(Settings):
    model: Literal["auto", "none", "words", "chunks"] = setting(
        "auto",
        "the order model reads `words` and their tags, or their `chunks` too; `auto` chooses an `order=`",
        former="none",
    )
    reach: int = setting(20, "how many words apart the two words of a pair may be", least=1, most=100)
    max_words: int = setting(2_000_000, "the most source words that it learns from", least=1)
    pairs: int = setting(10, "pairs drawn in training for each of those words", least=1, most=1000)
