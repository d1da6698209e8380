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


def merged(chosen: Mapping[str, str]) -> dict[str, Any]:
    """The keys of some options, each file over those before it, as Hydra merges them."""
    order = sorted(chosen, key=lambda group: (group != "preset", group))
    return {key: value for group in order for key, value in keys_set_by(group, chosen[group]).items()}


def _suited(chosen: Mapping[str, str]) -> dict[str, Any]:
    """As `merged`, but `order=` sets only what suits the model. A chunk model needs no soft cohesion."""
    values = merged({group: option for group, option in chosen.items() if group != "order"})
    order = keys_set_by("order", chosen["order"]) if "order" in chosen else {}
    if values.get("model.family", "chart") != "chart":
        order = {key: value for key, value in order.items() if key.startswith("order.")}
    elif values.get("rules.cohesion", "none") != "none":
        order.pop("chart.cohesion_features", None)
    return values | order


def expand(choices: Mapping[str, Any]) -> dict[str, Any]:
    """Replace each option, such as `{"model": "loose"}`, by its keys.

    Keys given outright win over the options, and the other options over `preset`.
    """
    choices, known = flatten(choices), groups()
    keys = {key: value for key, value in choices.items() if key not in known}
    chosen = {group: choices[group] for group in known if group in choices}
    name = keys.get("preset.name", chosen.pop("preset", "default"))
    if name == "default":
        return _suited(chosen) | keys
    if name == "paper":
        model = chosen.get("model", "hiero")
        chosen["model"] = f"{model}-paper" if f"{model}-paper" in options("model") else model
    values = _suited(chosen)
    system = f"{values['model.name'].removesuffix(f'-{name}')}-{name}" if "model" in chosen else name
    values |= {"preset.name": name, "model.name": system} | keys
    return _fitting(keys_set_by("preset", name), chosen, values) | values


def _fitting(offered: dict[str, Any], chosen: Mapping[str, str], values: Mapping[str, Any]) -> dict[str, Any]:
    """A preset's keys, but for those that would change the chosen model, or that it refuses or ignores."""
    own_family = offered.get("model.family", "chart")
    family, task = values.get("model.family", own_family), values.get("task.name")
    has_pbc = family == "chart" and (offered | dict(values)).get("pbc.name", "none") != "none"
    unused_sections = {
        "pbc": not has_pbc and task != "pbc",
        "boundary": family != "dynamic" and task != "boundary",
        "rules": family != own_family,
        "chart": family != own_family,
        "search": "search" in chosen,  # or search=default, which sets no key, would change nothing
    }
    kept = {
        key: value
        for key, value in offered.items()
        if key in SCORING_KEYS or not unused_sections.get(key.partition(".")[0])
    }
    dropped = [*MODEL_KEYS] * ("model" in chosen) + ["phrase.reordering"] * (family == "ebmt")
    return {key: value for key, value in kept.items() if key not in dropped}


def _text(group: str, option: str) -> str:
    check_choice(group, option, options(group))
    return (CONF / group / f"{option}.yaml").read_text("utf-8")


@cache
def _parsed(text: str) -> Any:
    import yaml

    return yaml.safe_load(text)
