"""The tables on which `missdag-bench coverage` pools a regression, each with several known coefficients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from missdag.arrays import Indices, Matrix, Vector

from ..streams import stream

ARM, X, W, Y = range(4)
WEAK, STRONG, SIDE, BENT = 0.1, 1.0, 0.3, 0.4
#: The shares of the outcomes, and of x, that are missing completely at random.
OUTCOME_GAPS, COVARIATE_GAPS = 0.5, 0.2


@dataclass(frozen=True)
class Regression:
    """A trial's `arm`, two related covariates x and w, and y = 0.1 arm + x + 0.3 w + 0.4 `term` + noise.

    `gaps` is "outcome" or "mcar", by whether x has gaps too, or "mar". A `binary` y has that sum as its
    logit. With `visits`, that many rows share an arm, and a level of x and of y. `is_squared` says that the
    term is the square of x.
    """

    rows: int
    gaps: str
    term: Callable[[Matrix], Vector] | None = None
    binary: bool = False
    visits: int = 1
    is_squared: bool = False

    @property
    def truths(self) -> dict[str, float]:
        """Of the coefficients that are reported, which come first among the `regressors`."""
        return {"weak": WEAK, "strong": STRONG} | ({} if self.term is None else {"term": BENT})

    @property
    def groups(self) -> Indices:
        return np.arange(self.rows) // self.visits

    def regressors(self, table: Matrix) -> Matrix:
        """Those of the true equation. A table may bring its own values of the term, as a fifth column."""
        term = [] if self.term is None else [table[:, Y + 1] if table.shape[1] > Y + 1 else self.term(table)]
        return np.column_stack([table[:, ARM], table[:, X], *term, table[:, W], np.ones(len(table))])

    def table(self, rng: np.random.Generator) -> Matrix:
        table, noise = np.zeros((self.rows, 4)), rng.normal(size=(3, self.rows))
        if self.visits > 1:
            noise[[0, 2]] = (noise[[0, 2]] + rng.normal(size=(2, self.rows))[:, self.groups]) / np.sqrt(2)
        table[:, ARM], table[:, X] = rng.integers(2, size=self.rows)[self.groups], noise[0]
        table[:, W] = noise[0] / 2 + noise[1]
        mean = self.regressors(table) @ [*self.truths.values(), SIDE, 0.0]
        table[:, Y] = rng.random(self.rows) < expit(mean) if self.binary else mean + noise[2]

        chances = np.zeros_like(table) + np.array(
            [0, COVARIATE_GAPS * (self.gaps == "mcar"), 0, OUTCOME_GAPS]
        )
        if (
            self.gaps == "mar"
        ):  # a row can lose y, the likelier for a high x, or else x, the likelier for a high y
            high = (table - table.mean(axis=0)) / table.std(axis=0)
            loses_y = rng.random(self.rows) < 0.5
            chances[:, Y], chances[:, X] = (
                loses_y * expit(2 * high[:, X] + 1),
                ~loses_y * expit(2 * high[:, Y]),
            )
        return np.where(rng.random(table.shape) < chances, np.nan, table)


REGRESSIONS = {
    "short-mcar": Regression(200, "mcar"),
    "short-mar": Regression(200, "mar"),
    "long-mcar": Regression(20_000, "outcome"),
    "long-mar": Regression(20_000, "mar"),
    "binary": Regression(1000, "mar", binary=True),
    "curve": Regression(1000, "mar", term=lambda table: table[:, X] ** 2, is_squared=True),
    "interaction": Regression(1000, "mar", term=lambda table: table[:, X] * table[:, W]),
    "subjects": Regression(600, "mcar", visits=2),
}


def regression_table(name: str, seed: int) -> Matrix:
    return REGRESSIONS[name].table(stream(seed, "study", name))
