"""Inverse probability weights from fitted probabilities, with their slopes in the parameters."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.base.distribution import Distribution
from glmlite.design.estimated_weights import EstimatedWeights
from glmlite.fitting.result import Fitted, shares
from glmlite.solvers.linear import inverse_root

ESTIMANDS = ("ate", "att", "overlap")


@dataclass(frozen=True, eq=False)
class Propensity:
    """A logit model of some categories. For the rows that it `used`: the columns `x`, the
    `probabilities` of each category, the `observed` one, and the `copies`."""

    used: Integers
    x: Floats
    probabilities: Floats
    observed: Integers
    copies: Floats

    @classmethod
    def of(cls, fitted: Fitted) -> Self:
        (frame, rows), matrix = fitted.whole(), fitted.rowwise.matrix
        means = fitted.joined(lambda eta, z, _: fitted.model.likelihood.mean(eta))
        return cls(
            np.arange(len(frame)) if frame.kept is None else np.flatnonzero(frame.kept),
            fitted.joined(lambda _, z, __: matrix.rows(z).T).T,
            means if len(means) > 1 else np.vstack([1 - means, means]),
            shares(rows).argmax(axis=0),
            rows.copies,
        )

    def given(self, groups: Integers) -> Self:
        """The model of the same rows that knows only their groups."""
        x = np.equal.outer(groups, np.unique(groups)) * 1.0
        counts = self.indicator(self.observed) * self.copies @ x
        return replace(self, x=x, probabilities=counts / counts.sum(axis=0) @ x.T)

    def indicator(self, categories: Integers | int) -> Floats:
        chosen = np.broadcast_to(categories, len(self.used))
        return np.asarray(np.equal.outer(range(len(self.probabilities)), chosen), dtype=float)

    def slopes(self, mixture: Floats) -> Floats:
        """Those of the sum over categories of `mixture` times the log probability."""
        excess = mixture - self.probabilities * mixture.sum(axis=0)
        return np.hstack([each[:, None] * self.x for each in excess[1:]])

    def factor(self, values: Floats, mixture: Floats, size: int) -> EstimatedWeights:
        """A factor of the weights of `size` rows, whose log has the slopes of that `mixture`. The
        parameters are scaled so that a row's influence is its score."""
        each = (self.slopes(self.indicator(k)) for k in range(len(self.probabilities)))
        weighted = zip(each, self.probabilities * self.copies, strict=True)
        root = inverse_root(sum((g.T * p) @ g for g, p in weighted))[0]
        slopes, influence = np.zeros((2, size, len(root.T)))
        found = EstimatedWeights(np.full(size, np.nan), slopes, influence, np.zeros(size))
        found.values[self.used], found.copies[self.used] = values, self.copies
        found.slopes[self.used] = self.slopes(mixture) @ root
        found.influence[self.used] = self.slopes(self.indicator(self.observed)) @ root
        return found

    def power(self, exponent: int, size: int) -> EstimatedWeights:
        """The probability of what was observed, or with -1 its inverse."""
        own = self.indicator(self.observed)
        return self.factor((own * self.probabilities).sum(axis=0) ** exponent, exponent * own, size)


def treatment_factors(
    model: Propensity, estimand: str, target: int | None, stabilize: bool, size: int
) -> list[EstimatedWeights]:
    """A weight is h / P(the treatment received). The tilt h picks the people whom the effect is
    for: 1 for everyone, P(treated) for the treated, and 1 / sum(1 / P) for the overlap."""
    if estimand == "ate":
        everyone = model.given(np.zeros(len(model.used), dtype=np.int64))
        return [model.power(-1, size), *[everyone.power(1, size)] * stabilize]
    own, p = model.indicator(model.observed), model.probabilities.clip(1e-300)
    if target is None:
        tilt = 1 / (1 / p).sum(axis=0)
        mixture = tilt / p
    else:
        tilt, mixture = p[target], model.indicator(target)
    return [model.factor(tilt / (own * p).sum(axis=0), mixture - own, size)]


def censoring_factors(
    model: Propensity, treatment: Integers | None, size: int
) -> list[EstimatedWeights]:
    """1 / P(not lost) for those who stayed, and 0 for the lost; stabilised by each row's
    `treatment`, if that is given."""
    stayed = model.indicator(0)
    values = (model.observed == 0) / model.probabilities[0].clip(1e-300)
    factors = [model.factor(values, -stayed, size)]
    if treatment is not None:
        factors.append(model.given(treatment[model.used]).power(1, size))
    return factors


def product(
    factors: list[EstimatedWeights], truncate: tuple[float, float] | None
) -> EstimatedWeights:
    """A weight that is truncated no longer moves with the parameters."""
    values, copies = (
        np.prod([f.values for f in factors], axis=0),
        np.max([f.copies for f in factors], axis=0),
    )
    slopes, influence = (
        np.hstack([getattr(f, n) for f in factors]) for n in ("slopes", "influence")
    )
    if truncate is not None:
        positive = values > 0
        limits = Distribution.of(values[positive], copies[positive]).quantiles(truncate)
        clipped = np.where(positive, values.clip(*limits), values)
        values, slopes = clipped, slopes * (clipped == values)[:, None]
    return EstimatedWeights(values, slopes, influence, copies)
