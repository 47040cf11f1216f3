"""Rows that are followed to an event, placed among the event times of all their partitions."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.hazards import Ties
from glmlite.likelihoods.partial import AtRisk, PartialLikelihood
from glmlite.likelihoods.risk_sets import EventTimes, RiskSets
from glmlite.likelihoods.timeline import Censoring, Tally


@dataclass(frozen=True)
class _Strata:
    """The first event of each stratum that has one, with its time; and when each stratum ends."""

    anchors: ModelData
    times: Floats
    ends: "pd.Series[float]"

    @classmethod
    def of(cls, rows: ModelData, stop: Floats) -> Self:
        events = np.flatnonzero(rows.y)
        if rows.stratum is None:
            stratum, ends = np.zeros(len(rows), np.int64), pd.Series([stop.max()])
            events = events[stop[events] == stop[events].min(initial=np.inf)]
        else:
            stratum, ends = rows.stratum, pd.Series(stop).groupby(rows.stratum).max()
        return cls._earliest(rows.values, stratum, stop, events, ends)

    def __add__(self, other: Self) -> Self:
        both = ((each.anchors.values, each.anchors.stratum, each.times) for each in (self, other))
        values, stratum, times = _joined(*both)
        ends = pd.concat([self.ends, other.ends]).groupby(level=0).max()
        return self._earliest(values, stratum, times, np.arange(len(times)), ends)

    @classmethod
    def _earliest(
        cls, values: Any, stratum: Integers, times: Floats, events: Integers, ends: Any
    ) -> Self:
        """Of tied events the last is taken, so that the partitions do not decide which."""
        by_stratum = pd.Series(times[events], events)[::-1].groupby(stratum[events][::-1])
        chosen = by_stratum.idxmin().to_numpy(np.int64)
        return cls(ModelData(len(times), values, stratum=stratum)[chosen], times[chosen], ends)


def _joined(first: Any, second: Any) -> Any:
    return tuple(map(_joined, first, second)) if isinstance(first, tuple) else np.r_[first, second]


@dataclass(frozen=True, eq=False)
class Cohort:
    """What one pass over the `parts` finds. `anchors` has the first event of each stratum that has
    one, and `ends` the last time of every stratum."""

    parts: Parts[ModelData]
    rows: Parts[AtRisk]
    line: EventTimes
    ties: Ties
    anchors: ModelData
    ends: "pd.Series[float]"

    @classmethod
    def of(cls, parts: Parts[ModelData], likelihood: PartialLikelihood) -> Self:
        events, strata, censoring = parts.total(partial(_survey, likelihood.subdistribution))
        uncensored = (
            None if censoring is None else censoring.uncensored_before(events.times, events.strata)
        )
        line = EventTimes(events.times, events.strata, uncensored)
        ties = Ties(events.totals[0], events.totals[1], likelihood.efron)
        rows = parts.map(partial(_placed, line, censoring))
        return cls(parts, rows, line, ties, strata.anchors, strata.ends)

    def split(self, groups: Integers) -> Self:
        """Had each stratum been divided by these groups of rows, which must be in one piece."""
        rows = self.rows.whole("The limit of a monotone likelihood")
        sets = rows.sets.split(groups)
        ties = Ties(sets.of_events(rows.weight), sets.of_events(rows.copies), self.ties.efron)
        firsts = rows.sets.first[sets.leaders[sets.starts]]  # each keeps its old stratum's anchor
        anchors = self.anchors[np.searchsorted(self.line.starts, firsts)]
        split = InMemory(replace(rows, sets=sets))
        return replace(self, rows=split, line=sets, ties=ties, anchors=anchors)


def _survey(competing: bool, rows: ModelData) -> tuple[Tally, _Strata, Censoring | None]:
    follow_up, events, censoring = rows.follow_up, np.flatnonzero(rows.y), None
    assert follow_up is not None
    if competing and follow_up.competing is not None:
        ended = (rows.y > 0) | follow_up.competing
        censoring = Censoring.among(follow_up.stop, rows.stratum, ended, rows.copies)
    stratum = None if rows.stratum is None else rows.stratum[events]
    tally = Tally.of(follow_up.stop[events], stratum, rows.weight[events], rows.copies[events])
    return tally, _Strata.of(rows, follow_up.stop), censoring


def _placed(line: EventTimes, censoring: Censoring | None, rows: ModelData) -> AtRisk:
    assert rows.follow_up is not None
    sets = RiskSets.along(line, rows.follow_up, rows.y > 0, rows.stratum)
    if censoring is not None and rows.follow_up.competing is not None:
        before = censoring.uncensored_before(rows.follow_up.stop, rows.stratum)
        sets = replace(sets, uncensored=line.uncensored, staying=rows.follow_up.competing / before)
    return AtRisk.of(rows, sets=sets)
