"""Each group's own level in every equation, and its own slopes where the groups' differ."""

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.inference.imputation.ellipse import slice_step
from missdag.inference.imputation.equations import Equation, Gaussian, gaussian_draw, log_chances, signs_of
from missdag.inference.imputation.plan import Plan
from missdag.inference.imputation.sample import Sample
from missdag.inference.regression import group_means


class Levels:
    """They are latent columns of the plan, and jointly normal given the groups' means of the regressors.

    With those means in the equation (Mundlak, 1978), a relation may differ within and between groups.
    """

    def __init__(self, sample: Sample, codes: Indices, plan: Plan, rng: np.random.Generator) -> None:
        self.rng, self.firsts = rng, np.unique(codes, return_index=True)[1]
        self.codes, self.plan, self.counted = codes, plan, np.unique(codes[sample.counted])
        self.precisions = [np.eye(len(each.latents)) for each in plan.equations]
        fixed = [plan.design.lines[j] for j in sample.fixed]
        #: The features that are the same throughout a group.
        self.shared = np.concatenate([[0], *fixed, *plan.contexts.values()])

    def draw(self, features: Matrix, states: Matrix, informative: Mask) -> None:
        """First brings the groups' means among the features up to date."""
        design, means = self.plan.design, group_means(features, self.codes)
        for column, positions in self.plan.contexts.items():
            means[:, positions] = means[:, design.lines[column]]
            features[:, positions] = means[:, positions][self.codes]
        for equation, precision in zip(self.plan.equations, self.precisions, strict=True):
            latents, basis = list(equation.latents), features[:, list(equation.latents.values())]
            drawn = self._given_rows(equation, features, informative[equation.column], precision)
            drawn = self._trade(equation, drawn, precision, means)
            states[latents] = drawn[self.codes].T
            features[:, equation.offsets] = drawn[self.codes] * basis
            # A Wishart draw, under a prior that is worth one group.
            squares = drawn[self.counted].T @ drawn[self.counted] + 0.01 * np.eye(len(latents))
            noise = self.rng.standard_normal((len(latents), len(self.counted) + len(latents)))
            root = np.linalg.solve(np.linalg.cholesky(squares).T, noise)
            precision[:] = root @ root.T

    def _given_rows(self, equation: Equation, features: Matrix, rows: Mask, prior: Matrix) -> Matrix:
        states, codes = self.plan.states[equation.column, rows], self.codes[rows]
        now, features = self.plan.states[:, self.firsts][list(equation.latents)].T, features[rows]
        rest = features[:, equation.features] @ equation.coefficients
        basis = features[:, list(equation.latents.values())]
        if isinstance(equation, Gaussian):
            sums = np.zeros((*now.shape, len(prior) + 1))
            np.add.at(sums, codes, basis[..., None] * np.column_stack([basis, states - rest[:, 0]])[:, None])
            precisions, pulls = np.split(sums / equation.variances.mean(), [-1], axis=2)
            noise = np.linalg.cholesky(precisions + prior) @ self.rng.standard_normal(pulls.shape)
            return np.linalg.solve(precisions + prior, pulls + noise)[..., 0].astype(np.float64)
        signs = signs_of(states[:, None], equation.stages)

        def log_likelihood(levels: Matrix, groups: Indices) -> Matrix:
            places = np.searchsorted(groups, codes[own := np.isin(codes, groups)])
            each = log_chances(
                signs[own], rest[own] + (levels[:, places] * basis[own]).sum(axis=2)[..., None]
            )
            return np.array([np.bincount(places, logs, len(groups)) for logs in each])

        fresh = self.rng.standard_normal(now.shape) @ np.linalg.inv(np.linalg.cholesky(prior))
        return slice_step(now, np.zeros_like(now), fresh, log_likelihood, self.rng)

    def _trade(self, equation: Equation, levels: Matrix, precision: Matrix, means: Matrix) -> Matrix:
        """The levels pin the coefficients that do the same work, so those are drawn again given the sum."""
        slopes = np.array(list(equation.latents.values()))
        own = np.isin(equation.features, np.r_[self.shared, slopes])
        features, prior = equation.features[own], equation.prior[np.ix_(own, own)]
        design = np.repeat(1.0 * (slopes[:, None] == features)[None], len(levels), axis=0)
        design[:, 0] = means[:, features] * np.isin(features, self.shared)
        weighted = (precision @ design[self.counted]).reshape(-1, len(features)).T
        potential = weighted @ levels[self.counted].ravel() - prior @ equation.coefficients[own].mean(axis=1)
        gram = weighted @ design[self.counted].reshape(-1, len(features))
        shift = gaussian_draw(gram + prior, potential, self.rng)
        equation.coefficients[own] += shift[:, None]
        return levels - design @ shift
