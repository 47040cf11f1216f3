"""The marginal likelihood and its gradient: by Laplace's method, or by adaptive quadrature.

Let g(u) be the log density of the rows less |u|^2 / 2. At its mode, Laplace's approximation is
g - log|H| / 2. A point holds the coefficients, the free entries of each L, and any shape. An entry
of L is sinh of its parameter, and takes either sign. The likelihood is then smooth at a variance of
0, which needs no bound, and a huge variance is only a few steps away.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.densities import Density, RowTerms
from glmlite.likelihoods.likelihood import FAR
from glmlite.solvers.mixed.precision import Precision, RandomMatrix
from glmlite.solvers.problem import Problem

_MOST_STEPS = 100
# A step that moves no eta by more than the first is sure to gain. None may move one by the second.
_SAFE, _LONGEST = 0.5, 8.0


@dataclass(frozen=True, eq=False)
class Mode:
    """At some parameters: the most probable `effects` u, and the rows there."""

    factors: list[Floats]
    shape: float
    effects: Floats
    eta: Floats
    terms: RowTerms
    precision: Precision
    density: Density

    @cached_property
    def values(self) -> Floats:
        return self.density.values(self.eta, self.shape)

    @cached_property
    def weight_slopes(self) -> tuple[Floats, Floats]:
        return self.density.weight_slopes(self.eta, self.shape, self.terms)


class _Posterior(NamedTuple):
    """What the integral adds to Laplace's value; and under the posterior, the means of each row's
    score, of that times its effects, of the slope of g, and of the slope in the shape. `spread`
    multiplies each row's part in the slope of log|H|."""

    correction: float
    score: Floats
    products: Floats
    slope: Floats
    in_shape: float
    spread: Floats | float


