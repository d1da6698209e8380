"""Lines to word ids and back."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import load_json, save_json
from hcmt.text.casing import WORD, Casing, capitalize, sentence_openers, token_kinds
from hcmt.text.segments import Segments, cut_to_length
from hcmt.text.settings import TextSettings
from hcmt.text.tokenizer import Tokenizer
from hcmt.text.vocabulary import Vocabulary


class TextCodec:
    def __init__(
        self,
        settings: TextSettings,
        source_vocabulary: Vocabulary,
        target_vocabulary: Vocabulary,
        casing: Casing,
    ) -> None:
        self.settings = settings
        self.source_vocabulary, self.target_vocabulary = source_vocabulary, target_vocabulary
        self._casing = casing

    @classmethod
    def plain(cls, source_vocabulary: Vocabulary, target_vocabulary: Vocabulary) -> "TextCodec":
        settings = TextSettings("und", "und", tokenized=True, lowercase=False)
        return cls(settings, source_vocabulary, target_vocabulary, Casing({}, False))

    def segment(self, lines: Sequence[str], split: bool = True) -> Segments:
        parts = [cut_to_length(row) if split else [row] for row in Tokenizer().tokenize(lines)]
        tokens = list(chain.from_iterable(parts))
        flat = list(chain.from_iterable(tokens))
        flat = list(map(str.lower, flat)) if self.settings.lowercase else flat
        words = Ragged(self.source_vocabulary.encode_words(flat), offsets_of(list(map(len, tokens))))
        continues = np.array([index > 0 for part in parts for index in range(len(part))], bool)
        copies = self.target_vocabulary.encode_words(flat)
        return Segments(tokens, words, copies, offsets_of(list(map(len, parts))), continues)

    def target_tokens(self, lines: Sequence[str]) -> list[list[str]]:
        return Tokenizer().tokenize([line.lower() for line in lines] if self.settings.lowercase else lines)

    @cached_property
    def _forms(self) -> tuple[np.ndarray, np.ndarray]:
        words = self.target_vocabulary.words
        return np.array(list(map(self._casing.forms.get, words, words)), object), token_kinds(words)

    def render(self, segments: Segments, outputs: Ragged) -> list[str]:
        ids = outputs.values
        tokens, kinds = (table[np.maximum(ids, 0)] for table in self._forms)
        copied = np.flatnonzero(ids < 0)
        sources = segments.words.offsets[outputs.row_ids()[copied]] - 1 - ids[copied]
        tokens[copied] = np.array(list(chain.from_iterable(segments.tokens)), object)[sources]
        kinds[copied] = WORD
        if self._casing.capitals:
            openers = sentence_openers(kinds, outputs.offsets[:-1][~segments.continues])
            openers = openers[ids[openers] >= 0]
            tokens[openers] = [capitalize(word, self.settings.target) for word in tokens[openers]]
        flat = tokens.tolist()
        return [" ".join(flat[a:b]) for a, b in pairwise(outputs.offsets[segments.line_offsets].tolist())]

    def save(self, folder: Path) -> None:
        save_json(folder, "codec", {"settings": asdict(self.settings), "casing": asdict(self._casing)})
        self.source_vocabulary.save(folder, "source_vocabulary")
        self.target_vocabulary.save(folder, "target_vocabulary")

    @classmethod
    def load(cls, folder: Path) -> "TextCodec":
        saved = load_json(folder, "codec")
        source, target = (Vocabulary.load(folder, f"{side}_vocabulary") for side in ("source", "target"))
        return cls(TextSettings(**saved["settings"]), source, target, Casing(**saved["casing"]))
