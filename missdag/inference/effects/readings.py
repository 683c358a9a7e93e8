"""What the graphs say of a cause and an outcome: whether it can act, and which columns follow it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from missdag.arrays import Mask
from missdag.graphs.required import reached

#: A path leads from the cause to the outcome; the links between them run otherwise; or there are none.
FORWARD, CONTRARY, UNLINKED = "forward", "contrary", "unlinked"
MOST_GRAPHS, MOST_PARENT_SETS = 128, 64
LEAST_IN_ORDER = 0.05


@dataclass(frozen=True)
class Reading:
    """`later` has the columns that the cause or the outcome acts on, which no adjustment may hold."""

    path: str
    later: tuple[int, ...]


def _parent_sets(graph: Mask, node: int) -> Iterator[list[int]]:
    """The sets of a node's undirected neighbours that can point into it with no new collider or cycle."""
    linked, arrows = graph | graph.T, graph & ~graph.T
    neighbours = np.flatnonzero(graph[node] & graph[:, node]).tolist()
    cliques: list[list[int]] = [[]]
    for clique in cliques:
        if not arrows[np.ix_([k for k in neighbours if k not in clique], clique)].any():
            yield clique
        cliques += [
            [*clique, k] for k in neighbours if k > max(clique, default=-1) and linked[k, clique].all()
        ]


def _reading(graph: Mask, cause: int, outcome: int, parents: list[int]) -> Reading:
    """With the `parents` pointing into the cause, and its other undirected edges pointing away."""
    graph = graph.copy()
    graph[cause, parents] = False
    graph[graph[cause].copy(), cause] = False
    is_earlier = reached(graph.T, cause)[outcome]
    graph[:, graph[:, cause].copy()] = False  # no path from the cause passes through its parents
    below = reached(graph, cause)
    path = FORWARD if below[outcome] else CONTRARY if is_earlier else UNLINKED
    return Reading(path, tuple(np.flatnonzero(below | reached(graph, outcome)).tolist()))


def _readings(graph: Mask, cause: int, outcome: int) -> dict[Reading, float]:
    """Of one class. If its members disagree on whether the cause acts, each side gets a half."""
    sets = islice(_parent_sets(graph, cause), MOST_PARENT_SETS)
    found = Counter(_reading(graph, cause, outcome, parents) for parents in sets)
    forward = Counter({reading: count for reading, count in found.items() if reading.path == FORWARD})
    if not forward or forward == found:
        return {reading: count / found.total() for reading, count in found.items()}
    return {reading: count / forward.total() / 2 for reading, count in forward.items()} | {
        Reading(CONTRARY, ()): 0.5
    }


def readings(classes: Sequence[Sequence[Mask]], cause: int, outcome: int) -> dict[Reading, float]:
    """Each with its probability.

    A draw may offer several classes, of which the first that links the two columns counts. That is for a
    sampler whose subsamples miss weak edges that its graph of all the rows has.
    """
    chosen = np.unique(np.linspace(0, len(classes) - 1, MOST_GRAPHS).astype(int)).tolist()
    known: dict[bytes, dict[Reading, float]] = {}
    shares: dict[Reading, float] = {}
    for draw in chosen:
        for graph in classes[draw]:
            if (key := graph.tobytes()) not in known:
                known[key] = _readings(graph, cause, outcome)
            if any(reading.path != UNLINKED for reading in known[key]):
                break
        for reading, share in known[key].items():
            shares[reading] = shares.get(reading, 0.0) + share / len(chosen)
    return shares


def in_order(shares: dict[Reading, float]) -> dict[Reading, float]:
    """Given that the cause comes first. If hardly any graph has it so, the contrary ones must serve."""
    kept = {reading: share for reading, share in shares.items() if reading.path != CONTRARY}
    kept = kept if sum(kept.values()) >= LEAST_IN_ORDER else shares
    return {reading: share / sum(kept.values()) for reading, share in kept.items()}
