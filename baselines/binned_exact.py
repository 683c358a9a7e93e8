"""An exact search that assumes no shape. It needs few columns and very many rows.

The benchmark uses it to show that a look-alike's cells hold its graph.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from missdag import register_method
from missdag.arguments import require_count
from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.kinds import NOMINAL
from missdag.graphs import cpdag
from missdag.registry.learner import require_at_least

from ._columns import require_observed

Costs = list[dict[tuple[int, ...], float]]
#: The search holds a number for each column and each set of columns, and a family a count for each cell.
MAX_COLUMNS, MAX_CELLS = 20, 10_000_000
#: Bins are as fine as leaves this many rows in a cell of the largest family's table.
ROWS_PER_CELL = 5


def binned(column: Vector, kind: str, bins: int) -> Indices:
    """Levels from 1, of about equal size unless the column is nominal or has few values. A gap is 0."""
    seen, levels = ~np.isnan(column), np.zeros(len(column), dtype=np.int64)
    _, codes, counts = np.unique(column[seen], return_inverse=True, return_counts=True)
    if kind != NOMINAL and len(counts) > bins:
        codes = np.unique((counts.cumsum() - counts / 2) * bins // len(codes), return_inverse=True)[1][codes]
    levels[seen] = codes + 1
    return levels


def _entropy(counts: Indices, rows: int) -> float:
    """With Akaike's charge for each cell that occurs."""
    counts = counts[counts > 0]
    return float((len(counts) - 1 - counts @ np.log(counts / rows)) / rows)


def family_costs(columns: Sequence[Indices], max_parents: int, price: float) -> Costs:
    """For each column and set of parents: the edges' price, less the information that they give of it.

    Each family is judged on the rows in which it has no gap.
    """
    costs: Costs = [{(): 0.0} for _ in columns]
    widths = [int(column.max()) + 1 for column in columns]
    for size in range(1, max_parents + 1):
        for family in combinations(range(len(columns)), size + 1):
            if np.prod(shape := [widths[member] for member in family], dtype=float) > MAX_CELLS:
                continue
            cells = np.zeros_like(columns[0])
            for member in family:
                cells *= widths[member]
                cells += columns[member]
            counts = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)[
                (slice(1, None),) * len(shape)
            ]
            if not (rows := int(counts.sum())):
                continue
            joint = _entropy(counts, rows)
            for axis, child in enumerate(family):
                own = counts.sum(axis=tuple(other for other in range(len(shape)) if other != axis))
                information = _entropy(own, rows) + _entropy(counts.sum(axis=axis), rows) - joint
                costs[child][family[:axis] + family[axis + 1 :]] = price * size - information
    return costs


def cheapest_dag(costs: Costs) -> Mask:
    """By Silander and Myllymäki's dynamic programme over the sets of columns, which are held as bits."""
    nodes, sets = len(costs), np.arange(2 ** len(costs))
    within = np.full((nodes, len(sets)), np.inf)  # [j, S]: j's cost with its best parents from S
    for child, own in enumerate(costs):
        within[child, [sum(1 << parent for parent in parents) for parents in own]] = list(own.values())
    for node in range(nodes):
        halves = within.reshape(nodes, -1, 2, 1 << node)
        np.minimum(halves[:, :, 1], halves[:, :, 0], out=halves[:, :, 1])

    total, sizes = np.where(sets, np.inf, 0.0), sum(sets >> node & 1 for node in range(nodes))
    for size in range(nodes):
        layer = sets[sizes == size]
        for last in range(nodes):
            before = layer[layer >> last & 1 == 0]
            grown = before | 1 << last
            total[grown] = np.minimum(total[grown], total[before] + within[last, before])

    dag, left = np.zeros((nodes, nodes), dtype=bool), set(range(nodes))
    while left:
        bits = sum(1 << node for node in left)
        last = min(left, key=lambda node: total[bits ^ 1 << node] + within[node, bits ^ 1 << node])
        left.remove(last)
        _, parents = min((cost, own) for own, cost in costs[last].items() if left.issuperset(own))
        dag[list(parents), last] = True
    return dag


@register_method("binned-exact", version=1, uses_kinds=True)
def binned_exact(
    X: Matrix, rng: np.random.Generator, kinds: Sequence[str], max_parents: int = 3, price: float = 0.01
) -> Mask:
    """Bins that grow finer with the rows, and the best of all DAGs at `price` nats a row for each edge."""
    require_count("max_parents", max_parents, least=1)
    require_at_least(0, price=price)
    require_observed(X)
    if X.shape[1] > MAX_COLUMNS:
        raise ValueError(
            f"binned-exact takes at most {MAX_COLUMNS} columns, not {X.shape[1]}. Use discrete-ges."
        )
    bins = max(2, round((len(X) / ROWS_PER_CELL) ** (1 / (max_parents + 1))))
    columns = [binned(column, kind, bins) for column, kind in zip(X.T, kinds, strict=True)]
    return cpdag(cheapest_dag(family_costs(columns, max_parents, price)))
