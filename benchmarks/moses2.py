"""hcmt beside Moses2 on one model: the speed of the search and of the whole command, score and memory.

    python -m benchmarks.moses2 MOSES_BIN SOURCE REFERENCE model_dir=models/multi30k-de-en/de-en model=hiero

MOSES_BIN holds moses2, CreateProbingPT and build_binary. SOURCE and REFERENCE are tokenised. The settings
name a trained system, which is exported, or a Moses model: model=moses model.ini=FILE.
"""

import argparse
import gzip
import re
import shutil
import statistics
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from sacrebleu.metrics import BLEU

from benchmarks.processes import measure, print_table, run_hcmt, with_bytecode
from hcmt.systems.moses.config import LANGUAGE_MODELS, TEXT_TABLES, read_moses_config
from hcmt.text.formats.escapes import escape, unescape
from hcmt.text.formats.lines import read_lines

POP_LIMIT = 30
POP_LIMITS = (5, 10, 20, 60)
SEARCHES = ((3, 6, 10), (4, 8, 20), (6, 11, 40), (12, 20, 150))  # threshold, margin and candidates
LONGEST = 200  # hcmt would cut a longer line, and Moses2 would not
AGREEMENT_LINES, WIDE_BEAM, WIDE_POP_LIMIT, WIDER = 200, 200, 1000, 10
SAME_SCORE = 0.001  # Moses2 prints six digits


@dataclass(frozen=True)
class Result:
    lines: list[str]
    scores: list[float]
    seconds: float  # without loading
    load_seconds: float
    peak_megabytes: float

    @property
    def speed(self) -> float:
        return len(self.lines) / self.seconds

    @property
    def whole_seconds(self) -> float:
        return self.seconds + self.load_seconds


@dataclass(frozen=True)
class Contest:
    programs: Path
    ini: Path  # with binarised tables
    settings: list[str]
    lines: list[str]
    exported: bool
    scratch: Path

    def moses2(self, threads: int, pop_limit: int = POP_LIMIT, *more: object) -> Result:
        command = [self.programs / "moses2", "-f", self.ini, "-threads", threads, "-output-hypo-score"]
        command += ["-cube-pruning-pop-limit", pop_limit, *more]
        lines = [" ".join(map(escape, line.split())) for line in self.lines] if self.exported else self.lines
        loading, usage = measure(command), measure(command, "".join(f"{line}\n" for line in lines))
        rows = [line.strip().partition(" ") for line in usage.output.split("\n")[:-1]]
        words = [unescape(row[2]) if self.exported else row[2] for row in rows]
        scores = [float(row[0]) for row in rows]
        return Result(words, scores, usage.seconds - loading.seconds, loading.seconds, usage.peak_megabytes)

    def hcmt(self, threads: int, *more: str) -> Result:
        settings = [*self.settings, "input=-", "device=cpu", f"threads={threads}", *more]
        usage, figures = run_hcmt("decode", settings, "".join(f"{line}\n" for line in self.lines))
        lines, seconds = usage.output.split("\n")[:-1], figures["seconds"]
        return Result(lines, [figures["mean_score"]], seconds, usage.seconds - seconds, usage.peak_megabytes)


def binarise(programs: Path, ini: Path, folder: Path) -> Path:
    """Moses2 at its best: a ProbingPT rule table and binary language models."""
    config, lines = read_moses_config(ini), list(read_lines(ini))
    tables = config.of_kind(*TEXT_TABLES)
    rules = max(tables, key=lambda table: Path(str(table.path)).stat().st_size)
    for feature in config.of_kind(*TEXT_TABLES, *LANGUAGE_MODELS):
        assert feature.path is not None
        path, line = folder / feature.name, lines[feature.line - 1]
        if feature is rules:
            options = ["--num-scores", len(rules.weights), "--log-prob", *["--scfg"] * (len(tables) > 1)]
            measure([programs / "CreateProbingPT", *options, "--input-pt", rules.path, "--output-dir", path])
            line = line.replace(rules.kind, "ProbingPT", 1)
        elif feature in tables:
            path = feature.path.resolve()
        else:
            opener = gzip.open if feature.path.suffix == ".gz" else open
            with opener(feature.path, "rb") as packed, open(folder / "arpa", "wb") as plain:
                shutil.copyfileobj(packed, plain)
            measure([programs / "build_binary", folder / "arpa", path])
        lines[feature.line - 1] = re.sub(r"path=\S+", f"path={path}", line)
    (folder / "binary.ini").write_text("\n".join(lines) + "\n", "utf-8")
    return folder / "binary.ini"


