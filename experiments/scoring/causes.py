"""Scores that ask what causes what: with hidden causes allowed, or against a partial order."""

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.graphs import consistent_dag, is_dag
from missdag.graphs.links import CONFIDENT
from missdag.graphs.pags import ARROWHEAD, CIRCLE, TAIL, Marks, definite_arrows, pag
from missdag.graphs.required import reachable

from ..data.known import Known

#: An edge from i to j is written as i, the mark at i, the mark at j, and j.
LEFT, RIGHT = {TAIL: "-", ARROWHEAD: "<", CIRCLE: "o"}, {TAIL: "-", ARROWHEAD: ">", CIRCLE: "o"}


def arrows(graph: Mask) -> Mask:
    return graph & ~graph.T


def as_pag(graph: Mask) -> Marks:
    """The PAG that a DAG or a CPDAG stands for. If no DAG extends the graph, its own marks."""
    try:
        if not graph.diagonal().any():
            return pag(graph if is_dag(graph) else consistent_dag(graph))
    except ValueError:
        pass
    return np.select([graph & graph.T, graph, graph.T], [CIRCLE, TAIL, ARROWHEAD])


def shd_pag(known: Known, guess: Marks) -> float:
    """The pairs whose edge differs in any mark. NaN with a true cycle, experiments or time."""
    if known.whole_dag is None or known.deciding or not is_dag(known.whole_dag):
        return np.nan
    differs = pag(known.whole_dag, hidden=range(known.nodes, len(known.whole_dag))) != guess
    return int(np.triu(differs | differs.T, k=1).sum())


def claimed_causes(
    graph: Mask, probabilities: Matrix | None, marks: Marks | None, cause_probabilities: Matrix | None
) -> Mask:
    """The edges that an answer confidently calls causes, by the most telling thing that it holds."""
    if cause_probabilities is not None:
        return graph & (cause_probabilities >= CONFIDENT)
    if marks is not None:
        return definite_arrows(marks)
    return arrows(graph) if probabilities is None else arrows(graph) & (probabilities >= CONFIDENT)


def judge_causes(known: Known, claims: Mask) -> tuple[int, int]:
    """How many claims can be judged, and how many of them are false.

    A claim is false with no directed path behind it. Tiers judge only the claims that cross them.
    """
    if known.whole_dag is None:
        backward = int((claims & known.forward.T).sum())
        return int((claims & known.forward).sum()) + backward, backward
    paths = reachable(known.whole_dag)[: known.nodes, : known.nodes]
    return int(claims.sum()), int((claims & ~paths).sum())


def encode_pag(marks: Marks) -> str:
    """Such as "0->3 1o>3 2<>4 4oo5"."""
    return " ".join(f"{i}{LEFT[marks[i, j]]}{RIGHT[marks[j, i]]}{j}" for i, j in np.argwhere(np.triu(marks)))


def encode_causes(graph: Mask, cause_probabilities: Matrix) -> str:
    """Such as "0>3:0.98", for each of the graph's edges. Rounded down, so that none becomes confident."""
    rounded = np.floor(np.round(1000 * cause_probabilities, 6)) / 1000
    return " ".join(f"{i}>{j}:{rounded[i, j]:g}" for i, j in np.argwhere(graph))


def decode_pag(text: str, nodes: int) -> Marks:
    marks, mark = np.zeros((nodes, nodes), dtype=np.int64), {s: m for m, s in (*LEFT.items(), *RIGHT.items())}
    for item in text.split():
        ends = item.strip("0123456789")
        i, j = map(int, item.split(ends))
        marks[i, j], marks[j, i] = mark[ends[0]], mark[ends[1]]
    return marks
