"""How hard the decoders search."""

from dataclasses import dataclass
from typing import Literal

# A sentence prefix, or a stack, is built from many spans, and gets so many times a span's candidates.
SPANS_A_PREFIX = 3


@dataclass(frozen=True)
class SearchSettings:
    beam: int = 30  # items kept for each span
    candidates: int = 60  # candidates that the language model scores for each span
    rule_limit: int = 20  # rules tried for each source side, best first
    threshold: float = 8.0  # a candidate this far below the best is dropped, in language model nats
    margin: float = 14.0  # a rule this far from the best parse without the language model is dropped
    kernels: Literal["auto", "compiled", "torch"] = "auto"  # auto: compiled on a CPU, torch elsewhere
