"""Links between the mean and the linear predictor, accurate in the tails."""

from abc import ABC, abstractmethod

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.base.errors import ModelError, check_choice

Logs = tuple[Floats, Floats, Floats]

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


class Link(ABC):
    """The base class for a link of your own.

    A link turns the mean mu into the linear predictor eta. A subclass gives its `name`, and the
    methods `link`, `inverse` and `derivative`, each of which takes and returns an array.

    Examples
    --------
    >>> class SquareRoot(gl.Link):
    ...     name = "sqrt"
    ...     def link(self, mu): return np.sqrt(mu)
    ...     def inverse(self, eta): return eta**2
    ...     def derivative(self, eta): return 2 * eta
    >>> gl.glm("ftv ~ age", birthwt, family="poisson", link=SquareRoot()).converged
    True
    """

    name = "custom"

    @abstractmethod
    def link(self, mu: Floats) -> Floats:
        """The linear predictor eta, given the mean mu."""

    @abstractmethod
    def inverse(self, eta: Floats) -> Floats:
        """The mean mu, given the linear predictor eta."""

    @abstractmethod
    def derivative(self, eta: Floats) -> Floats:
        """The derivative of the mean, d mu / d eta."""

    def bend(self, eta: Floats) -> Floats:
        """The second derivative of mu over the first. By default, a central difference."""
        step = 1e-5 * np.maximum(np.abs(eta), 0.1)
        change = (self.derivative(eta + step) - self.derivative(eta - step)) / (2 * step)
        return np.nan_to_num(change / self.derivative(eta), posinf=0, neginf=0)

    def logs(self, eta: Floats) -> Logs:
        """The logs of mu, 1 - mu and the derivative, which do not underflow where those do."""
        mu = self.inverse(eta)
        return np.log(mu), np.log1p(-mu), np.log(self.derivative(eta) + np.zeros_like(eta))


class _Cumulative(Link):
    """A link whose inverse is a distribution function, and which is defined by its `logs`."""

    def inverse(self, eta: Floats) -> Floats:
        return np.exp(self.logs(eta)[0])

    def derivative(self, eta: Floats) -> Floats:
        return np.exp(self.logs(eta)[2])


class Logit(_Cumulative):
    """eta = log(mu / (1 - mu))."""

    name = "logit"

    def link(self, mu: Floats) -> Floats:
        return np.log(mu) - np.log1p(-mu)

    def inverse(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(1 / (1 + np.exp(-eta)))

    def bend(self, eta: Floats) -> Floats:
        return -np.tanh(eta / 2)

    def logs(self, eta: Floats) -> Logs:
        # log(1 + e^x) = max(x, 0) + log(1 + e^-|x|), and the exponential cannot overflow.
        excess = np.log1p(np.exp(-np.abs(eta)))
        lower, upper = np.minimum(eta, 0) - excess, np.minimum(-eta, 0) - excess
        return lower, upper, lower + upper


class Probit(_Cumulative):
    """eta is the normal quantile of mu."""

    name = "probit"

    def link(self, mu: Floats) -> Floats:
        return np.asarray(special.ndtri(mu))

    def bend(self, eta: Floats) -> Floats:
        return -eta

    def logs(self, eta: Floats) -> Logs:
        # Beyond a million, differences of these logs would be rounding error alone.
        size = np.minimum(np.abs(eta), 1e6)
        far = special.log_ndtr(-size)
        near = np.log1p(-np.exp(far))
        below = eta < 0
        return (
            np.where(below, far, near),
            np.where(below, near, far),
            -(size**2) / 2 - _LOG_ROOT_2PI,
        )


class CLogLog(_Cumulative):
    """eta = log(-log(1 - mu))."""

    name = "cloglog"

    def link(self, mu: Floats) -> Floats:
        return np.log(-np.log1p(-mu))

    def bend(self, eta: Floats) -> Floats:
        return -np.expm1(np.minimum(eta, 300))

    def logs(self, eta: Floats) -> Logs:
        # 1 - mu is exactly 0 long before 300; the cap only keeps its log from overflowing.
        capped = np.minimum(eta, 300)
        hazard = np.exp(capped)
        return np.where(eta < -40, eta, log_one_minus_exp(-hazard)), -hazard, capped - hazard


class LogLog(_Cumulative):
    """eta = -log(-log(mu)): the complementary log-log, mirrored."""

    name = "loglog"

    def link(self, mu: Floats) -> Floats:
        return -np.log(-np.log(mu))

    def bend(self, eta: Floats) -> Floats:
        return -CLogLog().bend(-eta)

    def logs(self, eta: Floats) -> Logs:
        upper, lower, density = CLogLog().logs(-eta)
        return lower, upper, density


class Cauchit(_Cumulative):
    """eta is the Cauchy quantile of mu."""

    name = "cauchit"

    def link(self, mu: Floats) -> Floats:
        return np.where(mu < 0.5, -1 / np.tan(np.pi * mu), 1 / np.tan(np.pi * (1 - mu)))

    def bend(self, eta: Floats) -> Floats:
        return -2 * eta / (1 + eta**2)

    def logs(self, eta: Floats) -> Logs:
        lower, upper = np.arctan2(1, -eta) / np.pi, np.arctan2(1, eta) / np.pi
        return (
            np.where(eta < 0, np.log(lower), np.log1p(-upper)),
            np.where(eta < 0, np.log1p(-lower), np.log(upper)),
            -np.log(np.pi * (1 + eta**2)),
        )


class Log(Link):
    """eta = log(mu)."""

    name = "log"

    def link(self, mu: Floats) -> Floats:
        return np.log(mu)

    def inverse(self, eta: Floats) -> Floats:
        return np.exp(eta)

    def derivative(self, eta: Floats) -> Floats:
        return np.exp(eta)

    def bend(self, eta: Floats) -> Floats:
        return np.ones_like(eta)

    def logs(self, eta: Floats) -> Logs:
        return eta, log_one_minus_exp(eta), eta


class Identity(Link):
    """eta = mu."""

    name = "identity"

    def link(self, mu: Floats) -> Floats:
        return mu

    def inverse(self, eta: Floats) -> Floats:
        return eta

    def derivative(self, eta: Floats) -> Floats:
        return np.ones_like(eta)

    def bend(self, eta: Floats) -> Floats:
        return np.zeros_like(eta)


class Inverse(Link):
    """eta = 1 / mu."""

    name = "inverse"

    def link(self, mu: Floats) -> Floats:
        return 1 / mu

    def inverse(self, eta: Floats) -> Floats:
        return 1 / eta

    def derivative(self, eta: Floats) -> Floats:
        return -1 / eta**2

    def bend(self, eta: Floats) -> Floats:
        return -2 / eta


def log_one_minus_exp(x: Floats) -> Floats:
    """log(1 - e^x) for x <= 0. Each form is exact on its own side of log(1/2)."""
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


LINKS: dict[str, Link] = {
    link.name: link
    for link in (Logit(), Probit(), CLogLog(), LogLog(), Cauchit(), Log(), Identity(), Inverse())
}
CUMULATIVE_LINKS = tuple(name for name, link in LINKS.items() if isinstance(link, _Cumulative))


def choose_link(link: str | Link, names: tuple[str, ...]) -> Link:
    """A link by one of `names`, or the user's own."""
    if isinstance(link, type) and issubclass(link, Link):
        raise ModelError(f"Give an instance of the link: link={link.__name__}().")
    if isinstance(link, Link):
        return link
    check_choice("link", link, names)
    return LINKS[link]
