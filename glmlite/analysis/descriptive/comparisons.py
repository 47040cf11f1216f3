"""A test of whether groups differ, and one such test from those in several imputed sets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.results.estimate import Estimate, Test
from glmlite.results.pooling import pool_estimates
from glmlite.solvers.linear import matrix_root


@dataclass(frozen=True)
class Comparison:
    """A test by its `name`, of `df` constraints. Some are that the groups' `means` are equal.
    Rao and Scott's has its `statistic`, which papers quote."""

    name: str = ""
    p_value: float = np.nan
    df: int = 0
    means: Estimate | None = None
    statistic: float | None = None


def group_means(means: Floats, covariance: Floats, df: float) -> Estimate:
    """As an estimate, which can be tested and pooled."""
    root = matrix_root(covariance) if np.isfinite(covariance).all() else covariance * np.nan
    nothing = root[:, :0]
    return Estimate(means, means, root, nothing, nothing, np.zeros(0, dtype=np.int64), df=df)


def equality(means: Estimate) -> Test:
    """Wald's test that they are all the same."""
    return means.wald(np.diff(np.eye(len(means.values)), axis=0))


def pooled(sets: Sequence[Comparison]) -> Comparison:
    """By D1 where each set has estimates, and otherwise by D2. If no imputed value had a part in
    the test, the sets agree and there is nothing to pool."""
    first, p_values = sets[0], np.array([each.p_value for each in sets])
    if len(sets) == 1 or (p_values == first.p_value).all():
        return first
    if np.isnan(p_values).any() or any(each.df != first.df for each in sets):
        return Comparison()
    name = " or ".join(dict.fromkeys(each.name for each in sets))
    if means := [each.means for each in sets if each.means is not None]:
        test = equality(pool_estimates(means, float(np.mean([each.df for each in means]))))
        return replace(first, name=f"{name}, pooled by D1", p_value=test.p_value)
    # An F or an exact test enters as the chi-square of the same p, and so keeps its own caution.
    test = d2(special.chdtri(first.df, p_values.clip(1e-300)), first.df)
    return replace(first, name=f"{name}, pooled by D2", p_value=test.p_value, statistic=None)


def d2(chi_squares: Floats, df: int) -> Test:
    """Li, Meng, Raghunathan and Rubin's test from the sets' chi-squares alone. The variance of
    their roots gives r, the share by which the imputations increase the variance."""
    m = len(chi_squares)
    r = (1 + 1 / m) * np.var(np.sqrt(chi_squares), ddof=1)
    f = (chi_squares.mean() / df - r * (m + 1) / (m - 1)) / (1 + r)
    denominator = df ** (-3 / m) * (m - 1) * (1 + 1 / r) ** 2 if r > 1e-6 else np.inf
    return Test(max(f, 0) * df, df, denominator)
