"""MCAR, logistic MAR and gentle self-masking, under which each cell goes missing with a chance of its own."""

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector

from ..scores import standardised

MECHANISMS = ("mcar", "mar", "mnar")
INTERCEPT_BOUND, BISECTIONS = 60.0, 50


def _chances(logits: Matrix, rate: float) -> Matrix:
    """Logistic probabilities, with each column's intercept solved so that they average to the rate."""

    def at(intercepts: Vector) -> Matrix:
        return 0.5 * (1 + np.tanh((logits + intercepts) / 2))

    intercepts, step = np.zeros(logits.shape[1]), INTERCEPT_BOUND
    for _ in range(BISECTIONS):
        step /= 2
        intercepts += np.where(at(intercepts).mean(axis=0) < rate, step, -step)
    return at(intercepts)


def by_chance(
    table: Matrix, mechanism: str, rate: float, whole: Indices, maskable: Indices, rng: np.random.Generator
) -> tuple[Mask, Mask]:
    """The gaps of the `maskable` columns, and their causes. A gap of the table's own counts as the mean."""
    uniform, causes = rng.random((len(table), len(maskable))), np.zeros((table.shape[1],) * 2, dtype=bool)
    if mechanism == "mcar":
        logits = np.zeros_like(uniform)
    elif mechanism == "mar":
        weights = rng.standard_normal((len(whole), len(maskable)))
        logits = np.nan_to_num(standardised(table[:, whole])) @ weights
        causes[np.ix_(whole, maskable)] = True
    else:
        logits = table[:, maskable] * rng.standard_normal(len(maskable))
        causes[maskable, maskable] = True
    return uniform < _chances(np.nan_to_num(standardised(logits)), rate), causes
