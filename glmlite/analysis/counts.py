"""The cases and events of a fit, in all and at each level of its factors."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.data.sets import repeats
from glmlite.design.model_data import ModelData
from glmlite.fitting.result import Sampled
from glmlite.results.capabilities import EVENTS


def has_events(fitted: Sampled) -> bool:
    """Whether the total of the outcome is a number of events, as that of rates is not."""
    if not fitted.model.counts_events or fitted.has(EVENTS):
        return fitted.model.counts_events
    precisions = fitted.sampling.weighted and not fitted.sampling.robust
    return not precisions and not fitted.data.total(lambda data: (data[:].y % 1).any())


def total_counts(fitted: Sampled) -> Floats:
    """The cases, and then those in each category of the outcome or, for a number, its total.
    Last is any time at risk."""
    totals: Floats = fitted.data.total(lambda data: _row_counts(data[:]).sum(axis=1))
    return totals / repeats(fitted.data)


def _row_counts(rows: ModelData) -> Floats:
    lengths = [] if rows.follow_up is None else [rows.follow_up.length]
    return np.asarray(np.vstack([np.ones(len(rows)), rows.y, *lengths]) * rows.cases)


def level_counts(fitted: Sampled) -> dict[int, Floats]:
    """For each factor, by its place among the variables: the cases at each level, and below them
    those in each category of the outcome or, for a number, its total."""
    sizes = {place: len(v.levels) for place, v in enumerate(fitted.info.variables) if v.levels}
    totals = fitted.data.total(partial(_level_counts, sizes))
    return {place: each / repeats(fitted.data) for place, each in totals.items()}


def _level_counts(sizes: Mapping[int, int], data: ModelData) -> dict[int, Floats]:
    rows = data[:]
    totals = _row_counts(rows)
    return {
        place: np.array([np.bincount(rows.values[place], each, size) for each in totals])
        for place, size in sizes.items()
    }
