"""Gives a column's draws the shape of its recorded cells, where Gaussian noise does not.

Each recorded cell is drawn again as if it were a gap. Among rows that are alike, a gap's draw is ranked among
these shadows, and takes the real cell of that rank. So a right model is left as it is, and a wrong one gets
its donors' ties and tails. A draw that clearly passes all the shadows is kept, as no donor could give it.
"""

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector

#: Rows are alike in sets of about this many donors, with at most this many parts along each of two keys.
DONORS, MOST_PARTS = 30, 12
#: The keys are fitted to at most this many donors.
KEY_ROWS = 5000
#: A lone draw is kept if it passes the shadows by this share of their range.
CLEARLY = 0.75


def _passing(drawn: Vector, shadows: Vector) -> Mask:
    """The more of them there are than chance would give, the less far each must go."""
    distances = np.maximum(drawn - shadows[-1], shadows[0] - drawn)
    excess = (distances > 0).sum() / max(1.0, 2 * len(drawn) / len(shadows))
    return distances * excess > CLEARLY * (shadows[-1] - shadows[0])


def _sets(keys: Matrix, donors: Indices, sets: Indices) -> Indices:
    """Splits each set's donors evenly by the first key, and each part by the second."""
    for power, key in zip((2 / 3, 1), keys.T, strict=True):
        sets, before = sets * MOST_PARTS, sets
        for own in (before == each for each in np.unique(before[donors])):
            ordered = np.sort(key[donors[own[donors]]])
            parts = min(round((len(ordered) / DONORS) ** power), MOST_PARTS)
            sets[own] += np.searchsorted(
                ordered[np.arange(1, parts) * len(ordered) // (parts or 1)], key[own]
            )
    return sets


def _keys(others: Matrix, responses: Matrix, donors: Indices) -> Matrix:
    """The predicted state, and what the predicted value adds to it: where the tail is long, for instance."""
    inputs = others[donors := donors[:: 1 + len(donors) // KEY_ROWS]]
    keys = others @ np.linalg.solve(inputs.T @ inputs + np.eye(others.shape[1]), inputs.T @ responses[donors])
    first, second = (keys - keys.mean(axis=0)).T
    return np.column_stack([first, second - first * (first @ second) / (first @ first + 1e-12)])


def matched(
    real: Matrix,
    shadows: Matrix,
    others: Matrix,
    strata: Indices,
    gaps: Indices,
    donors: Indices,
    rng: np.random.Generator,
) -> Indices:
    """The row that gives each of the `gaps` its cell, which is its own if it keeps its draw.

    `real` and `shadows` are the column's lines, and `others` the other columns' features. The keys treat
    cells and shadows alike, so they find no difference that is only noise. Fresh shadows vary as much as
    another sample of donors would, so the tables differ enough without a bootstrap.
    """
    sets = _sets(_keys(others, (real + shadows)[:, [0, -1]], donors), donors, strata)
    found, of_gaps, of_donors = gaps.copy(), sets[gaps], sets[donors]
    for each in np.intersect1d(of_gaps, of_donors):
        takers, givers = gaps[own := of_gaps == each], donors[of_donors == each]
        drawn, ordered = real[takers, 0], np.sort(shadows[givers, 0])
        ranks = (np.searchsorted(ordered, drawn) + rng.random(len(drawn))) * len(givers) / (len(givers) + 1)
        chosen = givers[np.argsort(real[givers, 0])[ranks.astype(int)]]
        found[own] = np.where(_passing(drawn, ordered), takers, chosen)
    return found
