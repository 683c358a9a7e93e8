"""Decides which terms to test: those in use, and those that the residuals point to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from missdag.estimators.bayes.mixed.equations.form import Form, Misfit
from missdag.estimators.bayes.mixed.terms import FORMS
from missdag.estimators.bayes.mixed.terms.admission import admit
from missdag.estimators.bayes.mixed.terms.context import Context

#: The most new terms that are tested for one child, and the most cases in the quick tests.
MOST_NEW, QUICK_CASES = 3, 2500
#: The squared correlation from which one column can stand in for another.
ALIKE = 0.9


def _misfit(context: Context) -> Misfit:
    layout, cases = context.layout, slice(None, None, 1 + context.table.shape[1] // QUICK_CASES)
    centred, judged = np.ascontiguousarray(context.centred[:, cases]), context.judged[:, cases]
    gram = centred @ centred.T + 1e-6 * np.eye(len(centred))
    to_noise = np.zeros((len(judged), len(centred)))
    for response in layout.responses.tolist():
        child = layout.owners[response]
        inputs = context.inputs(context.parents[child], [row for row, _ in context.active[child]])
        own, to_noise[child, response] = gram[inputs], 1.0
        to_noise[child, inputs] = -np.linalg.solve(own[:, inputs], own[:, response])
    residuals = to_noise @ centred * judged
    residuals /= np.sqrt((residuals**2).sum(axis=1) / (judged.sum(axis=1) + 1e-9) + 1e-9)[:, None]
    features = [np.ascontiguousarray(context.table[part, cases]) for part in layout.features]
    return Misfit(
        residuals, context.recorded[:, cases], features, layout.can_curve, context.parents, context.allowed
    )


def find_terms(context: Context) -> list[Form]:
    """The terms in use that still pass, refitted, and new ones, in the order of their children."""
    tried = {(term.child, term.parents): type(term) for term in context.terms if term.is_in(context.parents)}
    misfit, counts = _misfit(context), Counter[int]()
    promising = [(*each, form) for form in FORMS for each in form.candidates(misfit)]
    for _, child, parents, form in sorted(promising, key=lambda each: -each[0]):
        if (child, parents) not in tried and counts[child] < MOST_NEW:
            tried[child, parents] = form
            counts[child] += 1
    found = (admit(context, tried[key], *key, is_new=not context.parents[key].all()) for key in sorted(tried))
    return [term for term in found if term is not None]


def with_stand_ins(context: Context, terms: Sequence[Form]) -> list[Form]:
    """And a copy of each for any near twin of one of its parents, which may be the true one."""
    layout, found = context.layout, {(term.child, term.parents): term for term in terms}
    firsts, single = context.centred[layout.starts], np.bincount(layout.owners[layout.is_feature]) == 1
    products = firsts @ firsts.T
    alike = (
        (products**2 > ALIKE * np.outer(products.diagonal(), products.diagonal())) & single & single[:, None]
    )
    np.fill_diagonal(alike, True)
    for term in (term for term in terms if alike[list(term.parents)].sum() > len(term.parents)):
        values = term.evaluate(*context.features(term.parents))
        choices = [
            np.flatnonzero(alike[node] & context.allowed[term.child]).tolist() for node in term.parents
        ]
        for nodes in (tuple(sorted(set(nodes))) for nodes in product(*choices)):
            if (term.child, nodes) not in found and len(nodes) == len(term.parents):
                basis = term.basis(*context.features(nodes))[: len(term.coefficients)]
                found[term.child, nodes] = replace(
                    term, parents=nodes, coefficients=np.linalg.pinv(basis.T) @ values
                )
    return [found[key] for key in sorted(found)]
