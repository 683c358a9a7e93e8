"""Arrows that run with and against a table's tiers: a bar each way for each method, a panel a table."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..scoring.leaderboard import CONTROLS
from ..scoring.shared import common_ground, shared_rows
from .style import method_name, shortened

WAYS = ["backward_arrows", "forward_arrows"]
PANEL_WIDTH, BAR_HEIGHT, PANELS_A_ROW = 2.1, 0.22, 4
KEY = "Mean arrows a fit that cross a tier: backward on the left, and forward on the right."
FAILURES = " A fit that failed has none."


def with_tiers(runs: pd.DataFrame) -> pd.DataFrame:
    """The fits that were tried on tables with tiers. One that failed has no arrows."""
    tiered = runs["graph"].isin(runs["graph"][runs["forward_arrows"].notna()]) & (runs["status"] != "skipped")
    return runs[tiered].fillna(dict.fromkeys([*WAYS, "causes_claimed", "causes_false"], 0))


def _draw_panel(ax: Axes, means: pd.DataFrame, title: str) -> None:
    most = max(means.max(axis=None), 1)
    for way, side, colour in zip(WAYS, (-1, 1), ("#D55E00", "#0072B2"), strict=True):
        ax.barh(np.arange(len(means)), side * means[way].fillna(0), color=colour, height=0.72)
        for y, count in enumerate(means[way]):
            text, align = "" if np.isnan(count) else f"{count:.1f}", "left" if side > 0 else "right"
            ax.text(side * (np.nan_to_num(count) + 0.04 * most), y, text, ha=align, va="center", fontsize=7.5)
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set(xlim=(-means[WAYS[0]].max() - 0.5 * most, means[WAYS[1]].max() + 0.5 * most), xticks=[])
    ax.set(title=shortened(title, 30), frame_on=False)
    ax.tick_params(length=0)
    ax.grid(False)


def draw_arrows(runs: pd.DataFrame, title: str) -> Figure:
    """`runs` are `with_tiers`, and have a `data_set`. Methods are ranked by forward less backward arrows."""
    means = shared_rows(runs).groupby(["data_set", "method"], observed=True)[WAYS].mean()
    grounds = {way: common_ground(means[way].unstack()) for way in WAYS}
    total = pd.DataFrame(
        {way: own.sum() for way, own in grounds.items()}, index=means.index.unique("method").sort_values()
    )
    control = total.index.isin(runs["method"][runs["handler"].isin(CONTROLS)])
    methods = total.index[np.lexsort((total[WAYS[0]] - total[WAYS[1]], control))]
    panels = {str(name): own.droplevel(0) for name, own in means.groupby("data_set", observed=True)}
    summed = f"all {len(panels)}" if (used := len(grounds[WAYS[0]])) == len(panels) else f"the {used} shared"
    panels = ({f"{summed}, summed": total} if len(panels) > 1 else {}) | panels
    names = [method_name(method) for method in methods]
    columns, rows = min(len(panels), PANELS_A_ROW), -(-len(panels) // PANELS_A_ROW)
    width = max(PANEL_WIDTH * columns + 0.07 * max(map(len, names)) + 0.4, 6.4)
    canvas = Figure(figsize=(width, rows * (BAR_HEIGHT * len(names) + 0.5) + 0.9), layout="constrained")
    axes = canvas.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for ax, (name, own) in zip(axes, panels.items(), strict=False):
        _draw_panel(ax, own.reindex(methods), name)
    for ax in axes[len(panels) :]:
        ax.set_axis_off()
    axes[0].set_yticks(range(len(names)), names)
    axes[0].invert_yaxis()
    canvas.suptitle(textwrap.fill(title, int(width * 12)), fontsize=10)
    failed = runs["status"].isin(["error", "timeout"]).any()
    canvas.supxlabel(textwrap.fill(KEY + FAILURES * int(failed), int(width * 15)), fontsize=8)
    return canvas
