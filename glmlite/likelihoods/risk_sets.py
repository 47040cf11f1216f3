"""Who is at risk at each event time, as two linear maps that cost one pass over the rows.

A row is at risk at a run of the event times, so a sum over risk sets is a running sum of what joins
and leaves. Those changes add up over partitions, and the running sum is taken once.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from glmlite.base.arrays import Floats, Integers, Mask, Rows
from glmlite.base.caching import cached
from glmlite.design.follow_up import FollowUp
from glmlite.likelihoods.timeline import Tally, Timeline

_EVERY_TIME = slice(None)
_BY_ROW = ("event", "enter", "leave", "first", "last", "staying")


@dataclass(frozen=True, eq=False)
class EventTimes(Timeline):
    """The distinct times of events.

    In Fine and Gray's model a row that ends in a competing event stays on after it leaves, with the
    weight G(t) / G(its stop), where G is the chance of not yet being censored. `uncensored` is then
    G at each event time.
    """

    uncensored: Floats | None = None

    def totals(self, changes: Floats, apart: Rows = _EVERY_TIME) -> tuple[Floats, Floats]:
        """From the sums of `RiskSets.changes`, the total over each risk set; and that over the rows
        that have their event then, at the times whose events were kept `apart`."""
        count = len(self.times)
        joining, events, stays = np.split(changes, [count, count + len(self.times[apart])])
        joining = joining.copy()
        joining[apart] += events
        total = self.running(joining, backwards=True)
        if self.uncensored is not None:
            total += (self.running(stays).T * self.uncensored).T
        return total, events

    def accrued(self, values: Floats, less: Floats | None = None) -> Floats:
        """The transpose of `totals`. From this, `RiskSets.read` gives each row the sum of `values`
        over the times when it is at risk, less what `less` has at the time of its own event."""
        gathered = self.running(values)
        kinds = [gathered, gathered if less is None else gathered - less]
        if self.uncensored is not None:
            kinds.append(self.running((values.T * self.uncensored).T, backwards=True))
        return np.concatenate(kinds)

    @property
    def _kinds(self) -> int:
        return 2 if self.uncensored is None else 3


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskSets(EventTimes):
    """Row i is at risk at the event times numbered from `enter[i]` up to, but not at, `leave[i]`.
    Likewise, its stratum has `first[i]` to `last[i]`. `staying` is 1 / G(its stop) for a row that
    stays on, and 0 for the others."""

    event: Mask
    enter: Integers
    leave: Integers
    first: Integers
    last: Integers
    staying: Floats | None = None

    @classmethod
    def of(cls, follow_up: FollowUp, event: Mask, stratum: Integers | None = None) -> Self:
        """At the rows' own event times."""
        line = Tally.of(follow_up.stop[event], None if stratum is None else stratum[event])
        return cls.along(line, follow_up, event, stratum)

    @classmethod
    def along(
        cls, line: Timeline, follow_up: FollowUp, event: Mask, stratum: Integers | None = None
    ) -> Self:
        """At the event times of a whole that these rows are part of."""
        first, last = line.span(stratum, len(event))
        leave = line.count_up_to(follow_up.stop, stratum)
        enter = first if follow_up.start is None else line.count_up_to(follow_up.start, stratum)
        return cls(
            line.times, line.strata, event=event, enter=enter, leave=leave, first=first, last=last
        )

    def __getitem__(self, rows: Rows) -> Self:
        columns = ((name, getattr(self, name)) for name in _BY_ROW)
        return replace(self, **{name: each[rows] for name, each in columns if each is not None})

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

    @cached
    def present(self) -> Mask:
        """The rows that are in some risk set."""
        return self.reach > self.enter

    def largest(self, values: Floats) -> Floats:
        """At each time, the largest value ever at risk in its stratum; or a very low one."""
        lowest = -1e300
        if not self.stratified:
            return np.full(len(self.times), values.max(where=self.present, initial=lowest))
        largest = np.full(len(self.times) + 1, lowest)
        np.maximum.at(largest, self.first, np.where(self.present, values, lowest))
        return self.at_times(largest[self.starts])

    def less(self, values: Floats, by_stratum: Floats) -> Floats:
        """Each row's value less that at its stratum's times; or 0, if it is never at risk."""
        shifted = values - np.r_[by_stratum, 0][self.first if self.stratified else 0]
        shifted[~self.present] = 0
        return np.asarray(shifted)

    def sums(self, weights: Floats, x: Floats | None = None) -> tuple[Floats, Floats]:
        """The `totals` of the weights, or of the weighted x."""
        return self.totals(self.changes @ weights if x is None else self.weighted(weights) @ x)

    def at_risk(self, weights: Floats) -> Floats:
        """The total weight of each risk set."""
        return self.sums(weights)[0]

    def of_events(self, weights: Floats) -> Floats:
        """The total weight of the events at each time."""
        return np.asarray(self._events @ weights)

    def read(self, accrued: Floats) -> Floats:
        """Each row's part of what has `accrued`."""
        return np.asarray(self.changes.T @ accrued)

    def while_at_risk(self, values: Floats, less: Floats | None = None) -> Floats:
        """The same in one step."""
        return self.read(self.accrued(values, less))

    def at_event(self, values: Floats) -> Floats:
        """For each row, the value at the time of its event, or 0."""
        return np.asarray(self._events.T @ values)

    @cached
    def leaders(self) -> Integers:
        """For each event time, one of the rows that have their event then."""
        leaders = np.zeros(len(self.times), dtype=np.int64)
        leaders[self.leave[self.event] - 1] = np.flatnonzero(self.event)
        return leaders

    def pairs(self) -> tuple[Integers, Integers]:
        """Each event must be no slower than anyone at risk then. Where the next time's leader is at
        risk too, that follows for all who stay on, so most rows need one pair."""
        present, events = np.flatnonzero(self.present), np.flatnonzero(self.event)
        leaders = self.leaders
        breaks = np.flatnonzero(self.enter[leaders[1:]] == np.arange(1, len(leaders)))
        low, high = (np.searchsorted(breaks, at[present]) for at in (self.enter, self.reach - 1))
        counts = high - low
        spanned = np.arange(counts.sum()) + np.repeat(low - np.cumsum(counts) + counts, counts)
        pairs = [
            (leaders[self.reach[present] - 1], present),
            (leaders[breaks[spanned]], np.repeat(present, counts)),
            (events, leaders[self.leave[events] - 1]),
            (np.delete(leaders[:-1], breaks), np.delete(leaders[1:], breaks)),
        ]
        first, second = np.hstack(pairs)
        return first[first != second], second[first != second]

    @cached
    def changes(self) -> Any:
        """Times by rows. Going back in time, a row joins at its last event time and leaves after
        its first. The times are there a second time for the rows that join by having their event,
        and a third for those that stay on, which join going forwards."""
        present, count, kinds = self.leave > self.enter, len(self.times), self._kinds
        changes = self._matrix(present, self.leave - 1 + count * self.event, kinds)
        if (late := present & (self.enter > self.first)).any():
            changes -= self._matrix(late, self.enter - 1, kinds)
        if self.staying is not None:
            stays = self.staying * (self.leave < self.last)
            changes += self._matrix(stays, self.leave + 2 * count, kinds)
        return changes

    def weighted(self, weights: Floats, apart: Rows = _EVERY_TIME) -> Any:
        """The `changes` of rows with these weights, which is cheaper than weighting x. Except at
        the times kept `apart`, events join with the others, which spares their sums."""
        matrix, times = self.changes, np.arange(count := len(self.times))
        of_events, kept = times.copy(), len(times[apart])
        of_events[apart] = count + np.arange(kept)
        places = np.r_[times, of_events, count + kept + times][matrix.indices]
        scaled = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
        shape = (matrix.shape[0] - count + kept, len(weights))
        return sparse.csc_array((scaled, places, matrix.indptr), shape)

    @cached
    def _events(self) -> Any:
        return self._matrix(self.event, self.leave - 1)

    def _matrix(self, values: Floats | Mask, places: Integers, repeats: int = 1) -> Any:
        """Times by rows, with each row's value at its place."""
        used, shape = values != 0, (repeats * len(self.times), len(values))
        return sparse.csc_array(
            (values[used] * 1.0, places[used], np.r_[0, np.cumsum(used)]), shape
        )
