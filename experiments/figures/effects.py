"""Methods for effects: a line for each on each data set, and a panel for each score."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter, StrMethodFormatter
from scipy.stats import binomtest

from missdag.text import counted

from ..data.studies.catalogue import KINDS, kind_of
from ..scoring.effects import effect_board, effect_runs
from ..scoring.shared import shared_rows
from .data_sets import varying_axes
from .style import look, method_name, shortened, words

LINE_HEIGHT, PANEL_WIDTH, MOST_LINES = 0.19, 1.9, 600  # inches, and a count
PANELS = {
    "rmse": ("RMSE", "{:.3f}"),
    "coverage": ("coverage of 95% intervals", "{:.0%}"),
    "width": ("mean width", "{:.2f}"),
    "seconds": ("CPU seconds", "{:.2f}"),
}
KEY = (
    "RMSE and width are in standard deviations of the outcome. The line through a coverage is its own 95% "
    "interval."
)
FAILURES = " A fit that failed counts as an interval that misses, with the error of no adjustment."


def with_studies(runs: pd.DataFrame, pool: Sequence[str] = ("graph", "mechanism")) -> pd.DataFrame:
    """The `effect_runs` that compare like with like, with the ordered name `data_set`.

    With `graph` in `pool`, that is a kind of data, and otherwise a study.
    """
    runs = effect_runs(runs)
    kinds = runs["graph"].map(kind_of)
    names = kinds if "graph" in pool else runs["graph"]
    # A study's size follows its name, and the share of whole columns its mechanism.
    varying = varying_axes(runs, ["graph", *pool]) if len(runs) else []
    for axis in varying:
        names = names + ", " + runs[axis].map(lambda value, axis=axis: words(axis, value))
    order = names[kinds.map(list(KINDS.values()).index).sort_values(kind="stable").index].unique()
    return shared_rows(runs.assign(data_set=pd.Categorical(names, order, ordered=True)))


def _draw_panel(ax: Axes, board: pd.DataFrame, score: str) -> None:
    title, form = PANELS[score]
    for line in board.itertuples():
        value, style = getattr(line, score), look(line.name, line.variant) | {"linestyle": ""}
        text = "" if np.isnan(value) else form.format(value)
        ax.text(1.27, line.y, text, transform=ax.get_yaxis_transform(), ha="right", va="center", fontsize=7.5)
        ax.plot(max(value, 0.001) if score == "seconds" else value, line.y, clip_on=False, **style)
        if score == "coverage":
            ends = binomtest(round(value * line.tables), line.tables).proportion_ci(method="wilson")
            ax.hlines(line.y, *ends, color=style["color"], linewidth=0.7)
    ax.set_title(title)
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    if score == "coverage":
        ax.axvline(0.95, color="#666666", linewidth=0.7, linestyle=":")
        ax.set_xlim(0, 1)
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    elif score == "seconds":
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        ax.set_xlim(0, None)


def draw_effects(runs: pd.DataFrame, title: str) -> Figure:
    """`runs` are `with_studies`. Within each data set, methods are ranked by RMSE."""
    board = effect_board(runs).reset_index().sort_values(["data_set", "rmse"], kind="stable")
    if len(board) > MOST_LINES:
        raise ValueError(
            f"A figure of effects takes {MOST_LINES} lines, not {len(board)}. Give it `where` or `pool`."
        )
    board["variant"] = board.groupby("name")["method"].transform(lambda own: own.factorize(sort=True)[0])
    board["y"] = np.arange(len(board)) + 1.6 * (board["data_set"].factorize()[0] + 1)
    names = [
        method_name(line.method) + f" ({line.failed} failed)" * bool(line.failed)
        for line in board.itertuples()
    ]
    left = max(0.068 * max(map(len, names)) + 0.3, 2.9)
    width, height = left + len(PANELS) * (PANEL_WIDTH + 0.75), LINE_HEIGHT * (board["y"].max() + 1) + 1.5
    canvas = Figure(figsize=(width, height))
    axes = canvas.subplots(1, len(PANELS), sharey=True)
    canvas.subplots_adjust(left / width, 0.8 / height, 1 - 0.7 / width, 1 - 0.7 / height, 0.75 / PANEL_WIDTH)
    for ax, score in zip(axes, PANELS, strict=True):
        _draw_panel(ax, board, score)
    axes[0].set_yticks(board["y"], names, fontsize=8)
    axes[0].set_ylim(board["y"].max() + 0.7, 0)
    for first in board.drop_duplicates("data_set").itertuples():
        heading = f"{shortened(first.data_set, 60)} ({counted(first.tables, 'table')})"
        edge = axes[0].get_yaxis_transform()
        axes[0].text(
            (0.1 - left) / PANEL_WIDTH, first.y - 1, heading, transform=edge, va="center", weight="bold"
        )
    canvas.suptitle(textwrap.fill(title, int(width * 12)), fontsize=11, y=1 - 0.1 / height)
    canvas.supxlabel(
        textwrap.fill(KEY + FAILURES * int(board["failed"].any()), int(width * 15)),
        fontsize=8,
        y=0.1 / height,
    )
    return canvas
