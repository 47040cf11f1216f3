"""How the parameters fill the K x p matrix of coefficients, one row for each linear predictor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glmlite.base.arrays import Floats, Integers, Mask


@dataclass(frozen=True, eq=False)
class Layout:
    """A `free` column of X has a parameter for each linear predictor; the others share one.

    The parameters are those of the free columns, predictor by predictor, and then the shared ones.
    """

    n_predictors: int
    free: Mask

    @cached_property
    def places(self) -> Integers:
        """The parameter that each coefficient is, as K x p."""
        n_free = int(self.free.sum())
        places = np.empty((self.n_predictors, len(self.free)), dtype=np.intp)
        places[:, self.free] = np.arange(self.n_predictors * n_free).reshape(self.n_predictors, -1)
        places[:, ~self.free] = self.n_predictors * n_free + np.arange(len(self.free) - n_free)
        return places

    @property
    def size(self) -> int:
        return len(self.free) + (self.n_predictors - 1) * int(self.free.sum())

    @cached_property
    def columns(self) -> Integers:
        """The column of X that each parameter multiplies."""
        free = np.tile(np.flatnonzero(self.free), self.n_predictors)
        return np.concatenate([free, np.flatnonzero(~self.free)])

    @cached_property
    def predictors(self) -> Integers:
        """The linear predictor that each parameter is in, or -1 for all of them."""
        free = np.repeat(np.arange(self.n_predictors), self.free.sum())
        return np.concatenate([free, np.full((~self.free).sum(), -1)])

    @cached_property
    def _plain(self) -> bool:
        """Whether the parameters are simply the coefficients, in their order."""
        return self.n_predictors == 1 and bool(self.free.all())

    def gather(self, by_coefficient: Floats) -> Floats:
        """Derivatives in the coefficients, (..., K, p), as derivatives in the parameters."""
        if self._plain:
            return by_coefficient[..., 0, :]
        free = by_coefficient[..., self.free]
        flat = free.reshape(*free.shape[:-2], free.shape[-2] * free.shape[-1])
        return np.concatenate([flat, by_coefficient[..., ~self.free].sum(axis=-2)], axis=-1)

    def gradients(self, x: Floats, slopes: Floats) -> Floats:
        """For each row of `x`, the gradient in the parameters of something whose `slopes` in the
        linear predictors are (K, m)."""
        if self._plain:
            return x * slopes.T
        free = x[:, self.free]
        return np.hstack(
            [
                *(each[:, None] * free for each in slopes),
                slopes.sum(axis=0)[:, None] * x[:, ~self.free],
            ]
        )

    def mapping(self, source: "Layout", by_column: Floats) -> Floats:
        """The matrix that takes `source`'s parameters to these, when `by_column` does so for the
        coefficients of each linear predictor."""
        if self._plain and source._plain:
            return by_column
        matrix = np.zeros((self.size, source.size))
        for mine, theirs in zip(self.places, source.places, strict=True):
            matrix[np.ix_(mine, theirs)] = by_column
        return matrix
