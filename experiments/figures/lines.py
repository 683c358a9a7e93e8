"""A grid of panels, each a metric's mean and standard error against one axis."""

import math
import re
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter, StrMethodFormatter
from matplotlib.transforms import ScaledTranslation

from ..data.masks import MECHANISMS
from ..data.mixed import distortion_place
from ..data.setting import RANDOM_GRAPH
from ..planning.figure_spec import FigureSpec
from ..scoring.analysis import CLASS_ONLY
from ..scoring.shared import is_shared
from ..storage.rows import FAILED
from .style import (
    BOTH_FORMS,
    CONTROLS,
    LOOKS,
    NAMES,
    PAPERS_MISSDAG,
    WORDS,
    as_points,
    look,
    shortened,
    words,
)

PANEL_WIDTH, PANEL_HEIGHT, LEAST_WIDTH = 2.9, 2.2, 6.4  # inches
ORDER = [*LOOKS, *CONTROLS]
MARKS: dict[str, dict[str, Any]] = {
    "some fits failed: mean of the rest": {"marker": "o", "markersize": 11, "markerfacecolor": "none"},
    "every fit failed": {"marker": "x", "markersize": 7},
    "every fit timed out": {"marker": "2", "markersize": 10},
    "some graphs have no such score: mean of the rest": {
        "marker": "s",
        "markersize": 10,
        "markerfacecolor": "none",
    },
}
SOME_FAILED, _, _, SOME_UNSCORED = MARKS
ON_THE_POINT = {SOME_FAILED, SOME_UNSCORED}
SHARED = "is shared"  # a column that no plug-in's metric can be named
TRIMMED = "\nAt each point, a data set that one method lacks is left out for all."
SHARES, TIMES = ("f1", "precision", "recall", "skeleton_f1", "auprc"), ("seconds", "cpu_seconds")
#: The part of the space between two categories over which the methods are spread.
DODGE = 0.6


def _in_order(runs: pd.DataFrame, axis: str) -> list[Any]:
    """An axis's values as a reader expects them: MCAR first, and ER2 before ER10."""
    values = runs[axis].unique().tolist()
    if axis == "mechanism":
        return sorted(values, key=lambda name: ((*MECHANISMS, name).index(name), name))
    if axis == "distortion":
        return sorted(values, key=distortion_place)
    if axis == "graph":
        return sorted(values, key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(9), name))
    return sorted(values)


def _values(runs: pd.DataFrame, facet: str, figure: FigureSpec) -> list[Any]:
    if facet == "metric":
        return list(figure.metrics)
    if facet == "none":
        return [None]
    return [value for value in _in_order(runs, facet) if value != ""] or [None]


def _within(runs: pd.DataFrame, facet: str, value: Any) -> pd.DataFrame:
    if facet == "metric" or value is None:
        return runs
    # A whole method has no learner, and is the rival of every one.
    return runs[runs[facet].isin([value, ""] if facet == "learner" else [value])]


def _series(runs: pd.DataFrame, figure: FigureSpec) -> pd.DataFrame:
    """With each row's legend entry: its handler where the learner goes without saying, or else its label."""
    learners = runs["learner"][runs["learner"] != ""]
    implied = (
        "learner" in (figure.rows, figure.columns) or learners.groupby(runs["model"]).nunique().le(1).all()
    )
    pairs = list(zip(runs["method"], runs["name"], runs["handler"], strict=True))
    # A label that the spec did not choose is the name, followed by any parameters in brackets.
    series = [
        handler + label.removeprefix(name) if implied and label.partition("(")[0] == name else label
        for label, name, handler in pairs
    ]
    rank = runs["handler"].map(lambda name: ORDER.index(name) if name in ORDER else len(LOOKS) - 0.5)
    rank = rank - 0.5 * (np.array(series) == PAPERS_MISSDAG)
    return runs.assign(series=series, rank=rank).sort_values(["rank", "series"], kind="stable")


