"""Which cells of a study go missing. The cause is always recorded."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from missdag.arrays import Mask, Vector

from ..dataset import with_gaps
from ..outside.table import KnownTable
from ..sample import Sample
from ..setting import Setting
from ..streams import stream
from .real import as_numbers, normal_scores
from .study import Study

STEEPNESS, MOST_MAR_RATE = 1.5, 0.45


def _at_rate(logits: Vector, rate: float) -> Vector:
    return expit(logits + brentq(lambda shift: expit(logits + shift).mean() - rate, -60, 60))


def _at_random(study: Study, rate: float, rng: np.random.Generator) -> Mask:
    """Half of the rows may lose the outcome, by what their other cells predict for it. The rest may lose
    other cells, by their outcome. The treated lose high values and the others low ones.

    The benchmark's usual MAR follows a few covariates, and so hardly biases a regression that has them.
    """
    if rate > MOST_MAR_RATE:
        raise ValueError(f"mar takes at most {MOST_MAR_RATE:g} of a study's cells, not {rate:g}. Lower rate.")
    table, cause = study.table, study.table[study.cause]
    others, outcome = as_numbers(table.drop(columns=study.outcome)).assign(one=1.0), table[study.outcome]
    predicted = others @ np.linalg.lstsq(others, outcome, rcond=None)[0]
    slopes = STEEPNESS * np.where(cause > cause.mean(), 1, -1)
    first, second = (_at_rate(slopes * normal_scores(by), 2 * rate)[:, None] for by in (predicted, outcome))
    is_outcome, loses_outcome = table.columns == study.outcome, rng.random((len(table), 1)) < 0.5
    return rng.random(table.shape) < np.where(loses_outcome, first * is_outcome, second * ~is_outcome)


def study_with_gaps(study: Study, setting: Setting) -> Study:
    table = study.table
    if setting.mechanism == "mar" and setting.rate:
        mask = _at_random(study, setting.rate, stream(setting.seed, "mask", setting.graph))
    else:
        known = KnownTable.of(table, np.zeros((table.shape[1],) * 2, dtype=bool))
        mask = np.isnan(with_gaps(Sample(known.values, known.truth, known.kinds), setting).observed)
    mask &= table.columns != study.cause
    return replace(study, table=table.mask(pd.DataFrame(mask, table.index, table.columns)))
