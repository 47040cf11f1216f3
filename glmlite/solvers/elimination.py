"""Eliminating the levels of a large factor, or of a mixed model's largest grouping.

No row is in two levels, so their part of a curvature is block-diagonal, and costs nothing to
invert. Only what is left for the other parameters is a dense matrix.
"""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import linalg, sparse

from glmlite.base.arrays import Floats


class Elimination:
    """H = [[D, F], [F', E]], for a small matrix in `blocks` for each level, and F and E dense or
    sparse. It is held as the `inverses` of the blocks, the `ratios` K = D^-1 F, and Schur's
    complement E - F'K, which is the `remainder`."""

    def __init__(self, blocks: Floats, border: Any, corner: Any) -> None:
        self._blocks, (count, width, _) = blocks, blocks.shape
        self.inverses = np.asarray(1 / blocks if width == 1 else np.linalg.inv(blocks), float)
        if sparse.issparse(border):
            inverse = sparse.bsr_array((self.inverses, np.arange(count), np.arange(count + 1)))
            self.ratios = inverse.tocsr() @ border
            self.remainder = (corner - border.T @ self.ratios).toarray()
        else:
            self.ratios = self._by_level(border)
            self.remainder = corner - border.T @ self.ratios

    @cached_property
    def factor(self) -> Floats:
        """L with L L' the remainder."""
        return np.asarray(np.linalg.cholesky(self.remainder), float)

    def factored(self, factor: Floats) -> Self:
        """With this factor, for a remainder that may not be positive definite."""
        self.factor = factor
        return self

    @cached_property
    def log_determinant(self) -> float:
        blocks = self._blocks
        logs = np.log(blocks) if blocks.shape[1] == 1 else np.linalg.slogdet(blocks)[1]
        return float(logs.sum() + 2 * np.log(self.factor.diagonal()).sum())

    def solve(self, right: Floats) -> Floats:
        """H^-1 times a vector, or columns."""
        top, bottom = right[: self.ratios.shape[0]], right[self.ratios.shape[0] :]
        if not len(bottom):
            return self._by_level(top)
        bottom = linalg.cho_solve(
            (self.factor, True), bottom - self.ratios.T @ top, check_finite=False
        )
        return np.concatenate([self._by_level(top) - self.ratios @ bottom, bottom])

    def lift(self, others: Floats) -> Floats:
        """Changes in the other parameters, below the changes in the levels that offset them."""
        return np.concatenate([-(self.ratios @ others), others])

    def _by_level(self, top: Floats) -> Floats:
        blocks = top.reshape(*self.inverses.shape[:2], math.prod(top.shape[1:]))
        return np.asarray(np.einsum("gcd,gdm->gcm", self.inverses, blocks).reshape(top.shape))
