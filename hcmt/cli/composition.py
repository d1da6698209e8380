"""From the configuration that Hydra composed back to what the user chose.

Hydra merges option files one over another. What a preset sets depends on the other options, which only
`presets.expand` knows, so its values are written over Hydra's before any `${key}` is resolved.
"""

from collections.abc import Callable
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from hcmt.cli.arguments import RESULTS_ALIAS, override_key
from hcmt.core.errors import HcmtError
from hcmt.pipeline import presets
from hcmt.pipeline.commands import spell
from hcmt.pipeline.config import DEFAULTS, Choices
from hcmt.pipeline.schema import flatten


def read_choices(
    composed: DictConfig, overrides: list[str], complete: Callable[[Choices], Choices] = dict
) -> Choices:
    """What the user chose, as opposed to the defaults: on the command line, or in their own config files.

    `complete` adds the choices of an experiment's row, so that `${key}` sees those too.
    """
    named, runtime = set(map(override_key, overrides)), HydraConfig.get().runtime.choices
    if RESULTS_ALIAS in composed:
        with open_dict(composed):
            composed.results = cast(dict[str, Any], OmegaConf.to_container(composed))[RESULTS_ALIAS]
            del composed[RESULTS_ALIAS]
    options = {
        group: runtime[group]
        for group in presets.groups()
        if runtime.get(group) in presets.options(group)
        and (group in named or runtime[group] != DEFAULTS.get(f"{group}.name", "default"))
    }
    merged = DEFAULTS | presets.merged(options)
    own = {
        key: value
        for key, value in flatten(OmegaConf.to_container(composed)).items()
        if key in named or key not in merged or value != merged[key]
    }
    for key, value in _corrections(complete(options | own), own, merged).items():
        OmegaConf.update(composed, key, value, force_add=True)
    try:
        values = flatten(OmegaConf.to_container(composed, resolve=True))
    except OmegaConfBaseException as error:
        raise HcmtError(f"{explain(error)}: write \\${{ for a literal ${{") from error
    return options | {key: values[key] for key in own}


def with_shown_keys(arguments: list[str]) -> list[str]:
    """`--cfg` runs no job, so what a preset sets must reach Hydra as arguments."""
    if not any(argument.partition("=")[0] in ("-c", "--cfg") for argument in arguments):
        return arguments
    given = {override_key(argument): argument.partition("=")[2] for argument in arguments}
    options = {
        group: given[group] for group in presets.groups() if given.get(group) in presets.options(group)
    }
    keys = {key: value for key, value in given.items() if key in DEFAULTS}
    corrections = _corrections(options | keys, keys, DEFAULTS | presets.merged(options))
    return [*(f"{key}={spell(value)}" for key, value in corrections.items()), *arguments]


def _corrections(choices: Choices, given: Choices, merged: dict[str, Any]) -> dict[str, Any]:
    """The values that the choices imply, where merging their files gives others."""
    implied = DEFAULTS | presets.expand(choices)
    return {key: value for key, value in implied.items() if key not in given and value != merged.get(key)}


def explain(error: Exception) -> str:
    text = str(error).partition("Config search path:")[0].partition("\n    full_key")[0].strip()
    if "hydra/launcher/" in text:
        text += "\nLaunchers are plugins: pip install hydra-joblib-launcher, or hydra-submitit-launcher"
    cause = error.__cause__
    return f"{text}: {explain(cause)}" if isinstance(cause, OmegaConfBaseException) else text
