"""Batches through a translator and out to a run's files, each before the next is read."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TextIO

from hcmt.core.model_folder.stages import Figures
from hcmt.core.progress import Progress
from hcmt.core.threads import blocks
from hcmt.search.system import Rate
from hcmt.translation.engine import BATCH_LINES
from hcmt.translation.kbest import moses_lines
from hcmt.translation.results import Translations, add_rates, share_of

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Stream:
    translate: Callable[[list[str]], Translations]
    size: int = BATCH_LINES  # of a batch
    files: dict[str, TextIO] = field(default_factory=dict)  # for k-best lists and the like, by their keys
    watch: Callable[[Translations], None] | None = None  # is shown each batch
    sentences: int = 0
    seconds: float = 0.0
    total_score: float = 0.0
    stored: int = 0  # the lines that got a stored translation
    rates: dict[str, Rate] = field(default_factory=dict)

    def pass_through(self, batches: Iterable[list[str]], output: TextIO) -> None:
        """Keeps nothing, so an input of any length takes the same memory."""
        for _ in self._translated(batches, None, output):
            pass

    def translate_all(self, lines: list[str], output: TextIO | None = None) -> list[str]:
        batches = (lines[start:stop] for start, stop in blocks(len(lines), self.size))
        return [line for batch in self._translated(batches, len(lines), output) for line in batch]

    def figures(self) -> Figures:
        shares = {name: share_of(rate) for name, rate in self.rates.items()}
        if shares:
            log.info(", ".join(f"{name.replace('_', ' ')} {share:.1%}" for name, share in shares.items()))
        mean_score = self.total_score / max(self.sentences, 1)
        counts = {"sentences": self.sentences, "stored_lines": self.stored}
        return counts | {"seconds": self.seconds, "mean_score": mean_score} | shares

    def _translated(
        self, batches: Iterable[list[str]], total: int | None, output: TextIO | None
    ) -> Iterator[list[str]]:
        files = {"output": output} | self.files if output else self.files
        with Progress("translating", total, "lines") as progress:
            for lines in batches:
                started = time.perf_counter()
                batch = self.translate(lines)
                self.seconds += time.perf_counter() - started
                if self.watch:
                    self.watch(batch)
                progress.advance(len(lines))
                if output and output.isatty():
                    progress.wipe()
                self._write(batch, files)
                self.sentences += len(lines)
                self.stored += sum(batch.stored)
                self.total_score += sum(batch.scores)
                self.rates = add_rates(self.rates, batch.rates)
                yield batch.lines

    def _write(self, batch: Translations, files: dict[str, TextIO]) -> None:
        lines: dict[str, Iterable[str]] = {
            "output": batch.lines,
            "nbest": moses_lines(batch.candidates, self.sentences),
            "segmentation": batch.segmentations,
            "links": (details.pharaoh() for details in batch.details),
            "details": (details.json() for details in batch.details),
        }
        for key, file in files.items():
            file.writelines(f"{line}\n" for line in lines[key])
            file.flush()


def stored_note(is_on: bool, lines: int) -> str:
    """What goes with a score."""
    return f"with stored translations on ({lines:,} used)" if is_on else "with stored translations off"
