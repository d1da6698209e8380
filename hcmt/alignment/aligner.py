"""Word alignment by two models, one for each direction, that are trained to agree.

`train_aligner` runs EM; the `Aligner` that it returns links the words of any sentence pairs.
"""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from hcmt.alignment.inference import Jumps, choose, infer, pair_blocks, tally
from hcmt.alignment.pair_counts import PairCounter, PairTable
from hcmt.alignment.positions import FAR, REACH
from hcmt.alignment.settings import AlignmentSettings
from hcmt.alignment.spelling import spell
from hcmt.alignment.symmetrization import symmetrize
from hcmt.alignment.translation import Language, TranslationModel, estimate_translations
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_array, load_json, save_array, save_json
from hcmt.core.threads import thread_map
from hcmt.text.vocabulary import BEGIN, Vocabulary

P = dict(warm=3, rows=300, tau=50.0)
PARTS = {
    "table": PairTable,
    "source": Language,
    "target": Language,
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

        def align_block(block: tuple[int, int]) -> Ragged:
            found = infer(self.translations, self.jumps, source.slice(*block), target.slice(*block))
            return symmetrize(*choose(*found, self.settings.threshold), self.settings.symmetrization)

        parts = [Ragged(np.zeros((0, 2), np.int16), np.zeros(1, np.int64))]
        with Progress("aligning", len(source), "pairs") as progress:
            for part in thread_map(align_block, pair_blocks(source, target), threads):
                parts.append(part)
                progress.advance(len(part))
        return Ragged.concatenate(parts)

    def save(self, folder: Path) -> None:
        save_json(folder, "aligner", asdict(self.settings))
        for name, part in zip(PARTS, (*self.translations, *self.jumps), strict=True):
            for field, array in part._asdict().items():
                save_array(folder, f"{name}.{field}", array)

    @classmethod
    def load(cls, folder: Path) -> "Aligner":
        settings = AlignmentSettings(**load_json(folder, "aligner"))
        table, source, target, *jumps = (
            kind(*(load_array(folder, f"{name}.{field}") for field in kind._fields))
            for name, kind in PARTS.items()
        )
        return cls(settings, TranslationModel(table, source, target), tuple(jumps))


def train_aligner(
    source: Ragged,
    target: Ragged,
    source_vocabulary: Vocabulary,
    target_vocabulary: Vocabulary,
    settings: AlignmentSettings,
    *,
    threads: int,
    memory: int,
    scratch: Path,
) -> Aligner:
    hmm = settings.model == "hmm"
    spellings = spell(source_vocabulary, target_vocabulary, stems=hmm)
    frequencies = (
        np.bincount(source.values, minlength=len(source_vocabulary)),
        np.bincount(target.values, minlength=len(target_vocabulary)),
    )
    translations = estimate_translations([], spellings, frequencies, memory // 2, scratch)
    jumps = tuple(
        Jumps(_jump_rows(frequency), np.zeros((0, FAR + 1), np.float32)) for frequency in frequencies
    )
    passes = settings.iterations + hmm * P["warm"]
    with Progress("training the aligner", passes * len(source), "pairs") as progress:
        for done in range(passes):
            if hmm and done == P["warm"]:
                jumps = tuple(Jumps(side.rows, _initial_jumps()) for side in jumps)

            def expect(block):
                left, right, posteriors = infer(
                    translations, jumps, source.slice(*block), target.slice(*block)
                )
                return (
                    tally(left, right, posteriors),
                    (left.jump_counts, right.jump_counts),
                    block[1] - block[0],
                )

            counter = PairCounter(memory // 4, scratch)
            jump_counts = np.zeros((2, *jumps[0].probabilities.shape))
            for tallies, counts, pairs in thread_map(expect, pair_blocks(source, target), threads):
                counter.add(tallies)
                jump_counts += counts
                progress.advance(pairs)
            translations = estimate_translations(
                counter.drain(), spellings, frequencies, memory // 2, scratch
            )
            jumps = tuple(Jumps(side.rows, _estimate_jumps(c)) for side, c in zip(jumps, jump_counts))
    return Aligner(settings, translations, jumps)


def _jump_rows(frequency: np.ndarray) -> np.ndarray:
    rows = np.zeros(len(frequency), np.int32)
    frequent = np.argsort(-frequency, kind="stable")[: P["rows"] - 2]
    rows[frequent] = 2 + np.arange(len(frequent))
    rows[BEGIN] = 1
    return rows


def _initial_jumps() -> np.ndarray:
    near = 0.6 ** np.abs(np.arange(-REACH, REACH + 1) - 1)
    return np.tile(np.append(0.7 * near / near.sum(), 0.3).astype(np.float32), (P["rows"], 1))


def _estimate_jumps(counts: np.ndarray) -> np.ndarray:
    overall = counts.sum(axis=0) + 1
    smoothed = counts + P["tau"] * overall / overall.sum()
    return (smoothed / smoothed.sum(axis=1, keepdims=True)).astype(np.float32)
