"""Draws the hidden values of a column that acts through a curve or an interaction.

Its conditional is not Gaussian. So several values are drawn as if the children of those terms were absent,
and one of them or the present value is chosen by those children's likelihood. That leaves the conditional
invariant (iterated importance resampling), whatever the kind of column.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from missdag.arrays import Indices, Matrix
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.kinds.column import Cells, Column, Conditional, Dice

#: The fewer cases there are, the more values each is offered.
OFFERED_VALUES, LEAST_OFFERS, MOST_OFFERS = 700, 2, 12


def _for_cases(
    add_term: Callable[[Matrix, Indices], None], cases: Indices, logits: Matrix, picked: Indices
) -> None:
    add_term(logits, cases[picked])


class Bends:
    """`columns` marks the parents of the terms that the equations use."""

    def __init__(self, parameters: Parameters, layout: Layout) -> None:
        self._terms, self._layout = parameters.terms, layout
        self._rows: dict[int, list[int]] = {}
        for row, term in enumerate(parameters.terms, start=layout.width):
            for node in term.parents if parameters.weights[layout.lasts[term.child], row] else ():
                self._rows.setdefault(node, []).append(row)
        self.columns = np.zeros(len(layout.slices), bool)
        self.columns[list(self._rows)] = True
        if self._rows:
            to_noise = parameters.to_noise(layout.lasts)
            self._children = {
                node: to_noise[sorted({self._terms[row - layout.width].child for row in rows})]
                for node, rows in self._rows.items()
            }

    def without_children(self, j: int, rows: Matrix) -> Matrix:
        """The column's rows of the precision, less the equations in which it bends."""
        if j not in self._rows:
            return rows
        return rows - self._children[j][:, self._layout.slices[j]].T @ self._children[j]

    def draw(
        self,
        j: int,
        column: Column,
        cells: Cells,
        given: Conditional,
        table: Matrix,
        centres: Matrix | None,
        dice: Dice,
    ) -> None:
        layout, to_noise, rows = self._layout, self._children[j], self._rows[j]
        cases = np.flatnonzero(column.unsettled(cells))
        if not (count := len(cases)):
            return
        offers = 1 + min(max(OFFERED_VALUES // count, LEAST_OFFERS), MOST_OFFERS)
        repeated = np.concatenate([cases] * offers)
        trial, fresh = cells.take(repeated), repeated[count:]
        drawn = trial.take(slice(count, None))
        terms = [partial(_for_cases, add_term, fresh) for add_term in given.table_terms]
        neighbours = {node: levels[fresh] for node, levels in given.neighbours.items()}
        column.update(
            drawn, Conditional(given.potentials.take(fresh, axis=1), given.precision, terms, neighbours), dice
        )
        trial.block[:, count:] = drawn.block

        def features(node: int) -> Matrix:
            return (
                trial.block[: column.features]
                if node == j
                else table[layout.features[node]].take(repeated, axis=1)
            )

        terms_used = (self._terms[row - layout.width] for row in rows)
        values = np.concatenate(
            [trial.block, [term.evaluate(*map(features, term.parents)) for term in terms_used]]
        )
        changing = np.array([*range(layout.slices[j].start, layout.slices[j].stop), *rows])
        present = table.take(cases, axis=1)
        present[changing] = 0.0
        rest = to_noise @ (present if centres is None else present - centres.take(cases, axis=1))
        noises = (to_noise[:, changing] @ values).reshape(-1, offers, count) + rest[:, None]
        waits = (noises * noises).sum(axis=0) / 2 + np.log(dice.rng.standard_exponential((offers, count)))
        chosen = waits.argmin(axis=0) * count + np.arange(count)
        table[changing[:, None], cases], cells.levels[cases] = (
            values.take(chosen, axis=1),
            trial.levels[chosen],
        )
