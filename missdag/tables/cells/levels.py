"""The order of a category's levels, where their words or numbers give one."""

import re
from collections.abc import Sequence

from missdag.columns.kinds import MAX_GRADES
from missdag.tables.spelling import to_number

# Lowest first. Words that share a step are joined by a bar.
SCALES = [
    "strongly disagree, disagree, somewhat disagree|slightly disagree, "
    "neutral|neither agree nor disagree|undecided, somewhat agree|slightly agree, agree, strongly agree",
    "extremely dissatisfied, very dissatisfied, dissatisfied, somewhat dissatisfied, "
    "neutral|neither satisfied nor dissatisfied, somewhat satisfied, satisfied, very satisfied, "
    "extremely satisfied",
    "extremely unlikely, very unlikely, unlikely, somewhat unlikely, neutral|neither likely nor unlikely, "
    "somewhat likely, likely, very likely, extremely likely",
    "never, almost never, rarely|seldom, sometimes|occasionally, about half the time, often|frequently, "
    "very often|usually|most of the time, almost always, always",
    "never, yearly, monthly, weekly, daily",
    "not at all, slightly|a little, somewhat|moderately, very|a lot, extremely",
    "very poor|very bad, poor|bad, fair|average, good, very good, excellent",
    "none, very low, low, medium|med|mid|middle|moderate|normal, high, very high",
    "none|absent, mild, moderate, severe, very severe",
    "small, medium, large",
    "primary, secondary, tertiary",
    "i, ii, iii, iv, v, vi",
]
STEPS = [
    {word: step for step, words in enumerate(scale.split(", ")) for word in words.split("|")}
    for scale in SCALES
]
_AMOUNT = r"[$€£]?(\d[\d,]*(?:\.\d+)?)"
_UNIT_WORD = r"(?!to|or\b|and\b)(?:%|[a-zµμ][a-zµμ/]+|(?<= )[a-z])"
_UNIT = rf"(?: ?{_UNIT_WORD}(?: old)?)?"
#: A band starts below, at or above its first number.
BANDS = {
    -1: re.compile(rf"(?:<=?|≤|under|below|less than|up to) ?{_AMOUNT}{_UNIT}"),
    0: re.compile(rf"[(\[]?{_AMOUNT}(?: ?(?:-|–|to|, ?) ?{_AMOUNT}[)\]]?)?{_UNIT}"),
    1: re.compile(rf"(?:>=?|≥|over|above|more than) ?{_AMOUNT}{_UNIT}"),
    2: re.compile(rf"{_AMOUNT}{_UNIT} ?(?:\+|(?:or|and) (?:more|over|older|above)){_UNIT}"),
}


#: A label with its step's number before or after it, such as "1 - Never", "2_Fair" or "Agree (4)".
NUMBERED = re.compile(r"[(\[]?(-?\d{1,2})(?: ?[-–_.:=)\]] ?[^\W\d].*| ?[-–=:] .+)?|\D+ [(\[](-?\d{1,2})[)\]]")


def _steps(levels: Sequence[str]) -> list[int | None]:
    matches = (NUMBERED.fullmatch(level) for level in levels)
    return [match and int(match[1] or match[2]) for match in matches]


def are_numbered(levels: Sequence[str]) -> bool:
    """Whether each has a number of its own. A scale may have words at its ends alone."""
    steps = _steps(levels)
    return (
        None not in steps
        and len(set(steps)) == len(steps)
        and sum(to_number(each) is None for each in levels) > 1
    )


def _band(level: str) -> tuple[float, int] | None:
    # In an interval such as (10,200], the comma groups no thousands.
    level = level.replace(",", ", ") if level.startswith(("(", "[")) else level
    for side, pattern in BANDS.items():
        if (match := pattern.fullmatch(level)) and (start := to_number(match[1].rstrip(","))) is not None:
            return start, side
    return None


def are_bands(levels: Sequence[str]) -> bool:
    """Whether they are ranges of a quantity, such as 0, 1-2 and 3-9, or a few counts, such as 0, 1 and 2+."""
    ranges = r"\d ?(-|–|to) ?\D?\d" + r"|\d ?(\+|or more)" * (len(levels) <= MAX_GRADES)
    return all(_band(level.lower()) for level in levels) and any(re.search(ranges, level) for level in levels)


def natural_order(levels: Sequence[str]) -> list[str] | None:
    """Lowest first, if all are bands of a quantity, numbered, or steps of one common scale."""
    words = [re.sub(r"[\s_]+", " ", level.lower()) for level in levels]
    candidates: list[list] = [[steps.get(word) for word in words] for steps in STEPS]
    units = {unit.removesuffix("s") for word in words for unit in re.findall(rf"\d\+? ?({_UNIT_WORD})", word)}
    # Bare numbers may be the codes of anything, and 6 months are less than 1 year.
    if any(to_number(word) is None for word in words) and len(units) <= 1:
        candidates.append([_band(word) for word in words])
    if are_numbered(levels):
        candidates.append(_steps(levels))
    for ranks in candidates:
        if None not in ranks and len(set(ranks)) == len(ranks):
            return [level for _, level in sorted(zip(ranks, levels, strict=True))]
    return None
