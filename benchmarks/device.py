"""A device beside the CPU: whether it translates alike, whether it trains repeatably, and how fast it is.

    python -m benchmarks.device --corpus multi30k-de-en --treebank conll2000 --page docs/benchmarks.md

It trains its own models, by default on the built-in sample, and fails if any result differs.
With --device cpu it runs a GPU's code on the CPU, at small sizes.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from functools import partial
from io import StringIO
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch

import hcmt
from benchmarks.counting import cpu_as_device
from benchmarks.processes import print_table
from hcmt.core.files import file_digest
from hcmt.core.machine import Machine
from hcmt.core.model_folder.stages import Stage
from hcmt.core.threads import available_cores
from hcmt.search.devices import are_equal
from hcmt.systems.config.resolve import resolve
from hcmt.systems.training.records import training_run
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.boundaries import chunk_boundary_stage, phrase_boundary_parts
from hcmt.systems.training.stages.rescoring import rescoring_parts
from hcmt.systems.training.stages.treebank import tagger_stage
from hcmt.systems.training.stages.weights import load_dev

Result = TypeVar("Result")
Settings = dict[str, Any]

MODELS, BEAMS = ("hiero", "phrase"), (30, 100)
DEVICE_SIZES, CPU_SIZES = (100, 1000, 10_000), (2, 6, 20)  # sentences
LEARNERS: dict[str, Callable[[Run], Stage]] = {
    "CRF tagger": tagger_stage,
    "phrase boundary classifier": lambda run: phrase_boundary_parts(run)["pbc"],
    "chunk boundary classifier": chunk_boundary_stage,
    "neural model, one epoch": lambda run: rescoring_parts(run, {})["neural1"],
}
MARK = "<!-- benchmarks.device -->\n"  # a page has it before the tables, and after them


class Contender(NamedTuple):
    device: str
    threads: int
    kernels: str

    def settings(self) -> Settings:
        return {"device": self.device, "threads": self.threads, "search.kernels": self.kernels}

    def opening(self) -> AbstractContextManager:
        return cpu_as_device() if (self.device, self.kernels) == ("cpu", "torch") else nullcontext()


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    """All the work here ends with a download, for which the host waits."""
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def decoding_rows(
    model_dir: Path, lines: list[str], sizes: tuple[int, ...], contenders: list[Contender]
) -> Iterator[list[object]]:
    """The search alone, from word ids to hypotheses. A batch repeats the lines if it must."""
    for model, beam in product(MODELS, BEAMS):
        search, systems = {"search.beam": beam, "search.candidates": 2 * beam}, []
        for contender in contenders:
            with contender.opening():
                engine = hcmt.load(model_dir, model, search | contender.settings())._engine
                systems.append(engine.system)
        every = engine.source(engine.codec.segment(lines))
        for system in systems:  # loads the kernels and moves the tables
            system.decode(every.take(np.arange(sizes[0]) % len(every)))
        for size in sizes:
            source = every.take(np.arange(size) % len(every))
            seconds, found = zip(*(timed(partial(system.decode, source)) for system in systems), strict=True)
            speeds = (f"{size / own:,.0f}" for own in seconds)
            equal = all(are_equal(found[0], other) for other in found[1:])
            yield [model, beam, f"{size:,}", *speeds, f"{seconds[1] / seconds[2]:.2f}", _yes_or_no(equal)]


def training_rows(
    settings: Settings, treebank: str, cpu: Contender, device: Contender
) -> Iterator[list[object]]:
    """Each trains twice, and the second run is timed, as the first loads the kernels."""
    for name, stage_of in LEARNERS.items():
        own = settings | ({"treebank": treebank} if stage_of is tagger_stage else {})
        cpu_runs, runs = ([build(stage_of, own, each) for _ in range(2)] for each in (cpu, device))
        cpu_seconds, seconds = cpu_runs[1][0], runs[1][0]
        figures = (f"{figure:.2f}" for figure in (cpu_seconds, seconds, cpu_seconds / seconds))
        yield [name, *figures, _yes_or_no(runs[0][1] == runs[1][1])]


def build(
    stage_of: Callable[[Run], Stage], settings: Settings, contender: Contender
) -> tuple[float, list[str]]:
    """The seconds that a stage takes once its inputs are there, and the digests of its files."""
    asked = resolve(settings | contender.settings())
    with contender.opening(), training_run(asked, asked.config, "device") as run:
        stage = stage_of(run)
        for needed in stage.inputs:
            needed.folder  # noqa: B018 - builds it
        with tempfile.TemporaryDirectory() as folder:
            seconds, _ = timed(partial(stage.build, Path(folder)))
            return seconds, [file_digest(path) for path in sorted(Path(folder).rglob("*")) if path.is_file()]


def _yes_or_no(holds: bool) -> str:
    return "yes" if holds else "NO"


def measure(model_dir: Path, corpus: str, treebank: str, device: str) -> tuple[str, bool]:
    """The tables, and whether every check held."""
    cores = available_cores()
    settings: Settings = {"corpus": corpus, "order": "none"}
    contenders = [Contender("cpu", 1, "compiled"), Contender("cpu", cores, "compiled")]
    contenders.append(Contender(device, cores, "torch"))
    for model in MODELS:
        hcmt.train(model_dir, model, settings | {"device": "cpu"})
    settings |= {"model_dir": str(model_dir), "neural.models": 1, "neural.epochs": 1}
    asked = resolve(settings)
    with training_run(asked, asked.config, "device") as run:
        lines = list(load_dev(run).source)
    decoding = list(
        decoding_rows(model_dir, lines, CPU_SIZES if device == "cpu" else DEVICE_SIZES, contenders)
    )
    training = list(training_rows(settings, treebank, *contenders[1:]))

    name = torch.cuda.get_device_name(device) if device.startswith("cuda") else f"torch on {device}"
    with redirect_stdout(StringIO()) as tables:
        print(f"This is {name} beside {cores} cores, on `{corpus}` and the treebank `{treebank}`.\n")
        speeds = (f"{where}, sentences/s" for where in ("one core", "all cores", "device"))
        print_table(("model", "beam", "sentences", *speeds, "against all cores", "equal"), decoding)
        print_table(("training", "all cores, s", "device, s", "against all cores", "repeats"), training)
    return tables.getvalue(), all(row[-1] == "yes" for row in decoding + training)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--device", default="cuda")
    parser.add_argument("--corpus", default="sample")
    parser.add_argument("--treebank", default="sample", help="for the CRF")
    parser.add_argument("--page", type=Path, help=f"put the tables there, between two lines {MARK}")
    options = parser.parse_args()
    if options.page and options.page.read_text("utf-8").count(MARK) != 2:
        parser.error(f"{options.page} must have two lines {MARK}")
    try:
        device = Machine.of(options.device, None, "2GB").device
    except hcmt.HcmtError as error:
        parser.error(str(error))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        tables, holds = measure(Path(folder), options.corpus, options.treebank, str(device))
    print(tables, end="")
    if not holds:
        sys.exit("The device's results differ from the CPU's, or from run to run.")
    if options.page:
        before, _, after = options.page.read_text("utf-8").split(MARK)
        options.page.write_text(f"{before}{MARK}{tables}{MARK}{after}", "utf-8")


if __name__ == "__main__":
    main()
