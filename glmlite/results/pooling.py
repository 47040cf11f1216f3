"""Rubin's rules: one estimate from those of several imputed data sets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.likelihoods.links import LINKS, Link
from glmlite.results.degrees_of_freedom import DegreesOfFreedom
from glmlite.results.estimate import Estimate, critical_value
from glmlite.solvers.linear import Triangle, inverse_root


def barnard_rubin(share: Floats | float, count: int, complete: Floats | float) -> Floats:
    """The degrees of freedom where the imputations give this share of the variance."""
    observed = (1 - 2 / (complete + 3)) * complete * (1 - share)
    return np.asarray(1 / (share**2 / (count - 1) + 1 / observed))


def missing_information(share: Floats, df: Floats) -> Floats:
    """The fraction that is lost, of the information that complete data would have."""
    return share + (1 - share) * 2 / (df + 3)


@dataclass(frozen=True, eq=False)
class BarnardRubin(DegreesOfFreedom):
    """`basis` is the root of what the imputations add to the covariance of the `sets`. `complete`
    is the df with no missing values, unless each quantity has its own."""

    sets: Sequence[Estimate]
    complete: float

    key = ""  # it is made again from the sets
    owner = "Barnard and Rubin's"

    def _complete(self, gradients: Floats) -> Floats | float:
        own = [each.df_of(gradients) for each in self.sets if each.degrees]
        return np.array(own).mean(axis=0) if own else self.complete

    def _share(self, gradients: Floats, variances: Floats) -> Floats:
        return np.asarray((self.project(gradients) ** 2).sum(axis=-1) / variances)

    def of(self, gradients: Floats, variances: Floats) -> Floats:
        return barnard_rubin(
            self._share(gradients, variances), len(self.sets), self._complete(gradients)
        )

    def columns(self, gradients: Floats, variances: Floats) -> dict[str, Floats]:
        share, df = self._share(gradients, variances), self.of(gradients, variances)
        return {"fmi": missing_information(share, df)}

    def joint(self, rows: Floats, gaps: Floats, covariance: Floats) -> tuple[float, float]:
        """D1, which takes the variance to grow by one ratio r in every direction."""
        k, added = len(rows), self.project(rows)
        within = inverse_root(covariance - added @ added.T)[0]
        r, t = np.sum((within.T @ added) ** 2) / k, k * (len(self.sets) - 1)
        statistic, complete = np.sum((gaps @ within) ** 2) / (1 + r), self._complete(rows)
        if self.sets[0].degrees:
            complete = sum(each.wald(rows).df_resid for each in self.sets) / len(self.sets)
        if k == 1:
            return statistic, float(barnard_rubin(r / (1 + r), len(self.sets), complete))
        return statistic, _denominator(k, t, r, float(complete))


def _denominator(k: int, t: int, r: float, complete: float) -> float:
    """Reiter's df for D1. Where they do not apply, those of Li, Raghunathan and Rubin, combined
    with the df of the observed data as Barnard and Rubin's are."""
    observed, a = (1 - 2 / (complete + 3)) * complete, r * t / max(t - 2, 1)
    one, two = observed - 2 * (1 + a), observed - 4 * (1 + a)
    if t > 4 and 0 < two < np.inf:
        terms = one / ((1 + a) ** 2 * two) + (8 * one / two + 4) / ((1 + a) * two)
        terms += 4 / (one * two) + 16 * one / two**3 + 8 / two**2
        return float(4 + 1 / (1 / two + a**2 * terms / (t - 4)))
    with np.errstate(divide="ignore"):
        odds = 1 / np.float64(r)
        large = (
            4 + (t - 4) * (1 + (1 - 2 / t) * odds) ** 2
            if t > 4
            else t * (1 + 1 / k) * (1 + odds) ** 2 / 2
        )
        return float(1 / (1 / large + (1 + r) / observed))


def pool_estimates(estimates: Sequence[Estimate], df: float) -> Estimate:
    """The total variance is within + (1 + 1 / m) between. `df` is for complete data."""
    count, points = len(estimates), np.array([each.point for each in estimates])
    mean, known = points.mean(axis=0), np.isfinite([e.values for e in estimates]).all(axis=0)
    between = (points - mean).T * np.sqrt((1 + 1 / count) / (count - 1))
    root = np.c_[np.hstack([each.root for each in estimates]) / np.sqrt(count), between]
    return replace(
        estimates[0],
        values=np.where(known, mean, np.nan),
        point=mean,
        root=Triangle.of(root.T).r.T,
        unmeasured=np.hstack([each.unmeasured for each in estimates]) / np.sqrt(count),
        unidentified=np.hstack([each.unidentified for each in estimates]),
        direction=None,
        dispersion=float(np.mean([each.dispersion for each in estimates])),
        df=df,
        degrees=BarnardRubin(between, estimates, df),
    )


def pool_values(
    values: Floats,
    errors: Floats,
    complete: Floats | float,
    alpha: float,
    scale: Link = LINKS["identity"],
) -> dict[str, Floats]:
    """The standard columns for quantities of which each set, along the first axis, has its own
    value. They are pooled on the `scale` on which they are nearest to normal."""
    with np.errstate(all="ignore"):
        count, linked = len(values), scale.link(values)
        between = np.var(linked, axis=0, ddof=1) * (1 + 1 / count)
        total = np.mean((errors / scale.derivative(linked)) ** 2, axis=0) + between
        mean, share = linked.mean(axis=0), np.where(total > 0, between / total, 0)
        df = barnard_rubin(share, count, complete)
        reach = critical_value(alpha, df) * np.sqrt(total)
        low, high = np.sort([scale.inverse(mean - reach), scale.inverse(mean + reach)], axis=0)
        found = {"estimate": scale.inverse(mean), "ci_low": low, "ci_high": high, "df": df}
        found["std_error"] = np.sqrt(total) * np.abs(scale.derivative(mean))
        return found | {"fmi": np.where(total > 0, missing_information(share, df), np.nan)}
