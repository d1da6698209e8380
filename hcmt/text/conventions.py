"""What training learns about how its text is written, and the files that hold it."""

import re
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.settings import former_values
from hcmt.core.storage import load_array, load_json, load_ragged, save_array, save_json
from hcmt.text.compounds import Compounds
from hcmt.text.restoring.casing import Casing, learn_casing, raw_token_kinds, sentence_openers
from hcmt.text.restoring.marks import COMMON_WORDS
from hcmt.text.restoring.spacing import Spacing
from hcmt.text.restoring.writing import Writing
from hcmt.text.settings import TextSettings
from hcmt.text.structure.names import NameHabits
from hcmt.text.structure.number_habits import NumberHabits
from hcmt.text.tokenising.characters import is_letters
from hcmt.text.tokenising.sentences import learn_stops
from hcmt.text.tokenising.shortenings import ORDINAL
from hcmt.text.tokenising.words import WordHabits
from hcmt.text.unknown.lexicon import SourceLexicon
from hcmt.text.vocabulary import Vocabulary

FEWEST_ORDINALS = 5  # distinct numbers with a dot, which show that a language writes ordinals so
_SIDES = ("source", "target")
_LEXICON = "source_lexicon"
_MODELS = ("source_pieces", "target_pieces", "back_off_pieces")


@dataclass(frozen=True)
class Conventions:
    source: Writing = field(default_factory=Writing)
    target: Writing = field(default_factory=Writing)
    carries_capitals: bool = False  # whether translators give a word the capital that its source has
    converting_units: list[str] = field(default_factory=list)  # a number before one of these is translated
    numbers: NumberHabits = field(default_factory=NumberHabits)
    names: NameHabits = field(default_factory=NameHabits)
    copied_shapes: dict[str, bool] = field(default_factory=dict)  # whether runs of a shape are literals
    piece_models: tuple[bytes, bytes] = (b"", b"")  # source and target; empty where words stay whole
    lexicon: SourceLexicon | None = None  # where compounds are split or unknown words backed off from
    back_off_model: bytes = b""  # sentencepiece's, for a language whose endings are not known
    compounds: Compounds = field(default_factory=Compounds)  # the target's


def save_codec(
    folder: Path, settings: TextSettings, source: Vocabulary, target: Vocabulary, conventions: Conventions
) -> None:
    learnt, checksums = asdict(replace(conventions, lexicon=None)), {}
    del learnt["lexicon"]
    models = *learnt.pop("piece_models"), learnt.pop("back_off_model")
    for name, model in zip(_MODELS, models, strict=True):
        if model:
            save_array(folder, name, np.frombuffer(model, np.uint8))
            checksums[f"{name}.npy"] = crc32(model)
    for side, vocabulary in zip(_SIDES, (source, target), strict=True):
        vocabulary.save(folder, f"{side}_vocabulary")
        checksums[f"{side}_vocabulary.json"] = _checksum(vocabulary)
    if conventions.lexicon:
        save_json(folder, _LEXICON, vars(conventions.lexicon))
        checksums[f"{_LEXICON}.json"] = _file_checksum(folder / f"{_LEXICON}.json")
    save_json(folder, "codec", {"settings": asdict(settings), "checksums": checksums, **learnt})


