"""Running one job, or a sweep of them, under Hydra."""

import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from hcmt.cli.arguments import hydra_arguments, is_sweep, override_key
from hcmt.cli.composition import explain, read_choices, with_shown_keys
from hcmt.cli.console import FAILED, exit_status, log_to_stderr
from hcmt.core.errors import HcmtError
from hcmt.pipeline import presets
from hcmt.pipeline.config import DEFAULTS, Choices
from hcmt.pipeline.schema import nest

log = logging.getLogger(__name__)


def launch(verb: str, arguments: list[str]) -> None:
    ConfigStore.instance().store(name="schema", node=nest(DEFAULTS))
    job = {"train": _train_job, "decode": _decode_job}[verb]
    with tempfile.TemporaryDirectory(prefix="hcmt-") if is_sweep(arguments) else nullcontext("") as scratch:
        prepared = hydra_arguments(with_shown_keys(arguments), Path(scratch))
        try:
            if any(argument.startswith("-") or "hydra" in override_key(argument) for argument in prepared):
                with _as_hydra_expects(prepared):
                    hydra.main(config_path=str(presets.CONF), config_name="config", version_base="1.3")(job)()
            else:
                job(_compose(prepared))
        except (HydraException, OmegaConfBaseException, YAMLError) as error:
            raise HcmtError(explain(error)) from error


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
        status = exit_status(lambda: run(read_choices(composed, overrides)))
    if sweep and status == FAILED:  # Hydra lets the other jobs run, then raises this
        raise HcmtError("a job of the sweep failed: its error is above")
    if status:
        raise SystemExit(status)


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
