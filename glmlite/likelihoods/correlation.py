"""The working correlations R of generalised estimating equations.

Each is estimated as geepack does, by least squares on the products of two standardised residuals
in one cluster, and has an inverse that costs one pass over the rows.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from glmlite.base.arrays import Floats, Integers
from glmlite.base.deferred import optimize
from glmlite.design.clusters import Clusters
from glmlite.design.matrix import Compressed, DesignMatrix

_NEARLY_SINGULAR = 1e-8


@dataclass(frozen=True, eq=False)
class Independence:
    """Of rows in `clusters`, with their `copies` and their `visits` numbered in order. The
    parameters are `alpha`."""

    clusters: Clusters
    copies: Floats
    visits: Integers
    alpha: Floats = field(default_factory=lambda: np.zeros(0))

    needs_visits: ClassVar[bool] = False

    def fitted(self, residuals: Floats, scales: Floats) -> Self:
        """For residuals whose product has the mean `scales` times `scales` times R."""
        return self

    @property
    def positive_definite(self) -> bool:
        return True

    def solve(self, values: Floats) -> Floats:
        """R^-1 times a vector."""
        return values

    def information(self, matrix: DesignMatrix, z: Compressed, root: Floats) -> Floats:
        """X' diag(root) R^-1 diag(root) X."""
        return matrix.gram(z.moments(self.copies * root**2))

    def of_visits(self, visits: Integers) -> Floats:
        """R for each line of an array of visits."""
        return np.eye(visits.shape[1])


class Exchangeable(Independence):
    """R = (1 - a) I + a 11', so R^-1 = (I - c 11') / (1 - a) with c = a / (1 + (n - 1) a)."""

    def fitted(self, residuals: Floats, scales: Floats) -> Self:
        products, pairs = (
            np.sum(self.clusters.sums(self.copies * each) ** 2) - self.copies @ each**2
            for each in (residuals, scales)
        )
        return replace(self, alpha=np.array([products / pairs]))

    @cached_property
    def _spans(self) -> Floats:
        return np.asarray(1 + (self.clusters.sums(self.copies) - 1) * self.alpha[0])

    @property
    def positive_definite(self) -> bool:
        return bool(min(1 - self.alpha[0], self._spans.min()) > _NEARLY_SINGULAR)

    def solve(self, values: Floats) -> Floats:
        shared = self.alpha[0] / self._spans * self.clusters.sums(self.copies * values)
        return np.asarray((values - shared[self.clusters.codes]) / (1 - self.alpha[0]))

    def information(self, matrix: DesignMatrix, z: Compressed, root: Floats) -> Floats:
        totals = matrix.combined(z, self.clusters.adding(self.copies * root))
        shared = (totals.T * (self.alpha[0] / self._spans)) @ totals
        return np.asarray((super().information(matrix, z, root) - shared) / (1 - self.alpha[0]))

    def of_visits(self, visits: Integers) -> Floats:
        return np.asarray(self.alpha[0] + (1 - self.alpha[0]) * super().of_visits(visits))


class _ByVisit(Independence):
    """A correlation that depends on the two visits. `solve` takes columns too."""

    needs_visits = True

    def _products(self, values: Floats) -> sparse.coo_array:
        """For each pair of visits, the sum over clusters of the product of their values."""
        wide = sparse.csr_array((values, (self.clusters.codes, self.visits)))
        return (wide.T @ wide).tocoo()

    def information(self, matrix: DesignMatrix, z: Compressed, root: Floats) -> Floats:
        x = matrix.rows(z) * root[:, None]
        return x.T @ self.solve(x)


class Autoregressive(_ByVisit):
    """R = a^lag. Given a cluster's visit before, a row is independent of those still earlier."""

    def fitted(self, residuals: Floats, scales: Floats) -> Self:
        count = self.visits.max() + 1
        products, pairs = (
            np.bincount(np.abs(each.row - each.col), each.data, count)[1:]
            for each in map(self._products, (residuals, scales))
        )
        lags = np.arange(1, count)

        def slope(a: float) -> float:
            return float(lags * a ** (lags - 1) @ (pairs * a**lags - products))

        grid = np.linspace(-1, 1, 201)
        powers = grid[:, None] ** lags
        losses = powers**2 @ pairs - 2 * powers @ products
        best = len(grid) - 1 - np.argmin(losses[::-1])  # even lags alone leave the sign open
        low, high = grid[np.clip([best - 1, best + 1], 0, len(grid) - 1)]
        inside = slope(low) < 0 < slope(high)
        a = optimize.brentq(slope, low, high, xtol=1e-15) if inside else grid[best]
        return replace(self, alpha=np.array([a]))

    @property
    def positive_definite(self) -> bool:
        return bool(1 - abs(self.alpha[0]) > _NEARLY_SINGULAR)

    @cached_property
    def _neighbours(self) -> tuple[Integers, Integers]:
        order = np.lexsort([self.visits, self.clusters.codes])
        together = np.diff(self.clusters.codes[order]) == 0
        return order[:-1][together], order[1:][together]

    def solve(self, values: Floats) -> Floats:
        before, after = self._neighbours
        rho, solved = self.alpha[0] ** (self.visits[after] - self.visits[before]), values.copy()
        news = (values[after].T - rho * values[before].T) / (1 - rho**2)
        solved[after] = news.T
        solved[before] -= (rho * news).T
        return solved

    def of_visits(self, visits: Integers) -> Floats:
        return np.asarray(self.alpha[0] ** np.abs(visits[:, :, None] - visits[:, None]))


class Unstructured(_ByVisit):
    """`alpha` is R for all the visits, with NaN for two that no cluster has both of."""

    def fitted(self, residuals: Floats, scales: Floats) -> Self:
        alpha = self._products(residuals).toarray() / self._products(scales).toarray()
        np.fill_diagonal(alpha, 1)
        return replace(self, alpha=alpha)

    @cached_property
    def _blocks(self) -> list[tuple[Integers, Floats]]:
        return [(rows, self.of_visits(self.visits[rows])) for rows in self.clusters.by_size()]

    @property
    def positive_definite(self) -> bool:
        try:
            for _, block in self._blocks:
                np.linalg.cholesky(block - _NEARLY_SINGULAR * np.eye(block.shape[1]))
        except np.linalg.LinAlgError:
            return False
        return True

    def solve(self, values: Floats) -> Floats:
        columns = values.reshape(len(values), -1)
        solved = np.empty(columns.shape)
        for members, block in self._blocks:
            solved[members] = np.linalg.solve(block, columns[members])
        return solved.reshape(values.shape)

    def of_visits(self, visits: Integers) -> Floats:
        return np.asarray(self.alpha[visits[:, :, None], visits[:, None]])


CORRELATIONS: dict[str, type[Independence]] = {
    "exchangeable": Exchangeable,
    "independence": Independence,
    "ar1": Autoregressive,
    "unstructured": Unstructured,
}
