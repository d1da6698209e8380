"""`hcmt-compare`: whether the BLEU of two files of translations differs by more than chance."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from hcmt.cli.console import run_command
from hcmt.core.errors import HcmtError


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    return run_command(lambda: _compare(options), own_process=arguments is None)


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        "hcmt-compare",
        description="Score two systems' translations by BLEU, and test the difference by the sign test of "
        "Collins, Koehn and Kucerova (2005) and by Koehn's paired bootstrap (2004).",
    )
    parser.add_argument("baseline", type=Path, help="a file with a translation on each line")
    parser.add_argument("system", type=Path, help="likewise")
    parser.add_argument("references", type=Path, nargs="+", metavar="reference", help="one file or more")
    parser.add_argument("--source", type=Path, help="the text that was translated, to count copied words")
    parser.add_argument(
        "--tokenize",
        choices=("auto", "none", "13a", "intl", "zh", "char"),
        default="auto",
        help="sacrebleu's tokeniser: none for tokenised text; by default zh, char or 13a, by the script",
    )
    parser.add_argument("--cased", action="store_true", help="tell upper from lower case")
    parser.add_argument(
        "--brevity", choices=("closest", "shortest"), default="closest", help="whose length sets the penalty"
    )
    parser.add_argument("--encoding", help="of any file that is not UTF-8 and has no byte-order mark")
    parser.add_argument("--samples", type=int, default=1000, help="of the bootstrap; by default 1000")
    parser.add_argument("--seed", type=int, default=1, help="of the bootstrap; by default 1")
    return parser


def _compare(options: Namespace) -> None:
    from hcmt.ranking.evaluation.metrics import present_references, score_corpus
    from hcmt.ranking.evaluation.outputs import read_outputs, tokenizer_for
    from hcmt.ranking.evaluation.settings import BleuSettings
    from hcmt.ranking.evaluation.significance import paired_bootstrap, sign_test

    if not 1 <= options.samples <= 1_000_000 or options.seed < 0:
        raise HcmtError("--samples must be from 1 to 1,000,000, and --seed 0 or more")
    named = options.baseline, options.system, *options.references, options.source
    paths = [path.expanduser() for path in named if path]
    baseline_lines, system_lines, *references = read_outputs(paths, options.encoding, "--encoding")
    sources = references.pop() if options.source else []
    tokenize = tokenizer_for(sum(references, [])) if options.tokenize == "auto" else options.tokenize
    settings = BleuSettings(not options.cased, tokenize, options.brevity)
    baseline, system = (
        score_corpus(lines, references, settings, language="", tokenized=False, sources=sources)
        for lines in (baseline_lines, system_lines)
    )
    signs = sign_test(baseline.statistics, system.statistics)
    resampled = paired_bootstrap(
        baseline.statistics, system.statistics, seed=options.seed, samples=options.samples
    )
    (low, high), sentences = (
        resampled.interval,
        sum(map(bool, present_references(references, len(system_lines)))),
    )
    print(
        f"baseline BLEU     {baseline.bleu:.2f}\n"
        f"system BLEU       {system.bleu:.2f}\n"
        f"difference        {resampled.difference:+.2f}, 95% interval {low:+.2f} to {high:+.2f}\n"
        f"paired bootstrap  p = {resampled.p_value:.3g}, from {options.samples:,} samples\n"
        f"sign test         p = {signs.p_value:.3g}; of {sentences:,} sentences the system is better on "
        f"{signs.better:,} and worse on {signs.worse:,}\n"
        f"signature         {system.signature}\n"
        f"baseline output   {baseline.padding}\n"
        f"system output     {system.padding}" + ("" if sources else "; --source FILE counts copied words"),
        flush=True,
    )


if __name__ == "__main__":
    raise SystemExit(main())
