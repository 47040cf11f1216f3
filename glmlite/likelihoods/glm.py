"""Generalised linear models: a family and a link."""

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.families import (
    Family,
    Gamma,
    Gaussian,
    NegativeBinomial,
    QuasiBinomial,
    QuasiPoisson,
)
from glmlite.likelihoods.likelihood import (
    EDGE,
    Bounds,
    Derivatives,
    Likelihood,
    Pairs,
    Probabilities,
    finite,
    sum_of_logs,
)
from glmlite.likelihoods.links import Identity, Link, Log, Logit

_TINY = 1e-150


class Glm(Likelihood):
    """Any family with any link."""

    collapsible = True

    def __init__(self, family: Family, link: Link) -> None:
        self.family, self.link, self.name = family, link, family.name
        self.estimates_dispersion = family.estimates_dispersion
        self.continuous = isinstance(family, Gaussian | Gamma)
        self.in_outcome_units = type(family).kernel is Family.kernel and not isinstance(
            family, QuasiBinomial
        )
        self.canonical = (
            (isinstance(family, QuasiBinomial) and type(link) is Logit)
            or (isinstance(family, Gaussian) and type(link) is Identity)
            or (isinstance(family, QuasiPoisson) and type(link) is Log)
        ) and not isinstance(family, NegativeBinomial)
        # An end of the mean's range is either a bound for eta, or a limit that eta never reaches.
        low, high = family.support
        with np.errstate(all="ignore"):
            *ends, inside = link.link(np.array([low, high, min(low + 1, (low + high) / 2)], float))
        sides = [(np.sign(end - inside), end) for end in ends] if np.isfinite(low) else []
        bounds = np.array([(side, side * end) for side, end in sides if np.isfinite(end)])
        self.bounds = Bounds(bounds[:, :1], bounds[:, 1]) if len(bounds) else None
        self._limits = {
            side: mean
            for (side, end), mean in zip(sides, family.support, strict=False)
            if np.isinf(end) and np.isfinite(mean)
        }
        self.separable = bool(self._limits)

    def inside(self, eta: Floats) -> Floats:
        """The linear predictor, put on a bound that it is within rounding of, and NaN beyond."""
        single: Floats = eta[0]
        if self.bounds is not None:
            for side, height in zip(self.bounds.normals[:, 0], self.bounds.heights, strict=True):
                slack = height - side * single
                # Where the outcome has units, only a crossing can be told from rounding.
                touching = slack < (0 if self.in_outcome_units else EDGE)
                single = np.where(touching, np.where(slack > -EDGE, side * height, np.nan), single)
        return single

    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        eta, y = self.inside(eta), rows.y
        mu, slope = self.link.inverse(eta), self.link.derivative(eta)
        value = float(rows.weight @ self.family.kernel(y, mu))
        # At a mean of 0 the score is its limit from above; the expected weight is infinite, and
        # the solver holds such a row on the bound instead.
        positive = np.maximum(mu, _TINY) if self.family.support[0] == 0 else mu
        variance = self.family.variance(positive)
        pull = (y - positive) / variance
        weights = slope**2 / variance
        if observed and not self.canonical:
            weights = np.where(positive == mu, weights, 0) * (
                1 + pull * self.family.variance_slope(positive)
            ) - pull * slope * self.link.bend(eta)
        elif self.bounds is not None:
            weights = np.where(positive == mu, weights, 0)
        return _one_predictor(value, rows.weight * pull * slope, rows.weight * weights)

    def score(self, eta: Floats, rows: ModelData) -> Floats:
        if not self.canonical:
            return super().score(eta, rows)
        return rows.weight * (rows.y - self.link.inverse(eta))

    def start(self, mean: Floats) -> Floats:
        return self.link.link(mean)

    def mean(self, eta: Floats) -> Floats:
        return self.link.inverse(self.inside(eta))[None]

    def mean_gradient(self, eta: Floats) -> Floats:
        return (self.link.derivative(eta) + np.zeros_like(eta))[None]

    def recession(self, rows: ModelData) -> tuple[Floats, Mask]:
        # eta may run off to one side only where the outcome is at that side's limit.
        held = [rows.y != self._limits.get(side, np.nan) for side in (-1, 1)]
        return np.array([[1.0], [-1.0]]), np.array(held)

    def deviances(self, eta: Floats, rows: ModelData) -> Floats:
        return rows.weight * np.maximum(self.family.deviance(rows.y, self.mean(eta)[0]), 0)

    def pearson(self, eta: Floats, rows: ModelData) -> Floats:
        mu = self.mean(eta)[0]
        return rows.weight * np.where(
            rows.y == mu, 0, (rows.y - mu) ** 2 / self.family.variance(mu)
        )

    def log_likelihoods(self, eta: Floats, rows: ModelData, dispersion: float) -> Floats:
        prior = rows.weight / rows.copies
        return rows.copies * self.family.log_density(rows.y, self.mean(eta)[0], prior, dispersion)

    def likelihood_dispersion(self, deviance: float, rows: float, weight: float) -> float:
        return self.family.likelihood_dispersion(deviance, rows, weight)

    def bias_adjustment(self, eta: Floats, rows: ModelData, variances: Pairs) -> Floats:
        """Firth's addition to each row's score: half its leverage, times mu'' / mu'."""
        weights = self.derivatives(eta, rows, observed=False).weights
        return (weights[0, 0] * variances[0, 0] * self.link.bend(eta[0]) / 2)[None]


