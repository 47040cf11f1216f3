"""Families: how the outcome varies about its mean."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.base.deferred import special
from glmlite.likelihoods.links import CUMULATIVE_LINKS


class Family(ABC):
    """The base class for a family of your own, which is fitted as a quasi-likelihood.

    A subclass gives its `name`, and the methods `variance` and `deviance`. It may also set `links`,
    the names of the links that it takes with the usual one first, and `support`, the lowest and the
    highest possible mean.

    Examples
    --------
    >>> class InverseGaussian(gl.Family):
    ...     name, links, support = "inverse Gaussian", ("log",), (0, np.inf)
    ...     def variance(self, mu): return mu**3
    ...     def deviance(self, y, mu): return (y - mu) ** 2 / (y * mu**2)
    >>> gl.glm("bwt ~ smoke", birthwt, family=InverseGaussian()).converged
    True
    """

    name = "custom"
    links: tuple[str, ...] = ("identity", "log", "inverse")
    support: tuple[float, float] = (-np.inf, np.inf)
    estimates_dispersion = True
    outcome_kind = "number"  # or "binary"; or "proportion", whose counts need not be whole

    @abstractmethod
    def variance(self, mu: Floats) -> Floats:
        """The variance of one observation, apart from the dispersion."""

    @abstractmethod
    def deviance(self, y: Floats, mu: Floats) -> Floats:
        """The deviance of each observation, at a weight of one."""

    def variance_slope(self, mu: Floats) -> Floats:
        """d variance / d mu. By default, a central difference."""
        step = 1e-6 * np.abs(mu) + 1e-300
        return (self.variance(mu + step) - self.variance(mu - step)) / (2 * step)

    def kernel(self, y: Floats, mu: Floats) -> Floats:
        """What the fit maximises: the log-likelihood at unit dispersion, less any constant."""
        return -self.deviance(y, mu) / 2

    def log_density(self, y: Floats, mu: Floats, prior: Floats, dispersion: float) -> Floats:
        """Each row's log-likelihood with its prior weight. A quasi-likelihood has none."""
        return np.full_like(y, np.nan)

    def likelihood_dispersion(self, deviance: float, rows: float, weight: float) -> float:
        """The dispersion at which R reports the log-likelihood."""
        return deviance / rows

    def impossible(self, y: Floats) -> tuple[Mask, str]:
        """The outcomes that this family cannot have, and a description of them."""
        low, high = self.support
        return (y < low) | (y > high), "negative" if low == 0 else f"outside {low} to {high}"


class Gaussian(Family):
    """Constant variance: least squares."""

    name = "gaussian"

    def variance(self, mu: Floats) -> Floats:
        return np.ones_like(mu)

    def deviance(self, y: Floats, mu: Floats) -> Floats:
        return (y - mu) ** 2

    def log_density(self, y: Floats, mu: Floats, prior: Floats, dispersion: float) -> Floats:
        variance = dispersion / prior
        return -(np.log(2 * np.pi * variance) + (y - mu) ** 2 / variance) / 2


class Gamma(Family):
    """A constant coefficient of variation."""

    name = "gamma"
    links = ("inverse", "log", "identity")
    support = (0, np.inf)

    def variance(self, mu: Floats) -> Floats:
        return mu**2

    def variance_slope(self, mu: Floats) -> Floats:
        return 2 * mu

    def deviance(self, y: Floats, mu: Floats) -> Floats:
        return 2 * (y / mu - 1 - np.log(y / mu))

    def log_density(self, y: Floats, mu: Floats, prior: Floats, dispersion: float) -> Floats:
        shape = 1 / dispersion
        scaled = shape * y / mu
        density: Floats = shape * np.log(scaled) - scaled - np.log(y) - special.gammaln(shape)
        return prior * density

    def likelihood_dispersion(self, deviance: float, rows: float, weight: float) -> float:
        return deviance / weight

    def impossible(self, y: Floats) -> tuple[Mask, str]:
        return y <= 0, "zero or negative"


