"""Who attended which visits, who left, and what predicts it."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import NOMINAL
from missdag.columns.table import Table
from missdag.inference.regression import logistic, within
from missdag.models.score_test import residuals_on
from missdag.text import counted, listed, spelt

#: The chance of naming any column when none predicts dropout.
CHANCE = 0.05
#: Each predictor needs this many subjects who left.
LEAVERS = 10


@dataclass(frozen=True)
class Predictor:
    """The odds of leaving after a visit are `odds_ratio` times as high if `column` has that `level` there.

    With no level, it is for a value that is one standard deviation higher.
    """

    column: Hashable
    level: Any
    odds_ratio: float


@dataclass(frozen=True)
class Visits:
    """A visit is absent if it has no row, or one that records only what its subject or its time tells.

    At each of the `times`, so many subjects `attended`, and so many were `leaving`, never to be seen again.
    `left` has each such subject's last time. The `late` ones missed the first visit, and `skipped` counts the
    absent visits between two that were attended. `predictors` is None if too few left to tell.
    """

    subjects: int
    times: list[Any]
    is_even: bool
    scheduled: int
    absent: int
    attended: list[int]
    leaving: list[int]
    left: dict[Hashable, Any]
    late: list[Hashable]
    skipped: int
    predictors: list[Predictor] | None

    def sentences(self) -> list[str]:
        return list(_sentences(self))

    def __str__(self) -> str:
        return " ".join(self.sentences())


def _sentences(own: Visits) -> Iterator[str]:
    span = f"{counted(len(own.times), 'time')} ({spelt(own.times[0])} to {spelt(own.times[-1])})"
    absent = f"{own.absent:,} {'is' if own.absent == 1 else 'are'} absent" if own.absent else "none is absent"
    if own.subjects == 1:
        yield f"The series has {span}, of which {absent}."
    else:
        yield f"{own.subjects:,} subjects at {span} make {own.scheduled:,} visits, of which {absent}."
    if not own.is_even:
        yield "The times are unevenly spaced, and each counts as one step after the last."
    if own.subjects == 1:
        return
    if own.left:
        whens = [
            f"{count:,} after time {spelt(time)}"
            for count, time in zip(own.leaving, own.times, strict=True)
            if count
        ]
        yield f"{len(own.left):,} of the subjects ({len(own.left) / own.subjects:.0%}) left: {listed(whens)}."
        if own.predictors is None:
            yield "Too few left to tell what predicts it."
        elif not own.predictors:
            yield "Nothing that was recorded clearly predicts who left."
        for each in own.predictors or ():
            which = (
                f"is {spelt(each.level)}" if each.level is not None else "is one standard deviation higher"
            )
            yield (
                f"The odds of leaving after a visit are {each.odds_ratio:.2f} times as high where "
                f"{spelt(each.column)} {which}."
            )
    others = [f"{counted(len(own.late), 'subject')} started late"] * bool(own.late)
    others += [f"{counted(own.skipped, 'visit')} {'was' if own.skipped == 1 else 'were'} skipped"] * bool(
        own.skipped
    )
    if others:
        yield f"{' and '.join(others)}, which is not dropout."
    if len(own.late) > own.subjects / 2:
        yield "If subjects start on dates of their own, count time= from those, or ends pass for dropout."


def _features(table: Table, column: int, cells: Matrix, steps: Indices) -> tuple[Matrix, list[Any]]:
    """And the level that each stands for. They are centred at each visit, with a gap at the mean."""
    kind, labels = table.types[column], table.labels[column]
    levels = [
        level
        for level in kind.levels[len(kind.levels) == 2 :]
        if kind.kind == NOMINAL or len(kind.levels) == 2
    ]
    raw = pd.DataFrame(np.where(np.isnan(cells), np.nan, cells == levels) if levels else cells)
    centred = (raw - raw.groupby(steps).transform("mean")).fillna(0.0).to_numpy()
    if levels:
        return centred, [labels.tolist()[int(level)] if labels is not None else level for level in levels]
    return (centred / (centred.std() or 1.0)).clip(-3, 3), [None]


def _predictors(grid: Table, at_risk: Mask, leaves: Mask) -> list[Predictor] | None:
    """Forward selection by score tests, in a logistic model of leaving with its own chance at each visit."""
    at_risk = at_risk & leaves.any(axis=0) & (at_risk & ~leaves).any(axis=0)
    if (events := leaves[at_risk].astype(np.float64)).sum() < LEAVERS:
        return None
    cells = pd.DataFrame(grid.known).groupby(grid.codes).ffill().to_numpy()[at_risk.ravel()]
    steps = at_risk.nonzero()[1]
    parts = [_features(grid, j, cells[:, [j]], steps) for j in range(len(grid.names))]
    offers, names = (
        np.hstack([own for own, _ in parts]),
        [(j, level) for j, (_, own) in enumerate(parts) for level in own],
    )
    usual = events - within(events, steps)
    base, chosen = np.column_stack([np.ones(len(events)), np.log(usual / (1 - usual))]), list[int]()
    while True:
        fit = logistic(inputs := np.hstack([base, offers[:, chosen]]), events)
        roots = np.sqrt(fit.weights)
        spreads = (residuals_on(inputs.T * roots, offers.T * roots) ** 2).sum(axis=1)
        # A level that few rows have would pass the test by one subject's leaving.
        scores = (np.abs(fit.residuals @ offers) - np.abs(offers).max(axis=0) / 2).clip(0) ** 2 / (
            spreads + 1e-6
        )
        if chdtrc(1, scores.max()) > CHANCE / len(scores) or len(chosen) >= events.sum() // LEAVERS:
            break
        chosen.append(int(scores.argmax()))
    found = zip(chosen, np.exp(fit.coefficients[2:]).tolist(), strict=True)
    return [Predictor(grid.names[names[k][0]], names[k][1], ratio) for k, ratio in found]


def visits_of(table: Table, subjects: Sequence[Hashable]) -> Visits:
    """`subjects` has the label of each group."""
    assert table.times is not None
    grid, times = table.on_grid(whole=True)[0], table.times.labels.tolist()
    attended = grid.attended.reshape(-1, len(times))
    steps, ever = np.arange(len(times)), attended.any(axis=1)
    first, last = attended.argmax(axis=1), (attended * steps).max(axis=1)
    leaves = attended & (steps == last[:, None]) & (steps < steps[attended.any(axis=0)].max())
    return Visits(
        subjects=len(attended),
        times=times,
        is_even=table.times.is_even,
        scheduled=attended.size,
        absent=int((~attended).sum()),
        attended=attended.sum(axis=0).tolist(),
        leaving=leaves.sum(axis=0).tolist(),
        left={subjects[k]: times[step] for k, step in np.argwhere(leaves).tolist()},
        late=[subjects[k] for k in np.flatnonzero(first > 0).tolist()],
        skipped=int((last - first + 1 - attended.sum(axis=1))[ever].sum()),
        predictors=_predictors(grid, attended, leaves),
    )
