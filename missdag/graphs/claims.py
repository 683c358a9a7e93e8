"""What a fit claims of each link: whether it survives hidden causes, is curved, or was only assumed."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from missdag.graphs.export import Edge
from missdag.graphs.lags import lagged_links
from missdag.graphs.links import ARROW, CONFIDENT, DOUBTFUL, UNDIRECTED, Link, cell, list_links

ROBUST, PROVISIONAL, HIDDEN, EITHER = "robust", "provisional", "hidden", "either"
#: What each standing means, in the words of every output.
MEANINGS = {
    ROBUST: "a cause, barring measurement error, feedback and selection",
    PROVISIONAL: "a cause, provided that nothing hidden drives both",
    EITHER: "linked, directly or through a hidden cause",
    HIDDEN: "a hidden cause that columns share",
}
#: A picture joins a hidden cause to at least and at most this many of its columns.
LEAST_DRAWN, MOST_DRAWN = 3, 10


@dataclass(frozen=True)
class Claim(Link):
    """`standing` is None unless the fit allows for hidden causes, and is sure of the link and its direction,
    or sure that the pair is `EITHER` linked or shares a hidden cause.

    `cause` is the probability that the source is a cause of the target. `is_assumed` if it is an arrow from
    a column that is constant within groups to one that varies, which the fit does not put to the test.
    """

    standing: str | None = None
    cause: float | None = None
    is_curved: bool = False
    is_assumed: bool = False


@dataclass(frozen=True)
class HiddenCause:
    """`name` is no column's. `columns` are positions, a factor's strongest first. A picture has `drawn`."""

    name: str
    columns: list[int]
    probability: float
    drawn: list[int]

    @property
    def title(self) -> str:
        share = f" ({len(self.drawn)}\xa0of\xa0{len(self.columns)})"  # which no line break may split
        return self.name + share * (self.drawn != self.columns)


def _is_sure(probability: float) -> bool:
    return round(probability, 2) >= CONFIDENT


def _likelier_way(link: Link, edges: dict[tuple[int, int], Edge], causes: Any) -> Link:
    """An undirected link, starting from the end that is more likely the cause."""
    if link.mark != UNDIRECTED or link.direction is None or link.reverse is None:
        return link
    ends = link.source, link.target
    is_cause = [causes is not None and _is_sure(causes[way]) for way in (ends, ends[::-1])]
    if (is_cause[0], link.direction) >= (is_cause[1], link.reverse):
        return link
    weight = edges[ends].reverse_weight if ends in edges else None
    return replace(
        link, source=ends[1], target=ends[0], weight=weight, direction=link.reverse, reverse=link.direction
    )


def _with_fair_mark(link: Link) -> Link:
    """The best single graph can have a mark that the probabilities confidently deny."""
    if link.direction is None or link.reverse is None:
        return link
    if link.mark == UNDIRECTED and _is_sure(link.direction):
        return replace(link, mark=DOUBTFUL)
    return replace(link, mark=UNDIRECTED) if _is_sure(1 - link.direction - link.reverse) else link


def _with_standing(claim: Claim, causes: Any) -> Claim:
    """The search for hidden causes can settle a direction that the direct links leave open, or dispute it."""
    forwards, backwards = causes[claim.source, claim.target], causes[claim.target, claim.source]
    claim = replace(claim, cause=cell(causes, claim.source, claim.target))
    if not claim.is_confident:
        return claim
    if _is_sure(forwards) and _is_sure(1 - (claim.reverse or 0)):
        direction = claim.direction if claim.mark == ARROW else None
        return replace(claim, mark=ARROW, standing=ROBUST, direction=direction)
    if claim.mark != ARROW:
        return claim
    if _is_sure(1 - backwards):
        return replace(claim, standing=PROVISIONAL)
    reverse = max(claim.reverse or 0, float(backwards))
    mark = DOUBTFUL if reverse <= 0.5 else UNDIRECTED
    return replace(claim, mark=mark, direction=min(claim.direction or 0, 1 - reverse), reverse=reverse)


def list_claims(fit: Any, edges: Sequence[Edge], constant: Collection[Hashable] = ()) -> list[Claim]:
    """One for each link, at any lag. `edges` are the fit's, and `constant` columns never vary in a group."""
    names, curved = fit.columns_, getattr(fit, "curved_", None)
    ambiguous = getattr(fit, "ambiguous_", None)
    causes = fit.cause_probabilities_ if getattr(fit, "hidden_causes", False) else None
    by_ends = {(names.index(edge.source), names.index(edge.target)): edge for edge in edges if not edge.lag}
    probabilities = getattr(fit, "edge_probabilities_", None), getattr(fit, "link_probabilities_", None)

    def claim_of(link: Link) -> Claim:
        source, target = link.source, link.target
        claim = Claim(
            **asdict(link),
            is_curved=curved is not None and bool(curved[source, target]),
            is_assumed=names[source] in constant and names[target] not in constant,
        )
        if ambiguous is not None and ambiguous[source, target]:
            return replace(claim, mark=UNDIRECTED, standing=EITHER)
        return claim if causes is None else _with_standing(claim, causes)

    links = list_links(fit.adjacency_, fit.weights_, *probabilities)
    bent = getattr(fit, "lagged_curved_", None)
    return [claim_of(_with_fair_mark(_likelier_way(link, by_ends, causes))) for link in links] + [
        Claim(**asdict(e), is_curved=bent is not None and bool(bent[e.lag - 1, e.source, e.target]))
        for e in lagged_links(fit)
    ]


def _untangled(lists: Sequence[list[int]]) -> list[list[int]]:
    """Each list keeps its first few columns. Any other column stays only in the list that has it earliest."""
    drawn = [own[:LEAST_DRAWN] for own in lists]
    for place in range(LEAST_DRAWN, max(map(len, lists), default=0)):
        for own, kept in zip(lists, drawn, strict=True):
            if place < len(own) and len(kept) < MOST_DRAWN and not any(own[place] in each for each in drawn):
                kept.append(own[place])
    return drawn


def list_hidden_causes(fit: Any) -> list[HiddenCause]:
    if not getattr(fit, "hidden_causes", False):
        return []
    names, found = fit.columns_, []
    lists = [[*map(names.index, columns)] for columns in fit.hidden_causes_]
    for k, parts in enumerate(zip(lists, fit.hidden_cause_probabilities_, _untangled(lists), strict=True)):
        name = f"hidden cause {k + 1}"
        while name in names:
            name += "'"
        found.append(HiddenCause(name, *parts))
    return found


def hidden_claims(hidden: Sequence[HiddenCause], columns: int, whole: bool = False) -> list[Claim]:
    """The arrows that are drawn from the hidden causes, or all of them. Those are numbered from `columns`."""
    return [
        Claim(columns + k, column, ARROW, None, each.probability, standing=HIDDEN)
        for k, each in enumerate(hidden)
        for column in (each.columns if whole else each.drawn)
    ]
