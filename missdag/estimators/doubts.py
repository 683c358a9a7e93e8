"""Chooses the checks of `missdag.columns.checks` that a model calls for."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from missdag.arrays import Indices, Matrix, Vector
from missdag.columns.checks import check_table, units
from missdag.columns.checks.cells import Cells
from missdag.columns.warning import DataWarning
from missdag.models.completion import shrunk_precision
from missdag.models.families import MODELS
from missdag.models.gaussian import GaussianPosterior

#: How far noises may differ in size under a fit that lets them, but whose penalty or prior has units.
SIMILAR_NOISE = 5.0
NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal")
EM_ROWS, EM_ITERATIONS, SETTLED = 2000, 100, 0.003


def cells_of(
    frame: pd.DataFrame, table: Matrix, model: str, limits: Any = None, groups: Indices | None = None
) -> Cells:
    """Only `mixed` numbers a column's labels, and only it takes `limits`, which are checked by now."""
    coded, words = np.zeros(frame.shape[1], dtype=bool), {}
    if model == "mixed":
        coded[:] = [infer_dtype(column) not in NUMBERS for _, column in frame.items()]
    for j in np.flatnonzero(coded):
        codes, rows = np.unique(table[:, j], return_index=True)
        words[frame.columns[j]] = dict(zip(codes.tolist(), frame.iloc[rows, j], strict=True))
    return Cells(table, frame.columns.tolist(), frame.index, coded, limits or {}, words, groups)


def _unexplained(cells: Cells) -> Iterator[Vector]:
    """Each column's standard deviation given all the others, after each step of Gaussian EM."""
    table = np.where(cells.seen, cells.standardised, np.nan)[:: 1 + len(cells.values) // EM_ROWS]
    posterior, columns = GaussianPosterior(table), table.shape[1]
    mean, precision, before = np.zeros(columns), np.eye(columns), np.full(columns, np.inf)
    for _ in range(EM_ITERATIONS):
        data = posterior.expect(mean, precision)[0]
        # Next to no shrinkage, which would hide how well the causes of a column explain it.
        mean, precision = data.mean, shrunk_precision(data.covariance + 1e-12 * np.eye(columns), 10**10)
        yield (now := cells.spread / np.sqrt(np.diag(precision)))
        if (now > (1 - SETTLED) * before).all():
            return
        before = now


def doubt_table(cells: Cells, model: str, noise_ratio: float) -> Iterator[DataWarning]:
    continuous, gaussian = model != "mixed", MODELS[model].gaussian and MODELS[model].linear
    yield from check_table(cells, continuous=continuous, gaussian=gaussian)
    if noise_ratio < np.inf:
        yield from units.different_scales(cells, noise_ratio, _unexplained(cells))
