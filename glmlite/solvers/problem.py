"""A likelihood joined to its rows: the value, score and information as sums over blocks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.base.matrices import Matrix
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.blocks import sum_blocks
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.layout import Layout
from glmlite.likelihoods.likelihood import EDGE, FAR, Derivatives, Likelihood, Pairs
from glmlite.solvers.linear import within

R = TypeVar("R")

# The most constraints that a block adds to a linear or quadratic programme in one round.
_ROWS_PER_ROUND = 200


@dataclass(frozen=True)
class Sums:
    """The objective at a point. `scale` is the size of one unit of log-likelihood in `value`.

    `adjustment` is any part of the score that is not the gradient of the value.
    """

    value: float
    score: Floats
    information: Matrix
    scale: float = 1.0
    adjustment: Floats | None = None

    @classmethod
    def invalid(cls, size: int) -> "Sums":
        """Where the objective is not defined."""
        return cls(-np.inf, np.zeros(size), np.broadcast_to(0.0, (size, size)))


@dataclass(frozen=True)
class Constraints:
    """Linear constraints `rows @ point <= limits`. Adding two gives both."""

    rows: Floats
    limits: Floats

    @classmethod
    def none(cls, size: int) -> "Constraints":
        return cls(np.zeros((0, size)), np.zeros(0))

    def __len__(self) -> int:
        return len(self.limits)

    def __add__(self, other: "Constraints") -> "Constraints":
        return Constraints(np.vstack([self.rows, other.rows]), np.r_[self.limits, other.limits])


class Objective(Protocol):
    """What the solver maximises."""

    @property
    def bounded(self) -> bool:
        """Whether bounds limit the linear predictors."""

    @property
    def exact(self) -> bool:
        """Whether the expected information is already the objective's curvature."""

    def sums(self, point: Floats, observed: bool = False) -> Sums: ...

    def breaches(self, point: Floats, margin: float = -EDGE / 2) -> Constraints:
        """Some of the bounds that `point` is beyond, or less than `margin` inside."""


