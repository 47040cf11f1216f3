"""Who is at risk at each event time, as two linear maps that cost one pass over the rows.

The event times are numbered in order, one stratum after another. A row is then at risk at a run of
them, so a sum over risk sets is a running sum of what joins and leaves.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.design.follow_up import FollowUp


@dataclass(frozen=True, eq=False)
class RiskSets:
    """The distinct event `times`, and the stratum of each. Row i is at risk at those numbered from
    `enter[i]` up to, but not at, `leave[i]`. Likewise, its stratum has `first[i]` to `last[i]`.

    In Fine and Gray's model a row that ends in a competing event stays on after it leaves, with the
    weight G(t) / G(its stop), where G is the chance of not yet being censored. `uncensored` is G at
    each event time, and `staying` is 1 / G for such rows and 0 for the others.
    """

    times: Floats
    strata: Integers
    event: Mask
    enter: Integers
    leave: Integers
    first: Integers
    last: Integers
    uncensored: Floats | None = None
    staying: Floats | None = None

    @classmethod
    def of(cls, follow_up: FollowUp, event: Mask, stratum: Integers | None = None) -> Self:
        times = np.sort(pd.unique(follow_up.stop[event]))
        step = len(times) + 1
        base = (
            np.zeros(len(event), np.int64) if stratum is None else stratum.astype(np.int64) * step
        )
        stops = base + _count_up_to(times, follow_up.stop)
        keys = np.sort(pd.unique(stops[event]))
        first, last, leave = (_count_up_to(keys, k) for k in (base, base + step - 1, stops))
        enter = first
        if follow_up.start is not None:
            enter = _count_up_to(keys, base + _count_up_to(times, follow_up.start))
        return cls(times[keys % step - 1], keys // step, event, enter, leave, first, last)

    def with_competing(self, follow_up: FollowUp, stratum: Integers | None, copies: Floats) -> Self:
        """Fine and Gray's risk sets."""
        assert follow_up.competing is not None
        before = uncensored_before(follow_up, self.event | follow_up.competing, stratum, copies)
        at_events = np.zeros(len(self.times))
        at_events[self.leave[self.event] - 1] = before[self.event]
        return replace(self, uncensored=at_events, staying=follow_up.competing / before)

    def split(self, groups: Integers) -> Self:
        """The risk sets if each stratum were divided by these groups of rows."""
        strata = np.unique(self.first * (groups.max() + 1) + groups, return_inverse=True)[1]
        stop, start = (np.asarray(each - 0.5, dtype=float) for each in (self.leave, self.enter))
        parts = self.of(FollowUp(stop, start), self.event, strata)
        places = np.rint(parts.times - 0.5).astype(np.int64)
        uncensored = None if self.uncensored is None else self.uncensored[places]
        staying = None if self.staying is None else self.staying * (self.leave < self.last)
        return replace(parts, times=self.times[places], uncensored=uncensored, staying=staying)

    @property
    def reach(self) -> Integers:
        """`leave`, but for a row that stays on, the end of its stratum."""
        return (
            self.leave
            if self.staying is None
            else np.where(self.staying > 0, self.last, self.leave)
        )

    @cached_property
    def present(self) -> Mask:
        """The rows that are in some risk set."""
        return self.reach > self.enter

    def largest(self, values: Floats) -> Floats:
        """For each row, the largest value at risk in its stratum; or its own, if never at risk."""
        if not len(self.times) or self.strata[0] == self.strata[-1]:
            return np.where(self.present, values.max(where=self.present, initial=-np.inf), values)
        largest = np.full(len(self.times) + 1, -np.inf)
        np.maximum.at(largest, self.first, np.where(self.present, values, -np.inf))
        return np.where(self.present, largest[self.first], values)

    def sums(self, weights: Floats, x: Floats | None = None) -> tuple[Floats, Floats]:
        """At each event time, the sum of the weights, or of the weighted x: over its risk set, and
        over the rows that have their event then. The two share one pass over x."""
        others, events = np.split(_product(self._changes, weights, x), 2)
        total = self.running(others + events, backwards=True)
        if self.uncensored is not None:
            total += (self.running(_product(self._stays, weights, x)).T * self.uncensored).T
        return total, events

    def at_risk(self, weights: Floats) -> Floats:
        """The total weight of each risk set."""
        return self.sums(weights)[0]

    def of_events(self, weights: Floats) -> Floats:
        """The total weight of the events at each time."""
        return np.asarray(self._events @ weights)

    def while_at_risk(self, values: Floats, less: Floats | None = None) -> Floats:
        """For each row, the sum of `values` over the times when it is at risk: the transpose of
        `at_risk`. A row's own event takes off what `less` has for that time."""
        gathered = self.running(values)
        ending = gathered if less is None else gathered - less
        total: Floats = self._changes.T @ np.concatenate([gathered, ending])
        if self.uncensored is not None:
            total += self._stays.T @ self.running((values.T * self.uncensored).T, backwards=True)
        return total

    def at_event(self, values: Floats) -> Floats:
        """For each row, the value at the time of its event, or 0."""
        return np.asarray(self._events.T @ values)

    def running(self, values: Floats, backwards: bool = False) -> Floats:
        """Cumulative sums along the event times, which start afresh in each stratum."""
        order = slice(None, None, -1 if backwards else 1)
        if not len(values) or self.strata[0] == self.strata[-1]:
            return np.cumsum(values[order], axis=0)[order]
        sums = pd.DataFrame(values[order]).groupby(self.strata[order], sort=False).cumsum()
        return np.array(sums.to_numpy().reshape(values.shape)[order])

    @cached_property
    def _events(self) -> Any:
        return self._matrix(self.event, self.leave - 1)

    @cached_property
    def _changes(self) -> Any:
        """Going back in time, a row joins at its last event time and leaves after its first. The
        times are there twice: the second time for the rows that join by having their event."""
        present, count = self.leave > self.enter, len(self.times)
        joins = self._matrix(present, self.leave - 1 + count * self.event, 2)
        late = present & (self.enter > self.first)
        return joins - self._matrix(late, self.enter - 1, 2) if late.any() else joins

    @cached_property
    def _stays(self) -> Any:
        assert self.staying is not None
        return self._matrix(self.staying * (self.leave < self.last), self.leave)

    def _matrix(self, values: Floats | Mask, places: Integers, repeats: int = 1) -> Any:
        """Times by rows, with each row's value at its place."""
        used, shape = values != 0, (repeats * len(self.times), len(values))
        return sparse.csc_array(
            (values[used] * 1.0, places[used], np.r_[0, np.cumsum(used)]), shape
        )


