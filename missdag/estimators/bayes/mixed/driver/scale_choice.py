"""Chooses between the scales that a column offers: its raw scale, and normal scores.

Neither is safe everywhere: normal scores bend a linear system whose inputs are not Gaussian. So a choice is
judged by the equations of the present graph, with noise of any shape. An equation's log-likelihood then
exceeds that of no parents by the entropy of the column less that of its residual, in which the Jacobian is
already counted.
A reversed edge or uneven noise can mislead that measure, so a column leaves its raw scale only if the
equations explain more of the variance too.
"""

import numpy as np

from missdag.arrays import Mask, Matrix, Vector
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.models.free_noise import spacing_entropy
from missdag.models.score_test import residuals_on

#: The gain in log-likelihood for which a column leaves its raw scale, and for which it goes back.
LEAST_GAIN, RETURN_GAIN = 8.0, 2.0
#: An equation is judged on the rows that record all of its columns, if there are this many for each weight.
ROWS_A_WEIGHT = 8
MAX_ROWS = 3000


class ScaleChoice:
    def __init__(self, hidden: HiddenTable, parents: Mask, rng: np.random.Generator) -> None:
        self.scalings, self._hidden = [column.scalings() for column in hidden.columns], hidden
        self._families = [[child, *np.flatnonzero(own).tolist()] for child, own in enumerate(parents)]
        self._terms = [term for term in hidden.terms if term.is_in(parents)]
        self._versions = [
            [each.recorded_features(values, rng) for each in own]
            for own, values in zip(self.scalings, hidden.X.T, strict=True)
        ]
        self._seen = np.array([~np.isnan(np.sum(versions, axis=0)[0]) for versions in self._versions])
        self._judged = hidden.judged() | hidden.flagged
        self._gains: dict[tuple[tuple[int, bool], ...], Vector] = {}

    def _within(self, values: Matrix, rows: Mask) -> Matrix:
        """Less the means of the groups, and scaled back to the size of independent deviations."""
        if self._hidden.codes is None:
            return values - values.mean(axis=1, keepdims=True)
        _, firsts, counts = np.unique(self._hidden.codes[rows], return_index=True, return_counts=True)
        means = np.add.reduceat(values, firsts, axis=1) / counts
        return (values - means.repeat(counts, axis=1)) * np.sqrt(counts / (counts - 1)).repeat(counts)

    def _gain(self, family: list[int], transformed: Mask) -> Vector:
        """Of the equation of family[0] over having no parents: with noise of any shape, and Gaussian."""
        key = tuple((j, bool(transformed[j])) for j in family)
        if key in self._gains:
            return self._gains[key]
        hidden, codes, gains = self._hidden, self._hidden.codes, self._gains.setdefault(key, np.zeros(2))
        rows = self._seen[family].all(axis=0) & self._judged[family[0]]
        rows &= (
            np.arange(len(rows)) % (1 + len(rows) // MAX_ROWS) == 0
            if codes is None
            else np.bincount(codes, rows)[codes] > 1
        )
        child, *inputs = (self._versions[j][version][:, rows] for j, version in key)
        for term in (term for term in self._terms if term.child == family[0]):
            blocks = (
                hidden.table[hidden.layout.features[node]].compress(rows, axis=1) for node in term.parents
            )
            inputs.append(term.basis(*blocks)[: len(term.coefficients)])
        if (inputs or codes is not None) and rows.sum() > ROWS_A_WEIGHT * (1 + sum(map(len, inputs))):
            centred = self._within(np.concatenate([child, *inputs]), rows)
            residuals = residuals_on(centred[len(child) :], centred[: len(child)])
            gains[:] = (
                rows.sum() * np.log((child.var(axis=1) + 1e-9) / (residuals.var(axis=1) + 1e-9)).sum() / 2
            )
            if hidden.layout.joint[family[0]]:
                gains[0] = np.subtract(*spacing_entropy(np.concatenate([child, residuals])))
        return gains

    def choose(self) -> Mask:
        """Whether to transform each column. All may switch at once, since neighbours hold each other back."""
        choice = np.array(
            [own[0] is not column for own, column in zip(self.scalings, self._hidden.columns, strict=True)]
        )
        is_open = np.array([len(own) > 1 for own in self.scalings])

        origins = self._hidden.origins

        def switched(columns: Mask) -> Mask:
            other, touched = choice ^ columns, [family for family in self._families if columns[family].any()]
            gains = sum((self._gain(each, other) - self._gain(each, choice) for each in touched), np.zeros(2))
            count = len(set(origins[columns]))
            if (other & columns).any():
                return other if gains.min() > LEAST_GAIN * count else choice
            return other if gains[0] > RETURN_GAIN * count else choice

        choice = switched(choice)
        choice = switched(is_open & ~choice)
        for j in np.unique(origins[is_open]):
            choice = switched(origins == j)
        return choice


def choose_scales(state: MixedState) -> None:
    if any(len(column.scalings()) > 1 for column in state.columns):
        choice = ScaleChoice(state.hidden, state.parents, state.rng)
        for j, (own, transformed) in enumerate(zip(choice.scalings, choice.choose().tolist(), strict=True)):
            if own[transformed] is not state.columns[j]:
                origin = state.hidden.origins[j]
                state.columns[j] = own[transformed] if origin == j else state.columns[origin]
                state.hidden.read_again(j)
