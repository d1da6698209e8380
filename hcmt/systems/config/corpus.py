"""The settings that say where a corpus is, beside those that say how its text becomes words."""

import logging
import re
from dataclasses import dataclass, replace
from os.path import realpath
from pathlib import Path, PurePath
from typing import Literal

from hcmt.core.errors import HcmtError
from hcmt.core.settings import SettingError, setting
from hcmt.text.formats.downloads import locate_corpus
from hcmt.text.formats.escapes import read_references
from hcmt.text.formats.folders import may_be_text
from hcmt.text.formats.parallel import (
    ParallelText,
    UnequalLinesError,
    folder_files,
    parallel_files,
    possible_files,
    read_parallel,
)
from hcmt.text.formats.word_lists import join_corpora
from hcmt.text.settings import TextSettings

log = logging.getLogger(__name__)

CORPUS_IDENTITY = ("corpus.name", "corpus.source", "corpus.target")  # a model folder holds one of these


@dataclass(frozen=True)
class CorpusConfig(TextSettings):
    name: Literal["sample", "coursera-en-zh", "multi30k-de-en", "files"] = setting(
        "sample", "set by `corpus=`"
    )
    tokenized: bool = setting(True, "split on spaces and change nothing; false with `corpus=files`")
    train: str | tuple[str, ...] | None = setting(
        None,
        "a folder, a glob, a file of pairs, or a prefix that takes the language as suffix; or a list",
        path="pairs",
    )
    dev: str | None = setting(
        None,
        "one of those; without it, a tenth of the training pairs is held out, 1,000 at most",
        path="pairs",
    )
    test: str | None = setting(None, "likewise, for the test set", path="pairs", scope="decoding")
    aligned: bool = setting(True, "a prefix's two files match line for line; false aligns them by sentence")
    columns: tuple[str, ...] = setting(
        (), "a table's source column, its target and any further references, by heading or by number from 1"
    )
    encoding: str | None = setting(
        None, "the encoding of the corpus and of `lm.text`, if it is not recognised"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, language in (("source", self.source), ("target", self.target)):  # they name files too
            if not re.fullmatch(r'\w[^\x00-\x1f/\\:*?"<>|]{0,63}(?<! )', language):
                raise SettingError(
                    f"{key} cannot be {language!r}: give a language's code or name, such as de or German"
                )
        if self.train == ():
            raise SettingError("train is an empty list: name a corpus in it")
        if self.columns and len({name.casefold() for name in self.columns}) < max(len(self.columns), 2):
            raise SettingError("columns must be two different ones or more, as in [German,English] or [2,3]")

    @property
    def is_sample(self) -> bool:
        return self.name == "sample" and not self.train

    def location(self, part: str) -> list[Path] | None:
        """Where the corpora of "train", "dev" or "test" are: as given, or else in the named corpus."""
        if (given := getattr(self, part)) is not None:
            return list(map(Path, [given] if isinstance(given, str) else given))
        if self.name != "files":
            return [locate_corpus(self.name) / part]
        if part == "train":
            raise HcmtError(
                "corpus=files needs corpus.train: a folder, a prefix such as my/train, or a file of pairs"
            )
        return None

    def files(self, part: str) -> list[Path]:
        """Those that are read."""
        found = []
        for place in self.location(part) or ():
            if (inside := self._folder(place, part)) is None:
                found += parallel_files(place, self.source, self.target)
            else:
                found += filter(may_be_text, inside.values())
        return found

    def folder_names(self, part: str) -> list[str]:
        """Those of the files in its folders, which decide how they are paired."""
        folders = (self._folder(place, part) or () for place in self.location(part) or ())
        return [name.as_posix() for inside in folders for name in inside]

    def read(self, part: str) -> ParallelText:
        return replace(join_corpora(self.texts(part)), name=self.describe(part))

    def describe(self, part: str) -> str:
        return " and ".join(map(str, self.location(part) or ()))

    def texts(self, part: str) -> list[ParallelText]:
        """One for each file of pairs, and for each two files that match."""
        if (places := self.location(part)) is None:
            raise HcmtError(f"the corpus has no {part} set: set corpus.{part}")
        found = []
        for place in places:
            if not (texts := self._texts_at(place, part)):
                raise HcmtError(
                    f"{place} gives no pairs: name files of pairs, or files whose paths differ only in the "
                    f"language, such as {self.source}/a.txt and {self.target}/a.txt"
                )
            if len(places) > 1:
                log.info(f"{place}: {sum(len(text.source) for text in texts):,} pairs")
            found += texts
        return found if self.tokenized else list(map(_with_characters, found))

    def _texts_at(self, place: Path, part: str) -> list[ParallelText]:
        """A dev or test set whose lines match is taken as it is, even if the training text is not aligned."""
        languages, aligned = (self.source, self.target), self.aligned or part != "train"
        inside = self._folder(place, part)
        sides = parallel_files(place, *languages) if inside is None else []
        if inside is None and (aligned or len(sides) == 1):
            try:
                return [read_parallel(place, *languages, self.encoding, self.columns)]
            except UnequalLinesError:
                if self.aligned:
                    raise
        from hcmt.text.pairing.folders import PairingSettings, pair_files, pair_prefix

        settings = PairingSettings(languages, self.encoding, self.columns, self.tokenized, aligned)
        return pair_prefix(sides[0], sides[1], settings) if inside is None else pair_files(inside, settings)

    def _folder(self, place: Path, part: str) -> dict[PurePath, Path] | None:
        """The dev and test sets may lie in the training text's folder, and are no part of it."""
        inside = folder_files(place, self.source, self.target)
        if inside is None or part != "train":
            return inside
        sets = (Path(given) for given in (self.dev, self.test) if given and Path(given) != place)
        apart = {realpath(path) for own in sets for path in possible_files(own, self.source, self.target)}
        return {name: path for name, path in inside.items() if realpath(path) not in apart}


def _with_characters(text: ParallelText) -> ParallelText:
    source, *references = (list(map(read_references, side)) for side in (text.source, *text.references))
    return replace(text, source=source, references=references)
