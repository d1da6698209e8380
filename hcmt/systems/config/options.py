"""The option files in conf/, such as model/loose.yaml, and the keys that a choice of them sets."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from hcmt.core.settings import flatten
from hcmt.systems.config.parsing import check_choice

GLOBAL = "# @package _global_"  # opens a file whose keys are not confined to its group's section

_PACKAGE = Path(__file__).resolve().parents[2]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"  # wheel, or checkout

# These tell one model from another, so a chosen model takes none of them from a preset.
MODEL_KEYS = ("model.family", "rules.cohesion", "chart.joins", "chart.partial_chunks", "ebmt.chunks")
# These mean the same to every rule table. The other keys of `rules` suit one family.
SCORING_KEYS = ("rules.smoothing", "rules.min_count", "rules.max_rules_per_source", "rules.word_rules")


def groups() -> list[str]:
    """Those whose options set keys. An experiment lists runs instead."""
    return sorted({path.parent.name for path in CONF.glob("*/*.yaml")} - {"experiment"})


def options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def description(group: str, option: str) -> str:
    """The comment that opens the option's file."""
    return _text(group, option).removeprefix(GLOBAL).lstrip("\n# ").partition("\n")[0]


def keys_set_by(group: str, option: str) -> dict[str, Any]:
    text = _text(group, option)
    return flatten(_parsed(text), "" if text.startswith(GLOBAL) else f"{group}.")


def expand(choices: Mapping[str, Any]) -> dict[str, Any]:
    """Replace each option, such as `{"model": "loose"}`, by its keys.

    Keys given outright win over the options, and the other options over `preset`.
    """
    outright = flatten(choices)
    chosen = {group: outright.pop(group) for group in groups() if group in outright}
    preset = outright.get("preset.name", chosen.pop("preset", "default"))
    if preset == "paper":
        model = chosen.get("model", "hiero")
        chosen["model"] = f"{model}-paper" if f"{model}-paper" in options("model") else model

    values: dict[str, Any] = {}
    for group, option in sorted(chosen.items()):  # so the model is known before the order
        values |= _order_keys(option, values) if group == "order" else keys_set_by(group, option)
    if preset == "default":
        return values | outright

    stored_as = f"{values['model.name'].removesuffix(f'-{preset}')}-{preset}" if "model" in chosen else preset
    values |= {"preset.name": preset, "model.name": stored_as} | outright
    return _preset_keys(preset, chosen, values) | values


def _order_keys(option: str, model: Mapping[str, Any]) -> dict[str, Any]:
    """Those keys of an `order=` that suit the model."""
    keys = keys_set_by("order", option)
    if model.get("model.family", "chart") != "chart":
        return {key: value for key, value in keys.items() if key.startswith("order.")}
    if model.get("rules.cohesion", "none") != "none":  # a chunk model needs no soft cohesion
        keys.pop("chart.cohesion_features", None)
    return keys


def _preset_keys(preset: str, chosen: Mapping[str, str], values: Mapping[str, Any]) -> dict[str, Any]:
    """A preset's keys, but for those that would change the chosen model, or that it refuses or ignores."""
    keys = keys_set_by("preset", preset)
    presets_family = keys.get("model.family", "chart")
    family, task = values.get("model.family", presets_family), values.get("task.name")
    has_pbc = family == "chart" and {**keys, **values}.get("pbc.name", "none") != "none"
    suits = {  # by section, or by key for an exception
        "pbc": has_pbc or task == "pbc",
        "boundary": family == "dynamic" or task == "boundary",
        "rules": family == presets_family,
        "chart": family == presets_family,
        "search": "search" not in chosen,  # or search=default, which sets no key, would change nothing
        "phrase.reordering": family != "ebmt",
        **dict.fromkeys(SCORING_KEYS, True),
    }
    if "model" in chosen:
        suits |= dict.fromkeys(MODEL_KEYS, False)
    return {key: keys[key] for key in keys if suits.get(key, suits.get(key.partition(".")[0], True))}


def _text(group: str, option: str) -> str:
    check_choice(group, option, options(group))
    return (CONF / group / f"{option}.yaml").read_text("utf-8")


@cache
def _parsed(text: str) -> Any:
    import yaml

    return yaml.safe_load(text)
