"""A fit as links between columns, with the doubt about a link kept apart from that about its direction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.graphs.required import prune_keeping

#: From this probability a link is confident, and so is its direction, given the link.
CONFIDENT = 0.8
#: A pair that is no edge of the graph is still listed from this probability.
LEAST_PROBABILITY = 0.1
ARROW, DOUBTFUL, UNDIRECTED = "->", "?>", "--"


@dataclass(frozen=True)
class Link:
    """`source` and `target` are positions. None is a number that the fit does not have.

    `direction` is the probability, given the link, that it is an arrow from source to target, and `reverse`
    that it is one back. What is left goes to a direction that no data could tell. `strength` is up to 1.
    The source acts `lag` steps later. If it is the target too, the link is that column's own memory.
    """

    source: int
    target: int
    mark: str
    weight: float | None
    probability: float | None = None
    direction: float | None = None
    is_edge: bool = True
    strength: float | None = None
    reverse: float | None = None
    lag: int = 0

    @property
    def is_memory(self) -> bool:
        return self.source == self.target

    @property
    def is_confident(self) -> bool:
        return self.probability is None or round(self.probability, 2) >= CONFIDENT


def cell(matrix: Matrix | None, i: int, j: int) -> float | None:
    return None if matrix is None or np.isnan(matrix[i, j]) else float(matrix[i, j])


def weighted_dag(adjacency: Mask, weights: Matrix) -> Mask:
    """The graph with each undirected edge pointing the way in which its weight was estimated."""
    return prune_keeping(adjacency * (1.0 + (weights != 0)), adjacency & ~adjacency.T)


def list_links(
    adjacency: Mask, weights: Matrix, probabilities: Matrix | None, link_probabilities: Matrix | None
) -> list[Link]:
    """The graph's edges, then the other pairs that may be linked."""
    links = [
        Link(int(i), int(j), UNDIRECTED if adjacency[j, i] else ARROW, cell(weights, i, j))
        for i, j in np.argwhere(weighted_dag(adjacency, weights))
    ]
    if probabilities is None:
        return links
    if link_probabilities is None:  # exact for a DAG, and for a CPDAG a bound from above
        link_probabilities = np.minimum(probabilities + probabilities.T, 1.0)
    # An undirected edge counts in both of its cells, so a link less the reverse cell is the arrow alone.
    arrows = np.clip((link_probabilities - probabilities.T) / np.maximum(link_probabilities, 1e-12), 0, 1)
    for i, j in np.argwhere(np.triu((link_probabilities >= LEAST_PROBABILITY) & ~(adjacency | adjacency.T))):
        source, target = (int(i), int(j)) if arrows[i, j] >= arrows[j, i] else (int(j), int(i))
        mark = ARROW if arrows[source, target] > 0.5 else UNDIRECTED
        links.append(Link(source, target, mark, None, is_edge=False))

    def with_doubt(link: Link) -> Link:
        probability, direction = (float(m[link.source, link.target]) for m in (link_probabilities, arrows))
        mark = DOUBTFUL if link.mark == ARROW and round(direction, 2) < CONFIDENT else link.mark
        reverse = float(arrows[link.target, link.source])
        return replace(link, mark=mark, probability=probability, direction=direction, reverse=reverse)

    return [with_doubt(link) for link in links]


def _strongest_first(links: Iterable[Link]) -> list[Link]:
    return sorted(links, key=lambda link: -(link.strength or 0))


def leading(links: Iterable[Link]) -> list[Link]:
    """Each column's strongest confident link to another."""
    found, reached = [], set[int]()
    for link in _strongest_first(links):
        if link.is_confident and not link.is_memory and not {link.source, link.target} <= reached:
            found.append(link)
            reached |= {link.source, link.target}
    return found


def by_importance(links: Sequence[Link]) -> list[Link]:
    """The leading links, so that a short list leaves no column out, then the confident, then the rest."""
    confident = _strongest_first(link for link in links if link.is_confident)
    weaker = sorted(
        (link for link in links if not link.is_confident), key=lambda link: -(link.probability or 0)
    )
    return list(dict.fromkeys([*leading(links), *confident, *weaker]))
