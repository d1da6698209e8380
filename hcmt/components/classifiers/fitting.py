"""How a classifier is to be fitted."""

from typing import NamedTuple


class Fitting(NamedTuple):
    l2: float = 1.0  # the penalty is half of this times the squared weights
    iterations: int = 100  # at most
    title: str = "training a classifier"  # of the progress line
