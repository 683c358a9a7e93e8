"""The model `mixed`: a linear system, and the distortions that make it look like a real table.

Each column is standardised before its children use it (the iSCM of Ormaniec et al.), so variances do not
give the order away. Every share, curve and number of levels is drawn afresh for each table.
"""

from .columns import CURVES
from .names import DISTORTIONS, NAMES, distortion_name, distortion_place
from .series import simulate_series
from .system import mixed_graph, simulate_mixed

__all__ = [
    "CURVES",
    "DISTORTIONS",
    "NAMES",
    "distortion_name",
    "distortion_place",
    "mixed_graph",
    "simulate_mixed",
    "simulate_series",
]
