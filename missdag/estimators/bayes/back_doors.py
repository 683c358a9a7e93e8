"""What a fit's graphs, and the hidden causes that it finds, mean for its effects."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from missdag.arrays import Vector
from missdag.estimators.bayes.answer import Answer
from missdag.estimators.bayes.summary import likely_terms
from missdag.graphs.knowledge import Knowledge
from missdag.graphs.links import CONFIDENT
from missdag.graphs.required import reached
from missdag.inference.effects.adjustment import Graphs

if TYPE_CHECKING:
    from missdag.estimators.bayes.hidden.findings import Findings
    from missdag.estimators.bayes.hidden.structure import Structure


def _is_confounded(structure: "Structure", cause: int, outcome: int) -> bool:
    """Whether no adjustment closes the hidden back doors."""
    if not structure.sharing().any() or reached(structure.dag, outcome)[cause]:
        return False
    return structure.adjustment(cause, outcome, ()) is None


def _with_hidden_causes(graphs: Graphs, found: "Findings", cause: int, outcome: int) -> Graphs:
    if max(graphs.causes[cause, outcome], graphs.causes[outcome, cause]) >= CONFIDENT:
        # A hidden cause can settle a direction that the class of the direct links leaves open.
        graphs = replace(graphs, classes=[(each.dag, found.central.dag) for each in found.structures])
    doubt = np.mean([_is_confounded(each, cause, outcome) for each in found.structures])
    return replace(
        graphs,
        repair=partial(found.central.adjustment, cause, outcome),
        confounded=bool(_is_confounded(found.central, cause, outcome) or doubt >= 1 - CONFIDENT),
    )


def graphs_for(answer: Answer, knowledge: Knowledge, tiers: Vector, cause: int, outcome: int) -> Graphs:
    """`knowledge` is the user's alone, without what the fit assumed of constant columns."""
    classes = list(zip(answer.classes, answer.central_classes, strict=True))
    known = answer.cause_probabilities, knowledge, tiers, likely_terms(answer.draws)
    graphs = Graphs(answer.graph, classes, *known)
    if answer.hidden and answer.hidden.hidden_causes and cause != outcome:
        return _with_hidden_causes(graphs, answer.hidden, cause, outcome)
    return graphs
