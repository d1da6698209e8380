"""From what users type to what Hydra's parser accepts, with a clear error for a misspelt key or option.

Hydra refuses non-ASCII text, `~` and brackets in a bare value, and reads `2024` or `true` as a number or
a truth value. Paths hold all of those, so the value of every text setting is quoted here.
"""

import re
from glob import escape, iglob
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_origin

from hydra.core.override_parser.types import Quote, QuotedString

from hcmt.core.errors import HcmtError
from hcmt.systems.config import options
from hcmt.systems.config.parsing import alternatives, check_choice, check_key
from hcmt.systems.config.schema import KEYS

FLAGS_WITH_VALUE = {"-c", "--cfg", "-p", "--package", "-cp", "--config-path", "-cn", "--config-name"}
FLAGS_WITH_VALUE |= {"-cd", "--config-dir", "-i", "--info"}
FLAGS = FLAGS_WITH_VALUE | {"-m", "--multirun", "-r", "--run", "--resolve", "--hydra-help"}
FLAGS |= {"-sc", "--shell-completion"}
OWN_CONFIG_FLAGS = {"-cp", "--config-path", "-cd", "--config-dir"}
EXPERIMENT_KEYS = {"experiment", "sweep.row", "sweep.corpus", "sweep.corpora"}  # see experiments.py
# Hydra takes `results=` for a config group if a user's config folder, such as ".", has a results/ in it.
RESULTS_ALIAS = "results_folder"
SWEEP_FUNCTION = re.compile(r"(choice|range|glob|sort|shuffle)\(.*\)")
QUOTED = re.compile(r"""(['"]).*\1""", re.DOTALL)


def is_sweep(arguments: list[str]) -> bool:
    return bool({"-m", "--multirun", "hydra.mode=MULTIRUN"} & set(arguments))


def hydra_arguments(arguments: list[str]) -> list[str]:
    """Overrides, then flags."""
    flags, overrides = _separate(arguments)
    own_configs = bool(flag_values(flags, *OWN_CONFIG_FLAGS))
    return [*(_prepare(override, is_sweep(arguments), own_configs) for override in overrides), *flags]


def flag_values(arguments: list[str], *spellings: str) -> list[str]:
    words = [word for argument in arguments for word in argument.split("=", 1)]
    return [value for flag, value in pairwise(words) if flag in spellings]


def without_flags(arguments: list[str], *spellings: str) -> list[str]:
    with_value = FLAGS_WITH_VALUE.intersection(spellings)
    return [
        argument
        for previous, argument in pairwise(["", *arguments])
        if argument.partition("=")[0] not in spellings and previous not in with_value
    ]


def override_key(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _separate(arguments: list[str]) -> tuple[list[str], list[str]]:
    flags: list[str] = []
    overrides = []
    for previous, argument in pairwise(["", *arguments]):
        if argument.startswith("-") and argument.partition("=")[0] not in FLAGS:
            raise HcmtError(f"there is no flag {argument!r}: write settings as key=value; --help lists them")
        if argument.startswith("-") or (previous in FLAGS_WITH_VALUE and "=" not in argument):
            flags.append(argument)
        elif "=" in argument or argument.startswith("~"):
            overrides.append(argument)
        else:
            raise HcmtError(f"{argument!r} is not a setting: write key=value, with no spaces; see --help")
    return flags, overrides


def _prepare(override: str, sweep: bool, own_configs: bool) -> str:
    key, (written_key, _, value) = override_key(override), override.partition("=")
    if key.startswith(("hydra.", "hydra/")) or override.startswith("~") or key in EXPERIMENT_KEYS:
        return override
    if key in options.groups():
        for option in [] if own_configs or SWEEP_FUNCTION.fullmatch(value) else _items(key, value, sweep):
            check_choice(key, option, options.options(key))
        return override
    if own_configs and key not in KEYS:
        return override
    check_key(key, KEYS)
    if own_configs and key == "results":
        written_key = f"+{RESULTS_ALIAS}"
    if value == "null" or QUOTED.fullmatch(value) or (sweep and SWEEP_FUNCTION.fullmatch(value)):
        return f"{written_key}={value}"
    return f"{written_key}={_value(key, value, _kind(key, value), sweep)}"


def _kind(key: str, value: str) -> Any:
    """Where a key takes a path or a list, brackets make a list unless files have just that name or prefix."""
    first, *others = alternatives(KEYS[key].kind)
    listed = next((kind for kind in others if get_origin(kind) is tuple), None)
    return listed if listed and not any(iglob(f"{escape(value)}*")) else first


def _value(key: str, value: str, kind: Any, sweep: bool) -> str:
    if get_origin(kind) is tuple and re.fullmatch(r"\[.*\]", value, re.DOTALL):
        lists = re.split(r"\],\[", value[1:-1]) if sweep else [value[1:-1]]
        return ",".join(f"[{','.join(map(quote, _list_items(items)))}]" for items in lists)
    if kind is str or get_origin(kind) is tuple:
        whole = not sweep or Path(value).expanduser().exists()
        return ",".join(map(quote, [value] if whole else value.split(",")))
    items = _items(key, value, sweep)
    if get_origin(kind) is Literal:
        return ",".join(map(quote, items))
    return ",".join(item if re.fullmatch(r"[\w.+-]+", item, re.ASCII) else quote(item) for item in items)


def _items(key: str, value: str, sweep: bool) -> list[str]:
    if "," in value and not sweep:
        raise HcmtError(f"{key}={value} gives several values: add -m to run once with each")
    return value.split(",")


def _list_items(text: str) -> list[str]:
    return [item.strip() for item in re.findall(r"""\s*'[^']*'|\s*"[^"]*"|[^,]+""", text) if item.strip()]


def quote(value: str) -> str:
    return value if QUOTED.fullmatch(value) else QuotedString(value, Quote.single).with_quotes()
