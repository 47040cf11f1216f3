"""Describing the cases: counts, means and quartiles by group, with tests and differences."""

import importlib
import itertools
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.base.distribution import Distribution
from glmlite.base.errors import DataError
from glmlite.data.columns import Column, as_categories, as_numbers
from glmlite.data.levels import Level
from glmlite.design.observed_levels import ObservedLevels

_SMALL_EXPECTED = 5
_MOST_GROUPS = 20


@dataclass(frozen=True)
class Groups:
    """The `names` of the groups; and each row's number of cases in each, as groups x rows."""

    names: tuple[Level, ...]
    cases: Floats


@dataclass(frozen=True)
class Counted:
    """A categorical column: cases by level and group, and the missing cases of each group."""

    levels: tuple[Level, ...]
    counts: Floats
    missing: Floats

    @classmethod
    def of(cls, column: Column, groups: Groups) -> "Counted":
        found = as_categories(column)
        levels = ObservedLevels.of(found[groups.cases.sum(axis=0) > 0]).levels
        codes = found.recoded(levels).astype(np.intp) + 1
        table = np.array(
            [np.bincount(codes, cases, len(levels) + 1) for cases in groups.cases], float
        ).T
        return cls(levels, table[1:], table[0])

    def test(self) -> tuple[str, float]:
        """The name of the test of association, and its p-value."""
        table = self.counts[:, self.counts.any(axis=0)]
        if min(table.shape) < 2:
            return "", np.nan
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        sparse = expected.min() < _SMALL_EXPECTED
        if sparse and table.shape == (2, 2):
            fisher = importlib.import_module("scipy.stats").fisher_exact  # slow to import
            return "Fisher's exact test", float(fisher(np.round(table).astype(int)).pvalue)
        df = (table.shape[0] - 1) * (table.shape[1] - 1)
        name = "Pearson's chi-square test" + " (expected counts under 5)" * bool(sparse)
        return name, float(special.chdtrc(df, ((table - expected) ** 2 / expected).sum()))

    def difference(self, first: int, second: int) -> float:
        """Yang and Dalton's standardised difference: a Mahalanobis distance of the proportions."""
        pair = self.counts[:, [first, second]]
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

    @classmethod
    def of(cls, column: Column, name: str, groups: Groups) -> "Measured":
        values = as_numbers(column, name)
        if np.isinf(values).any():
            raise DataError(f"{name} has infinite values. Correct them, or set them to missing.")
        known = ~np.isnan(values)
        cases = groups.cases[:, known]
        distribution = Distribution.of(values[known], cases.sum(axis=0), *cases)
        return cls(distribution, groups.cases[:, ~known].sum(axis=1))

    def group(self, place: int | None) -> Distribution:
        """One group's distribution, or everyone's."""
        weights = self.distribution.totals[0 if place is None else place + 1]
        return Distribution(self.distribution.values[weights > 0], weights[None, weights > 0])

    def _moments(self) -> Floats:
        groups = [self.group(place) for place in range(len(self.missing))]
        return np.array([(g.size, g.mean(), g.standard_deviation() ** 2) for g in groups]).T

    def test_of_means(self) -> tuple[str, float]:
        """Welch's test, which does not assume equal variances."""
        moments = self._moments()
        n, means, variances = moments[:, moments[0] > 0]
        if len(n) < 2:
            return "", np.nan
        if len(n) == 2:  # by itself, because one of two groups may have no spread
            squares = variances / n
            df = squares.sum() ** 2 / np.sum(squares**2 / (n - 1))
            return "Welch's t test", float(special.fdtrc(1, df, np.ptp(means) ** 2 / squares.sum()))
        count, weights = len(n), n / variances
        between = weights @ (means - weights @ means / weights.sum()) ** 2 / (count - 1)
        spread = np.sum((1 - weights / weights.sum()) ** 2 / (n - 1)) / (count**2 - 1)
        p = special.fdtrc(count - 1, 1 / (3 * spread), between / (1 + 2 * (count - 2) * spread))
        return "Welch's analysis of variance", float(p)

    def test_of_ranks(self) -> tuple[str, float]:
        """Kruskal and Wallis's test, corrected for ties; with two groups, Wilcoxon's."""
        everyone, groups = self.distribution.weights, self.distribution.totals[1:]
        groups = groups[groups.any(axis=1)]
        if len(groups) < 2:
            return "", np.nan
        ranks = np.cumsum(everyone) - everyone / 2 - everyone.sum() / 2  # midranks, centred
        between = np.sum((groups @ ranks) ** 2 / groups.sum(axis=1))
        statistic = (everyone.sum() - 1) * between / (everyone @ ranks**2)
        name = "Wilcoxon rank sum test" if len(groups) == 2 else "Kruskal-Wallis test"
        return name, float(special.chdtrc(len(groups) - 1, statistic))

    def difference(self, first: int, second: int) -> float:
        _, means, variances = self._moments()[:, [first, second]]
        return float(abs(means[0] - means[1]) / np.sqrt(variances.mean()))


def standardised_difference(summary: Counted | Measured) -> float:
    """Between two groups; for more, the mean over all pairs."""
    pairs = itertools.combinations(range(len(summary.missing)), 2)
    return float(np.mean([summary.difference(*pair) for pair in pairs]))


def groups_by(column: Column | None, name: str, cases: Floats) -> Groups:
    """Groups by the levels of a column, whose missing rows are in none; or one group of all."""
    if column is None:
        return Groups((), cases[None])
    found = as_categories(column)
    levels = ObservedLevels.of(found[cases > 0]).levels
    if len(levels) > _MOST_GROUPS:
        raise DataError(
            f"{name} has {len(levels):,} values, too many for a column each. Group them first."
        )
    return Groups(levels, (found.recoded(levels) == np.arange(len(levels))[:, None]) * cases)
