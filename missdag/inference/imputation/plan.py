"""Chooses the imputation model: an order of the columns, and each one's scale, terms and priors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.inference.design import Design, Term
from missdag.inference.imputation.equations import Equation
from missdag.inference.imputation.priors import ROWS_A_RELATION, Choice, make_equation
from missdag.inference.imputation.sample import Sample
from missdag.inference.imputation.scales import best_scale
from missdag.inference.imputation.start import column_order, first_fill
from missdag.inference.terms import LEVEL, Regressors, Search, rows_to_search
from missdag.inference.variables import Category, Measurement, Variable, variable_of

# Past this many columns, each search is stricter, so that needless terms stay few in all.
WIDE_TABLE = 15


@dataclass(frozen=True)
class Plan:
    """`states` and `gaps` have a row for each column. `contexts` places the group means of columns' lines."""

    variables: list[Variable]
    order: list[int]
    design: Design
    contexts: dict[int, Indices]
    equations: list[Equation]
    states: Matrix
    gaps: Mask


class _Planner:
    """Searches on the sample's counted rows, or on some of them."""

    def __init__(self, sample: Sample, rng: np.random.Generator) -> None:
        self.sample, self.counted = sample, np.flatnonzero(sample.counted)
        self.variables = [variable_of(self.recorded(j), kind) for j, kind in enumerate(sample.types)]
        codes = None if sample.codes is None else sample.codes[self.counted]
        width = sum(variable.width for variable in self.variables)
        self.rows = self.counted[rows_to_search(len(self.counted), width, codes, rng)]
        for j, variable in enumerate(self.variables):  # by its own shape at first
            if isinstance(variable, Measurement):
                values = sample.values[self.rows, j]
                ones = np.ones((len(values), 1))
                self.variables[j] = best_scale(variable, self.recorded(j), values, ones, None)
        self.states = np.array(
            [each.states(own) for each, own in zip(self.variables, sample.values.T, strict=True)]
        )
        self.gaps, self.level = np.isnan(self.states), LEVEL * min(1.0, WIDE_TABLE / len(self.variables))
        first_fill(self.variables, self.states, rng)
        self.searched = self.states[:, self.rows]
        self.regressors = Regressors(
            self.variables, self.searched, None if sample.codes is None else sample.codes[self.rows]
        )

    def recorded(self, column: int) -> Vector:
        return self.sample.values[self.counted, column]

    def search(
        self, rows: Indices, predictors: list[int], response: Vector, stages: Indices | None = None
    ) -> Search:
        return Search(self.regressors, np.searchsorted(self.rows, rows), predictors, response, stages)

    def choose(self, column: int, predictors: list[int], given: list[Term]) -> Iterator[Choice]:
        rows, variable = self.rows[~self.gaps[column, self.rows]], self.variables[column]
        scale = len(self.counted) / len(self.rows)
        if isinstance(variable, Measurement):
            search, terms = self.rescale(column, variable, rows, predictors, given)
            slopes = search.linear.coefficients[:-1]
            yield Choice(column, predictors, terms, search.is_clear, scale * len(rows), slopes=slopes)
            return
        assert isinstance(variable, Category)
        every = np.arange(len(variable.levels) - 1)
        for stages in [every] if variable.is_ordered else every[:, None]:
            asked = rows[self.states[column, rows] >= stages[0]]
            states = np.minimum(self.states[column, asked], stages[-1] + 1)
            levels, counts = np.unique(states, return_counts=True)
            search, cases = self.search(asked, predictors, states), len(asked) - counts.max(initial=0)
            clear = np.any([search.is_clear, *(search.clear(1.0 * (states == k)) for k in levels)], axis=0)
            terms = []
            if cases > 2 * ROWS_A_RELATION:  # on a row for each question that a row was asked
                which, stage = np.nonzero(states[:, None] >= stages)
                search = self.search(asked[which], predictors, 1.0 * (states[which] == stages[stage]), stage)
                terms = search.terms(given, self.sample.fixed, self.level)
            yield Choice(column, predictors, terms, clear, scale * cases, stages=stages.tolist())

    def rescale(
        self, column: int, variable: Measurement, rows: Indices, predictors: list[int], given: list[Term]
    ) -> tuple[Search, list[Term]]:
        """Settles the column's scale given its predictors, and returns the search on that scale."""
        search = self.search(rows, predictors, self.states[column, rows])
        terms = search.terms(given, self.sample.fixed, self.level)
        features = np.hstack([search.features, *map(search.features_of, terms)])
        values = self.sample.values[:, column]
        best = best_scale(variable, self.recorded(column), values[rows], features, search.codes)
        if best is variable:
            return search, terms
        self.variables[column] = best
        self.states[column] = best.states(
            np.where(self.gaps[column], variable.values(self.states[column]), values)
        )
        self.searched[column] = self.states[column, self.rows]
        search = self.search(rows, predictors, self.states[column, rows])
        return search, search.terms(given, self.sample.fixed, self.level)


def make_plan(
    sample: Sample, graph: Mask, terms: Sequence[tuple[int, Term]], rng: np.random.Generator
) -> Plan:
    """`terms` are the (child, parents) that the graph's own equations have."""
    planner = _Planner(sample, rng)
    variables, states, gaps, rows = planner.variables, planner.states, planner.gaps, planner.rows
    order = column_order(variables, planner.searched, ~gaps[:, rows], graph, terms, sample.fixed)
    # A column needs no equation if neither it nor an earlier one has a gap.
    first = int(np.argmax(gaps[order].any(axis=1))) if gaps.any() else len(order)
    first *= not sample.beyond_limits
    choices: list[Choice] = []
    for position, column in list(enumerate(order))[first:]:
        earlier = order[:position]
        given: list[Term] = [
            term for child, term in terms if child == column and len(term) == 2 and set(term) <= set(earlier)
        ]
        choices += planner.choose(column, earlier, given)
    design = Design(variables, order, [term for choice in choices for term in choice.terms])
    contexts, width = {}, design.width
    for column in order[len(sample.fixed) : -1] if sample.codes is not None else []:
        contexts[column] = width + np.arange(len(design.lines[column]))
        width += len(contexts[column])
    equations = [
        make_equation(choice, design, contexts, sample, states[:, rows[~gaps[choice.column, rows]]])
        for choice in choices
    ]
    return Plan(variables, order, design, contexts, equations, states, gaps)
