"""Finds the curves and products that a regression needs, by forward selection on robust score tests."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtri

from missdag.arrays import Indices, Mask, Matrix, Singles, Vector
from missdag.inference.design import States, Term, term_features
from missdag.inference.regression import least_squares, logistic, within
from missdag.inference.variables import Variable
from missdag.models.score_test import ScoreTest

# The chance of a needless term, for each of three classes: terms with none, one and two parents that
# show no linear relation of their own. It errs on the rich side, since a missing term is what biases.
LEVEL = 0.05
# A linear relation is clear below this p-value.
CLEAR = 0.003
# A quick, cautious test of every term shortlists this many for the full test, in each of this many rounds.
SHORTLIST, ROUNDS, CAUTION = 6, 12, 1.5
# A square, which analyses often use, is taken before a curve that scores about as well.
CURVE_HANDICAP = 0.8
# Each feature of a term needs this many rows, and a term has at most this many.
ROWS_A_FEATURE, MOST_FEATURES = 10, 120
# A search is within groups if they have this many rows each. They may have this many slopes of their own.
ROWS_A_GROUP, MOST_SLOPES = 1.5, 2
# A search reads as many rows as cost this many multiplications, within these bounds.
WORK, LEAST_ROWS, MOST_ROWS = 5e10, 5000, 100_000


def _normal_score(statistic: Vector, freedom: Vector) -> Vector:
    """Of a chi-squared statistic, after Wilson and Hilferty. It is quick, and never rounds to infinity."""
    return (np.cbrt(statistic / freedom) - 1 + 2 / (9 * freedom)) / np.sqrt(2 / (9 * freedom))


def rows_to_search(rows: int, width: int, codes: Indices | None, rng: np.random.Generator) -> Indices:
    """All of a short table. Small groups stay whole."""
    count = int(np.clip(WORK / width**3, LEAST_ROWS, MOST_ROWS))
    if rows <= count:
        return np.arange(rows)
    keys = rng.random(rows)
    if codes is not None and np.bincount(codes).max() < count / 20:
        keys = keys[codes % rows]
    return np.sort(np.argsort(keys, kind="stable")[:count])


class Regressors:
    """The lines and curves of some rows in which every column has a state, for many searches to share."""

    def __init__(self, variables: Sequence[Variable], states: States, codes: Indices | None = None) -> None:
        self.variables, self.states, self.codes = variables, states, codes
        self._known: dict[int, tuple[Matrix, Singles]] = {}

    def of(self, column: int) -> tuple[Matrix, Singles]:
        """With a row for each feature. A column's variable and states must not change after this."""
        if column not in self._known:
            variable, states = self.variables[column], self.states[column]
            curve = variable.curve(states).T.astype(np.float32, "C")
            self._known[column] = variable.line(states).T.copy(), curve
        return self._known[column]


