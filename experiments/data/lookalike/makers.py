"""Other ways to find donors than the forest. They show how much a ranking of methods owes to it.

`neighbours` assumes no more than the forest does. The other two lean on purpose: `matching` towards methods
that fit lines, and `cells` towards methods that cut columns into bins.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from missdag.arrays import Indices, Matrix

from .donors import Donors, Maker, placing

NEIGHBOURS, BINS = 30, 3
#: The length of an extra, random coordinate, which decides among rows that are equally near.
TIE_BREAK = 1e-4


def _nearest(real: Matrix, rng: np.random.Generator) -> Donors:
    def untied(points: Matrix, rng: np.random.Generator) -> Matrix:
        return np.column_stack([points, TIE_BREAK * rng.random(len(points))])

    tree = KDTree(untied(real, rng))

    def donors(points: Matrix, rng: np.random.Generator) -> Indices:
        near = tree.query(untied(points, rng), NEIGHBOURS)[1]
        return near[np.arange(len(points)), rng.integers(NEIGHBOURS, size=len(points))]

    return donors


def neighbours(parents: Matrix, child: Matrix, unordered: Sequence[bool], rng: np.random.Generator) -> Donors:
    """One of the real rows that are nearest in the parents' ranks."""
    place = placing(parents, unordered)
    nearest = _nearest(place(parents), rng)
    return lambda rows, rng: nearest(place(rows), rng)


def matching(parents: Matrix, child: Matrix, unordered: Sequence[bool], rng: np.random.Generator) -> Donors:
    """Predictive mean matching: one of the real rows that are nearest in a linear prediction, on ranks."""
    place = placing(parents, unordered)
    real = place(parents)
    slopes = np.linalg.lstsq(real - real.mean(axis=0), child, rcond=1e-10)[0]
    nearest = _nearest(real @ slopes, rng)
    return lambda rows, rng: nearest(place(rows) @ slopes, rng)


def cells(parents: Matrix, child: Matrix, unordered: Sequence[bool], rng: np.random.Generator) -> Donors:
    """A hot deck: a real row whose parents are in the same thirds and categories, or else in the nearest."""
    place = placing(parents, unordered)
    nearest = _nearest(np.floor(BINS * place(parents)), rng)
    return lambda rows, rng: nearest(np.floor(BINS * place(rows)), rng)


MAKERS: dict[str, Maker] = {"neighbours": neighbours, "matching": matching, "cells": cells}
