"""An effect in plain words: the answer to what was asked, then the doubts about it."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from math import isinf, isnan
from typing import Any

from missdag.graphs.links import CONFIDENT
from missdag.text import counted, listed, spelt

#: In standard deviations: a tipping point is sought no farther than this.
FARTHEST = 10.0


@dataclass(frozen=True)
class Dialect:
    """How advice is spelt. `tiers` is given the columns before the cause, and the cause."""

    tiers: Callable[[Sequence[Hashable], Hashable], str]
    values: str


PYTHON = Dialect(
    lambda earlier, cause: f"fit with tiers=[{f'{list(earlier)}, ' * bool(earlier)}[{cause!r}], the rest].",
    "Ask for it between two values.",
)


def _all(names: Sequence[Hashable], most: int = 40) -> str:
    return listed([spelt(name) for name in names], most) or "nothing"


def _number(value: float, sign: str = "") -> str:
    return f"{value:{sign}.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:{sign}.3g}"


def _share(value: float) -> str:
    return f"{value:.1%}" if value < 0.095 else f"{value:.0%}"


def _size(effect: Any, case: Any) -> str:
    size = _number(case.estimate, "" if effect.scale == "ratio" else "+")
    return f"{size} ({100 * effect.level:g}% interval {_number(case.low)} to {_number(case.high)})"


def _adjusted(effect: Any, case: Any) -> str:
    return " and ".join(filter(None, [case.adjustment and _all(case.adjustment), effect.held])) or "nothing"


def _claim(effect: Any, case: Any) -> str:
    cause, outcome = spelt(effect.cause), spelt(effect.outcome)
    change = f"one more unit of {cause}"
    if effect.values is not None:
        change = f"moving {cause} from {spelt(effect.values[0])} to {spelt(effect.values[1])}"
    what = (
        f"the mean of {outcome}"
        if effect.event is None
        else f"the risk that {outcome} is {spelt(effect.event)}"
    )
    verb = "multiplies" if effect.scale == "ratio" else "changes"
    when = "" if effect.at is None else f" at time {spelt(effect.at)}"
    when += f", {counted(effect.lag, 'step')} later," * bool(effect.lag)
    return f"{change} {verb} {what}{when} by {_size(effect, case)}, adjusted for {_adjusted(effect, case)}."


def _direction(effect: Any, asked: Any) -> Iterator[str]:
    cause, outcome, claim = spelt(effect.cause), spelt(effect.outcome), _claim(effect, asked)
    if doubt := sum(case.probability for case in effect.cases if not case.acts):
        yield f"If {cause} comes before {outcome}, {claim}"
        verdict = "doubts that direction" if doubt > 0.55 else "leaves that direction open"
        yield f"The graph {verdict}: in {doubt:.0%} of its samples, {cause} is not a cause of {outcome}."
    else:
        yield f"{claim[0].upper()}{claim[1:]}"
        if effect.needs_proviso and not effect.confounded and effect.path_probability < 1 - CONFIDENT:
            yield "The graph has no path that way, but it can miss a weak one."


def _unsettled(effect: Any, asked: Any) -> Iterator[str]:
    cause, (lead, *others) = spelt(effect.cause), [case for case in effect.cases if case.acts] or [asked]
    if effect.unsettled:
        yield (
            f"The answer depends on whether {_all(effect.unsettled, 8)} came before {cause}, "
            "so that interval covers both orders. With the adjustment above alone, "
            f"it is {_size(effect, lead)}."
        )
        for case in others:
            added = [name for name in case.adjustment if name not in lead.adjustment]
            removed = [name for name in lead.adjustment if name not in case.adjustment]
            changes = [f"{word} {_all(own)}" for word, own in (("with", added), ("without", removed)) if own]
            size = "cannot be told" if isnan(case.estimate) else f"is {_size(effect, case)}"
            yield f"W{' and '.join(changes)[1:]}, it {size}."


def _advice(effect: Any, asked: Any, dialect: Dialect) -> Iterator[str]:
    cause, tiers = (
        spelt(effect.cause),
        dialect.tiers(
            list(dict.fromkeys([*asked.adjustment, *effect.unsettled, *effect.unused])), effect.cause
        ),
    )
    if effect.unsettled:
        yield f"To settle it, take out of this first tier whatever came after {cause}, and {tiers}"
    elif effect.unused:
        yield f"If {_all(effect.unused)} came before {cause}, as a baseline does, it can be sharper: {tiers}"
    elif any(not case.acts for case in effect.cases):
        yield f"If you know that order to be right, {tiers}"


def _rows(effect: Any) -> Iterator[str]:
    if 1 < effect.visits < effect.rows:
        yield (
            f"That is an average over {effect.visits:,} times, in which every subject counts at each, "
            "present or not. For the effect at one time, pass at=."
        )
    if effect.from_experiment:
        yield f"It comes from the {effect.rows:,} rows in which an experiment set {spelt(effect.cause)}."
    elif effect.is_subset:
        yield f"It is for the {effect.rows:,} rows that were chosen."
    if effect.is_weighted:
        yield "The rows are weighted."
    if effect.overlap < 0.995:
        yield (
            f"It speaks for {effect.overlap:.0%} of the rows. The others lack overlap: among rows like them, "
            f"{spelt(effect.cause)} hardly varies or {spelt(effect.outcome)} is not recorded with it."
        )
    if effect.never_together:
        yield (
            f"It could not be adjusted for {_all(effect.never_together)}, never recorded together with the "
            "cause or with the outcome, so it may be confounded."
        )


def _hidden_causes(effect: Any, asked: Any) -> Iterator[str]:
    if not effect.needs_proviso:
        return
    yield "This holds provided that nothing hidden drives both."
    lead = next((case for case in effect.cases if case.acts), asked)
    if effect.robustness is not None and not lead.low <= (effect.scale == "ratio") <= lead.high:
        yield (
            f"To explain it away, a hidden cause would have to account for {_share(effect.robustness)} of "
            f"the variance that is left in both {spelt(effect.cause)} and {spelt(effect.outcome)}."
        )
        if (own := effect.strongest) and min(own.of_cause, own.of_outcome) >= 0.0005:
            yield (
                f"The strongest recorded one, {spelt(own.column)}, accounts for {_share(own.of_cause)} and "
                f"{_share(own.of_outcome)}."
            )


def _shift(effect: Any, shift: float) -> str:
    size = abs(shift) * effect.tipping.spread
    units = (
        f"{_number(size)} of its units" if effect.event is None else f"{_number(100 * size)} points of risk"
    )
    return f"{_number(abs(shift))} standard deviations ({units}) {'higher' if shift > 0 else 'lower'}"


def _tipping(effect: Any) -> Iterator[str]:
    if (own := effect.tipping) is None or effect.confounded:
        return
    null = int(effect.scale == "ratio")
    missing = f"the {counted(sum(own.missing), 'missing value')} of {spelt(effect.outcome)}"
    if not own.point:
        yield f"The interval already holds {null}, so it takes no shift in {missing} to tip it."
        return
    places = [*(f"where {arm}" for arm in own.arms), "throughout"]
    ways = sorted(zip((own.before, own.after, own.both), places, strict=True), key=lambda way: abs(way[0]))
    if tips := [f"{_shift(effect, shift)} than imputed {place}" for shift, place in ways if not isinf(shift)]:
        yield f"The interval would reach {null} if {missing} were {', or '.join(tips[:2])}."
    else:
        size = (
            f"possible shift, of up to {FARTHEST:g} standard deviations," if effect.event is None else "risk"
        )
        yield f"No {size} in {missing} brings the interval to {null}, {', '.join(places[:2])} or throughout."
    if all(own.missing) and not isinf(own.opposed):
        size = _number(abs(own.opposed))
        yield f"Shifts of {size} standard deviations are enough if they go opposite ways in the two at once."


def tipping_methods(effect: Any) -> list[str]:
    """For a methods paragraph: how the tipping point was found, and what it is. Empty if there is none."""
    if not (found := list(_tipping(effect))):
        return []
    before, after = effect.tipping.arms
    return [
        f"In a tipping-point analysis, the missing values of {spelt(effect.outcome)} were shifted from their "
        f"imputations by one constant where {before}, and by another where {after}.",
        *found,
    ]


def sentences(effect: Any, dialect: Dialect) -> Iterator[str]:
    cause, outcome, asked = spelt(effect.cause), spelt(effect.outcome), effect.asked or effect
    untold = f"The effect of {cause} on {outcome} cannot be told from this table"
    if effect.asked and not asked.acts:
        yield f"{cause} has no effect on {outcome}: your prior knowledge leaves no path that way."
        return
    if not effect.overlap:
        is_apart = effect.outcome in effect.never_together
        yield f"{untold}: " + (
            "the two are hardly ever recorded together."
            if is_apart
            else f"there is no overlap, since {_adjusted(effect, asked)} can all but fix {cause}."
        )
        return
    if effect.censored_pair:
        time, status = map(spelt, effect.censored_pair)
        yield (
            f"{time} and {status} look like a censored pair: a time, and whether it ended in the event. "
            f"If so, the mean of {outcome} mixes the event with the length of follow-up, "
            "and says nothing of survival. Use a survival model, "
            "or an outcome such as the event by a fixed time."
        )
    yield from _direction(effect, asked)
    if effect.confounded:
        yield (
            "That is only an association. The fit finds that a hidden cause may drive both, "
            "which no adjustment removes, so the effect cannot be told from this table. "
            f"If nothing can cause {cause}, say that it is exogenous."
        )
    yield from _unsettled(effect, asked)
    yield from _rows(effect)
    if effect.curved and effect.values is None:
        yield f"The effect is curved, so this is its mean slope. {dialect.values}"
    if effect.extrapolates:
        yield f"Those values reach past the range of {cause} that was seen."
    yield from _tipping(effect)
    yield from () if effect.confounded else _hidden_causes(effect, asked)
    yield from _advice(effect, asked, dialect)
