"""The tables of a results folder: scores, differences, and the papers' own analyses."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from hcmt.apps.experiments.markdown import escape, mean, mean_and_spread, table
from hcmt.apps.experiments.rows import Group, Runs
from hcmt.apps.experiments.verdicts import RULE, compare_seeds
from hcmt.ranking.evaluation.bleu import bleu
from hcmt.ranking.evaluation.padding import Padding
from hcmt.systems.opened.stream import stored_note

CLAIMS = {"better_than": "better", "no_better_than": "no better"}
UNITS = {"word": "words", "chunk": "chunks", "multiword_chunk": "multi-word chunks"}
LARGEST_SURPLUS = 5  # of C(i) - P(i), for a subset of its own


def render(groups: list[Group]) -> str:
    blocks, compared, heading = [], False, None
    for group in groups:
        if heading != (group.title, group.changes):
            blocks += [f"## {escape(group.title)}", f"With {escape(group.changes)}." if group.changes else ""]
        heading = group.title, group.changes
        if group.has_systems:
            differences = _differences(group)
            compared |= bool(differences)
            blocks += [_scores(group), _conditions(group), differences]
            blocks += [_classifiers(group), _coverage(group), *_chunk_subsets(group)]
        else:
            blocks += [block for runs in group.rows.values() for block in _task(runs)]
    blocks += ["## How differences are judged", RULE] * compared
    return "\n\n".join(filter(None, blocks))


def _scores(group: Group) -> str:
    header = ["system", "seeds", "dev BLEU", "test BLEU", "NIST", "1 - TER"]
    return table(
        [*header, "ms a sentence", "CPU ms", "rules", "chrF", "RIBES", "length and copying"],
        (
            [
                runs.label,
                str(len(runs.by_seed)),
                mean_and_spread(runs.values("figures", "dev_bleu")),
                mean_and_spread(runs.values("test", "bleu")),
                mean(runs.values("test", "nist")),
                mean([100 - ter for ter in runs.values("test", "ter")]),
                mean([1000 * seconds for seconds in runs.values("test", "seconds_per_sentence")]),
                mean([1000 * seconds for seconds in runs.values("test", "cpu_seconds_per_sentence")]),
                mean(runs.values("figures", "rules"), ",.0f"),
                mean(runs.values("test", "chrf")),
                mean(runs.values("test", "ribes")),
                _padding(runs.values("test", "padding")),
            ]
            for runs in group.rows.values()
        ),
    )


def _padding(seeds: list[dict[str, float]]) -> str:
    return str(Padding(*(fmean(seed[key] for seed in seeds) for key in Padding._fields))) if seeds else ""


def _conditions(group: Group) -> str:
    tests = [result.test for runs in group.rows.values() for result in runs.by_seed.values() if result.test]
    if not tests:
        return "These runs had no test set."
    machines = " and ".join(sorted({f"device={test['device']} threads={test['threads']}" for test in tests}))
    stored = stored_note(
        any(test.get("stored") for test in tests), max(test.get("stored_lines", 0) for test in tests)
    )
    return escape(
        f"{tests[0]['sentences']:,} test sentences, scored by {tests[0]['signature']}, {stored}. "
        f"Means over seeds, ± their standard deviation. Times are without loading, with {machines}."
    )


def _differences(group: Group) -> str:
    rows = []
    for runs in group.rows.values():
        for label, kind in runs.baselines.items() if runs.latest.test else ():
            seeds = runs.shared_seeds(group.rows[label]) if label in group.rows else []
            if not seeds:
                rows.append([runs.label, label, "none in common", *[""] * 5, CLAIMS.get(kind, ""), ""])
                continue
            found = compare_seeds(group.rows[label].statistics("test", seeds), runs.statistics("test", seeds))
            spread = "" if found.spread is None else f" ± {found.spread:.2f}"
            note = " (one seed)" * (len(seeds) == 1)
            rows.append(
                [
                    *(runs.label, label, str(len(seeds))),
                    f"{found.bootstrap.difference:+.2f}{spread}",
                    "{:+.2f} to {:+.2f}".format(*found.bootstrap.interval),
                    *(_p_value(test.p_value) for test in (found.bootstrap, found.signs)),
                    f"{found.signs.better:,} / {found.signs.worse:,}",
                    *((CLAIMS[kind], found.verdict(kind) + note) if kind in CLAIMS else ("", "")),
                ]
            )
    header = ["system", "against", "seeds", "test BLEU difference", "95% interval"]
    return table(
        [*header, "p, bootstrap", "p, sign test", "sentences better / worse", "claim", "verdict"], rows
    )


def _p_value(value: float) -> str:
    return f"{value:.3f}" if value >= 0.001 else f"{value:.0e}"


def _classifiers(group: Group) -> str:
    rows = []
    for runs in group.rows.values():
        figures = runs.latest.figures
        if report := figures.get("pbc") or figures.get("boundary"):
            rates = [result.test["rates"] for result in runs.by_seed.values() if result.test]
            rows.append(
                [
                    runs.label,
                    *(f"{report[key]:.1%}" for key in ("accuracy", "majority_accuracy")),
                    *(
                        mean([rate[key] for rate in rates if key in rate], ".1%")
                        for key in ("overruled", "boundary_share")
                    ),
                ]
            )
    header = ["system", "its classifier's accuracy", "the commonest answer's"]
    return table([*header, "gaps overruled by the search", "gaps cut by the search"], rows)


def _coverage(group: Group) -> str:
    """Table 4 of the chunk-based EBMT paper."""
    rows = []
    for runs in group.rows.values():
        parts: list[dict[str, float]] = [
            part["rates"] if part else {} for part in (runs.latest.dev, runs.latest.test)
        ]
        for unit, name in UNITS.items():
            keys = [f"{unit}_{count}_coverage" for count in ("type", "token")]
            shares = [f"{rates[key]:.2%}" if key in rates else "" for rates in parts for key in keys]
            rows += [[runs.label, name, *shares]] * any(shares)
    header = [
        "system",
        "covered by the training text",
        "dev types",
        "dev tokens",
        "test types",
        "test tokens",
    ]
    return table(header, rows)


def _chunk_subsets(group: Group) -> Iterator[str]:
    """Table 8 of the chunk-based EBMT paper. Its counts do not depend on the seed."""
    for runs in group.rows.values():
        for baseline in (group.rows[label] for label in runs.baselines if label in group.rows):
            rows = [row for part in ("dev", "test") for row in _subset_rows(baseline, runs, part)]
            yield table(["set", "C(i) - P(i)", "sentences", baseline.label, runs.label, "difference"], rows)


def _subset_rows(baseline: Runs, runs: Runs, part: str) -> Iterator[list[str]]:
    own, other = getattr(runs.latest, part), getattr(baseline.latest, part)
    seeds = runs.shared_seeds(baseline)
    if not (seeds and own and other and own["chunk_matches"] and own["digest"] == other["digest"]):
        return
    surplus = np.subtract(*np.transpose(own["chunk_matches"]))
    statistics = np.stack([side.statistics(part, seeds) for side in (baseline, runs)])
    for least in range(min(surplus.max(), LARGEST_SURPLUS) + 1):
        kept = surplus >= least
        scores = bleu(statistics[:, :, kept].sum(2))  # (system, seed)
        gains = (scores[1] - scores[0]).tolist()
        yield [
            *(part, f"{least} or more", f"{kept.sum():,}"),
            *(f"{score:.2f}" for score in scores.mean(1)),
            "+" * bool(np.mean(gains) >= 0) + mean_and_spread(gains),
        ]


def _task(runs: Runs) -> Iterator[str]:
    """A chunker's figures are laid out as Table 1 of the chunk-to-string paper."""
    figures = runs.latest.figures
    if "by_type" not in figures:
        numbers = {key: value for key, value in figures.items() if type(value) in (int, float)}
        shown = ([key, f"{round(value, 4):,}"] for key, value in numbers.items() if key != "seconds")
        yield table([runs.label, "value"], shown)
        return
    yield escape(
        f"{runs.label}: {figures['words']:,} words, {figures['chunks']:,} chunks, "
        f"word accuracy {figures['word_accuracy']:.2f}%."
    )
    yield table(
        ["chunk type", "P %", "R %", "F1 %", "found"],
        (
            [row["type"], *(f"{row[key]:.2f}" for key in ("precision", "recall", "f1")), f"{row['found']:,}"]
            for row in figures["by_type"]
        ),
    )
