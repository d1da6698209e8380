"""Running one job, or a sweep of them, under Hydra."""

import logging
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from importlib.util import find_spec
from typing import Any

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from hcmt.cli.arguments import flag_values, hydra_arguments, is_sweep, override_key, without_flags
from hcmt.cli.choices import explain, take_choices
from hcmt.cli.console import FAILED, exit_status, log_to_stderr
from hcmt.cli.sweeps import prepared_sweep
from hcmt.core.errors import HcmtError
from hcmt.systems.config import options
from hcmt.systems.config.commands import program
from hcmt.systems.config.parsing import nest
from hcmt.systems.config.resolve import implied_values
from hcmt.systems.config.schema import DEFAULTS

log = logging.getLogger(__name__)

# What a job does. It takes the composed configuration and Hydra's own section.
Command = Callable[[DictConfig, Any], object]


def launch(verb: str, arguments: list[str]) -> None:
    ConfigStore.instance().store(name="schema", node=nest(DEFAULTS))
    if {"experiment", "row"} & set(map(override_key, arguments)):
        if verb != "train":
            raise HcmtError(f"an experiment is run by {program('train')}, which also translates its test set")
        from hcmt.cli.experiments import sweep_arguments

        arguments = sweep_arguments(arguments)
    if verb == "serve" and is_sweep(arguments):
        raise HcmtError("a server runs no sweep: to serve several folders, give serve.model_dirs=[A,B]")
    with prepared_sweep(arguments) if is_sweep(arguments) else nullcontext(arguments) as arguments:
        prepared = hydra_arguments(arguments)
        job: Command = {"train": _train, "decode": _decode, "serve": _serve}[verb]
        if "job" in flag_values(prepared, "-c", "--cfg"):
            job = partial(_show, next(iter(flag_values(prepared, "-p", "--package")), "_global_"))
            prepared = without_flags(prepared, "-c", "--cfg", "-p", "--package", "--resolve")
        try:
            _run_under_hydra(job, prepared)
        except (HydraException, OmegaConfBaseException, YAMLError) as error:
            raise HcmtError(explain(error)) from error


def _run_under_hydra(job: Command, arguments: list[str]) -> None:
    if any(argument.startswith("-") or "hydra" in argument for argument in arguments):
        from unittest.mock import patch

        # Hydra reads `sys.argv`, and prints errors in its own way unless the environment says otherwise.
        with patch("sys.argv", [sys.argv[0], *arguments]), patch.dict("os.environ", HYDRA_FULL_ERROR="1"):
            hydra.main(str(options.CONF), "config", version_base="1.3")(_as_task(job))()
        return
    with hydra.initialize_config_dir(str(options.CONF), version_base="1.3"):  # in half the time of hydra.main
        composed = hydra.compose("config", arguments, return_hydra_config=True)
    own_section = composed.hydra
    job(OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"]), own_section)


def _as_task(job: Command) -> Callable[[DictConfig], None]:
    def task(composed: DictConfig) -> None:
        """A launcher may run this in another process, which has no logging set up."""
        section = HydraConfig.get()
        sweep = section.mode == RunMode.MULTIRUN
        with log_to_stderr():
            if sweep:
                log.info("Job %s: %s", section.job.num, " ".join(section.overrides.task))
            status = exit_status(lambda: job(composed, section))
        if sweep and status == FAILED:  # Hydra lets the other jobs run, then raises this
            raise HcmtError("a job of the sweep failed: its error is above")
        if status:
            raise SystemExit(status)

    return task


def _train(composed: DictConfig, section: Any) -> None:
    from hcmt.apps.experiments.plan import Job
    from hcmt.apps.tasks.training import run_training
    from hcmt.cli.experiments import take_planner

    if name := section.runtime.choices.get("experiment"):
        plan = take_planner(composed, name)
        job = plan(take_choices(composed, section, lambda given: plan(given).choices))
    else:
        position = section.job.num if section.mode == RunMode.MULTIRUN else 0
        job = Job(take_choices(composed, section), position)
    if job.choices.get("results") is None:
        run_training(job.choices)
    else:
        from hcmt.apps.experiments.measuring import run_and_measure

        run_and_measure(job)


def _decode(composed: DictConfig, section: Any) -> None:
    from hcmt.apps.tasks.decoding import run_decoding

    run_decoding(take_choices(composed, section))


def _serve(composed: DictConfig, section: Any) -> None:
    if not all(map(find_spec, ("starlette", "uvicorn", "python_multipart"))):
        raise HcmtError("the server's packages are missing: pip install '.[server]' in hcmt's folder")
    from hcmt.apps.server.running import run_server

    run_server(take_choices(composed, section))


def _show(package: str, composed: DictConfig, section: Any) -> None:
    """`--cfg job`. Hydra's own would miss what a preset or the model folder sets."""
    values = DEFAULTS | implied_values(take_choices(composed, section))
    prefix = "" if package == "_global_" else f"{package}."
    shown = {key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)}
    if not shown:
        raise HcmtError(f"the settings have no section {package}: leave out --package")
    heading = f"# @package {package}\n" if prefix else ""
    print(heading + yaml.safe_dump(nest(shown), allow_unicode=True, sort_keys=False), end="", flush=True)
