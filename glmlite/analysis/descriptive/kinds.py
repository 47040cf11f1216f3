"""Which columns of Table 1 are categories, and with what levels. It is learned from sums."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.tally import check_distinct
from glmlite.base.arrays import Mask
from glmlite.data.columns import Categories, Column, as_categories, missing_rows
from glmlite.data.levels import Level
from glmlite.data.partitions import add
from glmlite.design.column_types import ColumnTypes
from glmlite.design.model_frame import ModelFrame
from glmlite.design.observed_levels import ObservedLevels

MOST_LEVELS = 50
# A numeric column with no more whole values than this is taken to hold codes.
_MOST_CODES = 5


@dataclass(frozen=True)
class Choices:
    """Which columns to show as categories, as numbers, and by their median; and what to add. A
    table that `skips` leaves out identifiers and dates."""

    categorical: Collection[str] = ()
    continuous: Collection[str] = ()
    median: Collection[str] = ()
    smd: bool = False
    tests: bool = False
    digits: int = 1
    decimal: str = "."
    skips: bool = False


@dataclass(frozen=True)
class Seen:
    """What some rows show of a column: its `values`, and the levels `observed` in the rows that
    count. Beyond the `most` values that could matter, it has neither. With no known value, it has
    no `types`."""

    name: str
    types: ColumnTypes | None
    text: bool
    most: float
    values: frozenset[Level] | None = None
    observed: ObservedLevels | None = None

    @classmethod
    def of(cls, name: str, column: Column, counted: Mask, choices: Choices) -> "Seen":
        gaps, frame = (
            missing_rows(column),
            ModelFrame({name: column}, pd.RangeIndex(len(column)), {}),
        )
        types = None if gaps is not None and gaps.all() else ColumnTypes.of(frame)
        if isinstance(column, Categories):
            most = MOST_LEVELS * (column.origin != "dates") if choices.skips else np.inf
            seen, values = cls(name, types, True, most), column.levels
        else:
            seen = cls(name, types, False, np.inf if name in choices.categorical else _MOST_CODES)
            if len(pd.unique(column[:1000])) > seen.most + 1:  # one of them may be NaN
                return seen
            distinct = pd.unique(column)
            values = distinct[~np.isnan(distinct)].tolist()
        if len(values) > seen.most:
            return seen
        observed = ObservedLevels.of(as_categories(column)[counted])
        return replace(seen, values=frozenset(values), observed=observed)

    def __add__(self, other: "Seen") -> "Seen":
        if self.types is None or other.types is None:
            return other if self.types is None else self
        first = self if self.text else other
        both = Seen(self.name, self.types + other.types, first.text, first.most)
        if self.values is None or other.values is None:
            return both
        if len(values := self.values | other.values) > both.most:
            return both
        check_distinct(len(values), f"values of {self.name}", "Group them, or leave it out.")
        return replace(both, values=values, observed=add(self.observed, other.observed))

    @property
    def is_identifier(self) -> bool:
        return self.text and self.values is None

    def is_categorical(self, choices: Choices) -> bool:
        if self.name in choices.categorical or self.name in choices.continuous:
            return self.name in choices.categorical
        if self.text or self.values is None:
            return self.values is not None
        whole = all(float(value).is_integer() for value in self.values)
        return whole and (self.name not in choices.median or len(self.values) <= 2)


def levels_in(sets: Sequence[Seen]) -> tuple[Level, ...]:
    """The levels that a column's cases have, in one data set or in any of several."""
    observed = reduce(add, [each.observed for each in sets])
    assert observed is not None
    return observed.levels
