"""Running one job, or a sweep of them, under Hydra."""

import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from hcmt.cli.arguments import hydra_arguments, is_sweep, override_key
from hcmt.cli.console import FAILED, exit_status, log_to_stderr
from hcmt.core.errors import HcmtError
from hcmt.pipeline import presets
from hcmt.pipeline.config import DEFAULTS, Choices
from hcmt.pipeline.schema import flatten, nest

log = logging.getLogger(__name__)


def launch(verb: str, arguments: list[str]) -> None:
    ConfigStore.instance().store(name="schema", node=nest(DEFAULTS))
    job = {"train": _train_job, "decode": _decode_job}[verb]
    with tempfile.TemporaryDirectory(prefix="hcmt-") if is_sweep(arguments) else nullcontext("") as scratch:
        prepared = hydra_arguments(arguments, Path(scratch))
        try:
            if any(argument.startswith("-") or "hydra" in override_key(argument) for argument in prepared):
                with _as_hydra_expects(prepared):
                    hydra.main(config_path=str(presets.CONF), config_name="config", version_base="1.3")(job)()
            else:
                job(_compose(prepared))
        except (HydraException, OmegaConfBaseException, YAMLError) as error:
            raise HcmtError(_explain(error)) from error


def _compose(overrides: list[str]) -> DictConfig:
    """All that a plain run needs of `hydra.main`, in half its time."""
    with hydra.initialize_config_dir(str(presets.CONF), version_base="1.3"):
        composed = hydra.compose("config", overrides, return_hydra_config=True)
    HydraConfig.instance().set_config(composed)
    with open_dict(composed):
        del composed["hydra"]
    return composed


def _train_job(composed: DictConfig) -> None:
    from hcmt.pipeline.tasks import run_training

    _run_job(run_training, composed)


def _decode_job(composed: DictConfig) -> None:
    from hcmt.pipeline.decoding import run_decoding

    _run_job(run_decoding, composed)


def _run_job(run: Callable[[Choices], object], composed: DictConfig) -> None:
    """A launcher may run this in another process, which has no logging set up."""
    overrides = list(HydraConfig.get().overrides.task)
    sweep = HydraConfig.get().mode == RunMode.MULTIRUN
    with log_to_stderr():
        if sweep:
            log.info("Job %s: %s", HydraConfig.get().job.num, " ".join(overrides))
        status = exit_status(lambda: run(_choices(composed, overrides)))
    if sweep and status == FAILED:  # Hydra lets the other jobs run, then raises this
        raise HcmtError("a job of the sweep failed: its error is above")
    if status:
        raise SystemExit(status)


def _choices(composed: DictConfig, overrides: list[str]) -> Choices:
    """What the user chose, as opposed to the defaults: on the command line, or in their own config files."""
    try:
        values = flatten(OmegaConf.to_container(composed, resolve=True))
    except OmegaConfBaseException as error:
        raise HcmtError(f"{_explain(error)}: write \\${{ for a literal ${{") from error
    named = set(map(override_key, overrides))
    options = HydraConfig.get().runtime.choices
    choices: dict[str, Any] = {
        group: options[group]
        for group in presets.groups()
        if group in named and options.get(group) in presets.options(group)
    }
    implied = DEFAULTS | presets.expand(choices)
    for key, value in values.items():
        if key in named or key not in implied or value != implied[key]:
            choices[key] = value
    return choices


@contextmanager
def _as_hydra_expects(arguments: list[str]) -> Iterator[None]:
    """Hydra reads `sys.argv`, and prints errors in its own way unless the environment says otherwise."""
    argv, full_error = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv = [argv[0], *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = argv
        if full_error is None:
            del os.environ["HYDRA_FULL_ERROR"]
        else:
            os.environ["HYDRA_FULL_ERROR"] = full_error


def _explain(error: Exception) -> str:
    text = str(error).partition("Config search path:")[0].partition("\n    full_key")[0].strip()
    if "hydra/launcher/" in text:
        text += "\nLaunchers are plugins: pip install hydra-joblib-launcher, or hydra-submitit-launcher"
    cause = error.__cause__
    return f"{text}: {_explain(cause)}" if isinstance(cause, OmegaConfBaseException) else text