def load_codec(folder: Path) -> tuple[TextSettings, Vocabulary, Vocabulary, Conventions]:
    saved = load_json(folder, "codec")
    source, target = (Vocabulary.load(folder, f"{side}_vocabulary") for side in _SIDES)
    try:
        settings = TextSettings(**former_values(TextSettings) | saved["settings"])
        checksums, units = dict(saved["checksums"]), list(saved["converting_units"])
        if "source" in saved:
            sides = map(
                _with_own_classes, (Writing.from_json(saved[side]) for side in _SIDES), (source, target)
            )
            learnt = Conventions(next(sides), next(sides), bool(saved["carries_capitals"]))
            numbers, names = NumberHabits(**saved.get("numbers", {})), NameHabits(**saved.get("names", {}))
            shapes, compounds = saved.get("copied_shapes", {}), Compounds(**saved.get("compounds", {}))
            learnt = replace(learnt, numbers=numbers, names=names, copied_shapes=shapes, compounds=compounds)
        else:
            learnt = _from_format_1(saved, folder, settings, target)
    except (KeyError, TypeError, ValueError, HcmtError) as error:
        raise _changed(folder / "codec.json") from error
    models = [load_array(folder, name).tobytes() if f"{name}.npy" in checksums else b"" for name in _MODELS]
    found = {"source_vocabulary.json": _checksum(source), "target_vocabulary.json": _checksum(target)}
    found |= {f"{name}.npy": crc32(model) for name, model in zip(_MODELS, models, strict=True)}
    entries = load_json(folder, _LEXICON) if f"{_LEXICON}.json" in checksums else None
    if entries is not None:
        found[f"{_LEXICON}.json"] = _file_checksum(folder / f"{_LEXICON}.json")
    for name, checksum in found.items():
        if checksums.get(name, 0) != checksum:
            raise _changed(folder / name)
    lexicon = None if entries is None else SourceLexicon(**entries)
    rest: dict[str, Any] = {"piece_models": (models[0], models[1]), "back_off_model": models[2]}
    return settings, source, target, replace(learnt, converting_units=units, lexicon=lexicon, **rest)


def _with_own_classes(writing: Writing, words: Vocabulary) -> Writing:
    """Earlier releases counted a sign such as the Bengali `৷` among Latin words, which got its habits."""
    common, pairs = words.words[:COMMON_WORDS], writing.spacing.pairs
    for sign in (word for word in common if word.isnumeric() and not word.isdigit() and not word.isalpha()):
        if not any(sign in pair for pair in pairs):
            pairs = {re.sub("(?<= )a$", sign, pair): gap for pair, gap in pairs.items()}
    return replace(writing, spacing=replace(writing.spacing, pairs=pairs))


def _from_format_1(
    saved: dict[str, Any], folder: Path, settings: TextSettings, words: Vocabulary
) -> Conventions:
    """It kept only the target's case and spacing. The tokens of its training text show the rest."""
    target = Writing(Casing(**saved["casing"]), Spacing(**saved["spacing"]))
    if settings.tokenized:
        return Conventions(target=target)
    spellings, text = load_json(folder, "source_spellings"), load_ragged(folder, "cased_source")
    stops = learn_stops(spellings, text)
    openers = sentence_openers(raw_token_kinds(spellings, stops)[text.values], text.offsets[:-1])
    casing = learn_casing(spellings, text, openers) if settings.lowercase else Casing()
    counts = np.bincount(text.values, minlength=len(spellings)).tolist()
    source = Writing(casing, words=_format_1_habits(dict(zip(spellings, counts, strict=True))), stops=stops)
    ranks = {target.casing.forms.get(word, word): len(words) - index for word, index in words.ids.items()}
    return Conventions(source, replace(target, words=_format_1_habits(ranks)))


def _format_1_habits(spellings: dict[str, int]) -> WordHabits:
    """From each token's count, or any number that rises with it."""
    stems = [word[:-1] for word in spellings if word[-1] == "." and word[:-1].isalnum()]
    abbreviations = {stem: spellings[stem + "."] > spellings.get(stem, 0) for stem in stems if len(stem) > 1}
    abbreviations |= {ORDINAL: True} if sum(map(str.isdecimal, stems)) >= FEWEST_ORDINALS else {}
    elisions = {word.lower() for word in spellings if word[-1] == "'" and is_letters(word[:-1])}
    return WordHabits(abbreviations, sorted(elisions), format_1=True)


def _checksum(vocabulary: Vocabulary) -> int:
    return crc32("\n".join(vocabulary.words).encode())


def _file_checksum(path: Path) -> int:
    return crc32(path.read_bytes())


def _changed(path: Path) -> HcmtError:
    return HcmtError(f"{path} was changed after training: restore it from a copy, or train again")
