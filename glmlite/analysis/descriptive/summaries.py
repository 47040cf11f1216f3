"""Counts, means and quartiles by group, which add across partitions; and their comparisons."""

import importlib
import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glmlite.analysis.descriptive.comparisons import Comparison, equality, group_means
from glmlite.analysis.descriptive.design_tests import rao_scott, weighted_means
from glmlite.analysis.descriptive.kinds import MOST_LEVELS
from glmlite.analysis.descriptive.tally import check_distinct
from glmlite.base.arrays import Floats, Integers
from glmlite.base.deferred import special
from glmlite.base.distribution import Distribution
from glmlite.base.errors import DataError
from glmlite.data.columns import Column, as_categories, as_numbers
from glmlite.data.levels import Level
from glmlite.data.partitions import add
from glmlite.fitting.sampling.survey_design import SurveyDesign

_SMALL_EXPECTED = 5
_MOST_GROUPS = 20


@dataclass(frozen=True)
class Groups:
    """The `names` of the groups; and each row's number of cases in each, as groups x rows. Each
    case may have one of the `weights`. Tests then need the `design`."""

    names: tuple[Level, ...]
    cases: Floats
    weights: Floats | None = None
    design: SurveyDesign | None = None

    @cached_property
    def members(self) -> list[tuple[Integers, Floats, Floats]]:
        """Each group's rows, with their cases and the weight of those."""
        return list(map(self._members, self.cases))

    @cached_property
    def everyone(self) -> tuple[Integers, Floats, Floats]:
        """The same, for the groups together."""
        return self._members(self.cases.sum(axis=0))

    def _members(self, cases: Floats) -> tuple[Integers, Floats, Floats]:
        own = cases[rows := np.flatnonzero(cases)]
        return rows, own, own if self.weights is None else own * self.weights[rows]

    @cached_property
    def membership(self) -> tuple[Integers, Floats]:
        """Each row's group, and its weight, which is 0 if it is in none."""
        weights = 1 if self.weights is None else self.weights
        return self.cases.argmax(axis=0), self.cases.sum(axis=0) * weights


@dataclass(frozen=True)
class Counted:
    """A categorical column: cases by level and group, their weighted `totals`, and the missing
    cases of each group."""

    levels: tuple[Level, ...]
    counts: Floats
    totals: Floats
    missing: Floats

    @classmethod
    def of(cls, column: Column, levels: tuple[Level, ...], groups: Groups) -> "Counted":
        codes = as_categories(column).recoded(levels)
        sums = [
            [np.bincount(codes[rows] + 1, each, len(levels) + 1) for each in amounts]
            for rows, *amounts in groups.members
        ]
        counts, totals = np.array(sums, float).transpose(1, 2, 0)
        return cls(levels, counts[1:], totals[1:], counts[0])

    def __add__(self, other: "Counted") -> "Counted":
        counts, totals = self.counts + other.counts, self.totals + other.totals
        return Counted(self.levels, counts, totals, self.missing + other.missing)

    def test(self, rows: tuple[Column, Groups] | None = None) -> Comparison:
        """Of association with the groups. Under a design, it needs the `rows`."""
        table = self.counts[:, self.counts.any(axis=0)]
        if min(table.shape) < 2:
            return Comparison()
        df = (int(table.any(axis=1).sum()) - 1) * (table.shape[1] - 1)
        if rows and (design := rows[1].design):
            if len(table) > MOST_LEVELS:
                return Comparison()
            test = rao_scott(
                as_categories(rows[0]).recoded(self.levels), *rows[1].membership, design
            )
            return Comparison(
                "Rao-Scott F test", test.p_value, df, None, test.record()["statistic"]
            )
        table = table[table.any(axis=1)]  # a level may be in other imputed sets alone
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        sparse = expected.min() < _SMALL_EXPECTED
        if sparse and table.shape == (2, 2):
            fisher = importlib.import_module("scipy.stats").fisher_exact  # slow to import
            p = fisher(np.round(table).astype(int)).pvalue
            return Comparison("Fisher's exact test", float(p), df)
        name = "Pearson's chi-square test" + " (expected counts under 5)" * bool(sparse)
        p = special.chdtrc(df, ((table - expected) ** 2 / expected).sum())
        return Comparison(name, float(p), df)

    def difference(self, first: int, second: int) -> float:
        """Yang and Dalton's standardised difference: the Mahalanobis distance between proportions p
        and q, under the mean of their covariances. By Sherman and Morrison's formula, its square is
        the sum of (p - q)^2 / (p + q) over that of p q / (p + q)."""
        pair = self.totals[:, [first, second]]
        if not pair.any(axis=0).all():
            return np.nan
        p, q = (pair / pair.sum(axis=0))[pair.any(axis=1)].T
        return float(np.sqrt(np.sum((p - q) ** 2 / (p + q)) / np.sum(p * q / (p + q))))


