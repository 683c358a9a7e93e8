"""VAR-LiNGAM (Hyvärinen, Zhang, Shimizu and Hoyer, 2010), from the lingam package's own steps.

Its class `VARLiNGAM` takes one series, and would look back across the border between two subjects.
"""

import numpy as np

from missdag import register_method
from missdag.arrays import Indices, Mask, Matrix
from missdag.registry.learner import require_at_least

from ._steps import by_step, innovations, interpolated, lags_to_use, stacked


@register_method("var-lingam", version=1, extra="lingam", uses_groups=True, uses_time=True)
def var_lingam(
    X: Matrix,
    rng: np.random.Generator,
    time: Indices | None = None,
    groups: Indices | None = None,
    lags: int | None = None,
    threshold: float = 0.1,
    centre: bool = True,
    detrend: bool = False,
) -> Mask:
    """After interpolation, DirectLiNGAM orders an autoregression's residuals, and a lasso picks parents."""
    from lingam import DirectLiNGAM
    from lingam.utils import predict_adaptive_lasso

    require_at_least(0, threshold=threshold)
    nodes, rows = (
        X.shape[1],
        stacked(interpolated(by_step(X, time, groups, detrend, centre)), lags_to_use(lags, time)),
    )
    order, weights = (
        DirectLiNGAM().fit(innovations(rows, nodes)).causal_order_,
        np.zeros((rows.shape[1], nodes)),
    )
    for place, child in enumerate(order):
        earlier = [*order[:place], *range(nodes, rows.shape[1])]
        weights[earlier, child] = predict_adaptive_lasso(rows, earlier, child)
    return np.abs(weights).reshape(-1, nodes, nodes) > threshold
