"""The negative binomial's theta, by maximum likelihood in turn with the coefficients."""

from dataclasses import replace
from typing import cast

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.families import NegativeBinomial
from glmlite.likelihoods.glm import Glm
from glmlite.likelihoods.likelihood import finite
from glmlite.results.estimation import Estimation
from glmlite.solvers.control import Control
from glmlite.solvers.newton import MOST_ITERATIONS
from glmlite.solvers.optimum import Optimum, maximise_free
from glmlite.solvers.problem import Problem

# Beyond this the derivatives in theta are rounding error, and the counts are as good as Poisson.
_LARGEST_THETA = 1e8


class ThetaEstimation(Estimation):
    """In the observed information, theta and the slopes are not quite orthogonal."""

    def bread(self, observed: bool = False) -> tuple[Floats, Floats]:
        if not observed or family_of(self.problem).theta == np.inf:
            return super().bread(observed)
        _, own, shared = _theta_sums(self.problem, self.optimum.point)
        information = self.optimum.information(observed) - np.outer(shared, shared) / own
        return self.optimum.inverse_root(information)


def family_of(problem: Problem) -> NegativeBinomial:
    """The family at the problem's theta."""
    return cast(NegativeBinomial, cast(Glm, problem.likelihood).family)


def excess_variance(problem: Problem, point: Floats) -> Floats:
    """The sum of (y - mu)^2 - y, which is twice the score for 1 / theta at 0; and that of mu^2."""

    def block(eta: Floats, _: Compressed, rows: ModelData) -> Floats:
        mu = problem.likelihood.mean(eta)[0]
        return np.asarray(np.array([(rows.y - mu) ** 2 - rows.y, mu**2]) @ rows.weight)

    return problem.total(point, block)


def with_theta(control: Control, poisson: Optimum) -> Optimum:
    """From the Poisson fit, alternate until theta settles. It and the coefficients are
    orthogonal, so a few rounds do."""
    problem, link = poisson.problem, poisson.problem.likelihood.link
    excess, squares = excess_variance(problem, poisson.point)
    if not excess > squares / _LARGEST_THETA:  # the maximum is at an infinite theta
        return poisson
    path, log_theta = [*poisson.run.path[:-1], poisson.point], float(np.log(squares / excess))
    for _ in range(control.max_iter or MOST_ITERATIONS):
        problem = replace(problem, likelihood=Glm(NegativeBinomial(np.exp(log_theta)), link))
        run = maximise_free(poisson.free, problem, path[-1:], replace(control, progress=False))
        path += run.path[1:]
        score, information, _cross = _theta_sums(problem, run.point)
        slope = np.exp(log_theta) * score
        curvature = np.exp(2 * log_theta) * information - slope
        step = float(np.clip(slope / curvature, -1, 1) if curvature > 0 else np.sign(slope))
        if abs(step) < 1e-9 or (curvature > 0 and slope * step < 1e-17 * max(np.exp(log_theta), 1)):
            break
        log_theta = min(log_theta + step, np.log(_LARGEST_THETA))
    else:
        run = replace(run, converged=run.converged and abs(slope) < 1e-5)
    return replace(poisson, problem=problem, run=replace(run, path=path), point=path[-1])


def _theta_sums(problem: Problem, point: Floats) -> tuple[float, float, Floats]:
    """Theta's score, its observed information, and the information it shares with each slope."""
    likelihood, family = problem.likelihood, family_of(problem)

    def block(eta: Floats, z: Compressed, rows: ModelData) -> tuple[float, float, Floats]:
        mu = likelihood.mean(eta)[0]
        first, second = family.theta_derivatives(rows.y, mu)
        shared = (mu - rows.y) * likelihood.mean_gradient(eta)[0] / (family.theta + mu) ** 2
        crossed = z.transposed_dot(finite(rows.weight * shared))
        return float(rows.weight @ first), float(rows.weight @ second), crossed

    score, information, crossed = problem.total(point, block)
    return score, information, problem.gather(crossed)
