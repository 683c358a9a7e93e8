"""A fitted graph as a list of edges, a networkx graph, GraphML, DOT and dagitty's format."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.graphs.links import CONFIDENT, cell, weighted_dag
from missdag.text import one_line

if TYPE_CHECKING:
    from networkx import DiGraph

EDGE_ATTRIBUTES = (
    "directed",
    "weight",
    "probability",
    "link_probability",
    "reverse_probability",
    "cause_probability",
)
#: dagitty's parser refuses these as names, even in quotes.
DAGITTY_WORDS = ("graph", "node")


@dataclass(frozen=True)
class Edge:
    """An undirected edge is listed once, the way round in which its weight was estimated.

    `weight` is None at a nominal column. `link_probability` is that of an edge in any direction, and
    `cause_probability` that the source is certainly a cause of the target, directly or not. The reverse's
    weight and cause probability are given for an undirected edge only. The source acts `lag` steps later.
    """

    source: Hashable
    target: Hashable
    directed: bool
    weight: float | None
    probability: float | None
    link_probability: float | None = None
    reverse_probability: float | None = None
    cause_probability: float | None = None
    reverse_weight: float | None = None
    reverse_cause_probability: float | None = None
    lag: int = 0

    def turned(self) -> "Edge":
        """An undirected edge, the other way round."""
        return replace(
            self,
            source=self.target,
            target=self.source,
            weight=self.reverse_weight,
            reverse_weight=self.weight,
            probability=self.reverse_probability,
            reverse_probability=self.probability,
            cause_probability=self.reverse_cause_probability,
            reverse_cause_probability=self.cause_probability,
        )


def list_edges(
    adjacency: Mask,
    weights: Matrix,
    names: Sequence[Hashable],
    probabilities: Matrix | None = None,
    link_probabilities: Matrix | None = None,
    cause_probabilities: Matrix | None = None,
    reverse_weights: Matrix | None = None,
) -> list[Edge]:
    """In the order of the columns. `reverse_weights` has the undirected edges' cells that `weights` lacks."""
    return [
        Edge(
            names[i],
            names[j],
            directed=not adjacency[j, i],
            weight=cell(weights, i, j),
            probability=cell(probabilities, i, j),
            link_probability=cell(link_probabilities, i, j),
            reverse_probability=cell(probabilities, j, i),
            cause_probability=cell(cause_probabilities, i, j),
            reverse_weight=cell(reverse_weights, j, i) if adjacency[j, i] else None,
            reverse_cause_probability=cell(cause_probabilities, j, i) if adjacency[j, i] else None,
        )
        for i, j in np.argwhere(weighted_dag(adjacency, weights))
    ]


def graph_of(names: Sequence[Hashable], edges: Sequence[Edge], dag: bool = False) -> "DiGraph":
    """Edges have the fields of `Edge` that are known. Unless `dag`, an undirected one runs both ways."""
    from networkx import DiGraph

    graph = DiGraph()
    graph.add_nodes_from(names)
    for edge in edges:
        for each in [edge] if edge.directed or dag else [edge, edge.turned()]:
            known = {name: getattr(each, name) for name in EDGE_ATTRIBUTES}
            graph.add_edge(each.source, each.target, **{k: v for k, v in known.items() if v is not None})
    return graph


def _quoted(text: object) -> str:
    return '"' + one_line(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _chances(edge: Edge) -> str:
    if edge.probability is None:
        return ""
    reverse, link = edge.reverse_probability or 0.0, edge.link_probability or 1.0
    in_doubt = edge.directed and round(1 - reverse / link, 2) < CONFIDENT
    return f"({edge.probability:.0%}" + f", reverse {reverse:.0%}" * in_doubt + ")"


def to_dot(names: Sequence[Hashable], edges: Sequence[Edge]) -> str:
    """Graphviz source. The weight is a label, since Graphviz keeps `weight` for its layout."""
    lines = ["digraph missdag {", "  node [shape=box, style=rounded];"]
    for name in names:
        # Graphviz expands HTML entities even in a quoted label.
        lines.append(f"  {_quoted(name)} [label={_quoted(str(name).replace('&', '&amp;'))}];")
    for edge in edges:
        weight = "" if edge.weight is None else f"{edge.weight:.3g}"
        label = f"lag {edge.lag}: " * bool(edge.lag) + f"{weight} {_chances(edge)}".strip()
        style = f", lag={edge.lag}" * bool(edge.lag) if edge.directed else ", dir=none, style=dashed"
        lines.append(f'  {_quoted(edge.source)} -> {_quoted(edge.target)} [label="{label}"{style}];')
    return "\n".join([*lines, "}", ""])


def _dagitty_names(names: Sequence[Hashable]) -> dict[Hashable, str]:
    """Each in quotes, and with underscores added if it is one of dagitty's own words, or taken.

    There a backslash stands for itself, unless a quote follows. So one may not come last.
    """
    texts = {name: re.sub(r"\\$", r"\\ ", one_line(name).replace('"', '\\"')) for name in names}
    taken, spelt = set(DAGITTY_WORDS), {}
    for name, wanted in texts.items():
        text = wanted
        while text in taken or (text != wanted and text in texts.values()):
            text += "_"
        taken.add(text)
        spelt[name] = f'"{text}"'
    return spelt


def to_dagitty(names: Sequence[Hashable], edges: Sequence[Edge], latent: Sequence[Hashable] = ()) -> str:
    """Model code for dagitty.net and R's dagitty: a `dag`, or a `pdag` if any edge is undirected."""
    spelt = _dagitty_names([*names, *latent])
    lines = ["dag {" if all(edge.directed for edge in edges) else "pdag {"]
    lines += [*(f"{spelt[name]} [latent]" for name in latent), *(spelt[name] for name in names)]
    lines += [f"{spelt[e.source]} {'->' if e.directed else '--'} {spelt[e.target]}" for e in edges]
    return "\n".join([*lines, "}", ""])
