"""What Cox's partial likelihood has at each event time, with Efron's or Breslow's rule for ties.

At an event time let S0 and S1 be the sums of r = w exp(eta) and of r x over the risk set, and E0
and E1 the same over the d rows that have their event then. Efron takes the k-th of those to have
the denominator S0 - f E0 and the mean a = (S1 - f E1) / (S0 - f E0), with f = k / d from 0. Breslow
has f = 0. So every sum over tied events is S1 and E1 times a few sums of scalars.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.base.caching import cached
from glmlite.likelihoods.risk_sets import EventTimes

_STEPS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Ties:
    """At each time, the `weight` and the number of the events, with their `copies`."""

    weight: Floats
    copies: Floats
    efron: bool

    @cached
    def steps(self) -> Integers:
        """In how many steps they leave: d, or 1."""
        return np.rint(self.copies if self.efron else np.ones(len(self.copies))).astype(np.int64)

    @cached
    def tied(self) -> Integers:
        """The times with more than one step."""
        return np.flatnonzero(self.steps > 1)

    def later_steps(self) -> Iterator[tuple[Integers, Integers, Floats]]:
        """For some of those times at once: the times, how many steps follow the first, and the f of
        each such step. A cohort may have more events than the memory can hold steps."""
        batches = np.cumsum(self.steps[self.tied]) // _STEPS_AT_ONCE
        for start, stop in pairwise([*np.flatnonzero(np.diff(batches, prepend=-1)), len(batches)]):
            counts = self.steps[times := self.tied[start:stop]] - 1
            k = np.arange(1, counts.sum() + 1) - np.repeat(np.cumsum(counts) - counts, counts)
            yield times, counts, k / np.repeat(counts + 1, counts)


@dataclass(frozen=True, eq=False)
class Hazards:
    """S0 is the `total` and E0 the `ending`, with eta taken less the `shift` of its stratum."""

    line: EventTimes
    ties: Ties
    shift: Floats
    total: Floats
    ending: Floats

    def over_ties(self, f: int, power: int) -> Floats:
        """At each time, the weighted sum of fraction^f / denominator^power; (0, 1): the hazard."""
        return (self._usual if power < 3 else self._cubes)[f, power]

    @property
    def logs(self) -> Floats:
        """At each time, the weighted sum of the log denominators."""
        return self._usual[0, 0]

    @cached
    def _usual(self) -> dict[tuple[int, int], Floats]:
        return self._over_ties(0, 1, 2)

    @cached
    def _cubes(self) -> dict[tuple[int, int], Floats]:
        return self._over_ties(3)

    def _over_ties(self, *powers: int) -> dict[tuple[int, int], Floats]:
        """For each f up to the power. The power 0 stands for the logarithm."""

        def terms(denominators: Floats, power: int) -> Floats:
            return 1 / denominators**power if power else np.log(denominators)

        sums = {(0, power): terms(self.total, power) for power in powers}
        sums |= {
            (f + 1, power): np.zeros(len(self.total)) for power in powers for f in range(power)
        }
        for times, counts, fractions in self.ties.later_steps():
            total, ending = (np.repeat(each[times], counts) for each in (self.total, self.ending))
            denominators, starts = total - fractions * ending, np.cumsum(counts) - counts
            for power in powers:
                found = terms(denominators, power)
                for f in range(power + 1):
                    sums[f, power][times] += np.add.reduceat(found, starts)
                    found *= fractions
        share = self.ties.weight / self.ties.steps
        return {key: share * each for key, each in sums.items()}

    def accrued(self, g: Floats | float) -> Floats:
        """The cumulative baseline hazard, with that of each time multiplied by `g`."""
        return self.line.accrued(g * self.over_ties(0, 1), g * self.over_ties(1, 1))

    @cached
    def cumulative(self) -> Floats:
        return self.accrued(1.0)


@dataclass(frozen=True, eq=False)
class Means:
    """The means a of some columns x. S1 is the `total`. E1, the `ending`, is only at tied times."""

    hazards: Hazards
    total: Floats
    ending: Floats

    def over_ties(self, f: int, power: int) -> Floats:
        """At each time, the weighted sum of a fraction^f / denominator^power."""
        tied, sums = self.hazards.ties.tied, self.hazards.over_ties
        found = sums(f, power + 1)[:, None] * self.total
        found[tied] -= sums(f + 1, power + 1)[tied, None] * self.ending
        return found

    @cached
    def of_events(self) -> Floats:
        """At each time, what an event's x is expected to be."""
        return self.over_ties(0, 0) / self.hazards.ties.weight[:, None]

    def accrued(self, g: Floats | float) -> Floats:
        """As `Hazards.accrued`, with the hazard of each step multiplied by its a too."""
        return self.hazards.line.accrued(*((g * self.over_ties(f, 1).T).T for f in (0, 1)))

    @cached
    def cumulative(self) -> Floats:
        return self.accrued(1.0)

    def squares(self, g: Floats | float = 1.0) -> Floats:
        """The sum over the events of `g` a a'."""
        tied = self.hazards.ties.tied
        plain, once, twice = (g * self.hazards.over_ties(f, 2) for f in range(3))
        total, ending = self.total[tied], self.ending
        crossed = ((ending.T * twice[tied]) / 2 - total.T * once[tied]) @ ending
        return np.asarray((self.total.T * plain) @ self.total + crossed + crossed.T)

    def lengths(self, f: int) -> Floats:
        """At each time, the weighted sum of |a|^2 fraction^f / denominator."""
        tied, sums = self.hazards.ties.tied, self.hazards.over_ties
        found = np.einsum("ij,ij->i", self.total, self.total) * sums(f, 3)
        once, twice = (sums(f + k, 3)[tied, None] for k in (1, 2))
        found[tied] += np.einsum(
            "ij,ij->i", twice * self.ending - 2 * once * self.total[tied], self.ending
        )
        return np.asarray(found)

    def less(self, origins: Floats) -> Self:
        """Those of x less an origin for each stratum."""
        hazards, tied = self.hazards, self.hazards.ties.tied
        origins = np.broadcast_to(hazards.line.at_times(origins), self.total.shape)
        total = self.total - hazards.total[:, None] * origins
        ending = self.ending - hazards.ending[tied, None] * origins[tied]
        return replace(self, total=total, ending=ending)

    def times(self, matrix: Floats) -> Self:
        """Those of x times a matrix."""
        return replace(self, total=self.total @ matrix, ending=self.ending @ matrix)