class QuasiPoisson(Family):
    """Variance in proportion to the mean."""

    name = "quasipoisson"
    links = ("log", "identity", "inverse")
    support = (0, np.inf)

    def variance(self, mu: Floats) -> Floats:
        return mu

    def variance_slope(self, mu: Floats) -> Floats:
        return np.ones_like(mu)

    def deviance(self, y: Floats, mu: Floats) -> Floats:
        return np.asarray(2 * np.asarray(special.kl_div(y, mu)))

    def kernel(self, y: Floats, mu: Floats) -> Floats:
        return times_log(y, np.log(mu)) - mu


class Poisson(QuasiPoisson):
    """Counts whose variance is their mean."""

    name = "poisson"
    estimates_dispersion = False

    def log_density(self, y: Floats, mu: Floats, prior: Floats, dispersion: float) -> Floats:
        return np.asarray(prior * (self.kernel(y, mu) - np.asarray(special.gammaln(y + 1))))

    def impossible(self, y: Floats) -> tuple[Mask, str]:
        return (y < 0) | (np.abs(y - np.round(y)) > 1e-7), "negative or not a whole number"


@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    """Counts with variance mu + mu^2 / theta. At an infinite theta they are Poisson."""

    theta: float = np.inf
    name = "negative_binomial"

    def variance(self, mu: Floats) -> Floats:
        return mu + mu**2 / self.theta

    def variance_slope(self, mu: Floats) -> Floats:
        return 1 + 2 * mu / self.theta

    def deviance(self, y: Floats, mu: Floats) -> Floats:
        return 2 * (self.kernel(y, y) - self.kernel(y, mu))

    def kernel(self, y: Floats, mu: Floats) -> Floats:
        if np.isinf(self.theta):
            return super().kernel(y, mu)
        return times_log(y, np.log(mu)) - (y + self.theta) * np.log1p(mu / self.theta)

    def log_density(self, y: Floats, mu: Floats, prior: Floats, dispersion: float) -> Floats:
        if np.isinf(self.theta):
            return super().log_density(y, mu, prior, dispersion)
        # Gamma(y + theta) / (Gamma(theta) y!) = 1 / ((y + theta) B(theta, y + 1))
        ways = -np.log(y + self.theta) - np.asarray(special.betaln(self.theta, y + 1))
        density: Floats = self.kernel(y, mu) - y * np.log(self.theta) + ways
        return prior * density

    def theta_derivatives(self, y: Floats, mu: Floats) -> tuple[Floats, Floats]:
        """The first derivative of the log-likelihood in theta, and minus the second."""
        theta, total = self.theta, self.theta + mu
        first = special.digamma(y + theta) - special.digamma(theta) - np.log1p(mu / theta)
        second = special.polygamma(1, theta) - special.polygamma(1, y + theta)
        return first + (mu - y) / total, second - mu / (theta * total) + (mu - y) / total**2


class QuasiBinomial(Family):
    """Proportions with variance in proportion to mu (1 - mu)."""

    name = "quasibinomial"
    links = (*CUMULATIVE_LINKS, "log", "identity")
    support = (0, 1)
    outcome_kind = "proportion"

    def variance(self, mu: Floats) -> Floats:
        return mu * (1 - mu)

    def deviance(self, y: Floats, mu: Floats) -> Floats:
        return np.asarray(2 * np.asarray(special.rel_entr(y, mu) + special.rel_entr(1 - y, 1 - mu)))


class Binomial(QuasiBinomial):
    """Events among trials."""

    name = "binomial"
    estimates_dispersion = False
    outcome_kind = "binary"


def times_log(weights: Floats, logs: Floats) -> Floats:
    """The product, in which a weight of 0 cancels the log of 0."""
    product = weights * logs
    return product if np.isfinite(product.sum()) else np.where(weights > 0, product, 0.0)


FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        *(Binomial(), QuasiBinomial(), Poisson(), QuasiPoisson()),
        *(NegativeBinomial(), Gaussian(), Gamma()),
    )
}
