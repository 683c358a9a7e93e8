"""A smooth curve through one parent, of up to seven degrees of freedom beyond its straight line."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.estimators.bayes.mixed.equations.form import FUNCTION_PRICE, PROMISE, Form, Misfit
from missdag.models.curves import FUNCTIONS, curve_basis, interpolate


class Curve(Form):
    nested = True

    @staticmethod
    def candidates(misfit: Misfit) -> Iterator[tuple[float, int, tuple[int, ...]]]:
        """A score test of each column's basis against each residual, on the rows that record both."""
        sources = np.flatnonzero(misfit.can_curve)
        if not len(sources):
            return
        recorded, size = misfit.recorded.astype(np.float64), 2 + len(FUNCTIONS)
        rows = np.empty((len(sources), size, recorded.shape[1]))
        for own, source in zip(rows, sources.tolist(), strict=True):
            own[0], own[1], own[2:] = 1.0, misfit.features[source][0], Curve.basis(misfit.features[source])
        rows *= recorded[sources, None]
        grams = rows @ rows.transpose(0, 2, 1) + np.eye(size)
        products = (rows.reshape(-1, rows.shape[2]) @ misfit.residuals.T).reshape(len(sources), size, -1)
        projections = np.linalg.inv(np.linalg.cholesky(grams))[:, 2:] @ products
        shared = (recorded[sources] @ recorded.T + 1) / grams[:, :1, 0]
        promise = (projections**2 / (2 * shared[:, None]) - FUNCTION_PRICE).cumsum(axis=1).max(axis=1)
        for place, child in np.argwhere((promise > PROMISE) & misfit.allowed.T[sources]).tolist():
            yield promise[place, child], child, (int(sources[place]),)

    @staticmethod
    def basis(*features: Matrix) -> Matrix:
        return curve_basis(features[0][0])

    @cached_property
    def _heights(self) -> Matrix:
        return self.coefficients[None] @ FUNCTIONS[: len(self.coefficients)]

    def evaluate(self, *features: Matrix) -> Vector:
        return interpolate(self._heights, features[0][0])[0]
