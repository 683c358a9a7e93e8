"""Undoes a group's rescaling of a column, as when a batch is measured with another gain.

Intercepts belong to the equations, but a change of scale would act on them like an error of measurement. So a
column whose spread clearly differs between groups is brought to one spread before the chains see it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.stats import chi2

from missdag.arrays import Matrix, Vector
from missdag.columns.kinds import NO_LIMITS
from missdag.columns.table import Table

#: A group's spread is judged from this many cells, and spreads differ at this level.
LEAST_CELLS, SIGNIFICANCE = 25, 0.01
# A deviation counts for at most this many of its group's median deviations.
MOST_DEVIATIONS = 5.0


@dataclass(frozen=True)
class Levelling:
    """In group g, column j holds origins[g, j] + factors[g, j] × its levelled value."""

    origins: Matrix
    factors: Matrix

    @classmethod
    def none(cls, columns: int) -> Self:
        return cls(np.zeros((1, columns)), np.ones((1, columns)))

    @classmethod
    def of(cls, table: Table) -> Self:
        """Experiments change spreads for real, so they are left as they are."""
        X, groups, types = table.values, table.groups, table.types
        if groups is None:
            return cls.none(len(types))
        origins, factors = np.zeros(groups.acted.shape), np.ones(groups.acted.shape)
        # Where the groups' levels are evidence, they stay.
        keeps_levels = groups.acted.any() or table.constant.any()
        large = ~groups.acted.any(axis=1) & (np.bincount(groups.codes, minlength=len(origins)) >= LEAST_CELLS)
        plain = [j for j, kind in enumerate(types) if not kind.levels and kind.limits == NO_LIMITS]
        for j in (j for j in plain if j not in table.gaps.own):  # such gaps would narrow some groups
            cells = pd.Series(X[:, j], groups.codes)[large[groups.codes]].dropna()
            cells = cells[cells.groupby(level=0).transform("size") >= LEAST_CELLS]
            centres = cells.groupby(level=0).median()
            sizes = (cells - centres.loc[cells.index].to_numpy()).abs()
            typical = sizes.groupby(level=0).transform("median")
            sizes = np.minimum(sizes, MOST_DEVIATIONS * typical)[typical > 0].groupby(level=0)
            if sizes.ngroups < 2:
                continue
            logs, own = np.log(sizes.mean().to_numpy()), sizes.mean().index
            errors = (sizes.var() / sizes.mean() ** 2).mean() / sizes.size().to_numpy()
            logs -= np.average(logs, weights=sizes.size())
            if errors.min() > 0 and chi2.sf((logs**2 / errors).sum(), len(logs) - 1) < SIGNIFICANCE:
                factors[own, j] = np.exp(logs)
                origins[own, j] = centres[own] - factors[own, j] * (
                    centres[own] if keeps_levels else cells.median()
                )
        return cls(origins, factors)

    def of_rows(self, table: Table) -> tuple[Matrix, Matrix]:
        """The origins and factors of each row. A group that the fit never saw is taken as it is."""
        codes = table.groups.codes if table.groups else np.zeros(1, np.int64)
        fitted, codes = (codes < len(self.origins))[:, None], codes % len(self.origins)
        return np.where(fitted, self.origins[codes], 0.0), np.where(fitted, self.factors[codes], 1.0)

    def log_jacobian(self, table: Table) -> Vector:
        return -np.where(np.isnan(table.values), 0.0, np.log(self.of_rows(table)[1])).sum(axis=1)
