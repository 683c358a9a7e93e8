"""Two ways to give a real table a known effect that a plain comparison gets wrong."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from missdag.arrays import Vector

from .study import Study, some_rows

#: A table with no gaps, whose last column is the outcome. In a trial, the one before it is the arm.
Reader = Callable[[Path], pd.DataFrame]
CONFOUNDERS = 3
#: A planted effect, in standard deviations of the outcome.
PLANTED = 0.25
#: No row's chance of either arm is below this.
LEAST_CHANCE = 0.1


def as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    return pd.get_dummies(table, drop_first=True).astype(float)


def normal_scores(values: pd.Series) -> Vector:
    scores = ndtri((values.rank().to_numpy() - 0.5) / len(values))
    return (scores - scores.mean()) / (scores.std() or 1)


def _chances(covariates: pd.DataFrame, outcome: pd.Series) -> pd.Series:
    """Of treatment. It rises with the outcome that the few most telling covariates predict."""
    scores = as_numbers(covariates).apply(normal_scores)
    related = scores.T @ normal_scores(outcome)
    chosen = related.abs().nlargest(CONFOUNDERS).index
    index = scores[chosen] @ np.sign(related[chosen])
    return LEAST_CHANCE + (1 - 2 * LEAST_CHANCE) * expit(1.2 * index / index.std())


def planted(read: Reader, paths: Sequence[Path], rows: int, seed: int, rng: np.random.Generator) -> Study:
    """The real covariates and outcome, with a treatment drawn from the first and its effect added."""
    table = read(paths[0])
    name, outcome = table.columns[-1], table.iloc[:, -1]
    treated = 1.0 * (rng.random(len(table)) < _chances(table.iloc[:, :-1], outcome))
    effect = PLANTED * outcome.std()
    table = table.assign(**{"treatment": treated, name: outcome + effect * treated})
    return Study.of(some_rows(table, rows, rng), "treatment", name, effect, outcome.std())


def confounded(read: Reader, paths: Sequence[Path], rows: int, seed: int, rng: np.random.Generator) -> Study:
    """A trial, of whose `rows` about half are dropped, so that the arm comes to depend on the covariates.

    A row stays in proportion to its wanted chance of its arm over the trial's. The covariates then keep
    their distribution, and so the mean effect stays the trial's, which is taken by least squares.
    """
    table = read(paths[0])
    arm, outcome = table.iloc[:, -2], table.iloc[:, -1]
    features = as_numbers(table.iloc[:, :-2]).assign(one=1.0, arm=arm)
    truth = np.linalg.lstsq(features, outcome, rcond=None)[0][-1]
    chances = _chances(table.iloc[:, :-2], outcome)
    odds = (chances / arm.mean()).where(arm == 1, (1 - chances) / (1 - arm.mean()))
    drawn = some_rows(table, rows, rng)
    stays = rng.random(rows) < odds[drawn.index] / odds.max()
    return Study.of(drawn[stays], arm.name, outcome.name, truth, outcome.std())
