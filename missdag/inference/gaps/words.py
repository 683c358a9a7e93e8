"""The account of the gaps in sentences."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from missdag.columns.gaps import OWN
from missdag.columns.table import Table
from missdag.columns.warning import DataWarning
from missdag.graphs.links import CONFIDENT
from missdag.inference.gaps.clues import gap_ties
from missdag.inference.gaps.model import LEAST_CELLS, SHARED
from missdag.text import counted, listed

CAVEAT = "No table can prove why its cells are missing. It can only show that one account is simpler."
#: A column is said to predict the gaps from the first probability, and the own value might from the second.
LIKELY, POSSIBLE = 0.5, 0.2


class GapWarning(DataWarning):
    """`own` lists the columns that the remedy would mark so."""

    own: Sequence[Hashable] = ()


@dataclass(frozen=True)
class Reason:
    """For one column's `gaps`. `own` is the probability that its own value drives them.

    Where that was `allowed_for`, `shift` is how far the missing values lie above the recorded ones, in their
    standard deviations: an estimate, and the least and the most that are plausible.
    """

    column: Hashable
    gaps: int
    predictors: list[Hashable]
    own: float
    allowed_for: bool
    shift: list[float] | None
    sentence: str


def _account(table: Table, j: int, count: int, clues: list[str], own: float, fellows: list[str]) -> str:
    name, others = repr(table.names[j]), " and ".join(filter(None, [listed(clues[:-1]), *clues[-1:]]))
    gaps = f"{counted(count, 'gap')} in {name}"
    if not count:
        return f"{name} is missing only at absent visits."
    if min(count, len(table) - count) < LEAST_CELLS:
        return f"Too few cells are {'missing' if count < LEAST_CELLS else 'known'} to explain the {gaps}."
    if round(own, 2) >= CONFIDENT:
        return f"The simplest account of the {gaps} is its own value{f', with {others}' * bool(others)}."
    said = f"The {gaps} are predicted by {others}" if others else f"No other column predicts the {gaps}"
    if fellows:
        return f"{said}. They mostly come with gaps in {listed(fellows, 3)}."
    rider = (
        ", though its own value could explain them as well" if others else " clearly, but its own value might"
    )
    return f"{said}{rider * (own >= POSSIBLE)}."


def _allowance(shift: Sequence[float], word: str) -> str:
    start = "As asked, the fit allows for its own value" if word == OWN else "The fit allows for that"
    (least, most), (middle, low, high) = sorted(map(abs, shift[1:])), shift
    if low <= 0 <= high:
        return (
            f"{start}. The missing values may lie below or above the recorded ones, "
            f"by {low:+.1f} to {high:+.1f} standard deviations."
        )
    return (
        f"{start}, and puts the missing values {abs(middle):.1f} standard deviations "
        f"{'above' if middle > 0 else 'below'} the recorded ones ({least:.1f} to {most:.1f})."
    )


def reasons(table: Table) -> Iterator[Reason]:
    """For a fitted table."""
    gaps, blank = table.gaps, np.isnan(known := table.known)
    around = "its other visits or the time" if table.times else "the row's group"
    for j, count in enumerate(blank.sum(axis=0).tolist()):
        if gaps.probabilities is None or gaps.by_group is None or not (count or j in gaps.own):
            continue
        drivers, own, shift = gaps.probabilities[:, j], float(gaps.probabilities[j, j]), None
        least = LIKELY * (1 if round(own, 2) >= CONFIDENT else 1 - own)
        predictors = [table.names[k] for k in np.argsort(-drivers) if k != j and drivers[k] >= least]
        clues = [*map(repr, predictors), *[around] * bool(gaps.by_group[j] >= least)]
        ties = gap_ties(blank, j)
        fellows = [
            repr(table.names[k]) for k in np.argsort(-ties, kind="stable") if k != j and ties[k] > SHARED
        ]
        sentence = _account(table, j, count, clues, own, fellows)
        if j in gaps.own:
            seen = known[:, j].clip(*gaps.own[j].at(0.5).chances[0].curves[0][0][[0, -1]])  # no outliers
            shifts = (gaps.own[j].means - np.nanmean(seen)) / (np.nanstd(seen) or np.nanstd(known[:, j]))
            shift = [float(each) for each in (shifts.mean(), shifts.min(), shifts.max())]
            sentence += f" {_allowance(shift, gaps.asked[j])}"
        yield Reason(table.names[j], count, predictors, own, j in gaps.own, shift, sentence)


def gap_warnings(table: Table) -> Iterator[GapWarning]:
    found = list(reasons(table))
    if own := [each.column for each in found if round(each.own, 2) >= CONFIDENT and not each.allowed_for]:
        cause = (
            f"The simplest account of the gaps in {listed(list(map(repr, own)))} is their own value. "
            f"The fit takes them for random, so filled values and effects may be biased. {CAVEAT}"
        )
        advice, marked = "If that is plausible,", [each.column for each in found if each.allowed_for] + own
        warning = GapWarning(cause, f"{advice} pass gaps={dict.fromkeys(marked, OWN)!r}.")
        warning.advice, warning.own = advice, marked
        yield warning
