"""Firth's bias reduction: the score, adjusted so that the estimates are finite and less biased.

Under a canonical link the adjustment is the gradient of half the log determinant of the
information (Jeffreys' prior), so there is a penalised likelihood. Under other links there is only
the adjusted score.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.glm import Glm
from glmlite.likelihoods.likelihood import EDGE, Probabilities
from glmlite.likelihoods.softmax import Softmax
from glmlite.solvers.joint import JointProblem
from glmlite.solvers.linear import cholesky, inverse_root, solve_factored
from glmlite.solvers.problem import Constraints, Problem, Sums

# Up to this many parameters, the curvature is worth finding by differences.
_FEW_PARAMETERS = 30


@dataclass(frozen=True, eq=False)
class Firth:
    """The objective whose score is the adjusted one."""

    problem: Problem
    exact = False

    @property
    def bounded(self) -> bool:
        return self.problem.bounded

    def breaches(self, point: Floats, margin: float = -EDGE / 2) -> Constraints:
        return self.problem.breaches(point, margin)

    def sums(self, point: Floats, observed: bool = False) -> Sums:
        """With `observed`, the curvature includes the adjustment's, as small cells need."""
        plain = self.problem.sums(point)
        few = len(point) <= _FEW_PARAMETERS and not self.bounded
        found = self._adjustment(point, plain, with_curvature=observed and not few)
        if found is None:
            return replace(plain, value=-np.inf)
        penalty, adjustment, curvature = found
        information = plain.information
        if observed:
            curvature = self._curvature(point, adjustment) if few else curvature
            own = plain if self.problem.exact else self.problem.sums(point, observed=True)
            information = own.information + curvature
        score = plain.score + adjustment
        if self.problem.exact:
            return Sums(plain.value + penalty, score, information, plain.scale)
        return Sums(plain.value, score, information, plain.scale, adjustment=adjustment)

    def _adjustment(
        self, point: Floats, plain: Sums, with_curvature: bool = False
    ) -> tuple[float, Floats, Any] | None:
        """Half the log determinant, the addition to the score, and a guess at its curvature."""
        problem, likelihood = self.problem, self.problem.likelihood
        information = self._information_inside_bounds(point) if self.bounded else plain.information
        factor = cholesky(information)
        if factor is None or not np.isfinite(plain.value):
            return None
        penalty = float(np.log(np.diag(factor)).sum())
        if isinstance(problem, JointProblem):
            return penalty, problem.trace_gradient(point, inverse_root(information)[0]) / 2, 0.0
        assert isinstance(likelihood, Glm | Softmax)
        variances = problem.variances(solve_factored(factor, np.eye(len(point))))
        with_curvature &= isinstance(likelihood, Probabilities) and not self.bounded

        def block(eta: Floats, z: Compressed, rows: ModelData) -> tuple[Floats, Any]:
            spread = variances(z)
            if self.bounded:
                eta = self._inside_bounds(eta)
            scores = z.transposed_dot(likelihood.bias_adjustment(eta, rows, spread))
            if not with_curvature:
                return scores, None
            # The adjustment acts much as if each row had its leverage in further cases.
            weights = likelihood.derivatives(eta, rows, observed=False).weights
            leverage = sum(w * spread[k, j] * (1 + (k != j)) for (k, j), w in weights.items())
            share = leverage / rows.weight * (len(eta) + 1) / (2 * len(eta))
            return scores, problem.moments(z, {pair: w * share for pair, w in weights.items()})

        scores, moments = problem.total(point, block)
        curvature = 0.0 if moments is None else problem.gram(moments)
        return penalty, problem.gather(scores), curvature

    def _curvature(self, point: Floats, adjustment: Floats) -> Floats:
        """Minus the adjustment's derivative, by forward differences, made symmetric."""
        slopes = np.zeros((len(point), len(point)))
        for place, step in enumerate(1e-6 * np.eye(len(point))):
            moved = self._adjustment(point + step, self.problem.sums(point + step))
            if moved is not None:
                slopes[place] = (adjustment - moved[1]) / 1e-6
        return (slopes + slopes.T) / 2

    def _inside_bounds(self, eta: Floats) -> Floats:
        """A row on a bound has infinite weight. Just inside it, its leverage has its limit."""
        bounds = self.problem.likelihood.bounds
        assert bounds is not None
        return eta - bounds.normals.T @ np.maximum(1e-8 - bounds.slack(eta), 0)

    def _information_inside_bounds(self, point: Floats) -> Floats:
        problem = self.problem

        def block(eta: Floats, z: Compressed, rows: ModelData) -> Any:
            found = problem.likelihood.derivatives(self._inside_bounds(eta), rows, observed=False)
            return problem.moments(z, found.weights)

        return np.asarray(problem.gram(problem.total(point, block)))
