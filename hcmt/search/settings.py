"""How hard the decoders search."""

import math
from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting

MOST_CANDIDATES = 10_000  # translations of one line that a search looks for


@dataclass(frozen=True)
class SearchSettings(Settings):
    beam: int = setting(
        30, "items kept for each span, or each stack", least=1, most=100_000, scope="decoding"
    )
    candidates: int = setting(
        60,
        "those that the language model scores for each span; a prefix or a stack gets several times as many",
        least=1,
        most=100_000,
        scope="decoding",
    )
    rule_limit: int = setting(
        20, "rules tried for each source side, best first", least=1, most=100_000, scope="decoding"
    )
    threshold: float = setting(
        8.0,
        "a candidate this far below the best is dropped, in language model nats",
        most=math.inf,
        scope="decoding",
    )
    margin: float = setting(
        12.0,
        "a rule this far from the best parse without the language model is dropped",
        most=math.inf,
        scope="decoding",
    )
    kernels: Literal["auto", "compiled", "torch"] = setting(
        "auto", "`auto` is `torch` for a large input on a GPU, and otherwise `compiled`", scope="run"
    )

    @property
    def stack_candidates(self) -> int:
        """A stack is built from many spans, and so gets more candidates than one."""
        return 3 * self.candidates

    def on_tensors(self, device: str) -> bool:
        return self.kernels == "torch" or (self.kernels == "auto" and device != "cpu")
