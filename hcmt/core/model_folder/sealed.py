"""JSON files that hold a checksum of themselves."""

import json
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import json_digest, write_json

CURE = "restore it from a copy, or train again"


def write_sealed(path: Path, content: dict[str, Any]) -> None:
    """Write JSON with a checksum of itself."""
    write_json(path, {**content, "checksum": json_digest(content)})


def read_sealed(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise HcmtError(f"{path} is missing: {CURE}") from None
    except ValueError as error:
        raise HcmtError(f"{path} is damaged ({error}): {CURE}") from error
    if not isinstance(content, dict) or content.pop("checksum", None) != json_digest(content):
        raise HcmtError(f"{path} has changed since it was written: {CURE}")
    return content
