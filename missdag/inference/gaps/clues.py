"""What the rest of a table says about one cell, without a look at that cell or at whether it is missing."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.kinds import MAX_LEVELS, NOMINAL
from missdag.columns.table import Table
from missdag.inference.regression import group_means
from missdag.models.gaussian import GaussianPosterior

#: More rows would show little but the ways in which straight lines are wrong.
MOST_ROWS = 10_000
#: A column is read with at most this many lines of the others, and with this many rows for each.
MOST_LINES, ROWS_A_LINE = 30, 10
#: Whether a cell is missing is a clue to the others if its column has this share of gaps, or if the two
#: columns' gaps correlate so much that they may share a cause, as after a dropout.
COMMON, TOGETHER = 0.05, 0.35
#: A column is no clue if it is missing in this share of all the rows, or of those with a gap.
UNSEEN = 0.85
#: The nominal columns share so many lines, with at least the second for each.
ALL_LEVELS, LEAST_LEVELS = 100, 2
EM_ITERATIONS = 6


def normal_scores(cells: Vector) -> Vector:
    """Standardised. Ties score the middle of their ranks, and gaps stay."""
    scores, seen = cells.copy(), ~np.isnan(cells)
    _, places, counts = np.unique(cells[seen], return_inverse=True, return_counts=True)
    if seen.any():
        scores[seen] = _standardised(ndtri((counts.cumsum() - counts / 2) / seen.sum())[places])
    return scores


def _levels(cells: Vector, most: int) -> list[Vector]:
    """Indicators of the commonest."""
    common = pd.Series(cells).value_counts().sort_index().nlargest(most).index
    return [normal_scores(np.where(np.isnan(cells), np.nan, cells == level)) for level in common] or [cells]


def _standardised(features: Matrix) -> Matrix:
    """Each row of them."""
    centred = features - features.mean(axis=-1, keepdims=True)
    return centred / (np.sqrt((centred**2).mean(axis=-1, keepdims=True)) + 1e-12)


def gap_ties(gaps: Mask, column: int) -> Vector:
    """The correlation of each column's gaps with one's."""
    shares, both = gaps.mean(axis=0), gaps[gaps[:, column]].sum(axis=0) / len(gaps)
    spreads = np.sqrt(shares * (1 - shares))
    return (both - shares * shares[column]) / (spreads * spreads[column] + 1e-12)


@dataclass(frozen=True)
class Case:
    """One column's `cells` in some `rows`, with their `scores`, and a row of `features` for each clue.

    A feature tells of the value of its column in `owners`, or if it is among the `flags`, of that column's
    gaps. The column's own are from the other rows of its group or series.
    """

    column: int
    rows: Indices
    cells: Vector
    scores: Vector
    features: Matrix
    owners: Indices
    flags: Mask

    @property
    def gaps(self) -> Mask:
        return np.isnan(self.cells)

    @property
    def ties(self) -> Vector:
        """Each feature's correlation with the gaps."""
        return self.features @ _standardised(self.gaps.astype(np.float64)) / len(self.cells)


