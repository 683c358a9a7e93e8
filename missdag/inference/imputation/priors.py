"""From what a search found for a column to its equation, whose priors are wide unless it is crowded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from missdag.arrays import Indices, Mask, Vector
from missdag.inference.design import Design, Term
from missdag.inference.imputation.equations import Equation, Gaussian, Logistic
from missdag.inference.imputation.sample import Sample

# Prior standard deviations of coefficients, for features of size 1. All are wide for a table of 100 rows.
# A clear logistic coefficient must be free to predict perfectly.
USUAL, WIDE, LOGISTIC_USUAL, LOGISTIC_CLEAR = 1.0, 3.0, 2.0, 12.0
# Unclear relations are shrunk only where there are fewer rows than this for each, or cases of a category.
ROWS_A_RELATION = 4
# A grade's stages have their own slopes on measurements if there are this many cases for each.
ROWS_A_SLOPE = 15


@dataclass(frozen=True)
class Choice:
    """What a search found for one equation, from so many `cases`. A logistic one has `stages`.

    The groups have their own slopes on the `varying` predictors. The `far` ones give only their states.
    """

    column: int
    predictors: list[int]
    terms: list[Term]
    clear: Mask
    cases: float
    slopes: Vector | float = 0.0
    stages: Sequence[int] = ()
    varying: Sequence[int] = ()
    far: Sequence[int] = ()


class _Part(NamedTuple):
    """Some features of an equation, which come from these `columns`."""

    role: Literal["intercept", "line", "term", "group mean"]
    columns: tuple[int, ...]
    features: Indices
    clear: bool = True


def _parts(choice: Choice, design: Design, contexts: dict[int, Indices], fixed: Sequence[int]) -> list[_Part]:
    """No search within groups sees the `fixed` columns, so they count as clear."""
    lines = zip(choice.predictors, choice.clear, strict=True)
    return [
        _Part("intercept", (), np.array([0])),
        *(
            _Part("line", (j,), design.lines[j][: 1 if j in choice.far else None], clear or j in fixed)
            for j, clear in lines
        ),
        *(_Part("term", term, design.terms[term]) for term in choice.terms),
        *(_Part("group mean", (j,), contexts[j], False) for j in choice.predictors if j in contexts),
    ]


def make_equation(choice: Choice, design: Design, contexts: dict[int, Indices], sample: Sample) -> Equation:
    parts = _parts(choice, design, contexts, sample.fixed)
    features = np.concatenate([part.features for part in parts])

    def marked(test: Callable[[_Part], bool]) -> Mask:
        return np.repeat([test(part) for part in parts], [len(part.features) for part in parts])

    clear, is_line = marked(lambda part: part.clear), marked(lambda part: part.role == "line")
    crowding = ~clear * max(0.0, ROWS_A_RELATION * (~clear).sum() - choice.cases)
    if choice.stages:
        of_levels = marked(lambda part: all(sample.types[j].levels for j in part.columns))
        spreads = np.where(clear & (is_line | of_levels), LOGISTIC_CLEAR, LOGISTIC_USUAL)
        prior = np.diag(spreads**-2.0 + crowding / 2)
        own = clear & (of_levels | (choice.cases > ROWS_A_SLOPE * clear.sum() * len(choice.stages)))
        return Logistic(choice.column, features, prior, choice.stages, own)
    # What is the same throughout a group has only the groups as its evidence, and so needs a wider prior.
    constant = set() if sample.codes is None else set(sample.fixed)
    spreads = np.where(
        marked(lambda part: part.role == "group mean" or set(part.columns) <= constant), WIDE, USUAL
    )
    spreads[is_line] += WIDE * np.abs(choice.slopes)
    return Gaussian(choice.column, features, np.diag(spreads**-2.0), crowding, sample.strata.max() + 1)
