"""Degrees of freedom that belong to each quantity, where its variance is itself uncertain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.solvers.linear import inverse_root

_MOST_ENTRIES = 2**22


@dataclass(frozen=True, eq=False)
class DegreesOfFreedom(ABC):
    """A gradient times `basis` is in the coordinates of the other arrays. A saved file holds the
    `key` and the fields."""

    basis: Floats

    key: ClassVar[str]
    # As in "with Satterthwaite's degrees of freedom".
    owner: ClassVar[str] = "Satterthwaite's"

    def mapped(self, to_model: Floats) -> Self:
        """For gradients in other parameters."""
        return replace(self, basis=to_model @ self.basis)

    def project(self, gradients: Floats) -> Floats:
        """Any further parameters, such as an average's own error, have a known variance."""
        return gradients[..., : len(self.basis)] @ self.basis

    @abstractmethod
    def of(self, gradients: Floats, variances: Floats) -> Floats:
        """For the t test of each quantity."""

    def columns(self, gradients: Floats, variances: Floats) -> dict[str, Floats]:
        """Whatever else a table should say of each quantity."""
        return {}

    @abstractmethod
    def joint(self, rows: Floats, gaps: Floats, covariance: Floats) -> tuple[float, float]:
        """For the F test of several quantities: their number times F, and the denominator df."""


@dataclass(frozen=True, eq=False)
class Satterthwaite(DegreesOfFreedom):
    """The estimated covariance moves by each matrix of `moves` times an independent normal error.
    A variance v is then like a chi-square on 2 v^2 / Var(v) degrees of freedom."""

    moves: Floats

    key = "satterthwaite"

    def of(self, gradients: Floats, variances: Floats) -> Floats:
        g = self.project(gradients)
        return np.asarray(2 * variances**2 / (((g @ self.moves) * g).sum(axis=-1) ** 2).sum(axis=0))

    def joint(self, rows: Floats, gaps: Floats, covariance: Floats) -> tuple[float, float]:
        """Fai and Cornelius's: the F whose mean is that of the independent components' t^2."""
        values, vectors = np.linalg.eigh(covariance)
        each = self.of(vectors.T @ rows, values)
        mean = np.mean(each / (each - 2))
        return _wald(gaps, covariance), 2 * mean / (mean - 1) if each.min() > 2 else each.min()


@dataclass(frozen=True, eq=False)
class BellMcCaffrey(DegreesOfFreedom):
    """Of CR2, under the working model. The adjusted score of cluster j has the covariance
    `own[j]`, and with that of another cluster k the covariance -`cross[j]' cross[k]`."""

    own: Floats
    cross: Floats

    key = "bell_mccaffrey"

    def of(self, gradients: Floats, variances: Floats) -> Floats:
        g = self.project(gradients)
        pieces = np.array_split(g[:, None], 1 + len(g) * self.own[:, 0].size // _MOST_ENTRIES)
        return np.concatenate([self._wishart(piece) for piece in pieces])

    def joint(self, rows: Floats, gaps: Floats, covariance: Floats) -> tuple[float, float]:
        """Tipton and Pustejovsky's approximation by Hotelling's T^2."""
        g = self.project(rows)
        g = inverse_root(g @ self.own.sum(axis=0) @ g.T)[0].T @ g
        df = float(self._wishart(g[None])[0])
        if (left := df - len(rows) + 1) <= 0:
            return np.nan, np.nan
        return _wald(gaps, covariance) * left / df, left

    def _wishart(self, sets: Floats) -> Floats:
        """For each set of q gradients that are uncorrelated and alike: the df of the Wishart matrix
        whose entries have the same total variance as those of their estimated covariance."""
        count, q, size = sets.shape
        own = sets[:, None] @ self.own @ sets.swapaxes(1, 2)[:, None]
        cross = sets[:, None] @ self.cross.swapaxes(1, 2)
        flat = cross.reshape(count, len(self.cross), q * size)
        pairs = (flat.swapaxes(1, 2) @ flat).reshape(count, q, size, q, size)
        between = (pairs * (pairs + pairs.swapaxes(1, 3))).sum(axis=(1, 2, 3, 4))

        def within(blocks: Floats) -> Floats:
            traces = np.trace(blocks, axis1=2, axis2=3)
            return np.asarray((blocks**2).sum(axis=(1, 2, 3)) + (traces**2).sum(axis=1))

        variance = between - within(cross @ cross.swapaxes(2, 3)) + within(own)
        mean = np.trace(own.sum(axis=1), axis1=1, axis2=2) / q
        return np.asarray(q * (q + 1) * mean**2 / variance)


def _wald(gaps: Floats, covariance: Floats) -> float:
    return float(np.sum((gaps @ inverse_root(covariance)[0]) ** 2))


KINDS: dict[str, type[DegreesOfFreedom]] = {k.key: k for k in (Satterthwaite, BellMcCaffrey)}
