"""Distinct times, numbered in order within one stratum after another, and totals at them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.base.caching import cached

_CACHED_ENTRIES = 2**15


@dataclass(frozen=True, eq=False)
class Timeline:
    """The `times`, and the stratum of each. Rows with no `stratum` are all in that numbered 0."""

    times: Floats
    strata: Integers

    def count_up_to(self, times: Floats, stratum: Integers | None) -> Integers:
        """For each row, how many of the numbered times are in earlier strata, or not after its."""
        distinct, keys = self._keys
        counts = _count_up_to(distinct, times)
        if stratum is None:
            return counts
        return _count_up_to(keys, stratum.astype(np.int64) * (len(distinct) + 1) + counts)

    def span(self, stratum: Integers | None, size: int) -> tuple[Integers, Integers]:
        """For each of so many rows: the number of its stratum's first time, and of the next's."""
        if stratum is None:
            return np.broadcast_to(0, size), np.broadcast_to(len(self.times), size)
        codes, numbers = pd.factorize(stratum, size_hint=_CACHED_ENTRIES)
        first, last = np.searchsorted(self.strata, [numbers, numbers + 1])
        return first[codes], last[codes]

    def running(self, values: Floats, backwards: bool = False) -> Floats:
        """Cumulative sums along the times, which start afresh in each stratum."""
        order, sums = slice(None, None, -1 if backwards else 1), np.empty(values.shape)
        if self.stratified:
            for places in self._alike:
                part = values.take(places[:, order], axis=0)
                sums[places[:, order]] = np.cumsum(part, axis=1, out=part)
            return sums
        # NumPy runs down one column at a time, which is quick only within the cache.
        before, step = 0.0, max(_CACHED_ENTRIES // max(values[:1].size, 1), 1)
        for start in range(0, len(values), step):
            part = np.cumsum(values[order][start : start + step], axis=0)
            before = np.add(part, before, out=sums[order][start : start + step])[-1]
        return sums

    @property
    def stratified(self) -> bool:
        return bool(len(self.strata) and self.strata[0] != self.strata[-1])

    def at_times(self, by_stratum: Floats) -> Floats:
        """What each stratum has, at each of its times; or once, where there is one stratum."""
        if len(by_stratum) == 1:
            return by_stratum
        return np.repeat(by_stratum, np.diff(self.starts, append=len(self.times)), axis=0)

    @cached
    def starts(self) -> Integers:
        """The number of each stratum's first time."""
        return np.flatnonzero(np.diff(self.strata, prepend=self.strata[:1] - 1))

    @cached
    def _alike(self) -> list[Integers]:
        """The strata that have equally many times, as a row of those for each."""
        sizes = np.diff(self.starts, append=len(self.times))
        return [self.starts[sizes == size, None] + np.arange(size) for size in np.unique(sizes)]

    @cached
    def _keys(self) -> tuple[Floats, Integers]:
        distinct, places = _ranked(self.times)
        return distinct, self.strata * (len(distinct) + 1) + places + 1


@dataclass(frozen=True, eq=False)
class Tally(Timeline):
    """The `totals` of some columns at each time, a row for each column. Adds across partitions."""

    totals: Floats

    @classmethod
    def of(cls, times: Floats, stratum: Integers | None, *columns: Floats) -> Self:
        times, places = _ranked(times)
        strata = np.zeros(len(times), dtype=np.int64)
        if stratum is not None and len(times):
            keys, places = _ranked(stratum.astype(np.int64) * len(times) + places)
            times, strata = times[keys % len(times)], keys // len(times)
        totals = [np.bincount(places, column, len(times)) for column in columns]
        return cls(times, strata, np.array(totals, dtype=float).reshape(len(columns), len(times)))

    def __add__(self, other: Self) -> Self:
        times, strata = np.r_[self.times, other.times], np.r_[self.strata, other.strata]
        return self.of(times, strata, *np.hstack([self.totals, other.totals]))


class Censoring(Tally):
    """At each time when follow-up stops, the weights of the rows that do and of those censored."""

    @classmethod
    def among(cls, stop: Floats, stratum: Integers | None, ended: Mask, weights: Floats) -> Self:
        return cls.of(stop, stratum, weights, weights * ~ended)

    def uncensored_before(self, stop: Floats, stratum: Integers | None) -> Floats:
        """Kaplan and Meier's chance of not being censored before each of these stops."""
        return np.asarray(self._chances[self.count_up_to(stop, stratum) - 1])

    @cached
    def _chances(self) -> Floats:
        """An event comes before a censoring at the same time."""
        stopping, censored = self.totals
        exposed = self.running(stopping, backwards=True) - stopping + censored
        hazards = np.divide(censored, exposed, out=np.zeros_like(censored), where=censored > 0)
        logs = np.roll(self.running(np.log1p(-np.minimum(hazards, 1 - 1e-16))), 1)
        logs[self.starts] = 0
        return np.exp(logs)


def _ranked(values: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
    """The distinct values in order, and each value's place among them. Where many are tied,
    hashing in a small table is quicker than sorting."""
    if len(pd.unique(some := values[:_CACHED_ENTRIES])) > 0.8 * len(some):
        return np.unique(values, return_inverse=True)
    places, distinct = pd.factorize(values, sort=True, size_hint=_CACHED_ENTRIES)
    return distinct, places


def _count_up_to(ordered: NDArray[Any], values: NDArray[Any]) -> Integers:
    """Each distinct value is sought once, and in order, which keeps the search in the cache."""
    distinct, places = _ranked(values)
    return np.asarray(np.searchsorted(ordered, distinct, side="right")[places])