def _draw_series(
    ax: Axes, runs: pd.DataFrame, x: pd.Series, metric: str, style: dict[str, Any], place: int
) -> set[str]:
    """Draw one method, and return the failure marks that it needed.

    A point is the mean of the rows that are `SHARED`. One with no fit is marked above the panel, where it
    cannot pass for a value, and `place` steps aside.
    """
    points = runs[metric].where(runs[SHARED]).groupby(x).agg(["mean", "sem"])
    failed = runs["status"].isin(FAILED).groupby(x).mean()
    timed_out = (runs["status"] == "timeout").groupby(x).all()
    unscored = ((runs["status"] == "ok") & runs[metric].isna()).groupby(x).any() & points["mean"].notna()
    ax.plot(points.index, points["mean"], **style)
    if "marker" in style:
        spread = points["sem"].fillna(0)
        ax.vlines(
            points.index, points["mean"] - spread, points["mean"] + spread, style["color"], linewidth=0.9
        )
    elif len(points) == 1 and points["mean"].notna().all():
        ax.axhline(points["mean"].iloc[0], **style)
    used = set()
    for mark, marked in zip(
        MARKS, (failed.between(0, 1, "neither"), (failed == 1) & ~timed_out, timed_out, unscored), strict=True
    ):
        if marked.any():
            used.add(mark)
            at = points.index[marked]
            heights = points["mean"][marked] if mark in ON_THE_POINT else np.ones(len(at))
            aside = ScaledTranslation(-0.1 * place, 0.07, ax.figure.dpi_scale_trans)
            frame = ax.transData if mark in ON_THE_POINT else ax.get_xaxis_transform() + aside
            ax.plot(
                at, heights, color=style["color"], transform=frame, clip_on=False, linestyle="", **MARKS[mark]
            )
    return used


def _unordered(axis: str, ticks: list[Any]) -> bool:
    """Whether a line from one tick to the next would show a trend that is not there."""
    if axis == "mechanism":  # only the paper's three make a sequence
        return len(ticks) > 3
    return axis == "distortion" or (axis == "graph" and not all(map(RANDOM_GRAPH.fullmatch, ticks)))