class Clues:
    """`lines` are normal scores, and the levels of nominal columns. They are taken as jointly normal."""

    def __init__(self, table: Table) -> None:
        self.table, self.known = table, table.known
        gaps = np.isnan(self.known)  # a sample keeps one gap of each column, and both its extremes
        kept = [
            gaps.argmax(axis=0),
            *(np.where(gaps, -np.inf, own).argmax(axis=0) for own in (self.known, -self.known)),
        ]
        self.rows = np.union1d(np.random.default_rng(0).permutation(len(table))[:MOST_ROWS], kept)
        is_nominal = [kind.kind == NOMINAL for kind in table.types]
        most = max(LEAST_LEVELS, ALL_LEVELS // max(sum(is_nominal), 1))
        parts = [
            _levels(cells, most) if nominal else [normal_scores(cells)]
            for cells, nominal in zip(self.known[self.rows].T, is_nominal, strict=True)
        ]
        self.owners, lines = np.repeat(np.arange(len(parts)), list(map(len, parts))), np.concatenate(parts)
        self.lines, self._zeroed = lines.T, np.nan_to_num(lines.T)
        posterior, identity = GaussianPosterior(self.lines), np.eye(len(lines))
        self.precision: Matrix = identity
        for _ in range(EM_ITERATIONS):
            moments = posterior.expect(np.zeros(len(lines)), self.precision)[0]
            self.covariance = moments.covariance + identity * len(lines) / len(self.rows) / ROWS_A_LINE
            self.precision = np.asarray(np.linalg.inv(self.covariance), np.float64)

    def _closest(self, column: int, left_out: Collection[int]) -> Indices:
        """The lines that go most with the column's values, alone or given the rest, or with its gaps."""
        own, scales = self.owners == column, np.sqrt(self.precision.diagonal())
        gaps = _standardised(1.0 * np.isnan(self.lines[:, own.argmax()]))
        ties = [*self.covariance[own], *(self.precision / np.outer(scales, scales))[own]]
        closeness = np.square([*ties, gaps @ self._zeroed / len(gaps)]).max(axis=0)
        order = np.argsort(-closeness, kind="stable")
        unseen = np.isnan(self.lines[gaps > 0]).sum(axis=0) > UNSEEN * np.sum(gaps > 0)
        unseen |= np.isnan(self.lines).mean(axis=0) > UNSEEN
        order = order[~np.isin(self.owners[order], [column, *left_out]) & ~unseen[order]]
        return np.sort(order[: min(MOST_LINES, 2 + len(gaps) // ROWS_A_LINE)])

    def _from_other_rows(self, column: int) -> Iterator[tuple[Vector, bool]]:
        """Which of a few groups a row is in. For many, how the column stands in the rest of the group."""
        table, cells = self.table, self.known[:, column]
        if table.constant[column] or not (table.groups or table.times):
            return
        codes = table.groups.codes if table.groups else np.zeros(len(cells), int)
        own = pd.DataFrame({"score": normal_scores(cells), "gap": 1.0 * np.isnan(cells)})
        if len(present := np.unique(codes)) > MAX_LEVELS:
            totals, counts = (own.groupby(codes).transform(how) for how in ("sum", "count"))
            others = counts - own.notna()
            rest = (totals - own.fillna(0) - others * own.mean()) / (others + 1)
            yield from zip(rest.to_numpy().T, (False, True), strict=True)
        elif len(present) > 1:
            yield from ((1.0 * (codes == code), False) for code in present)
        if table.times:
            ordered = own.iloc[np.argsort(table.times.steps, kind="stable")]
            before = ordered.groupby(codes[ordered.index]).shift().sort_index().fillna(own.mean())
            yield from zip([*before.to_numpy().T, 1.0 * table.times.steps], (False, True, False), strict=True)

    def about(self, column: int, left_out: Collection[int] = ()) -> Case:
        """A column that is constant in each group has one row for each, with the means of its clues."""
        kept, rows, groups = self._closest(column, left_out), self.rows, self.table.groups
        lines, precision = self.lines[:, kept], np.linalg.inv(self.covariance[np.ix_(kept, kept)])
        filled = (
            GaussianPosterior(lines).means(np.zeros(len(kept)), np.asarray(precision, np.float64))
            if len(kept)
            else lines
        )
        blanks = dict(zip(self.owners[kept].tolist(), np.isnan(lines).T, strict=True))
        found = [(own, j, False) for own, j in zip(filled.T, self.owners[kept], strict=True)]
        ties = gap_ties(np.isnan(self.known[rows]), column)
        found += [(own, j, True) for j, own in blanks.items() if own.mean() > COMMON or ties[j] > TOGETHER]
        found += [
            (own[rows], column, flag)
            for own, flag in self._from_other_rows(column)
            if not (flag and column in left_out)
        ]
        features = np.reshape([own for own, _, _ in found], (-1, len(rows)))
        if groups and self.table.constant[column]:
            _, firsts, codes = np.unique(groups.codes[rows], return_index=True, return_inverse=True)
            features, rows = group_means(features.T, codes).T, rows[firsts]
        owners, flags = np.reshape([each[1:] for each in found], (-1, 2)).astype(int).T
        cells = self.known[rows, column]
        return Case(
            column,
            rows,
            cells,
            np.nan_to_num(normal_scores(cells)),
            _standardised(features),
            owners,
            flags > 0,
        )