def compare(
    contest: Contest, references: list[str], bleu: BLEU, repeats: int, variant: list[str]
) -> dict[str, Result]:
    """Alternate the decoders, and keep each one's quickest run. Returns those on one thread."""
    rows = []
    single: dict[str, Result] = {}
    searches = [[], variant] if variant else [[]]
    names = ["Moses2", *(" ".join(["hcmt", *more]) for more in searches)]
    for threads in (1, 2):
        runs = [
            [contest.moses2(threads), *(contest.hcmt(threads, *more) for more in searches)]
            for _ in range(repeats)
        ]
        quickest = [min(results, key=lambda run: run.seconds) for results in zip(*runs, strict=True)]
        wholes = [min(run.whole_seconds for run in results) for results in zip(*runs, strict=True)]
        for name, run, whole in zip(names, quickest, wholes, strict=True):
            single.setdefault(name, run)
            search = f"{run.speed:,.0f}", f"{run.speed / quickest[0].speed:.1f}"
            command = f"{whole:.2f}", f"{wholes[0] / whole:.1f}"
            score, quality = statistics.mean(run.scores), bleu.corpus_score(run.lines, [references]).score
            rows.append(
                (
                    name,
                    threads,
                    *search,
                    *command,
                    f"{score:.4f}",
                    f"{quality:.2f}",
                    f"{run.peak_megabytes:,.0f}",
                )
            )
    speeds = "sentences/s", "against Moses2", "whole command, s", "against Moses2"
    print_table(("decoder", "threads", *speeds, "mean score", "BLEU", "peak MB"), rows)
    return single


def print_agreement(contest: Contest) -> None:
    """Search widely, so that both find the best derivation; then more widely where their scores differ."""
    lines = sorted(contest.lines, key=len)[:AGREEMENT_LINES]
    gaps = score_gaps(replace(contest, lines=lines), 1)
    apart = [line for line in lines if gaps[line] > SAME_SCORE]
    if apart:
        gaps |= score_gaps(replace(contest, lines=apart), WIDER)
    print(
        f"Of the {len(lines)} shortest lines, {len(apart)} needed a search {WIDER} times as wide. "
        f"The two decoders' best scores then differ by {max(gaps.values()):.4f} at most.\n"
    )


def score_gaps(contest: Contest, factor: int) -> dict[str, float]:
    beam, pops, nbest = factor * WIDE_BEAM, factor * WIDE_POP_LIMIT, contest.scratch / "nbest"
    theirs = contest.moses2(2, pops, "-stack", beam)
    search = f"search.beam={beam}", f"search.candidates={pops}", "search.threshold=40", "search.margin=40"
    contest.hcmt(2, *search, f"nbest={nbest}", "k=1")
    ours = [float(line.rpartition("|||")[2]) for line in read_lines(nbest)]
    return {line: abs(a - b) for line, a, b in zip(contest.lines, theirs.scores, ours, strict=True)}


def draw(contest: Contest, defaults: dict[str, Result], path: Path) -> None:
    curves = {"Moses2": [contest.moses2(1, limit) for limit in POP_LIMITS], "hcmt": []}
    for threshold, margin, candidates in SEARCHES:
        search = f"search.threshold={threshold}", f"search.margin={margin}", f"search.candidates={candidates}"
        curves["hcmt"].append(contest.hcmt(1, *search))
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes, zero = figure.subplots(), statistics.mean(defaults["Moses2"].scores)
    for name, runs in curves.items():
        points = sorted((statistics.mean(run.scores) - zero, run.speed) for run in [*runs, defaults[name]])
        (line,) = axes.plot(*zip(*points, strict=True), marker=".", label=name)
        default = statistics.mean(defaults[name].scores) - zero, defaults[name].speed
        axes.plot(*default, marker="o", markersize=10, fillstyle="none", color=line.get_color())
    axes.set(yscale="log", ylabel="sentences a second, one thread")
    axes.set_xlabel(f"mean model score, less Moses2's at pop limit {POP_LIMIT} (circles: the defaults)")
    axes.grid(which="both", alpha=0.25)
    axes.legend()
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("moses_bin", "source", "reference"):
        parser.add_argument(name, type=Path)
    parser.add_argument("settings", nargs="+")
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--lines", type=int, help="use only the first so many")
    parser.add_argument("--tokenize", default="none", help="sacrebleu's tokeniser: zh for Chinese")
    parser.add_argument("--variant", nargs="+", default=[], help="run hcmt with these search settings too")
    parser.add_argument("--plot", type=Path, help="draw speed against model score here; needs matplotlib")
    options = parser.parse_args()
    ini = next((Path(s.partition("=")[2]) for s in options.settings if s.startswith("model.ini=")), None)
    pairs = zip(read_lines(options.source), read_lines(options.reference), strict=True)
    usable = [pair for pair in pairs if 0 < len(pair[0].split()) <= LONGEST][: options.lines]
    lines = [source if ini else source.lower() for source, _ in usable]
    with tempfile.TemporaryDirectory() as name, with_bytecode():
        scratch, programs = Path(name), options.moses_bin.resolve()
        if ini is None:
            run_hcmt("train", [*options.settings, "task=export", f"output={scratch / 'export'}"])
        binary = binarise(programs, ini or scratch / "export" / "moses.ini", scratch)
        contest = Contest(programs, binary, options.settings, lines, ini is None, scratch)
        print_agreement(contest)  # this also fills the caches
        bleu = BLEU(lowercase=True, tokenize=options.tokenize, force=True)
        defaults = compare(
            contest, [reference for _, reference in usable], bleu, options.repeats, options.variant
        )
        if options.plot:
            draw(contest, defaults, options.plot)


if __name__ == "__main__":
    main()
