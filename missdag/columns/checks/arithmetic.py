"""Columns that a sum ties together, to within their rounding. In logarithms, so does a product or a power."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.columns.checks.cells import Cells
from missdag.columns.kinds import MAX_GRADES
from missdag.graphs.ancestral import row_sets

# Any k rows lie on a plane through k columns, and a few more of whole numbers often do by chance.
SPARE_ROWS, MOST_TERMS = 10, 30
#: The relative error of a number that was saved to six digits, and the most decimals that are looked for.
PRECISION, MOST_DECIMALS = 2e-6, 7
#: Rounding may explain at most this share of a column's variance, or every pair of coarse ones would pass.
MOST_ROUNDING = 0.005
#: How many times the variance of rounding a relation may leave, and the share of rows that may break it.
LEEWAY, SLIPS = 2.5, 0.02
#: Without its slips, no relation is left unless the others explain all but this share of a column.
HOPELESS = 0.3
#: Rare events can add up by chance, so each term must leave its median in a few rows, and one in many.
LEAST_VARIED, WELL_VARIED = 5, 50


def _rounding(cells: Cells) -> Vector:
    """The standard deviation of each column's error in rounding. Grades are exact."""
    errors = np.zeros(len(cells.tallies))
    undecided = np.flatnonzero([len(values) > MAX_GRADES for values, _ in cells.tallies])
    for decimals in range(MOST_DECIMALS):
        values = cells.values[:, undecided]
        is_finer = (np.abs(values.round(decimals) - values) > 1e-7 * np.abs(values)).any(axis=0)
        errors[undecided[~is_finer]], undecided = 10.0**-decimals / np.sqrt(12), undecided[is_finer]
    return errors


