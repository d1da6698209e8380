"""What a user can choose about word alignment."""

from dataclasses import dataclass
from typing import Literal

Symmetrization = Literal["grow-diag", "grow-diag-final", "grow-diag-final-and", "intersection", "union"]


@dataclass(frozen=True)
class AlignmentSettings:
    # `hmm` starts from `ibm2`, and adds word-dependent jumps and evidence from spelling.
    model: Literal["hmm", "ibm2"] = "hmm"
    # How the links of the two directions become one set.
    symmetrization: Symmetrization = "grow-diag-final-and"
    # Passes over the corpus with the chosen model.
    iterations: int = 5
    # A word stays unaligned unless its best link scores above this; lower gives more links.
    threshold: float = 0.2
