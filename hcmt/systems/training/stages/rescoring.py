"""The second pass: neural models, and the weights that rank k-best lists with them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from hcmt.core.model_folder.stages import Figures, Stage, folders
from hcmt.core.settings import SHARED_SEED, narrow
from hcmt.ranking.rescoring.rescorer import Ensemble
from hcmt.ranking.rescoring.settings import MOST_MODELS, NetworkSettings
from hcmt.systems.parts import numbered
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import aligned_text, alignment_stage
from hcmt.systems.training.stages.text import corpus_stage, load_corpus
from hcmt.systems.training.stages.weights import assemble, load_dev, tuned_metric, tuning_set


def rescoring_parts(run: Run, parts: Mapping[str, Stage]) -> dict[str, Stage]:
    """`parts` are the first pass', its weights included. By role: neural1, neural2, ..., rescoring."""
    config, machine = run.config, run.machine
    if not config.neural.models and not config.rescoring.mbr:
        return {}
    networks = {f"neural{number + 1}": _network_stage(run, number) for number in range(config.neural.models)}
    inputs = {**parts, **networks}

    def build(folder: Path) -> Figures:
        from hcmt.ranking.rescoring.tuning import tune_rescorer
        from hcmt.systems.training.stages.metric import dev_figures

        paths = folders(inputs)
        engine = assemble(run, inputs)
        system = engine.system
        system.load_weights(paths["weights"])
        metric = tuned_metric(parts["weights"])
        dev = load_dev(run)
        _, segments, statistics = tuning_set(dev, engine.codec, config, metric)
        ensemble, source = Ensemble.load(numbered(paths, "neural"), machine), engine.source(segments)
        rescorer = tune_rescorer(system, ensemble, source, statistics, config.rescoring)
        rescorer.save(folder)
        lines = replace(engine, rescorer=rescorer).translate(dev.source).lines
        figures = dev_figures(lines, dev, config, metric)
        return figures | {"first_pass_dev_bleu": parts["weights"].figures["dev_bleu"]}

    settings = {"rescoring": config.rescoring, "neural.models": config.neural.models}
    rescoring = run.store.stage("rescoring", build, inputs=inputs.values(), settings=settings, revision=6)
    return networks | {"rescoring": rescoring}


def _network_stage(run: Run, number: int) -> Stage:
    config, machine = run.config, run.machine
    settings, models = narrow(config.neural, NetworkSettings), config.neural.models
    number = (number + MOST_MODELS * (config.seed - SHARED_SEED)) % (1 << 31)  # each seed has its own
    # torch's threads wait for each other at every step, and spin while one of them has lost its core. So the
    # models train side by side, and get further threads only from cores beyond a spare one.
    abreast = min(models, machine.threads) if machine.device == "cpu" else 1
    threads = max((machine.threads - 1) // abreast, 1)

    def build(folder: Path) -> None:
        from hcmt.ranking.rescoring.training import train_joint_model

        codec = load_corpus(run).codec
        words = codec.source_vocabulary.words, codec.target_vocabulary.words
        train_joint_model(
            aligned_text(run),
            words,
            settings,
            mirrored=number % 2 == 1,
            seed=SHARED_SEED + number,
            device=machine.torch_device(threads),
        ).save(folder)

    inputs = [corpus_stage(run), alignment_stage(run)]
    recipe = {"neural": settings, "number": number}
    stage = run.store.stage("neural", build, inputs=inputs, settings=recipe, revision=2)
    stage.abreast = abreast
    return stage
