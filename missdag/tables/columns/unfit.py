"""Columns that cannot be variables: labels of the rows, constants and copies."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from missdag.arrays import Vector
from missdag.columns.kinds import MAX_GRADES, MAX_LEVELS
from missdag.columns.roles import IDENTIFIER
from missdag.columns.validation import ROWS_TO_CALL_A_COPY, linear_copies
from missdag.tables.layout.body import PLACEHOLDER

# Names that mark an identifier only if no value repeats.
ROW_LABEL = re.compile(r"(?i)index|level_0|row[\W_]?(names?|id)?|[hpu]id|hhid|id[\W_].*|obs|record|serial")
PHONE = re.compile(r"(?i)(.*[\W_])?((tele|cell)?phone|tel|mobile|fax|telefon)([\W_]?(no\.?|nr|num|number))?")
NUMBERED = re.compile(
    r"(?i)(.*[\W_])?(no\.?|nr|number|#|key|code)|(case|record|order|ticket|invoice|accession|report)(no|num)?|ssn|mrn"
)
#: The fewest digits in a telephone number, and in a number that passes for one under any name.
PHONE_DIGITS, LONG = 7, 10
MOSTLY_DISTINCT = 0.9
DATED = re.compile(r"(?i:(.*[\W_])?(date|datum|datetime|timestamp)([\W_].*)?)|.*[a-z]Date")
# Spreadsheet days from 1927 to 2064, and Unix time from 2001.
SERIAL_DAYS, UNIX_SECONDS = (10_000, 60_000), 1e9
LEAST_RUN = 4
# A measurement with this many ties expected has none about once in 20,000 columns.
TIES_EXPECTED = 10


def _are_dates(name: str, seen: Vector) -> bool:
    if ((seen >= 1900_01_01) & (seen <= 2100_12_31) & (seen % 1 == 0)).all():
        return bool(
            pd.to_datetime(seen.astype(int).astype(str), format="%Y%m%d", errors="coerce").notna().all()
        )
    serial = SERIAL_DAYS[0] < seen.min() and seen.max() < SERIAL_DAYS[1]
    return bool(DATED.fullmatch(name)) and (serial or seen.min() > UNIX_SECONDS)


def _too_distinct(seen: Vector) -> bool:
    """Whether distinct whole numbers lie so close that measurements would tie, as birthdays do.

    n draws from a range of r values have n^2 / 2r ties on average. Twice the interquartile range is r.
    """
    steps = np.diff(np.sort(seen))
    if steps.max() > 2**53 or np.gcd.reduce(steps.astype(np.int64)) > 1:  # a designed series, such as doses
        return False
    return bool(len(seen) ** 2 > TIES_EXPECTED * 4 * np.ptp(np.percentile(seen, [25, 75])))


def _are_issued(name: str, seen: Vector, levels: int) -> bool:
    """Whether whole numbers were handed out: long ones of one length, or each higher than the last."""
    if levels < max(5 * LEAST_RUN, MOSTLY_DISTINCT * len(seen)):
        return bool(PHONE.fullmatch(name)) and seen.min() >= 10 ** (PHONE_DIGITS - 1)
    digits = np.floor(np.log10(np.maximum(seen, 1))) + 1
    is_named, steps = bool(PHONE.fullmatch(name) or NUMBERED.fullmatch(name)), np.diff(seen)
    is_round = (seen % 100 == 0).mean() > 0.5
    if (
        digits.min() >= (PHONE_DIGITS if is_named else LONG)
        and not is_round
        and (is_named or not np.ptp(digits))
    ):
        return True
    # A table may be sorted by a measurement, but that seldom lies so far from zero.
    return bool((steps > 0).all() and np.ptp(steps) and (is_named or seen[0] > 10 * np.ptp(seen)))


def why_a_label(name: str, values: Vector, is_unnamed_first: bool) -> str | None:
    """Why numbers look like labels of the rows and not measurements, if they do."""
    seen = values[~np.isnan(values)]
    counting, levels = (seen % 1 == 0).all() and seen.min() >= 0, len(np.unique(seen))
    whole = counting and len(seen) == len(values)
    distinct = whole and levels == len(seen)
    if whole and (is_unnamed_first or (distinct and PLACEHOLDER.fullmatch(name))):
        return "row numbers"
    if _are_dates(name, seen):
        return "dates or times"
    if distinct and len(seen) >= LEAST_RUN:
        # A shuffled count is a row number too, once it is too long to be chance.
        shuffled = len(seen) > 5 * LEAST_RUN and seen.min() <= 1 and np.ptp(seen) == len(seen) - 1
        if shuffled or (np.diff(seen) == 1).all():
            return "row numbers"
    if distinct and (ROW_LABEL.fullmatch(name) or _too_distinct(seen)):
        return "row identifiers"
    if counting and levels == len(seen) and (distinct or levels > MAX_GRADES) and IDENTIFIER.fullmatch(name):
        return "row identifiers"
    return "row identifiers" if counting and _are_issued(name, seen, levels) else None


def why_no_variation(values: Vector) -> str | None:
    seen = values[~np.isnan(values)]
    return "empty" if not len(seen) else "constant" if seen.min() == seen.max() else None


def _relabellings(frame: pd.DataFrame) -> list[tuple[str, str]]:
    """Pairs with a category among them that split the rows alike, as a code and its name do."""
    levels = frame.nunique()
    codes = {name: pd.factorize(frame[name])[0] for name in frame if levels[name] <= MAX_LEVELS}
    pairs = []
    for first, second in combinations(codes, 2):
        if levels[first] == levels[second] and not frame[first].dtype == frame[second].dtype == float:
            both = (codes[first] >= 0) & (codes[second] >= 0)
            table = np.bincount(
                codes[first][both] * MAX_LEVELS + codes[second][both], minlength=MAX_LEVELS**2
            )
            used = table.reshape(MAX_LEVELS, MAX_LEVELS) > 0
            one_to_one = used.sum() == used.any(axis=0).sum() == used.any(axis=1).sum() == levels[first]
            # Two rare events can coincide by chance, so the rows outside the commonest level are counted.
            if one_to_one and table.sum() - table.max() >= ROWS_TO_CALL_A_COPY:
                pairs.append((first, second))
    return pairs


def find_copies(frame: pd.DataFrame) -> dict[str, str]:
    """Columns that repeat another, perhaps in other units or words. Of each pair, the fuller stays."""
    fullest = frame[frame.count().sort_values(ascending=False, kind="stable").index]
    numbers = fullest.select_dtypes("number")
    lines = linear_copies(numbers.to_numpy()) if numbers.shape[1] > 1 else []
    copies: dict[str, str] = {}
    for kept, copy in [*(numbers.columns[list(pair)] for pair in lines), *_relabellings(fullest)]:
        if kept not in copies and copy not in copies:
            if kept in numbers and copy in numbers:
                how = "" if (frame[kept] - frame[copy]).abs().max() == 0 else ", on another scale"
            else:
                how = "" if frame[kept].dtype == frame[copy].dtype else ", with other labels"
            copies[copy] = f"duplicate of {kept}{how}"
    return copies
