"""Language models: the corpus's own, one for each further text or ARPA file, and one of word classes."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from hcmt.components.lm.budget import ArrayBudget
from hcmt.components.lm.settings import LmSettings
from hcmt.core.model_folder.stages import Stage
from hcmt.core.ragged import Ragged
from hcmt.core.settings import SHARED_SEED, narrow
from hcmt.systems.training.run import Run, once
from hcmt.systems.training.stages.text import corpus_stage, load_corpus
from hcmt.text.formats.lines import read_batches, read_lines


@once
def language_model_stages(run: Run) -> dict[str, Stage]:
    """By role: lm1, lm2, and so on."""
    config = run.config.lm
    stages = [_estimated(run, list(map(Path, config.text)), with_corpus=True)]
    for path in map(Path, config.models):
        stages.append(
            _imported(run, path) if _is_arpa(path, run) else _estimated(run, [path], with_corpus=False)
        )
    if config.classes:
        stages.append(_of_classes(run))
    return {f"lm{number}": stage for number, stage in enumerate(stages, 1)}


def _estimated(run: Run, texts: list[Path], with_corpus: bool) -> Stage:
    settings, machine = narrow(run.config.lm, LmSettings), run.machine

    def build(folder: Path) -> None:
        from hcmt.components.lm.kneser_ney import estimate_language_model

        corpus = load_corpus(run)
        own = corpus.monolingual_target if with_corpus else Ragged.from_rows([])
        with run.scratch(folder) as scratch:
            estimate_language_model(
                own, corpus.codec.target_vocabulary, settings, _sentences(run, texts), machine, scratch
            ).save(folder)

    recipe = {"lm": settings, "with_corpus": with_corpus}
    return run.store.stage("lm", build, inputs=[corpus_stage(run)], files=texts, settings=recipe)


def _imported(run: Run, path: Path) -> Stage:
    def build(folder: Path) -> None:
        from hcmt.components.lm.arpa import read_arpa

        vocabulary = load_corpus(run).codec.target_vocabulary
        with run.scratch(folder) as scratch:
            budget = ArrayBudget(run.machine.memory / 2, scratch)
            read_arpa(path, vocabulary, any_case=True, lines=_lines(run, path), budget=budget).save(folder)

    return run.store.stage("lm", build, inputs=[corpus_stage(run)], files=[path], revision=2)


def _of_classes(run: Run) -> Stage:
    config, machine = run.config.lm, run.machine

    def build(folder: Path) -> None:
        from hcmt.components.lm.kneser_ney import estimate_class_model
        from hcmt.text.classes import induce_classes

        corpus = load_corpus(run)
        text, words = corpus.monolingual_target, len(corpus.codec.target_vocabulary)
        classes = induce_classes(text, words, config.classes, seed=SHARED_SEED)
        with run.scratch(folder) as scratch:
            estimate_class_model(text, classes, config.class_order, machine, scratch).save(folder)

    settings = {"lm.classes": config.classes, "lm.class_order": config.class_order}
    return run.store.stage("class_lm", build, inputs=[corpus_stage(run)], settings=settings)


def _sentences(run: Run, texts: Iterable[Path]) -> Iterator[list[str]]:
    corpus = run.config.corpus
    for path in texts:
        for lines in read_batches(
            path, corpus.encoding, setting="corpus.encoding", languages=[corpus.target]
        ):
            yield from filter(None, load_corpus(run).codec.target_tokens(lines))


def _lines(run: Run, path: Path) -> Iterator[str]:
    return read_lines(path, run.config.corpus.encoding, languages=[run.config.corpus.target])


def _is_arpa(path: Path, run: Run) -> bool:
    from hcmt.components.lm.arpa import has_arpa_header

    return ".arpa" in map(str.lower, path.suffixes) or has_arpa_header(_lines(run, path))
