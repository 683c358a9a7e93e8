"""Methods by data sets, coloured by SHD relative to the empty graph."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..scoring.leaderboard import CONTROLS
from ..scoring.shared import ranking
from .style import method_name, shortened, words

CELL_WIDTH, CELL_HEIGHT = 0.46, 0.29  # inches
#: The space between simulated and outside data, and between the methods and the controls, in cells.
GAP = 0.35
#: Blue is better than no edges, white as good, and red worse.
SCALE = ScalarMappable(TwoSlopeNorm(1, 0, 2), colormaps["RdBu_r"])
MOST_DATA_SETS = 100
KEY = "Numbers are mean {}, and the lowest of each column is boxed, controls aside."
FAILURES = " A fit that failed or timed out scores as the empty graph, and a small number counts such fits."
BLANKS = (
    " A blank cell was not run. Methods are ranked on what they share, and those that ran on less come after."
)


def _draw_cell(ax: Axes, x: float, y: float, cell: pd.Series, best: bool) -> None:
    if cell["failed"] == cell["fits"]:
        ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor="#d9d9d9", edgecolor="white"))
        cause = "timed\nout" if cell["timed_out"] == cell["fits"] else "failed"
        ax.text(x, y, cause, ha="center", va="center", fontsize=6.5, linespacing=0.9)
        return
    ax.add_patch(
        Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=SCALE.to_rgba(cell["relative"]), edgecolor="white")
    )
    ink = "white" if abs(cell["relative"] - 1) > 0.6 else "black"
    number = f"{cell['shd']:.{int(cell['shd'] < 99.95)}f}"
    ax.text(x, y, number, ha="center", va="center", fontsize=8, color=ink, weight="bold" if best else None)
    if cell["failed"]:
        ax.text(x + 0.47, y - 0.44, str(cell["failed"]), ha="right", va="top", fontsize=5.5, color=ink)
    if best:
        ax.add_patch(
            Rectangle((x - 0.47, y - 0.45), 0.94, 0.9, fill=False, edgecolor="#ffb000", lw=1.8, zorder=3)
        )


def draw_heatmap(board: pd.DataFrame, title: str, metric: str = "shd") -> Figure:
    """`board` is a `leaderboard`. The methods are ranked by their mean colour on what they share."""
    board = board.assign(control=board["handler"].isin(CONTROLS))
    colours = board.pivot(index="method", columns="data_set", values="relative")
    methods = board.groupby("method")[["control"]].first()
    methods = methods.loc[ranking(colours.T)].sort_values("control", kind="stable")
    outside = board.groupby("data_set", observed=True)["outside"].first()
    if len(outside) > MOST_DATA_SETS:
        raise ValueError(
            f"A heatmap takes {MOST_DATA_SETS} data sets, not {len(outside)}. Give it `where` or `pool`."
        )
    xs, ys = (np.arange(len(later)) + GAP * later for later in (outside, methods["control"]))
    rivals = board[~board["control"] & (board["failed"] < board["fits"])]
    lowest = rivals.groupby("data_set", observed=True)["shd"].min().round(1)
    names = [method_name(method) for method in methods.index]
    headings = [shortened(name, 40) for name in outside.index]

    width = max(CELL_WIDTH * len(xs) + 0.07 * max(map(len, names)) + 1.2, 6.4)
    notes = textwrap.fill(
        KEY.format(words("metric", metric))
        + FAILURES * int(board["failed"].any())
        + BLANKS * (len(board) < len(xs) * len(ys)),
        int(width * 15),
    )
    height = CELL_HEIGHT * len(ys) + 0.05 * max(map(len, headings)) + 1.7
    canvas = Figure(figsize=(width, height), layout="constrained")
    ax = canvas.subplots()
    for _, cell in board.iterrows():
        best = not cell["control"] and np.round(cell["shd"], 1) == lowest.get(cell["data_set"])
        _draw_cell(ax, xs[cell["data_set"]], ys[cell["method"]], cell, best)
    ax.set(xlim=(xs.min() - 0.5, xs.max() + 0.5), ylim=(ys.max() + 0.5, ys.min() - 0.5), frame_on=False)
    ax.set_xticks(xs, headings, rotation=40, ha="left", rotation_mode="anchor")
    ax.set_yticks(ys, names)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.grid(False)
    bar = canvas.colorbar(
        SCALE, ax=ax, ticks=[0, 0.5, 1, 1.5, 2], extend="max", fraction=0.15 / width, pad=0.015, aspect=30
    )
    bar.set_label(f"{'SHD' if metric.startswith('shd') else 'Errors'} ÷ the empty graph's")
    canvas.suptitle(textwrap.fill(title, int(width * 12)), fontsize=10)
    canvas.supxlabel(notes, fontsize=8)
    return canvas
