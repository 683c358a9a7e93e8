"""Which columns belong to a group, as a subject's sex does, and not to its rows.

That no group holds two values shows it only if groups repeat their value. A column that is recorded once for
each subject is the subject's own if that is done at the start, as on a baseline form. Otherwise it is a
measurement that was taken at one visit, and says no more of the others than any measurement does.
"""

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.groups import Groups

#: Repeats show constancy if independent cells would all agree with less than this chance.
CHANCE = 1e-3
#: A column is recorded at the start if this share of its groups do so.
AT_THE_START = 0.8


def _is_repeated(cells: Vector, codes: Indices) -> bool:
    firsts = np.unique(codes, return_index=True)[1]
    shares = np.unique(cells[firsts], return_counts=True)[1] / len(firsts)
    return bool((shares @ shares) ** (len(cells) - len(firsts)) < CHANCE)


def _starts(X: Matrix, codes: Indices) -> list[Mask]:
    """Each group's first row: by the table's order, and by each column that could number the visits."""
    first = np.zeros(len(X), bool)
    first[np.unique(codes, return_index=True)[1]] = True
    lowest = np.fmin.reduce(X) == X
    return [first, *(own for own in lowest.T if np.bincount(codes, own).max() == 1)]


def constant_columns(X: Matrix, groups: Groups) -> Mask:
    constant, codes, seen = groups.constant(X), groups.codes, ~np.isnan(X)
    for j in np.flatnonzero(constant & seen.any(axis=0)):
        if not _is_repeated(X[seen[:, j], j], codes[seen[:, j]]):
            recording = len(np.unique(codes[seen[:, j]]))
            constant[j] = any(seen[own, j].sum() >= AT_THE_START * recording for own in _starts(X, codes))
    return constant


def shared_columns(X: Matrix, steps: Groups) -> list[int]:
    """Those that belong to a step, given the rows grouped by that: each has one value, mostly repeated."""
    is_whole = ~np.isnan(steps.spread(X, np.ones(X.shape[1], bool))).any(axis=0)
    is_repeated = np.isfinite(X).sum(axis=0) >= 2 * len(steps.acted)
    return np.flatnonzero(steps.constant(X) & is_whole & is_repeated).tolist()
