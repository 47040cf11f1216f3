"""Cox's partial likelihood, with Efron's or Breslow's rule for ties.

At an event time let S0 and S1 be the sums of r = w exp(eta) and of r x over the risk set, and E0
and E1 the same over the d rows that have their event then. Efron takes the k-th of those to have
the denominator S0 - f E0 and the mean a = (S1 - f E1) / (S0 - f E0), with f = k / d from 0. Breslow
has f = 0. So every sum over tied events is S1 and E1 times a few sums of scalars.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import STILL, Derivatives, JointLikelihood, finite
from glmlite.likelihoods.links import Log
from glmlite.likelihoods.risk_sets import RiskSets

_BLOCK_ROWS = 2**12


@dataclass(frozen=True, eq=False)
class Ties:
    """For each step of the tied events: its event `time`, its `fraction` f, and its `weight`.
    `starts` has the first step of each time."""

    time: Integers
    fraction: Floats
    weight: Floats
    starts: Integers

    @classmethod
    def of(cls, sets: RiskSets, rows: ModelData, efron: bool) -> Self:
        total = sets.of_events(rows.weight)
        steps = np.rint(sets.of_events(rows.copies)) if efron else np.ones(len(total))
        time = np.repeat(np.arange(len(total)), steps.astype(np.int64))
        starts = (np.cumsum(steps) - steps).astype(np.int64)
        fraction = (np.arange(len(time)) - starts[time]) / steps[time]
        return cls(time, fraction, (total / steps)[time], starts)


@dataclass(frozen=True, eq=False)
class Hazards:
    """The risk sets at some linear predictors, which are taken less their stratum's largest."""

    sets: RiskSets
    ties: Ties
    weight: Floats
    eta: Floats
    shift: Floats
    _sums: dict[tuple[int, int], Floats] = field(default_factory=dict, init=False)

    @cached_property
    def relative(self) -> Floats:
        return np.exp(self.eta - self.shift)

    @cached_property
    def risk(self) -> Floats:
        return self.weight * self.relative

    @cached_property
    def _denominators(self) -> Floats:
        total, ending = self.sets.sums(self.risk)
        return total[self.ties.time] - self.ties.fraction * ending[self.ties.time]

    def over_ties(self, f: int, power: int) -> Floats:
        """At each time, the weighted sum of fraction^f / denominator^power; (0, 1): the hazard."""
        if (f, power) not in self._sums:
            terms = self.ties.weight * self.ties.fraction**f / self._denominators**power
            self._sums[f, power] = np.add.reduceat(terms, self.ties.starts)
        return self._sums[f, power]

    def exposure(self, g: Floats | float = 1.0) -> Floats:
        """Each row's cumulative baseline hazard, with that of each time multiplied by `g`."""
        return self.sets.while_at_risk(g * self.over_ties(0, 1), g * self.over_ties(1, 1))

    @cached_property
    def expected(self) -> Floats:
        """The events expected of one copy of each row."""
        return self.relative * self.exposure()

    @cached_property
    def _logs(self) -> Floats:
        """At each time, the weighted sum of the log denominators."""
        return np.add.reduceat(self.ties.weight * np.log(self._denominators), self.ties.starts)

    @property
    def log_likelihood(self) -> float:
        return float(
            np.sum(self.sets.of_events(self.weight * (self.eta - self.shift)) - self._logs)
        )

    @cached_property
    def log_likelihoods(self) -> Floats:
        """Each row's part of it."""
        mean = self.sets.at_event(self._logs / self.over_ties(0, 0))
        return np.where(self.sets.event, self.weight * (self.eta - self.shift - mean), 0)

    def means(self, x: Floats, f: int, power: int) -> Floats:
        """At each time, the weighted sum of a fraction^f / denominator^power."""
        total, ending = self.sets.sums(self.risk, x)
        first, second = (self.over_ties(k, power + 1)[:, None] for k in (f, f + 1))
        return first * total - second * ending

    def information(self, x: Floats, g: Floats | None = None) -> Floats:
        """The sum over events of any `g` times the covariance of x in the risk set."""
        weights = self.weight * self.expected if g is None else self.risk * self.exposure(g)
        g = np.ones(len(self.sets.times)) if g is None else g
        squares = np.zeros((x.shape[1], x.shape[1]))
        for start in range(0, len(x), _BLOCK_ROWS):
            block = x[start : start + _BLOCK_ROWS]
            squares += (block.T * weights[start : start + _BLOCK_ROWS]) @ block
        total, ending = self.sets.sums(self.risk, x)
        squares -= (total.T * (g * self.over_ties(0, 2))) @ total
        if self.ties.fraction.any():
            crossed = (total.T * (g * self.over_ties(1, 2))) @ ending
            squares += crossed + crossed.T - (ending.T * (g * self.over_ties(2, 2))) @ ending
        return squares

    def schoenfeld(self, x: Floats) -> Floats:
        """For a row that ends in the event, its x less the mean of the risk set; otherwise 0."""
        means = self.means(x, 0, 0) / self.over_ties(0, 0)[:, None]
        return self.sets.event[:, None] * x - self.sets.at_event(means)

    def scores(self, x: Floats, g: Floats | None = None) -> Floats:
        """Score residuals: the integral of `g` (x - a) over each row's martingale."""
        g = np.ones(len(self.sets.times)) if g is None else g
        means = self.sets.while_at_risk(*(g[:, None] * self.means(x, f, 1) for f in (0, 1)))
        compensator = self.relative[:, None] * (self.exposure(g)[:, None] * x - means)
        return self.sets.at_event(g)[:, None] * self.schoenfeld(x) - compensator

    def spreads(self, x: Floats, centred: bool) -> Floats:
        """Each row's part of the trace of the information, the sum of its shares of |x - a|^2. If
        `centred`, that is taken less its mean over the risk set, which gives the trace's slope."""
        sets, lengths = self.sets, np.einsum("ij,ij->i", x, x)
        total, ending = sets.sums(self.risk, x)
        products = (total * total).sum(1), -2 * (total * ending).sum(1), (ending * ending).sum(1)
        squares = []
        for f in (0, 1):
            of_means = sum(each * self.over_ties(f + k, 3) for k, each in enumerate(products))
            variance = self.means(lengths[:, None], f, 1)[:, 0] - of_means
            squares.append(of_means - centred * variance)
        means = sets.while_at_risk(*(self.means(x, f, 1) for f in (0, 1)))
        own = lengths * self.exposure() - 2 * np.einsum("ij,ij->i", x, means)
        return np.asarray(self.risk * (own + sets.while_at_risk(*squares)))


