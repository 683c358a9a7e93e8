"""`DaOk`: Andrews and Kummerfeld's DAG adaptation of the onion method, through their package daosim.

It draws a correlation matrix uniformly from all that fit the graph, so nobody chooses the edges' strengths.
"""

import re

import daosim
import numpy as np

from missdag.columns.kinds import CONTINUOUS

from .equations import NOISES
from .sample import Sample
from .streams import stream

ONION = re.compile(r"DaO([1-9][0-9]*)")
#: daosim inverts a matrix for each node, so its time grows with about the fourth power of their number.
MAX_NODES = 500


def check_onion(graph: str, nodes: int) -> None:
    if nodes > MAX_NODES:
        raise ValueError(f"{graph} takes at most {MAX_NODES} nodes, not {nodes}. Use ERk for more.")
    if nodes <= (most := 2 * int(graph[3:])):
        raise ValueError(f"{graph} needs more than {most} nodes, not {nodes}. Choose a sparser graph.")


def onion_sample(graph: str, nodes: int, samples: int, noise: str, seed: int) -> Sample:
    """With k × nodes edges, as ERk has, and the columns in a random order."""
    check_onion(graph, nodes)
    rng, (draw_noise, variance) = stream(seed, "graph", graph, nodes), NOISES[noise]
    # daosim rounds its count of edges down, and puts the causes in the columns.
    density = (int(graph[3:]) * nodes + 0.5) / (nodes * (nodes - 1) / 2)
    dag = daosim.randomize_graph(daosim.er_dag(nodes, d=density, rng=rng), rng=rng)
    correlations, slopes, variances = daosim.corr(dag, rng=rng)
    table = daosim.simulate(
        slopes,
        variances,
        samples,
        lambda rng, own, rows: np.sqrt(own / variance) * draw_noise(rng, (rows, 1))[:, 0],
        rng,
    )
    return Sample(table, dag.T != 0, (CONTINUOUS,) * nodes, slopes.T, correlations)