class Marginal:
    """For some `rows` of the `problem`, which share no random effect with the others."""

    def __init__(
        self, problem: Problem, rows: ModelData, random: RandomMatrix, kind: type[Density]
    ) -> None:
        self.problem, self.random = problem, random
        self.rows = replace(rows, values=())  # the predictors are kept only as Z
        self.width, self.z = problem.layout.size, problem.matrix.compress(rows)
        # Rows that separation makes certain are so at any value of their random effects.
        self._open = (
            np.abs(problem.predictors(np.zeros(self.width))(self.z, self.rows)[0]) < FAR / 2
        )
        self.density = kind(self.rows, self.rows.weight * self._open, problem.likelihood.link)

    def unpack(self, variances: Floats) -> tuple[list[Floats], float]:
        """Each grouping's L, and the shape, from the part of a point after the coefficients."""
        # NumPy's floats overflow to infinity at a wild trial point, where Python's would raise.
        shape = variances[-1] if self.density.shapes else 0.0
        entries, factors = np.sinh(variances) * (np.exp(shape) if self.density.quadratic else 1), []
        for each in self.random.groupings:
            factors.append(np.zeros(each.free.shape))
            factors[-1][each.free], entries = np.split(entries, [each.free.sum()])
        return factors, shape

    def mode(self, point: Floats, effects: Floats, least: int, settled: float) -> Mode | None:
        """By at `least` so many of Newton's steps from these effects; `None` if the point is too
        far out to have one. It is found when a step would move no eta by more than `settled`."""
        random, density = self.random, self.density
        factors, shape = self.unpack(point[self.width :])
        loadings = random.loadings(factors)
        eta = self.problem.predictors(point[: self.width])(self.z, self.rows)[0] * self._open
        eta += random.dot(loadings, effects)

        def height(share: float) -> float:
            values, moved = density.values(eta + share * change, shape), effects + share * step
            return float(values.sum() - moved @ moved / 2)

        for count in range(_MOST_STEPS):
            terms = density.at(eta, shape)
            try:
                precision = Precision(random, loadings, terms.weights)
            except np.linalg.LinAlgError:
                return None
            step = precision.solve(random.transposed_dot(loadings, terms.score) - effects)
            change = random.dot(loadings, step)
            if not np.isfinite(longest := max(change.max(), -change.min())):
                return None
            if density.quadratic:
                effects, eta = effects + step, eta + change
                return Mode(
                    factors, shape, effects, eta, density.at(eta, shape), precision, density
                )
            if longest < settled and count >= least:
                return Mode(factors, shape, effects, eta, terms, precision, density)
            share = min(1.0, _LONGEST / max(longest, 1))
            start = height(0) if longest > _SAFE else -np.inf
            while share * longest > _SAFE and not height(share) >= start:
                share /= 2
            effects, eta = effects + share * step, eta + share * change
        return None

    def value(self, mode: Mode) -> float:
        """Laplace's approximation."""
        penalty = mode.effects @ mode.effects + mode.precision.log_determinant
        return float(mode.values.sum() - penalty / 2 + self.density.constant(mode.shape)[0])

    def evaluate(self, point: Floats, mode: Mode, nodes: int) -> tuple[float, Floats]:
        """What quadrature with several `nodes` adds to the `value`, and the gradient of both.

        log|H| depends on each row's eta through its weight, which is the `pull`, and so on the
        mode. The mode moves with the parameters, which takes one more solution, the `adjoint`.
        """
        random, density, precision, terms = self.random, self.density, mode.precision, mode.terms
        posterior = self._by_quadrature(mode, nodes) if nodes > 1 else self._at_mode(mode)
        loadings, in_shape = precision.loadings, density.constant(mode.shape)[1]
        covariances = precision.at_rows * posterior.spread
        leverages = precision.row_variances() * posterior.spread
        pull = -leverages * mode.weight_slopes[0] / 2
        adjoint = precision.solve(random.transposed_dot(loadings, pull) + posterior.slope)
        moved = random.dot(loadings, adjoint)
        pull -= terms.weights * moved
        entries = posterior.products + pull * mode.effects.take(random.index)
        entries += terms.score * adjoint.take(random.index) - terms.weights * covariances
        parts = zip(random.groupings, random.by_grouping(entries), strict=True)
        in_factors = [each.z @ part.T for each, part in parts]
        in_coefficients = self.in_coefficients(posterior.score + pull)
        if density.shapes:
            _, of_score, of_weights = density.in_shape(mode.eta, mode.shape, terms)
            in_shape += posterior.in_shape + moved @ of_score - leverages @ of_weights / 2
        if density.quadratic:
            in_shape += sum(np.sum(f * g) for f, g in zip(mode.factors, in_factors, strict=True))
        free = self._in_parameters(point, mode, in_factors)
        return posterior.correction, np.r_[in_coefficients, free, [in_shape] * density.shapes]

    def in_coefficients(self, in_eta: Floats) -> Floats:
        """A slope in each row's eta, as one in the coefficients."""
        return self.problem.gather(self.z.transposed_dot(in_eta[None]))

    def _in_parameters(self, point: Floats, mode: Mode, in_factors: list[Floats]) -> Floats:
        """A slope in each L, as one in the parameters of its free entries."""
        parts = zip(in_factors, self.random.groupings, strict=True)
        free = np.concatenate([slope[each.free] for slope, each in parts])
        unit = np.exp(mode.shape * self.density.quadratic)
        return np.asarray(free * np.cosh(point[self.width :][: len(free)]) * unit)

    def _at_mode(self, mode: Mode) -> _Posterior:
        score, effects, density = mode.terms.score, mode.effects, self.density
        slope = self.random.transposed_dot(mode.precision.loadings, score) - effects
        in_shape = density.shapes and density.in_shape(mode.eta, mode.shape, mode.terms)[0].sum()
        return _Posterior(0.0, score, score * effects.take(self.random.index), slope, in_shape, 1.0)

    def _by_quadrature(self, mode: Mode, nodes: int) -> _Posterior:
        """For one effect in each level. The Gauss-Hermite nodes t are put at the mode + t sd."""
        levels, density, loading = (
            self.random.first.levels,
            self.density,
            mode.precision.loadings[0],
        )
        sd, codes = np.sqrt(mode.precision.level_covariances()[0].ravel()), levels.codes
        by_level, by_row = np.zeros((4, levels.count)), np.zeros((2, len(codes)))
        reach = loading * sd[codes]
        for t, weight in zip(*np.polynomial.hermite_e.hermegauss(nodes), strict=True):
            effects, eta = mode.effects + t * sd, mode.eta + t * reach
            terms = density.at(eta, mode.shape)
            drop = (
                levels.sums(density.values(eta, mode.shape) - mode.values)
                - (effects**2 - mode.effects**2) / 2
            )
            mass = np.nan_to_num(weight / np.sqrt(2 * np.pi) * np.exp(drop + t**2 / 2))
            score = np.where(mass[codes] > 0, mass[codes] * terms.score, 0)
            slope = levels.sums(loading * score) - mass * effects
            by_level[:3] += mass, slope, t * sd * slope
            by_row += score, score * effects[codes]
            if density.shapes:
                by_level[3] += mass * levels.sums(density.in_shape(eta, mode.shape, terms)[0])
        slope, stretch, in_shape = by_level[1:] / by_level[0]
        score, products = by_row / by_level[0][codes]
        correction, spread = np.log(by_level[0]).sum(), (1 + stretch)[codes]
        return _Posterior(correction, score, products[None], slope, in_shape.sum(), spread)

    def elimination(self, mode: Mode) -> tuple[Floats, Floats]:
        """S = X'WX - X'WA H^-1 A'WX, the information on the coefficients were W fixed; and
        B = H^-1 A'WX, how far the mode moves against them."""
        if self.density.quadratic:
            squares, crossed, _ = (each * np.exp(-2 * mode.shape) for each in self._products)
        else:
            squares, crossed = self._crossed(mode.terms.weights)
        crossed = self._times([factor.T for factor in mode.factors], crossed)
        drift = mode.precision.solve(crossed)
        return squares - crossed.T @ drift, drift

    def _crossed(self, weights: Floats) -> tuple[Floats, Floats]:
        """X'WX and Z'WX."""
        matrix, weighted = self.problem.matrix, self.random.transposed(self._entries * weights)
        return matrix.gram(self.z.moments(weights)), matrix.combined(self.z, weighted)

    @cached_property
    def _entries(self) -> Floats:
        return np.vstack([each.z for each in self.random.groupings])

    @cached_property
    def _products(self) -> tuple[Floats, Floats, Any]:
        """Those and Z'WZ, where W is the prior weights."""
        root = self.random.transposed(self._entries * np.sqrt(self.density.weight))
        return *self._crossed(self.density.weight), root @ root.T

    def _times(self, factors: list[Floats], columns: Floats) -> Floats:
        parts = zip(factors, self.random.by_level(columns), strict=True)
        return np.vstack([(f @ part).reshape(-1, columns.shape[1]) for f, part in parts])

    def restriction_slope(
        self, point: Floats, mode: Mode, drift: Floats, covariance: Floats
    ) -> Floats:
        """These rows' part in the slope of -log|S| / 2, for S^-1 the `covariance` from all the
        rows. In L it is made of (Z'WX - Z'WZ L B) S^-1 B'."""
        _, crossed, squares = self._products
        left = crossed - squares @ self._times(mode.factors, drift)
        right = drift @ (covariance * np.exp(-2 * mode.shape))
        parts = zip(*map(self.random.by_level, (left, right)), strict=True)
        return self._in_parameters(point, mode, [np.einsum("gcp,gdp->cd", a, b) for a, b in parts])
