"""The one place where an effect deals with missing outcomes.

Each row gets g + R (y - g) / p, where R says whether y was recorded, g predicts y and p is the chance of R.
Its mean in any set of rows is that of y if either model is right (Robins, Rotnitzky and Zhao, 1994). Both
read every other column, so the gaps may follow what comes after the cause, such as an earlier visit. The
imputer's own draws of the outcome are used only where its gaps follow its own value, which neither model can
allow for. An outcome with no gaps is left as it is.
"""

from collections.abc import Callable

import numpy as np

from missdag.arrays import Mask, Vector
from missdag.inference.effects.features import Coding, Features
from missdag.inference.effects.regression import Regression
from missdag.inference.effects.sample import Sample
from missdag.inference.regression import group_means

#: No recorded outcome stands for more rows than it would with this share of the usual chance.
LEAST_CHANCE = 0.2
#: With fewer gaps than this, nothing can be learnt of their reasons.
LEAST_GAPS = 10


def _chances(features: Features, seen: Mask) -> Callable[[int], Vector]:
    if np.sum(~seen) < LEAST_GAPS:
        return lambda table: np.full(len(seen), seen.mean())
    weights = features.sample.weights
    model = Regression(
        features, lambda table: seen.astype(np.float64), weights, is_chance=True, with_trees=False
    )
    return lambda table: np.maximum(model.predict(table), LEAST_CHANCE * seen.mean())


def _carried(sample: Sample, residuals: Vector, inverse: Vector) -> Vector:
    """The recorded residuals, enlarged to stand for the missing ones. A group's level is carried apart."""
    if sample.groups is None or not sample.has_repeats:
        # One outlier with a small chance could decide the answer. So past a reach that grows with the table,
        # a residual has the usual weight.
        seen = inverse > 0
        reach = residuals[seen].std() * seen.sum() ** 0.25
        near = residuals.clip(-reach, reach)
        parts = (near, inverse), (residuals - near, seen)
        return np.sum([own * by / np.average(by, weights=sample.weights) for own, by in parts], axis=0)
    codes = sample.groups
    levels, sizes, counts = (
        group_means(residuals, codes, inverse)[codes],
        np.bincount(codes),
        np.bincount(codes, inverse > 0),
    )
    # Each group spends one row on its level, which costs more of its recorded rows than of all its rows.
    spare = inverse @ (1 - 1 / np.maximum(counts, 1))[codes]
    within = (residuals - levels) * inverse * (sizes - 1).sum() / spare
    return levels / np.mean(counts[codes] > 0) + within


def full_outcomes(sample: Sample, cause: Coding) -> list[Vector]:
    """For each imputed table, a number for every row that is analysed in place of its outcome."""
    if (seen := ~np.isnan(sample.outcomes)).all():
        return [sample.outcomes] * len(sample.tables)
    if sample.outcome in sample.data.table.gaps.own:
        return [
            sample.data.as_numbers(sample.outcome, sample.cells(k, sample.outcome)) for k in sample.tables
        ]
    shared = ~np.isnan(sample.recorded[seen]).all(axis=0)
    others = [j for j in np.flatnonzero(shared).tolist() if j not in (sample.cause, sample.outcome)]
    features = Features(sample, [cause, *(Coding.of(sample, j, drawn=False) for j in others)])
    values = np.nan_to_num(sample.outcomes)
    means, chances = (
        Regression(features, lambda table: values, sample.weights * seen),
        _chances(features, seen),
    )
    predictions = map(means.predict, sample.tables)
    return [own + _carried(sample, values - own, seen / chances(k)) for k, own in enumerate(predictions)]
