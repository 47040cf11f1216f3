"""What the solver and the analyses ask of any model. A likelihood sees eta and y, never X.

A model has K linear predictors and J fitted means for each of a block's m rows, held with the
rows last: eta is (K, m) and the means are (J, m).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.base.deferred import special
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.families import times_log
from glmlite.likelihoods.links import Link, Log

Pairs = dict[tuple[int, int], Floats]
"""A symmetric K x K matrix for each row, by its nonzero entries on and above the diagonal."""

# Stands for an infinite linear predictor: every link has reached its limit, and 0 * FAR is 0.
FAR = 1e30
# A linear predictor this close to the edge of its range is on it.
EDGE = 1e-10
# A separation direction moves the rows that it separates by 1 or more; less than this is rounding.
STILL = 1e-6


@dataclass(frozen=True)
class Derivatives:
    """A block's log-likelihood, and for each row its slope and minus its curvature in eta."""

    value: float
    score: Floats
    weights: Pairs


@dataclass(frozen=True)
class Bounds:
    """The range of the linear predictors: `normals @ eta <= heights` in every row."""

    normals: Floats
    heights: Floats

    def slack(self, eta: Floats) -> Floats:
        return self.heights[:, None] - self.normals @ eta


class Likelihood(ABC):
    """A model for the outcome, given its linear predictors."""

    name: str
    link: Link
    n_predictors: int = 1
    bounds: Bounds | None = None
    # Whether the observed information is the expected, so that Fisher scoring is Newton's method.
    canonical = False
    estimates_dispersion = False
    # Whether the value is minus half a deviance, and so is in the outcome's own units.
    in_outcome_units = False
    # Whether rows with the same predictors matter only by their total weight and mean outcome.
    collapsible = False
    # Whether an estimate can be infinite.
    separable = True
    # Whether it has a density, which cannot be compared with a probability.
    continuous = False

    @abstractmethod
    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        """With the expected information, or the `observed`. The value is -inf where invalid."""

    def score(self, eta: Floats, rows: ModelData) -> Floats:
        """The score of `derivatives`. A model may give it more cheaply, and less exactly in the
        tails: it is used only to find a start."""
        return self.derivatives(eta, rows, observed=False).score

    @abstractmethod
    def start(self, mean: Floats) -> Floats:
        """The linear predictors that fit the overall mean outcome."""

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """The fitted means or probabilities."""

    @property
    def mean_link(self) -> Link:
        """What takes a single `mean` back to eta."""
        return self.link

    @abstractmethod
    def mean_gradient(self, eta: Floats) -> Floats:
        """d mean / d eta, as (J, K, m)."""

    @abstractmethod
    def recession(self, rows: ModelData) -> tuple[Floats, Mask]:
        """Vectors v, and the rows for which each must have v'd >= 0 if moving eta along d for
        ever is not to lower the likelihood."""

    @abstractmethod
    def deviances(self, eta: Floats, rows: ModelData) -> Floats:
        """Each row's deviance."""

    @abstractmethod
    def pearson(self, eta: Floats, rows: ModelData) -> Floats:
        """Each row's part of Pearson's chi-square."""

    @abstractmethod
    def log_likelihoods(self, eta: Floats, rows: ModelData, dispersion: float) -> Floats:
        """Each row's log-likelihood, with the constants that R includes."""

    def likelihood_dispersion(self, deviance: float, rows: float, weight: float) -> float:
        """Where there is a dispersion, the one at which R reports the log-likelihood."""
        return deviance / rows

    def log_arrangements(self, rows: ModelData) -> Floats:
        """The part of each row's log-likelihood that it would not have with a row for each case."""
        return np.zeros(len(rows))

    def at_limit(self, eta: Floats, direction: Floats) -> Floats:
        """The linear predictors eta + t direction, as t grows without bound."""
        return np.where(np.abs(direction) < STILL, eta, np.sign(direction) * FAR)