class PartialLikelihood(JointLikelihood):
    """Of these `rows`. With `subdistribution`, those that end in a competing event stay at risk."""

    link = Log()

    def __init__(self, rows: ModelData, efron: bool, subdistribution: bool) -> None:
        self.rows, self.efron, self.subdistribution = rows, efron, subdistribution
        self._latest: tuple[Floats, Hazards] | None = None
        self.name = (
            f"{'Efron' if efron else 'Breslow'} partial{' subdistribution' * subdistribution}"
        )

    def on(self, rows: ModelData) -> "PartialLikelihood":
        """The same likelihood of other rows."""
        return PartialLikelihood(rows, self.efron, self.subdistribution)

    @cached_property
    def sets(self) -> RiskSets:
        rows = self.rows
        assert rows.follow_up is not None
        sets = RiskSets.of(rows.follow_up, rows.y > 0, rows.stratum)
        if self.subdistribution and rows.follow_up.competing is not None:
            return sets.with_competing(rows.follow_up, rows.stratum, rows.copies)
        return sets

    @cached_property
    def _ties(self) -> Ties:
        return Ties.of(self.sets, self.rows, self.efron)

    def at(self, eta: Floats) -> Hazards:
        """The sums behind every other method. Several ask in turn for those of the same `eta`."""
        latest = self._latest
        if latest is None or not np.array_equal(latest[0], eta):
            self._latest = latest = (eta := eta.copy(), self._hazards(eta))
        return latest[1]

    def _hazards(self, eta: Floats) -> Hazards:
        sets, ties = self.sets, self._ties
        if len(eta) > 1:
            sets = sets.split(np.unique(np.rint(eta[1] / STILL), return_inverse=True)[1])
            ties = Ties.of(sets, self.rows, self.efron)
        return Hazards(sets, ties, self.rows.weight, eta[0], sets.largest(eta[0]))

    def at_limit(self, eta: Floats, direction: Floats) -> Floats:
        """Each event outruns the slower rows of its risk set, so in the limit only rows of one
        speed compete. The speeds become a second row of eta, by which `at` splits the strata."""
        return np.vstack([eta, direction])

    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        hazards = self.at(eta)
        value, expected = hazards.log_likelihood, rows.weight * hazards.expected
        value = value if np.isfinite(value + expected.sum()) else -np.inf
        return Derivatives(value, (rows.weight * rows.y - expected)[None], {(0, 0): expected})

    def information(self, eta: Floats, x: Floats) -> Floats:
        return self.at(eta).information(x)

    def trace_slopes(self, eta: Floats, x: Floats) -> Floats:
        return self.at(eta).spreads(x, centred=True)

    def log_likelihoods(self, eta: Floats, rows: ModelData, dispersion: float) -> Floats:
        return self.at(eta).log_likelihoods

    def pearson(self, eta: Floats, rows: ModelData) -> Floats:
        expected = self.at(eta).expected
        return rows.weight * finite((rows.y - expected) ** 2 / expected)

    @cached_property
    def leaders(self) -> Integers:
        """For each event time, one of the rows that have their event then."""
        leaders = np.zeros(len(self.sets.times), dtype=np.int64)
        leaders[self.sets.leave[self.sets.event] - 1] = np.flatnonzero(self.sets.event)
        return leaders

    def anchors(self, size: int) -> Integers:
        """A row that is in no risk set is its own anchor, and so counts for nothing."""
        sets = self.sets
        return np.where(sets.present, np.r_[self.leaders, 0][sets.first], np.arange(size))

    def pairs(self) -> tuple[Integers, Integers]:
        """Each event must be no slower than anyone at risk then. Where the next time's leader is at
        risk too, that follows for all who stay on, so most rows need one pair."""
        sets, leaders = self.sets, self.leaders
        present, events = np.flatnonzero(sets.present), np.flatnonzero(sets.event)
        breaks = np.flatnonzero(sets.enter[leaders[1:]] == np.arange(1, len(leaders)))
        low, high = (np.searchsorted(breaks, at[present]) for at in (sets.enter, sets.reach - 1))
        counts = high - low
        spanned = np.arange(counts.sum()) + np.repeat(low - np.cumsum(counts) + counts, counts)
        pairs = [
            (leaders[sets.reach[present] - 1], present),
            (leaders[breaks[spanned]], np.repeat(present, counts)),
            (events, leaders[sets.leave[events] - 1]),
            (np.delete(leaders[:-1], breaks), np.delete(leaders[1:], breaks)),
        ]
        first, second = np.hstack(pairs)
        return first[first != second], second[first != second]
