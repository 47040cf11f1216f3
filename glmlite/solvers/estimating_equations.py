"""Generalised estimating equations, posed so that the one solver can find their root.

With each row scaled by the root of its IRLS weight, they are X' R^-1 r = 0. They are the gradient
of nothing, so the value is the quasi-likelihood of independent rows, and the rest is an adjustment.

A point takes two sums over blocks of whole clusters: one for R, and then one for the equations.
Rows in memory keep their residuals between the two, and Dask's partitions compute them again.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any, TypeVar

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.base.threads import in_threads, one_blas_thread, usual_threads
from glmlite.data.levels import Level
from glmlite.data.partitions import Parts, add
from glmlite.design.panels import Panel, divide, panel
from glmlite.likelihoods.correlation import Independence
from glmlite.likelihoods.likelihood import finite
from glmlite.solvers.problem import Constraints, Problem, Sums

T = TypeVar("T")
R = TypeVar("R")

# A block's totals have all the columns of X, and should stay in the cache.
_MOST_ROWS = 2**15
_BLOCKS_FOR_A_THREAD = 4
# In large data, the last information still shows the way after a step whose square, in standard
# errors, is less than this share of the one before and of the number of rows.
_SHORT = 1e-4


@dataclass(frozen=True, eq=False)
class Residuals:
    """A `panel` at some point: the `root` of the weight of one copy of each row, the `pearson`
    residuals, and the `value` of the quasi-likelihood."""

    panel: Panel
    root: Floats
    pearson: Floats
    value: float

    def scores(self, correlation: Independence) -> Floats:
        """What multiplies each row of X in the equations."""
        if not correlation.positive_definite(self.panel):
            raise ModelError(
                "The working correlation is not positive definite, so it cannot weight the rows. "
                "That happens with few clusters, a variance that changes between visits, or an "
                "outcome that is constant within clusters. Use a simpler one: "
                '⟦correlation="independence"⟧ is always valid.'
            )
        return self.panel.copies * self.root * correlation.solve(self.panel, self.pearson)


@dataclass(frozen=True, eq=False)
class Working:
    """At some `point`: the `residuals`, the sums of their values and `squares`, and the
    `correlation` that they give."""

    point: Floats
    residuals: Parts[list[Residuals]]
    value: float
    squares: float
    correlation: Independence


class EstimatingEquations:
    """For the rows of `problem`, which are at some of the `visits`. The correlation is of one
    `kind`, and is estimated afresh at every point."""

    bounded, exact = False, True

    def __init__(self, problem: Problem, kind: type[Independence], visits: Sequence[Level]) -> None:
        self.problem, self.visits = problem, visits if kind.needs_visits else ()
        self._form, self._threads = kind(len(self.visits)), problem.parts.threads(problem.threads)
        self._last: Working | None = None
        self._known: tuple[Floats, Floats, float] | None = None
        self.stale = False
        self._rows = min(problem.matrix.block_rows, _MOST_ROWS)
        blocks = partial(divide, visits=self.visits, rows=self._rows)
        self._panels = self._map(problem.parts.map(blocks), partial(panel, problem.matrix))

    def total(self, blocks: Parts[list[T]], function: Callable[[T], R]) -> R:
        """The sum of `function` over some blocks, in a fixed order."""
        found: R = blocks.total(partial(_over, partial(reduce, add), function, self._threads))
        return found

    def _map(self, blocks: Parts[list[T]], function: Callable[[T], R]) -> Parts[list[R]]:
        return blocks.map(partial(_over, list, function, self._threads))

    @cached_property
    def _constants(self) -> tuple[int, float, Floats]:
        """The rows, their weight, and that of each kind of pair. As in geepack, a pair of rows
        counts by the product of their prior weights."""
        form = self._form

        def block(each: Panel) -> tuple[int, float, Floats]:
            weight = each.rows.weight
            return len(weight), weight.sum(), form.products(each, weight / each.copies)

        return self.total(self._panels, block)

    def working(self, point: Floats) -> Working:
        if self._last is not None and np.array_equal(self._last.point, point):
            return self._last
        self._last = None  # its memory is free for the next
        predictors, likelihood, form = (
            self.problem.predictors(point),
            self.problem.likelihood,
            self._form,
        )

        def at_point(each: Panel) -> Residuals:
            found = likelihood.derivatives(predictors(each.z, each.rows), each.rows, observed=False)
            root = np.sqrt(found.weights[0, 0] / each.copies)
            return Residuals(each, root, finite(found.score[0] / each.copies / root), found.value)

        def moments(found: Residuals) -> tuple[float, float, Floats]:
            each, pearson = found.panel, found.pearson
            products = form.products(each, pearson * np.sqrt(each.rows.weight / each.copies))
            return found.value, float(each.copies @ pearson**2), products

        residuals = self._map(self._panels, at_point)
        (value, squares, products), (_, weight, pairs) = (
            self.total(residuals, moments),
            self._constants,
        )
        fitted = form.fitted(products, pairs * squares / weight) if np.isfinite(value) else form
        self._last = Working(point.copy(), residuals, value, squares, fitted)
        return self._last

    def sums(self, point: Floats, observed: bool = False) -> Sums:
        """Unless the `observed` is asked for, the information may be `stale`: of a point nearby."""
        working, matrix = self.working(point), self.problem.matrix
        if not np.isfinite(working.value):
            return Sums.invalid(len(point))
        correlation, (rows, weight, _) = working.correlation, self._constants
        scale, step, fresh = self.problem.scale(working.value, rows, weight), np.inf, True
        if self._known is not None and rows > self._rows:
            last, information, before = self._known
            step = float((point - last) @ information @ (point - last))
            fresh = observed or not step < _SHORT * min(before, rows * scale)

        def block(found: Residuals) -> tuple[Any, ...]:
            each = found.panel
            scores = np.array([found.scores(correlation), each.copies * found.root * found.pearson])
            curvature = correlation.information(each, matrix, found.root) if fresh else (None, None)
            return each.z.transposed_dot(scores), *curvature

        scores, moments, rest = self.total(working.residuals, block)
        score, plain = matrix.gather(scores)
        if fresh:
            information = rest if moments is None else np.asarray(matrix.gram(moments)) + rest
        self._known, self.stale = (working.point, information, step), not fresh
        return Sums(working.value, score, information, scale, adjustment=score - plain)

    def breaches(self, point: Floats, margin: float = 0.0) -> Constraints:
        return Constraints.none(len(point))


def _over(
    finish: Callable[[Iterator[R]], Any],
    function: Callable[[T], R],
    threads: int | None,
    blocks: list[T],
) -> Any:
    """Give `finish` what the function makes of each of a piece's blocks, in order."""

    def quietly(block: T) -> R:
        with np.errstate(all="ignore"):  # the results are tested instead
            return function(block)

    worthwhile = max(len(blocks) // _BLOCKS_FOR_A_THREAD, 1)
    with one_blas_thread():
        return finish(in_threads(quietly, blocks, threads or min(usual_threads(), worthwhile)))
