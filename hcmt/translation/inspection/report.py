"""One self-contained web page about one or two systems' translations.

Users' text reaches the page only as JSON, which its script puts into text nodes.
"""

import json
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from hcmt.ranking.evaluation.bleu import MATCHES, REFERENCE_LENGTH, bleu
from hcmt.ranking.evaluation.metrics import Scores
from hcmt.ranking.evaluation.significance import paired_bootstrap
from hcmt.translation.inspection.details import Details

MOST_LINES = 10_000  # a longer text is scored whole, but only its start is shown


@dataclass(frozen=True, eq=False)
class SystemResult:
    name: str
    details: Sequence[Details]
    scores: Scores | None = None  # where there are references


def report_page(systems: Sequence[SystemResult], references: Sequence[Sequence[str]], lines: int) -> str:
    """A second system is the first one's baseline. `references` is (reference, line), and may be empty."""
    content = {
        "lines": lines,
        "systems": list(map(_system, systems)),
        "references": [side[:MOST_LINES] for side in references],
        "comparison": _comparison(systems),
    }
    data = json.dumps(content, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    script = _asset("report.js")
    digest = b64encode(sha256(script.encode()).digest()).decode()
    page = Template(_asset("report.html"))
    return page.substitute(style=_asset("report.css"), script=script, script_digest=digest, data=data)


def _system(system: SystemResult) -> dict[str, Any]:
    shown = {"name": system.name, "details": list(map(vars, system.details[:MOST_LINES]))}
    if (scores := system.scores) is None:
        return shown
    statistics = scores.statistics[:MOST_LINES]
    is_scored = statistics[:, REFERENCE_LENGTH] > 0
    return shown | {
        "bleu": scores.bleu,
        "chrf": scores.chrf,
        "padding": str(scores.padding),
        "signature": scores.signature,
        "sentence_bleu": np.where(is_scored, sentence_bleu(statistics).round(2), np.array(None)).tolist(),
    }


def sentence_bleu(statistics: np.ndarray) -> np.ndarray:
    """Lin and Och's BLEU+1, which gives a line of under four words a score too."""
    smoothed = statistics.copy()
    counts = smoothed[:, MATCHES:].reshape(len(smoothed), 2, -1)  # (line, matches or totals, order)
    counts[:, :, 1:] += 1
    return bleu(np.hstack([smoothed[:, :MATCHES], counts.reshape(len(smoothed), -1)]))


def _comparison(systems: Sequence[SystemResult]) -> dict[str, Any] | None:
    statistics = [system.scores.statistics for system in systems if system.scores]
    return vars(paired_bootstrap(statistics[1], statistics[0], seed=1)) if len(statistics) == 2 else None


def _asset(name: str) -> str:
    return (files("hcmt.translation.inspection") / name).read_text("utf-8")
