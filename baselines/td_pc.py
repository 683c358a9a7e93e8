"""PC with test-wise deletion (Tu et al., 2019): causal-learn's search, with a test that cannot run dry."""

from functools import partial

import numpy as np

from missdag import register_method
from missdag.arrays import Mask, Matrix
from missdag.registry.learner import require_between
from missdag.solvers.pc import find_skeleton, orient

from ._testwise import fisher_z


@register_method("td-pc", version=1)
def td_pc(X: Matrix, rng: np.random.Generator, alpha: float = 0.05) -> Mask:
    """PC, where each Fisher z test uses the rows that are complete in its own columns."""
    require_between("alpha", alpha, 0, 1)
    return orient(find_skeleton(X.shape[1], partial(fisher_z, X), alpha))