class BinomialGlm(Probabilities, Glm):
    """The binomial families, computed from the link's logs so that no probability is clipped."""

    mean = Glm.mean

    def shares(self, rows: ModelData) -> Floats:
        return np.array([1 - rows.y, rows.y])

    def log_probabilities(self, eta: Floats) -> Floats:
        log_mu, log_complement, _ = self.link.logs(self.inside(eta))
        return np.array([log_complement, log_mu])

    def log_likelihoods(self, eta: Floats, rows: ModelData, dispersion: float) -> Floats:
        values = super().log_likelihoods(eta, rows, dispersion)
        return values * np.nan if self.estimates_dispersion else values

    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        eta = self.inside(eta)
        if self.canonical:
            return _logistic(eta, rows)
        events = rows.weight * rows.y
        others = rows.weight - events
        log_mu, log_complement, log_slope = self.link.logs(eta)
        value = sum_of_logs(events, log_mu) + sum_of_logs(others, log_complement)
        # mu' / mu and mu' / (1 - mu)
        up, down = finite(np.exp(log_slope - log_mu)), finite(np.exp(log_slope - log_complement))
        if observed:
            bend = self.link.bend(eta)
            weights = events * up * (up - bend) + others * down * (down + bend)
        else:
            weights = rows.weight * up * down
        if self.bounds is not None and np.isnan(eta).any():
            value = np.nan
        return _one_predictor(value, events * up - others * down, weights)


def _logistic(eta: Floats, rows: ModelData) -> Derivatives:
    """By the odds and the probability of the less likely outcome, which keep their digits."""
    odds = np.exp(np.copysign(eta, -1))
    surprise, total = rows.weight * (rows.y - ~np.signbit(eta)), 1 + odds
    value = float(np.dot(surprise, eta) - np.dot(rows.weight, np.log(total)))
    unlikely = rows.weight * odds / total
    return _one_predictor(value, surprise + np.copysign(unlikely, eta), unlikely / total)


def _one_predictor(value: float, score: Floats, weights: Floats) -> Derivatives:
    return Derivatives(
        value if np.isfinite(value) else -np.inf, finite(score)[None], {(0, 0): finite(weights)}
    )


def glm_likelihood(family: Family, link: Link) -> Glm:
    """The likelihood of a family with a link."""
    return (BinomialGlm if isinstance(family, QuasiBinomial) else Glm)(family, link)
