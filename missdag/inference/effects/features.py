"""Columns as standardised features, and the curves and products of those that a regression may have."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from missdag.arrays import Mask, Matrix, Vector
from missdag.inference.effects.sample import Sample
from missdag.models.curves import FUNCTIONS, curve_basis

#: The features of each imputed table are kept, up to this many cells in all.
KEPT_CELLS = 2_000_000


@dataclass(frozen=True)
class Coding:
    """One column's features. With `classes`, each is a set of its levels, and the other levels are the base.

    A censored column has its value up to the limit, and as a second feature how far it was drawn beyond. So
    the regression can tell a limit of detection from a true floor, such as no earnings.
    """

    column: int
    classes: Sequence[Sequence[float]] = ()
    bounds: tuple[float, float] = (-np.inf, np.inf)
    has_excess: bool = False

    @classmethod
    def of(cls, sample: Sample, column: int, *, as_levels: bool = False, drawn: bool = True) -> "Coding":
        own, cells = sample.data.types[column], sample.recorded[:, column]
        if own.levels and (as_levels or sample.data.is_nominal(column)):
            counts = [np.sum(cells == level) for level in own.levels]
            return cls(column, [[level] for k, level in enumerate(own.levels) if k != np.argmax(counts)])
        low, high = own.limits
        bounds = -np.inf if low is None else low, np.inf if high is None else high
        return cls(column, (), bounds, drawn and bool(np.isfinite(bounds).any()))

    def __call__(self, cells: Vector) -> list[Vector]:
        if self.classes:
            return [np.isin(cells, own).astype(np.float64) for own in self.classes]
        within = cells.clip(*self.bounds)
        return [within, cells - within] if self.has_excess else [within]


class Features:
    """`owners` has each feature's column, and `room` how many functions a curve along it may have."""

    def __init__(self, sample: Sample, codings: Sequence[Coding]) -> None:
        self.sample, self.codings = sample, codings
        owners = [each.column for each in codings for _ in each(np.zeros(1))]
        self.owners, first = np.array(owners, dtype=int), self._raw(0)
        self.centres, spreads = first.mean(axis=0), first.std(axis=0)
        self.spreads = np.where(spreads > 1e-12 * np.abs(self.centres), spreads, np.inf)
        self.of = lru_cache(KEPT_CELLS // max(first.size, 1))(self._standardised)
        self.room = [min(len(np.unique(own[:5000])) - 2, len(FUNCTIONS)) for own in first.T]

    def _raw(self, table: int) -> Matrix:
        parts = [own for each in self.codings for own in each(self.sample.cells(table, each.column))]
        return np.array(parts).reshape(-1, len(self.sample)).T

    def _standardised(self, table: int) -> Matrix:
        return (self._raw(table) - self.centres) / self.spreads

    def setting(self, plain: Matrix, column: int, cells: Vector | float) -> Matrix:
        """A table's features, had this column held these cells."""
        coding = next(each for each in self.codings if each.column == column)
        return self.replacing(plain, column, np.transpose(coding(np.broadcast_to(cells, len(plain)))))

    def replacing(self, plain: Matrix, column: int, raw: Matrix) -> Matrix:
        own, changed = self.owners == column, plain.copy(order="F")
        changed[:, own] = (raw - self.centres[own]) / self.spreads[own]
        return changed


@dataclass
class Terms:
    """A regression's inputs: the features, `products` of two, and so many functions for each of `curves`."""

    width: int
    products: list[tuple[int, int]] = field(default_factory=list)
    curves: dict[int, int] = field(default_factory=dict)

    def matrix(self, plain: Matrix) -> Matrix:
        first, second = np.array(self.products, dtype=int).reshape(-1, 2).T
        bends = [curve_basis(np.array(plain[:, k]))[:count].T for k, count in self.curves.items()]
        return np.hstack([plain, plain[:, first] * plain[:, second], *bends])

    def touching(self, features: Mask) -> Mask:
        """The inputs that depend on any of these features."""
        products = [features[list(pair)].any() for pair in self.products]
        bends = [features[k] for k, count in self.curves.items() for _ in range(count)]
        return np.array([*features, *products, *bends], dtype=bool)
