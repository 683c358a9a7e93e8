"""Each method's estimates and intervals, on the tables of `data.studies`."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import linregress

from missdag import BayesianMissDAG, pool
from missdag.arrays import Indices, Matrix, Vector
from missdag.inference.regression import least_squares, logistic
from missdag_baselines._mice import IMPUTATIONS, imputations

from ..data.studies.questions import QUESTIONS
from ..data.studies.regressions import ARM, REGRESSIONS, Regression, X, Y, regression_table

#: Raise the first when a study or a rival changes, and the second when our imputer or effects do.
VERSION, OUR_VERSION = 1, 3
#: The rivals that have changed on one case alone.
REVISIONS = {("curve", "mice"): 2}
OURS = "ours"
METHODS: dict[str, tuple[str, ...]] = dict.fromkeys(REGRESSIONS, (OURS, "mice", "complete-cases"))
METHODS |= dict.fromkeys(QUESTIONS, (OURS, "unadjusted"))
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


def _by_mice(study: Regression, table: Matrix, seed: int) -> list[Matrix]:
    """It is told the analysis: a term is one more column, and a subject's visits stand side by side."""
    if study.term is not None:
        table = np.column_stack([table, study.term(table)])
    wide = pd.DataFrame(table.reshape(-1, study.visits * table.shape[1]))
    varying = wide.drop(columns=wide.columns[ARM + table.shape[1] :: table.shape[1]])
    methods = {name: "norm" for name, own in varying.items() if own.nunique() > 2}
    methods |= {X: "quadratic"} if study.is_squared else {}
    drawn = imputations(varying, seed, IMPUTATIONS, methods)
    return [wide.fillna(filled).to_numpy().reshape(table.shape) for filled in drawn]


def _by_us(study: Regression, table: Matrix, seed: int) -> list[Matrix]:
    fit = BayesianMissDAG("mixed", seed, progress=False).set_params(**SHORT_FIT)
    return fit.fit(table, groups=study.groups if study.visits > 1 else None).sample_imputations(IMPUTATIONS)


def _pooled(name: str, method: str, seed: int) -> Iterator[Interval]:
    study, table = REGRESSIONS[name], regression_table(name, seed)
    if method == "complete-cases":
        whole = ~np.isnan(table).any(axis=1)
        analyses = [_analysis(study, table[whole], study.groups[whole])] * 2
    else:
        filled = (_by_mice if method == "mice" else _by_us)(study, table, seed)
        analyses = [_analysis(study, each, study.groups) for each in filled]
    estimates, variances, freedoms = zip(*analyses, strict=True)
    found = pool(estimates, variances, freedom=freedoms[0])
    for k, (quantity, truth) in enumerate(study.truths.items()):
        yield Interval(seed, quantity, truth, found.estimate[k], found.low[k], found.high[k])


def _effects(case: str, method: str, seed: int) -> Iterator[Interval]:
    questions, fit = QUESTIONS[case](seed), None
    if method == OURS:
        fit = BayesianMissDAG("mixed", seed, progress=False, **questions.parameters)
        fit.fit(questions.table, **questions.rows)
    for asked in questions.asked:
        about = seed, asked.name, asked.truth
        if fit is not None:
            effect = fit.effect(asked.cause, asked.outcome, **asked.options)
            yield Interval(*about, effect.estimate, effect.low, effect.high, effect.is_open)
        else:
            line = linregress(*asked.pair[~np.isnan(asked.pair).any(axis=1)].T)
            yield Interval(
                *about, line.slope, line.slope - 1.96 * line.stderr, line.slope + 1.96 * line.stderr
            )


def intervals(case: str, method: str, seeds: Sequence[int]) -> list[Interval]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        find = _effects if case in QUESTIONS else _pooled
        return [each for seed in seeds for each in find(case, method, seed)]
