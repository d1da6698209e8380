"""The names under which a model folder keeps results, and the arguments by which users name them."""

from collections.abc import Mapping
from typing import Any

from hcmt.systems.config import options
from hcmt.systems.config.schema import DEFAULTS, Config

SYSTEM = "system-"  # opens the name of a system's record


def system_name(config: Config) -> str:
    return f"{SYSTEM}{config.model.name}-{config.pbc.name}-{config.seed}"


def record_name(config: Config) -> str:
    """A run replaces the record of this name, and leaves the others."""
    task = config.task.name
    if task in ("all", "tune", "export"):
        return system_name(config)
    variant: dict[str, str] = dict.fromkeys(("tagger", "chunker", "parser"), config.treebank.name)
    variant["rules"] = config.model.name
    return f"task-{task}-{variant[task]}" if task in variant else f"task-{task}"


def preset_of(settings: Mapping[str, Any]) -> str:
    """Records from before there were presets show theirs only in the model's name."""
    return settings.get("preset.name", "paper" if settings["model.name"].endswith("-paper") else "default")


def system_choices(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The fewest choices that name the system with these settings."""
    preset, name = preset_of(settings), settings["model.name"]
    naming = {} if preset == "default" else {"preset": preset}
    model = name.removesuffix(f"-{preset}") if naming else name
    if model in options.options("model") and options.expand(naming | {"model": model})["model.name"] == name:
        naming["model"] = model
    elif options.expand(naming).get("model.name") != name:
        naming["model.name"] = name
    implied = DEFAULTS | options.expand(naming)
    return naming | {
        key.removesuffix(".name"): settings[key]
        for key in ("pbc.name", "seed")
        if settings[key] != implied[key] and (key == "seed" or settings["model.family"] == "chart")
    }
