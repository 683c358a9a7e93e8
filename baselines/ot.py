"""Imputation by optimal transport (Muzellec et al., 2020): random batches of rows should look alike."""

import numpy as np

from missdag import register_imputer
from missdag.arguments import require_count
from missdag.arrays import Matrix
from missdag.registry.learner import require_between

from ._columns import centre_and_scale
from .kernels.sinkhorn import self_transport, transport

LARGEST_BATCH = 128
START_NOISE = 0.1
RMSPROP_DECAY, RMSPROP_FLOOR = 0.99, 1e-8


def plans(x: Matrix, y: Matrix, epsilon: float, scaling: float) -> tuple[Matrix, Matrix, Matrix]:
    """The entropic plans x to y, x to x and y to y for the cost |x - y|² / 2, each point of mass 1.

    The iterations anneal: epsilon starts at the largest cost, and its square root shrinks by `scaling`.
    """

    def cost(a: Matrix, b: Matrix) -> Matrix:
        return np.maximum(np.add.outer((a * a).sum(axis=1), (b * b).sum(axis=1)) / 2 - a @ b.T, 0.0)

    across = cost(x, y)
    steps = np.log(epsilon / max(across.max(), epsilon)) / np.log(scaling**2)
    epsilons = epsilon / scaling ** (2 * np.arange(np.ceil(steps), -1, -1))
    return (
        transport(across, epsilons),
        self_transport(cost(x, x), epsilon),
        self_transport(cost(y, y), epsilon),
    )


def divergence_gradient(x: Matrix, y: Matrix, epsilon: float, scaling: float) -> tuple[Matrix, Matrix]:
    """The gradients in x and y of the Sinkhorn divergence OT(x, y) - OT(x, x) / 2 - OT(y, y) / 2."""
    across, within_x, within_y = plans(x, y, epsilon, scaling)
    pull_on_x = across @ y / across.sum(axis=1, keepdims=True)
    return (within_x @ x - pull_on_x) / len(x), (within_y @ y - across.T @ x) / len(y)


@register_imputer("ot", version=1)
def ot(
    X: Matrix,
    rng: np.random.Generator,
    iterations: int = 500,
    learning_rate: float = 0.01,
    epsilon: float = 0.01,
    scaling: float = 0.9,
) -> Matrix:
    """Move the gaps by RMSprop to shrink the Sinkhorn divergence between random batches of rows."""
    require_count("iterations", iterations)
    require_between("learning_rate", learning_rate, 0, np.inf)
    require_between("epsilon", epsilon, 1e-9, np.inf)
    require_between("scaling", scaling, 0.3, 1)
    centre, scale = centre_and_scale(X)
    missing = np.isnan(X)
    filled = np.where(missing, START_NOISE * rng.standard_normal(X.shape), (X - centre) / scale)
    batch = min(LARGEST_BATCH, 2 ** int(np.log2(max(len(X) // 2, 1))))
    # RMSprop's mean square decays at every step; a row catches up on that when it is next drawn.
    mean_square, last_drawn = np.zeros(X.shape), np.zeros(len(X))
    gradient = np.zeros(X.shape)
    for step in range(1, iterations + 1):
        first, second = (rng.choice(len(X), batch, replace=False) for _ in range(2))
        rows = np.union1d(first, second)
        on_first, on_second = divergence_gradient(filled[first], filled[second], epsilon, scaling)
        gradient[rows] = 0.0
        gradient[first] = on_first
        gradient[second] += on_second
        slope = gradient[rows] * missing[rows]
        decay = RMSPROP_DECAY ** (step - last_drawn[rows, None])
        mean_square[rows] = squares = decay * mean_square[rows] + (1 - RMSPROP_DECAY) * slope**2
        last_drawn[rows] = step
        filled[rows] -= learning_rate * slope / (np.sqrt(squares) + RMSPROP_FLOOR)
    return np.where(missing, filled * scale + centre, X)
