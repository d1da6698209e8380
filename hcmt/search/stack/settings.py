"""The word orders that the stack decoder considers."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.errors import HcmtError

WINDOW = 62  # how far ahead of its first untranslated word a hypothesis may translate; a bit for each word


@dataclass(frozen=True)
class PhraseSettings:
    distortion_limit: int = 6  # the longest jump between phrases, in words; 0 keeps the source order
    reordering: Literal["none", "msd"] = "none"  # lexicalised orientations of phrases, in both directions

    def __post_init__(self) -> None:
        if not 0 <= self.distortion_limit <= WINDOW:
            raise HcmtError(f"distortion_limit is {self.distortion_limit}: it must be from 0 to {WINDOW}")


@dataclass(frozen=True)
class DynamicSettings:
    max_length: int = 100  # the most words in a chunk
    min_open: int = 1  # untranslated chunks that are marked before one is chosen
    max_open: int = 0  # the most untranslated chunks when one is chosen; 0 for no limit
    distortion_limit: int = 6  # the longest jump between chunks, in chunks
    direction: Literal["forward", "both"] = "forward"  # of the phrases inside a chunk
    reordering: Literal["none", "msd"] = "none"  # lexicalised orientations of chunks, in both directions
    segmentations: int = 2  # ways tried to cut each stretch of skipped words into chunks

    def __post_init__(self) -> None:
        ranges = {"min_open": (1, WINDOW), "distortion_limit": (0, WINDOW), "segmentations": (1, 64)}
        for name, (least, most) in ranges.items():
            if not least <= getattr(self, name) <= most:
                raise HcmtError(f"{name} is {getattr(self, name)}: it must be from {least} to {most}")
        if self.max_length < 1:
            raise HcmtError(f"max_length is {self.max_length}: it must be 1 or more")
        if self.max_open and self.max_open < self.min_open:
            raise HcmtError(f"max_open is {self.max_open}: it must be 0, or at least min_open")
