"""How text becomes words. A model folder keeps these, so that decoding treats text as training did."""

from dataclasses import dataclass
from typing import Literal, get_args

from hcmt.core.errors import HcmtError

TokenizerName = Literal["auto", "words", "pieces"]


@dataclass(frozen=True)
class TextSettings:
    source: str = "en"  # language code of the text to translate, such as de or zh-CN
    target: str = "zh"  # language code of the translation
    tokenized: bool = False  # the text is already tokenised: split it on spaces and change nothing
    lowercase: bool = True  # translate lower-cased words, then restore the output's case
    max_length: int = 200  # training skips a pair with more words than this on either side
    tokenizer: TokenizerName = "auto"  # cut raw text into whole words or subword pieces; auto: by language
    pieces: int = 8000  # the most subword pieces to learn for a language

    def __post_init__(self) -> None:
        if self.tokenizer not in get_args(TokenizerName):
            choices = ", ".join(get_args(TokenizerName))
            raise HcmtError(f"there is no tokenizer {self.tokenizer!r}: choose one of {choices}")
        for name in ("max_length", "pieces"):
            if getattr(self, name) < 1:
                raise HcmtError(f"{name} is {getattr(self, name)}: set it to 1 or more")
