"""What the user chose, out of the configuration that Hydra composed. `resolve` does the rest."""

from collections.abc import Callable
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hcmt.cli.arguments import RESULTS_ALIAS
from hcmt.core.errors import HcmtError
from hcmt.core.settings import flatten
from hcmt.systems.config import options
from hcmt.systems.config.parsing import nest
from hcmt.systems.config.schema import DEFAULTS, Choices

# What conf/config.yaml picks. The other groups have no option unless one is chosen.
DEFAULT_OPTIONS = {
    "preset": "default",
    "task": "all",
    "corpus": "sample",
    "search": "default",
    "executor": "local",
}


def take_choices(
    composed: DictConfig, hydra: Any, complete: Callable[[Choices], Choices] = dict
) -> dict[str, Any]:
    """The options and keys on the command line, and the values from the user's own config files.

    `hydra` is Hydra's own section. `complete` adds the choices of an experiment's row, for `${key}` to see.
    """
    named: set[str] = set()
    for override in OverridesParser.create().parse_overrides(list(hydra.overrides.task)):
        named.update(flatten({override.key_or_group: override.value()}))  # `lm={order:3}` names lm.order
    picks = {group: hydra.runtime.choices.get(group) for group in options.groups()}
    built_in = {group: option for group, option in picks.items() if option in options.options(group)}
    picked = {
        group: option
        for group, option in built_in.items()
        if group in named or option != DEFAULT_OPTIONS.get(group)
    }
    stated = named | _keys_in_own_files(hydra, {f"{group}/{option}" for group, option in built_in.items()})
    own = {
        "results" if key == RESULTS_ALIAS else key: value
        for key, value in flatten(OmegaConf.to_container(composed)).items()
        if key in stated
    }
    return picked | _interpolated(own, complete(picked | own))


def _keys_in_own_files(hydra: Any, built_in: set[str]) -> set[str]:
    """The composed values cannot show these, as a file may state a default. So Hydra lists its files anew."""
    search_path = ConfigSearchPathImpl()
    for source in hydra.runtime.config_sources:
        search_path.append(source.provider, f"{source.schema}://{source.path}")
    loader: Any = ConfigLoaderImpl(search_path)
    keys: set[str] = set()
    overrides = [*hydra.overrides.hydra, *hydra.overrides.task]
    for file in loader.compute_defaults_list(hydra.job.config_name, overrides, RunMode.RUN).defaults:
        if file.config_path not in {"schema", *built_in} and not file.package.startswith("hydra"):
            content = loader.repository.load_config(file.config_path).config
            keys.update(flatten(OmegaConf.to_container(content), f"{file.package}." if file.package else ""))
    return keys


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