class Search:
    """For one response, on some of the regressors' `rows`. If those have groups, it is within them.

    `is_clear` marks the predictors with a clear linear relation. The response is binary if each row is given
    one of some `stages`, which have intercepts of their own.
    """

    def __init__(
        self,
        regressors: Regressors,
        rows: Indices,
        predictors: Sequence[int],
        response: Vector,
        stages: Indices | None = None,
    ) -> None:
        self.regressors, self.rows, self.predictors = regressors, rows, list(predictors)
        self.codes = None if regressors.codes is None else regressors.codes[rows]
        if self.codes is not None and len(rows) < ROWS_A_GROUP * len(np.unique(self.codes)):
            self.codes = None
        self.regress = logistic if stages is not None and self.codes is None else least_squares
        self.response = within(response, self.codes)
        lines = [regressors.of(j)[0] for j in predictors]
        self.widths = np.array([len(line) for line in lines], dtype=int)
        self.lines = np.vstack(lines).take(rows, axis=1).T if lines else np.empty((len(rows), 0))
        intercepts = (
            np.ones((len(rows), 1)) if stages is None else 1.0 * (stages[:, None] == np.unique(stages))
        )
        self.features = within(np.hstack([self.lines, intercepts]), self.codes)
        self.linear = least_squares(self.features, self.response)
        self.is_clear = self.clear(response)

    def strengths(self, response: Vector) -> Vector:
        """Each predictor's Wald statistic, by least squares on the lines."""
        response, inverse = within(response, self.codes), self.linear.inverse
        coefficients = inverse @ (self.features.T @ response)
        freedom = max(len(response) - self.features.shape[1], 1)
        noise = ((response - self.features @ coefficients) ** 2).sum() / freedom + 1e-12
        starts = np.cumsum(self.widths) - self.widths
        strengths = coefficients[starts] ** 2 / inverse[starts, starts]
        for k in np.flatnonzero(self.widths > 1):
            own = slice(starts[k], starts[k] + self.widths[k])
            strengths[k] = coefficients[own] @ np.linalg.solve(inverse[own, own], coefficients[own])
        return strengths / noise

    def clear(self, response: Vector) -> Mask:
        return np.asarray(chdtrc(self.widths, np.abs(self.strengths(response))) < CLEAR)

    def features_of(self, term: Term) -> Matrix:
        states = {j: self.regressors.states[j][self.rows] for j in term}
        return within(term_features(term, self.regressors.variables, states), self.codes)

    def _screen(self, residuals: Vector) -> Matrix:
        """Statistics and their degrees of freedom: [i, j] for a product, and in a last row for the curves.

        They leave out the correlations between features, so all of them take a few products of matrices.
        """
        starts, scaled = np.cumsum(self.widths) - self.widths, self.lines**2 * np.abs(residuals)[:, None]
        each = ((self.lines.T * residuals) @ self.lines) ** 2 / (scaled.T @ scaled + 1e-12)
        products = np.add.reduceat(np.add.reduceat(each, starts, axis=0), starts, axis=1)
        curves = [self.regressors.of(j)[1] for j in self.predictors]
        sizes, stacked = np.array([len(curve) for curve in curves]), np.vstack(curves)
        pulls, squares = (
            np.bincount(self.rows, residuals**k, stacked.shape[1]).astype(np.float32) for k in (1, 2)
        )
        each = (stacked @ pulls) ** 2 / (stacked**2 @ squares + 1e-12)
        bends = np.bincount(np.repeat(np.arange(len(sizes)), sizes), each, len(sizes))
        freedoms = np.triu(np.outer(self.widths, self.widths))
        np.fill_diagonal(freedoms, (self.widths == 1) & (sizes > 0))
        return np.array([np.vstack([products, bends]), np.vstack([freedoms, sizes])])

    def varying(self) -> list[int]:
        """The predictors whose slopes differ most clearly between the groups, by an F test."""
        if self.codes is None or not self.predictors:
            return []
        lines, noise = self.features[:, np.cumsum(self.widths) - self.widths].T, self.linear.residuals
        pulls, squares = (
            np.array([np.bincount(self.codes, x) for x in own]) for own in (lines * noise, lines**2)
        )
        explained, slopes = (pulls**2 / (squares + 1e-9)).sum(axis=1), (squares > 1e-6).sum(axis=1)
        freedom = len(noise) - len(np.unique(self.codes)) - slopes - len(lines)
        with np.errstate(divide="ignore", invalid="ignore"):
            chances = fdtrc(slopes, freedom, explained / slopes / (noise @ noise - explained) * freedom)
        found = np.argsort(chances)[:MOST_SLOPES]
        return [self.predictors[k] for k in found if chances[k] < CLEAR and self.widths[k] <= 2]

    def _passing(self, features: Matrix, bars: Matrix) -> Iterator[tuple[float, Term]]:
        is_linear = self.regress is least_squares and features.shape == self.features.shape
        fit = self.linear if is_linear else self.regress(features, self.response)
        statistics, freedoms = self._screen(fit.residuals)
        room = min(MOST_FEATURES, len(features) / ROWS_A_FEATURE, len(features) / 3 - features.shape[1])
        hopeful = (freedoms > 0) & (freedoms <= room) & (statistics > freedoms)
        scores = _normal_score(CAUTION * statistics[hopeful], freedoms[hopeful])
        ranking, roots = np.argsort(-scores), np.sqrt(np.maximum(fit.weights, 1e-3))
        for i, j in np.argwhere(hopeful)[ranking[scores[ranking] > bars[hopeful][ranking]][:SHORTLIST]]:
            term = tuple(sorted(self.predictors[k] for k in (i, j) if k < len(self.predictors)))
            basis = self.features_of(term).T * roots
            evidence = ScoreTest.of((fit.residuals / roots)[None], basis, features.T * roots).evidence[-1]
            # A crowded fit leaves residuals that are too small.
            statistic = 2 * evidence * (1 - features.shape[1] / len(features))
            if (score := float(_normal_score(statistic, np.array(len(basis))))) > bars[i, j]:
                yield score * (CURVE_HANDICAP if len(term) == 1 else 1), term

    def terms(
        self,
        given: Iterable[Term] = (),
        favoured: Collection[int] = (),
        level: float = LEVEL,
        rounds: int = ROUNDS,
    ) -> list[Term]:
        """Those given, and the others that the rows call for. `favoured` predictors count as clear."""
        found = list(given)
        if not self.predictors:
            return found
        unclear = 1 - (self.is_clear | np.isin(self.predictors, list(favoured)))
        classes = np.vstack([unclear[:, None] + unclear, unclear])
        sizes = np.bincount(np.r_[classes[np.triu_indices(len(unclear))], unclear], minlength=3)
        bars = -ndtri(level / np.maximum(sizes, 1))[classes]
        for _ in range(rounds):
            features = np.hstack([self.features, *map(self.features_of, found)])
            if not (passing := [each for each in self._passing(features, bars) if each[1] not in found]):
                break
            found.append(max(passing)[1])
        return found
