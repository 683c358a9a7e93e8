"""Accuracy against time: a point for each method, named in a column beside the panel."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import ConnectionPatch
from matplotlib.ticker import NullLocator, StrMethodFormatter
from scipy.optimize import isotonic_regression

from missdag.arrays import Vector
from missdag.text import listed

from ..scoring.leaderboard import CONTROLS
from ..scoring.shared import common_ground
from .style import as_points, look, method_name

LINE_HEIGHT, PANEL_WIDTH, LEAST_HEIGHT = 0.19, 3.2, 5.2  # inches
LEAST_SECONDS = 0.001
FAILURES = "A fit that failed or timed out scores as the empty graph. Times are of the fits that finished."


def spread(wanted: Vector, step: float) -> Vector:
    """The nearest places from 0 to 1 that keep the order of `wanted`, which rises, and are `step` apart."""
    steps = step * np.arange(len(wanted))
    return np.clip(isotonic_regression(wanted - steps).x, 0, 1 - steps[-1]) + steps


def _comparable(board: pd.DataFrame) -> pd.DataFrame:
    ground = common_ground(board.pivot(index="data_set", columns="method", values="relative"))
    return board[board["data_set"].isin(ground.index) & board["method"].isin(ground.columns)]


def _points(board: pd.DataFrame) -> pd.DataFrame:
    """Each data set has the same weight. A label counts its point's failures."""
    points = board.groupby("method").agg(
        handler=("handler", "first"),
        relative=("relative", "mean"),
        seconds=("seconds", "mean"),
        failed=("failed", "sum"),
        fits=("fits", "sum"),
    )
    labels = [
        method_name(point.Index) + f" ({point.failed} of {point.fits} failed)" * bool(point.failed)
        for point in points.itertuples()
    ]
    points = points.assign(label=labels, seconds=points["seconds"].clip(lower=LEAST_SECONDS))
    return points[points["handler"] != "empty"].sort_values("relative", kind="stable")


def _draw_panel(ax: Axes, points: pd.DataFrame, step: float) -> None:
    top = 1.05 * max(1, points["relative"].max())
    ax.axhline(1, **look("empty"))
    ax.text(
        0.01,
        1,
        "the empty graph",
        transform=ax.get_yaxis_transform(),
        va="bottom",
        fontsize=8,
        color="#666666",
    )
    ax.set(xscale="log", ylim=(0, top), xlabel="CPU seconds a fit", ylabel="SHD ÷ the empty graph's")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(NullLocator())
    times = np.log10(points["seconds"].dropna().tolist() or [1])
    ax.set_xlim(10 ** (times.min() - 0.5), 10 ** (times.max() + 0.5))
    for point, place in zip(
        points.itertuples(), spread(points["relative"].to_numpy() / top, step), strict=True
    ):
        style, where = as_points(point.handler, look(point.handler)), (point.seconds, point.relative)
        if np.isfinite(point.seconds):
            ax.plot(*where, **style | {"markersize": 1.3 * style["markersize"]})
            leader = {"color": style["color"], "linewidth": 0.5, "alpha": 0.7, "clip_on": False, "zorder": 2}
            ax.add_artist(ConnectionPatch(where, (1.08, place), ax.transData, ax.transAxes, **leader))
        slant = "italic" if point.handler in CONTROLS else "normal"
        ax.text(1.09, place, point.label, transform=ax.transAxes, va="center", fontsize=8.5, style=slant)


def draw_tradeoff(board: pd.DataFrame, title: str) -> Figure:
    """`board` is a `leaderboard`. Simulated and outside data have a panel each, of what its methods share."""
    parts, lacking = {}, set()
    for outside, own in board.groupby("outside"):
        used, total = (shared := _comparable(own))["data_set"].nunique(), own["data_set"].nunique()
        count = f"the {used} of {total} that all ran" if used < total else total
        parts[f"{'Outside' if outside else 'Simulated'} data, mean of {count}"] = _points(shared)
        lacking |= set(own["method"]) - set(shared["method"])
    parts = {name: points for name, points in parts.items() if len(points)}
    height = max([LEAST_HEIGHT, *(LINE_HEIGHT * len(points) for points in parts.values())])
    widths = [PANEL_WIDTH + 1.1 + 0.068 * points["label"].str.len().max() for points in parts.values()]
    width = max(sum(widths), 6.4)
    canvas = Figure(figsize=(width, height + 1.6))
    for (name, points), left in zip(parts.items(), np.cumsum([0.7, *widths]), strict=False):
        ax = canvas.add_axes(
            (left / width, 0.85 / (height + 1.6), PANEL_WIDTH / width, height / (height + 1.6))
        )
        _draw_panel(ax, points, LINE_HEIGHT / height * 0.9)
        ax.set_title(name)
    canvas.suptitle(textwrap.fill(title, int(width * 12)), fontsize=10)
    notes = [FAILURES] * int(board["failed"].any())
    notes += [f"Left out of a panel for too few data sets: {listed(sorted(lacking), 4, '; ')}."] * bool(
        lacking
    )
    canvas.supxlabel(textwrap.fill(" ".join(notes), int(width * 15)), fontsize=8)
    return canvas
