"""What tuning maximises, and how hard it tries."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting


@dataclass(frozen=True)
class TuningSettings(Settings):
    optimizer: Literal["mert", "mira", "expected_bleu"] = setting(
        "expected_bleu", "what fits the weights to the k-best lists"
    )
    metric: Literal["auto", "bleu", "chrf", "both"] = setting(
        "auto",
        "what to maximise; `chrf` has β = 1 and a penalty on any other length than the references', "
        "`both` is the mean, and `auto` goes by the words' length, BLEU and whether there is a dev set",
        former="bleu",
    )
    rounds: int = setting(6, "most rounds of decoding and optimising; 0 keeps the initial weights")
    k_best: int = setting(100, "translations of each sentence in each round", least=1, most=100_000)
    restarts: int = setting(5, "MERT's random starting points, around the expected BLEU optimum")
