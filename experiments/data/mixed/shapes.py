"""Distortions of the equations: effects that bend or interact, and noise that fans out or is lopsided."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from missdag.arrays import Matrix, Vector

from ..equations import signed_weights
from ..scores import standardised
from .twist import Frame, Twist

Shape = Callable[[Vector, np.random.Generator], Vector]

BENT_SHARES = (0.35, 0.65)
#: Effects level off this many deviations from their centre, so that a chain of squares stays finite.
REACH = 4.0
PRODUCT_STRENGTHS, FANNING_STRENGTHS = (0.5, 1.1), (0.2, 0.6)


class Curved(Twist):
    """About half the effects saturate, or have a threshold."""

    #: The range of the quantile of the cause on which a shape is centred.
    centres = (0.2, 0.8)
    shapes: tuple[Shape, ...] = (
        lambda x, rng: np.tanh(rng.uniform(0.8, 2.5) * x),
        lambda x, rng: expit(rng.uniform(3, 8) * x),
        lambda x, rng: np.maximum(x, 0),
        lambda x, rng: np.logaddexp(0, rng.uniform(1.5, 4) * x),
        lambda x, rng: x / (rng.uniform(0.3, 1.5) + np.abs(x)),
        lambda x, rng: -np.exp(-rng.uniform(0.3, 0.7) * x),
    )

    def __init__(self, frame: Frame, rng: np.random.Generator) -> None:
        super().__init__(frame, rng)
        self.share = rng.uniform(*BENT_SHARES)

    def bent(self, cause: Vector) -> Vector:
        rng = self.rng
        if rng.random() >= self.share or len(np.unique(cause)) < 3:
            return cause
        centred = (cause - np.quantile(cause, rng.uniform(*self.centres))) / cause.std()
        side, shape = rng.choice([-1.0, 1.0]), self.shapes[rng.integers(len(self.shapes))]
        curve = side * shape(side * REACH * np.tanh(centred / REACH), rng)
        return curve if np.ptp(curve) > 0 else cause


class UShaped(Curved):
    """About half the effects rise and fall."""

    centres = (0.3, 0.7)
    shapes = (
        lambda x, rng: x**2,
        lambda x, rng: np.abs(x) ** rng.uniform(1, 2),
        lambda x, rng: np.maximum(x, -rng.uniform(0.5, 1) * x),
        lambda x, rng: np.exp(-0.5 * (x / rng.uniform(0.6, 1.4)) ** 2),
        lambda x, rng: np.cos(rng.uniform(0.8, 1.5) * x),
        lambda x, rng: np.log1p((x / rng.uniform(0.5, 1.5)) ** 2),
    )


class Interacting(Twist):
    """Two parents of each column also act through a product. With a category, that is a slope for each."""

    def __init__(self, frame: Frame, rng: np.random.Generator) -> None:
        super().__init__(frame, rng)
        self.strength = rng.uniform(*PRODUCT_STRENGTHS)

    def terms(self, child: int, effects: list[Matrix], width: int) -> list[Matrix]:
        if len(effects) < 2:
            return []
        first, second = (
            REACH * np.tanh(effects[parent] / REACH) for parent in self.rng.permutation(len(effects))[:2]
        )
        weights = self.strength * signed_weights(self.frame.sizes, self.rng, width)
        return [weights * standardised(first * second)]


class Fanning(Twist):
    """The noise grows with the mean."""

    spreads: tuple[Shape, ...] = (
        lambda x, rng: np.exp(x),
        lambda x, rng: np.logaddexp(0, 1.5 * x),
        lambda x, rng: rng.uniform(0.1, 0.3) + expit(3 * x),
    )

    def __init__(self, frame: Frame, rng: np.random.Generator) -> None:
        super().__init__(frame, rng)
        self.strength = rng.uniform(*FANNING_STRENGTHS)

    def noise(self, noise: Matrix, mean: Matrix) -> Matrix:
        level = self.strength * self.rng.uniform(0.7, 1.3) * np.clip(standardised(mean), -REACH, REACH)
        spread = self.spreads[self.rng.integers(len(self.spreads))](level, self.rng)
        return noise * spread / np.sqrt(np.mean(spread**2, axis=0))


class Lopsided(Twist):
    """Skewed, flat or heavy-tailed noise."""

    laws: tuple[Callable[[np.random.Generator, tuple[int, ...]], Matrix], ...] = (
        lambda rng, shape: rng.gamma(rng.uniform(1, 6), size=shape),
        lambda rng, shape: rng.lognormal(sigma=rng.uniform(0.25, 0.7), size=shape),
        lambda rng, shape: rng.uniform(size=shape),
        lambda rng, shape: rng.beta(rng.uniform(1, 2), rng.uniform(1, 3), size=shape),
        lambda rng, shape: rng.laplace(size=shape),
        lambda rng, shape: rng.standard_t(rng.uniform(3, 8), size=shape),
    )

    def __init__(self, frame: Frame, rng: np.random.Generator) -> None:
        super().__init__(frame, rng)
        self.chances = rng.dirichlet(np.full(len(self.laws), 2.0))

    def noise(self, noise: Matrix, mean: Matrix) -> Matrix:
        law = self.laws[self.rng.choice(len(self.laws), p=self.chances)]
        return self.rng.choice([-1.0, 1.0]) * standardised(law(self.rng, noise.shape))
