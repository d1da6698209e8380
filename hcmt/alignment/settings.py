"""What a user can choose about word alignment."""

from dataclasses import dataclass
from typing import Literal

Symmetrization = Literal["grow-diag", "grow-diag-final", "grow-diag-final-and", "intersection", "union"]


@dataclass(frozen=True)
class AlignmentSettings:
    # `hmm` adds to `ibm2` word-dependent jumps, and evidence from the beginnings and ends of words.
    model: Literal["hmm", "ibm2"] = "hmm"
    # How the links of the two directions become one set.
    symmetrization: Symmetrization = "grow-diag-final-and"
    # Passes of EM with the chosen model, after two with IBM Model 2.
    iterations: int = 3
    # The posterior, averaged over both directions, that a link must exceed: lower gives more links.
    threshold: float = 0.4
