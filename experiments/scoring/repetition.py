"""Whether refitted rows differ from stored ones only as those of another CPU would.

Another CPU rounds sums differently. That leaves the data and the scoring as they were, and can send a search
or a chain to another answer, about as good and as likely to be better as worse.
"""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

Cells = Mapping[str, str]

SIGNIFICANCE, SIGN_FLIPS = 0.01, 20_000
#: Refits may move by this many errors on average, or by this share of the stored errors if that is more.
SMALL_CHANGE, SMALL_SHARE = 2.0, 0.25
#: The same for effects, in standard deviations of the outcome.
SMALL_EFFECT_CHANGE = 0.05


def errors(row: Cells) -> float:
    """The SHD, or where only tiers are known the backward arrows, or an effect's distance from the truth."""
    if row.get("true_effect"):
        return abs(float(row["effect_error"]))
    return float(row["shd"] or row["backward_arrows"])


def _is_one_sided(changes: Sequence[float]) -> bool:
    """By a sign-flip test, which asks nothing of the changes but that either sign is as likely."""
    moved = np.array([change for change in changes if change])
    signs = np.random.default_rng(0).choice(np.array([-1, 1], dtype=np.int8), (SIGN_FLIPS, len(moved)))
    return bool(np.mean(np.abs(signs @ moved) >= abs(moved.sum())) < SIGNIFICANCE)


def _same_table(old: Cells, new: Cells) -> bool:
    before, after = (float(row["varsortability"] or row.get("true_effect") or -1) for row in (old, new))
    return math.isclose(before, after, abs_tol=1e-4)


def unexplained(pairs: Sequence[tuple[Cells, Cells]]) -> str:
    """What rounding cannot explain in these (stored, refitted) rows, or nothing. Time-outs are left out."""
    if any(new["status"] == "error" for _, new in pairs):
        return "a fit that once finished now fails"
    if not (finished := [(old, new) for old, new in pairs if new["status"] == "ok"]):
        return "no refit finished within its time limit, so nothing could be compared"
    if not all(_same_table(old, new) for old, new in finished):
        return "a data set is not the one that was stored"
    graphs = [(old, new) for old, new in finished if not old.get("true_effect")]
    if any(old["edges"] == new["edges"] and errors(old) != errors(new) for old, new in graphs):
        return "the same graph gets another score"
    changes = [errors(new) - errors(old) for old, new in finished]
    if _is_one_sided(changes):
        return f"the refits are {'worse' if sum(changes) > 0 else 'better'} too consistently for chance"
    allowed = max(
        SMALL_CHANGE if graphs else SMALL_EFFECT_CHANGE,
        SMALL_SHARE * fmean(errors(old) for old, _ in finished),
    )
    if (moved := fmean(map(abs, changes))) > allowed:
        return (
            f"the refits move by {round(moved, 2)} errors on average, which is more than {round(allowed, 2)}"
        )
    return ""
