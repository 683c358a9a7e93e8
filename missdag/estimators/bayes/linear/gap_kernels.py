"""Joint draws of each row's gaps, where the noise is given for each cell as a centre and a precision."""

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.compiled import fast_kernel
from missdag.kernels.cholesky import factorise_row, substitute


@fast_kernel
def draw_gaps(
    table: Matrix,
    missing: Mask,
    weights: Matrix,
    centres: Matrix,
    precisions: Matrix,
    memory: float,
    rng: np.random.Generator,
) -> None:
    """Draw each row's gaps at once, given x_j - weights[j] · x ~ N(centres[row, j], 1 / precisions[row, j]).

    `centres` and `precisions` have one row for the whole table, or one for each row. A draw has the
    correlation `memory` with the last: 0 is independent, and below 0 is Adler's over-relaxation.
    """
    d = len(weights)
    terms, factors, starts = np.empty(d * d, np.uint64), np.empty(d * d), np.zeros(d + 1, np.uint64)
    count = 0
    for j in range(d):
        for i in range(d):
            if i == j or weights[j, i] != 0:
                terms[count], factors[count] = i, (i == j) - weights[j, i]
                count += 1
        starts[j + 1] = count
    gaps, place, hit, by = (
        np.empty(d + 1, np.uint64),
        np.empty(d, np.uint64),
        np.empty(d + 1, np.uint64),
        np.empty(d + 1),
    )
    block, last, fresh = np.zeros((d + 1, d + 1)), np.empty(d), np.sqrt(1 - memory**2)
    for row in range(len(table)):
        size, own = 0, row % len(centres)
        for j in range(d):
            gaps[size], place[j] = j, size
            size += missing[row, j]
        if size == 0:
            continue
        potential = block[size]
        for a in range(size):
            last[a] = table[row, gaps[a]]
            table[row, gaps[a]] = potential[a] = 0.0
            for b in range(a + 1):
                block[a, b] = 0.0
        for j in range(d):
            residual, hits = -centres[own, j], 0
            for e in range(starts[j], starts[j + 1]):
                residual += factors[e] * table[row, terms[e]]
                hit[hits], by[hits] = place[terms[e]], factors[e]
                hits += missing[row, terms[e]]
            for a in range(hits):
                strength = precisions[own, j] * by[a]
                potential[hit[a]] -= (1 - memory) * strength * residual
                for b in range(a + 1):
                    block[hit[a], hit[b]] += strength * by[b]
        for a in range(size):
            factorise_row(block, a)
        substitute(block, size)
        for a in range(size - 1, -1, -1):
            value = (potential[a] + fresh * rng.standard_normal()) * block[a, a]
            table[row, gaps[a]] = value + memory * last[a]
            for b in range(a):
                potential[b] -= block[a, b] * value
