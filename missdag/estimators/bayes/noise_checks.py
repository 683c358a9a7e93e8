"""Whether the noise is as a model assumes: of the kind that gives it directions, or of one population."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from missdag.arrays import Matrix
from missdag.columns.table import Table
from missdag.columns.warning import DataWarning
from missdag.estimators.bayes.mixed.memory import remembering
from missdag.estimators.bayes.mixed.populations import has_populations
from missdag.estimators.bayes.summary import SURE, link_probabilities
from missdag.inference.gaps.words import gap_warnings
from missdag.text import listed

#: The level of the test of skewness, for all the residuals together.
RESIDUALS_LEVEL = 1e-3
#: Fewer values than this are too few to test.
LEAST_VALUES = 20
#: A weaker skew than this is not reported, however many rows show it.
LEAST_SKEW = 0.5
SURELY_GAUSSIAN, CHECKED_DRAWS, MOST_NAMED = 0.95, 9, 5


def _lingam_warnings(table: Table, draws: Sequence[Any]) -> Iterator[DataWarning]:
    from missdag.estimators.bayes.linear.direction import gaussian_chances

    names = table.names
    if not len(draws[0].mixtures):
        yield DataWarning(
            f"The noise of {listed(list(map(repr, names)), MOST_NAMED)} looks Gaussian, so lingam cannot "
            "tell directions from it. lgm-nv was fitted instead, which leaves some edges undirected.",
            "Use lgm-nv, and give any directions that you know as tiers.",
        )
        return
    gaussian = gaussian_chances(draws) > SURELY_GAUSSIAN
    links = link_probabilities([draw.dag for draw in draws]) > SURE
    if pairs := [
        f"{names[i]!r} - {names[j]!r}" for i, j in np.argwhere(np.triu(links) & np.outer(gaussian, gaussian))
    ]:
        yield DataWarning(
            f"The noise looks Gaussian at both ends of {listed(pairs, MOST_NAMED)}, so lingam may have "
            "taken the direction from its priors and the columns' units.",
            "Trust it only where lgm-nv agrees.",
        )


def _is_skewed(X: Matrix, draws: Sequence[Any], node: int) -> bool:
    """Whether most draws leave a node skewed residuals, in the rows that show it and all its parents."""
    from scipy.stats import skew, skewtest

    votes = 0
    for draw in draws:
        rows = X[~np.isnan(X[:, node]) & ~np.isnan(X[:, draw.dag[:, node]]).any(axis=1)]
        table = np.ascontiguousarray(np.nan_to_num((rows - draw.centre) / draw.scale).T)
        residuals = table[node] - draw.equations.mean(table, node)
        if len(rows) >= LEAST_VALUES and residuals.std() > 1e-6 and abs(skew(residuals)) > LEAST_SKEW:
            votes += skewtest(residuals).pvalue < RESIDUALS_LEVEL / X.shape[1]
    return votes > len(draws) / 2


def _nonlinear_warnings(table: Table, draws: Sequence[Any]) -> Iterator[DataWarning]:
    some = draws[:: -(-len(draws) // CHECKED_DRAWS)]
    if skewed := [
        repr(name) for node, name in enumerate(table.names) if _is_skewed(table.values, some, node)
    ]:
        yield DataWarning(
            f"The noise of {listed(skewed, MOST_NAMED)} is skewed. nl-anm assumes Gaussian noise, and "
            "can then be sure of a reversed edge.",
            'Trust the links more than their directions, and compare with "lingam" or "mixed".',
        )


def _mixed_warnings(table: Table, draws: Sequence[Any]) -> Iterator[DataWarning]:
    yield from gap_warnings(table)
    if far := [repr(table.names[j]) for j in remembering(table, draws[-1], np.random.default_rng(0))]:
        yield DataWarning(
            f"The past of {listed(far, MOST_NAMED)} matters further back than the fit looks. Too few lags, "
            "noisy measurements or subjects with their own trends do that, and each can give false links.",
            "Raise lags=, and trust only the links that stay.",
        )
    if has_populations(table, draws[-1], np.random.default_rng(0)):
        yield DataWarning.grouping(
            "The rows fall into distinct populations, which no column accounts for. Columns that differ "
            "between them will be linked.",
            "If you know each row's site, batch or condition,",
            [],
        )


CHECKS = {"lingam": _lingam_warnings, "nl-anm": _nonlinear_warnings, "mixed": _mixed_warnings}


def noise_warnings(model: str, table: Table, draws: Sequence[Any]) -> Iterator[DataWarning]:
    """The doubts that only a fit can raise."""
    return CHECKS[model](table, draws) if model in CHECKS else iter(())
