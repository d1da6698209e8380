"""How text becomes words. A model folder keeps these, so that decoding treats text as training did."""

from dataclasses import dataclass, replace
from typing import Literal

from hcmt.core.settings import Settings, setting
from hcmt.text.formats.languages import base_language, is_chinese, needs_pieces
from hcmt.text.morphology import morphology_of

TokenizerName = Literal["auto", "words", "pieces"]
Compounds = Literal["auto", "split", "keep"]
BackOff = Literal["auto", "parts", "copy"]

# The source languages for which `auto` turns each on, in raw text: those where dev BLEU rose.
SPLIT_BY_DEFAULT = ("de",)
BACK_OFF_BY_DEFAULT = ("de", "ko")


@dataclass(frozen=True)
class TextSettings(Settings):
    source: str = setting(
        "en", "the language of the text to translate; swapping the two reverses a named corpus"
    )
    target: str = setting("zh", "the language of the translation")
    tokenized: bool = setting(False, "the text is already tokenised: split it on spaces and change nothing")
    lowercase: bool = setting(True, "translate lower-cased words, then restore the output's case")
    max_length: int = setting(200, "training skips a pair with more words than this on either side", least=1)
    tokenizer: TokenizerName = setting(
        "auto", "cut raw text into `words` or subword `pieces`; `auto` goes by language"
    )
    pieces: int = setting(8000, "the most subword pieces to learn for a language", least=1)
    compounds: Compounds = setting(
        "auto",
        "`split` rare German compounds, or `keep` them; `auto` splits those of a raw source",
        former="keep",
    )
    back_off: BackOff = setting(
        "auto",
        "read an unknown word as known forms or `parts`, or `copy` it; `auto` goes by language, in raw text",
        former="copy",
    )

    def uses_pieces(self, language: str) -> bool:
        chosen = self.tokenizer == "pieces" or self.tokenizer == "auto" and needs_pieces(language)
        return chosen and not self.tokenized

    @property
    def splits_compounds(self) -> bool:
        wanted = self.compounds == "split" or self.compounds == "auto" and self._is_raw(SPLIT_BY_DEFAULT)
        return wanted and bool(morphology_of(self.source).linkers) and not self.uses_pieces(self.source)

    @property
    def builds_compounds(self) -> bool:
        """Whether it splits the target's."""
        wanted = self.compounds == "split" and self.lowercase and not self.splits_compounds
        return wanted and bool(morphology_of(self.target).linkers) and not self.uses_pieces(self.target)

    @property
    def backs_off(self) -> bool:
        """Pieces leave next to nothing unknown, and Chinese words have no endings."""
        wanted = self.back_off == "parts" or self.back_off == "auto" and self._is_raw(BACK_OFF_BY_DEFAULT)
        return wanted and not self.uses_pieces(self.source) and not is_chinese(self.source)

    @property
    def cuts_words(self) -> bool:
        """Whether the model may read one token of the input as several."""
        morphology = morphology_of(self.source)
        backs_off_to_parts = self.backs_off and bool(morphology.linkers or not morphology.paradigms)
        return self.splits_compounds or backs_off_to_parts

    @property
    def english_sides(self) -> tuple[bool, bool]:
        """Whether the source, and the target, is raw English."""
        return self._is_raw(("en",)), not self.tokenized and base_language(self.target) == "en"

    def resolved(self) -> "TextSettings":
        """With what `compounds` and `back_off` come to, so that equal effects are equal settings."""
        return replace(
            self,
            compounds="split" if self.splits_compounds or self.builds_compounds else "keep",
            back_off="parts" if self.backs_off else "copy",
        )

    def _is_raw(self, languages: tuple[str, ...]) -> bool:
        return not self.tokenized and base_language(self.source) in languages
