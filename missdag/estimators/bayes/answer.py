"""From a table and prior knowledge to an answer. The estimator and the benchmark both come through here."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.columns.gaps import Gaps
from missdag.columns.kinds import NOMINAL
from missdag.columns.table import Table
from missdag.estimators.bayes.chain import Draw
from missdag.estimators.bayes.lags import SWEEPS, Lagged, check_lags, over_steps
from missdag.estimators.bayes.posterior import Effort, check_size, sample_posterior
from missdag.estimators.bayes.summary import cause_probabilities, link_probabilities
from missdag.graphs.knowledge import Knowledge
from missdag.inference.gaps.model import explain_gaps

if TYPE_CHECKING:
    from missdag.estimators.bayes.hidden.findings import Findings


@dataclass(frozen=True)
class Answer:
    """`graph` is the class of `dag`, and `probabilities` are of its cells, with the standard `error`.

    `classes` has the class of each draw, and `central_classes` that of its graph from all the rows.
    `knowledge` is the user's, with what the rows' design adds to it. With lags, all but `lagged` is of
    the edges within one step.
    """

    knowledge: Knowledge
    draws: list[Draw]
    dag: Mask
    graph: Mask
    probabilities: Matrix
    error: float
    classes: Mask
    central_classes: Mask
    hidden: "Findings | None"
    gaps: Gaps = field(default_factory=Gaps)
    lagged: Lagged | None = None

    @property
    def link_probabilities(self) -> Matrix:
        return link_probabilities(
            [each.dag for each in (self.hidden.structures if self.hidden else self.draws)]
        )

    @property
    def cause_probabilities(self) -> Matrix:
        return self.hidden.cause_probabilities if self.hidden else cause_probabilities(self.classes)


def learn(
    table: Table,
    knowledge: Knowledge,
    model: str,
    rng: np.random.Generator,
    effort: Effort,
    hidden_causes: bool = False,
    lags: int = 0,
) -> Answer:
    """A row that records nothing would only slow the chains, unless gaps tell of their values."""
    check_lags(table, lags, hidden_causes)
    check_size(model, len(table.used), len(table.names))
    table = replace(table, gaps=explain_gaps(table)) if model == "mixed" else table
    table, knowledge = table.take(table.used), table.restricted(knowledge)
    nodes = over_steps(knowledge, table.constant, lags) if lags else knowledge
    effort = replace(effort, sweeps=SWEEPS) if lags and effort.sweeps is None else effort
    posterior = sample_posterior(table, nodes, model, rng, effort)
    draws, summary, hidden = posterior.draws, posterior.summary, None
    central = summary.classes
    if any(draw.central_dag is not draw.dag for draw in draws):
        central = np.array([summary.report(draw.central_dag) for draw in draws])
    nominal = np.array([own.kind == NOMINAL for own in table.types])
    if lagged := Lagged(lags, posterior, central, nominal) if lags else None:
        draws, summary, central = lagged.within_a_step()
    if hidden_causes:
        from missdag.estimators.bayes.hidden.findings import find_hidden_causes

        # On a copy of the generator, so that all else is as it would be without.
        hidden = find_hidden_causes(posterior, table, knowledge, deepcopy(rng), effort.n_jobs)
        summary = hidden.summary
        if hidden.hidden_causes:
            central = np.broadcast_to(summary.graph, summary.classes.shape)
    found = summary.dag, summary.graph, summary.probabilities, summary.error, summary.classes
    return Answer(knowledge, draws, *found, central, hidden, table.gaps, lagged)
