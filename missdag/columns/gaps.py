"""Why a table's cells are missing: the one model of that, for the sampler, the imputer and the effects."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.special import log_ndtr

from missdag.arguments import choose
from missdag.arrays import Mask, Matrix, Vector
from missdag.graphs.knowledge import position_of

RANDOM, OWN, LEARN = WORDS = "random", "own", "learn"
#: Piecewise linear through some (values, heights), and level beyond them.
Curve = tuple[Vector, Vector]


@dataclass(frozen=True)
class Chance:
    """That a cell goes missing. Its probit is the sum of some curves.

    A curve is of the cell in the same row that lies so many columns to the right. So 0 is the cell's own.
    """

    curves: Mapping[int, Curve]

    def logs(self, cells: Callable[[int], Vector]) -> Vector:
        return log_ndtr(sum(np.interp(cells(step), *curve) for step, curve in self.curves.items()))


@dataclass(frozen=True)
class Selection:
    """How one column's gaps follow its own value: equally likely `chances`, from the lowest-lying gaps up.

    Each has the mean of the gaps in `means`. `missing` has even quantiles of the gaps' values under them all.
    """

    chances: Sequence[Chance]
    means: Vector
    missing: Vector

    def at(self, place: float) -> Self:
        """With only the chance that lies this far through them, from 0 to 1."""
        return replace(self, chances=[self.chances[int(place * len(self.chances))]])

    def whole(self, cells: Vector) -> Vector:
        """The column with values in its gaps that suit it as a whole, though not their rows."""
        filled, count = cells.copy(), int((gaps := np.isnan(cells)).sum())
        filled[gaps] = self.missing[((np.arange(count) + 0.5) * len(self.missing) / count).astype(int)]
        return filled


@dataclass(frozen=True)
class Gaps:
    """`asked` has the user's word for each column that is not left "random".

    The rest is a fit's. probabilities[i, j] is that column i drives the gaps of j, and `by_group[j]` that the
    other rows of a group or a series do. `own` has the columns whose own value the fit allows for.
    """

    asked: Mapping[int, str] = field(default_factory=dict)
    probabilities: Matrix | None = None
    by_group: Vector | None = None
    own: Mapping[int, Selection] = field(default_factory=dict)

    @classmethod
    def of(cls, asked: Any, names: Sequence[Hashable]) -> Self:
        """From the parameter `gaps`."""
        if isinstance(asked, str) and asked != OWN:
            asked = dict.fromkeys(names, choose("word for gaps=", asked, (RANDOM, LEARN)))
        if not isinstance(asked, Mapping):
            raise ValueError(
                f"gaps= takes 'random', 'learn' or a word for each column, as in {{{names[0]!r}: 'own'}}. "
                f"It cannot be {asked!r}."
            )
        words = {
            position_of(name, names): choose(f"word for the gaps of {name!r}:", word, WORDS)
            for name, word in asked.items()
        }
        return cls({j: word for j, word in words.items() if word != RANDOM})

    def whole(self, values: Matrix) -> list[Vector]:
        """Each column as its scale should see it."""
        return [self.own[j].whole(own) if j in self.own else own for j, own in enumerate(values.T)]

    def marked(self, columns: int) -> Mask:
        return np.isin(np.arange(columns), list(self.own))

    def take(self, columns: Sequence[int]) -> Self:
        """The model of these columns. Where they repeat, a column's nth copy is read with another's nth."""
        places, own = {j: np.flatnonzero(np.equal(columns, j)).tolist() for j in columns}, {}
        for j in self.own.keys() & places.keys():
            for copy, place in enumerate(places[j]):
                steps = {k - j: there[min(copy, len(there) - 1)] - place for k, there in places.items()}
                chances = [
                    Chance({steps[step]: curve for step, curve in each.curves.items() if step in steps})
                    for each in self.own[j].chances
                ]
                own[place] = replace(self.own[j], chances=chances)
        return type(self)(own=own)
