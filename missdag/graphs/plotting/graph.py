"""Draws a fitted graph. One unit of the axes is one point at the picture's natural size."""

import textwrap
from collections.abc import Hashable, Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch
from matplotlib.textpath import text_to_path

from missdag.arrays import Mask, Matrix, Vector
from missdag.graphs.claims import Claim, HiddenCause, hidden_claims
from missdag.graphs.links import list_links
from missdag.graphs.plotting.arrows import BADGE_RADIUS, FIRST_LOOP, NEXT_LOOP, draw_link, draw_loop
from missdag.graphs.plotting.labels import make_labels
from missdag.graphs.plotting.layers import Layout, lay_out, ranks
from missdag.graphs.plotting.style import DASHES, HIDDEN_INK, HIDDEN_PAPER, INK, PAPER, draw_key

FONT_SIZE, LINE_HEIGHT, LINE_LETTERS, PADDING, POINTS_PER_INCH = 11, 13.5, 18, 6, 72
PORT_WIDTH, LEAST_DROP, CAPTION_LETTER_WIDTH = 9.0, 40.0, 5.6


def _wrapped(label: str) -> str:
    """A word may run a little long, rather than leave its last letters on a line of their own."""
    longest = max(map(len, label.split()), default=0)
    return textwrap.fill(label, longest if LINE_LETTERS < longest < 1.5 * LINE_LETTERS else LINE_LETTERS)


def _box_sizes(labels: list[str], style: dict[str, Any]) -> tuple[Vector, Vector]:
    font = FontProperties(family=style["fontfamily"], size=FONT_SIZE)
    lines = [label.split("\n") for label in labels]
    widths = [
        max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text)
        for text in lines
    ]
    return np.array(widths) + 2 * PADDING, np.array(
        [len(text) for text in lines]
    ) * LINE_HEIGHT + PADDING * 1.5


def _levels(layout: Layout, heights: Vector, least: float) -> tuple[Vector, Vector]:
    """The middle and half the height of each row. Rows stand further apart where edges run far sideways."""
    half, drop = np.zeros(layout.row.max() + 1), np.full(layout.row.max() + 1, LEAST_DROP / 2)
    np.maximum.at(half, layout.row[: len(heights)], heights / 2)
    for route in layout.routes:
        for upper, lower in pairwise(route):
            needed = least + min(abs(layout.x[upper] - layout.x[lower]) / 12, LEAST_DROP)
            drop[layout.row[lower]] = max(drop[layout.row[lower]], needed)
    return half - np.cumsum(2 * half + drop), half


def _ports(layout: Layout, centres: Vector, widths: Vector) -> Matrix:
    """Where each edge leaves its upper box and meets its lower one, spread out so that arrows stay apart."""
    ports = np.zeros((len(layout.routes), 2))
    for side, (end, next_stop) in enumerate(((0, 1), (-1, -2))):
        sharing: dict[int, list[int]] = {}
        for k in np.argsort([layout.x[route[next_stop]] for route in layout.routes], kind="stable"):
            sharing.setdefault(layout.routes[k][end], []).append(int(k))
        for node, members in sharing.items():
            ports[members, side] = (
                centres[node] + widths[node] * np.linspace(-0.5, 0.5, len(members) + 2)[1:-1]
            )
    return ports


def draw_graph(
    adjacency: Mask,
    weights: Matrix,
    names: Sequence[Hashable],
    probabilities: Matrix | None = None,
    ax: Axes | None = None,
    *,
    link_probabilities: Matrix | None = None,
    resize: bool = False,
) -> Axes:
    """Every edge of a graph. See `draw_links`."""
    links = list_links(adjacency, weights, probabilities, link_probabilities)
    return draw_links([Claim(**asdict(link)) for link in links if link.is_edge], names, ax, resize=resize)


