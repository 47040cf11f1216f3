"""Estimates and tests over strata.

`cells` are a, b, c and d: the exposed with and without the event, and then the unexposed. Each has
a count for every stratum.
"""

import numpy as np

from glmlite.analysis.descriptive.contingency.exact import (
    exact_odds_ratio,
    fitted_cells,
    informative,
)
from glmlite.analysis.descriptive.contingency.two_by_two import Numbers, wald
from glmlite.base.arrays import Floats
from glmlite.results.estimate import Test


def mh_odds_ratio(cells: Floats, alpha: float) -> Numbers:
    """R / S, the sums of a d / n and of b c / n, with Robins, Breslow and Greenland's variance."""
    a, b, c, d = cells
    n = cells.sum(axis=0).clip(1)
    r, s, p, q = a * d / n, b * c / n, (a + d) / n, (b + c) / n
    top, bottom = r.sum(), s.sum()
    if bool(top) != bool(bottom):  # 0 or infinite, as the conditional estimate then is
        return exact_odds_ratio(cells, alpha) | {"_replaced": True}
    variance = (p @ r / top**2 + (p @ s + q @ r) / (top * bottom) + q @ s / bottom**2) / 2
    return wald(np.log(top / bottom), variance, alpha)


def mh_risk_ratio(cells: Floats, alpha: float) -> Numbers:
    """R / S, the sums of a n0 / n and of c n1 / n, with Greenland and Robins's variance."""
    a, b, c, d = cells
    n = cells.sum(axis=0).clip(1)
    top, bottom = np.sum(a * (c + d) / n), np.sum(c * (a + b) / n)
    spread = np.sum(((a + b) * (c + d) * (a + c) - a * c * n) / n**2)
    return wald(np.log(top / bottom), spread / (top * bottom), alpha)


def mh_chi_square(counts: Floats) -> Test:
    """Of general association in strata x levels x outcomes, with no continuity correction. Given
    its margins, a stratum's counts have the covariance n^2 / (n - 1) times the Kronecker product of
    those of one person's level and outcome."""
    counts = counts[counts.sum(axis=(1, 2)) > 1]
    n = counts.sum(axis=(1, 2))
    levels, outcomes = counts.sum(axis=2) / n[:, None], counts.sum(axis=1) / n[:, None]
    gaps = (counts.sum(axis=0) - (levels.T * n) @ outcomes)[1:, 1:]
    levels, outcomes = levels[:, 1:], outcomes[:, 1:]

    def block(j: int, k: int) -> Floats:
        weighted = levels.T * (n**2 / (n - 1) * outcomes[:, j] * ((j == k) - outcomes[:, k]))
        return np.asarray(np.diag(weighted.sum(axis=1)) - weighted @ levels)

    places = range(outcomes.shape[1])
    values, vectors = np.linalg.eigh(np.block([[block(j, k) for k in places] for j in places]))
    varying = values > 1e-9 + 1e-13 * values.max()  # a level may never meet another in a stratum
    chi_square = np.sum((gaps.T.ravel() @ vectors[:, varying]) ** 2 / values[varying])
    return Test(float(chi_square), int(varying.sum()))


def breslow_day(cells: Floats, log_ratio: float) -> Numbers:
    """That the strata share this odds ratio, without Tarone's correction. `_expected` is the
    median over the strata of their least fitted count."""
    cells = informative(cells)
    if cells.shape[1] < 2 or not np.isfinite(log_ratio):
        return {"p_value": np.nan}
    fitted = fitted_cells(cells, np.exp(log_ratio))
    test = Test(float(np.sum((cells - fitted) ** 2 / fitted)), cells.shape[1] - 1)
    return test.record() | {"_expected": np.median(fitted.min(axis=0))}
