"""NOTEARS-ICA (Zheng, 2020)."""

from dataclasses import dataclass

import numpy as np

from missdag.arguments import choose
from missdag.arrays import Mask, Matrix, Vector
from missdag.kernels.linear_losses import standardised_likelihood
from missdag.learners.linear import l1_weights
from missdag.learners.notears import Notears
from missdag.models.completion import Completion
from missdag.models.noise import PRIORS
from missdag.registry import register_learner
from missdag.solvers.owlqn import Problem

TOLERANCE = 1e-7


@register_learner("notears-ica", version=1)
@dataclass(frozen=True)
class NotearsICA(Notears):
    """A super- or sub-Gaussian likelihood with an L1 penalty, over DAGs.

    Minimises -sum log p(r / s) / n + d log s + lambda1 ‖W‖₁ subject to h(W) = 0, where r = X - XW and one
    scale s, the root mean square of r, serves every node.
    """

    prior: str = "super"

    needs_rows = True

    def __post_init__(self) -> None:
        super().__post_init__()
        choose("prior", self.prior, PRIORS)

    def problem(self, data: Completion, allowed: Mask | None = None) -> Problem:
        nodes = len(data.mean)
        columns = np.ascontiguousarray((data.rows - data.rows.mean(axis=0)).T)
        covariance = columns @ columns.T / len(data.rows)
        shape, scales, work = PRIORS[self.prior], np.ones(nodes), np.empty((2, columns.size))

        def loss(x: Vector, slopes: Matrix) -> float:
            return standardised_likelihood(x, columns, covariance, shape, slopes, scales, work)

        return Problem(loss, l1_weights(self.lambda1, allowed, nodes), TOLERANCE, covariance, scales)