@dataclass(frozen=True)
class Moments:
    """Of one group's known values: the `cases`, their `weight`, the weighted `total` and sum of
    `squares` about the mean, and the extremes. A median also needs their `distribution`."""

    cases: float
    weight: float
    total: float
    low: float
    high: float
    squares: float = 0
    distribution: Distribution | None = None

    @classmethod
    def of(cls, values: Floats, cases: Floats, weights: Floats, ranked: bool) -> "Moments":
        ends = values.min(initial=np.inf), values.max(initial=-np.inf)
        found = cls(cases.sum(), weights.sum(), np.sum(weights * values), *ends)
        own = Distribution.of(values, None if (weights == 1).all() else weights) if ranked else None
        squares = np.sum(weights * (values - found.mean) ** 2)
        return replace(found, squares=squares, distribution=own)

    def __add__(self, other: "Moments") -> "Moments":
        """The squares are added by Chan's rule, which loses no digits to a large mean."""
        if not self.weight or not other.weight:
            return self if self.weight else other
        weight, mine, theirs = self.weight + other.weight, self.distribution, other.distribution
        between = (self.mean - other.mean) ** 2 * self.weight * other.weight / weight
        ends = min(self.low, other.low), max(self.high, other.high)
        if mine and theirs:  # their own sum would be binned
            mine = mine.of(np.r_[mine.values, theirs.values], np.r_[mine.weights, theirs.weights])
        sums = self.cases + other.cases, weight, self.total + other.total
        return Moments(*sums, *ends, self.squares + other.squares + between, mine)

    @property
    def mean(self) -> float:
        """Rounding cannot take it beyond the extremes, so equal values have no spread."""
        return min(max(self.total / self.weight, self.low), self.high) if self.weight else np.nan

    @property
    def variance(self) -> float:
        """Weights have no unit, so it is the cases that give the factor n / (n - 1)."""
        n = self.cases
        return self.squares / (self.weight / n * (n - 1)) if n > 1 else np.nan


