"""When each row was under observation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Mask, Rows
from glmlite.base.errors import ModelError
from glmlite.data.columns import Categories, clean_column, plain_level
from glmlite.data.levels import Level

# Times this close, outright or against the mean time, differ only by rounding. It is R's rule.
_ROUNDING = np.sqrt(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class FollowUp:
    """A row is at risk after any `start`, up to and at its `stop`. `competing` marks the rows that
    end in another event than the one studied, where there are such. `given` are the columns of
    times before they were `tied`, if that changed any."""

    stop: Floats
    start: Floats | None = None
    competing: Mask | None = None
    given: Sequence[Floats] = ()

    @classmethod
    def of(
        cls, times: Sequence[Floats], competing: Mask | None, distinct: Floats | None = None
    ) -> Self:
        """From the columns of a Surv(). `distinct` is as for `tied`."""
        *start, stop = tied(times, distinct)
        return cls(stop, start[0] if start else None, competing, () if stop is times[-1] else times)

    def __getitem__(self, rows: Rows) -> "FollowUp":
        start, competing = (None if v is None else v[rows] for v in (self.start, self.competing))
        return FollowUp(self.stop[rows], start, competing, [t[rows] for t in self.given])  # type: ignore[arg-type]

    @property
    def untied(self) -> Sequence[Floats]:
        """Any start, and the stop, as the data have them."""
        return self.given or [each for each in (self.start, self.stop) if each is not None]

    @property
    def length(self) -> Floats:
        return self.stop if self.start is None else self.stop - self.start


def tied(times: Sequence[Floats], distinct: Floats | None = None) -> list[Floats]:
    """Columns of times, in which those that differ only by rounding have become the same. For a
    partition, `distinct` has the times of all the rows in order."""
    distinct = np.unique(np.concatenate(times)) if distinct is None else distinct
    distinct = distinct[np.isfinite(distinct)]
    close = np.diff(distinct) <= _ROUNDING * max(distinct.mean() if len(distinct) else 0, 1)
    if not close.any():
        return list(times)
    kept, moved = distinct[np.r_[True, ~close]], pd.Index(distinct[1:][close])
    columns = [each.copy() for each in times]
    for column in columns:
        rows = np.flatnonzero(moved.get_indexer(pd.Index(column)) >= 0)
        column[rows] = kept[np.searchsorted(kept, column[rows], side="right") - 1]
    return columns


def checked_times(times: object) -> tuple[Level, ...]:
    """The option `times` as numbers. Durations are days, as they are in the data."""
    listed = list(times) if pd.api.types.is_list_like(times) else [times]  # type: ignore[call-overload]
    numbers = clean_column(pd.Series(listed, name="times"))
    if (
        isinstance(numbers, Categories)
        or not len(numbers)
        or not (numbers >= 0).all()
        or np.isinf(numbers).any()
    ):
        raise ModelError(
            f"⟦times=⟧ takes times from 0, such as [365, 730], not {times!r}. Correct it."
        )
    return tuple(dict.fromkeys(map(plain_level, numbers)))
