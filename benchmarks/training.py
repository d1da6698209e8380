"""CPU time and memory of each training stage, beside the Moses pipeline's if its programs are given.

    python -m benchmarks.training data/multi30k-de-en de en lm.order=4 --moses MOSES_BIN --no-tuning
    python -m benchmarks.training data/kyoto-ja-en-raw ja en order=none --raw --every 10 1

The folder holds train and dev files. Moses needs tokenised ones, and MOSES_BIN holds fast_align, atools,
lmplz, extract-lex, extract-rules, score and consolidate.
"""

import argparse
import shlex
import shutil
import tempfile
import time
from itertools import islice
from pathlib import Path
from threading import Thread

from benchmarks.processes import Usage, measure, print_table, run_hcmt
from hcmt.text.formats.escapes import escape
from hcmt.text.formats.lines import read_lines

STAGES = ("align", "lm", "rules", "tune")
MOSES_LONGEST = 80  # words, as Moses' own cleaning script is usually set
MOSES_STAGES = {
    "align": "fast_align -d -o -v -i both > forward && fast_align -d -o -v -r -i both > reverse && "
    "atools -i forward -j reverse -c grow-diag-final-and > links",
    "lm": "lmplz -o {order} -S 1G -T . < target > arpa",
    "rules": "extract-lex target source links lex.e2f lex.f2e && "
    "extract-rules target source links extract --GlueGrammar glue --MaxSpan 10 && "
    "sort -S 1G -T . extract > direct && sort -S 1G -T . extract.inv > inverse && "
    "score direct lex.f2e half.f2e --Hierarchical --GoodTuring && "
    "score inverse lex.e2f unsorted --Hierarchical --Inverse && sort -S 1G -T . unsorted > half.e2f && "
    "consolidate half.f2e half.e2f rules --Hierarchical --GoodTuring half.f2e.coc",
}


def training_file(folder: Path, language: str) -> Path:
    plain = folder / f"train.{language}"
    return plain if plain.exists() else folder / f"train.{language}.gz"


class DiskWatch(Thread):
    """The most disk that was in use beyond what was at its start. Scratch files may have no name."""

    def __init__(self, folder: Path) -> None:
        super().__init__(daemon=True)
        self._folder, self._before, self.peak = folder, shutil.disk_usage(folder).used, 0
        self.start()

    def run(self) -> None:
        while self._folder.exists():
            self.peak = max(self.peak, shutil.disk_usage(self._folder).used - self._before)
            time.sleep(0.2)


def time_moses(programs: Path, source: Path, target: Path, order: int, folder: Path) -> dict[str, Usage]:
    sides = (
        [list(map(escape, line.lower().split())) for line in read_lines(path)] for path in (source, target)
    )
    pairs = [
        list(map(" ".join, p))
        for p in zip(*sides, strict=True)
        if all(0 < len(s) <= MOSES_LONGEST for s in p)
    ]
    for name, form in (("source", "{0}\n"), ("target", "{1}\n"), ("both", "{0} ||| {1}\n")):
        (folder / name).write_text("".join(form.format(*pair) for pair in pairs), "utf-8")
    search = f'PATH={shlex.quote(str(programs.resolve()))}:"$PATH"; '
    return {
        stage: measure(["sh", "-c", search + script.format(order=order)], folder=folder)
        for stage, script in MOSES_STAGES.items()
    }


def costs(stages: dict[str, Usage]) -> list[str]:
    """The CPU seconds of each stage that ran, their sum, and the peak memory."""
    each = [f"{stages[stage].cpu_seconds:.0f}" if stage in stages else "" for stage in STAGES]
    total = sum(usage.cpu_seconds for usage in stages.values())
    return [*each, f"{total:.0f}", f"{max(usage.peak_megabytes for usage in stages.values()):,.0f}"]


def rows_for(options: argparse.Namespace, every: int, scratch: Path) -> list[list[str]]:
    """Train on one pair in `every`: a row for hcmt, and one for Moses if it was asked for."""
    source, target = options.languages
    for language in options.languages:
        lines = islice(read_lines(training_file(options.folder, language)), 0, None, every)
        with (scratch / f"train.{language}").open("w", encoding="utf-8") as file:
            file.writelines(f"{line}\n" for line in lines)
    disk = DiskWatch(scratch)
    settings = ["corpus=files", f"corpus.tokenized={not options.raw}"]
    settings += [f"corpus.source={source}", f"corpus.target={target}"]
    settings += [f"corpus.train={scratch / 'train'}", f"corpus.dev={options.folder / 'dev'}"]
    settings += [f"model_dir={scratch / 'model'}", *options.settings]
    tasks = STAGES[:-1] if options.no_tuning else STAGES
    runs = {task: run_hcmt("train", [*settings, f"task={task}"]) for task in tasks}
    pairs, rules = f"{runs['align'][1]['pairs']:,}", f"{runs['rules'][1]['rules']:,}"
    size = sum(path.stat().st_size for path in (scratch / "model").rglob("*"))
    megabytes = f"{size / 2**20:,.0f}", f"{disk.peak / 2**20:,.0f}"
    rows = [["hcmt", pairs, rules, *costs({task: usage for task, (usage, _) in runs.items()}), *megabytes]]
    if options.moses:
        order = next((int(s.partition("=")[2]) for s in options.settings if s.startswith("lm.order=")), 5)
        files = scratch / f"train.{source}", scratch / f"train.{target}"
        rows.append(["Moses", "", "", *costs(time_moses(options.moses, *files, order, scratch)), "", ""])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("languages", nargs=2)
    parser.add_argument("settings", nargs="*")
    parser.add_argument("--moses", type=Path)
    parser.add_argument("--every", type=int, nargs="+", default=[1], help="train on one pair in so many")
    parser.add_argument("--raw", action="store_true", help="the text is not tokenised")
    parser.add_argument("--no-tuning", action="store_true", help="as Moses' pipeline is not tuned here")
    options = parser.parse_intermixed_args()
    rows = []
    for every in options.every:
        with tempfile.TemporaryDirectory() as name:
            rows += rows_for(options, every, Path(name))
    seconds = [f"{stage}, s" for stage in (*STAGES, "all")]
    print_table(("toolkit", "pairs", "rules", *seconds, "peak MB", "folder MB", "peak disk MB"), rows)


if __name__ == "__main__":
    main()
