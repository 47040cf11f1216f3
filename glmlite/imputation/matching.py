"""Predictive mean matching: a gap takes the value of an observed row with a similar prediction."""

from dataclasses import replace

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.data.partitions import InMemory
from glmlite.design.model_data import ModelData
from glmlite.imputation.predictors import Predictors, predicted
from glmlite.likelihoods.families import Gaussian
from glmlite.likelihoods.glm import Glm
from glmlite.likelihoods.links import Identity
from glmlite.solvers.linear import inverse_root

DONORS = 5
# Predictions this close, in standard deviations of the column, are tied.
_TIED = 1e-10


class Matching:
    """Draws for a column with these observed `values`."""

    def __init__(self, values: Floats | Integers) -> None:
        self.y = (values - values.mean()) / values.std()

    def draw(
        self,
        predictors: Predictors,
        observed: ModelData,
        missing: ModelData,
        start: Floats | None,
        rng: np.random.Generator,
    ) -> tuple[Integers, Floats]:
        """For each missing row the observed row that gives it its value; and the coefficients."""
        matrix, prior, y = predictors.matrix, predictors.precision, self.y
        problem = predictors.problem(replace(observed, outcome=y), Glm(Gaussian(), Identity()))
        sums = problem.sums(np.zeros(matrix.width))  # X'y and X'X
        root = inverse_root(sums.information + prior)[0]
        estimate = root @ (sums.score @ root)
        # sigma^2 = RSS / chi-square(n - p), and then b ~ N(estimate, sigma^2 (X'X + prior)^-1).
        df = max(len(y) - float(np.sum(root * (sums.information @ root))), 1)
        sigma = np.sqrt(max(y @ y - estimate @ sums.score, 0) / rng.chisquare(df))
        drawn = estimate + sigma * root @ rng.standard_normal(root.shape[1])
        # Donors go by the estimate and gaps by the draw. With one b for both it would cancel.
        donors, gaps = predicted(problem, estimate), predicted(problem.on(InMemory(missing)), drawn)
        return match(donors[0], gaps[0], rng), drawn


def match(donors: Floats, gaps: Floats, rng: np.random.Generator) -> Integers:
    """For each of the predictions `gaps`, the place of one of the nearest `donors`, at random."""
    order = np.argsort(donors)
    ranked, count = donors[order], min(DONORS, len(donors))
    # The nearest are a run of the ranked, which moves up one at each of these midpoints.
    first = np.searchsorted((ranked[:-count] + ranked[count:]) / 2, gaps)
    chosen: Integers = first + rng.integers(count, size=len(gaps))
    if (ranked[1:] - ranked[:-1] <= _TIED).any():
        return _among_ties(ranked, order, chosen, rng)
    return order.take(chosen)


def _among_ties(
    ranked: Floats, order: Integers, chosen: Integers, rng: np.random.Generator
) -> Integers:
    """Tied donors have equal chances. A draw of the coefficients seldom moves a gap out of a large
    tie, as when all predictors are categories, so such a tie is first resampled: without Rubin and
    Schenker's approximate Bayesian bootstrap, its distribution would be taken as known."""
    starts = np.diff(ranked, prepend=-np.inf) > _TIED
    edges, tie = np.r_[np.flatnonzero(starts), len(ranked)], np.cumsum(starts) - 1
    low, size = edges[tie], np.diff(edges)[tie]
    resampled = low + (rng.random(len(ranked)) * size).astype(np.intp)
    chosen = low[chosen] + (rng.random(len(chosen)) * size[chosen]).astype(np.intp)
    # Within a tie, donors go by their rows: rounding and the sort differ between processors.
    order = np.sort(tie * len(order) + order) % len(order)
    return np.asarray(order.take(np.where(size[chosen] > DONORS, resampled[chosen], chosen)))
