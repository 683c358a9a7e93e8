"""Chooses a look-alike's graph, and draws rows along it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Mask, Matrix, Vector

from .donors import Maker, forest
from .strength import Strengths, coded

MOST_PARENTS = 3
#: Each parent explains this share of what the others leave, so that enough rows will show its edge.
LEAST_GAIN = 0.04
#: Parents leave this share unexplained. A near copy could stand in for its source, and hide which one acts.
LEAST_LEFT = 0.1
#: The real rows in which a column and its parents must all be recorded, and the rows that try an equation.
FEWEST_DONORS, PILOT_ROWS = 50, 5000


@dataclass(frozen=True)
class Equation:
    """`draw` turns the parents' cells into the child's."""

    child: int
    parents: list[int]
    draw: Callable[[Matrix, np.random.Generator], Vector]


@dataclass(frozen=True)
class Design:
    """A real table, which may have gaps, and the columns whose numbers are only labels."""

    real: Matrix
    unordered: tuple[bool, ...]

    def _recorded(self, columns: Sequence[int]) -> Mask:
        return np.logical_not(np.isnan(self.real[:, columns]).any(axis=1))

    def parents(self, strengths: Strengths, child: int, earlier: Sequence[int]) -> list[int]:
        """Those that explain the real column best, one at a time."""
        chosen: list[int] = []
        candidates = [other for other in earlier if strengths.left(other, [child]) >= LEAST_LEFT]
        while len(chosen) < MOST_PARENTS:
            left = {other: strengths.left(child, [*chosen, other]) for other in candidates}
            most = (1 - LEAST_GAIN) * strengths.left(child, chosen)
            useful = [
                other
                for other in candidates
                if LEAST_LEFT <= left[other] <= most
                and self._recorded([child, *chosen, other]).sum() >= FEWEST_DONORS
            ]
            if not useful:
                break
            chosen.append(min(useful, key=left.__getitem__))
            candidates.remove(chosen[-1])
        return chosen

    def equation(self, child: int, parents: list[int], maker: Maker, rng: np.random.Generator) -> Equation:
        real = self.real[self._recorded([child, *parents])]
        cells = real[:, child]
        if not parents:
            return Equation(child, parents, lambda rows, rng: rng.choice(cells, len(rows)))
        unordered = [self.unordered[parent] for parent in parents]
        donors = maker(real[:, parents], coded(cells, self.unordered[child]), unordered, rng)
        return Equation(child, parents, lambda rows, rng: cells[donors(rows, rng)])

    def _left(self, equation: Equation, pilot: Matrix, rng: np.random.Generator) -> float:
        """The share of the variance that remains between two draws, which allows for any interaction."""
        twice = np.append(pilot[:, equation.child], equation.draw(pilot[:, equation.parents], rng))
        codes = coded(twice, self.unordered[equation.child])
        return float(np.subtract(*np.split(codes, 2)).var(axis=0).sum() / (2 * codes.var(axis=0).sum()))

    def equations(self, rng: np.random.Generator) -> list[Equation]:
        """In a random order. The weakest parent goes until the drawn cells meet both limits too."""
        strengths, order = Strengths(self.real, self.unordered), rng.permutation(len(self.unordered)).tolist()
        pilot, equations = np.empty((PILOT_ROWS, len(order))), []
        (spare,) = rng.spawn(1)
        for place, child in enumerate(order):
            parents = self.parents(strengths, child, order[:place])
            while True:
                equation, family = self.equation(child, parents, forest, rng), [*parents, child]
                pilot[:, child] = equation.draw(pilot[:, parents], rng)
                drawn = Strengths(pilot[:, family], [self.unordered[column] for column in family])
                gains = [drawn.gain(len(parents), k, range(len(parents))) for k in range(len(parents))]
                if not parents or (
                    min(gains) >= LEAST_GAIN and self._left(equation, pilot, spare) >= LEAST_LEFT
                ):
                    break
                del parents[int(np.argmin(gains))]
            equations.append(equation)
        return equations


def draw_rows(equations: Sequence[Equation], rows: int, rng: np.random.Generator) -> tuple[Matrix, Mask]:
    """A table and its graph. A cell depends on its parents' cells and on fresh randomness alone."""
    table, truth = np.empty((rows, len(equations))), np.zeros((len(equations),) * 2, dtype=bool)
    for equation in equations:
        table[:, equation.child] = equation.draw(table[:, equation.parents], rng)
        truth[equation.parents, equation.child] = True
    return table, truth
