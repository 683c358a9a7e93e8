"""One measured figure beside its target."""

from dataclasses import dataclass


class Unavailable(Exception):
    """The rival is not installed. The message says how to get it."""


@dataclass(frozen=True)
class Finding:
    """`met` is None for a figure that is only reported."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def show(finding: Finding) -> str:
    verdict = (
        "" if finding.met is None else f"{'met' if finding.met else 'MISSED'} (target: {finding.target})"
    )
    return f"  {finding.what:<16}{finding.measured:<42}  {verdict}".rstrip()


def duration(seconds: float) -> str:
    value, unit = (seconds, "s") if seconds >= 0.1 else (1000 * seconds, "ms")
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def speed_up(ours: float, theirs: float, target: int, what: str = "speed") -> Finding:
    # Rounded down, so that a near miss never prints as the target.
    ratio = f"{int(theirs / ours):,}" if theirs / ours >= 10 else f"{int(10 * theirs / ours) / 10}"
    measured = f"{ratio}×: {duration(ours)} beside {duration(theirs)}"
    return Finding(what, measured, f"{target:,}×", bool(theirs >= target * ours))


def time_limit(seconds: float, limit: float, what: str = "time") -> Finding:
    return Finding(what, duration(seconds), f"under {duration(limit)}", bool(seconds < limit))


def time_ratio(what: str, seconds: float, plain: float, most: float) -> Finding:
    measured = f"{seconds / plain:.2f}×: {duration(seconds)} beside {duration(plain)}"
    return Finding(what, measured, f"at most {most:g}×", bool(seconds <= most * plain))
