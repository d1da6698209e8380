"""What a sweep needs beyond its jobs: a folder for Hydra, and a copy of standard input for each job."""

import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import mkdtemp

from hcmt.cli.arguments import override_key, quote
from hcmt.core.files import absolute, discarded_if_stopped
from hcmt.systems.config.schema import WRITTEN_KEYS

log = logging.getLogger(__name__)


@contextmanager
def prepared_sweep(arguments: list[str]) -> Iterator[list[str]]:
    """The arguments, with a scratch folder, which outlasts the block only if a launcher wrote to it."""
    given = {override_key(argument): argument.partition("=")[2] for argument in arguments}
    for key in WRITTEN_KEYS:
        value = given.get(key, "-")
        if value != "-" and "${" not in value and "," not in value:
            log.warning(
                "every job of the sweep writes %s: put '${model.name}' or '${seed}' in its name", value
            )
    place = _shared_place(given.get("hydra.sweep.dir", "").strip("'\""))
    scratch = Path(mkdtemp(prefix="hcmt-sweep-", dir=place))
    piped, added = scratch / "standard-input", {}
    try:
        if given.get("input") == "-":  # or the first job would leave nothing for the others
            with piped.open("wb") as copy:
                shutil.copyfileobj(sys.stdin.buffer, copy)
            added["input"] = quote(str(piped))
        if "hydra.sweep.dir" not in given:  # the jobs must not work in a folder that is then deleted
            added |= {"hydra.sweep.dir": quote(str(scratch)), "hydra.job.chdir": "false"}
            if given.get("hydra.job.chdir", "").lower() == "true":
                log.info("The jobs run in this folder; with hydra.sweep.dir= each would run in its own")
        kept = [argument for argument in arguments if override_key(argument) not in added]
        with discarded_if_stopped(piped):
            yield [*(f"{key}={value}" for key, value in added.items()), *kept]
    finally:
        piped.unlink(missing_ok=True)
        if any(path.is_file() and path.name != "multirun.yaml" for path in scratch.rglob("*")):
            log.info("The launcher's logs are in %s", scratch)
        else:
            shutil.rmtree(scratch)


def _shared_place(sweep_dir: str) -> Path | None:
    """A folder that a cluster's nodes can see, as they cannot see this machine's temporary files."""
    if sweep_dir and "${" not in sweep_dir:
        absolute(sweep_dir).mkdir(parents=True, exist_ok=True)
        return absolute(sweep_dir)
    return Path.cwd() if os.access(Path.cwd(), os.W_OK) else None
