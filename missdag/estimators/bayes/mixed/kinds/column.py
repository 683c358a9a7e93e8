"""What the sampler asks of each kind of column.

The chain keeps a table of hidden values, with one variable a row and one case a column. Each of the user's
columns owns a block of those variables. The first are its features, which are what its children depend on.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, is_dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.gaps import Curve, Selection
from missdag.columns.kinds import ColumnType

#: In `Cells.known`: a cell with no value, and one whose hidden value is known exactly.
GAP, EXACT = -1, -2
#: A generator in one of numba's lists. A bare one takes longer to hand to a kernel than a column to update.
Box: TypeAlias = Any
Levels: TypeAlias = NDArray[np.uint8]
Observation: TypeAlias = tuple[Matrix, Indices | int, Vector]


class Dice(NamedTuple):
    """One generator, for NumPy and for the kernels."""

    rng: np.random.Generator
    box: Box


@dataclass
class Cells:
    """One column's part of a chain's state.

    `known` is each cell's recorded level, GAP or EXACT, and `levels` has the gaps drawn. `exact` is the
    hidden value that each EXACT cell records. A `wild` cell is treated as a gap.
    """

    block: Matrix
    known: Indices
    levels: Levels
    exact: Vector
    wild: Mask

    def take(self, cases: Indices | slice, block: Matrix | None = None) -> "Cells":
        """Of some cases: views for a slice, and otherwise copies."""
        block = np.ascontiguousarray(self.block[:, cases]) if block is None else block
        return Cells(block, self.known[cases], self.levels[cases], self.exact[cases], self.wild[cases])


@dataclass(frozen=True)
class Conditional:
    """Given the rest of each case, a block b has the log density potentials · b - b' precision b / 2.

    A column with `categories` has `table_terms` too. Each adds a table's log probabilities for some cases.
    It is also told the levels of its `neighbours` that have any.
    """

    potentials: Matrix
    precision: Matrix
    table_terms: Sequence[Callable[[Matrix, Indices], None]] = ()
    neighbours: Mapping[int, Levels] = field(default_factory=dict)

    def of_response(self) -> tuple[Vector, float]:
        """The mean and the standard deviation of the block's last variable, if it is free of the others."""
        return self.potentials[-1] / self.precision[-1, -1], self.precision[-1, -1] ** -0.5


class Column(ABC):
    """A column's description, with the parameters that a chain learns for it."""

    #: Whether the last variable of the block is a Gaussian response that is not itself a feature.
    has_response: ClassVar[bool] = False
    #: Whether the block is one Gaussian variable, known or not. Such columns' gaps are drawn together.
    joint: ClassVar[bool] = False
    features: int = 1
    #: Whether its dependence on other such columns is a full table of probabilities.
    tabled: bool = False
    #: How its gaps follow its own value, if they do.
    selection: Selection | None = None

    @classmethod
    @abstractmethod
    def of(cls, seen: Vector, kind: ColumnType, tabled: bool) -> "Column | None":
        """For these recorded values, or None if their type is not this class's to model."""

    @property
    def width(self) -> int:
        return self.features + self.has_response

    @property
    def categories(self) -> int:
        """Its number of levels if they are drawn from a table, and 0 if it has a Gaussian equation."""
        return 0

    @property
    def can_curve(self) -> bool:
        """Whether a curve through its feature can differ from a straight line."""
        return True

    def is_event(self, neighbours: int) -> bool:
        """Whether it acts through one of two recorded levels, so that a probit can score its parents."""
        return False

    def copy(self) -> Self:
        """One whose parameters can change apart from this one's. Arrays are replaced, never written to."""
        other = copy(self)
        vars(other).update({name: copy(part) for name, part in vars(self).items() if is_dataclass(part)})
        return other

    def scalings(self) -> "list[Column]":
        """The column on each scale that it might take, from the plainest. One of them is itself."""
        return [self]

    def as_recorded(self) -> Self:
        """The column whose children follow its recorded value."""
        return self

    @abstractmethod
    def start(self, values: Vector, cells: Cells, rng: np.random.Generator) -> None:
        """Read the recorded values, and draw whatever is hidden without regard to the other columns."""

    def begin(self, values: Vector, cells: Cells, rng: np.random.Generator) -> None:
        """Like `start`, with the gaps where their selection would put them."""
        self.start(self.selection.whole(values) if self.selection else values, cells, rng)
        if self.selection:
            cells.known[gaps := np.isnan(values)], cells.wild[gaps] = GAP, False

    def unsettled(self, cells: Cells) -> Mask:
        """The cases in which `update` has something to draw."""
        return (cells.known != EXACT) | cells.wild

    @abstractmethod
    def update(self, cells: Cells, given: Conditional, dice: Dice) -> None:
        """Draw all that is hidden afresh."""

    def screen(self, cells: Cells, given: Conditional, dice: Dice, learn: bool) -> None:  # noqa: B027
        """The steps that need not come in every sweep, such as deciding which cells are wild."""

    def learn(self, cells: Cells, given: Conditional, dice: Dice) -> None:  # noqa: B027
        """A step on the column's own parameters. A `joint` column has none."""

    @abstractmethod
    def read(self, cells: Cells) -> Vector:
        """The value that the column would record in each case."""

    def along(self, curve: Curve, cells: Cells, cases: Indices) -> Vector:
        """The heights of a curve at the values that it would record in these cases."""
        return np.interp(self.read(cells)[cases], *curve)

    @abstractmethod
    def typical(self, samples: Matrix) -> Vector:
        """The best single value for each gap, given samples of it down a column of the matrix."""

    @abstractmethod
    def recorded_features(self, values: Vector, rng: np.random.Generator) -> Matrix:
        """The features as far as the recorded values alone tell them, with NaN for gaps."""

    @abstractmethod
    def observe(self, values: Vector, given: Conditional, rng: np.random.Generator) -> Observation:
        """`given` its own equation alone: a draw of its block and levels, and the log-likelihoods."""

    @abstractmethod
    def slopes(self, cells: Cells) -> tuple[Vector | float, Vector | float]:
        """The change in the recorded value for one unit of the feature: as a cause, and as an effect."""


def level_codes(values: Vector, levels: Vector) -> Indices:
    """The position of each value among the sorted levels, or GAP."""
    codes = np.minimum(np.searchsorted(levels, values), len(levels) - 1)
    return np.where(levels[codes] == values, codes, GAP)


def level_counts(seen: Vector, levels: Vector) -> Indices:
    """At least 1 for each level."""
    codes = level_codes(seen, levels)
    return np.maximum(np.bincount(codes[codes != GAP], minlength=len(levels)), 1)