def _count_up_to(ordered: NDArray[Any], values: NDArray[Any]) -> Integers:
    """How many of `ordered` are at or below each value. Hashing is quicker than searching, so each
    distinct value is sought once."""
    codes, distinct = pd.factorize(values)
    return np.asarray(np.searchsorted(ordered, distinct, side="right")[codes])


def _product(matrix: Any, weights: Floats, x: Floats | None) -> Floats:
    if x is None:
        return np.asarray(matrix @ weights)
    scaled = matrix.data * np.repeat(weights, np.diff(matrix.indptr))  # cheaper than scaling x
    return np.asarray(sparse.csc_array((scaled, matrix.indices, matrix.indptr), matrix.shape) @ x)


def uncensored_before(
    follow_up: FollowUp, ended: Mask, stratum: Integers | None, weights: Floats
) -> Floats:
    """For each row, Kaplan and Meier's chance of not being censored before its stop. An event comes
    before a censoring at the same time."""
    sets = RiskSets.of(follow_up, ~ended, stratum)
    at_censoring = np.r_[np.nan, sets.times][sets.leave] == follow_up.stop
    leave = sets.leave - (at_censoring & (sets.leave > sets.first))
    exposed = replace(sets, leave=np.where(ended, leave, sets.leave)).at_risk(weights)
    with np.errstate(divide="ignore"):
        logs = sets.running(np.log1p(-np.minimum(sets.of_events(weights) / exposed, 1 - 1e-16)))
    return np.where(leave > sets.first, np.exp(np.r_[0, logs][leave]), 1.0)
