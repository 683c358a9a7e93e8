"""What a search is given: a correlation matrix, and what it may change."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.estimators.bayes.chain import Evidence
from missdag.graphs.knowledge import Knowledge

#: Added to the variances, over the number of cases, so that a column computed from others has some noise.
RIDGE = 0.05


@dataclass(frozen=True)
class Problem:
    """`correlation` is of the columns' features, whose columns are `owners`, and then of non-linear terms.

    Each term is a regressor of its entry in `children`. `dag` is the sampler's. `pairs` may have correlated
    noises. The columns that `vary` do so within groups, and a factor may drive those that are `drivable`.
    """

    correlation: Matrix
    cases: int
    owners: Indices
    children: Indices
    dag: Mask
    knowledge: Knowledge
    pairs: Mask
    vary: Mask
    drivable: Mask

    @classmethod
    def of(cls, evidence: Evidence, knowledge: Knowledge, separated: Mask | None = None) -> "Problem":
        """The sampler's edges are held where a covariance cannot judge them.

        That is on curves, between columns that follow probability tables, and at columns that are constant
        within groups. An edge whose ends an experiment `separated` may go, but may not turn round.
        """
        dag, features, fixed = evidence.dag, len(evidence.owners), evidence.constant
        allowed = knowledge.allowed if separated is None else knowledge.allowed & ~(dag & separated).T
        free = np.outer(~fixed, ~fixed) & ~np.outer(evidence.tabled, evidence.tabled)
        held, rows, children = knowledge.required | (dag & ~free), list(range(features)), []
        for (child, parents), own in sorted(evidence.terms.items()):
            if dag[parents, child].all():
                held[parents, child] = True
                rows += own.tolist()
                children += [child] * len(own)
        covariance = evidence.covariance[np.ix_(rows, rows)]
        spread = np.sqrt(np.diag(covariance).clip(0) * (1 + RIDGE / evidence.cases))
        spread[:features] *= ~evidence.constant[evidence.owners]
        shrink = np.divide(1.0, spread, out=np.zeros_like(spread), where=spread > 0)
        correlation = covariance * np.outer(shrink, shrink)
        np.fill_diagonal(correlation, 1.0)
        caused = ~knowledge.uncaused
        return cls(
            correlation,
            evidence.cases,
            evidence.owners,
            np.array(children, dtype=np.int64),
            dag,
            Knowledge((allowed & free & ~held.T) | held, held),
            free & np.outer(caused, caused) & ~np.eye(len(dag), dtype=bool),
            ~fixed,
            ~fixed & caused,
        )

    @property
    def linear(self) -> Matrix:
        """The correlations of the features alone."""
        return self.correlation[: len(self.owners), : len(self.owners)]


def pooled(problems: Sequence[Problem]) -> Problem:
    """The mean over the chains that hold the commonest edges, which averages out the drawing of the gaps.

    Chains may shape a term differently, so each is trusted for its own terms only.
    """
    keys = [each.knowledge.required.tobytes() + each.children.tobytes() for each in problems]
    commonest = Counter(keys).most_common(1)[0][0]
    alike = [each for each, key in zip(problems, keys, strict=True) if key == commonest]
    if len(alike[0].children):
        return alike[0]
    return replace(alike[0], correlation=np.mean([each.linear for each in problems], axis=0))