@dataclass(frozen=True, eq=False)
class Problem:
    """With a separation `direction`, this is the model's limit as its parameters move that way."""

    parts: Parts[ModelData]
    matrix: DesignMatrix
    layout: Layout
    likelihood: Likelihood
    offset_sign: float = 1.0
    threads: int | None = None
    direction: Floats | None = None

    @property
    def bounded(self) -> bool:
        return self.likelihood.bounds is not None

    @property
    def exact(self) -> bool:
        return self.likelihood.canonical

    def linear(self, point: Floats) -> Callable[[Compressed], Floats]:
        """X b as a function of a block."""
        spread = self.matrix.spread(point[self.layout.places])
        return lambda z: z.dot(spread)

    def over_blocks(self, function: Callable[[Compressed, ModelData], R]) -> R:
        """The sum of `function(z, rows)` over the blocks."""
        if self._only_block is not None:
            with np.errstate(all="ignore"):
                return function(*self._only_block)
        matrix = self.matrix
        return sum_blocks(
            self.parts,
            lambda rows: function(matrix.compress(rows), rows),
            self._block_rows,
            self.threads,
        )

    def predictors(self, point: Floats) -> Callable[[Compressed, ModelData], Floats]:
        """eta as a function of a block."""
        linear, likelihood, sign = self.linear(point), self.likelihood, self.offset_sign
        direction = None if self.direction is None else self.linear(self.direction)

        def at_point(z: Compressed, rows: ModelData) -> Floats:
            eta = linear(z) if rows.offset is None else linear(z) + sign * rows.offset
            return eta if direction is None else likelihood.at_limit(eta, direction(z))

        return at_point

    def total(self, point: Floats, function: Callable[[Floats, Compressed, ModelData], R]) -> R:
        """The sum of `function(eta, z, rows)` over the blocks."""
        predictors = self.predictors(point)
        return self.over_blocks(lambda z, rows: function(predictors(z, rows), z, rows))

    def sums(self, point: Floats, observed: bool = False) -> Sums:
        likelihood = self.likelihood

        def block_sums(eta: Floats, z: Compressed, rows: ModelData) -> tuple[Any, ...]:
            found = likelihood.derivatives(eta, rows, observed)
            scores, curvature = z.transposed_dot(found.score), self._curvature(eta, z, found)
            return found.value, scores, curvature, len(rows), float(rows.weight.sum())

        value, scores, curvature, count, weight = self.total(point, block_sums)
        if not np.isfinite(value):
            return Sums.invalid(len(point))
        scale = self.scale(value, count, weight)
        return Sums(value, self.gather(scores), self._information(curvature), scale)

    def scale(self, value: float, count: int, weight: float) -> float:
        """That of `Sums`, for this many rows of this total weight."""
        return -2 * value / count if self.likelihood.in_outcome_units else min(weight / count, 1.0)

    def _curvature(self, eta: Floats, z: Compressed, found: Derivatives) -> Any:
        return self.moments(z, found.weights)

    def _information(self, curvature: Any) -> Matrix:
        return self.gram(curvature)

    def integrated(self, point: Floats) -> float | None:
        """The log-likelihood, where it is no sum over the rows."""
        return None

    def score(self, point: Floats) -> Floats:
        """The score alone, at a fraction of the cost of `sums`."""
        score = self.likelihood.score
        return self.gather(
            self.total(point, lambda eta, z, rows: z.transposed_dot(score(eta, rows)))
        )

    def gather(self, scores: Floats) -> Floats:
        """A gradient in the parameters, from the sum of Z'u."""
        return self.layout.gather(self.matrix.gather(scores))

    def moments(self, z: Compressed, weights: Pairs) -> Any:
        """A block's part of X'WX, in the form that `gram` completes."""
        if not self._parallel and len(weights) > 2 * len(z.dense):
            return dict(zip(weights, z.moments_of_each(np.array([*weights.values()])), strict=True))
        if not self._parallel:
            return {pair: z.moments(each) for pair, each in weights.items()}
        # With one slope for all, one weighted product serves: that of each row's summed weights.
        size = self.layout.n_predictors
        margins, corner = np.zeros((size, z.dense.shape[1])), np.zeros((size, size))
        for (first, second), each in weights.items():
            corner[first, second] = corner[second, first] = each.sum()
            margins[first] += each
            if second != first:
                margins[second] += each
        return z.moments(margins.sum(axis=0)), z.transposed_dot(margins), corner

    def gram(self, moments: Any) -> Matrix:
        """X'WX over the parameters, from the sum of `moments`."""
        if self._parallel:
            slopes, margins, corner = moments
            cross = self.matrix.gather(margins)[:, 1:]
            return np.block([[corner, cross], [cross.T, self.matrix.gram(slopes)[1:, 1:]]])
        if self.layout.n_predictors == 1:
            return self.matrix.gram(moments[0, 0])
        places, total = self.layout.places, np.zeros((self.layout.size, self.layout.size))
        for (first, second), each in moments.items():
            block = self.matrix.gram(each)
            total[np.ix_(places[first], places[second])] += block
            if second != first:
                total[np.ix_(places[second], places[first])] += block
        return total

    def variances(self, covariance: Matrix) -> Callable[[Compressed], Pairs]:
        """The covariance of each row's linear predictors, as a function of a block."""
        places, forms = self.layout.places, {}
        for first, second in zip(*np.triu_indices(len(places)), strict=True):
            block = covariance[places[first]][:, places[second]]
            block = block if first == second else (block + block.T) / 2
            forms[int(first), int(second)] = self.matrix.quadratic_form(block)
        return lambda z: {
            pair: np.einsum("ij,ij->j", z.dense, z.dot(form)) for pair, form in forms.items()
        }

    def gradients(self, z: Compressed, vectors: Floats, chosen: Mask) -> Floats:
        """The gradient of v'eta for each `chosen` pair of a vector v and a row."""
        which, rows = np.nonzero(chosen)
        return self.layout.gradients(self.matrix.rows(z[rows]), vectors[which].T)

    def breaches(self, point: Floats, margin: float = -EDGE / 2) -> Constraints:
        bounds = self.likelihood.bounds
        if bounds is None:
            return Constraints.none(len(point))

        def beyond(eta: Floats, z: Compressed, rows: ModelData) -> Constraints:
            slack = self.slack(eta)
            chosen = worst(slack, slack < margin)
            # A bound is the slack at zero. Working back to it from a far point would lose digits.
            offset = 0 if rows.offset is None else self.offset_sign * rows.offset
            limits = bounds.slack(np.zeros_like(eta) + offset)
            return Constraints(self.gradients(z, bounds.normals, chosen), limits[chosen])

        return self.total(point, beyond)

    def slack(self, eta: Floats) -> Floats:
        """How far inside each bound each row is. A row at an infinite limit is far from all."""
        bounds = self.likelihood.bounds
        assert bounds is not None
        return np.where(np.abs(bounds.normals) @ np.abs(eta) < FAR / 2, bounds.slack(eta), np.inf)

    def on(self, parts: Parts[ModelData]) -> "Problem":
        """The same model on other rows."""
        return replace(self, parts=parts)

    def without_limit(self) -> "Problem":
        return replace(self, direction=None)

    def as_conditions(self) -> "Problem":
        """The rows on which `Likelihood.recession` puts its conditions."""
        return self

    @cached_property
    def _parallel(self) -> bool:
        return self.layout.n_predictors > 1 and not self.layout.free[1:].any()

    @property
    def _block_rows(self) -> int:
        size = self.layout.n_predictors
        return (
            self.matrix.block_rows if size < 4 else max(self.matrix.block_rows * 9 // size**2, 256)
        )

    @cached_property
    def _only_block(self) -> tuple[Compressed, ModelData] | None:
        """Rows that make a single block are compressed once, not at every iteration."""
        if isinstance(self.parts, InMemory) and len(self.parts.piece) <= self._block_rows:
            return self.matrix.compress(self.parts.piece), self.parts.piece[:]
        return None


@dataclass(frozen=True, eq=False)
class Restricted:
    """An objective over the points `origin + basis @ point`, for orthonormal `basis`."""

    objective: Objective
    basis: Matrix
    origin: Floats

    @property
    def bounded(self) -> bool:
        return self.objective.bounded

    @property
    def exact(self) -> bool:
        return self.objective.exact

    def full(self, point: Floats) -> Floats:
        return np.asarray(self.origin + self.basis @ point)

    def nearest(self, full: Floats) -> Floats:
        return np.asarray((full - self.origin) @ self.basis)

    def sums(self, point: Floats, observed: bool = False) -> Sums:
        sums, basis = self.objective.sums(self.full(point), observed), self.basis
        if not np.isfinite(sums.value):
            return Sums.invalid(len(point))
        return replace(
            sums,
            score=sums.score @ basis,
            information=within(sums.information, basis),
            adjustment=None if sums.adjustment is None else sums.adjustment @ basis,
        )

    def breaches(self, point: Floats, margin: float = -EDGE / 2) -> Constraints:
        found = self.objective.breaches(self.full(point), margin)
        return Constraints(found.rows @ self.basis, found.limits - found.rows @ self.origin)


def worst(slack: Floats, violated: Mask) -> Mask:
    """The violations to add this round: the deepest, and an even spread of the others."""
    places = np.flatnonzero(violated)
    if len(places) <= _ROWS_PER_ROUND:
        return violated
    half = _ROWS_PER_ROUND // 2
    chosen = np.zeros(violated.shape, dtype=bool)
    chosen.flat[places[np.argpartition(slack.flat[places], half)[:half]]] = True
    chosen.flat[places[:: len(places) // half]] = True
    return chosen
