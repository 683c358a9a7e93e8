"""Draws one link, along its route or as a loop. Lengths are in points."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path

from missdag.graphs.claims import PROVISIONAL, Claim
from missdag.graphs.links import DOUBTFUL, UNDIRECTED
from missdag.graphs.plotting.style import DASHES, WEAK_OPACITY, colour_of, thickness_of

ARROW_LENGTH, ARROW_WIDTH, RING_RADIUS, BADGE_RADIUS = 8.0, 6.5, 3.2, 6.0
#: How far a box's loops reach beyond it, for the first and for each further one.
FIRST_LOOP, NEXT_LOOP = 24.0, 15.0

Point = tuple[float, float]
#: An x, and the two heights between which a link runs straight.
Stretch = tuple[float, float, float]


def _curve(stretches: list[Stretch]) -> Path:
    """Bends only between the stretches, where there are no boxes."""
    x, top, bottom = stretches[0]
    points, codes = [(x, top), (x, bottom)], [Path.MOVETO, Path.LINETO]
    for (last_x, _, last_y), (x, top, bottom) in pairwise(stretches):
        points += [(last_x, (last_y + top) / 2), (x, (last_y + top) / 2), (x, top), (x, bottom)]
        codes += [Path.CURVE4] * 3 + [Path.LINETO]
    return Path(points, codes)


def _draw(ax: Axes, link: Claim, path: Path, head: list[Point], ring: Point, scale: float) -> None:
    """At `ring` goes the link's lag, or the mark of its proviso."""
    colour, opacity = colour_of(link), 1.0 if link.is_confident else WEAK_OPACITY
    if link.lag or link.standing == PROVISIONAL:
        radius = BADGE_RADIUS if link.lag else RING_RADIUS
        ax.add_patch(Circle(ring, radius, facecolor="white", edgecolor=colour, linewidth=scale, zorder=3))
    if link.lag:
        ax.text(*ring, str(link.lag), ha="center", va="center_baseline", fontsize=7.5 * scale, zorder=4)
    if link.mark != UNDIRECTED:
        fill = "white" if link.mark == DOUBTFUL else colour
        ax.add_patch(
            Polygon(head, facecolor=fill, edgecolor=colour, linewidth=0.8 * scale, alpha=opacity, zorder=3)
        )
    line: dict[str, Any] = {
        "linewidth": scale * thickness_of(link),
        "linestyle": DASHES if link.mark in (DOUBTFUL, UNDIRECTED) else "-",
    }
    ax.add_patch(PathPatch(path, fill=False, edgecolor=colour, alpha=opacity, **line))


def draw_link(ax: Axes, link: Claim, stretches: list[Stretch], scale: float) -> None:
    """The stretches run from the source to the target."""
    (first_x, start, bend), *middle, (x, straight, tip) = stretches
    flow = np.sign(tip - start)
    ring = start + flow * (BADGE_RADIUS + 2 if link.lag else RING_RADIUS)
    base = tip - flow * ARROW_LENGTH * (link.mark != UNDIRECTED)
    bend = ring if link.lag and abs(bend - start) < abs(ring - start) else bend
    straight = base if abs(straight - tip) < abs(base - tip) else straight
    path = _curve([(first_x, start, bend), *middle, (x, straight, base)])
    head = [(x, tip), (x - ARROW_WIDTH / 2, base), (x + ARROW_WIDTH / 2, base)]
    _draw(ax, link, path, head, (first_x, ring), scale)


def draw_loop(ax: Axes, link: Claim, side: Point, number: int, scale: float) -> None:
    """A column's own memory, at the middle of its box's right side. Each loop reaches past the last."""
    (x, y), reach, half = side, FIRST_LOOP + NEXT_LOOP * number, 6.5
    base, far = x + ARROW_LENGTH, x + reach * 1.25
    swell = half + 12 * bool(number)
    points = [(x, y + half), (base, y + half), (far, y + swell), (far, y - swell), (base, y - half)]
    path = Path(points, [Path.MOVETO, Path.LINETO, *[Path.CURVE4] * 3])
    head = [(x, y - half), (base, y - half - ARROW_WIDTH / 2), (base, y - half + ARROW_WIDTH / 2)]
    _draw(ax, link, path, head, (base / 4 + far * 3 / 4, y), scale)