@dataclass(frozen=True)
class _Scale:
    """A table on which to look for sums, and each cell's variance from rounding."""

    values: Matrix
    noise: Matrix

    def rules_out_sums(self) -> bool:
        """A quick proof, where enough rows are complete, that no columns at all are tied.

        Deal those rows into more parts than there can be slips. Any tie then holds in all of one part, whose
        scatter in that direction is no more than rounding allows.
        """
        complete, (rows, columns) = self.values[~np.isnan(self.values).any(axis=1)], self.values.shape
        parts = int(SLIPS * rows) + 1
        if (size := len(complete) // parts) <= columns:
            return False
        dealt = complete[: size * parts].reshape(size, parts, columns).swapaxes(0, 1)
        centred = dealt - dealt.mean(axis=1, keepdims=True)
        centred /= np.sqrt(LEEWAY * np.nansum(self.noise + 1e-12 * self.values**2, axis=0))
        return bool(np.linalg.eigvalsh(centred.swapaxes(1, 2) @ centred).min() > 1)

    def regress(self, columns: list[int]) -> tuple[float, Vector]:
        """The first column on the rest: the variance left, and each term's worth, in units of rounding."""
        block = self.values[:, columns]
        rows = np.flatnonzero(~np.isnan(block).any(axis=1))
        target = np.sort(block[rows, 0])
        median = (target[(len(rows) - 1) // 2] + target[len(rows) // 2]) / 2 if len(rows) else 0
        for slips in (int(SLIPS * np.count_nonzero(target != median)), 0):
            z, count = block[rows], len(rows)
            if count < len(columns) + SPARE_ROWS or not (varies := (z != z[0]).any(axis=0))[0]:
                return np.inf, np.zeros(len(columns) - 1)
            z -= z.sum(axis=0) / count
            spread = np.where(varies, np.sqrt(np.einsum("ij,ij->j", z, z) / count), np.inf)
            z /= spread
            moments = z.T @ z / count + 1e-11 * np.eye(len(columns))
            slopes = np.linalg.solve(moments[1:, 1:], moments[1:, 0]).astype(np.float64)
            squares = (z[:, 0] - z[:, 1:] @ slopes) ** 2
            if (total := squares.sum()) > HOPELESS * count or not slips:
                break
            rows = rows[np.argsort(squares)[:-slips]]
        if total > 10 * MOST_ROUNDING * count:
            return np.inf, slopes
        left, weights = total / (count - len(columns)), np.append(1.0, slopes**2)
        noise = self.noise[rows[:, None], columns].sum(axis=0) / (count * spread**2)
        if left > LEEWAY * (unit := weights @ (noise + 1e-12)):  # and the slow cap below could only raise it
            return left / unit, slopes
        # Quartiles, since a few huge counts would make any rounding look small.
        most = MOST_ROUNDING * (np.ptp(np.quantile(z, [0.25, 0.75], axis=0), axis=0) / 1.35) ** 2
        unit = weights @ (np.minimum(noise, most) + 1e-12)
        return left / unit, slopes**2 / np.diag(np.linalg.inv(moments[1:, 1:])) / unit

    def fewest_terms(self, columns: list[int]) -> list[int]:
        """The first column and those that it is a sum of, if any. Fewer are seen together in more rows."""
        found: list[int] = []
        while len(columns) > 1:
            left, worth = self.regress(columns)
            if left > LEEWAY:
                break
            found, idle = columns, 1 + np.flatnonzero(worth < min(1, worth.max()))
            columns = np.delete(columns, 1 + worth.argmin()).tolist()
        if not found:
            return []
        # A term that adds nothing stays to the end if its gaps happen to hide rows that break the rule.
        if len(idle) and self.regress(busy := np.delete(found, idle).tolist())[0] < np.inf:
            found = busy
        block = self.values[:, found][~np.isnan(self.values[:, found]).any(axis=1)]
        varied = np.sort((block != np.median(block, axis=0)).sum(axis=0))
        return found if varied[0] >= LEAST_VARIED and varied[-1] >= min(WELL_VARIED, 0.6 * len(block)) else []


def _neighbourhoods(cells: Cells) -> Iterator[list[int]]:
    """For each column, as many of its likeliest partners in a sum as leave enough complete rows."""
    sizes, directions = np.linalg.eigh(cells.correlation)
    # Pairs are observed in different rows, which blurs the small eigenvalues and can make them negative.
    precision = directions / (sizes - min(sizes[0], 0) + 0.1) @ directions.T
    seen = row_sets(cells.seen.T)
    for column, closeness in enumerate(np.abs(precision) / np.sqrt(np.diag(precision))):
        chosen, complete = [column], seen[column]
        # A partner that is seldom observed would hide the rows that show the others' worth.
        least = complete.bit_count() / 50 + SPARE_ROWS
        for other in np.argsort(-closeness)[:MOST_TERMS].tolist():
            if other != column and (both := complete & seen[other]).bit_count() > len(chosen) + least:
                chosen, complete = [*chosen, other], both
        yield chosen


def ties(cells: Cells) -> Iterator[tuple[list[int], str]]:
    """Each set of columns of which any one follows from the rest, and the kind of formula."""
    errors = _rounding(cells)
    sizes = np.where(np.abs(cells.values) > 1e-100, np.abs(cells.values), np.nan)
    levels = np.array([len(values) for values, _ in cells.tallies])
    plain = _Scale(cells.values, errors**2 + (PRECISION * cells.values) ** 2)
    logged = _Scale(np.log(sizes), (errors / sizes) ** 2 + PRECISION**2)
    tied: set[int] = set()
    for scale, usable, formula in (
        (plain, (levels == 2) | ((levels > 2) & ~cells.coded), "a sum"),
        (logged, (levels > 2) & ~cells.coded, "a product, ratio or power"),
    ):
        if len(kept := np.flatnonzero(usable)) < 2:
            continue
        if _Scale(values := scale.values[:, kept], scale.noise[:, kept]).rules_out_sums():
            continue
        for near in _neighbourhoods(replace(cells, values=values)):
            if kept[near[0]] not in tied and (found := scale.fewest_terms(kept[near].tolist())):
                tied.update(found)
                yield sorted(found), formula
