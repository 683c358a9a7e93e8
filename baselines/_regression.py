"""The regression that a careful analyst would run for an effect, on a table with no gaps."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from missdag.arrays import Indices

if TYPE_CHECKING:
    from pandas import DataFrame

#: Rows are taken for a series if neighbours' residuals correlate by this many standard errors.
SERIAL_SCORE = 3.0


class Slope(NamedTuple):
    estimate: float
    variance: float
    freedom: float

    def interval(self) -> tuple[float, float, float]:
        from scipy.special import stdtrit

        reach = stdtrit(self.freedom, 0.975) * np.sqrt(self.variance)
        return self.estimate, self.estimate - reach, self.estimate + reach


def confounders(cause: str, outcome: str, tiers: list[list[str]]) -> list[str]:
    """The columns up to the cause's tier."""
    last = next(number for number, tier in enumerate(tiers) if cause in tier)
    return [name for tier in tiers[: last + 1] for name in tier if name not in (cause, outcome)]


def as_numbers(table: "DataFrame") -> "DataFrame":
    """With an indicator for each category but the first."""
    import pandas as pd

    return pd.get_dummies(table, drop_first=True).astype(float)


def serial_blocks(residuals: np.ndarray) -> Indices | None:
    """Runs of about the square root of the rows, to cluster by, if each residual follows the one before."""
    rows = len(residuals)
    score = residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-300) * np.sqrt(rows)
    return np.arange(rows) // int(1.5 * np.sqrt(rows)) if score > SERIAL_SCORE else None


def slope(table: "DataFrame", cause: str, outcome: str, adjust: list[str], groups: Indices | None) -> Slope:
    """By least squares on the whole rows. Errors are robust, and clustered by groups or serial runs."""
    from statsmodels.regression.linear_model import OLS

    whole = table[[cause, outcome, *adjust]].notna().all(axis=1).to_numpy()
    features = as_numbers(table.loc[whole, [cause, *adjust]])
    features = features.loc[:, features.nunique() > 1]
    if cause not in features or whole.sum() <= features.shape[1] + 2:
        raise ValueError(f"Too few rows are whole for a regression on {len(adjust) + 1} columns.")
    model = OLS(table[outcome].to_numpy(float)[whole], np.column_stack([features, np.ones(whole.sum())]))
    clusters = serial_blocks(model.fit().resid) if groups is None else groups[whole]
    if clusters is None:
        fit = model.fit(cov_type="HC1")
    else:
        fit = model.fit(cov_type="cluster", cov_kwds={"groups": clusters})
    freedom = fit.df_resid if clusters is None else len(np.unique(clusters)) - 1
    return Slope(fit.params[0], fit.bse[0] ** 2, freedom)


def pooled(slopes: list[Slope]) -> tuple[float, float, float]:
    """By Rubin's rules, over the imputed tables."""
    from missdag import pool

    estimates, variances, freedoms = zip(*slopes, strict=True)
    found = pool(estimates, variances, freedom=float(min(freedoms)))
    return found.estimate, found.low, found.high
