"""Gibbs steps on cells. A variable x given the rest has the log density potential x - precision x² / 2."""

import math

import numpy as np
from numba.typed import List

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.compiled import inner_kernel, kernel
from missdag.estimators.bayes.mixed.kinds.column import EXACT, GAP, Box, Levels
from missdag.kernels.cholesky import factorise_row, substitute

#: The scale of the Cauchy distribution from which a wild cell's hidden value comes.
WILD_SPREAD = 4.0


@kernel
def boxed(rng: np.random.Generator) -> Box:
    box = List()
    box.append(rng)
    return box


@inner_kernel
def truncated_normal(low: float, high: float, rng: np.random.Generator) -> float:
    """A standard normal between the bounds, by rejection (Robert, 1995)."""
    side = 1.0
    if high < -low:
        low, high, side = -high, -low, -1.0
    nearest = max(low, 0.0)
    if not high - low > 1e-12 * nearest:
        return side * low
    if (high - low) * max(nearest, 0.7) < 1.2:
        while True:
            z = low + (high - low) * rng.random()
            if z * z - nearest * nearest < 2 * rng.standard_exponential():
                return side * z
    if low < -0.3:
        while True:
            z = rng.standard_normal()
            if low <= z <= high:
                return side * z
    rate = (low + math.sqrt(low * low + 4)) / 2
    while True:
        z = low + rng.standard_exponential() / rate
        if z <= high and (z - rate) ** 2 < 2 * rng.standard_exponential():
            return side * z


@inner_kernel
def log_normal_mass(low: float, high: float) -> float:
    """The log probability that a standard normal lies between the bounds."""
    if high < -low:
        low, high = -high, -low
    if low > 30:  # erfc would underflow
        return -0.5 * low * low - math.log(low * math.sqrt(2 * math.pi))
    return math.log(max(math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2)), 1e-300) / 2)


@inner_kernel
def draw_from_logits(logits: Vector, rng: np.random.Generator) -> int:
    """An index with probability proportional to exp(logits), which are overwritten."""
    top, total = -np.inf, 0.0
    for k in range(len(logits)):
        top = max(top, logits[k])
    for k in range(len(logits)):
        total += math.exp(logits[k] - top)
        logits[k] = total
    chosen, target = 0, rng.random() * total
    for k in range(len(logits) - 1):
        chosen += logits[k] <= target
    return chosen


@kernel
def draw_wild_cells(
    block: Matrix,
    known: Indices,
    exact: Vector,
    wild: Mask,
    usual: Vector,
    potential: Vector,
    precision: float,
    share: float,
    box: Box,
) -> tuple[int, int]:
    """Each exact cell is a Cauchy draw that hides its value, or records it. Returns how many do each.

    A sound one within the `usual` bounds stays so.
    """
    rng, flagged, seen = box[0], 0, 0
    prior_odds = share / (1 - share) * math.sqrt(2 * math.pi / precision) / (math.pi * WILD_SPREAD)
    for case in range(len(known)):
        if known[case] == EXACT and usual[0] < exact[case] < usual[1] and not wild[case]:
            seen += 1
        elif known[case] == EXACT:
            value, mean = exact[case], potential[case] / precision
            surprise, uniform = 0.5 * precision * (value - mean) ** 2, rng.random()
            wild[case] = False
            if surprise > 3 or uniform < prior_odds * math.exp(3):  # otherwise the odds cannot reach the draw
                odds = prior_odds * math.exp(min(surprise, 700.0)) / (1 + (value / WILD_SPREAD) ** 2)
                wild[case] = uniform * (1 + odds) < odds or abs(value) > 1e100
            if wild[case]:
                value = mean + rng.standard_normal() / math.sqrt(precision)
            for variable in range(len(block)):
                block[variable, case] = value
            flagged, seen = flagged + wild[case], seen + 1
    return flagged, seen - flagged


