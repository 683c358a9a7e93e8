"""One method beside the best rival on every data set, in sections."""

import textwrap
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from ..scoring.leaderboard import Contest
from .style import shortened

LINE_HEIGHT, PANEL_WIDTH, LEFT, RIGHT = 0.2, 2.3, 1.55, 3.1  # inches
#: More lines than this go into two panels.
MOST_LINES = 24
COLOURS = {"ahead": "#0072B2", "level": "#666666", "behind": "#D55E00"}
KEY = (
    "The best rival is chosen for each data set after the fact. Ahead or behind means that the paired 95% "
    "interval of the difference leaves out zero. A fit that failed scores as the empty graph."
)

Sections = Mapping[str, Sequence[Contest]]


def _draw_contest(ax: Axes, y: float, contest: Contest) -> None:
    colour, scale = COLOURS[contest.verdict], max(contest.empty, 1)
    ends = contest.own / scale, contest.theirs / scale
    ax.plot(ends, (y, y), color=colour, linewidth=1.6)
    ax.plot(ends[1], y, "o", color=colour, markerfacecolor="white", markersize=6, clip_on=False)
    ax.plot(ends[0], y, "o", color=colour, markersize=4.5, clip_on=False)
    labels = (
        (-0.04, "right", shortened(contest.name, 24)),
        (1.17, "right", f"{contest.own:.1f}"),
        (1.37, "right", f"{contest.theirs:.1f}"),
        (1.41, "left", shortened(contest.rival, 33)),
    )
    for x, side, text in labels:
        ink = "black" if x < 0 else colour
        ax.text(x, y, text, transform=ax.get_yaxis_transform(), ha=side, va="center", fontsize=8, color=ink)


def _draw_panel(ax: Axes, sections: Sections, lines: float, widest: float) -> None:
    y, edge = 0.0, ax.get_yaxis_transform()
    for heading, contests in sections.items():
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(
            0.1 - LEFT / PANEL_WIDTH, y, heading, transform=edge, va="center", weight="bold", bbox=backing
        )
        for contest in contests:
            _draw_contest(ax, y := y + 1, contest)
        y += 1.5
    for x, side, text in ((1.17, "right", "own"), (1.37, "right", "best"), (1.41, "left", "rival")):
        ax.text(x, -1, text, transform=edge, ha=side, va="center", fontsize=8, style="italic")
    ax.set(
        xlim=(0, widest), ylim=(lines - 1, -0.5), yticks=[], xlabel="errors, as a share of the empty graph's"
    )
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.spines["left"].set_visible(False)


def _lines(sections: Sections) -> float:
    return sum(len(contests) + 1.5 for contests in sections.values())


def _panels(sections: Sections) -> list[Sections]:
    """Whole sections, split where the two sides are most even."""
    items = list(sections.items())
    if _lines(sections) <= MOST_LINES or len(items) < 2:
        return [sections]
    splits: list[list[Sections]] = [[dict(items[:cut]), dict(items[cut:])] for cut in range(1, len(items))]
    return min(splits, key=lambda sides: max(map(_lines, sides)))


def draw_summary(sections: Sections, title: str) -> Figure:
    panels = _panels(sections)
    lines, step = max(map(_lines, panels)), LEFT + PANEL_WIDTH + RIGHT
    width, height = step * len(panels), LINE_HEIGHT * lines + 1.85
    shares = [max(each.own, each.theirs) / max(each.empty, 1) for own in sections.values() for each in own]
    canvas = Figure(figsize=(width, height))
    for place, panel in enumerate(panels):
        box = (LEFT + place * step) / width, 0.95 / height, PANEL_WIDTH / width, LINE_HEIGHT * lines / height
        _draw_panel(canvas.add_axes(box), panel, lines, 1.03 * max(1, *shares))
    marks = [Line2D([], [], color=colour, marker="o", label=name) for name, colour in COLOURS.items()]
    marks.append(Line2D([], [], color="black", marker="o", mfc="white", ls="", label="the best rival"))
    canvas.legend(handles=marks, ncols=len(marks), loc="center", bbox_to_anchor=(0.5, 1 - 0.5 / height))
    canvas.suptitle(textwrap.fill(title, int(width * 12)), fontsize=11, y=1 - 0.1 / height)
    canvas.supxlabel(textwrap.fill(KEY, int(width * 15)), fontsize=8)
    return canvas
