"""The settings that say where a corpus is, beside those that say how its text becomes words."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hcmt.core.errors import HcmtError
from hcmt.core.settings import SettingError, setting
from hcmt.text.formats.downloads import locate_corpus
from hcmt.text.formats.parallel import ParallelText, read_parallel
from hcmt.text.formats.word_lists import join_corpora
from hcmt.text.settings import TextSettings

CORPUS_IDENTITY = ("corpus.name", "corpus.source", "corpus.target")  # a model folder holds one of these


@dataclass(frozen=True)
class CorpusConfig(TextSettings):
    name: Literal["sample", "coursera-en-zh", "multi30k-de-en", "files"] = setting(
        "sample", "set by `corpus=`"
    )
    tokenized: bool = setting(True, "split on spaces and change nothing; false with `corpus=files`")
    train: str | tuple[str, ...] | None = setting(
        None,
        "a prefix that takes the language as suffix, or one file of pairs; or a list of those",
        path="pairs",
    )
    dev: str | None = setting(
        None,
        "one prefix or file; without it, a tenth of the training pairs is held out, 1,000 at most",
        path="pairs",
    )
    test: str | None = setting(None, "likewise, for the test set", path="pairs", scope="decoding")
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
                "corpus=files needs corpus.train: a prefix such as my/train, "
                "or a TSV, CSV, TMX, PO or XLIFF file"
            )
        return None

    def read(self, part: str) -> ParallelText:
        if (places := self.location(part)) is None:
            raise HcmtError(f"the corpus has no {part} set: set corpus.{part}")
        return join_corpora(
            [read_parallel(place, self.source, self.target, self.encoding, self.columns) for place in places]
        )
