"""A language model from text in one language, with no parallel corpus."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hcmt.components.lm.kneser_ney import estimate_language_model
from hcmt.components.lm.settings import LmSettings
from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.stages import Stage
from hcmt.core.ragged import Ragged
from hcmt.core.settings import narrow
from hcmt.systems.config.resolve import NO_LANGUAGE
from hcmt.systems.config.schema import Config
from hcmt.systems.parts import CODEC
from hcmt.systems.training.run import Run
from hcmt.text.codec import TextCodec
from hcmt.text.conventions import Conventions
from hcmt.text.formats.lines import read_batches
from hcmt.text.formats.parallel import possible_files
from hcmt.text.settings import TextSettings
from hcmt.text.vocabulary import Vocabulary


def is_monolingual(config: Config) -> bool:
    """Whether the user's corpus has no source side."""
    corpus = config.corpus
    if corpus.name != "files":
        return False
    if corpus.source == NO_LANGUAGE or not corpus.train:
        return corpus.source == NO_LANGUAGE or bool(config.lm.text)
    return all(
        not _files_in(place, corpus.source) and _files_in(place, corpus.target)[:1]
        for place in _places(corpus.train)
    )


def monolingual_files(config: Config, part: str) -> list[Path]:
    """Of "train", "dev" or "test": each is a file, or a prefix that takes the language as suffix."""
    language, files = config.corpus.target, []
    for place in _places(getattr(config.corpus, part)):
        found = [place] if place.is_file() else _files_in(place, language)
        if not found:
            raise HcmtError(f"neither {place} nor {place}.{language} is a file: check corpus.{part}")
        files.append(found[0])
    return files


def monolingual_stage(run: Run) -> Stage:
    config, machine = run.config, run.machine
    if config.lm.models or config.lm.classes:
        raise HcmtError("lm.models and lm.classes add to a parallel corpus's model: leave them out")
    files = [*monolingual_files(config, "train"), *map(Path, config.lm.text)]
    if not files:
        raise HcmtError("task=lm needs text, one sentence a line: set corpus.train=FILE")
    text = replace(narrow(config.corpus, TextSettings), source=NO_LANGUAGE, tokenizer="words").resolved()
    settings = narrow(config.lm, LmSettings)

    def build(folder: Path) -> None:
        codec = TextCodec(text, Vocabulary([]), Vocabulary([]), Conventions())
        codec.save(folder / CODEC)
        sentences = filter(None, target_sentences(codec, files, config))
        with run.scratch(folder) as scratch:
            estimate_language_model(
                Ragged.from_rows([]), codec.target_vocabulary, settings, sentences, machine, scratch
            ).save(folder)

    recipe = {"lm": settings, "corpus": text, "corpus.encoding": config.corpus.encoding}
    return run.store.stage("monolingual_lm", build, files=files, settings=recipe)


def target_sentences(codec: TextCodec, files: list[Path], config: Config) -> Iterator[list[str]]:
    for path in files:
        for lines in read_batches(
            path, config.corpus.encoding, setting="corpus.encoding", languages=[config.corpus.target]
        ):
            yield from codec.target_tokens(lines)


def _places(value: str | tuple[str, ...] | None) -> list[Path]:
    return list(map(Path, [value] if isinstance(value, str) else value or ()))


def _files_in(prefix: Path, language: str) -> list[Path]:
    return sorted(path for path in possible_files(prefix, language, language) if path != prefix)
