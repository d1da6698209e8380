"""The training corpus as word ids, and copies of the dev and test sets."""

import logging
from collections.abc import Callable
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
from hcmt.text.formats.parallel import ParallelText, hold_out, sentence_rows
from hcmt.text.settings import TextSettings
from hcmt.text.structure.codes import CODE
from hcmt.translation.memory.corrections import Corrections, Pair, sentence_key
from hcmt.translation.memory.index import ExampleIndex
from hcmt.translation.memory.near import agreement

log = logging.getLogger(__name__)

MOST_HELD_OUT = 1000  # pairs, and at most a tenth of the corpus


def text_settings(config: Config) -> TextSettings:
    settings = narrow(config.corpus, TextSettings)
    has_links = config.alignment.links is not None  # they link whole words
    if settings.builds_compounds:
        keeps_whole = has_links or bool(config.lm.models)  # an ARPA file's n-grams are of whole words too
    else:
        keeps_whole = has_links and settings.compounds == "auto"
    if keeps_whole:
        settings = replace(settings, compounds="keep")
    return settings.resolved()


@once
def pairs_stage(run: Run) -> Stage | None:
    """Training text that has to be paired first, which takes too long to do for each stage that reads it."""
    config = run.config.corpus
    _check_same_corpus(run)
    if config.aligned and not config.folder_names("train"):
        return None

    def build(folder: Path) -> None:
        config.read("train").save(folder)

    return run.store.stage("pairs", build, files=config.files("train"), settings=_reading(config, "train"))


def training_text(run: Run, is_silent: bool = True) -> ParallelText:
    """Only the corpus's own stage says how it is read."""
    config = run.config.corpus
    if stage := pairs_stage(run):
        return ParallelText.load(stage.folder, config.describe("train"))
    readers = [logging.getLogger(name) for name in ("hcmt.text.formats", CorpusConfig.__module__)]
    for reader in readers:
        reader.setLevel(logging.ERROR if is_silent else logging.NOTSET)
    try:
        return config.read("train")
    finally:
        for reader in readers:
            reader.setLevel(logging.NOTSET)


@once
def corpus_stage(run: Run) -> Stage:
    config = run.config.corpus
    holds_out = config.location("dev") is None and not run.tuned

    def build(folder: Path) -> Figures:
        text = training_text(run, is_silent=run.tuned is not None)
        text = _with_pairs(_split(text)[0] if holds_out else text, added)
        corpus = prepare_corpus(text, text_settings(run.config))
        corpus.save(folder)
        report = corpus.report
        return {"pairs": report.kept, "dropped": report.dropped, "held_out": report.held_out}

    settings = {"corpus": text_settings(run.config), "holds_out": holds_out}
    if added := _corrections(run):
        settings["added"] = json_digest(added)
    return _text_stage(run, "corpus", build, ["train"], settings, revision=1 if config.tokenized else 3)


def stored_stage(run: Run) -> Stage | None:
    """Raw text's own translations. The held-out pairs are among them, as tuning never looks here."""
    config = run.config.corpus
    if config.tokenized:
        return None

    def build(folder: Path) -> Figures:
        text = training_text(run)
        rows = sentence_rows(text)
        pairs = [(text.source[row], text.references[0][row]) for row in rows]
        index = ExampleIndex.of(pairs, (text.files[row] for row in rows))
        index.save(folder)
        return {"near_match_chrf": agreement(pairs, index)}

    return _text_stage(run, "stored", build, ["train"], revision=2)


@once
def load_corpus(run: Run) -> Corpus:
    return Corpus.load(corpus_stage(run).folder)


@once
def dev_stage(run: Run) -> Stage:
    config = run.config.corpus
    holds_out = config.location("dev") is None

    def build(folder: Path) -> None:
        text = _split(training_text(run))[1] if holds_out else config.read("dev")
        if not any(map(str.strip, text.source)):
            raise HcmtError(f"{text.name} has no sentence to tune on: add training pairs, or set corpus.dev")
        text.save(folder)

    return _text_stage(run, "dev", build, ["train" if holds_out else "dev"], {"holds_out": holds_out})


@once
def test_stage(run: Run) -> Stage | None:
    """The folder keeps the test set, so that it can be scored when the corpus is gone."""
    config = run.config.corpus
    if config.location("test") is None:
        return None

    def build(folder: Path) -> None:
        text = config.read("test")
        warn_of_overlap(training_text(run), text)
        text.save(folder)

    return _text_stage(run, "test", build, ["test", "train"])


def _text_stage(
    run: Run,
    kind: str,
    build: Callable[[Path], Figures | None],
    parts: list[str],
    settings: dict[str, Any] | None = None,
    revision: int = 1,
) -> Stage:
    """A stage that reads these parts of the corpus."""
    config, paired = run.config.corpus, pairs_stage(run) if "train" in parts else None
    unpaired = [part for part in parts if not (paired and part == "train")]
    files = [path for part in unpaired for path in config.files(part)]
    settings = _reading(config, *unpaired) | (settings or {})
    return run.store.stage(
        kind, build, inputs=filter(None, [paired]), files=files, settings=settings, revision=revision
    )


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
    if not run.tuned:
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


def _reading(config: CorpusConfig, *parts: str) -> dict[str, Any]:
    keys = ("source", "target", "encoding", "columns", "tokenized", "aligned")
    names = [name for part in parts for name in config.folder_names(part)]
    return {f"corpus.{key}": getattr(config, key) for key in keys} | (
        {"names": json_digest(names)} if names else {}
    )


def _check_same_corpus(run: Run) -> None:
    """A run that stopped may be corrected by another corpus, but not by the sample, which is the default."""
    folder, now = run.store.model, flatten(run.config.corpus, "corpus.")
    earlier = folder.corpus() if run.config.corpus.is_sample else folder.finished_corpus()
    if earlier and any(earlier[key] != now[key] for key in CORPUS_IDENTITY):
        held, asked = (
            "corpus={} from {} to {}".format(*map(values.get, CORPUS_IDENTITY)) for values in (earlier, now)
        )
        raise HcmtError(f"{folder.path} belongs to {held}: give {asked} another model_dir")
