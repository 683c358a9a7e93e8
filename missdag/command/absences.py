"""What a fit says of the cells and the visits that are missing, for the terminal, the page and JSON."""

from dataclasses import asdict
from typing import Any

from missdag.command.effects import for_json
from missdag.command.messages import with_flags
from missdag.graphs.links import CONFIDENT
from missdag.inference.gaps.words import CAVEAT, POSSIBLE
from missdag.text import listed, quoted

#: The terminal gives this many columns a sentence each, and names this many of those who left.
REASONS_LISTED, LEAVERS_LISTED = 10, 5
NOTHING_FOUND = "No other column", "Too few"


def gap_causes(fit: Any) -> list[dict[str, Any]]:
    return [for_json(asdict(reason)) for reason in getattr(fit, "gap_reasons_", ())]


def _in_short(reasons: list[Any]) -> list[str]:
    """The columns for which nothing was found share a sentence, and the others come most telling first."""
    quiet = [own for own in reasons if own.sentence.startswith(NOTHING_FOUND) and own.own < POSSIBLE]
    quiet = [own for own in quiet if not own.allowed_for and len(quiet) > 2]
    telling = [own for own in reasons if own not in quiet]
    telling.sort(key=lambda own: (not own.allowed_for, own.own < CONFIDENT, not own.predictors))
    rests = (
        (telling[REASONS_LISTED:], "report.html, which --out saves, accounts for the gaps in {} too."),
        (quiet, "No other column clearly predicts the gaps in {}."),
    )
    return [own.sentence for own in telling[:REASONS_LISTED]] + [
        sentence.format(listed([quoted(own.column) for own in rest], REASONS_LISTED))
        for rest, sentence in rests
        if rest
    ]


def about_gaps(fit: Any, is_short: bool = False) -> list[str]:
    reasons = list(getattr(fit, "gap_reasons_", ()))
    said = _in_short(reasons) if is_short else [reason.sentence for reason in reasons]
    if said and (visits := getattr(fit, "visits_", None)) and visits.absent:
        said.append("Those counts leave out the absent visits.")
    is_warned = any(round(own.own, 2) >= CONFIDENT and not own.allowed_for for own in reasons)
    return said + [CAVEAT] * bool(said and not is_warned)  # the warning has said so


def about_visits(fit: Any, is_short: bool = False) -> list[str]:
    """The short form names a few of those who left. The page has a table of them all."""
    if (visits := getattr(fit, "visits_", None)) is None:
        return []
    if is_short and visits.subjects == 1 and visits.is_even and not visits.absent:
        return []
    said = [*map(with_flags, visits.sentences())]
    if is_short and visits.subjects > 1 and visits.left:
        leavers = listed([*map(quoted, visits.left)], LEAVERS_LISTED)
        said.append(f"Those who left are {leavers}. report.html has the last visit of each.")
    return said


def dropout(fit: Any) -> dict[str, Any] | None:
    if (visits := getattr(fit, "visits_", None)) is None:
        return None
    return dict(for_json(asdict(visits)), words=" ".join(about_visits(fit)))
