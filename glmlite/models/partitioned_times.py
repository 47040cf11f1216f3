"""The times of a Dask frame: few enough for sums by time, and tied as they are in memory."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError
from glmlite.data.partitions import Parts
from glmlite.design.follow_up import FollowUp
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.timeline import Tally
from glmlite.results.capabilities import Lack

# In each pass a partition returns two or three sums for each time and coefficient.
_MOST_TIMES = 250_000
_MOST_SUMS = 5_000_000


@dataclass(frozen=True)
class _Few:
    """Distinct times, which are refused as soon as there are more than `most`."""

    line: Tally
    most: int

    def __post_init__(self) -> None:
        if len(self.line.times) > self.most:
            raise Lack(
                "a Dask frame is fitted by sums at each distinct time of each stratum, and these "
                f"data have more than {self.most:,} such times",
                "Round the times, for instance to whole days, or use fewer strata. Otherwise "
                "⟦use a pandas frame: data.compute()‖leave out --engine dask⟧.",
            ).error("⟦cox()⟧")

    def __add__(self, other: Self) -> Self:
        return replace(self, line=self.line + other.line)


def with_common_times(data: Parts[ModelData], size: int, censoring: bool) -> Parts[ModelData]:
    """The partitions of a model of this `size`, which may need sums at times of `censoring` too."""
    most = min(_MOST_TIMES, _MOST_SUMS // size)
    distinct, _ = data.total(partial(_times, most, censoring))
    return data.map(partial(_tied, distinct.line.times))


def _times(most: int, censoring: bool, rows: ModelData) -> tuple[_Few, _Few]:
    assert rows.follow_up is not None
    times, summed = rows.follow_up.untied, (rows.y > 0) | censoring
    stratum = None if rows.stratum is None else rows.stratum[summed]
    every = Tally.of(np.concatenate(times), None)
    return _Few(every, _MOST_TIMES), _Few(Tally.of(times[-1][summed], stratum), most)


def _tied(distinct: Floats, rows: ModelData) -> ModelData:
    assert rows.follow_up is not None
    follow_up = FollowUp.of(rows.follow_up.untied, rows.follow_up.competing, distinct)
    if follow_up.start is not None and (follow_up.start == follow_up.stop).any():
        raise DataError(
            "Some start and stop times differ only by rounding error. Round the times, so that "
            "such rows have no length and are left out."
        )
    return replace(rows, follow_up=follow_up)
