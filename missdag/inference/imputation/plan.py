"""Chooses the imputation model: an order of the columns, and each one's scale, terms and priors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.kinds import CONTINUOUS, NO_LIMITS, ColumnType
from missdag.inference.design import Design, Term
from missdag.inference.imputation.equations import Equation
from missdag.inference.imputation.priors import ROWS_A_RELATION, Choice, make_equation
from missdag.inference.imputation.reach import far_from
from missdag.inference.imputation.sample import Sample
from missdag.inference.imputation.start import column_order, first_fill
from missdag.inference.scales import censored_scale, likeliest_scale
from missdag.inference.terms import LEVEL, Regressors, Search, rows_to_search
from missdag.inference.variables import Category, Measurement, Variable, variable_of

# Past this many columns, each search is stricter, so that needless terms stay few in all.
WIDE_TABLE = 15


@dataclass(frozen=True)
class Plan:
    """`states`, `gaps` and the `sides` of cells at a limit have a row for each column, the latent ones last.

    `contexts` places the group means of the columns' lines.
    """

    variables: list[Variable]
    order: list[int]
    design: Design
    contexts: dict[int, Indices]
    equations: list[Equation]
    states: Matrix
    gaps: Mask
    sides: Indices


class _Planner:
    """Searches on the sample's counted rows, or on some of them."""

    def __init__(self, sample: Sample, rng: np.random.Generator) -> None:
        self.sample, self.counted = sample, np.flatnonzero(sample.counted)
        self.variables = [variable_of(self.recorded(j), kind) for j, kind in enumerate(sample.types)]
        codes = None if sample.codes is None else sample.codes[self.counted]
        width = sum(variable.width for variable in self.variables)
        self.rows = self.counted[rows_to_search(len(self.counted), width, codes, rng)]
        self.sides = np.zeros(sample.values.shape[::-1], np.int8)
        for j, variable in enumerate(self.variables):  # by its own shape at first
            if isinstance(variable, Measurement):
                self.sides[j], rows = variable.sides(sample.values[:, j]), self.rows
                rows = rows[~np.isnan(sample.values[rows, j])]
                self.variables[j] = self.scaled(j, rows, np.ones((len(rows), 1)), None)
        self.states = np.array([each.states(sample.values[:, j]) for j, each in enumerate(self.variables)])
        self.gaps, self.level = np.isnan(self.states), LEVEL * min(1.0, WIDE_TABLE / len(self.variables))
        first_fill(self.variables, self.states, rng)
        self.searched = self.states[:, self.rows]
        self.far = far_from(self.variables, self.searched, self.gaps[:, self.rows])
        codes = None if sample.codes is None else sample.codes[self.rows]
        self.regressors = Regressors(self.variables, self.searched, codes)

    def recorded(self, column: int) -> Vector:
        """With the gaps' values too, if they are unlike the others."""
        values, selection = self.sample.values[self.counted, column], self.sample.gaps.own.get(column)
        return selection.whole(values) if selection else values[~np.isnan(values)]

    def scaled(self, column: int, rows: Indices, features: Matrix, codes: Indices | None) -> Measurement:
        seen, kind = self.recorded(column), self.sample.types[column]
        if kind.limits == NO_LIMITS and column not in self.sample.gaps.own:
            scale = likeliest_scale(seen, self.sample.values[rows, column], features, codes)
        else:
            raw = Measurement(seen, kind)
            scale = censored_scale(np.clip(seen, *raw.bounds), raw.sides(seen))
        return Measurement(seen, kind, scale)

    def search(self, rows: Indices, among: list[int], response: Vector, *stages: Indices) -> Search:
        return Search(self.regressors, np.searchsorted(self.rows, rows), among, response, *stages)

    def choose(self, column: int, predictors: list[int], given: list[Term]) -> Iterator[Choice]:
        rows, variable = self.rows[~self.gaps[column, self.rows]], self.variables[column]
        scale = len(self.counted) / len(self.rows)
        if isinstance(variable, Measurement):
            search, terms = self.rescale(column, rows, predictors, given)
            slopes, varying = search.linear.coefficients[:-1], search.varying()
            yield Choice(column, predictors, terms, search.is_clear, scale * len(rows), slopes, (), varying)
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

    def steadied(self, choice: Choice) -> Choice:
        """With no terms in its far predictors, and a trend only in the closest of them and the clear ones."""
        if not (far := [j for j in choice.predictors if self.far[choice.column, j]]):
            return choice
        states = self.searched[:, ~self.gaps[choice.column, self.rows]]
        ties = np.cov(states[[choice.column, *far]])[0, 1:] / (states[far].std(axis=1) + 1e-9)
        closest = far[np.argmax(np.abs(ties))]
        kept = [k for k, j in enumerate(choice.predictors) if j not in far or j == closest or choice.clear[k]]
        predictors = [choice.predictors[k] for k in kept]
        terms = [term for term in choice.terms if not set(term) & set(far)]
        clear = choice.clear[kept] | np.equal(predictors, closest)
        return replace(choice, predictors=predictors, terms=terms, clear=clear, slopes=1.0, far=far)

    def rescale(
        self, j: int, rows: Indices, among: list[int], given: list[Term]
    ) -> tuple[Search, list[Term]]:
        """Settles the column's scale given its predictors, and returns the search on that scale."""
        search = self.search(rows, among, self.states[j, rows])
        terms, first = search.terms(given, self.sample.fixed, self.level), self.variables[j]
        best = self.scaled(
            j, rows, np.hstack([search.features, *map(search.features_of, terms)]), search.codes
        )
        if np.array_equal(best.sample, first.sample):
            return search, terms
        values = np.where(self.gaps[j], first.values(self.states[j]), self.sample.values[:, j])
        self.variables[j], self.states[j] = best, best.states(values)
        self.searched[j] = self.states[j, self.rows]
        search = self.search(rows, among, self.states[j, rows])
        return search, search.terms(given, self.sample.fixed, self.level)


