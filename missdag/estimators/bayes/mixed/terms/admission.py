"""Fits one term, if the data clearly asks for it, on the cases that record its child and its parents."""

from collections.abc import Iterator

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.estimators.bayes.mixed.equations.form import FUNCTION_PRICE, Form
from missdag.estimators.bayes.mixed.terms.context import Context
from missdag.estimators.bayes.mixed.terms.reversal import lead_over_one
from missdag.models.score_test import ScoreTest

#: The log-likelihood that a term must gain beyond its functions' price, and what it then pays in the scores.
LEAST_GAIN, TERM_PRICE = 6.0, 3.0
#: It must also explain this share of the noise, however long the table.
LEAST_SHARE = 0.015
#: The lead over the reverse that a term needs, in its functions' prices: on a new edge, and on an old one.
NEW_LEAD, OLD_LEAD = 1.0, -0.7
CASES_A_WEIGHT = 5


def _coarse_rivals(
    context: Context, form: type[Form], child: int, parents: tuple[int, ...]
) -> Iterator[Matrix]:
    """What else could explain the term, since the score counts only the straight part of a coarse equation.

    That is a coarse parent's hidden value, and a coarse child of the child in the place of a parent.
    """
    layout = context.layout
    yield from (
        context.table[None, layout.lasts[node]]
        for node in parents
        if not layout.is_feature[layout.lasts[node]]
    )
    for node in np.flatnonzero(context.parents[:, child] & ~layout.joint).tolist():
        for parent in parents:
            if node not in parents and (context.parents[node, parent] or context.parents[parent, node]):
                yield context.features([node])[0]
                yield form.basis(*context.features([node if own == parent else own for own in parents]))


def admit(
    context: Context, form: type[Form], child: int, parents: tuple[int, ...], is_new: bool
) -> Form | None:
    inputs: Mask = context.parents[child].copy()
    inputs[parents[0]] = inputs[parents[-1]] = True
    cases = (context.judged[child] & context.recorded[parents[0]] & context.recorded[parents[-1]]).nonzero()[
        0
    ]
    others, raw = (
        [row for row, of in context.active[child] if of != parents],
        form.basis(*context.features(parents)),
    )
    basis = context.within(raw).take(cases, axis=1)
    linear = context.centred[context.inputs(inputs, others)].take(cases, axis=1)
    if len(cases) < CASES_A_WEIGHT * (len(linear) + (1 if form.nested else len(basis))):
        return None
    response = context.centred[None, context.layout.lasts[child], cases]
    prices, sizes = FUNCTION_PRICE * np.arange(1, len(basis) + 1), slice(0 if form.nested else -1, None)

    def is_clear(fit: ScoreTest) -> bool:
        return bool((context.worth * fit.evidence - prices)[sizes].max() > LEAST_GAIN)

    if not is_clear(fit := ScoreTest.of(response, basis, linear)):
        return None
    gains = -context.worth * len(cases) * np.log1p(-fit.explained) / 2 - prices
    last = int(gains.argmax()) if form.nested else len(basis) - 1
    if fit.explained[last] < LEAST_SHARE:
        return None
    if rivals := list(_coarse_rivals(context, form, child, parents)):
        wider = np.concatenate([linear, context.within(np.concatenate(rivals)).take(cases, axis=1)])
        if not is_clear(ScoreTest.of(response, basis, wider)):
            return None
    least, slopes = prices[last] * (NEW_LEAD if is_new else OLD_LEAD), fit.slopes[last, : last + 1]
    if any(
        lead_over_one(context, child, parent, inputs, basis[: last + 1], others, cases) < least
        for parent in parents
    ):
        return None
    return form(child, parents, slopes / (slopes @ raw[: last + 1]).std(), TERM_PRICE + prices[last])