def draw_links(
    links: Sequence[Claim],
    names: Sequence[Hashable],
    ax: Axes | None = None,
    *,
    resize: bool = False,
    caption: str = "",
    hidden: Sequence[HiddenCause] = (),
) -> Axes:
    """Shrinks the graph to fit `ax`. With no `ax`, or with `resize`, the figure is sized to the graph."""
    if ax is None:
        from matplotlib import pyplot

        ax, resize = pyplot.figure().add_subplot(), True
    columns = len(names)
    # Edges within a step come first, so that only lagged ones run upwards.
    every = sorted([*links, *hidden_claims(hidden, columns)], key=lambda link: link.lag)
    links, has_lags = [link for link in every if not link.is_memory], any(link.lag for link in every)
    names = [*names, *(each.title for each in hidden)]
    ends = [(link.source, link.target) for link in links]
    labels, style = make_labels(names)
    labels = [*map(_wrapped, labels)]
    widths, heights = _box_sizes(labels, style)
    loops = [[link for link in every if link.is_memory and link.source == j] for j in range(len(names))]
    beside = np.array([bool(own) * (FIRST_LOOP + NEXT_LOOP * (len(own) - 1) + BADGE_RADIUS) for own in loops])
    rank = ranks(len(names), ends)
    sides = np.array([sorted(pair, key=rank.__getitem__) for pair in ends], dtype=int).reshape(-1, 2).T
    busiest = np.maximum(*(np.bincount(side, minlength=len(names)) for side in sides))
    widths = np.maximum(widths, (PORT_WIDTH + BADGE_RADIUS * has_lags) * (busiest + 1))
    layout = lay_out(widths + beside, ends, rank)
    xs = layout.x[: len(names)] - beside / 2
    middle, half = _levels(layout, heights, LEAST_DROP + 2 * BADGE_RADIUS * has_lags)

    reach = np.append((widths + beside) / 2, np.zeros(len(layout.x) - len(names))) + PADDING
    left, right = (layout.x - reach).min(), (layout.x + reach).max()
    bottom, top = middle[-1] - half[-1] - 2 * PADDING, middle[0] + half[0] + PADDING
    size = np.array([right - left, top - bottom])
    figure: Any = ax.figure
    if resize:
        key_room = np.array([max(360 - size[0], 0), 45])
        figure.set_size_inches((size + key_room) / POINTS_PER_INCH)
        share = size / (size + key_room)
        ax.set_position(((1 - share[0]) / 2, 1 - share[1], share[0], share[1]))
    scale = float((ax.bbox.size / figure.dpi * POINTS_PER_INCH / size).min())
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()

    for node, label in enumerate(labels):
        x, y, width, height = xs[node], middle[layout.row[node]], widths[node], heights[node]
        box: dict[str, Any] = {"facecolor": PAPER, "edgecolor": INK, "linewidth": 0.8 * scale, "zorder": 2}
        if node >= columns:
            box |= {
                "facecolor": HIDDEN_PAPER,
                "edgecolor": HIDDEN_INK,
                "linestyle": DASHES,
                "linewidth": 1.2 * scale,
            }
        corners = f"round,pad=0,rounding_size={4 if node < columns else 11}"
        ax.add_patch(FancyBboxPatch((x - width / 2, y - height / 2), width, height, corners, **box))
        ax.text(x, y, label, ha="center", va="center", fontsize=FONT_SIZE * scale, color="black", **style)
        for number, link in enumerate(loops[node]):
            draw_loop(ax, link, (x + width / 2, y), number, scale)
    for link, route, (start, end) in zip(links, layout.routes, _ports(layout, xs, widths), strict=True):
        centres, halves = middle[layout.row[route]], half[layout.row[route]]
        tops, bottoms = centres + halves, centres - halves
        tops[0], bottoms[-1] = centres[0] - heights[route[0]] / 2, centres[-1] + heights[route[-1]] / 2
        stretches = list(zip([start, *layout.x[route[1:-1]], end], tops, bottoms, strict=True))
        if route[0] != link.source:
            stretches = [(x, lower, upper) for x, upper, lower in reversed(stretches)]
        draw_link(ax, link, stretches, scale)
    if caption:
        ax.set_title(
            textwrap.fill(caption, int(max(size[0], 360) / CAPTION_LETTER_WIDTH)),
            fontsize=10,
            pad=10,
            **style,
        )
    draw_key(ax, every, scale)
    return ax
