"""Edges from one step to a later one, and the acyclic graph that they make once steps are told apart."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from missdag.graphs.export import Edge, graph_of
from missdag.graphs.links import ARROW, LEAST_PROBABILITY, Link, cell

if TYPE_CHECKING:
    from networkx import DiGraph


def lagged_links(fit: Any) -> list[Link]:
    """The lagged graph's edges, and the other pairs that may be linked. Time settles their direction."""
    if not getattr(fit, "lags", 0):
        return []
    graph, probabilities = fit.lagged_adjacency_, fit.lagged_probabilities_
    weights = np.where(graph, fit.lagged_weights_, np.nan)
    return [
        Link(i, j, ARROW, cell(weights[k], i, j), cell(probabilities[k], i, j), is_edge=is_edge, lag=k + 1)
        for k, i, j in np.argwhere(graph | (probabilities >= LEAST_PROBABILITY)).tolist()
        for is_edge in [bool(graph[k, i, j])]
    ]


def lagged_edges(fit: Any) -> list[Edge]:
    names, links = fit.columns_, (link for link in lagged_links(fit) if link.is_edge)
    return [
        Edge(names[e.source], names[e.target], True, e.weight, e.probability, e.probability, lag=e.lag)
        for e in links
    ]


def unrolled(
    names: Sequence[Hashable], edges: Sequence[Edge], lags: int, constant: Collection[Hashable] = ()
) -> tuple[list[Hashable], list[Edge]]:
    """A node such as "x[t-1]" for each earlier step of a column that varies, and each edge at every step.

    The edges between past values are there for whoever reads an adjustment off the graph.
    """

    def node(name: Hashable, back: int) -> Hashable:
        text = f"{name}[t-{back}]"
        while text in names:
            text += "'"
        return name if not back or name in constant else text

    steps = range(lags + 1)
    repeated = (
        replace(edge, source=node(edge.source, back + edge.lag), target=node(edge.target, back))
        for back in steps
        for edge in edges
        if back + edge.lag <= lags
    )
    return list(dict.fromkeys(node(name, back) for back in steps for name in names)), [
        *dict.fromkeys(repeated)
    ]


def graph_over_time(
    names: Sequence[Hashable], edges: Sequence[Edge], lags: int, dag: bool, constant: Collection[Hashable]
) -> "DiGraph":
    """With lags, a MultiDiGraph whose keys are the lags, or with `dag` the `unrolled` graph."""
    from networkx import DiGraph, MultiDiGraph

    if not lags:
        return graph_of(names, edges, dag)
    graph = MultiDiGraph()
    names, edges = unrolled(names, edges, lags, constant) if dag else (names, edges)
    for lag in range(lags + 1):
        step = graph_of(names, [edge for edge in edges if edge.lag == lag], dag)
        graph.add_nodes_from(step)
        graph.add_edges_from((*ends, lag, known | {"lag": lag}) for *ends, known in step.edges(data=True))
    return DiGraph(graph) if dag else graph
