"""What a user can choose about word alignment."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting

Symmetrization = Literal["grow-diag", "grow-diag-final", "grow-diag-final-and", "intersection", "union"]


@dataclass(frozen=True)
class AlignmentSettings(Settings):
    model: Literal["hmm", "ibm2"] = setting(
        "hmm", "`hmm` adds word-dependent jumps and evidence from spelling to `ibm2`"
    )
    symmetrization: Symmetrization = setting(
        "grow-diag-final-and", "how the links of the two directions become one set"
    )
    iterations: int = setting(3, "passes of EM with the chosen model, after two with IBM Model 2", least=1)
    threshold: float = setting(
        0.4,
        "the posterior, averaged over both directions, that a link must exceed: lower gives more links",
        most=1,
    )
