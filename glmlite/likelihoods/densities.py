"""The density of each row given its random effects, with the derivatives that Laplace needs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import finite
from glmlite.likelihoods.links import Link


class RowTerms(NamedTuple):
    """The slope in eta of each row's log density, and minus its curvature."""

    score: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Density(ABC):
    """Of `rows`, each of which counts by its `weight`. A family may have one `shape` parameter."""

    rows: ModelData
    weight: Floats
    link: Link

    shapes: ClassVar[int] = 0
    # Whether the log density is quadratic in eta, so that Laplace's method is exact. The shape is
    # then the log of the residual SD, which is also the unit of the random effects.
    quadratic: ClassVar[bool] = False

    @abstractmethod
    def values(self, eta: Floats, shape: float) -> Floats:
        """The log densities, less whatever does not depend on eta."""

    @abstractmethod
    def constant(self, shape: float) -> tuple[float, float]:
        """The total of what they leave out, and its slope in the shape."""

    @abstractmethod
    def at(self, eta: Floats, shape: float) -> RowTerms: ...

    @abstractmethod
    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> tuple[Floats, Floats]:
        """The first and second derivatives of the weights in eta."""

    def in_shape(self, eta: Floats, shape: float, terms: RowTerms) -> Floats:
        """The slopes in the shape of the values, the score and the weights."""
        return np.zeros((3, len(eta)))

    @cached_property
    def _observed(self) -> Floats:
        return self.weight * self.rows.y


class BinomialDensity(Density):
    """With a link whose inverse has a concave log, so that there is one mode."""

    def values(self, eta: Floats, shape: float) -> Floats:
        lower, upper, _ = self.link.logs(eta)
        return self._observed * lower + (self.weight - self._observed) * upper

    def constant(self, shape: float) -> tuple[float, float]:
        return self._arrangements, 0.0

    @cached_property
    def _arrangements(self) -> float:
        if (trials := self.rows.trials) is None:
            return 0.0
        events = trials * self.rows.y
        ways = -np.log1p(trials) - special.betaln(events + 1, trials - events + 1)
        return float(self.weight / trials @ ways)

    def at(self, eta: Floats, shape: float) -> RowTerms:
        (lower, upper, slope), bend = self.link.logs(eta), self.link.bend(eta)
        up, down = np.exp(slope - lower), np.exp(slope - upper)
        events, others = self._observed * up, (self.weight - self._observed) * down
        weights = events * (up - bend) + others * (down + bend)
        return RowTerms(finite(events - others), finite(weights).clip(0))

    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> tuple[Floats, Floats]:
        """A link gives no third derivative, so these are differences in each row."""
        above, below = (self.at(eta + step, shape).weights for step in (1e-4, -1e-4))
        return (above - below) / 2e-4, (above + below - 2 * terms.weights) / 1e-8


class LogisticDensity(BinomialDensity):
    """With the logit link."""

    def values(self, eta: Floats, shape: float) -> Floats:
        # Only the absolute error of a term matters, so the slower log1p would add no digit.
        excess = np.log(1 + np.exp(-np.abs(eta))) + np.maximum(eta, 0)
        return np.asarray(self._observed * eta - self.weight * excess)

    def at(self, eta: Floats, shape: float) -> RowTerms:
        risk = self.link.inverse(eta)
        expected = self.weight * risk
        return RowTerms(self._observed - expected, expected * (1 - risk))

    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> tuple[Floats, Floats]:
        bend = 1 - 2 * (self._observed - terms.score) * self._per_weight
        return terms.weights * bend, terms.weights * (1.5 * bend**2 - 0.5)

    @cached_property
    def _per_weight(self) -> Floats:
        return finite(1 / self.weight)


class PoissonDensity(Density):
    """With the log link."""

    def values(self, eta: Floats, shape: float) -> Floats:
        return self._observed * eta - self.weight * np.exp(eta)

    def constant(self, shape: float) -> tuple[float, float]:
        return self._factorials, 0.0

    @cached_property
    def _factorials(self) -> float:
        return float(-self.weight @ special.gammaln(self.rows.y + 1))

    def at(self, eta: Floats, shape: float) -> RowTerms:
        expected = self.weight * np.exp(eta)
        return RowTerms(self._observed - expected, expected)

    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> tuple[Floats, Floats]:
        return terms.weights, terms.weights


class NegativeBinomialDensity(PoissonDensity):
    """The variance is mu + a mu^2, with a = shape^2 = 1 / theta. A Poisson fit is then at a shape
    of 0, where the likelihood is smooth, and not at an infinite theta."""

    shapes = 1

    def values(self, eta: Floats, shape: float) -> Floats:
        if not (a := shape**2):
            return super().values(eta, shape)
        logs = np.log1p(a * np.exp(eta))
        return np.asarray(self._observed * (eta - logs) - self.weight * logs / a)

    def constant(self, shape: float) -> tuple[float, float]:
        """A count y adds log(1 + a j) for each j below y."""
        j = np.arange(len(self._above))
        value = self._factorials + self._above @ np.log1p(shape**2 * j)
        return float(value), float(self._above @ (2 * shape * j / (1 + shape**2 * j)))

    @cached_property
    def _above(self) -> Floats:
        """The weight of the counts above each whole number."""
        at_each = np.bincount(np.rint(self.rows.y).astype(np.int64), self.weight)
        return np.asarray(np.cumsum(at_each[::-1])[::-1][1:], dtype=float)

    def at(self, eta: Floats, shape: float) -> RowTerms:
        (score, expected), a = super().at(eta, shape), shape**2
        spread = 1 + a * np.exp(eta)
        return RowTerms(score / spread, expected * (1 + a * self.rows.y) / spread**2)

    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> tuple[Floats, Floats]:
        bend = 2 / (1 + shape**2 * np.exp(eta)) - 1
        return terms.weights * bend, terms.weights * (1.5 * bend**2 - 0.5)

    def in_shape(self, eta: Floats, shape: float, terms: RowTerms) -> Floats:
        if not (a := shape**2):
            return super().in_shape(eta, shape, terms)
        y, share = self.rows.y, 1 / (np.exp(-eta) + a)
        values = self.weight * ((np.log1p(a * np.exp(eta)) - a * share) / a**2 - y * share)
        weights = terms.weights * (y / (1 + a * y) - 2 * share)
        return 2 * shape * np.array([values, -terms.score * share, weights])


class GaussianDensity(Density):
    """With the identity link. A prior weight is a precision."""

    shapes, quadratic = 1, True

    def values(self, eta: Floats, shape: float) -> Floats:
        return np.asarray(self.weight * (self.rows.y - eta) ** 2 * (-np.exp(-2 * shape) / 2))

    def constant(self, shape: float) -> tuple[float, float]:
        count, logs = self._sums
        return logs - count * shape, -count

    @cached_property
    def _sums(self) -> tuple[float, float]:
        copies = self.rows.copies
        return float(copies.sum()), float(copies @ np.log(self.weight / copies / 2 / np.pi) / 2)

    def at(self, eta: Floats, shape: float) -> RowTerms:
        weights = self.weight * np.exp(-2 * shape)
        return RowTerms(weights * (self.rows.y - eta), weights)

    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> tuple[Floats, Floats]:
        return np.zeros(len(eta)), np.zeros(len(eta))

    def in_shape(self, eta: Floats, shape: float, terms: RowTerms) -> Floats:
        return -2 * np.array([self.values(eta, shape), *terms])
