"""Inference that is conditional on a table's margins, and so exact.

`cells` are a, b, c and d: the exposed with and without the event, and then the unexposed. Each has
a count for every stratum. SciPy has the exact interval of one table, but no mid-p and no strata.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import Deferred, special
from glmlite.data.columns import code_type

_optimize = Deferred("scipy.optimize")
# Tables whose chances differ by no more than rounding error are equally extreme.
_TIED = 1e-7
_MOST_TABLES = 2_000_000


def informative(cells: Floats) -> Floats:
    """The strata with no empty margin. The others can be filled in only one way."""
    a, b, c, d = cells
    return np.asarray(cells[:, (a + b) * (c + d) * (a + c) * (b + d) > 0])


def fitted_cells(cells: Floats, odds_ratio: float) -> Floats:
    """The tables with these margins and this odds ratio: a quadratic in a."""
    a, b, c, d = cells
    product, middle = odds_ratio * (a + b) * (a + c), d - a + odds_ratio * (2 * a + b + c)
    fitted = 2 * product / (middle + np.sqrt((middle**2 + 4 * (1 - odds_ratio) * product).clip(0)))
    return np.asarray(cells + np.outer([1, -1, -1, 1], fitted - a))


@dataclass(frozen=True)
class _Excess:
    """The `chances` of the sum of a less its observed value, from the `least` that matters."""

    least: int
    chances: Floats

    @classmethod
    def of(cls, cells: Floats, log_ratio: float) -> "_Excess":
        """Strata are independent. Those that are alike, as most pairs are, are added at once."""
        distinct, copies = np.unique(cells, axis=1, return_counts=True)
        fitted = fitted_cells(distinct, np.exp(log_ratio))
        reach = 200 + 40 / np.sqrt((1 / fitted.clip(1e-9)).sum(axis=0))  # 40 SDs, and more
        ends = fitted[0] - distinct[0] + np.array([-reach, reach])
        parts = [
            cls._of_one(table, log_ratio, *span).times(int(count))
            for table, span, count in zip(distinct.T, ends.T, copies, strict=True)
        ]
        while len(parts) > 1:  # in pairs, so that few of the convolutions are long
            odd = parts[-1:] * (len(parts) % 2)
            parts = [x + y for x, y in zip(parts[::2], parts[1::2], strict=False)] + odd
        return parts[0]

    @classmethod
    def _of_one(cls, table: Floats, log_ratio: float, low: float, high: float) -> Self:
        """The noncentral hypergeometric: P(a + 1) / P(a) = OR b c / ((a + 1) (d + 1))."""
        a, b, c, d = table
        k = np.arange(least := int(max(-a, -d, low)), int(min(b, c, high)))
        steps = log_ratio + np.log((b - k) * (c - k) / ((a + k + 1) * (d + k + 1)))
        chances = np.exp((logs := np.append(0, steps.cumsum())) - logs.max())
        return cls(least, chances / chances.sum())

    def __add__(self, other: "_Excess") -> "_Excess":
        chances = np.convolve(self.chances, other.chances)
        first, last = np.flatnonzero(chances > 1e-150)[[0, -1]]
        return _Excess(self.least + other.least + int(first), chances[first : last + 1])

    def times(self, count: int) -> "_Excess":
        if count == 1:
            return self
        most = (self + self).times(count // 2)
        return most + self if count % 2 else most

    @cached_property
    def values(self) -> Floats:
        return self.least + np.arange(len(self.chances), dtype=float)

    @cached_property
    def _logs(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.chances))

    def mean(self, terms: Floats, step: float = 0) -> float:
        """That of a term for each value, were the log odds ratio greater by this step."""
        return float(np.sum(special.softmax(self._logs + step * self.values) * terms))


def exact_p(cells: Floats, mid_p: bool = False) -> float:
    """The chance of a table that is no more likely than this one; or twice the lesser mid-p."""
    if not (cells := informative(cells)).size:
        return np.nan
    null = _Excess.of(cells, 0)
    values, chances = null.values, null.chances
    own = chances[values == 0].sum()
    if mid_p:
        return float(own + 2 * min(chances[values < 0].sum(), chances[values > 0].sum()))
    return float(min(chances[chances <= own * (1 + _TIED)].sum(), 1))


def exact_odds_ratio(cells: Floats, alpha: float, mid_p: bool = False) -> dict[str, float]:
    """The log odds ratio that the strata share, by conditional maximum likelihood, with the limits
    at which a tail holds alpha / 2. Mid-p counts half of the table itself in each tail, and its
    estimate is the median-unbiased one, at which the tails are equal."""
    if not (cells := informative(cells)).size:
        return {"estimate": np.nan}
    a, b, c, d = cells
    products = np.array([a * d, b * c]) @ (1 / cells.sum(axis=0))
    centre, excess = _near_estimate(cells, products)
    values, own = excess.values, 0.5 if mid_p else 1

    def solve(terms: Floats, target: float) -> float:
        step = _optimize.brentq(lambda x: excess.mean(terms, x) - target, -99, 99, xtol=1e-13)
        return float(centre + step)

    above, below = ((sign * values > 0) + own * (values == 0) for sign in (1, -1))
    low = solve(above, alpha / 2) if products[0] else -np.inf
    high = solve(below, alpha / 2) if products[1] else np.inf
    if products.all():
        estimate = solve(np.sign(values) if mid_p else values, 0)
    else:
        estimate = high if products[0] else low
    return {"estimate": estimate, "p_value": exact_p(cells, mid_p), "ci_low": low, "ci_high": high}


def _near_estimate(cells: Floats, products: Floats) -> tuple[float, _Excess]:
    """A log odds ratio at which the tables are likely, so that the tails that are cut off do not
    matter. It starts at Mantel and Haenszel's, and takes Newton's steps if it must."""
    centre = float(np.log(np.where(products > 0, products, 1 / cells.sum(axis=0).max())) @ [1, -1])
    while True:
        excess = _Excess.of(cells, centre)
        mean = excess.mean(excess.values)
        variance = excess.mean((excess.values - mean) ** 2)
        if abs(mean) <= 2 + 3 * np.sqrt(variance):
            return centre, excess
        centre -= float(np.clip(mean / max(variance, 1e-9), -1, 1))


def freeman_halton(table: Floats) -> float:
    """Fisher's p for a larger table, from every table with its margins; NaN if they are too many.

    They are filled a cell at a time. Each is as likely as 1 / the product of its cells' factorials.
    """
    table = table if len(table) >= table.shape[1] else table.T
    # Each of these 2 x 2 blocks can be filled in so many ways, whatever the others hold.
    a, b, c, d = (table[:-1:2, :-1:2], table[:-1:2, 1::2], table[1::2, :-1:2], table[1::2, 1::2])
    if np.log1p(np.minimum(a, d) + np.minimum(b, c)).sum() > np.log(_MOST_TABLES + 1):
        return np.nan
    totals, columns = (np.sort(table.sum(axis=k)).astype(np.int64) for k in (1, 0))
    left, logs = columns[None].astype(code_type(int(columns[-1]))), np.zeros(1)
    for total in totals[:-1]:
        needed = np.full(len(logs), total)
        for place in range(len(columns)):
            low = (needed - left[:, place + 1 :].sum(axis=1)).clip(0)
            ways = np.minimum(needed, left[:, place]) - low + 1
            if ways.sum() > _MOST_TABLES:
                return np.nan
            parent = np.repeat(np.arange(len(ways)), ways)
            cell = np.arange(len(parent)) - (ways.cumsum() - ways - low)[parent]
            left, needed = left[parent], needed[parent] - cell
            left[:, place] -= cell
            logs = logs[parent] - special.gammaln(cell + 1)
    logs -= special.gammaln(left + 1.0).sum(axis=1)
    extreme = logs <= _TIED - special.gammaln(table + 1).sum()
    return float(min(special.softmax(logs)[extreme].sum(), 1))
