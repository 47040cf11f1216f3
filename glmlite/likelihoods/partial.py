"""Cox's partial likelihood, row by row. Each row comes with the sums over its risk sets."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from glmlite.base.arrays import Floats, Rows
from glmlite.base.caching import cached
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.hazards import Hazards, Means
from glmlite.likelihoods.likelihood import Derivatives, JointLikelihood, finite
from glmlite.likelihoods.links import Log
from glmlite.likelihoods.risk_sets import RiskSets


@dataclass(frozen=True, eq=False, kw_only=True)
class AtRisk(ModelData):
    """Rows with their places in the risk `sets`. At a point they also have their `eta`, less the
    shift of the `hazards`, and its exponential, `relative`. They may have the `means` of x too."""

    sets: RiskSets
    eta: Floats = None  # type: ignore[assignment]
    relative: Floats = None  # type: ignore[assignment]
    hazards: Hazards = None  # type: ignore[assignment]
    means: Means = None  # type: ignore[assignment]

    @classmethod
    def of(cls, rows: ModelData, **more: Any) -> Self:
        return cls(**{each.name: getattr(rows, each.name) for each in fields(ModelData)}, **more)

    def __getitem__(self, rows: Rows) -> Self:
        part = self.of(super().__getitem__(rows), sets=self.sets[rows])
        if self.eta is None:
            return part
        eta, relative = self.eta[rows], self.relative[rows]
        return replace(part, eta=eta, relative=relative, hazards=self.hazards, means=self.means)

    def shifted(self, eta: Floats, shift: Floats) -> Self:
        """With this eta, less the shift that each stratum has at its times."""
        eta = self.sets.less(eta, shift)
        return replace(self, eta=eta, relative=np.exp(eta))

    @cached
    def risk(self) -> Floats:
        return self.weight * self.relative

    @cached
    def expected(self) -> Floats:
        """The events expected of one copy of each row."""
        return self.relative * self.sets.read(self.hazards.cumulative)

    def schoenfeld(self, x: Floats) -> Floats:
        """For a row that ends in the event, its x less the mean of the risk set; otherwise 0."""
        return self.sets.event[:, None] * x - self.sets.at_event(self.means.of_events)

    def scores(self, x: Floats) -> Floats:
        """Score residuals: the integral of x - a over each row's martingale."""
        return self._scores(x, self.y, self.expected, self.means.cumulative)

    def _scores(self, x: Floats, g: Floats, expected: Floats, accrued: Floats) -> Floats:
        scores = self.sets.read(accrued)
        scores *= self.relative[:, None]
        scores += (g - expected)[:, None] * x
        events = np.flatnonzero(self.sets.event)
        scores[events] -= g[events, None] * self.means.of_events[self.sets.leave[events] - 1]
        return scores


def weighted_scores(means: Means, g: Floats) -> Callable[[AtRisk, Floats], Floats]:
    """`AtRisk.scores`, with the part of each time multiplied by `g`."""
    hazard, accrued = means.hazards.accrued(g), means.accrued(g)

    def scores(rows: AtRisk, x: Floats) -> Floats:
        expected = rows.relative * rows.sets.read(hazard)
        return rows._scores(x, rows.sets.at_event(g), expected, accrued)

    return scores


def spreads(means: Means, lengths: Means | None = None) -> Callable[[AtRisk, Floats], Floats]:
    """Each row's part of the trace of the information, the sum of its shares of |x - a|^2. Given
    the means of the `lengths` |x|^2, that is taken less its mean, which gives the trace's slope."""
    squares = [means.lengths(f) for f in (0, 1)]
    if lengths is not None:
        squares = [2 * each - lengths.over_ties(f, 1)[:, 0] for f, each in enumerate(squares)]
    of_squares, of_means = means.hazards.line.accrued(*squares), means.cumulative

    def parts(rows: AtRisk, x: Floats) -> Floats:
        crossed = np.einsum("ij,ij->i", x, rows.sets.read(of_means))
        own = rows.weight * rows.expected * np.einsum("ij,ij->i", x, x)
        return np.asarray(own + rows.risk * (rows.sets.read(of_squares) - 2 * crossed))

    return parts


def at_risk(rows: ModelData) -> AtRisk:
    """The rows of a block, as the problem of a partial likelihood hands them out."""
    assert isinstance(rows, AtRisk)
    return rows


class PartialLikelihood(JointLikelihood):
    """With `subdistribution`, the rows that end in a competing event stay at risk."""

    link = Log()

    def __init__(self, efron: bool, subdistribution: bool) -> None:
        self.efron, self.subdistribution = efron, subdistribution
        self.name = (
            f"{'Efron' if efron else 'Breslow'} partial{' subdistribution' * subdistribution}"
        )

    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        value = float(self.log_likelihoods(eta, rows, 1.0).sum())
        expected = rows.weight * at_risk(rows).expected
        value = value if np.isfinite(value + expected.sum()) else -np.inf
        return Derivatives(value, (rows.weight * rows.y - expected)[None], {(0, 0): expected})

    def log_likelihoods(self, eta: Floats, rows: ModelData, dispersion: float) -> Floats:
        rows = at_risk(rows)
        mean = rows.sets.at_event(rows.hazards.logs / rows.hazards.ties.weight)
        return np.where(rows.sets.event, rows.weight * (rows.eta - mean), 0)

    def pearson(self, eta: Floats, rows: ModelData) -> Floats:
        expected = at_risk(rows).expected
        return rows.weight * finite((rows.y - expected) ** 2 / expected)
