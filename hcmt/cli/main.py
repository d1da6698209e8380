"""`hcmt-train`, `hcmt-decode` and `hcmt-serve`. Each returns its exit status."""

import gc
import os
import sys
from collections.abc import Sequence

from hcmt.cli.console import run_command


def train(arguments: Sequence[str] | None = None) -> int:
    return _main("train", arguments)


def decode(arguments: Sequence[str] | None = None) -> int:
    return _main("decode", arguments)


def serve(arguments: Sequence[str] | None = None) -> int:
    return _main("serve", arguments)


def _main(verb: str, arguments: Sequence[str] | None) -> int:
    if arguments is None and verb != "serve":  # a server's garbage must not pile up
        gc.set_threshold(200_000)  # at Python's 700 objects, it searches the imports for cycles over and over
    return run_command(
        lambda: _run(verb, list(sys.argv[1:] if arguments is None else arguments)),
        own_process=arguments is None,
    )


def _run(verb: str, arguments: list[str]) -> None:
    """Imports happen in here, where Ctrl-C is quiet, and only on the path that needs them."""
    if {"-h", "--help"} & set(arguments):
        from hcmt.cli.help import help_text

        print(help_text(verb), flush=True)
    elif "--version" in arguments:
        from hcmt import __version__

        print(f"hcmt {__version__}", flush=True)
    else:
        _limit_library_threads(arguments)
        from hcmt.cli.plain import plain_choices

        if verb == "decode" and (choices := plain_choices(arguments)) is not None:
            from hcmt.apps.tasks.decoding import run_decoding

            run_decoding(choices)
        else:
            from hcmt.cli.launch import launch

            launch(verb, arguments)


def _limit_library_threads(arguments: list[str]) -> None:
    """NumPy's linear algebra sizes its thread pool on import, before Hydra has read `threads`."""
    for argument in arguments:
        key, _, value = argument.partition("=")
        if key == "threads" and value.isdecimal() and int(value) > 0 and "numpy" not in sys.modules:
            os.environ.setdefault("OMP_NUM_THREADS", value)
