"""How text becomes words. A model folder keeps these, so that decoding treats text as training did."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from hcmt.core.errors import HcmtError
from hcmt.text.languages import base_language, needs_pieces
from hcmt.text.morphology import morphology_of

TokenizerName = Literal["auto", "words", "pieces"]
Compounds = Literal["auto", "split", "keep"]
BackOff = Literal["auto", "parts", "copy"]

# The source languages for which `auto` turns each on, in raw text: those where dev BLEU rose.
SPLIT_BY_DEFAULT = ("de",)
BACK_OFF_BY_DEFAULT = ("de", "ko")


@dataclass(frozen=True)
class TextSettings:
    source: str = "en"  # language code of the text to translate, such as de or zh-CN
    target: str = "zh"  # language code of the translation
    tokenized: bool = False  # the text is already tokenised: split it on spaces and change nothing
    lowercase: bool = True  # translate lower-cased words, then restore the output's case
    max_length: int = 200  # training skips a pair with more words than this on either side
    tokenizer: TokenizerName = "auto"  # cut raw text into whole words or subword pieces; auto: by language
    pieces: int = 8000  # the most subword pieces to learn for a language
    compounds: Compounds = "auto"  # split rare source compounds into their parts, in training and decoding
    back_off: BackOff = "auto"  # read an unknown source word as known ones, or copy it

    def __post_init__(self) -> None:
        for name, kind in (("tokenizer", TokenizerName), ("compounds", Compounds), ("back_off", BackOff)):
            if getattr(self, name) not in get_args(kind):
                choices = ", ".join(get_args(kind))
                raise HcmtError(f"there is no {name} {getattr(self, name)!r}: choose one of {choices}")
        for name in ("max_length", "pieces"):
            if getattr(self, name) < 1:
                raise HcmtError(f"{name} is {getattr(self, name)}: set it to 1 or more")

    def uses_pieces(self, language: str) -> bool:
        chosen = self.tokenizer == "pieces" or self.tokenizer == "auto" and needs_pieces(language)
        return chosen and not self.tokenized

    @property
    def splits_compounds(self) -> bool:
        wanted = self.compounds == "split" or self.compounds == "auto" and self._is_raw(SPLIT_BY_DEFAULT)
        return wanted and bool(morphology_of(self.source).linkers) and not self.uses_pieces(self.source)

    @property
    def backs_off(self) -> bool:
        """Pieces leave next to nothing unknown, and Chinese words have no endings."""
        wanted = self.back_off == "parts" or self.back_off == "auto" and self._is_raw(BACK_OFF_BY_DEFAULT)
        return (
            wanted and not self.uses_pieces(self.source) and base_language(self.source) not in ("zh", "yue")
        )

    @property
    def cuts_words(self) -> bool:
        """Whether the model may read one token of the input as several."""
        morphology = morphology_of(self.source)
        return (
            self.splits_compounds or self.backs_off and bool(morphology.linkers or not morphology.paradigms)
        )

    def resolved(self) -> "TextSettings":
        """With what `compounds` and `back_off` come to, so that equal effects are equal settings."""
        return replace(
            self,
            compounds="split" if self.splits_compounds else "keep",
            back_off="parts" if self.backs_off else "copy",
        )

    def _is_raw(self, languages: tuple[str, ...]) -> bool:
        return not self.tokenized and base_language(self.source) in languages
