"""From a table to the model of its gaps."""

import numpy as np
from threadpoolctl import threadpool_limits

from missdag.arrays import Matrix
from missdag.columns.gaps import OWN, Gaps, Selection
from missdag.columns.kinds import NOMINAL
from missdag.columns.table import Table
from missdag.graphs.links import CONFIDENT
from missdag.inference.gaps.account import Account, own_probabilities
from missdag.inference.gaps.clues import Clues
from missdag.inference.gaps.strength import measure

#: With fewer gaps than this, or fewer recorded cells, nothing can be learnt of their reasons.
LEAST_CELLS = 10
#: A second driver is allowed for from these log odds. A slighter one is mostly a bend in some relation.
CLEAR = 5.0
#: Like values alone seldom make two columns' gaps correlate this much.
SHARED = 0.6


def _check(table: Table, column: int) -> None:
    name, kind = table.names[column], table.types[column]
    if not np.isnan(table.known[:, column]).any():
        raise ValueError(f"gaps= marks {name!r} as 'own', but that column has no gaps. Leave it out.")
    if kind.kind == NOMINAL:
        raise ValueError(
            f"gaps= marks {name!r} as 'own', but its levels have no order for the gaps to follow. "
            "Make it ordinal, or write a level such as 'not given' in its gaps."
        )


def _telling(table: Table) -> Table:
    """Without its empty rows, if there are more than the columns' own gaps could make by going together."""
    gaps = np.isnan(table.values)
    empty = np.asarray(gaps.all(axis=1))
    return table if empty.mean() <= np.cbrt(gaps[~empty].mean(axis=0)).prod() else table.take(~empty)


def _selection(clues: Clues, whole: Table, column: int) -> Selection:
    """The rows that only the `whole` table has are missing at random, unless they hold most of the gaps.

    A column whose gaps come with this one's is no clue, since the gaps themselves would change it.
    """
    own, every = (np.isnan(each.known[:, column]).sum() for each in (clues.table, whole))
    clues = Clues(whole) if 2 * own < every or len(whole) < len(clues.table) else clues
    table, case = clues.table, clues.about(column)
    company = Account.of(case, len(table.names)).company
    if (shared := case.flags & ((company > CLEAR) | (case.ties > SHARED))).any():
        case = clues.about(column, case.owners[shared].tolist())
        company = Account.of(case, len(table.names)).company
    best = int(np.argmax(np.r_[np.where(case.flags, -np.inf, company), CLEAR]))
    absent = 0.0 if table.constant[column] else 1 - len(table) / len(whole)
    return measure(case, table, best if best < len(company) else None, absent)


def _probabilities(clues: Clues) -> Matrix:
    """With one more row, for the other rows of a group or a series."""
    table, counts = clues.table, np.isnan(clues.known[clues.rows]).sum(axis=0)
    probabilities, found = np.zeros((len(counts) + 1, len(counts))), {}
    for j in np.flatnonzero(np.minimum(counts, len(clues.rows) - counts) >= LEAST_CELLS).tolist():
        case = clues.about(j)
        account = Account.of(case, len(counts), table.types[j].kind != NOMINAL)
        found[j] = account, np.where(case.owners == j, -1, case.owners)
    shares = own_probabilities([account for account, _ in found.values()])
    for (j, (account, owners)), own in zip(found.items(), shares, strict=True):
        np.add.at(probabilities[:, j], owners, account.probabilities(own))
        probabilities[j, j] = own
    return probabilities.clip(0, 1)


@threadpool_limits.wrap(1, user_api="blas")
def explain_gaps(table: Table) -> Gaps:
    """It draws on no generator of the fit's. An absent visit is a gap only of a column that is `own`."""
    columns, asked = len(table.names), table.gaps.asked
    whole = table
    if table.times and asked:
        whole = (grid := table.on_grid(whole=True)[0]).take(grid.at_risk)
    for column in (j for j, word in asked.items() if word == OWN):
        _check(whole, column)
    if not np.isnan(whole.known).any():
        return Gaps(asked, np.zeros((columns, columns)), np.zeros(columns))
    found = _probabilities(clues := Clues(_telling(table)))
    named = [j for j, word in asked.items() if word == OWN or found[j, j].round(2) >= CONFIDENT]
    return Gaps(asked, found[:-1], found[-1], {j: _selection(clues, whole, j) for j in named})
