"""Lays a graph out in rows, causes above effects, by Sugiyama's method. Lengths are in points."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.optimize import isotonic_regression

from missdag.arrays import Indices, Vector

BOX_GAP, LANE_GAP, PASSES = 16.0, 8.0, 12
LEAST_WIDTH = 400.0


@dataclass(frozen=True)
class Layout:
    """`x` and `row` hold the nodes, then the waypoints that keep long edges clear of them.

    `routes` lists each edge's stops from the top down.
    """

    x: Vector
    row: Indices
    routes: list[list[int]]


def ranks(nodes: int, edges: Sequence[tuple[int, int]]) -> list[int]:
    """Each node's row, or -1 if it has no edge. An edge that closes a cycle runs upwards."""
    graph = nx.DiGraph()
    for source, target in edges:
        closes_cycle = source in graph and target in graph and nx.has_path(graph, target, source)
        graph.add_edge(*((target, source) if closes_cycle else (source, target)))
    rank = {node: row for row, group in enumerate(nx.topological_generations(graph)) for node in group}
    for node in reversed(list(rank)):  # moving such a node down shortens more edges than it lengthens
        if graph.out_degree(node) > graph.in_degree(node):
            rank[node] = min(rank[child] for child in graph[node]) - 1
    return [rank.get(node, -1) for node in range(nodes)]


def _crossings(links: list[list[tuple[int, int]]], place: Vector) -> int:
    total = 0
    for between in links:
        top, bottom = place[np.array(between, dtype=int).reshape(-1, 2)].T
        total += int(((top[:, None] < top) & (bottom[:, None] > bottom)).sum())
    return total


def _order(rows: list[list[int]], graph: nx.Graph, row: list[int]) -> list[list[int]]:
    """Sorts each row by its neighbours' mean place, down and up in turn, and keeps the tidiest pass."""
    links = [[(a, b) for a in group for b in graph[a] if row[b] > row[a]] for group in rows]
    place, best, fewest = np.zeros(len(row)), rows, np.inf
    for group in rows:
        place[group] = np.linspace(0, 1, len(group) + 2)[1:-1]
    for sweep in range(2 * PASSES):
        step = -1 if sweep % 2 else 1
        for group in rows[::step]:
            pulls = {a: [place[b] for b in graph[a] if row[b] == row[a] - step] or [place[a]] for a in group}
            group.sort(key=lambda a: (sum(pulls[a]) / len(pulls[a]), place[a]))
            place[group] = np.linspace(0, 1, len(group) + 2)[1:-1]
        if (count := _crossings(links, place)) < fewest:
            best, fewest = [list(group) for group in rows], count
    return best


def _packed(group: list[int], room: Vector) -> Vector:
    """Centres, with the members side by side about zero."""
    return np.cumsum(room[group]) - room[group] / 2 - room[group].sum() / 2


def lay_out(widths: Vector, edges: Sequence[tuple[int, int]], rank: Sequence[int]) -> Layout:
    row, routes, graph = list(rank), [], nx.Graph()
    for edge in edges:
        top, bottom = sorted(edge, key=row.__getitem__)
        passed = range(row[top] + 1, row[bottom])
        routes.append([top, *range(len(row), len(row) + len(passed)), bottom])
        row += passed
        graph.add_edges_from(pairwise(routes[-1]))
    room = np.append(widths + BOX_GAP, np.full(len(row) - len(widths), LANE_GAP))
    rows: list[list[int]] = [[] for _ in range(max(row) + 1)]
    for stop in nx.dfs_preorder_nodes(graph):  # which keeps the parts of the graph apart
        rows[row[stop]].append(stop)
    rows = _order([group for group in rows if group], graph, row)

    x = np.zeros(len(row))
    for group in rows:
        x[group] = _packed(group, room)
    for group in (rows + rows[::-1]) * PASSES:
        # The places nearest the neighbours' that keep order and spacing are an isotonic regression.
        wanted, packed = np.array([x[list(graph[a])].mean() for a in group]), _packed(group, room)
        x[group] = packed + isotonic_regression(wanted - packed).x

    # Nodes without edges go underneath.
    joined = list(graph)
    span = max(np.ptp(x[joined]) if joined else 0, LEAST_WIDTH)
    x[joined] -= (x[joined].min() + x[joined].max()) / 2 if joined else 0
    alone = np.flatnonzero(np.array(row) < 0)
    lines, placed = (np.cumsum(room[alone]) // span).astype(int), np.array(row)
    for offset, line in enumerate(np.unique(lines)):
        group = alone[lines == line].tolist()
        x[group], placed[group] = _packed(group, room), max(row) + 1 + offset
    return Layout(x, placed, routes)
