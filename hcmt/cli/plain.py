"""Most commands give only options and simple values. Reading those here saves the time that Hydra takes."""

import re
from typing import Any, Literal, get_origin

from hcmt.systems.config import options
from hcmt.systems.config.parsing import alternatives
from hcmt.systems.config.schema import KEYS

SPECIAL = re.compile(r"""\$\{|^(null|\?\?\?)$|^['"\[]""")  # to Hydra or to arguments.py


def plain_choices(arguments: list[str]) -> dict[str, Any] | None:
    """The choices as Hydra would give them, or None if an argument needs Hydra or is faulty."""
    choices, groups = {}, options.groups()
    for argument in arguments:
        key, _, text = argument.partition("=")
        if key in groups:
            choices[key] = text if text in options.options(key) else None
        elif key in KEYS and text and not SPECIAL.search(text):
            choices[key] = _value(text, alternatives(KEYS[key].kind)[0])
        else:
            return None
    return None if None in choices.values() else choices


def _value(text: str, kind: Any) -> Any:
    if kind is str or (get_origin(kind) is Literal and "," not in text):
        return text
    if re.fullmatch(r"0|[1-9][0-9]*", text) and kind is int:
        return int(text)
    return {"true": True, "false": False}.get(text) if kind is bool else None
