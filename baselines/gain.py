"""GAIN (Yoon et al., 2018): a generator fills the gaps, and a discriminator guesses which cells it filled."""

import math

import numpy as np

from missdag import register_imputer
from missdag.arguments import require_count
from missdag.arrays import Mask, Matrix, Singles
from missdag.registry.learner import require_between

from ._columns import require_observed
from ._network import Network

BATCH = 128
NOISE = 0.01
# Early stopping looks at the held-out cells this often, and ends this many steps after their lowest error.
CHECK_EVERY, PATIENCE = 50, 1000


def discriminator_gradient(discriminator: Network, filled: Singles, observed: Singles, hint: Singles) -> None:
    """Set the gradient of the mean cross-entropy between its guesses and the mask."""
    guess = discriminator.forward(np.hstack([filled, hint]))
    discriminator.backward((guess - observed) / np.float32(guess.size))


def generator_gradient(
    generator: Network, discriminator: Network, generated: Singles, rows: Singles, observed: Singles,
    hint: Singles, alpha: float,
) -> None:  # fmt: skip
    """Set the gradient of -mean(gaps × log guess) + alpha × the mean squared error on observed cells.

    `generated` is the generator's latest output, for `rows`.
    """
    gaps = 1 - observed
    guess = discriminator.forward(np.hstack([observed * rows + gaps * generated, hint]))
    fooling = discriminator.backward(gaps * (guess - 1) / np.float32(guess.size))[:, : rows.shape[1]]
    fitting = 2 * alpha / max(float(observed.sum()), 1.0) * (generated - rows)
    generator.backward((gaps * fooling + observed * fitting) * generated * (1 - generated))


def _hold_out(observed: Mask, share: float, rng: np.random.Generator) -> Mask:
    """That share of each column's observed cells, rounded up, but never all of them."""
    held = np.zeros_like(observed)
    for column, seen in enumerate(observed.T):
        rows = np.flatnonzero(seen)
        held[rng.choice(rows, min(math.ceil(share * len(rows)), len(rows) - 1), replace=False), column] = True
    return held


@register_imputer("gain", version=1)
def gain(
    X: Matrix,
    rng: np.random.Generator,
    iterations: int = 10_000,
    learning_rate: float = 1e-3,
    alpha: float = 10.0,
    hint_rate: float = 0.9,
    held_out: float | None = None,
) -> Matrix:
    """Fill the gaps with a generator trained against a discriminator that gets hints about the mask.

    With `held_out`, that share of the observed cells is hidden in training, and the generator that predicts
    them best is kept. This early stopping is not part of the published method.
    """
    require_count("iterations", iterations)
    require_between("learning_rate", learning_rate, 0, np.inf)
    require_between("alpha", alpha, 0, np.inf)
    require_between("hint_rate", hint_rate, 0, 1)
    if held_out is not None:
        require_between("held_out", held_out, 0, 0.5)
    require_observed(X)
    n, d = X.shape
    low = np.nanmin(X, axis=0)
    span = np.nanmax(X, axis=0) - low
    table = np.nan_to_num((X - low) / np.where(span > 0, span, 1.0)).astype(np.float32)
    mask = (~np.isnan(X)).astype(np.float32)
    generator, discriminator = Network([2 * d, d, d, d], rng), Network([2 * d, d, d, d], rng)

    def generate(rows: Singles, observed: Singles) -> Singles:
        noise = NOISE * rng.random(rows.shape, np.float32)
        return generator.forward(np.hstack([rows + (1 - observed) * noise, observed]))

    held = _hold_out(mask > 0, held_out, rng) if held_out else np.zeros(X.shape, dtype=bool)
    training, shown, stops_early = table * ~held, mask * ~held, held.any()
    least_error, best_step, best = np.inf, 0, generator.parameters
    for step in range(1, iterations + 1):
        batch = rng.choice(n, BATCH, replace=False) if n > BATCH else slice(None)
        rows, observed = training[batch], shown[batch]
        hint = observed * (rng.random(rows.shape, np.float32) < hint_rate)
        generated = generate(rows, observed)
        discriminator_gradient(discriminator, rows + (1 - observed) * generated, observed, hint)
        discriminator.descend(learning_rate)
        generator_gradient(generator, discriminator, generated, rows, observed, hint, alpha)
        generator.descend(learning_rate)
        if stops_early and (step % CHECK_EVERY == 0 or step == iterations):
            error = float(np.mean((generate(training, shown) - table)[held] ** 2))
            if error < least_error:
                least_error, best_step, best = error, step, generator.parameters.copy()
            elif step - best_step >= PATIENCE:
                break
    generator.parameters[:] = best
    return np.where(np.isnan(X), low + span * generate(table, mask), X)