def make_plan(
    sample: Sample, graph: Mask, terms: Sequence[tuple[int, Term]], rng: np.random.Generator
) -> Plan:
    """`terms` are the (child, parents) that the graph's own equations have."""
    planner = _Planner(sample, rng)
    variables, states, gaps, last = (
        planner.variables,
        planner.states,
        planner.gaps,
        planner.far.sum(axis=1) > 0,
    )
    order = column_order(variables, planner.searched, ~gaps[:, planner.rows], graph, terms, sample, last)
    # A column needs no equation if neither it nor an earlier one has a cell to draw.
    unknown = (gaps | (sample.beyond_limits & (planner.sides != 0)))[order].any(axis=1)
    unknown[: len(sample.fixed)] = False
    first = int(np.argmax(np.append(unknown, True)))
    planner.sides[order[:first]] = 0
    choices: list[Choice] = []
    for position, column in list(enumerate(order))[first:]:
        earlier, products = order[:position], [term for j, term in terms if j == column and len(term) == 2]
        given: list[Term] = [term for term in products if set(term) <= set(earlier)]
        choices += map(planner.steadied, planner.choose(column, earlier, given))
    # A group's level in an equation is a latent column, and its own slope is the product with another.
    numbers, latent = count(len(variables)), Measurement(np.array([-1.0, 1.0]), ColumnType(CONTINUOUS))
    owns = [{next(numbers): j for j in (None, *each.varying) if sample.codes is not None} for each in choices]
    latents = [k for own in owns for k in own]
    slopes: list[Term] = [(j, k) for own in owns for k, j in own.items() if j is not None]
    variables = [*variables, *[latent] * len(latents)]
    design = Design(variables, order + latents, [term for each in choices for term in each.terms] + slopes)
    contexts, width = {}, design.width
    for column in order[len(sample.fixed) : -1] if sample.codes is not None else []:
        contexts[column] = width + np.arange(len(design.lines[column]))
        width += len(contexts[column])
    equations = [make_equation(choice, design, contexts, sample) for choice in choices]
    for equation, own in zip(equations, owns, strict=True):
        equation.latents = {k: 0 if j is None else design.lines[j][0] for k, j in own.items()}
        places = [design.lines[k] if j is None else design.terms[j, k] for k, j in own.items()]
        equation.offsets = np.array([each[0] for each in places], dtype=int)
    padded = (np.pad(each, [(0, len(latents)), (0, 0)]) for each in (states, gaps, planner.sides))
    return Plan(variables, order, design, contexts, equations, *padded)
