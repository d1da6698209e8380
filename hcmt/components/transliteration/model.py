"""Writing a name in the target's script, by a joint n-gram model of letters and their sounds."""

import unicodedata
from collections import defaultdict
from collections.abc import Container, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from hcmt.components.lm.table import LanguageModel, LmTables, advance, stack_models
from hcmt.components.transliteration.candidates import LONGEST_NAME, letters_of
from hcmt.components.transliteration.mining import Unit
from hcmt.core.compiled import kernel
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_json, save_json
from hcmt.text.codec import TextCodec
from hcmt.text.tokenising.characters import CACHED_TOKENS, is_letters
from hcmt.text.vocabulary import END, RESERVED

ORDER = 4
BEAM = 32
KNOWN_WORD = 2.0  # nats that a spelling gains if the target text has it
MODEL = "units"


class Transliterator:
    def __init__(self, units: Sequence[Unit], model: LanguageModel, known: Container[str] = ()) -> None:
        """The model's word ids are `units`, after the reserved ones. `known` has the target's words."""
        self._units, self._model, self._tables, self._known = units, model, stack_models([model]), known
        self._options: dict[str, list[int]] = defaultdict(list)
        for number, (letter, _) in enumerate(units, len(RESERVED)):
            self._options[letter].append(number)
        self.spell = lru_cache(CACHED_TOKENS)(self._spell)

    @classmethod
    def estimate(cls, names: Sequence[Sequence[Unit]], scratch: Path) -> "Transliterator":
        from hcmt.components.lm.kneser_ney import estimate_class_model

        units = sorted({unit for name in names for unit in name})
        ids = {unit: number for number, unit in enumerate(units, len(RESERVED))}
        text, same = Ragged.from_rows([list(map(ids.get, name)) for name in names]), len(RESERVED) + len(ids)
        model = estimate_class_model(text, np.arange(same), ORDER, scratch=scratch)
        return cls(units, model)

    def save(self, folder: Path) -> None:
        save_json(folder, MODEL, self._units)
        self._model.save(folder)

    @classmethod
    def load(cls, folder: Path, known: Container[str]) -> "Transliterator":
        return cls(list(map(tuple, load_json(folder, MODEL))), LanguageModel.load(folder), known)

    def _spell(self, word: str) -> str:
        """Nothing, if it is no name, or has a letter that no mined name had."""
        letters = letters_of(word)
        has_case = word.lower() != word.upper()
        if not is_letters(letters) or len(letters) > LONGEST_NAME or has_case and not _is_capitalised(word):
            return ""
        options = [self._options.get(letter, ()) for letter in letters if self._counts(letter)]
        if not options or not all(options):
            return ""
        rows = Ragged.from_rows(options)
        paths, scores = best_paths(self._tables, rows.values, rows.offsets, BEAM)
        masses: dict[str, float] = defaultdict(float)
        for path, score in zip((paths - len(RESERVED)).tolist(), scores - scores.max(), strict=True):
            text = unicodedata.normalize("NFC", "".join(self._units[unit][1] for unit in path))
            if text and not unicodedata.category(text[0]).startswith("M"):
                masses[text] += np.exp(score + KNOWN_WORD * (text in self._known))
        return max(masses, key=masses.__getitem__, default="").capitalize()

    def _counts(self, letter: str) -> bool:
        """An accent that the corpus lacks is passed over."""
        return letter in self._options or not unicodedata.combining(letter)


def _is_capitalised(word: str) -> bool:
    """As a name is, and an abbreviation is not."""
    return word[:1].isupper() and not word.isupper()


@kernel
def best_paths(
    tables: LmTables, options: np.ndarray, offsets: np.ndarray, beam: int
) -> tuple[np.ndarray, np.ndarray]:
    """(path, letter) units and (path,) log probabilities, by beam search over each letter's options."""
    paths, scores = np.zeros((1, len(offsets) - 1), np.int32), np.zeros(1)
    states = tables.begin_states[:1].copy()
    for letter in range(len(offsets) - 1):
        own = options[offsets[letter] : offsets[letter + 1]]
        reached, totals = np.empty(len(scores) * len(own), np.int32), np.empty(len(scores) * len(own))
        for index in range(len(totals)):
            score, reached[index] = advance(tables, 0, states[index // len(own)], own[index % len(own)])
            if letter == len(offsets) - 2:
                score += advance(tables, 0, reached[index], END)[0]
            totals[index] = scores[index // len(own)] + score
        count, earlier = min(beam, len(totals)), paths
        paths, scores = np.empty((count, paths.shape[1]), np.int32), np.empty(count)
        states = np.empty(count, np.int32)
        for rank in range(count):
            index = int(totals.argmax())
            for column in range(letter):
                paths[rank, column] = earlier[index // len(own), column]
            paths[rank, letter], scores[rank] = own[index % len(own)], totals[index]
            states[rank], totals[index] = reached[index], -np.inf
    return paths, scores


def with_transliteration(codec: TextCodec, folder: Path) -> TextCodec:
    """The folder is empty if the corpus has one script."""
    if not (folder / f"{MODEL}.json").exists():
        return codec
    return codec.with_script(Transliterator.load(folder, codec.target_vocabulary.ids).spell)
