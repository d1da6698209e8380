"""The training corpus as word ids, and copies of the dev and test sets."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import json_digest
from hcmt.core.model_folder.stages import Figures, Stage
from hcmt.core.settings import flatten, narrow
from hcmt.systems.config.corpus import CORPUS_IDENTITY, CorpusConfig
from hcmt.systems.config.schema import Config
from hcmt.systems.training.run import Run, once
from hcmt.text.corpus import Corpus, prepare_corpus, warn_of_overlap
from hcmt.text.formats.parallel import ParallelText, hold_out, parallel_files, sentence_rows
from hcmt.text.settings import TextSettings
from hcmt.text.structure.codes import CODE
from hcmt.translation.memory.corrections import Corrections, Pair, sentence_key
from hcmt.translation.memory.stored import StoredSentences

log = logging.getLogger(__name__)

MOST_HELD_OUT = 1000  # pairs, and at most a tenth of the corpus


def text_settings(config: Config) -> TextSettings:
    settings = narrow(config.corpus, TextSettings)
    if config.alignment.links is not None and settings.compounds == "auto":  # they link whole words
        settings = replace(settings, compounds="keep")
    return settings.resolved()


@once
def corpus_stage(run: Run) -> Stage:
    config = run.config.corpus
    holds_out = config.location("dev") is None

    def build(folder: Path) -> Figures:
        text = config.read("train")
        text = _with_pairs(_split(text)[0] if holds_out else text, added)
        corpus = prepare_corpus(text, text_settings(run.config))
        corpus.save(folder)
        report = corpus.report
        return {"pairs": report.kept, "dropped": report.dropped, "held_out": report.held_out}

    settings = {
        "corpus": text_settings(run.config),
        "corpus.encoding": config.encoding,
        "corpus.columns": config.columns,
        "holds_out": holds_out,
    }
    _check_same_corpus(run)
    if added := _corrections(run):
        settings["added"] = json_digest(added)
    revision = 1 if config.tokenized else 2
    return run.store.stage(
        "corpus", build, files=_files(config, "train"), settings=settings, revision=revision
    )


def stored_stage(run: Run) -> Stage | None:
    """Raw text's own translations. The held-out pairs are among them, as tuning never looks here."""
    config = run.config.corpus
    if config.tokenized:
        return None

    def build(folder: Path) -> None:
        text = _read_training_again(config)
        pairs = ((text.source[row], text.references[0][row]) for row in sentence_rows(text))
        StoredSentences.of(pairs).save(folder)

    return run.store.stage("stored", build, files=_files(config, "train"), settings=_reading(config))


@once
def load_corpus(run: Run) -> Corpus:
    return Corpus.load(corpus_stage(run).folder)


@once
def dev_stage(run: Run) -> Stage:
    config = run.config.corpus
    holds_out = config.location("dev") is None

    def build(folder: Path) -> None:
        text = _split(_read_training_again(config))[1] if holds_out else config.read("dev")
        if not any(map(str.strip, text.source)):
            raise HcmtError(f"{text.name} has no sentence to tune on: add training pairs, or set corpus.dev")
        text.save(folder)

    files = _files(config, "train" if holds_out else "dev")
    return run.store.stage("dev", build, files=files, settings=_reading(config) | {"holds_out": holds_out})


@once
def test_stage(run: Run) -> Stage | None:
    """The folder keeps the test set, so that it can be scored when the corpus is gone."""
    config = run.config.corpus
    if config.location("test") is None:
        return None

    def build(folder: Path) -> None:
        text = config.read("test")
        warn_of_overlap(_read_training_again(config), text)
        text.save(folder)

    files = _files(config, "test") + _files(config, "train")
    return run.store.stage("test", build, files=files, settings=_reading(config))


def count_pairs(config: CorpusConfig) -> int:
    return len(_read_training_again(config).source)


def _read_training_again(config: CorpusConfig) -> ParallelText:
    """In silence, since the corpus's own stage says how it is read."""
    readers = logging.getLogger("hcmt.text.formats")
    level = readers.level
    readers.setLevel(logging.ERROR)
    try:
        return config.read("train")
    finally:
        readers.setLevel(level)


def _corrections(run: Run) -> list[Pair]:
    """Those that join a system's training text. A dev sentence's would mislead tuning."""
    config = run.config
    if not config.corrections or config.task.name not in ("all", "tune", "rules"):
        return []
    if not (pairs := Corrections(run.store.model).current()):
        return []
    if config.alignment.links is not None or config.tree.train is not None:
        log.info("The corrections stay out of the training text, as your own links or trees are of its lines")
        return []
    dev = set(map(sentence_key, ParallelText.load(dev_stage(run).folder, "the dev set").source))
    pairs = [pair for pair in pairs if sentence_key(pair[0]) not in dev]
    log.info(f"Training on {len(pairs):,} corrections too")
    return pairs


def _with_pairs(text: ParallelText, pairs: list[Pair]) -> ParallelText:
    """They come after the sentences, and before the entries of word lists."""
    stop = len(text.source) - text.entries
    source, target = (
        [*lines[:stop], *(CODE.sub("", pair[side]) for pair in pairs), *lines[stop:]]
        for side, lines in enumerate((text.source, text.references[0]))
    )
    return replace(text, source=source, references=[target]) if pairs else text


def _split(text: ParallelText) -> tuple[ParallelText, ParallelText]:
    rest, held = hold_out(text, min(MOST_HELD_OUT, max(len(sentence_rows(text)) // 10, 1)))
    return rest, replace(held, name=held.name if held.source else text.name)


def _files(config: CorpusConfig, part: str) -> list[Path]:
    places = config.location(part) or []
    return [path for place in places for path in parallel_files(place, config.source, config.target)]


def _reading(config: CorpusConfig) -> dict[str, Any]:
    return {
        "corpus.source": config.source,
        "corpus.target": config.target,
        "corpus.encoding": config.encoding,
        "corpus.columns": config.columns,
    }


def _check_same_corpus(run: Run) -> None:
    """A run that stopped may be corrected by another corpus, but not by the sample, which is the default."""
    folder, now = run.store.model, flatten(run.config.corpus, "corpus.")
    earlier = folder.corpus() if run.config.corpus.is_sample else folder.finished_corpus()
    if earlier and any(earlier[key] != now[key] for key in CORPUS_IDENTITY):
        held, asked = (
            "corpus={} from {} to {}".format(*map(values.get, CORPUS_IDENTITY)) for values in (earlier, now)
        )
        raise HcmtError(f"{folder.path} belongs to {held}: give {asked} another model_dir")
