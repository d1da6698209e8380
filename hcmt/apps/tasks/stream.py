"""Batches through a translator and out to a decoding run's files, each before the next is read."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TextIO

from hcmt.core.model_folder.stages import Figures
from hcmt.core.progress import Progress
from hcmt.core.threads import blocks
from hcmt.search.system import Rate
from hcmt.translation.kbest import moses_lines
from hcmt.translation.results import Translations, add_rates, share_of

if TYPE_CHECKING:
    from hcmt.apps.tasks.comparison import Comparison

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Stream:
    translate: Callable[[list[str]], Translations]
    files: dict[str, TextIO]  # by the key that names each
    comparison: "Comparison | None"
    sentences: int = 0
    seconds: float = 0.0
    total_score: float = 0.0
    stored: int = 0  # the lines that got a stored translation
    rates: dict[str, Rate] = field(default_factory=dict)

    def pass_through(self, batches: Iterable[list[str]]) -> None:
        """Keeps nothing, so an input of any length takes the same memory."""
        for _ in self._translated(batches, None):
            pass

    def translate_all(self, lines: list[str], size: int) -> list[str]:
        batches = (lines[start:stop] for start, stop in blocks(len(lines), size))
        return [line for batch in self._translated(batches, len(lines)) for line in batch]

    def figures(self) -> Figures:
        shares = {name: share_of(rate) for name, rate in self.rates.items()}
        if shares:
            log.info(", ".join(f"{name.replace('_', ' ')} {share:.1%}" for name, share in shares.items()))
        mean_score = self.total_score / max(self.sentences, 1)
        counts = {"sentences": self.sentences, "stored_lines": self.stored}
        return counts | {"seconds": self.seconds, "mean_score": mean_score} | shares

    def _translated(self, batches: Iterable[list[str]], total: int | None) -> Iterator[list[str]]:
        on_screen = "output" in self.files and self.files["output"].isatty()
        with Progress("translating", total, "lines") as progress:
            for lines in batches:
                started = time.perf_counter()
                batch = self.translate(lines)
                self.seconds += time.perf_counter() - started
                if self.comparison:
                    self.comparison.add(batch.details)
                progress.advance(len(lines))
                if on_screen:
                    progress.wipe()
                self._write(batch)
                self.sentences += len(lines)
                self.stored += sum(batch.stored)
                self.total_score += sum(batch.scores)
                self.rates = add_rates(self.rates, batch.rates)
                yield batch.lines

    def _write(self, batch: Translations) -> None:
        lines: dict[str, Iterable[str]] = {
            "output": batch.lines,
            "nbest": moses_lines(batch.candidates, self.sentences),
            "segmentation": batch.segmentations,
            "links": (details.pharaoh() for details in batch.details),
            "details": (details.json() for details in batch.details),
        }
        for key, file in self.files.items():
            file.writelines(f"{line}\n" for line in lines[key])
            file.flush()


def stored_note(is_on: bool, lines: int) -> str:
    """What goes with a score."""
    return f"with stored translations on ({lines:,} used)" if is_on else "with stored translations off"
