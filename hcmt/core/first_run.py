"""A first run compiles on all cores.

Numba compiles one kernel at a time in a process, and learns a kernel's types only when it is called. So
first_run.json lists the calls of an ordinary run, the last first. While the run works through them from its
start, other processes compile them from its end into the cache. `make first-run` writes the list.
"""

import atexit
import gc
import json
import logging
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numba import from_dtype
from numba.core import types

from hcmt.core.threads import available_cores

log = logging.getLogger(__name__)

CALLS = Path(__file__).with_suffix(".json")
MOST_WORKERS = 7  # each takes 300 MB, and with so many the largest kernel alone sets the time


@cache
def start_compiling() -> None:
    """Called when a kernel is not in the cache. `threads=` limits the workers through OMP_NUM_THREADS."""
    log.info("Compiling kernels for this machine; later runs will not need to")
    limit = os.environ.get("OMP_NUM_THREADS", "")
    count = min((int(limit) if limit.isdecimal() else available_cores()) - 1, MOST_WORKERS)
    environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    silent: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    for number in range(count):
        command = [sys.executable, "-P", "-m", __name__, str(number), str(count)]
        with suppress(OSError):  # the run needs no worker
            atexit.register(subprocess.Popen(command, env=environment, **silent).terminate)


def numba_type(listed: Any) -> Any:
    match listed:
        case int():
            return types.literal(listed)
        case dict():
            return from_dtype(np.dtype(list(listed.items())))
        case [item, int(dimensions), layout]:
            return types.Array(numba_type(item), dimensions, layout)
        case [name, list(members)]:
            return types.BaseTuple.from_types(list(map(numba_type, members)), resolve_name(name))
    return getattr(types, listed)


if __name__ == "__main__":
    gc.set_threshold(200_000)  # as the commands do
    first, step = map(int, sys.argv[1:])
    for kernel, arguments in json.loads(CALLS.read_bytes())[first::step]:
        with suppress(Exception):  # the run compiles for itself whatever fails here
            resolve_name(kernel).compile(tuple(map(numba_type, arguments)))
