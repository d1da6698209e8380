"""The systems that a preset tunes, so that the dev set can pick one."""

from collections.abc import Callable

from hcmt.core.model_folder.stages import Figures
from hcmt.systems.config import options
from hcmt.systems.config.naming import record_name
from hcmt.systems.config.resolve import Resolved
from hcmt.systems.config.schema import Choices
from hcmt.systems.training.records import training_run
from hcmt.systems.training.stages.text import training_text

MODEL_CHOICES = {"model", "pbc", "pbc.name", *options.MODEL_KEYS}
UNIT_CHOICES = {"corpus.tokenizer", "corpus.pieces", "alignment.links"}
SMALL_PIECES = {"corpus.tokenizer": "pieces", "corpus.pieces": 2000}
LOW_BLEU = 10  # below it, BLEU says too little to count
PIECES = "-pieces"  # ends the name of a contender that has them


def contenders(asked: Resolved, try_out: Callable[[str, Choices], Figures]) -> dict[str, Choices]:
    """The choices for each, by name. What the user has chosen is not tried; with nothing to try, none.

    `try_out` trains a first pass, as that of a named contender.
    """
    config, given = asked.config, asked.choices.keys()
    if config.task.name not in ("all", "tune"):
        return {}
    models: dict[str, Choices] = {
        model: {**asked.choices, "model": model, "model.name": config.model.name}
        for model in (() if given & MODEL_CHOICES else config.preset.models)
    }
    if not _is_little(asked):
        return models
    models = models or {config.model.name: asked.choices}
    if config.tuning.metric == "auto":  # BLEU alone favours whole words, and all need the same metric
        name, own = next(iter(models.items()))
        untuned = try_out(name, {**own, "tuning.rounds": 0, "tuning.metric": "bleu"})["dev_bleu"]
        metric = "chrf" if untuned < LOW_BLEU else "both"
        models = {name: {**own, "tuning.metric": metric} for name, own in models.items()}
    if given & UNIT_CHOICES or config.model.family == "tree":
        return models
    return models | {name + PIECES: {**own, **SMALL_PIECES} for name, own in models.items()}


def _is_little(asked: Resolved) -> bool:
    config = asked.config
    if not config.preset.little_data or config.corpus.tokenized or config.model.family == "moses":
        return False
    with training_run(asked, config, record_name(config)) as run:
        return len(training_text(run).source) <= config.preset.little_data
