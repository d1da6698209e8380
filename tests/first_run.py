"""The kernels that a first run compiles, with their types. `make first-run` lists them for hcmt's workers."""

import json
import os
import sys
from tempfile import TemporaryDirectory

from numba.core import types

from hcmt.cli.main import train
from hcmt.core import first_run
from hcmt.core.kernel_cache import KernelCache


def listed(kind):
    """The inverse of `first_run.numba_type`."""
    if isinstance(kind, types.Array):
        return [listed(kind.dtype), kind.ndim, kind.layout]
    if isinstance(kind, types.Record):
        return {name: listed(member) for name, member in kind.members}
    if isinstance(kind, types.BaseTuple):
        holder = getattr(kind, "instance_class", tuple)
        return [f"{holder.__module__}:{holder.__name__}", list(map(listed, kind.types))]
    return kind.literal_value if isinstance(kind, types.Literal) else str(kind)


def record_calls(arguments):
    """Train in this process, which must be new. A kernel's own calls show only if the cache lacks it."""
    calls, load = [], KernelCache.load_overload

    def recording(cache, signature, context):
        name, kinds = f"{cache._function.__module__}:{cache._function.__name__}", list(map(listed, signature))
        assert tuple(map(first_run.numba_type, kinds)) == tuple(signature), (
            f"{name}{signature} cannot be listed"
        )
        calls.append([name, kinds])
        return load(cache, signature, context)

    KernelCache.load_overload = recording
    assert train([*arguments, "model=loose", "threads=1"]) == 0
    return calls


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(record_calls(sys.argv[1:])))
    else:
        with TemporaryDirectory() as empty:
            os.environ |= {"NUMBA_CACHE_DIR": empty, "XDG_CACHE_HOME": empty, "OMP_NUM_THREADS": "1"}
            lines = [json.dumps(call) for call in reversed(record_calls([f"model_dir={empty}/model"]))]
        first_run.CALLS.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8", newline="\n")
