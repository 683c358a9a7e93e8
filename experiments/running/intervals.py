"""Each method's estimates and intervals, on the tables of `data.studies`."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import linregress

from missdag import BayesianMissDAG, pool
from missdag.arrays import Indices, Matrix, Vector
from missdag.inference.regression import least_squares, logistic

from ..data.studies.regressions import ARM, REGRESSIONS, Regression, Y, regression_table, system
from .mice import mice_imputations

#: Raise the first when a study or a rival changes, and the second when our imputer or effects do.
VERSION, OUR_VERSION = 1, 2
EFFECTS, OURS = "effects", "ours"
METHODS = dict.fromkeys(REGRESSIONS, (OURS, "mice", "complete-cases")) | {EFFECTS: (OURS, "unadjusted")}
#: For both imputers. It is the default of mice.
IMPUTATIONS = 5
# The imputer takes only an order of the columns from the graph, so its fits are short ones.
SHORT_FIT = {"chains": 1, "sweeps": 40}


class Interval(NamedTuple):
    seed: int
    quantity: str
    truth: float
    estimate: float
    low: float
    high: float
    is_open: bool = False


def _analysis(study: Regression, table: Matrix, groups: Indices) -> tuple[Vector, Vector, int]:
    """The coefficients, their variances and the degrees of freedom. Repeated visits are clustered."""
    features = study.regressors(table)
    fit = (logistic if study.binary else least_squares)(features, table[:, Y])
    freedom = len(table) - features.shape[1]
    variances = np.diag(fit.inverse) * (1 if study.binary else fit.residuals @ fit.residuals / freedom)
    if study.visits > 1:
        starts = np.unique(groups, return_index=True)[1]
        freedom, scores = len(starts) - features.shape[1], features * fit.residuals[:, None] @ fit.inverse
        variances = (np.add.reduceat(scores, starts) ** 2).sum(axis=0) * len(starts) / freedom
    return fit.coefficients, variances, freedom


def _by_mice(study: Regression, tables: list[Matrix], seeds: Sequence[int]) -> Matrix:
    """It is told the analysis: a term is one more column, and a subject's visits stand side by side."""
    if study.term is not None:
        tables = [np.column_stack([table, study.term(table)]) for table in tables]
    width = tables[0].shape[1]
    wide = np.reshape(tables, (len(tables), -1, study.visits * width))
    varying = np.arange(wide.shape[2]) % width != ARM
    varying[ARM] = True
    drawn = wide[:, None].repeat(IMPUTATIONS, axis=1)
    drawn[..., varying] = mice_imputations(list(wide[..., varying]), seeds, IMPUTATIONS)
    return drawn.reshape(len(tables), IMPUTATIONS, -1, width)


def _by_us(study: Regression, table: Matrix, seed: int) -> list[Matrix]:
    fit = BayesianMissDAG("mixed", seed, progress=False).set_params(**SHORT_FIT)
    return fit.fit(table, groups=study.groups if study.visits > 1 else None).sample_imputations(IMPUTATIONS)


def _pooled(name: str, method: str, seeds: Sequence[int]) -> Iterator[Interval]:
    study, tables = REGRESSIONS[name], [regression_table(name, seed) for seed in seeds]
    drawn = _by_mice(study, tables, seeds) if method == "mice" else [None] * len(tables)
    for seed, table, filled in zip(seeds, tables, drawn, strict=True):
        if method == "complete-cases":
            whole = ~np.isnan(table).any(axis=1)
            analyses = [_analysis(study, table[whole], study.groups[whole])] * 2
        else:
            filled = _by_us(study, table, seed) if filled is None else filled
            analyses = [_analysis(study, each, study.groups) for each in filled]
        estimates, variances, freedoms = zip(*analyses, strict=True)
        found = pool(estimates, variances, freedom=freedoms[0])
        for k, (quantity, truth) in enumerate(study.truths.items()):
            yield Interval(seed, quantity, truth, found.estimate[k], found.low[k], found.high[k])


def _effects(method: str, seed: int) -> Iterator[Interval]:
    table, truths = system(seed)
    fit = BayesianMissDAG("mixed", seed, progress=False).fit(table) if method == OURS else None
    for (cause, outcome), truth in truths.items():
        about = seed, f"{cause}->{outcome}", truth
        if fit is not None:
            effect = fit.effect(cause, outcome)
            yield Interval(*about, effect.estimate, effect.low, effect.high, effect.is_open)
        else:
            pair = table[:, [cause, outcome]]
            line = linregress(*pair[~np.isnan(pair).any(axis=1)].T)
            yield Interval(
                *about, line.slope, line.slope - 1.96 * line.stderr, line.slope + 1.96 * line.stderr
            )


def intervals(case: str, method: str, seeds: Sequence[int]) -> list[Interval]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        if case == EFFECTS:
            return [each for seed in seeds for each in _effects(method, seed)]
        return list(_pooled(case, method, seeds))