def _set_scales(ax: Axes, axis: str, ticks: list[Any], metric: str) -> None:
    if isinstance(ticks[0], str | bool):
        ax.set_xticks(range(len(ticks)), [words(axis, tick) for tick in ticks])
        ax.set_xlim(-0.3, len(ticks) - 0.7)
        if _unordered(axis, ticks):
            ax.set_xlim(-0.5, len(ticks) - 0.5)
            ax.set_xticks(np.arange(len(ticks) - 1) + 0.5, minor=True)
            ax.tick_params(axis="x", which="both", length=0)
            ax.grid(False, axis="x")
            ax.grid(True, axis="x", which="minor")
    else:
        if axis in ("nodes", "samples") and ticks[-1] >= 10 * ticks[0]:
            ax.set_xscale("log")
            ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xticks(ticks[:: math.ceil(len(ticks) / 8)])
        ax.xaxis.set_major_formatter(
            PercentFormatter(1, 0) if axis == "rate" else StrMethodFormatter("{x:g}")
        )
    if metric in TIMES or (metric == "shd" and ax.get_xscale() == "log" and axis == "nodes"):
        ax.set_yscale("symlog" if metric == "shd" else "log")
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_locator(NullLocator())
        ax.autoscale(axis="y")
        ax.set_ylim(max(0, ax.get_ylim()[0]), None)
    elif metric in SHARES:
        ax.set_yticks(np.linspace(0, 1, 6))
        ax.set_ylim(0, 1.03)
    else:
        ax.set_ylim(ax.get_ylim()[0] if ax.dataLim.y0 < 0 else 0, None)  # a plug-in's metric may be negative
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def draw_lines(runs: pd.DataFrame, figure: FigureSpec, title: str) -> Figure:
    runs = _series(runs, figure)
    rows, columns = _values(runs, figure.rows, figure), _values(runs, figure.columns, figure)
    ticks = _in_order(runs, figure.x)
    x = runs[figure.x].map(ticks.index) if isinstance(ticks[0], str | bool) else runs[figure.x]
    styles = {
        series: look(handler, variant)
        for handler, group in runs.groupby("handler", sort=False)
        for variant, series in enumerate(group["series"].unique())
    }

    panel_width = PANEL_WIDTH
    if _unordered(figure.x, ticks):
        panel_width = max(PANEL_WIDTH, len(ticks) * (0.08 * max(map(len, ticks)) + 0.15))
        x = x + DODGE * ((runs["series"].map(list(styles).index) + 0.5) / len(styles) - 0.5)
        styles = {series: as_points(series, style) for series, style in styles.items()}
    width = max(panel_width * len(columns) + 0.5, LEAST_WIDTH)
    canvas = Figure()
    panels = canvas.subplots(len(rows), len(columns), squeeze=False)
    marks: set[str] = set()
    is_trimmed = False
    for (i, j), ax in np.ndenumerate(panels):
        place = {figure.rows: rows[i], figure.columns: columns[j]}
        metric = place.get("metric", figure.metrics[0])
        inside = _within(_within(runs, figure.rows, rows[i]), figure.columns, columns[j])
        above, scored = 0, (inside["status"] == "ok") & inside[metric].notna()
        inside = inside.assign(**{SHARED: is_shared(inside, scored, [inside[figure.x]], "series")})
        is_trimmed |= bool((scored & ~inside[SHARED]).any())
        for series, own in inside.groupby("series", sort=False):
            used = _draw_series(ax, own, x[own.index], metric, styles[series], above)
            above += bool(used - ON_THE_POINT)
            marks |= used
        _set_scales(ax, figure.x, ticks, metric)
        named = [
            words(facet, value) for facet, value in place.items() if value is not None and facet != "metric"
        ]
        ax.set_title(", ".join(named), pad=13 if above else None)
        on_classes = metric == "shd" and set(inside["model"]) <= CLASS_ONLY
        ax.set_ylabel("SHD-CPDAG" if on_classes else words("metric", metric))
        if i == len(rows) - 1:
            ax.set_xlabel(WORDS.get(figure.x, figure.x))
    if figure.columns in ("learner", "mechanism", "standardize"):
        for row in panels:  # one scale across a row, whose panels have the same true graphs
            bottom, top = min(ax.get_ylim()[0] for ax in row), max(ax.get_ylim()[1] for ax in row)
            for ax in row:
                ax.set_ylim(bottom, top)

    names = NAMES | (BOTH_FORMS if PAPERS_MISSDAG in styles else {})
    legend = {names.get(series, series): Line2D([], [], **style) for series, style in styles.items()}
    legend |= {
        mark: Line2D([], [], linestyle="", color="#333333", **MARKS[mark]) for mark in MARKS if mark in marks
    }
    _arrange(canvas, width, len(rows), title + TRIMMED * is_trimmed, legend)
    return canvas


def _arrange(canvas: Figure, width: float, rows: int, title: str, legend: dict[str, Line2D]) -> None:
    """Fixed margins in inches. A layout engine would double the time to draw."""
    labels = [shortened(label) for label in legend]
    widths = [0.07 * len(label) + 0.62 for label in labels]
    lines = 1 if sum(widths) < width else math.ceil(len(labels) / max(1, int(width / max(widths))))
    heading = "\n".join(textwrap.fill(line, int(width * 12.5)) for line in title.splitlines())
    top, bottom = 0.6 + 0.17 * heading.count("\n"), 0.65 + 0.2 * lines
    height = max(PANEL_HEIGHT * rows, 3.0) - 0.5 + top + bottom
    canvas.set_size_inches(width, height)
    long_numbers = any(ax.get_yscale() != "linear" for ax in canvas.axes)
    left, gap = (0.8, 0.36) if long_numbers else (0.7, 0.27)
    canvas.subplots_adjust(left / width, bottom / height, 1 - 0.2 / width, 1 - top / height, gap, 0.36)
    canvas.suptitle(heading, y=1 - 0.08 / height, fontsize=10)
    canvas.legend(legend.values(), labels, loc="lower center", ncols=math.ceil(len(labels) / lines))
