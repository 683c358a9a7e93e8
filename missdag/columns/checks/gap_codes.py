"""Numbers that look like marks for gaps. Each rule takes a column's distinct values and their counts."""

import re
from collections.abc import Iterator

import numpy as np

from missdag.arrays import Indices, Vector
from missdag.columns.checks.cells import Cells
from missdag.columns.warning import DataWarning
from missdag.text import counted, listed

# The usual codes: -1 to -9, 99, -999.9, 9998, -888, 7777 and the like.
USUAL = re.compile(r"-[1-9]|-?9+[6-9](\.9+)?|-?9\.9+|-?(6{2,}|7{2,}|8{2,})")
MOST_CODES = 6
# How many standard deviations of the other values lie between them and a usual code, or any frequent value.
USUAL_DISTANCE, OTHER_DISTANCE = 2, 5
FREQUENT_SHARE, FREQUENT_COUNT = 0.02, 3
MANY_VALUES = 10
# The chance that the tail of an ordinary count may have of passing for codes.
CHANCE = 0.002


def _spread(values: Vector, counts: Indices) -> float:
    """The standard deviation, but at least one step: a grade that seldom varies makes nothing far."""
    mean = np.average(values, weights=counts)
    return max(np.sqrt(np.average((values - mean) ** 2, weights=counts)), np.diff(values).min())


def _far_above(values: Vector, counts: Indices, sign: int) -> int:
    """How many of the highest values are far from the rest. The column holds `sign` times these."""
    usual = 0
    while usual < min(MOST_CODES, len(values) - 2) and USUAL.fullmatch(f"{sign * values[-1 - usual]:.7g}"):
        usual += 1
    for size in range(usual, 0, -1):
        rest, distance = values[:-size], values[-size] - values[-size - 1]
        # Small negative numbers are codes only beside a column that has no others.
        if sign < 0 and values[-size] < 9 and rest[-1] > 0:
            continue
        repeated = counts[-size:].max() > 1
        if distance > USUAL_DISTANCE * _spread(rest, counts[:-size]) and (
            repeated or distance > np.ptp(rest)
        ):
            return size
    frequent = counts[-1] >= FREQUENT_COUNT and counts[-1] >= FREQUENT_SHARE * counts.sum()
    if frequent and values[-1] != 0 and len(values) > MANY_VALUES:
        return int(values[-1] - values[-2] > OTHER_DISTANCE * _spread(values[:-1], counts[:-1]))
    return 0


def _far(values: Vector, counts: Indices) -> Vector:
    below, above = _far_above(-values[::-1], counts[::-1], -1), _far_above(values, counts, 1)
    return np.concatenate([values[:below], values[len(values) - above :]])


def _next_count(last: int, before: int) -> float:
    """A low estimate of the count one step past the end of a tail, if it kept falling at the same rate."""
    return (last - np.sqrt(last)) * min(1.0, last / before)


def _beside_a_short_scale(values: Vector, counts: Indices) -> Vector:
    """7, 8 or 9 after a scale that starts at 0 or 1, and ends too abruptly to be a count's tail."""
    if values[0] not in (0, 1) or values[-1] > 9:
        return values[:0]
    length = int(np.cumprod(values == values[0] + np.arange(len(values))).sum())
    codes = values[length:]
    if length < 2 or not len(codes) or not np.isin(codes, (7, 8, 9)).all():
        return values[:0]
    none_next = np.exp(-_next_count(counts[length - 1], counts[length - 2]))
    all_on_codes = (len(codes) / (codes[-1] - values[length - 1])) ** counts[length:].sum()
    return codes if none_next * all_on_codes < CHANCE else values[:0]


