"""Describing the cases: counts, means and quartiles by group, with tests and differences."""

import importlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np

from glmlite.analysis.descriptive.comparisons import Comparison, equality, group_means
from glmlite.analysis.descriptive.design_tests import rao_scott, weighted_means
from glmlite.base.arrays import Floats, Integers
from glmlite.base.deferred import special
from glmlite.base.distribution import Distribution
from glmlite.base.errors import DataError
from glmlite.data.columns import Column, as_categories, as_numbers
from glmlite.data.levels import Level
from glmlite.design.observed_levels import ObservedLevels
from glmlite.fitting.sampling.survey_design import SurveyDesign

_SMALL_EXPECTED = 5
_MOST_GROUPS = 20
MOST_LEVELS = 50


@dataclass(frozen=True)
class Groups:
    """The `names` of the groups; and each row's number of cases in each, as groups x rows. Each
    case may have one of the `weights`. Tests then need the `design`."""

    names: tuple[Level, ...]
    cases: Floats
    weights: Floats | None = None
    design: SurveyDesign | None = None

    @cached_property
    def weighted(self) -> Floats:
        return self.cases if self.weights is None else self.cases * self.weights

    def membership(self) -> tuple[Integers, Floats]:
        """Each row's group, and its weight, which is 0 if it is in none."""
        return self.cases.argmax(axis=0), self.weighted.sum(axis=0)


@dataclass(frozen=True)
class Counted:
    """A categorical column: cases by level and group, their weighted `totals`, and the missing
    cases of each group. A row's code is its place among the levels."""

    levels: tuple[Level, ...]
    counts: Floats
    totals: Floats
    missing: Floats
    codes: Integers
    groups: Groups

    @classmethod
    def of(cls, column: Column, levels: tuple[Level, ...], groups: Groups) -> "Counted":
        codes = as_categories(column).recoded(levels).astype(np.intp)

        def tally(sizes: Floats) -> Floats:
            return np.array([np.bincount(codes + 1, s, len(levels) + 1) for s in sizes], float).T

        table = tally(groups.cases)
        totals = table if groups.weights is None else tally(groups.weighted)
        return cls(levels, table[1:], totals[1:], table[0], codes, groups)

    def test(self) -> Comparison:
        """Of association with the groups."""
        table = self.counts[:, self.counts.any(axis=0)]
        if min(table.shape) < 2:
            return Comparison()
        df = (int(table.any(axis=1).sum()) - 1) * (table.shape[1] - 1)
        if (design := self.groups.design) is not None:
            if len(table) > MOST_LEVELS:
                return Comparison()
            test = rao_scott(self.codes, *self.groups.membership(), design)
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
        """Yang and Dalton's standardised difference: a Mahalanobis distance of the proportions."""
        pair = self.totals[:, [first, second]]
        if not pair.any(axis=0).all():
            return np.nan
        p = (pair / pair.sum(axis=0))[1:].T
        covariance = sum(np.diag(each) - np.outer(each, each) for each in p) / 2
        solved = np.linalg.lstsq(covariance, p[0] - p[1], rcond=None)[0]
        exact = np.allclose(covariance @ solved, p[0] - p[1])  # not if the groups share no level
        return float(np.sqrt(abs((p[0] - p[1]) @ solved))) if exact else np.inf


