"""`hcmt-collect`: Markdown tables and a plot, from the folders that `train.py results=DIR` wrote."""

import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from hcmt.cli.console import run_command

log = logging.getLogger("hcmt")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(
        "hcmt-collect", description="Print the results of a sweep as Markdown tables, and plot them."
    )
    parser.add_argument(
        "folders", nargs="+", type=Path, metavar="DIR", help="what results= named in training"
    )
    parser.add_argument(
        "--baseline", metavar="ROW", help="compare every row with this one; by default a sweep's first"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="by default bleu.png in the first DIR")
    options = parser.parse_args(arguments)
    return run_command(lambda: _collect(options), own_process=arguments is None)


def _collect(options: Namespace) -> None:
    from hcmt.apps.experiments.results import read_results
    from hcmt.apps.experiments.rows import gather
    from hcmt.apps.experiments.tables import render
    from hcmt.core.files import InputFiles, text_output

    folders = [folder.expanduser() for folder in options.folders]
    path, inputs = (options.plot or folders[0] / "bleu.png").expanduser(), InputFiles()
    for result in (file for folder in folders for file in folder.rglob("*.json")):
        inputs.add(result, "a result")
    inputs.check_spared(path, "--plot")
    groups = gather(read_results(folders), options.baseline)
    with text_output("-") as output:
        print(render(groups), file=output)
    scored = [group for group in groups if all(runs.latest.test for runs in group.rows.values())]
    if not scored:
        log.info("There is no plot, as no run has a test score")
    elif find_spec("matplotlib") is None:
        log.info("There is no plot, as matplotlib is missing: pip install matplotlib, or hcmt's plot extra")
    else:
        from hcmt.apps.experiments.plot import plot_bleu

        plot_bleu(scored, path)
        log.info("Wrote %s", path)


if __name__ == "__main__":
    raise SystemExit(main())
