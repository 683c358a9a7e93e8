"""Columns on a common scale."""

import numpy as np

from missdag.arrays import Matrix


def standardised(table: Matrix) -> Matrix:
    """Zero mean and unit variance in each column's observed cells."""
    spread = np.nanstd(table, axis=0)
    return (table - np.nanmean(table, axis=0)) / np.where(spread > 0, spread, 1.0)


def quantiles(table: Matrix, rng: np.random.Generator) -> Matrix:
    """Each observed cell's place in its column, between 0 and 1. Ties fall in a random order."""
    seen = ~np.isnan(table)
    ranks = np.lexsort((rng.random(table.shape), table), axis=0).argsort(axis=0)
    return np.where(seen, (ranks + 0.5) / np.maximum(seen.sum(axis=0), 1), np.nan)
