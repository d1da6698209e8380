"""A picture of each row's test BLEU. It needs matplotlib, of the `plot` extra."""

import warnings
from pathlib import Path
from statistics import fmean
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from hcmt.apps.experiments.rows import Group
from hcmt.core.files import replacing
from hcmt.systems.config.parsing import check_choice

ROW_INCHES, FRAME_ROWS = 0.35, 3  # a panel's title and axis take the room of so many rows


def plot_bleu(groups: list[Group], path: Path) -> None:
    """A panel for each group, all of which must have a test set."""
    check_choice("--plot's suffix", path.suffix[1:].lower(), FigureCanvasBase.get_supported_filetypes())
    heights = [len(group.rows) + FRAME_ROWS for group in groups]
    figure = Figure(figsize=(8, ROW_INCHES * sum(heights)), layout="constrained")
    panels = figure.subplots(len(groups), squeeze=False, height_ratios=[len(group.rows) for group in groups])
    for axes, group in zip(panels[:, 0], groups, strict=True):
        _draw(axes, group)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have such names in full
        figure.savefig(draft, dpi=130)


def _draw(axes: Axes, group: Group) -> None:
    for place, runs in enumerate(group.rows.values()):
        scores = runs.values("test", "bleu")
        axes.plot(scores, [place] * len(scores), "o", color="tab:blue", alpha=0.5)
        axes.plot(fmean(scores), place, "|", color="black", markersize=14, markeredgewidth=2)
    axes.set_yticks(range(len(group.rows)), [fill(label, 40) for label in group.rows], parse_math=False)
    axes.set_ylim(len(group.rows) - 0.5, -0.5)
    axes.set_title(fill(f"{group.title} {group.changes}", 80), loc="left", fontsize=10, parse_math=False)
    axes.set_xlabel("test BLEU: a dot for each seed, a bar for their mean")
    axes.grid(axis="y", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
