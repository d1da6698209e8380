"""Word alignment by two models, one for each direction, that are trained to agree.

`train_aligner` runs EM. The `Aligner` that it returns links the words of any sentence pairs, seen or not.
Neither result depends on the number of threads. A pair with an empty side gets no links.

Both models learn from one table of counts, the geometric mean of their link posteriors. A word then takes the
position whose posterior, averaged over both directions, is highest and above the threshold.
"""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hcmt.components.alignment.jumps import Jumps
from hcmt.components.alignment.pair_counts import PairCounter
from hcmt.components.alignment.pair_table import PairTable
from hcmt.components.alignment.posteriors import Posteriors, pair_blocks
from hcmt.components.alignment.settings import AlignmentSettings
from hcmt.components.alignment.spelling import spell
from hcmt.components.alignment.symmetrization import symmetrize
from hcmt.components.alignment.translation import LanguageTables, TranslationModel, estimate_translations
from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_array, load_json, save_array, save_json
from hcmt.core.threads import blocks, thread_map
from hcmt.text.vocabulary import Vocabulary

MODEL_2_PASSES = 2
WHOLE_PASSES, SAMPLE_WORDS = 2, 2_000_000  # the passes before the last two read a sample of a larger corpus
SAVED_PARTS: dict[str, Any] = {
    "table": PairTable,
    "source": LanguageTables,
    "target": LanguageTables,
    "source_jumps": Jumps,
    "target_jumps": Jumps,
}


@dataclass(frozen=True, eq=False)
class Aligner:
    settings: AlignmentSettings
    translations: TranslationModel
    jumps: tuple[Jumps, Jumps]  # along the source, along the target

    def align(self, source: Ragged, target: Ragged, *, threads: int) -> Ragged:
        """Each pair's links: (link, 2) int16 rows of source and target position, sorted."""
        _check_pairs(source, target)

        def align_block(block: tuple[int, int]) -> Ragged:
            posteriors = self.posteriors(source.slice(*block), target.slice(*block))
            return symmetrize(*posteriors.choices(self.settings.threshold), self.settings.symmetrization)

        parts = [Ragged(np.zeros((0, 2), np.int16), np.zeros(1, np.int64))]
        with Progress("aligning", len(source), "pairs") as progress:
            for part in thread_map(align_block, pair_blocks(source, target), threads):
                parts.append(part)
                progress.advance(len(part))
        return Ragged.concatenate(parts)

    def posteriors(self, source: Ragged, target: Ragged) -> Posteriors:
        return Posteriors(self.translations, self.jumps, source, target)

    def save(self, folder: Path) -> None:
        save_json(folder, "aligner", asdict(self.settings))
        for name, part in zip(SAVED_PARTS, (*self.translations, *self.jumps), strict=True):
            for field, array in part._asdict().items():  # type: ignore[attr-defined]
                save_array(folder, f"{name}.{field}", array)

    @classmethod
    def load(cls, folder: Path) -> "Aligner":
        settings = AlignmentSettings(**load_json(folder, "aligner"))
        table, source, target, source_jumps, target_jumps = (
            kind(*(load_array(folder, f"{name}.{field}") for field in kind._fields))
            for name, kind in SAVED_PARTS.items()
        )
        return cls(settings, TranslationModel(table, source, target), (source_jumps, target_jumps))


def train_aligner(
    source: Ragged,
    target: Ragged,
    vocabularies: tuple[Vocabulary, Vocabulary],
    settings: AlignmentSettings,
    machine: Machine,
    scratch: Path,
) -> Aligner:
    """Tables fit the machine's memory: counts spill to `scratch`, and the model keeps the heaviest pairs."""
    (source_vocabulary, target_vocabulary), memory = vocabularies, machine.memory
    _check_pairs(source, target)
    _check_settings(settings)
    if not source.lengths @ target.lengths:
        raise HcmtError("there is no sentence pair to learn word alignment from: each has an empty side")
    hmm = settings.model == "hmm"
    spellings = spell(source_vocabulary, target_vocabulary, affixes=hmm)
    frequencies = _frequencies(source, source_vocabulary), _frequencies(target, target_vocabulary)
    aligner = Aligner(
        settings,
        estimate_translations([], spellings, frequencies, memory, scratch),
        (Jumps.for_model_2(frequencies[0]), Jumps.for_model_2(frequencies[1])),
    )
    passes = MODEL_2_PASSES + settings.iterations
    rows = np.arange(0, len(source), len(source.values) // SAMPLE_WORDS + 1)
    sample = (source.take(rows), target.take(rows)) if len(rows) < len(source) else (source, target)
    texts = [sample] * (passes - WHOLE_PASSES) + [(source, target)] * WHOLE_PASSES
    with Progress("training the aligner", sum(len(text[0]) for text in texts), "pairs") as progress:
        for done, text in enumerate(texts):
            if hmm and done == MODEL_2_PASSES:
                aligner = replace(aligner, jumps=(aligner.jumps[0].initial(), aligner.jumps[1].initial()))
            links = PairCounter(memory // 4, scratch)
            jumps = _count_links(aligner, *text, links, machine.threads, progress)
            seen = _frequencies(text[0], source_vocabulary), _frequencies(text[1], target_vocabulary)
            translations = estimate_translations(links.drain(), spellings, seen, memory * 3 // 4, scratch)
            aligner = Aligner(settings, translations, jumps)
    return aligner


def _count_links(
    aligner: Aligner, source: Ragged, target: Ragged, links: PairCounter, threads: int, progress: Progress
) -> tuple[Jumps, Jumps]:
    """The E step: add expected links to `links`, and return the jumps as estimated anew."""

    def expect(block: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, int]:
        found = aligner.posteriors(source.slice(*block), target.slice(*block))
        return (
            found.tallies(),
            np.stack([found.source.jump_counts, found.target.jump_counts]),
            block[1] - block[0],
        )

    along_source, along_target = aligner.jumps
    jump_counts = np.zeros((2, *along_source.probabilities.shape))
    for tallies, jumps, pairs in thread_map(expect, pair_blocks(source, target), threads):
        links.add(tallies)
        jump_counts += jumps
        progress.advance(pairs)
    return along_source.reestimated(jump_counts[0]), along_target.reestimated(jump_counts[1])


def _frequencies(text: Ragged, vocabulary: Vocabulary) -> np.ndarray:
    counts = np.zeros(len(vocabulary), np.int64)
    for start, stop in blocks(len(text.values), 1 << 20):  # in blocks, as bincount copies its input
        counts += np.bincount(text.values[start:stop], minlength=len(counts))
    return counts


def _check_pairs(source: Ragged, target: Ragged) -> None:
    if len(source) != len(target):
        raise HcmtError(
            f"cannot align {len(source):,} source sentences with {len(target):,} target sentences: "
            "the two sides must match line for line"
        )


def _check_settings(settings: AlignmentSettings) -> None:
    if not 0 <= settings.threshold < 1:
        raise HcmtError(f"the aligner's threshold is {settings.threshold}: give a probability below 1")