def _negative(values: Vector, counts: Indices) -> Vector:
    """A few repeated negative whole numbers that do not continue the column's other values."""
    size = int(values.searchsorted(0))
    if not 0 < size <= min(MOST_CODES, len(values) - 2):
        return values[:0]
    codes, rest, cells = values[:size], values[size:], counts[:size].sum()
    is_a_signed_scale = -codes[0] == rest[-1] or (np.isin(-codes, rest).all() and len(rest) <= size + 1)
    if (codes % 1).any() or counts[:size].max() < 2 or is_a_signed_scale:
        return values[:0]
    if counts[size:][rest % 1 > 0].sum() > counts[size:].sum() / 2:  # the others are seldom whole
        return codes if cells >= FREQUENT_COUNT else values[:0]
    # An empty stretch counts when as wide a stretch just above it is well filled.
    empty = rest[0] - codes[-1] - np.diff(rest).min()
    apart = cells >= FREQUENT_COUNT and counts[size:][rest < rest[0] + empty].sum() >= MANY_VALUES
    piled = cells >= MANY_VALUES + 3 * counts[size:][rest < -codes[0]].sum()
    # A count is commonest at 0, and a measure that really goes below 0 would go further than -1.
    below_a_count = codes.tolist() == [-1] and rest[0] == 0 and len(rest) > 5
    abrupt = _next_count(counts[0], counts[1]) > -np.log(CHANCE) or counts.argmax() == 1
    return codes if apart or piled or (below_a_count and abrupt) else values[:0]


def _zero(values: Vector, counts: Indices) -> Vector:
    """Zeros in a measure whose other values stay well clear of zero, as a blood pressure's do."""
    if values[0] != 0 or counts[0] < 2 or len(values) <= MANY_VALUES:
        return values[:0]
    rest, cumulative = values[1:], counts[1:].cumsum()
    tenth, median = rest[np.searchsorted(cumulative, cumulative[-1] * np.array([0.1, 0.5]))]
    # Amounts that really can be zero, such as rain or spending, come close to it too.
    empty = rest[0] - np.diff(rest).min()
    clear = rest[0] >= median / 10 and tenth >= 0.3 * median
    apart = (rest < rest[0] + empty).sum() >= 5 or (tenth >= median / 2 and empty >= median / 10)
    return values[:1] if clear and apart else values[:0]


def suspect_codes(values: Vector, counts: Indices) -> list[float]:
    """Each rule sees what the earlier ones left, so that 999 does not hide 9."""
    codes: list[float] = []
    for rule in _far, _negative, _beside_a_short_scale, _zero:
        if len(values) > 2 and len(found := rule(values, counts)):
            codes, kept = [*codes, *found.tolist()], ~np.isin(values, found)
            values, counts = values[kept], counts[kept]
    return sorted(codes)


def _warning(cells: Cells, codes: dict[int, list[float]], cause: str, remedy: str) -> DataWarning:
    places: dict[tuple[float, ...], dict[int, str]] = {}
    for column, found in codes.items():
        values, counts = cells.tallies[column]
        places.setdefault(tuple(found), {})[column] = counted(
            int(counts[np.isin(values, found)].sum()), "cell"
        )
    where = [
        f"{', '.join(f'{code:.15g}' for code in found)} in {cells.detailed(details)}"
        for found, details in places.items()
    ]
    named = {cells.names[column]: found for column, found in codes.items()}
    return DataWarning(f"{cause}: {listed(where, separator='; ')}.", remedy, named)


def check(cells: Cells) -> Iterator[DataWarning]:
    """Zeros get a warning of their own, since they are more often real."""
    found = {}
    for j, name in enumerate(cells.names):
        limits = cells.limits.get(name)
        suspects = [] if cells.coded[j] else suspect_codes(*cells.tallies[j])
        found[j] = [code for code in suspects if limits is None or code not in limits]
    if codes := {j: [code for code in values if code] for j, values in found.items() if any(values)}:
        cause = "Likely codes for gaps were kept as numbers"
        yield _warning(cells, codes, cause, "If they mark gaps, replace them with NaN.")
    if zeros := {j: [0.0] for j, values in found.items() if 0 in values}:
        cause = "Zeros that lie apart from all other values were kept as numbers"
        yield _warning(cells, zeros, cause, "If they mark gaps, replace them with NaN.")
