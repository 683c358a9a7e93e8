"""The regressors that a set of columns gives: an intercept, their lines, and chosen curves and products."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from missdag.arrays import Indices, Matrix, Vector
from missdag.inference.variables import Variable

#: One column is a curve in it, and two are their product. A column times itself is its square.
Term = tuple[int, ...]
#: Each column's states, by its number. They broadcast against one another.
States = Mapping[int, Vector] | Matrix


def term_features(term: Term, variables: Sequence[Variable], states: States) -> Matrix:
    if len(term) == 1:
        return variables[term[0]].curve(states[term[0]])
    first, second = (variables[j].line(states[j]) for j in term)
    product = first[..., :, None] * second[..., None, :]
    return product.reshape(*product.shape[:-2], first.shape[-1] * second.shape[-1])


class Design:
    """`lines` and `terms` give the positions of each part's features. The intercept is at 0."""

    def __init__(self, variables: Sequence[Variable], columns: Iterable[int], terms: Iterable[Term]) -> None:
        self.variables, self.width = variables, 1
        some = {j: variable.sample[:1] for j, variable in enumerate(variables)}
        self.lines = {j: self._place(variables[j].line(some[j])) for j in columns}
        self.terms = {
            term: self._place(term_features(term, variables, some)) for term in dict.fromkeys(terms)
        }
        self._terms_with = {j: [term for term in self.terms if j in term] for j in self.lines}

    def _place(self, features: Matrix) -> Indices:
        self.width += features.shape[1]
        return np.arange(self.width - features.shape[1], self.width)

    def matrix(self, states: States, spare: int = 0) -> Matrix:
        """One row for each row of the table, with `spare` more features that are left at 1."""
        features = np.ones((len(states[next(iter(self.lines))]), self.width + spare))
        for j, positions in self.lines.items():
            features[:, positions] = self.variables[j].line(states[j])
        for term, positions in self.terms.items():
            features[:, positions] = term_features(term, self.variables, states)
        return features

    def terms_with(self, column: int) -> list[Term]:
        return self._terms_with[column]

    def positions(self, column: int) -> Indices:
        """Of the features that change with a column."""
        return np.concatenate([self.lines[column], *(self.terms[term] for term in self.terms_with(column))])

    def features(self, column: int, states: States) -> Matrix:
        """Those at `positions`. `states` needs only the column and its partners in products."""
        parts = [term_features(term, self.variables, states) for term in self.terms_with(column)]
        line = self.variables[column].line(states[column])
        return np.concatenate([line, *parts], axis=-1) if parts else line
