"""Reading the JSON lines of an earlier run's details."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.text.formats.lines import read_lines
from hcmt.translation.inspection.confidence import mean_confidence
from hcmt.translation.inspection.details import Details

_SPAN = [int]
_SHAPE = {
    "source": str,
    "translation": str,
    "source_words": [str],
    "target_words": [str],
    "score": float,
    "features": {str: float},
    "weights": {str: float},
    "confidence": [float],
    "links": [_SPAN],
    "unknown": [int],
    "dropped": [int],
    "guessed": [int],
    "line_confidence": float,
    "chunks": [{"type": str, "source": _SPAN}],
    "derivation": [{"kind": str, "depth": int, "source": _SPAN, "target": _SPAN}],
}


def read_details(path: Path) -> list[Details]:
    found = []
    for number, line in enumerate(read_lines(path, setting=None), 1):
        if not line.strip():
            continue
        try:
            content = json.loads(line)
        except (ValueError, RecursionError):
            content = None
        if isinstance(content, dict) and _has_shape(content.get("confidence"), [float]):
            mean = mean_confidence(content["confidence"])
            content = {
                "dropped": [],
                "guessed": [],
                "line_confidence": mean,
            } | content  # old files lack these
        if not _has_shape(content, _SHAPE):
            raise HcmtError(
                f"{path}, line {number:,}: these are not the details of a translation: "
                "write the file by decoding with details=FILE"
            )
        found.append(
            Details(**{field.name: content[field.name] for field in fields(Details) if field.name in content})
        )
    return found


def _has_shape(value: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and all(_has_shape(item, shape[0]) for item in value)
    if not isinstance(shape, dict):
        return type(value) in (shape, int if shape is float else shape)
    if not isinstance(value, dict):
        return False
    if str in shape:
        return all(_has_shape(item, shape[str]) for item in value.values())
    return all(_has_shape(value.get(key), part) for key, part in shape.items())
