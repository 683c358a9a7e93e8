"""A total effect: the estimate for what was asked, and the other answers that an unknown order allows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.inference.effects.adjustment import MOSTLY, Graphs, choose_adjustment, given_adjustment
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.contrast import Contrast, ends_of
from missdag.inference.effects.effect import Case, Confounder, Effect
from missdag.inference.effects.estimate import Estimate, estimate
from missdag.inference.effects.moments import Moments
from missdag.inference.effects.obstacles import apart, censored_pair, require_variation
from missdag.inference.effects.outcomes import full_outcomes
from missdag.inference.effects.question import RATIO, Question, choose_sample
from missdag.inference.effects.readings import CONTRARY, FORWARD, UNLINKED, Reading, in_order, readings
from missdag.inference.effects.tipping import Arms

#: That the cause does not act is a case from this probability.
LEAST_TOLD = 0.1
#: A column pushes the answer if it moves it by this many standard errors, and changes it if by this many.
MOVES, CHANGES = 0.2, 0.5
#: This many unsettled columns each get an estimate of their own.
MOST_ALONE = 3


def _alternatives(
    moments: Moments, adjustment: list[int], unknown: list[int]
) -> tuple[list[list[int]], set[int]]:
    """Adjustments that change one column, or all that push the same way; and the columns that matter."""
    moves = {j: moments.move(adjustment, [j]) for j in unknown}
    alone = sorted((j for j in unknown if abs(moves[j]) >= CHANGES), key=lambda j: -abs(moves[j]))
    sides = ([j for j in unknown if sign * moves[j] >= MOVES] for sign in (1, -1))
    together = [side for side in sides if abs(moments.move(adjustment, side)) >= CHANGES]
    changes = dict.fromkeys(map(frozenset, [[], *([j] for j in alone[:MOST_ALONE]), *together]))
    return [sorted(own ^ set(adjustment)) for own in changes], set(alone).union(*together)


def _shares(shares: dict[Reading, float], sets: Sequence[list[int]], unsettled: set[int]) -> list[float]:
    """Of the graphs, for each adjustment. One that calls for none of them counts for the first."""
    found, keys = [0.0] * len(sets), [unsettled - set(each) for each in sets]
    for reading, share in shares.items():
        key = unsettled & set(reading.later)
        found[keys.index(key) if key in keys else 0] += share
    return found


def _settled(effect: Effect, case: Case) -> Effect:
    own = {name: getattr(case, name) for name in ("estimate", "low", "high", "adjustment")}
    return replace(effect, asked=case, cases=[case], **own)


def _outcomes(contrast: Contrast, question: Question) -> list[Vector]:
    """No row of a long form holds its subject's other visits, and the imputer's draws have read them all."""
    sample = contrast.sample
    if not question.takes_draws:
        return full_outcomes(sample, contrast.coding)
    return [sample.data.as_numbers(sample.outcome, sample.cells(k, sample.outcome)) for k in sample.tables]


def _as_asked(
    effect: Effect, data: Completed, graphs: Graphs, question: Question, shares: dict[Reading, float]
) -> Effect:
    """If the cause comes before the outcome."""
    cause, outcome, names = question.cause, question.outcome, data.names
    sample, is_experiment, applying = choose_sample(data, graphs.graph, question)
    is_set = is_experiment or cause in graphs.knowledge.exogenous
    adjustment, unknown = choose_adjustment(data.table, graphs, shares, cause, outcome, is_set)
    if question.adjust is not None:
        adjustment, unknown = (
            given_adjustment(names[: len(graphs.graph)], graphs.tiers, question.adjust, cause, outcome),
            [],
        )
    lost = apart(sample, sorted({*adjustment, *unknown, outcome}))
    adjustment, unknown = ([j for j in own if j not in lost] for own in (adjustment, unknown))
    pair = censored_pair(data, outcome, np.flatnonzero(graphs.may_follow(cause)).tolist())
    effect = replace(
        effect,
        needs_proviso=not is_set,
        confounded=graphs.confounded and not is_set,
        rows=len(sample),
        from_experiment=is_experiment,
        never_together=[names[j] for j in lost],
        censored_pair=pair and (names[pair[0]], names[pair[1]]),
    )
    if outcome in lost:
        return _settled(replace(effect, overlap=0.0), Case(1.0, np.nan, *_widest(effect), []))

    require_variation(contrast := Contrast.of(sample, ends_of(data, cause, question.values)))
    outcomes, arms = _outcomes(contrast, question), Arms(contrast)
    under = partial(estimate, contrast, outcomes, arms.shifts)
    moments = Moments(contrast, sorted({*adjustment, *unknown}), question.held_with(adjustment))
    sets, unsettled = _alternatives(moments, adjustment, unknown)
    lead, *_ = found = [
        under([*own, *question.held_with(own)], question.scale == RATIO, question.level) for own in sets
    ]
    cases = [
        Case(share, own.value, own.low, own.high, [names[j] for j in columns])
        for share, own, columns in zip(_shares(shares, sets, unsettled), found, sets, strict=True)
    ]
    low, high = min(case.low for case in cases), max(case.high for case in cases)
    strongest = moments.strongest(adjustment) if adjustment else None
    effect = replace(
        _settled(effect, replace(cases[0], probability=1.0, low=low, high=high)),
        cases=[cases[0], *sorted(cases[1:], key=lambda case: -case.probability)],
        curved=lead.curved,
        unsettled=[names[j] for j in sorted(unsettled)],
        overlap=float(lead.overlap * applying),
        robustness=moments.robustness(adjustment, lead.change) if lead.overlap else None,
        strongest=strongest and Confounder(names[strongest[0]], *strongest[1:]),
    )
    return _with_tipping(effect, arms, outcomes, found) if lead.overlap else effect


def _with_tipping(effect: Effect, arms: Arms, outcomes: Sequence[Vector], found: list[Estimate]) -> Effect:
    """Of the interval that spans all these estimates."""

    def interval(shifts: Matrix) -> Matrix:
        each = np.array(
            [
                own.shifted(shifts)
                if own.shifted
                else np.outer([own.value, own.low, own.high], np.ones(len(shifts)))
                for own in found
            ]
        )
        return np.array([each[0, 0], each[:, 1].min(axis=0), each[:, 2].max(axis=0)])

    is_ratio = effect.scale == RATIO
    if not arms.gaps.any():
        return replace(effect, tipping_point=0.0 if effect.low <= is_ratio <= effect.high else np.inf)
    tipping = arms.tipping(interval, outcomes, is_ratio)
    return replace(effect, tipping_point=tipping.point, tipping=tipping)


def _widest(effect: Effect) -> tuple[float, float]:
    reach = 1.0 if effect.event is not None and effect.values is not None else np.inf
    return (0.0, np.inf) if effect.scale == RATIO else (-reach, reach)


def _with_doubt(effect: Effect, nothing: Case, paths: dict[str, float]) -> Effect:
    """Where the outcome may come first. A link that the graphs lack may as well run backwards."""
    assert effect.asked is not None
    doubt, null = paths[CONTRARY], nothing.estimate
    if doubt + paths[UNLINKED] / 2 > (1 - effect.level) / 2:
        effect = replace(effect, low=min(effect.low, null), high=max(effect.high, null))
    assert effect.asked is not None
    lead, nothing = effect.cases[0], replace(nothing, probability=doubt)
    if doubt < (MOSTLY if lead.low <= null <= lead.high else LEAST_TOLD):
        return effect
    cases = [replace(case, probability=case.probability * max(1 - doubt, 0.0)) for case in effect.cases]
    effect = replace(effect, asked=replace(effect.asked, probability=max(1 - doubt, 0.0)))
    if doubt < MOSTLY:
        return replace(effect, cases=[*cases, nothing])
    return replace(effect, cases=[nothing, *cases], estimate=null, adjustment=[])


def total_effect(data: Completed, graphs: Graphs, question: Question) -> Effect:
    question.check(data)
    cause, outcome, ends = question.cause, question.outcome, ends_of(data, question.cause, question.values)
    may_act, seen = graphs.may_follow(cause)[outcome], data.table.values[:, cause]
    shares = readings(graphs.classes, cause, outcome)
    paths = {
        path: sum(s for own, s in shares.items() if own.path == path)
        for path in (FORWARD, CONTRARY, UNLINKED)
    }
    null = float(question.scale == RATIO)
    nothing = Case(1.0, null, null, null, [], acts=False)
    effect = Effect(
        data.names[cause],
        data.names[outcome],
        estimate=null,
        low=null,
        high=null,
        adjustment=[],
        cause_probability=float(graphs.causes[cause, outcome]),
        reverse_probability=float(graphs.causes[outcome, cause]),
        path_probability=float(paths[FORWARD] * may_act),
        cases=[nothing],
        level=question.level,
        values=None if ends is None else (data.label(cause, ends[0]), data.label(cause, ends[1])),
        event=data.event(outcome),
        extrapolates=ends is not None and bool(ends.min() < np.nanmin(seen) or ends.max() > np.nanmax(seen)),
        asked=nothing,
        unsettled=[],
        scale=question.scale,
        is_subset=question.among is not None,
        is_weighted=question.weights is not None,
        never_together=[],
    )
    if not may_act:
        return effect
    effect = _as_asked(effect, data, graphs, question, in_order(shares))
    if effect.overlap and not effect.from_experiment and graphs.may_follow(outcome)[cause]:
        effect = _with_doubt(effect, nothing, paths)
    if effect.confounded:
        assert effect.asked is not None
        low, high = _widest(effect)
        effect = replace(
            effect, estimate=effect.asked.estimate, adjustment=effect.asked.adjustment, low=low, high=high
        )
    return effect
