"""The option files in conf/, such as model/loose.yaml, for callers that do without Hydra."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hcmt.pipeline.schema import check_choice, flatten

GLOBAL = "# @package _global_"  # opens a file whose keys are not confined to its group's section

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"  # wheel, or checkout


def groups() -> list[str]:
    return sorted({path.parent.name for path in CONF.glob("*/*.yaml")})


def options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def description(group: str, option: str) -> str:
    """The comment that opens the option's file."""
    return _text(group, option).removeprefix(GLOBAL).lstrip("\n# ").partition("\n")[0]


def preset(group: str, option: str) -> dict[str, Any]:
    """The keys that an option sets."""
    import yaml

    text = _text(group, option)
    return flatten(yaml.safe_load(text), "" if text.startswith(GLOBAL) else f"{group}.")


def expand(choices: Mapping[str, Any]) -> dict[str, Any]:
    """Replace each option, such as `{"model": "loose"}`, by its keys. Keys given outright win."""
    choices, known = flatten(choices), groups()
    expanded: dict[str, Any] = {}
    for group in known:
        if group in choices:
            expanded |= preset(group, choices[group])
    return expanded | {key: value for key, value in choices.items() if key not in known}


def _text(group: str, option: str) -> str:
    check_choice(group, option, options(group))
    return (CONF / group / f"{option}.yaml").read_text("utf-8")