@dataclass(frozen=True)
class Measured:
    """A numeric column: its distribution, with a row of weights for all and then for each group."""

    distribution: Distribution
    missing: Floats
    values: Floats
    groups: Groups

    @classmethod
    def of(cls, column: Column, name: str, groups: Groups) -> "Measured":
        values = as_numbers(column, name)
        if np.isinf(values).any():
            raise DataError(f"{name} has infinite values. Correct them, or set them to missing.")
        known = ~np.isnan(values)
        cases = groups.weighted[:, known]
        distribution = Distribution.of(values[known], cases.sum(axis=0), *cases)
        return cls(distribution, groups.cases[:, ~known].sum(axis=1), values, groups)

    def group(self, place: int | None) -> Distribution:
        """One group's distribution, or everyone's. Weights have no unit, so they are scaled to add
        up to its cases, which gives a variance the factor n / (n - 1)."""
        weights = self.distribution.totals[0 if place is None else place + 1]
        if self.groups.weights is not None and weights.any():
            cases = self.groups.cases.sum(axis=1) - self.missing
            size = cases.sum() if place is None else cases[place]
            weights = weights / weights.sum() * size
        return Distribution(self.distribution.values[weights > 0], weights[None, weights > 0])

    def mean_and_sd(self, place: int | None) -> Floats:
        found = self.group(place)
        return np.array([found.mean(), found.standard_deviation()])

    def quartiles(self, place: int | None) -> Floats:
        """The median, then the lower and upper quartile. With weights, each is the least value at
        which their share reaches it: there are no neighbouring cases to interpolate between."""
        found, shares = self.group(place), np.array([0.5, 0.25, 0.75])
        if not found.size:
            return np.full(3, np.nan)
        if self.groups.weights is None:
            return found.quantiles(shares)
        return found.at_rank(found.size * (shares - 1e-12))

    def test(self, by_ranks: bool) -> Comparison:
        """That the groups have one mean, or one mean rank."""
        if (count := int(self.distribution.totals[1:].any(axis=1).sum())) < 2:
            return Comparison()
        if (design := self.groups.design) is None:
            return self._test_of_ranks() if by_ranks else self._test_of_means()
        means = weighted_means(self.values, *self.groups.membership(), design, by_ranks)
        name = f"Weighted {_rank_test(count)}" if by_ranks else "Wald F test of the weighted means"
        return Comparison(name, equality(means).p_value, count - 1, means)

    def _moments(self) -> Floats:
        groups = [self.group(place) for place in range(len(self.missing))]
        return np.array([(g.size, g.mean(), g.standard_deviation() ** 2) for g in groups]).T

    def _test_of_means(self) -> Comparison:
        """Welch's test, which does not assume equal variances."""
        moments = self._moments()
        n, means, variances = moments[:, moments[0] > 0]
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

    def _test_of_ranks(self) -> Comparison:
        """Kruskal and Wallis's test, corrected for ties; with two groups, Wilcoxon's."""
        everyone, groups = self.distribution.weights, self.distribution.totals[1:]
        groups = groups[groups.any(axis=1)]
        ranks = np.cumsum(everyone) - everyone / 2 - everyone.sum() / 2  # midranks, centred
        between = np.sum((groups @ ranks) ** 2 / groups.sum(axis=1))
        statistic, df = (everyone.sum() - 1) * between / (everyone @ ranks**2), len(groups) - 1
        return Comparison(_rank_test(len(groups)), float(special.chdtrc(df, statistic)), df)

    def difference(self, first: int, second: int) -> float:
        _, means, variances = self._moments()[:, [first, second]]
        return float(abs(means[0] - means[1]) / np.sqrt(variances.mean()))


def _rank_test(groups: int) -> str:
    return "Wilcoxon rank sum test" if groups == 2 else "Kruskal-Wallis test"


def standardised_difference(summary: Counted | Measured) -> float:
    """Between two groups; for more, the mean over all pairs."""
    pairs = itertools.combinations(range(len(summary.missing)), 2)
    return float(np.mean([summary.difference(*pair) for pair in pairs]))


def levels_in(columns: Sequence[Column], cases: Sequence[Floats]) -> tuple[Level, ...]:
    """The levels that a column's cases have, in one data set or in any of several."""
    pairs = zip(columns, cases, strict=True)
    return reduce(add, (ObservedLevels.of(as_categories(c)[n > 0]) for c, n in pairs)).levels


def groups_by(
    column: Column | None, name: str, cases: Floats, levels: tuple[Level, ...] = ()
) -> Groups:
    """Groups by the levels of a column, whose missing rows are in none; or one group of all.
    Imputed sets give the `levels` that they share."""
    if column is None:
        return Groups((), cases[None])
    found = as_categories(column)
    levels = levels or levels_in([found], [cases])
    if len(levels) > _MOST_GROUPS:
        raise DataError(
            f"{name} has {len(levels):,} values, too many for a column each. Group them first."
        )
    return Groups(levels, (found.recoded(levels) == np.arange(len(levels))[:, None]) * cases)
