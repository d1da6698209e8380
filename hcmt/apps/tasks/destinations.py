"""Where a command's results may go: never over an input, over the model, or over each other."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import check_writable
from hcmt.systems.config.commands import spell
from hcmt.systems.config.resolve import Resolved
from hcmt.systems.config.schema import WRITTEN_KEYS
from hcmt.systems.opened.guard import OutputGuard

SWITCHES = ("true", "false", "yes", "no", "on", "off", "none")
STREAMS = ("stdout", "stderr")
METRICS = ("bleu", "chrf", "nist", "ter")
EXAMPLES = {
    "nbest": "nbest.txt",
    "report": "report.html",
    "metrics": "metrics.json",
    "details": "details.jsonl",
}


def check_destinations(
    asked: Resolved, trained_with: Mapping[str, Any] | None = None, stage_files: Iterable[Path] = ()
) -> OutputGuard:
    """Refuse a bad destination before the work. Returns the inputs, for results whose names come later.

    Call it again when more inputs are known: a record's settings, or the files that the stages read.
    """
    inputs = OutputGuard(asked.folder, asked.values, trained_with or {})
    for path in stage_files:
        inputs.add(path, "an input of training")
    if asked.config.input == "-":
        with suppress(OSError, ValueError):
            inputs.add(sys.stdin.fileno(), "standard input")
    for key in (*WRITTEN_KEYS, "results"):
        _check_is_a_name(key, asked.choices.get(key))
    task, source = asked.config.task.name, asked.config.input
    writes_folder = task == "export" or (task == "all" and os.path.isdir(source or ""))
    taken: dict[Path, str] = {}
    for key in WRITTEN_KEYS:
        if asked.values[key] in (None, "-", os.devnull):
            continue
        given, path = asked.values[key], Path(os.path.realpath(asked.values[key]))
        inputs.check_spared(Path(given), key)
        if taken.setdefault(path, key) != key:
            raise HcmtError(f"{key} and {taken[path]} are both {given}: give {key} another file")
        if key != "output" or not writes_folder:
            check_writable(Path(given))
    return inputs


def _check_is_a_name(key: str, value: Any) -> None:
    """Some values were surely meant as a switch, a count or a stream, and would make a file of that name."""
    text = spell(value).lower()
    example = EXAMPLES.get(key, key if key == "results" else f"{key}.txt")
    if text in STREAMS:
        meant = f"write {key}=- for standard output"
    elif key == "nbest" and text.isdecimal() and int(text) > 1:
        meant = f"for {text} translations of each line, write nbest={example} k={text}"
    elif key == "metrics" and text in METRICS:
        meant = f"a test set always gets BLEU, chrF and NIST, and metrics={example} saves them"
    elif text in SWITCHES or re.fullmatch(r"\d{1,3}", text):
        meant = f"write {key}={example} to turn it on, or leave it out"
    else:
        return
    raise HcmtError(f"{key} takes a path, not {spell(value)}: {meant}; ./{spell(value)} names such a file")