class JointLikelihood(Likelihood):
    """A likelihood that compares rows within sets, which absorb the intercept.

    The weights of `derivatives` are only the diagonal of a matrix.
    """

    canonical = True

    def start(self, mean: Floats) -> Floats:
        return np.zeros(1)

    def mean(self, eta: Floats) -> Floats:
        """Relative to a person in the same set whose predictors are all 0."""
        return np.exp(eta)

    @property
    def mean_link(self) -> Link:
        return Log()

    def mean_gradient(self, eta: Floats) -> Floats:
        return np.exp(eta)[None]

    def recession(self, rows: ModelData) -> tuple[Floats, Mask]:
        """For rows that are the differences of pairs."""
        return np.ones((1, 1)), np.ones((1, len(rows)), dtype=bool)

    def deviances(self, eta: Floats, rows: ModelData) -> Floats:
        return -2 * self.log_likelihoods(eta, rows, 1.0)


class Probabilities(Likelihood):
    """A likelihood for categories: the weighted sum of y log(p)."""

    collapsible = True

    @abstractmethod
    def log_probabilities(self, eta: Floats) -> Floats:
        """The log of each category's probability."""

    def shares(self, rows: ModelData) -> Floats:
        """The observed proportion in each category."""
        return rows.y

    def mean(self, eta: Floats) -> Floats:
        return np.exp(self.log_probabilities(eta))

    def case_values(self, eta: Floats, rows: ModelData) -> Floats:
        """The log-likelihood with one row for each case, so without combinatorial constants."""
        total: Floats = times_log(self.shares(rows), self.log_probabilities(eta)).sum(axis=0)
        return rows.weight * total

    def deviances(self, eta: Floats, rows: ModelData) -> Floats:
        saturated = -rows.weight * np.asarray(special.entr(self.shares(rows)).sum(axis=0))
        return np.asarray(np.maximum(2 * (saturated - self.case_values(eta, rows)), 0))

    def pearson(self, eta: Floats, rows: ModelData) -> Floats:
        y, p = self.shares(rows), np.exp(self.log_probabilities(eta))
        total: Floats = np.where(y == p, 0.0, (y - p) ** 2 / p).sum(axis=0)
        return rows.weight * total

    def log_likelihoods(self, eta: Floats, rows: ModelData, dispersion: float) -> Floats:
        return self.case_values(eta, rows) + self.log_arrangements(rows)

    def log_arrangements(self, rows: ModelData) -> Floats:
        """The multinomial coefficient of grouped rows: log n! - sum of log n_j!."""
        if rows.trials is None:
            return np.zeros(len(rows))
        counts = self.shares(rows) * rows.trials
        ways: Floats = special.gammaln(rows.trials + 1) - special.gammaln(counts + 1).sum(axis=0)
        return ways * rows.weight / rows.trials


def finite(values: Floats) -> Floats:
    """Zero where a ratio is 0/0 or infinite: a row whose outcome is certain has no weight."""
    return values if np.isfinite(values.sum()) else np.where(np.isfinite(values), values, 0.0)


def sum_of_logs(weights: Floats, logs: Floats) -> float:
    """The weighted sum, in which a weight of 0 cancels the log of 0."""
    total = float(np.vdot(weights, logs))
    return total if np.isfinite(total) else float(times_log(weights, logs).sum())


def as_matrices(pairs: Pairs, size: int) -> Floats:
    """`Pairs` in full, as (m, K, K)."""
    matrices = np.zeros((len(next(iter(pairs.values()))), size, size))
    for (first, second), values in pairs.items():
        matrices[:, first, second] = matrices[:, second, first] = values
    return matrices


def as_pairs(matrices: Floats) -> Pairs:
    """Symmetric (K, K, m) matrices as `Pairs`."""
    size = len(matrices)
    return {(k, j): matrices[k, j] for k in range(size) for j in range(k, size)}
