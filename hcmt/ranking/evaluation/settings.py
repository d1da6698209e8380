"""How BLEU is computed."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting


@dataclass(frozen=True)
class BleuSettings(Settings):
    lowercase: bool = setting(True, "ignore case", scope="decoding")
    tokenize: Literal["auto", "none", "13a", "intl", "zh", "char"] = setting(
        "auto", "sacrebleu's tokeniser; `auto` goes by language", scope="decoding"
    )
    brevity: Literal["closest", "shortest"] = setting(
        "closest", "the reference whose length sets the penalty", scope="decoding"
    )
