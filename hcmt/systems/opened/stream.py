"""Batches through a translator and out to a run's files, each before the next is read."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TextIO

from hcmt.core.machine import Machine
from hcmt.core.model_folder.stages import Figures
from hcmt.core.progress import Progress
from hcmt.core.threads import blocks
from hcmt.search.settings import MOST_CANDIDATES
from hcmt.search.system import Rate
from hcmt.systems.config.schema import Config
from hcmt.translation.engine import batch_lines
from hcmt.translation.kbest import moses_lines
from hcmt.translation.results import PLAIN, Translations, Wanted, add_rates, share_of

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Stream:
    translate: Callable[[list[str], Wanted], Translations]
    config: Config
    wanted: Wanted = PLAIN  # by `files` and `watch`
    machine: Machine | None = None  # that translates, if it is this one; it sizes the batches
    files: dict[str, TextIO] = field(default_factory=dict)  # for k-best lists and the like, by their keys
    watch: Callable[[Translations], None] | None = None  # is shown each batch
    sentences: int = 0
    seconds: float = 0.0
    total_score: float = 0.0
    stored: int = 0  # the lines that got a stored translation
    doubtful: int = 0  # those that need a look
    withheld: int = 0  # those of them that are under `min_confidence`
    rates: dict[str, Rate] = field(default_factory=dict)

    def batch_size(self, described: bool = False) -> int:
        return batch_lines(self._wanted(described), self.machine)

    def translated_list(
        self, lines: list[str], output: TextIO | None, described: bool = False
    ) -> Iterator[tuple[list[str], Translations]]:
        batches = (lines[start:stop] for start, stop in blocks(len(lines), self.batch_size(described)))
        return self.translated(batches, output, described, len(lines))

    def translated(
        self,
        batches: Iterable[list[str]],
        output: TextIO | None,
        described: bool = False,
        total: int | None = None,
    ) -> Iterator[tuple[list[str], Translations]]:
        """Keeps nothing, so an input of any length takes the same memory. `described` asks for details."""
        files, wanted = {"output": output} | self.files if output else self.files, self._wanted(described)
        with Progress("translating", total, "lines") as progress:
            for lines in batches:
                started = time.perf_counter()
                batch = self.translate(lines, wanted)
                self.seconds += time.perf_counter() - started
                self._withhold(batch)
                if self.watch:
                    self.watch(batch)
                progress.advance(len(lines))
                if output and output.isatty():
                    progress.wipe()
                self._write(batch, files)
                self.sentences += len(lines)
                self.stored += sum(batch.stored)
                self.doubtful += sum(batch.doubtful)
                self.total_score += sum(batch.scores)
                self.rates = add_rates(self.rates, batch.rates)
                yield lines, batch

    def report_doubts(self) -> None:
        """What a run ends with."""
        reasons = "for a word that is unknown, guessed or lost"
        if self.config.min_confidence:
            reasons += (
                f", or a confidence under {self.config.min_confidence:g}: {self.withheld:,} are not filled in"
            )
        log.info(f"Lines that need a look: {self.doubtful:,} of {self.sentences:,}, {reasons}")

    def figures(self) -> Figures:
        shares = {name: share_of(rate) for name, rate in self.rates.items()}
        if shares:
            log.info(", ".join(f"{name.replace('_', ' ')} {share:.1%}" for name, share in shares.items()))
        mean_score = self.total_score / max(self.sentences, 1)
        counts = {"sentences": self.sentences, "stored_lines": self.stored, "doubtful_lines": self.doubtful}
        return counts | {"seconds": self.seconds, "mean_score": mean_score} | shares

    def _wanted(self, described: bool) -> Wanted:
        if described or self.config.min_confidence:
            return replace(self.wanted, details=min(self.config.k, MOST_CANDIDATES))
        return self.wanted

    def _withhold(self, batch: Translations) -> None:
        for row, details in enumerate(batch.details):
            if details.line_confidence < self.config.min_confidence:
                batch.lines[row], batch.doubtful[row] = "", True
                self.withheld += 1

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
