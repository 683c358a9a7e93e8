"""What a fit's graphs, and the hidden causes that it finds, mean for its effects."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from missdag.arrays import Mask
from missdag.estimators.bayes.answer import Answer
from missdag.estimators.bayes.summary import likely_terms
from missdag.graphs.links import CONFIDENT
from missdag.graphs.required import reached
from missdag.inference.effects.total import Graphs

if TYPE_CHECKING:
    from missdag.estimators.bayes.hidden.findings import Findings
    from missdag.estimators.bayes.hidden.structure import Structure


def _repaired(
    structures: Sequence["Structure"], cause: int, outcome: int, draw: int, adjustment: tuple[int, ...]
) -> tuple[int, ...] | None:
    """An adjustment that closes the hidden back doors too, or None if there is none."""
    structure = structures[draw]
    if not structure.sharing().any() or reached(structure.dag, outcome)[cause]:
        return adjustment
    found = structure.adjustment(cause, outcome, adjustment)
    # A set that fails even without the hidden causes is that of another member of the class.
    is_anothers = structure.of(structure.dag).adjustment(cause, outcome, adjustment) != adjustment
    return adjustment if found is not None and is_anothers else found


def _with_hidden_causes(graphs: Graphs, found: "Findings", cause: int, outcome: int) -> Graphs:
    is_cause = round(graphs.causes[cause, outcome], 2) >= CONFIDENT
    graphs = replace(graphs, needs_proviso=not is_cause or found.needs_proviso(cause, outcome))
    if not found.hidden_causes:
        return graphs
    if max(graphs.causes[cause, outcome], graphs.causes[outcome, cause]) >= CONFIDENT:
        # A hidden cause can settle a direction that the class of the direct links leaves open.
        graphs = replace(graphs, classes=[(each.dag, found.central.dag) for each in found.structures])
    return replace(
        graphs,
        repair=partial(_repaired, found.structures, cause, outcome),
        confounded=_repaired([found.central], cause, outcome, 0, ()) is None,
    )


def graphs_for(answer: Answer, by_tiers: Mask, cause: int, outcome: int) -> Graphs:
    classes = list(zip(answer.classes, answer.central_classes, strict=True))
    known = answer.cause_probabilities, answer.knowledge.allowed, by_tiers, likely_terms(answer.draws)
    graphs = Graphs(answer.graph, classes, *known)
    return (
        _with_hidden_causes(graphs, answer.hidden, cause, outcome)
        if answer.hidden and cause != outcome
        else graphs
    )
