"""PCMCI+ (Runge, 2020), from tigramite. That package is under the GPL, so only a fit imports it."""

import numpy as np

from missdag import register_method
from missdag.arrays import Indices, Mask, Matrix
from missdag.registry.learner import require_between

from ._columns import normal_scores
from ._steps import by_step, interpolated, lags_to_use

#: tigramite takes gaps as a number, which no standardised cell comes near.
GAP = 1e9


@register_method("pcmci", version=1, extra="tigramite", uses_groups=True, uses_time=True)
def pcmci(
    X: Matrix,
    rng: np.random.Generator,
    time: Indices | None = None,
    groups: Indices | None = None,
    lags: int | None = None,
    alpha: float = 0.01,
    interpolate: bool = False,
    centre: bool = True,
    detrend: bool = False,
    ranks: bool = False,
) -> Mask:
    """PCMCI+ with partial correlations, each test on its complete rows or after linear interpolation."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    require_between("alpha", alpha, 0, 1)
    lags, grid = (
        lags_to_use(lags, time),
        by_step(normal_scores(X) if ranks else X, time, groups, detrend, centre),
    )
    # A test looks up to twice the lags back. That many gaps part the subjects, and cost none of their rows.
    grid = np.pad(
        interpolated(grid) if interpolate else grid, ((0, 0), (2 * lags, 0), (0, 0)), constant_values=GAP
    )
    frame = DataFrame(np.nan_to_num(grid.reshape(-1, X.shape[1]), nan=GAP), missing_flag=GAP)
    links = PCMCI(frame, ParCorr()).run_pcmciplus(tau_max=lags, pc_alpha=alpha)["graph"]
    return np.asarray((links != "") & (links != "<--")).transpose(2, 0, 1)
