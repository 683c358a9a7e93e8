"""An order of the columns that their names suggest, for the user to correct and paste as tiers."""

import re
import shlex
from collections.abc import Sequence
from typing import Any

from missdag.command.options import MIXED, THE_REST
from missdag.graphs.links import UNDIRECTED, Link
from missdag.text import listed, quoted

#: Names of what is settled at birth, or by the calendar. The last two are NHANES's.
BACKGROUND = re.compile(
    r"(?i)((patient|subject|respondent|is)[\W_]?)?(age|sex|gender|male|female|race|ethnicity|birth[\W_]?year|yob)"
    r"([\W_]*(in[\W_])?(years?|yrs?|group|band|cat|category)\W?)?|black|white|hisp(an(ic)?)?|ridageyr|riagendr"
)
#: Of what comes before a study starts, of what it gives, and of how it ends.
EARLY = re.compile(
    r"(?i)(.*[\W_])?(base(line)?|pre|prior|history|educ(ation)?|schooling|region|country)([\W_].*)?"
    r"|(moth|fath|mother|father|mom|dad|parents?)[\W_]?(educ(ation)?|age|income|job)"
)
GIVEN = re.compile(r"(?i)arm|treat(ment|ed)?|trt|rx|therapy|intervention")
LATE = re.compile(r"(?i)(.*[\W_])?(outcome|death|died|dead|event|post|final|follow[\W_]?up)([\W_].*)?")
WAVE = re.compile(r"(?i)(?:.*[\W_])?(?:wave|visit|week|month|day|[wvt])[\W_]?(\d+)")


def _place(name: str) -> tuple[int, int]:
    """Waves come after the columns that say nothing of their time, in the order of their numbers."""
    for place, pattern in ((0, BACKGROUND), (1, EARLY), (2, GIVEN), (5, LATE)):
        if pattern.fullmatch(name):
            return place, 0
    if wave := WAVE.fullmatch(name):
        return (4, int(wave[1])) if int(wave[1]) else (1, 0)
    return 3, 0


def suggested_flags(names: Sequence[str]) -> str | None:
    """None if the names say nothing of the order."""
    tiers: dict[tuple[int, int], list[str]] = {}
    for name in sorted(names, key=_place):
        tiers.setdefault(_place(name), []).append(name)
    texts = [THE_REST if place == _place("") else ",".join(own) for place, own in tiers.items()]
    return " ".join(f"--tier {shlex.quote(text)}" for text in texts) if len(texts) > 1 else None


def tier_advice(links: Sequence[Link], names: Sequence[str], fit: Any) -> str | None:
    """Arrows are doubtful with no tiers, above all into columns that nothing in the table could cause."""
    arrows = [link for link in links if link.mark != UNDIRECTED and not link.lag]
    background = [name for name in names if BACKGROUND.fullmatch(name)]
    targets = {names[link.target] for link in arrows if names[link.source] not in background}
    targets -= {name for tier in fit.tiers or () for name in tier}
    said = []
    if caused := [quoted(name) for name in background if name in targets]:
        said.append(f"Arrows point into {listed(caused)}, which the other columns can hardly cause.")
    if fit.tiers or not arrows:
        return " ".join([*said, "Say so with an earlier --tier."]) if said else None
    if fit.model == MIXED:
        said.append("Without tiers, about a quarter of the arrows checked on real tables ran backwards.")
    if flags := suggested_flags(
        [name for name in names if name not in (getattr(fit, "exogenous", None) or ())]
    ):
        return " ".join([*said, f"The names suggest an order. Correct it as you know best, and pass {flags}"])
    template = f"--tier FIRST,SECOND --tier '{THE_REST}'"
    return " ".join([*said, f"If you know which columns came first, name them as in {template}"])
