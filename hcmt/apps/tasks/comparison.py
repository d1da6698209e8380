"""The report of a decoding run: its own details, gathered batch by batch, beside those of an earlier run."""

from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.core.files import text_output
from hcmt.ranking.evaluation.metrics import Scores, score_corpus
from hcmt.systems.config.schema import Config
from hcmt.text.formats.parallel import ParallelText
from hcmt.translation.inspection.details import Details
from hcmt.translation.inspection.json_lines import read_details
from hcmt.translation.inspection.report import MOST_LINES, SystemResult, report_page
from hcmt.translation.results import Translations


class Comparison:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._baseline = read_details(Path(config.baseline)) if config.baseline else None
        self._shown: list[Details] = []
        self._lines = 0

    def add(self, translations: Translations) -> None:
        batch = translations.details
        earlier = (self._baseline or [])[self._lines : self._lines + len(batch)]
        for number, (own, other) in enumerate(zip(batch, earlier, strict=False), self._lines + 1):
            if own.source.split() != other.source.split():
                raise self._mismatch(f"its line {number:,} translates {other.source[:60]!r}")
        self._shown += batch[: MOST_LINES - len(self._shown)]
        self._lines += len(batch)

    def write(self, translations: list[str], test: ParallelText | None) -> None:
        config = self._config
        name = config.model.name + (f" pbc={config.pbc.name}" if config.pbc.name != "none" else "")
        systems = [SystemResult(name, self._shown, self._score(translations, test))]
        if self._baseline is not None:
            if len(self._baseline) != self._lines:
                raise self._mismatch(f"it has {len(self._baseline):,} lines, not {self._lines:,}")
            scores = self._score([details.translation for details in self._baseline], test)
            other = Path(str(config.baseline).removesuffix(".gz")).stem
            systems.append(
                SystemResult(f"{other} (baseline)" if other == name else other, self._baseline, scores)
            )
        with text_output(str(config.report)) as file:
            file.write(report_page(systems, test.references if test else [], self._lines))

    def _score(self, lines: list[str], test: ParallelText | None) -> Scores | None:
        if test is None:
            return None
        corpus, bleu = self._config.corpus, self._config.bleu
        return score_corpus(lines, test.references, bleu, corpus.target, corpus.tokenized, test.source)

    def _mismatch(self, cause: str) -> HcmtError:
        return HcmtError(
            f"{self._config.baseline} is of another text: {cause}: "
            "write it again with details=, from the same input"
        )
