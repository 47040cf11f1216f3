"""The negative binomial's theta, by maximum likelihood in turn with the coefficients."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.families import NegativeBinomial
from glmlite.likelihoods.glm import Glm
from glmlite.likelihoods.likelihood import finite
from glmlite.solvers.newton import OptimizeResult
from glmlite.solvers.problem import Problem

# Beyond this the derivatives in theta are rounding error, and the counts are as good as Poisson.
_LARGEST_THETA = 1e8


def fit_theta(
    problem: Problem,
    poisson: OptimizeResult,
    refit: Callable[[Problem, Floats], OptimizeResult],
    rounds: int,
) -> tuple[Problem, OptimizeResult]:
    """From the Poisson fit, alternate until theta settles. It and the coefficients are
    orthogonal, so a few rounds do."""
    likelihood = problem.likelihood

    def moments(eta: Floats, _: Compressed, rows: ModelData) -> Floats:
        mu = likelihood.mean(eta)[0]
        return np.asarray(np.array([(rows.y - mu) ** 2 - rows.y, mu**2]) @ rows.weight)

    excess, squares = problem.total(poisson.point, moments)
    # `excess` is twice the score for 1 / theta at 0. If it is not positive, 0 is the maximum.
    if not excess > squares / _LARGEST_THETA:
        return problem, poisson
    run, path, log_theta = poisson, list(poisson.path), float(np.log(squares / excess))
    for _ in range(rounds):
        problem = replace(
            problem, likelihood=Glm(NegativeBinomial(np.exp(log_theta)), likelihood.link)
        )
        run = refit(problem, run.point)
        path += run.path[1:]
        score, information, _cross = theta_sums(problem, run.point)
        slope = np.exp(log_theta) * score
        curvature = np.exp(2 * log_theta) * information - slope
        step = float(np.clip(slope / curvature, -1, 1) if curvature > 0 else np.sign(slope))
        if abs(step) < 1e-9 or (curvature > 0 and slope * step < 1e-17 * max(np.exp(log_theta), 1)):
            return problem, replace(run, path=path)
        log_theta = min(log_theta + step, np.log(_LARGEST_THETA))
    return problem, replace(run, path=path, converged=run.converged and abs(slope) < 1e-5)


def theta_sums(problem: Problem, point: Floats) -> tuple[float, float, Floats]:
    """Theta's score, its observed information, and the information it shares with each slope."""
    likelihood = problem.likelihood
    assert isinstance(likelihood, Glm)
    family = likelihood.family
    assert isinstance(family, NegativeBinomial)

    def block(eta: Floats, z: Compressed, rows: ModelData) -> tuple[float, float, Floats]:
        mu = likelihood.mean(eta)[0]
        first, second = family.theta_derivatives(rows.y, mu)
        shared = (mu - rows.y) * likelihood.mean_gradient(eta)[0] / (family.theta + mu) ** 2
        crossed = z.transposed_dot(finite(rows.weight * shared))
        return float(rows.weight @ first), float(rows.weight @ second), crossed

    score, information, crossed = problem.total(point, block)
    return score, information, problem.gather(crossed)
