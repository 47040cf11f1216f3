"""Rubin's rules: one estimate from those of several imputed data sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.results.estimate import Estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class Pooled(Estimate):
    """`between` is the root of what the imputations add, and `df` is for complete data."""

    between: Floats

    @classmethod
    def of(cls, estimates: Sequence[Estimate], df: float) -> Self:
        """The total variance is within + (1 + 1 / m) between."""
        count, points = len(estimates), np.array([each.point for each in estimates])
        mean, known = points.mean(axis=0), np.isfinite([e.values for e in estimates]).all(axis=0)
        between = (points - mean).T * np.sqrt((1 + 1 / count) / (count - 1))
        return cls(
            np.where(known, mean, np.nan),
            mean,
            np.c_[np.hstack([each.root for each in estimates]) / np.sqrt(count), between],
            np.hstack([each.unmeasured for each in estimates]) / np.sqrt(count),
            np.hstack([each.unidentified for each in estimates]),
            estimates[0].redundant,
            df=df,
            between=between,
        )

    def df_of(self, gradients: Floats) -> Floats:
        """Barnard and Rubin's."""
        share, count = self._share(gradients), self.between.shape[1]
        observed = (1 - 2 / (self.df + 3)) * self.df * (1 - share)
        return np.asarray(1 / (share**2 / (count - 1) + 1 / observed))

    def missing_information(self, gradients: Floats) -> Floats:
        share = self._share(gradients)
        return share + (1 - share) * 2 / (self.df_of(gradients) + 3)

    def _share(self, gradients: Floats) -> Floats:
        added = ((gradients @ self.between) ** 2).sum(axis=-1)
        return np.asarray(added / self.errors_of(gradients) ** 2)
