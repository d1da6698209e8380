"""What is chosen of a language model's estimation."""

from dataclasses import dataclass

from hcmt.core.settings import Settings, setting


@dataclass(frozen=True)
class LmSettings(Settings):
    order: int = setting(5, "words in the longest n-gram", least=1, most=8)
