"""Commands for users to run next, quoted so that a shell passes their text through unchanged."""

import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def program(verb: str) -> str:
    """The way that this run was started: from a checkout's scripts, or from the installed commands."""
    script = Path(sys.argv[0])
    if script.name in ("train.py", "decode.py", "serve.py"):
        return shlex.join(["python", str(script.with_name(f"{verb}.py"))])
    return f"hcmt-{verb}"


def command(verb: str, choices: Mapping[str, Any]) -> str:
    return " ".join(
        [program(verb), *(shlex.quote(f"{key}={spell(value)}") for key, value in choices.items())]
    )


def spell(value: Any) -> str:
    """A value as the command line takes it."""
    if isinstance(value, list | tuple):
        return "[" + ",".join(f'"{spell(item)}"' if "," in str(item) else spell(item) for item in value) + "]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(value).replace("${", "\\${")
