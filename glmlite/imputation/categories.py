"""Drawing categories from a logistic, nominal or ordinal model.

The coefficients are drawn by the Bayesian bootstrap: they maximise the posterior with a random
weight for each row and a random centre for the prior. In large samples that is the usual normal
draw. With a rare category or separation, a normal draw would impute that category far too often.
"""

from dataclasses import dataclass, replace

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.data.partitions import InMemory
from glmlite.design.learning import check_coefficients
from glmlite.design.model_data import ModelData
from glmlite.imputation.predictors import Predictors, predicted
from glmlite.likelihoods.cumulative import Cumulative
from glmlite.likelihoods.families import Binomial
from glmlite.likelihoods.glm import BinomialGlm
from glmlite.likelihoods.likelihood import EDGE, Likelihood
from glmlite.likelihoods.links import Logit
from glmlite.likelihoods.softmax import Softmax
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.problem import Constraints, Problem, Sums
from glmlite.solvers.starts import maximise_from

# From within this many standard errors of the maximum, one more Newton step all but reaches it.
_NEAR = 0.5


@dataclass(frozen=True, eq=False)
class Posterior:
    """A likelihood times a normal prior, whose maximum is finite whatever the data."""

    problem: Problem
    centre: Floats
    precision: Floats
    bounded = False

    @property
    def exact(self) -> bool:
        return self.problem.exact

    def sums(self, point: Floats, observed: bool = False) -> Sums:
        sums, pull = self.problem.sums(point, observed), self.precision @ (point - self.centre)
        value = sums.value - float(pull @ (point - self.centre)) / 2
        return Sums(value, sums.score - pull, sums.information + self.precision)

    def breaches(self, point: Floats, margin: float = -EDGE / 2) -> Constraints:
        return Constraints.none(len(point))


class Categorical:
    """Draws for a column with these observed `codes`, among which every level occurs."""

    def __init__(self, codes: Integers, ordinal: bool) -> None:
        _, self.examples, counts = np.unique(codes, return_index=True, return_counts=True)
        self.codes, self.ordinal, self.shares = codes, ordinal, counts / len(codes)
        self.likelihood: Likelihood
        if len(counts) == 2:
            self.likelihood, self.shares = BinomialGlm(Binomial(), Logit()), self.shares[1:]
        elif ordinal:
            self.likelihood = Cumulative(len(counts), Logit(), may_cross=False)
        else:
            self.likelihood = Softmax.baseline(len(counts), 0)

    def draw(
        self,
        predictors: Predictors,
        observed: ModelData,
        missing: ModelData,
        start: Floats | None,
        rng: np.random.Generator,
    ) -> tuple[Integers, Floats]:
        """For each missing row an observed row of the category drawn; and the coefficients."""
        weights, count = rng.standard_exponential(len(observed)), len(self.examples)
        rows = replace(observed, outcome=self.codes, categories=count * (count > 2), prior=weights)
        problem = predictors.problem(rows, self.likelihood, parallel=self.ordinal)
        check_coefficients(problem.layout.size, "An imputation model")
        null = np.zeros(problem.layout.size)
        null[problem.layout.places[:, 0]] = self.likelihood.start(self.shares)
        posterior = Posterior(problem, *self._prior(predictors, rng))
        run = maximise_from(posterior, [null] if start is None else [start, null], _NEAR)
        root = inverse_root(run.sums.information)[0]
        drawn = run.point + root @ (run.sums.score @ root) * run.converged
        eta = predicted(problem.on(InMemory(missing)), drawn)
        return self.examples[(rng.random(len(missing)) > self._below(eta)).sum(axis=0)], drawn

    def _prior(self, predictors: Predictors, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A centre drawn from the prior, and the prior's precision, in the order of `Layout`."""
        size, precision = self.likelihood.n_predictors, predictors.precision
        root = predictors.root
        if self.ordinal:
            centre = root @ rng.standard_normal(root.shape[1])
            return np.pad(centre, (size - 1, 0)), np.pad(precision, (size - 1, 0))
        # Each category has its own independent slopes, so that no baseline is favoured.
        own = rng.standard_normal((size + 1, root.shape[1])) @ root.T / np.sqrt(2)
        between = 2 * (np.eye(size) - 1 / (size + 1))
        return (own[1:] - own[0]).ravel(), np.asarray(np.kron(between, precision), dtype=float)

    def _below(self, eta: Floats) -> Floats:
        """P(Y <= j), for each category but the last."""
        if self.ordinal or len(eta) == 1:
            return Logit().inverse(eta if self.ordinal else -eta)
        return np.cumsum(self.likelihood.mean(eta)[:-1], axis=0)
