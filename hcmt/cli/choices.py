"""What the user chose, out of the configuration that Hydra composed. `resolve` does the rest."""

from collections.abc import Callable
from typing import Any, cast

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hcmt.cli.arguments import RESULTS_ALIAS, override_key
from hcmt.core.errors import HcmtError
from hcmt.core.settings import flatten
from hcmt.systems.config import options
from hcmt.systems.config.parsing import nest
from hcmt.systems.config.schema import DEFAULTS, Choices


def take_choices(
    composed: DictConfig, hydra: Any, complete: Callable[[Choices], Choices] = dict
) -> dict[str, Any]:
    """The options and keys on the command line, and the values from the user's own config files.

    `hydra` is Hydra's own section. `complete` adds the choices of an experiment's row, for `${key}` to see.
    """
    named, picks = set(map(override_key, hydra.overrides.task)), hydra.runtime.choices
    picked = {
        group: picks[group]
        for group in options.groups()
        if picks.get(group) in options.options(group)
        and (group in named or picks[group] != DEFAULTS.get(f"{group}.name", "default"))
    }
    values = flatten(cast(dict[str, Any], OmegaConf.to_container(composed)))
    if RESULTS_ALIAS in values:
        values["results"] = values.pop(RESULTS_ALIAS)
    built_in = DEFAULTS | options.merged(picked)
    own = {key: value for key, value in values.items() if key in named or value != built_in.get(key, ...)}
    return picked | _interpolated(own, complete(picked | own))


def _interpolated(own: dict[str, Any], choices: Choices) -> dict[str, Any]:
    """With each `${key}` replaced by the value that all the choices give it."""
    if "${" not in str(own):
        return own
    try:
        values = OmegaConf.create(nest(DEFAULTS | options.expand(choices)))
        resolved = flatten(OmegaConf.to_container(values, resolve=True))
    except OmegaConfBaseException as error:
        raise HcmtError(f"{explain(error)}: write \\${{ for a literal ${{") from error
    return {key: resolved[key] for key in own}


def explain(error: Exception) -> str:
    text = str(error).partition("Config search path:")[0].partition("\n    full_key")[0].strip()
    if "hydra/launcher/" in text:
        text += "\nLaunchers are plugins: pip install hydra-joblib-launcher, or hydra-submitit-launcher"
    cause = error.__cause__
    return f"{text}: {explain(cause)}" if isinstance(cause, OmegaConfBaseException) else text