@kernel
def draw_interval_cells(
    block: Matrix,
    known: Indices,
    levels: Levels,
    wild: Mask,
    potentials: Matrix,
    precision: Matrix,
    cuts: Vector,
    anchors: Vector,
    coarse: Mask,
    share: float,
    box: Box,
) -> None:
    """Draw z within its interval, and first the interval if the cell is a gap. See `intervals` for the terms.

    The block holds the feature, offset + slope z, and then z.
    """
    rng = box[0]
    count, of_children = len(anchors), precision[0, 0]
    offsets, slopes, roots, means, logits = (
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
    )
    for k in range(count):
        offsets[k], slopes[k] = ((1 - share) * anchors[k], share) if coarse[k] else (0.0, 1.0)
        roots[k] = math.sqrt(precision[1, 1] + of_children * slopes[k] ** 2)
    for case in range(len(known)):
        level = GAP if wild[case] else known[case]
        if level == EXACT:
            levels[case] = 1
            continue
        for k in range(count) if level == GAP else range(level, level + 1):
            # In units of z's conditional standard deviation.
            means[k] = (
                potentials[1, case] + slopes[k] * (potentials[0, case] - of_children * offsets[k])
            ) / roots[k]
            if level == GAP:
                logits[k] = (
                    offsets[k] * (potentials[0, case] - 0.5 * of_children * offsets[k]) + 0.5 * means[k] ** 2
                )
                logits[k] += log_normal_mass(
                    cuts[k] * roots[k] - means[k], cuts[k + 1] * roots[k] - means[k]
                ) - math.log(roots[k])
        k = draw_from_logits(logits, rng) if level == GAP else level
        levels[case] = k
        z = means[k] + truncated_normal(cuts[k] * roots[k] - means[k], cuts[k + 1] * roots[k] - means[k], rng)
        block[1, case] = z / roots[k]
        block[0, case] = offsets[k] + slopes[k] * block[1, case]


@kernel
def draw_share(
    block: Matrix,
    levels: Levels,
    potential: Vector,
    precision: float,
    anchors: Vector,
    coarse: Mask,
    share: float,
    box: Box,
) -> float:
    """Draw how far children follow the hidden value, given it, and set the features to match."""
    rng = box[0]
    linear, quadratic = 0.0, 0.0
    for case in range(len(levels)):
        if coarse[levels[case]]:
            anchor = anchors[levels[case]]
            linear += (block[1, case] - anchor) * (potential[case] - precision * anchor)
            quadratic += precision * (block[1, case] - anchor) ** 2
    if quadratic > 1e-8:
        root = math.sqrt(quadratic)
        share = (linear / root + truncated_normal(-linear / root, root - linear / root, rng)) / root
    for case in range(len(levels)):
        if coarse[levels[case]]:
            block[0, case] = (1 - share) * anchors[levels[case]] + share * block[1, case]
    return share


@kernel
def draw_levels(
    block: Matrix, levels: Levels, gaps: Indices, logits: Matrix, contrasts: Matrix, box: Box
) -> None:
    rng = box[0]
    for place in range(len(gaps)):
        level = levels[gaps[place]] = draw_from_logits(logits[place], rng)
        for variable in range(len(block)):
            block[variable, gaps[place]] = contrasts[level, variable]


@kernel
def draw_joint_gaps(
    table: Matrix, variables: Indices, unknown: Mask, slopes: Matrix, precision: Matrix, box: Box
) -> None:
    """Draw each case's unknown values at once. unknown[case, a] belongs to table[variables[a]].

    The case has the log density -x' precision x / 2, and slopes[case] is precision x.
    """
    rng, count = box[0], len(variables)
    gaps, lower = np.empty(count + 1, np.int64), np.zeros((count + 1, count + 1))
    for case in range(len(unknown)):
        size = 0
        for a in range(count):
            gaps[size] = variables[a]
            size += unknown[case, a]
        for a in range(size):
            for b in range(a + 1):
                lower[a, b] = precision[gaps[a], gaps[b]]
            factorise_row(lower, a)
            lower[size, a] = -slopes[case, gaps[a]]
        substitute(lower, size)
        for a in range(size - 1, -1, -1):
            change = (lower[size, a] + rng.standard_normal()) * lower[a, a]
            table[gaps[a], case] += change
            for b in range(a):
                lower[size, b] -= lower[a, b] * change
