"""The Python API, which `hcmt` exports. Settings have the keys and values of the command line."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.os_errors import explained_os_errors
from hcmt.core.settings import flatten
from hcmt.systems.config.resolve import Resolved, resolve
from hcmt.systems.config.schema import WRITTEN_KEYS
from hcmt.systems.opened.finding import find_system
from hcmt.systems.opened.model import OpenedModel
from hcmt.systems.opened.translator import Translator

COMMAND_LINE_KEYS = (
    "task",
    "task.name",
    "model_dir",
    "input",
    "existing",
    "baseline",
    "results",
    "experiment",
    *WRITTEN_KEYS,
)


@explained_os_errors()
def train(
    model_dir: str | PathLike[str], model: str | None = None, settings: Mapping[str, Any] | None = None
) -> Translator:
    """Build the stages that are not up to date, and open the system. Progress goes to the `hcmt` logger.

    `settings` is such as `{"corpus": "files", "corpus.source": "de", "lm.order": 4}`.
    """
    from hcmt.apps.tasks import training

    asked = _resolve(model_dir, model, settings)
    training.train(asked)
    return _open(asked)


@explained_os_errors()
def load(
    model_dir: str | PathLike[str], model: str | None = None, settings: Mapping[str, Any] | None = None
) -> Translator:
    """Open a system as it was trained. `settings` may choose its `pbc` and `seed`, and how it runs."""
    return _open(_resolve(model_dir, model, settings))


def _open(asked: Resolved) -> Translator:
    return Translator(OpenedModel(find_system(asked)))


def _resolve(
    model_dir: str | PathLike[str], model: str | None, settings: Mapping[str, Any] | None
) -> Resolved:
    choices = flatten(settings or {})
    for key in COMMAND_LINE_KEYS:
        if key in choices:
            raise HcmtError(f"{key} is a setting of the command line only: leave it out")
    return resolve(choices | {"model_dir": fspath(model_dir)} | ({"model": model} if model else {}))
