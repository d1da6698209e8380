"""Feature weights, tuned on the dev set."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.stages import Figures, Stage, folders
from hcmt.core.storage import load_json
from hcmt.ranking.evaluation.objective import Metric
from hcmt.ranking.evaluation.padding import Padding
from hcmt.search.hypotheses import Hypotheses
from hcmt.systems.config.schema import Config
from hcmt.systems.families import load_family
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.text import dev_stage
from hcmt.text.codec import TextCodec
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.segments import Segments
from hcmt.translation.engine import Engine

log = logging.getLogger(__name__)


def assemble(run: Run, parts: Mapping[str, Stage]) -> Engine:
    return load_family(run.config.model.family).assemble(folders(parts), run.config, run.machine)


def weights_stage(run: Run, parts: Mapping[str, Stage], settings: Mapping[str, Any]) -> Stage:
    """`settings` are those that `assemble` reads, beyond the ones that the parts were built with."""
    config, parts = run.config, dict(parts)
    if run.tuned:
        return _carried_over(run, parts, run.tuned)

    def build(folder: Path) -> Figures:
        from hcmt.ranking.tuning.tune import tune
        from hcmt.systems.training.stages.metric import choose_metric, dev_figures

        engine = assemble(run, parts)
        system, dev = engine.system, load_dev(run)
        metric = choose_metric(engine, _usable(dev, engine.codec), config)
        _, segments, statistics = tuning_set(dev, engine.codec, config, metric)
        decode = system.tuning_decoder(engine.source(segments))
        result = tune(
            decode, statistics, system.features, config.tuning, seed=config.seed, threads=run.machine.threads
        )
        del decode  # it holds the dev set's forests
        system.save_weights(result.weights, folder)
        system.load_weights(folder)
        figures = dev_figures(engine.translate(dev.source).lines, dev, config, metric)
        log.info(
            f"tuning: the finished translations get {dev_summary(figures)}. "
            "The rounds scored the search's own tokens, before case, spacing and repairs"
        )
        return figures | {"tuned_for": metric}

    search = replace(config.search, kernels="auto")  # both sets of kernels give the same results
    recipe = {**settings, "search": search, "tuning": config.tuning, "bleu": config.bleu, "seed": config.seed}
    inputs = [dev_stage(run), *parts.values()]
    return run.store.stage("weights", build, inputs=inputs, settings=recipe, revision=5)


def _carried_over(run: Run, parts: Mapping[str, Stage], tuned: Stage) -> Stage:
    """The same weights for other tables, which are ranked by them anew."""

    def build(folder: Path) -> Figures:
        system, named = assemble(run, parts).system, load_json(tuned.folder, "weights")
        system.save_weights(np.array([named[name] for name in system.features.names]), folder)
        return tuned.figures

    return run.store.stage("weights", build, inputs=[tuned, *parts.values()])


def load_dev(run: Run) -> ParallelText:
    return ParallelText.load(dev_stage(run).folder, "the dev set")


def tuning_set(
    dev: ParallelText, codec: TextCodec, config: Config, metric: Metric
) -> tuple[ParallelText, Segments, Callable[[Hypotheses], np.ndarray]]:
    """The pairs to tune on, a segment for each, and what gives their translations' statistics."""
    from hcmt.systems.training.stages.metric import dev_statistics

    usable = _usable(dev, codec)
    segments = codec.segment(usable.source, split=False)
    return usable, segments, dev_statistics(usable, segments, codec, config, metric)


def tuned_metric(weights: Stage) -> Metric:
    return weights.figures.get("tuned_for", "bleu")  # older stages do not say


def dev_summary(figures: Figures) -> str:
    padding = (
        f", {Padding(**figures['dev_padding'])}" if "dev_padding" in figures else ""
    )  # older ones lack it
    return f"dev BLEU {figures['dev_bleu']:.2f}, chrF {figures['dev_chrf']:.2f}{padding}"


def dev_score(figures: Figures) -> float:
    """A system's score in the metric that it was tuned for."""
    return figures["dev_score" if "dev_score" in figures else "dev_bleu"]


def _usable(dev: ParallelText, codec: TextCodec) -> ParallelText:
    """The pairs that can be tuned on whole: neither empty, nor longer than a training sentence."""
    segments = codec.segment(dev.source, split=False)
    offsets = segments.words.offsets[segments.line_offsets]
    lengths = (offsets[1:] - offsets[:-1]).tolist()
    rows = [
        row
        for row, length in enumerate(lengths)
        if 0 < length <= codec.settings.max_length and any(side[row].strip() for side in dev.references)
    ]
    if not rows:
        raise HcmtError("the dev set has no pair to tune on, as each is empty or too long: check corpus.dev")
    source, *references = ([side[row] for row in rows] for side in (dev.source, *dev.references))
    return ParallelText(source, references, dev.name)
