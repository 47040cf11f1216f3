"""The density of each row given its random effects, to the third derivative that Laplace needs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import finite
from glmlite.likelihoods.links import Link, Logit


class RowTerms(NamedTuple):
    """Each row's log density, its slope in eta, and minus its curvature."""

    values: Floats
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
    def at(self, eta: Floats, shape: float) -> RowTerms:
        """The values leave out whatever does not depend on eta."""

    @abstractmethod
    def constant(self, shape: float) -> tuple[float, float]:
        """The total of what they leave out, and its slope in the shape."""

    @abstractmethod
    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> Floats:
        """d weights / d eta."""

    def in_shape(self, eta: Floats, shape: float, terms: RowTerms) -> RowTerms:
        """The slope of each of the `terms` in the shape."""
        return RowTerms(*np.zeros((3, len(eta))))


class BinomialDensity(Density):
    """With a link whose inverse has a concave log, so that there is one mode."""

    @cached_property
    def _counts(self) -> tuple[Floats, Floats]:
        return self.weight * self.rows.y, self.weight * (1 - self.rows.y)

    def at(self, eta: Floats, shape: float) -> RowTerms:
        (events, others), (lower, upper, slope) = self._counts, self.link.logs(eta)
        values = events * lower + others * upper
        if isinstance(self.link, Logit):
            return RowTerms(
                values, events - self.weight * np.exp(lower), self.weight * np.exp(slope)
            )
        up, down, bend = np.exp(slope - lower), np.exp(slope - upper), self.link.bend(eta)
        weights = events * up * (up - bend) + others * down * (down + bend)
        return RowTerms(values, finite(events * up - others * down), finite(weights).clip(0))

    def constant(self, shape: float) -> tuple[float, float]:
        return self._arrangements, 0.0

    @cached_property
    def _arrangements(self) -> float:
        if (trials := self.rows.trials) is None:
            return 0.0
        events = trials * self.rows.y
        ways = -np.log1p(trials) - special.betaln(events + 1, trials - events + 1)
        return float(self.weight / trials @ ways)

    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> Floats:
        if isinstance(self.link, Logit):
            return terms.weights * self.link.bend(eta)
        above, below = (self.at(eta + step, shape).weights for step in (1e-5, -1e-5))
        return (above - below) / 2e-5  # a link gives no third derivative


class PoissonDensity(Density):
    """With the log link."""

    def at(self, eta: Floats, shape: float) -> RowTerms:
        expected, observed = self.weight * np.exp(eta), self.weight * self.rows.y
        return RowTerms(observed * eta - expected, observed - expected, expected)

    def constant(self, shape: float) -> tuple[float, float]:
        return self._factorials, 0.0

    @cached_property
    def _factorials(self) -> float:
        return float(-self.weight @ special.gammaln(self.rows.y + 1))

    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> Floats:
        return terms.weights


class NegativeBinomialDensity(PoissonDensity):
    """The variance is mu + a mu^2, with a = shape^2 = 1 / theta. A Poisson fit is then at a shape
    of 0, where the likelihood is smooth, and not at an infinite theta."""

    shapes = 1

    def at(self, eta: Floats, shape: float) -> RowTerms:
        if not (a := shape**2):
            return super().at(eta, shape)
        y, mu = self.rows.y, np.exp(eta)
        values, spread = y * eta - (y + 1 / a) * np.log1p(a * mu), 1 + a * mu
        score, weights = (y - mu) / spread, mu * (1 + a * y) / spread**2
        return RowTerms(self.weight * values, self.weight * score, self.weight * weights)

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

    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> Floats:
        excess = shape**2 * np.exp(eta)
        return np.asarray(terms.weights * (1 - excess) / (1 + excess))

    def in_shape(self, eta: Floats, shape: float, terms: RowTerms) -> RowTerms:
        if not (a := shape**2):
            return super().in_shape(eta, shape, terms)
        y, share = self.rows.y, 1 / (np.exp(-eta) + a)
        values = self.weight * ((np.log1p(a * np.exp(eta)) - a * share) / a**2 - y * share)
        weights = terms.weights * (y / (1 + a * y) - 2 * share)
        return RowTerms(*(2 * shape * each for each in (values, -terms.score * share, weights)))


class GaussianDensity(Density):
    """With the identity link. A prior weight is a precision."""

    shapes, quadratic = 1, True

    def at(self, eta: Floats, shape: float) -> RowTerms:
        weights, residuals = self.weight * np.exp(-2 * shape), self.rows.y - eta
        return RowTerms(-weights * residuals**2 / 2, weights * residuals, weights)

    def constant(self, shape: float) -> tuple[float, float]:
        count, logs = self._sums
        return logs - count * shape, -count

    @cached_property
    def _sums(self) -> tuple[float, float]:
        copies = self.rows.copies
        return float(copies.sum()), float(copies @ np.log(self.weight / copies / 2 / np.pi) / 2)

    def weight_slopes(self, eta: Floats, shape: float, terms: RowTerms) -> Floats:
        return np.zeros(len(eta))

    def in_shape(self, eta: Floats, shape: float, terms: RowTerms) -> RowTerms:
        return RowTerms(*(-2 * each for each in terms))
