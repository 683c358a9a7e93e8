"""Least squares and logistic regression, with what a test or an interval needs of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from missdag.arrays import Indices, Matrix, Vector

# These ridges only keep a fit finite, with copied features or outcomes that are predicted perfectly.
RIDGE, LOGISTIC_RIDGE = 1e-6, 0.01
NEWTON_STEPS, HALVINGS = 30, 12


def group_means(values: Matrix, codes: Indices, weights: Vector | None = None) -> Matrix:
    """One row for each group. A group with no rows, or no weight, gets zeros."""
    weights = np.ones(len(codes)) if weights is None else weights
    sizes = np.maximum(np.bincount(codes, weights), 1e-300)
    shape = len(codes), len(sizes)
    return csr_array((weights / sizes[codes], codes, np.arange(len(codes) + 1)), shape=shape).T @ values


def within(values: Matrix, codes: Indices | None) -> Matrix:
    return values if codes is None else values - group_means(values, codes)[codes]


def softplus(x: Matrix) -> Matrix:
    """log(1 + exp(x)), several times as fast as `np.logaddexp`."""
    return np.maximum(x, 0.0) + np.log(1.0 + np.exp(-np.abs(x)))


def descend(loss: Callable[[Vector], float], start: Vector, step: Vector) -> Vector:
    """The step, halved until it lowers the loss."""
    before = loss(start)
    for halving in range(HALVINGS):
        if loss(trial := start + step / 2**halving) <= before:
            return trial
    return start


@dataclass(frozen=True)
class Regression:
    """`weights` are the rows' shares in the Hessian, and `inverse` is the inverse of that."""

    coefficients: Vector
    residuals: Vector
    weights: Vector
    inverse: Matrix


def least_squares(features: Matrix, response: Vector) -> Regression:
    inverse = np.asarray(np.linalg.inv(features.T @ features + RIDGE * np.eye(features.shape[1])), np.float64)
    coefficients = inverse @ (features.T @ response)
    return Regression(coefficients, response - features @ coefficients, np.ones(len(features)), inverse)


def logistic(features: Matrix, response: Vector) -> Regression:
    """For a response of zeros and ones."""

    def loss(trial: Vector) -> float:
        return float(
            softplus((1 - 2 * response) * (features @ trial)).sum() + LOGISTIC_RIDGE * trial @ trial / 2
        )

    coefficients = np.zeros(features.shape[1])
    for _ in range(NEWTON_STEPS):
        chances = expit(features @ coefficients)
        weights = chances * (1 - chances)
        inverse = np.linalg.inv(
            (features.T * weights) @ features + LOGISTIC_RIDGE * np.eye(len(coefficients))
        )
        gradient = features.T @ (response - chances) - LOGISTIC_RIDGE * coefficients
        if gradient @ (step := inverse @ gradient) < 1e-4:
            break
        coefficients = descend(loss, coefficients, step)
    return Regression(coefficients, response - chances, weights, inverse)
