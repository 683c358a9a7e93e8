"""How each kind of link looks, and the key that says so."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend_handler import HandlerLine2D
from matplotlib.lines import Line2D

from missdag.graphs.claims import EITHER, HIDDEN, MEANINGS, PROVISIONAL, ROBUST, Claim
from missdag.graphs.links import CONFIDENT, DOUBTFUL, UNDIRECTED

# Okabe and Ito's blue, vermilion, green and purple, which colour-blind readers can tell apart.
POSITIVE, NEGATIVE, CURVED, HIDDEN_INK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
UNSIGNED, INK, PAPER, HIDDEN_PAPER = "#777777", "#333333", "#F4F4F4", "#FBEFF6"
DASHES, WEAK_OPACITY = (0, (3, 1.5)), 0.35
THINNEST, USUAL, THICKEST = 0.7, 1.4, 3.0


def thickness_of(link: Claim) -> float:
    return USUAL if link.strength is None else THINNEST + (THICKEST - THINNEST) * link.strength


def colour_of(link: Claim) -> str:
    """A curve's mean slope has a sign, but that may hold for none of its range."""
    if link.standing == HIDDEN or link.is_curved:
        return CURVED if link.is_curved else HIDDEN_INK
    return UNSIGNED if link.weight is None else NEGATIVE if link.weight < 0 else POSITIVE


class _OneEnd(HandlerLine2D):
    """Puts a sample's marker at the end that it asks for. A legend would put it at both."""

    def create_artists(self, legend: Any, orig_handle: Any, *place: Any, **named: Any) -> Any:
        [line] = artists = super().create_artists(legend, orig_handle, *place, **named)
        line.set(markevery=orig_handle.get_markevery())
        return artists


def draw_key(ax: Axes, links: Sequence[Claim], scale: float) -> None:
    colours, marks = set(map(colour_of, links)), {link.mark for link in links}
    standings = {link.standing for link in links}
    head, hollow = {"marker": ">", "markevery": [-1]}, {"markerfacecolor": "white"}
    badge = {
        "marker": "$\u2460$",
        "markevery": [-1],
        "markersize": 11,
        "markeredgewidth": 0.1,
        "linewidth": 0,
    }
    entries: list[tuple[str, bool, dict[str, Any]]] = [
        (MEANINGS[ROBUST], ROBUST in standings, head),
        (MEANINGS[PROVISIONAL], PROVISIONAL in standings, {"marker": "o", "markevery": [0], **hollow}),
        (MEANINGS[HIDDEN], HIDDEN in standings, {"color": HIDDEN_INK}),
        (MEANINGS[EITHER], EITHER in standings, {"linestyle": DASHES, "alpha": WEAK_OPACITY}),
        ("lag: acts that many steps later", any(link.lag for link in links), badge),
        ("direction in doubt", DOUBTFUL in marks, {"linestyle": DASHES, **head, **hollow}),
        ("direction unknown", UNDIRECTED in marks, {"linestyle": DASHES}),
        ("positive weight", POSITIVE in colours, {"color": POSITIVE}),
        ("negative weight", NEGATIVE in colours, {"color": NEGATIVE}),
        ("curved: no single slope", CURVED in colours, {"color": CURVED}),
        ("no single weight", UNSIGNED in colours, {"color": UNSIGNED}),
        (
            f"probability under {CONFIDENT}",
            not all(link.is_confident for link in links),
            {"alpha": WEAK_OPACITY},
        ),
        ("stronger", any(link.strength for link in links), {"linewidth": scale * THICKEST}),
    ]
    ax.legend(
        handles=[
            Line2D([], [], label=label, **{"color": INK} | style) for label, used, style in entries if used
        ],
        title=None if links or ax.get_title() else "No edges were found",
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=2 if any(standings) else 3,
        handler_map={Line2D: _OneEnd(marker_pad=0, numpoints=2)},
        handlelength=2.6,
        frameon=False,
        fontsize=max(9 * scale, 6),
    )
