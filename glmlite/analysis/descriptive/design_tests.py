"""Tests between groups under a survey's design, or with weights that are taken as known.

Each takes a value for every analysed row of the design. A code of -1, or NaN, puts the row outside
the comparison, though it still counts in the design.
"""

from dataclasses import replace

import numpy as np

from glmlite.analysis.descriptive.comparisons import group_means
from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.fitting.sampling.survey_design import SurveyDesign
from glmlite.results.estimate import Estimate, Test


def rao_scott(first: Integers, second: Integers, weights: Floats, design: SurveyDesign) -> Test:
    """Pearson's test of independence with Rao and Scott's second-order correction, as an F.

    The design effects are the eigenvalues of A = (C'D^-1 C)^-1 C'D^-1 V D^-1 C, where D holds the
    cells' proportions, V is their covariance and C their interaction contrasts. F is X^2 / tr(A),
    on d = tr(A)^2 / tr(A^2) and d times the design's degrees of freedom. The sample size cancels.
    """
    used = (first >= 0) & (second >= 0) & (weights > 0)
    across, down = (np.unique(codes[used], return_inverse=True) for codes in (first, second))
    if min(shape := (len(across[0]), len(down[0]))) < 2:
        return Test(np.nan, 0)
    units, places = np.unique(design.units, return_inverse=True)  # a line for each, not each row
    size, cell = shape[0] * shape[1], across[1] * shape[1] + down[1]
    keys = places[used] * size + cell
    cells = np.asarray(np.bincount(keys, weights[used], len(units) * size), float).reshape(-1, size)
    covariance = replace(design, units=units).variance_of_ratios(cells, cells.sum(axis=1)[:, None])
    p = cells.sum(axis=0) / weights[used].sum()
    expected = np.outer(p.reshape(shape).sum(axis=1), p.reshape(shape).sum(axis=0)).ravel()
    contrasts = np.kron(*(np.diff(np.eye(size), axis=0) for size in shape))
    scaled = contrasts * np.divide(1, p, out=np.zeros_like(p), where=p > 0)
    if np.linalg.matrix_rank(contrasts[:, p > 0]) < len(contrasts):  # too many cells are empty
        return Test(np.nan, len(contrasts))
    effects = np.linalg.solve(scaled @ contrasts.T, scaled @ covariance @ scaled.T)
    if not (total := np.trace(effects)) > 1e-20:
        return Test(np.nan, len(contrasts))
    df = total**2 / np.trace(effects @ effects)
    return Test(np.sum((p - expected) ** 2 / expected) / total * df, df, df * design.df(used))


def weighted_means(
    values: Floats, groups: Integers, weights: Floats, design: SurveyDesign, ranked: bool = False
) -> Estimate:
    """Each group's mean less the overall one; or, for Lumley and Scott's rank test, those of the
    mid-ranks in the population. The degrees of freedom are those of a regression on the groups."""
    used = ~np.isnan(values) & (groups >= 0) & (weights > 0)
    members, y = _indicators(groups, used), np.zeros(len(values))
    y[used] = _mid_ranks(values[used], weights[used]) if ranked else values[used]
    y -= y @ weights / weights[used].sum()
    bottoms = members * weights[:, None]
    means = y @ bottoms / (sizes := bottoms.sum(axis=0))
    residuals = bottoms * (y[:, None] - means) / sizes
    covariance = (
        design.variance_of_totals(residuals)
        if ranked
        else design.variance_of_ratios(bottoms * y[:, None], bottoms)
    )
    # A group within one PSU has a mean whose error the design cannot measure, and gives as 0.
    alike = np.array([np.ptp(y[each]) == 0 and each.sum() > 1 for each in members.T], dtype=bool)
    scale = np.average(y**2, weights=weights * used) if used.any() else 0
    if (~(np.diag(covariance) > 1e-16 * scale) & ~alike).any():
        covariance = covariance * np.nan
    covariance = covariance * np.outer(~alike, ~alike)  # theirs is only rounding error
    return group_means(means, covariance, design.df(used, spent=len(means) - 1))


def _indicators(codes: Integers, used: Mask) -> Mask:
    """A column for each code that the `used` rows have."""
    return np.asarray((codes[:, None] == np.unique(codes[used])) & used[:, None])


def _mid_ranks(values: Floats, weights: Floats) -> Floats:
    """The share of the population below each value, and half of the share that ties with it."""
    places = np.unique(values, return_inverse=True)[1]
    shares = np.bincount(places, weights) / weights.sum()
    return np.asarray((np.cumsum(shares) - shares / 2)[places])
