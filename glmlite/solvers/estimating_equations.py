"""Generalised estimating equations, posed so that the one solver can find their root.

With each row scaled by the root of its IRLS weight, they are X' R^-1 r = 0. They are the gradient
of nothing, so the value is the quasi-likelihood of independent rows, and the rest is an adjustment.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.correlation import Independence
from glmlite.likelihoods.likelihood import Derivatives, finite
from glmlite.solvers.problem import Constraints, Problem, Sums


@dataclass(frozen=True, eq=False)
class Working:
    """At some point: the `root` of the weight of one copy of each row, the Pearson `residuals`, and
    the `correlation` that they give."""

    root: Floats
    residuals: Floats
    correlation: Independence

    @property
    def scores(self) -> Floats:
        """What multiplies each row of X in the equations."""
        return self.correlation.copies * self.root * self.correlation.solve(self.residuals)


@dataclass(frozen=True, eq=False)
class EstimatingEquations:
    """For the rows of `problem`. The correlation is estimated afresh at every point."""

    problem: Problem
    correlation: Independence

    bounded, exact = False, True

    @cached_property
    def rows(self) -> ModelData:
        return self.problem.parts.whole("⟦gee()⟧")[:]

    @cached_property
    def z(self) -> Compressed:
        return self.problem.matrix.compress(self.rows)

    def derivatives(self, point: Floats) -> Derivatives:
        """Those of independent rows."""
        eta = self.problem.predictors(point)(self.z, self.rows)
        return self.problem.likelihood.derivatives(eta, self.rows, observed=False)

    def working(self, found: Derivatives) -> Working:
        copies, weight = self.correlation.copies, self.rows.weight
        root = np.sqrt(found.weights[0, 0] / copies)
        residuals = finite(found.score[0] / copies / root)
        # As in geepack, a pair of rows counts by the product of their prior weights.
        sd, prior = np.sqrt(copies @ residuals**2 / weight.sum()), weight / copies
        correlation = self.correlation.fitted(residuals * np.sqrt(prior), sd * prior)
        if not correlation.positive_definite:
            raise ModelError(
                "The working correlation is not positive definite, so it cannot weight the rows. "
                "That happens with few clusters, a variance that changes between visits, or an "
                "outcome that is constant within clusters. Use a simpler one: "
                '⟦correlation="independence"⟧ is always valid.'
            )
        return Working(root, residuals, correlation)

    def sums(self, point: Floats, observed: bool = False) -> Sums:
        found, problem = self.derivatives(point), self.problem
        if not np.isfinite(found.value):
            return Sums.invalid(len(point))
        working = self.working(found)
        score, plain = problem.matrix.gather(
            self.z.transposed_dot(np.vstack([working.scores, found.score]))
        )
        information = working.correlation.information(problem.matrix, self.z, working.root)
        scale = problem.scale(found.value, len(self.rows), self.rows.weight.sum())
        return Sums(found.value, score, information, scale, adjustment=score - plain)

    def breaches(self, point: Floats, margin: float = 0.0) -> Constraints:
        return Constraints.none(len(point))
