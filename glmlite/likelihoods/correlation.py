"""The working correlations R of generalised estimating equations.

Each is estimated as geepack does, by least squares on the products of two standardised residuals
in one cluster, and has an inverse that costs one pass over the rows.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from glmlite.base.arrays import Floats, Integers
from glmlite.base.deferred import optimize
from glmlite.design.matrix import DesignMatrix
from glmlite.design.panels import Panel

_NEARLY_SINGULAR = 1e-8


@dataclass(frozen=True, eq=False)
class Independence:
    """Among so many `visits`. The parameters are `alpha`."""

    visits: int = 0
    alpha: Floats = field(default_factory=lambda: np.zeros(0))

    needs_visits: ClassVar[bool] = False

    def products(self, panel: Panel, values: Floats) -> Floats:
        """For each kind of pair of rows in one cluster, the sum of the products of their values."""
        return np.zeros(0)

    def fitted(self, products: Floats, pairs: Floats) -> Self:
        """For `products` of residuals whose mean is `pairs` times R."""
        return self

    def positive_definite(self, panel: Panel) -> bool:
        return True

    def solve(self, panel: Panel, values: Floats) -> Floats:
        """R^-1 times a vector."""
        return values

    def information(
        self, panel: Panel, matrix: DesignMatrix, root: Floats
    ) -> tuple[Floats | None, Floats | float]:
        """X' diag(root) R^-1 diag(root) X, as any moments for `matrix.gram`, and the rest."""
        return panel.z.moments(panel.copies * root**2), 0.0

    def of_visits(self, visits: Integers) -> Floats:
        """R for each line of an array of visits."""
        return np.eye(visits.shape[1])


class Exchangeable(Independence):
    """R = (1 - a) I + a 11', so R^-1 = (I - c 11') / (1 - a) with c = a / (1 + (n - 1) a)."""

    def products(self, panel: Panel, values: Floats) -> Floats:
        totals = panel.clusters.sums(counted := panel.copies * values)
        return np.array([totals @ totals - counted @ values])

    def fitted(self, products: Floats, pairs: Floats) -> Self:
        return replace(self, alpha=products / pairs)

    def _spans(self, panel: Panel) -> Floats:
        return np.asarray(1 + (panel.sizes - 1) * self.alpha[0])

    def positive_definite(self, panel: Panel) -> bool:
        return bool(min(1 - self.alpha[0], self._spans(panel).min()) > _NEARLY_SINGULAR)

    def solve(self, panel: Panel, values: Floats) -> Floats:
        shared = self.alpha[0] / self._spans(panel) * panel.clusters.sums(panel.copies * values)
        return np.asarray((values - shared.take(panel.clusters.codes)) / (1 - self.alpha[0]))

    def information(
        self, panel: Panel, matrix: DesignMatrix, root: Floats
    ) -> tuple[Floats | None, Floats | float]:
        root = root / np.sqrt(1 - self.alpha[0])
        totals = matrix.combined(panel.z, panel.clusters.adding(panel.copies * root))
        totals /= np.sqrt(self._spans(panel))[:, None]
        shared = self.alpha[0] * np.dot(totals.T, totals)
        return super().information(panel, matrix, root)[0], -shared

    def of_visits(self, visits: Integers) -> Floats:
        return np.asarray(self.alpha[0] + (1 - self.alpha[0]) * super().of_visits(visits))


class _ByVisit(Independence):
    """A correlation that depends on the two visits. `solve` takes columns too."""

    needs_visits = True

    def _by_visits(self, panel: Panel, values: Floats) -> sparse.coo_array:
        """For each pair of visits, the sum over clusters of the product of their values."""
        shape = panel.clusters.count, self.visits
        wide = sparse.csr_array((values, panel.visits, panel.clusters.starts), shape)
        return (wide.T @ wide).tocoo()

    def information(
        self, panel: Panel, matrix: DesignMatrix, root: Floats
    ) -> tuple[Floats | None, Floats | float]:
        x = matrix.rows(panel.z) * root[:, None]
        return None, np.dot(x.T, self.solve(panel, x))


class Autoregressive(_ByVisit):
    """R = a^lag. Given a cluster's visit before, a row is independent of those still earlier."""

    def products(self, panel: Panel, values: Floats) -> Floats:
        found = self._by_visits(panel, values)
        return np.asarray(
            np.bincount(abs(found.row - found.col), found.data, self.visits)[1:], float
        )

    def fitted(self, products: Floats, pairs: Floats) -> Self:
        lags = np.arange(1, self.visits)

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

    def positive_definite(self, panel: Panel) -> bool:
        return bool(1 - abs(self.alpha[0]) > _NEARLY_SINGULAR)

    def solve(self, panel: Panel, values: Floats) -> Floats:
        rho = np.r_[0, self.alpha[0] ** np.arange(1, self.visits)].take(panel.lags)
        rho = rho.reshape(-1, *[1] * (values.ndim - 1))
        solved = values.copy()
        solved[1:] -= rho * values[:-1]
        solved[1:] /= 1 - rho**2
        solved[:-1] -= rho * solved[1:]
        return solved

    def of_visits(self, visits: Integers) -> Floats:
        return np.asarray(self.alpha[0] ** np.abs(visits[:, :, None] - visits[:, None]))


class Unstructured(_ByVisit):
    """`alpha` is R for all the visits, with NaN for two that no cluster has both of."""

    def products(self, panel: Panel, values: Floats) -> Floats:
        return np.asarray(self._by_visits(panel, values).toarray())

    def fitted(self, products: Floats, pairs: Floats) -> Self:
        np.fill_diagonal(alpha := products / pairs, 1)
        return replace(self, alpha=alpha)

    def positive_definite(self, panel: Panel) -> bool:
        try:
            for _, lines, _ in panel.schedules:
                np.linalg.cholesky(self.of_visits(lines) - _NEARLY_SINGULAR * np.eye(len(lines.T)))
        except np.linalg.LinAlgError:
            return False
        return True

    def solve(self, panel: Panel, values: Floats) -> Floats:
        columns = values.reshape(len(values), -1)
        solved = np.empty(columns.shape)
        for members, lines, which in panel.schedules:
            solved[members] = np.linalg.inv(self.of_visits(lines))[which] @ columns[members]
        return solved.reshape(values.shape)

    def of_visits(self, visits: Integers) -> Floats:
        return np.asarray(self.alpha[visits[:, :, None], visits[:, None]])


CORRELATIONS: dict[str, type[Independence]] = {
    "exchangeable": Exchangeable,
    "independence": Independence,
    "ar1": Autoregressive,
    "unstructured": Unstructured,
}
