"""What a table cannot tell, whatever the estimate."""

import re
from collections.abc import Sequence

import numpy as np

from missdag.inference.effects.completed import Completed
from missdag.inference.effects.contrast import Contrast
from missdag.inference.effects.sample import Sample

#: Two columns are recorded together if in this many rows.
LEAST_SHARED = 3
# Nothing in the cells marks a time as censored, so the pair is known by the words in its names.
TIME = re.compile(
    r"(fu|surv|os|pfs|dfs)?(time|days?|weeks?|months?|years?|duration)|survival|followup|tenure|tte"
)
STATUS = re.compile(
    r"(fu)?(status|stat)|events?|cens(or|ored|oring)?|cnsr|died|dead|death|fail(ed|ure)?|churn(ed)?"
)
OTHER_STATUS = re.compile(r"marital|smok\w*|employ\w*|soci\w*|health|work|job|insur\w*|performance|adverse")


def apart(sample: Sample, columns: Sequence[int]) -> list[int]:
    """Those that are not recorded together with the cause, or not with the outcome."""
    seen = ~np.isnan(sample.recorded)
    ends = seen[:, [sample.cause, sample.outcome]]
    return [j for j in columns if ends[seen[:, j]].sum(axis=0).min() < LEAST_SHARED]


def require_variation(contrast: Contrast) -> None:
    sample, data = contrast.sample, contrast.sample.data
    cause, outcome = data.names[sample.cause], data.names[sample.outcome]
    seen = ~np.isnan(sample.recorded[:, sample.cause]) & ~np.isnan(sample.outcomes)
    causes, reason = sample.recorded[seen, sample.cause], None
    ends = contrast.ends if contrast.coding.classes and contrast.ends is not None else ()
    if scarce := [end for end in ends if np.sum(causes == end) < 2]:
        reason = (
            f"Under two of the rows asked about have {data.label(sample.cause, scarce[0])!r} and the outcome."
        )
    elif not np.ptp(causes) or not np.ptp(sample.outcomes[seen]):
        reason = f"{(outcome if np.ptp(causes) else cause)!r} does not vary in the rows that record both."
    elif sample.clusters is not None and len(np.unique(sample.clusters[seen])) < 3:
        reason = "They cannot be compared within a group, so that takes more groups."
    if reason:
        raise ValueError(f"There are too few cases to tell the effect of {cause!r} on {outcome!r}. {reason}")


def _says(pattern: re.Pattern[str], name: object) -> bool:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())
    return any(map(pattern.fullmatch, words))


def censored_pair(data: Completed, outcome: int, candidates: Sequence[int]) -> tuple[int, int] | None:
    """A time and the status that says how it ended, if the outcome is one and a candidate is the other."""

    def is_time(j: int) -> bool:
        is_length = not data.types[j].levels and not (data.table.values[:, j] < 0).any()
        return bool(is_length) and _says(TIME, data.names[j])

    def is_status(j: int) -> bool:
        is_named = _says(STATUS, data.names[j]) and not _says(OTHER_STATUS, data.names[j])
        return is_named and 2 <= len(data.types[j].levels) <= 3

    pairs = (pair for j in candidates for pair in ((outcome, j), (j, outcome)))
    return next(((time, status) for time, status in pairs if is_time(time) and is_status(status)), None)
