"""The distinct values of a column with their weights: a summary that adds across partitions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from glmlite.base import limits
from glmlite.base.arrays import Floats, Mask
from glmlite.base.errors import DataError

# A sum of distributions with more distinct values than this is binned, to bound its size.
MOST_VALUES = 2**17


@dataclass(frozen=True)
class Distribution:
    """Sorted distinct `values`, and one or more rows of `totals`, the first being the weight."""

    values: Floats
    totals: Floats
    exact: bool = True

    @classmethod
    def of(cls, values: Floats, weights: Floats | None = None, *more: Floats) -> Self:
        """Tally `values` by their `weights`, and total each of `more` in the same groups."""
        if weights is None:
            distinct, counts = np.unique(values, return_counts=True)
            return cls(distinct, counts[None].astype(float))
        order = np.argsort(values)
        totals = np.array([each.take(order) for each in (weights, *more)], dtype=float)
        ranked = values.take(order)
        # NaN is sorted last, and is one value.
        return cls(ranked, totals).merged((ranked[1:] == ranked[:-1]) | np.isnan(ranked[:-1]))

    def merged(self, tied: Mask) -> Self:
        """With each value that is `tied` to the one before it counted as that one."""
        if not tied.any():
            return self
        first = np.r_[True, ~tied]
        group = np.cumsum(first) - 1
        totals = np.array([np.bincount(group, each) for each in self.totals], dtype=float)
        return type(self)(self.values[first], totals, self.exact)

    @property
    def weights(self) -> Floats:
        weights: Floats = self.totals[0]
        return weights

    @property
    def size(self) -> float:
        return float(self.weights.sum())

    def __add__(self, other: Self) -> "Distribution":
        merged = self.of(np.r_[self.values, other.values], *np.c_[self.totals, other.totals])
        if len(merged.values) > MOST_VALUES:
            return merged._binned()
        return Distribution(merged.values, merged.totals, self.exact and other.exact)

    def _binned(self) -> "Distribution":
        """Equal-weight bins at their means, which keeps the overall mean and both extremes."""
        bins = (np.cumsum(self.weights) * (MOST_VALUES // 2 / self.size)).astype(np.int64)
        bins[0], bins[-1] = -1, MOST_VALUES
        starts = np.flatnonzero(np.diff(bins, prepend=-2))
        totals = np.add.reduceat(self.totals, starts, axis=1)
        means = np.add.reduceat(self.values * self.weights, starts) / totals[0]
        means[[0, -1]] = self.values[[0, -1]]
        return Distribution(means, totals, exact=False)

    def between(self, low: float, high: float) -> "Distribution":
        """The part from `low` to `high`, both included."""
        inside = (self.values >= low) & (self.values <= high)
        return Distribution(self.values[inside], self.totals[:, inside], self.exact)

    def mean(self) -> float:
        return float(self.values @ self.weights / self.size)

    def standard_deviation(self) -> float:
        squares = (self.values - self.mean()) ** 2 @ self.weights
        return float(np.sqrt(squares / (self.size - 1))) if self.size > 1 else np.nan

    def at_rank(self, ranks: ArrayLike) -> Floats:
        """The values that would stand at `ranks`, counted from 0, were all cases sorted."""
        places = np.searchsorted(np.cumsum(self.weights), np.asarray(ranks), side="right")
        return self.values[np.minimum(places, len(self.values) - 1)]

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """Quantiles of the cases by linear interpolation: R's default, type 7."""
        ranks = np.round(np.asarray(probabilities, dtype=float) * (self.size - 1), 9)
        below, above = self.at_rank(np.floor(ranks)), self.at_rank(np.ceil(ranks))
        quantiles: Floats = below + (ranks % 1) * (above - below)
        return quantiles


class ExactDistribution(Distribution):
    """One that is never binned, for cuts that decide which group a row is in."""

    def __add__(self, other: Self) -> Self:
        merged = self.of(np.r_[self.values, other.values], *np.c_[self.totals, other.totals])
        if len(merged.values) > limits.QUANTILE_VALUES:
            raise DataError(
                f"Exact quantiles of partitions or imputed sets are limited to "
                f"{limits.QUANTILE_VALUES:,} distinct values. Round the column, or give the cuts "
                "yourself with cut(x, [...], right=True)."
            )
        return merged
