"""Dates and times as people and programs spell them. One order of day, month and year serves a column."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from missdag.tables.spelling import MONTHS, ascii_digits

#: Of the day, month and year. Where a year of two digits comes first, only the user can say so.
ORDERS = ("dmy", "mdy", "ymd", "ym", "my", "dm", "md")
#: A date without a year is given this one, or the leap year before it if it has 29 February.
ANY_YEAR = 2001
CLOCK = re.compile(
    r"(?:^|[t:, ]+)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)? ?([ap])?(?:\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?$"
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
PERIOD = re.compile(r"(\d{4})\W?([qmw])(\d\d?)|([qw])(\d\d?)\W(\d{4})")
COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)?")


def _clock(match: re.Match[str]) -> tuple[timedelta, timedelta]:
    """The time of day, and its zone's offset."""
    hour, minute, second, fraction, half, zone, zone_minutes = match.groups("")
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    time(hours % 24, int(minute), int(second or 0))
    seconds = float(f"0{second}{fraction.replace(',', '.')}")
    offset = timedelta(hours=int(zone or 0), minutes=int(f"{zone[:1]}0{zone_minutes}"))
    return timedelta(hours=hours, minutes=int(minute), seconds=seconds), offset


def _day(text: str, order: str, year: int) -> date:
    if period := PERIOD.fullmatch(text):
        own, unit, number = period.group(1, 2, 3) if period[1] else period.group(6, 4, 5)
        if unit == "w":
            return date.fromisocalendar(int(own), int(number), 1)
        return date(int(own), 3 * int(number) - 2 if unit == "q" else int(number), 1)
    compact = COMPACT.fullmatch(text)
    tokens = filter(None, compact.groups()) if compact else re.findall(r"\d+|[^\W\d]+", text)
    parts = dict(zip(order, tokens, strict=True))
    if len(parts.get("y", "00")) not in (2, 4) or (len(order) == 2 and parts["m"].isdigit() and "d" in parts):
        raise ValueError(text)
    if "y" in parts:
        year = datetime.strptime(parts["y"], "%Y" if len(parts["y"]) == 4 else "%y").year
    month = parts["m"] if parts["m"].isdigit() else MONTHS.get(parts["m"], 0)
    return date(year, int(month), int(parts.get("d", 1)))


def _days(texts: set[str], order: str) -> dict[str, date] | None:
    for year in (ANY_YEAR, ANY_YEAR - 1):
        with suppress(ValueError, OverflowError):
            return {text: _day(text, order, year) for text in texts}
    return None


def _usual(readings: dict[str, dict[str, date]], texts: set[str]) -> list[str]:
    """The orders that people use with this spelling. With points, the day comes first."""
    if "dmy" in readings and all(re.fullmatch(r"\d+\. ?\d+\. ?\d+", text) for text in texts):
        return ["dmy"]
    is_short = not any(re.search(r"\d{4}", text) for text in texts)
    return [order for order in readings if not (is_short and order[0] == "y")] or list(readings)


def read_dates(cells: Sequence[str], given: str | None = None) -> Mapping[str, Mapping[str, datetime]]:
    """The cells' moments, by each order that reads them all and differently. Empty if they are no dates.

    Zones are converted to UTC, unless all the cells have one time of day, which summer time would then move.
    """
    days, clocks = {}, {}
    for cell in cells:
        text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", WEEKDAY.sub("", ascii_digits(cell).lower()))
        clock = CLOCK.search(text)
        days[cell] = text[: clock.start()] if clock else text
        try:
            clocks[cell] = _clock(clock) if clock else (timedelta(), timedelta())
        except ValueError:
            return {}
    texts, shifts = set(days.values()), len({clock for clock, _ in clocks.values()}) > 1
    readings = {order: own for order in ([given] if given else ORDERS) if (own := _days(texts, order))}
    found: dict[str, dict[str, datetime]] = {}
    for order in _usual(readings, texts):
        moments = {
            cell: datetime.combine(readings[order][days[cell]], time()) + clock - shifts * offset
            for cell, (clock, offset) in clocks.items()
        }
        found |= {} if moments in found.values() else {order: moments}
    return found