@dataclass(frozen=True)
class Measured:
    """A numeric column: the `parts` for everyone and then for any groups, and the missing cases of
    each group."""

    name: str
    parts: tuple[Moments, ...]
    missing: Floats
    weighted: bool

    @classmethod
    def of(cls, column: Column, name: str, groups: Groups, ranked: bool) -> "Measured":
        values = as_numbers(column, name)
        if np.isinf(values).any():
            raise DataError(f"{name} has infinite values. Correct them, or set them to missing.")
        parts, missing = [], []
        for rows, cases, weights in [groups.everyone, *groups.members * bool(groups.names)]:
            gaps = np.isnan(own := values[rows])
            known = np.flatnonzero(~gaps) if gaps.any() else slice(None)
            parts.append(Moments.of(own[known], cases[known], weights[known], ranked))
            missing.append(cases[gaps].sum())
        return cls(name, tuple(parts), np.array(missing[1:] or missing), groups.weights is not None)

    def __add__(self, other: "Measured") -> "Measured":
        parts = add(self.parts, other.parts)
        if everyone := parts[0].distribution:
            remedy = "Round the column, or show its mean and not its median."
            check_distinct(len(everyone.values), f"values of {self.name}", remedy)
        return replace(self, parts=parts, missing=self.missing + other.missing)

    def mean_and_sd(self, place: int) -> Floats:
        return np.array([self.parts[place].mean, np.sqrt(self.parts[place].variance)])

    def quartiles(self, place: int) -> Floats:
        """The median, then the lower and upper quartile. With weights, each is the least value at
        which their share reaches it: there are no neighbouring cases to interpolate between."""
        found, shares = self.parts[place].distribution, np.array([0.5, 0.25, 0.75])
        if not found or not found.size:
            return np.full(3, np.nan)
        if not self.weighted:
            return found.quantiles(shares)
        return found.at_rank(found.size * (shares - 1e-12))

    def test(self, rows: tuple[Column, Groups] | None = None) -> Comparison:
        """That the groups have one mean; or, where medians are shown, one mean rank. Under a
        design, it needs the `rows`."""
        everyone, *groups = self.parts
        groups, by_ranks = [each for each in groups if each.weight], bool(everyone.distribution)
        if (count := len(groups)) < 2:
            return Comparison()
        if not rows or not (design := rows[1].design):
            return _test_of_ranks(everyone, groups) if by_ranks else _test_of_means(groups)
        values = as_numbers(rows[0], self.name)
        means = weighted_means(values, *rows[1].membership, design, by_ranks)
        name = f"Weighted {_rank_test(count)}" if by_ranks else "Wald F test of the weighted means"
        return Comparison(name, equality(means).p_value, count - 1, means)

    def difference(self, first: int, second: int) -> float:
        one, other = self.parts[first + 1], self.parts[second + 1]
        return float(abs(one.mean - other.mean) / np.sqrt((one.variance + other.variance) / 2))


def _test_of_means(groups: list[Moments]) -> Comparison:
    """Welch's test, which does not assume equal variances."""
    n, means, variances = np.array([(each.cases, each.mean, each.variance) for each in groups]).T
    count, squares = len(n), variances / n
    if count == 2:  # by itself, because one of two groups may have no spread
        name, f = "Welch's t test", np.ptp(means) ** 2 / squares.sum()
        df = squares.sum() ** 2 / np.sum(squares**2 / (n - 1))
    else:
        name, weights = "Welch's analysis of variance", n / variances
        between = weights @ (means - weights @ means / weights.sum()) ** 2 / (count - 1)
        spread = np.sum((1 - weights / weights.sum()) ** 2 / (n - 1)) / (count**2 - 1)
        f, df = between / (1 + 2 * (count - 2) * spread), 1 / (3 * spread)
    p = float(special.fdtrc(count - 1, df, f))
    return Comparison(name, p, count - 1, group_means(means, np.diag(squares), df))


def _test_of_ranks(everyone: Moments, groups: list[Moments]) -> Comparison:
    """Kruskal and Wallis's test, corrected for ties; with two groups, Wilcoxon's."""
    whole, *parts = (each.distribution for each in (everyone, *groups) if each.distribution)
    ranks = np.cumsum(whole.weights) - whole.weights / 2 - whole.size / 2  # midranks, centred
    between = sum(
        (each.weights @ ranks[np.searchsorted(whole.values, each.values)]) ** 2 / each.size
        for each in parts
    )
    statistic, df = (whole.size - 1) * between / (whole.weights @ ranks**2), len(groups) - 1
    return Comparison(_rank_test(len(groups)), float(special.chdtrc(df, statistic)), df)


def _rank_test(groups: int) -> str:
    return "Wilcoxon rank sum test" if groups == 2 else "Kruskal-Wallis test"


def standardised_difference(summary: Counted | Measured) -> float:
    """Between two groups; for more, the mean over all pairs."""
    pairs = itertools.combinations(range(len(summary.missing)), 2)
    return float(np.mean([summary.difference(*pair) for pair in pairs]))


def groups_by(column: Column | None, name: str, cases: Floats, levels: tuple[Level, ...]) -> Groups:
    """Groups by these levels of a column, whose missing rows are in none; or one group of all."""
    if column is None:
        return Groups((), cases[None])
    if len(levels) > _MOST_GROUPS:
        raise DataError(
            f"{name} has {len(levels):,} values, too many for a column each. Group them first."
        )
    codes = as_categories(column).recoded(levels)
    return Groups(levels, (codes == np.arange(len(levels))[:, None]) * cases)
