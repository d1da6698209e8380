"""What keeps the model folders of earlier releases working.

A new setting needs nothing here, as its field says what older folders did, and nor does a changed default:
folders store every value. Anything else takes a new format, and a migration.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError

FORMAT = 2

# MIGRATIONS[n] turns a record of format n into one of format n + 1. It works in memory, as folders may be
# read-only: rename or drop keys of record["settings"] here.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {
    1: dict,  # only the corpus stage's codec.json changed, which its reader converts
}


def check_format(version: Any, path: Path) -> None:
    if type(version) is not int or version < 1:
        raise HcmtError(
            f"{path} holds no format version: restore it from a copy, or delete it and train again"
        )
    if version > FORMAT:
        raise HcmtError(
            f"{path} has format {version}, from a newer hcmt; this one reads up to {FORMAT}: upgrade hcmt"
        )


def migrate(record: dict[str, Any], path: Path) -> dict[str, Any]:
    check_format(record["format"], path)
    for version in range(record["format"], FORMAT):
        record = MIGRATIONS[version](record)
    return {**record, "format": FORMAT}
