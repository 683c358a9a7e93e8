"""Draws each subject's own level in every equation, without the bias of taking out its means.

A subject's mean holds its later noises, so a slope on the past that is taken within subjects is off by about
one over the number of steps (Nickell, 1981). Here the levels are random effects, which may go with one
another and with the subject's first values (Wooldridge, 2005). Once drawn they hold no noise, and the graph
is scored with them as inputs. Their slopes are left free, which lets the chain move quickly.
"""

import numpy as np

from missdag.arrays import Indices, Matrix


def orthonormal(rows: Matrix) -> Matrix:
    """Rows with the same span."""
    sizes, axes = np.linalg.eigh(rows @ rows.T)
    kept = sizes > 1e-9 * max(sizes.max(initial=0.0), 1.0)
    return (axes[:, kept] / np.sqrt(sizes[kept])).T @ rows


def draw_levels(
    means: Matrix, counts: Indices, noise: Matrix, known: Matrix, rng: np.random.Generator
) -> tuple[Matrix, Matrix | None]:
    """From each subject's mean residuals over so many cases, whose noises have this covariance.

    Also returns an orthonormal basis of the levels and of what is `known` of the subjects, with each subject
    weighted by the root of its count. It is None if they are too few to tell how their levels are spread.
    """
    roots, lower, normals = np.sqrt(counts), np.linalg.cholesky(noise), rng.standard_normal(means.shape)
    if len(counts) <= len(known) + len(means):
        return means + lower @ normals / roots, None
    basis, scaled = orthonormal(known * roots), np.linalg.solve(lower, means * roots)
    left = scaled - scaled @ basis.T @ basis
    sizes, axes = np.linalg.eigh(left @ left.T / (len(counts) - len(basis)))
    ratios = np.maximum(sizes - 1, 0)[:, None] * counts / counts.mean()
    shares = ratios / (1 + ratios)
    own = shares * (axes.T @ left) + np.sqrt(shares) * normals
    return means + lower @ (axes @ own - left) / roots, orthonormal(np.vstack([basis, own]))
