"""What tells how far a translation can be trusted: the words' usage, and the estimate of a line's quality."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hcmt.core.model_folder.stages import Stage, folders
from hcmt.systems.opened.trained import open_engine
from hcmt.systems.parts import load_aligner
from hcmt.systems.training.run import Run, once
from hcmt.systems.training.stages.alignment import aligned_text, alignment_stage
from hcmt.systems.training.stages.text import corpus_stage, dev_stage, load_corpus
from hcmt.systems.training.stages.weights import load_dev
from hcmt.text.codec import TextCodec
from hcmt.translation.inspection.estimation import Estimator
from hcmt.translation.meaning.usage import Usage
from hcmt.translation.memory.index import ExampleIndex
from hcmt.translation.memory.linking import LinkedExamples
from hcmt.translation.memory.stored import unpacked
from hcmt.translation.results import Wanted

LEAST_LINES, MOST_LINES = 30, 700  # of the dev set, to fit on
MOST_LINKED = 1_000_000  # bytes of source; a larger corpus's search takes far longer than linking a match
LIST = 100  # as the default `k`


@once
def usage_stage(run: Run) -> Stage:
    def build(folder: Path) -> None:
        Usage.count(aligned_text(run), load_corpus(run).codec).save(folder)

    return run.store.stage("usage", build, inputs=[corpus_stage(run), alignment_stage(run)])


def linked_stage(run: Run, parts: Mapping[str, Stage]) -> Stage:
    """The stored sentences, ready for patching. The folder stays empty if they are many."""
    inputs = {role: parts[role] for role in ("corpus", "stored", "alignment", "usage") if role in parts}

    def build(folder: Path) -> None:
        own = folders(inputs)
        index = ExampleIndex.load(own["stored"])
        if 0 < len(index.sources.values) <= MOST_LINKED:
            sides = [unpacked(side, np.arange(len(side))) for side in (index.sources, index.stored.targets)]
            codec, usage = TextCodec.load(own["corpus"]), Usage.load(own["usage"])
            LinkedExamples.of(sides, codec, load_aligner(own), usage).save(folder)

    return run.store.stage("linked", build, inputs=list(inputs.values()))


def confidence_stage(run: Run, parts: Mapping[str, Stage]) -> Stage:
    """The folder stays empty if the dev set is too small. It has no word ids."""
    parts = dict(parts)

    def build(folder: Path) -> None:
        from sacrebleu.metrics import CHRF

        dev = load_dev(run)
        pairs = zip(dev.source, *dev.references, strict=True)
        usable = [
            (line, given) for line, *own in pairs if line.strip() and (given := [*filter(str.strip, own)])
        ]
        if len(usable) < LEAST_LINES:
            return
        lines, references = zip(*usable[:: (len(usable) - 1) // MOST_LINES + 1], strict=True)
        engine = open_engine(folders(parts), run.config, run.machine)
        details = engine.translate(lines, Wanted(details=LIST)).details
        scores = map(CHRF().sentence_score, [line.translation for line in details], references)
        Estimator.fit(details, np.array([score.score / 100 for score in scores])).save(folder)

    return run.store.stage("confidence", build, inputs=[dev_stage(run), *parts.values()])
