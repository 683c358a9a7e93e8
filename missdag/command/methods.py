"""A paragraph for a paper's methods, which says what this fit did."""

import re
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from missdag.command import effects
from missdag.command.findings import Findings
from missdag.command.options import MIXED
from missdag.command.version import installed_version
from missdag.graphs.links import CONFIDENT
from missdag.inference.effects.words import tipping_methods
from missdag.text import counted, listed, one_line, quoted

ADVICE = re.compile(r"\bpass --|^In Python|^If nothing can cause|^Use a ")
ESTIMATION = (
    "Total effects were estimated by a doubly robust equation, with cross-fitted models of the outcome and "
    "the exposure, and pooled over multiple imputations by Rubin's rules."
)


def _all(names: Iterable[Hashable]) -> str:
    return listed([quoted(str(name)) for name in names], 40)


def _graph(findings: Findings, fit: Any) -> Iterator[str]:
    groups = findings.table.groups
    within = (
        "" if groups is None else f" in {counted(groups.nunique(), 'group')} ({quoted(str(groups.name))})"
    )
    yield (
        f"We analysed {counted(len(findings.table.frame), 'row')}{within} with missdag {installed_version()} "
        f"(seed {fit.random_state}). We learnt a causal graph with its model 'mixed', which averages over "
        "graphs and missing values by Markov chain Monte Carlo, and report the links with probability "
        f"{CONFIDENT} or more."
    )
    if fit.lags:
        yield f"Each variable could depend on any variable up to {counted(fit.lags, 'step')} earlier."
    if fit.exogenous:
        yield f"We took it that nothing causes {_all(fit.exogenous)}."
    if fit.tiers:
        yield f"We gave the order of the variables as {'; then '.join(map(_all, fit.tiers))}."
    for verb, pairs in (("ruled out", fit.forbidden), ("required", fit.required)):
        if pairs:
            yield f"We {verb} {_all(f'{source} -> {target}' for source, target in pairs)}."
    yield findings.assumptions


def _gaps(findings: Findings, fit: Any) -> Iterator[str]:
    if (visits := getattr(fit, "visits_", None)) and visits.absent:
        left = f", and {counted(len(visits.left), 'subject')} left" * (visits.subjects > 1)
        yield (
            f"Of {visits.scheduled:,} scheduled visits, {visits.absent:,} were absent{left}. Absent visits "
            "counted as missing values, and the other visits informed their imputation."
        )
    if fit.gaps == "learn" or (isinstance(fit.gaps, dict) and "learn" in fit.gaps.values()):
        yield "The data chose the variables whose own value accounted most simply for their gaps."
    own = [reason.column for reason in fit.gap_reasons_ if reason.allowed_for]
    if own:
        yield f"A selection model let the chance of a gap in {_all(own)} depend on the missing value itself."
    if findings.whole.missing_cells:
        yield f"{'Other v' if own else 'V'}alues were taken to be missing at random, given what was recorded."
    if doubted := [
        each.column for each in fit.gap_reasons_ if each.own >= CONFIDENT and not each.allowed_for
    ]:
        yield f"The data cast doubt on that for {_all(doubted)}."


def _effect(effect: Any) -> Iterator[str]:
    """All that the report says of it, less the advice on what to run next."""
    tipping = tipping_methods(effect)
    for said in (own for own in effects.in_words(effect) if own not in tipping):
        yield from (own for own in re.split(r"(?<=\.) (?=[A-Z])", said) if not ADVICE.search(own))
    if effect.needs_proviso and not effect.confounded and effect.robustness is not None:
        yield f"Its robustness value (Cinelli and Hazlett, 2020) is {effect.robustness:.2f}."
    yield from tipping


def methods_text(findings: Findings) -> str:
    """A paragraph for the fit, and one for each effect. Empty for another model than `mixed`."""
    if not hasattr(fit := findings.fit, "gap_reasons_") or fit.model != MIXED:
        return ""
    found = [effect for effect in findings.effects if effect.overlap and effect.asked and effect.asked.acts]
    first = [*_graph(findings, fit), *_gaps(findings, fit), *[ESTIMATION] * bool(found)]
    return "\n\n".join(one_line(" ".join(own)) for own in (first, *map(_effect, found)))
