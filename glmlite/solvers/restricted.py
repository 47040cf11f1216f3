"""Refitting under a linear restriction: behind likelihood ratio tests, score tests and profiles."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.base.matrices import Matrix, level_basis
from glmlite.base.threads import side_by_side
from glmlite.design.level_matrix import LevelMatrix
from glmlite.design.matrix import DesignMatrix
from glmlite.design.model_data import collapse
from glmlite.likelihoods.layout import Layout
from glmlite.solvers.broyden import approach
from glmlite.solvers.firth import Firth
from glmlite.solvers.level_rank import other_columns
from glmlite.solvers.linear import independent_columns, inverse_root, orthonormal, within
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.problem import Objective, Problem, Restricted, Sums
from glmlite.solvers.starts import maximise_from, null_start
from glmlite.solvers.warm import can_lead, is_direct

T = TypeVar("T")
R = TypeVar("R")

# The value is then within 1e-12 of the maximum, or of the supremum where estimates run off.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Maximum:
    """The highest value under a restriction, where it is, and the dimensions that were free."""

    value: float
    point: Floats
    rank: int
    converged: bool


def unlimited(optimum: Optimum) -> Objective:
    """The objective, not taken to its limit, since a restriction may undo any separation."""
    problem = optimum.problem.without_limit()
    return Firth(problem) if optimum.penalised else problem


def maximise_within(
    objective: Objective, basis: Matrix, origin: Floats, starts: Iterable[Floats]
) -> Maximum:
    """The maximum over `origin + basis @ x`, from the best of the points nearest to `starts`."""
    restricted = Restricted(objective, basis, origin)
    run = maximise_from(restricted, map(restricted.nearest, starts), _TOLERANCE)
    settled = run.converged or run.distance < 1e-2
    return Maximum(run.sums.value, restricted.full(run.point), basis.shape[1], settled)


def span_of(optimum: Optimum, parameters: Integers) -> Matrix:
    """A basis for the model with only these parameters. A column that was redundant in the full
    model counts where it no longer is."""
    coordinates, matrix, levels = optimum.coordinates, optimum.problem.matrix, 0
    if isinstance(matrix, LevelMatrix) and not matrix.formed:
        others = other_columns(matrix.info)
        if len(np.union1d(parameters, others)) == matrix.info.width:  # every level stays
            levels, parameters = len(matrix.present), np.intersect1d(parameters, others)
    aliased = np.isin(parameters, coordinates.redundant)
    whole = np.asarray(coordinates.from_model[:, np.r_[parameters[~aliased], parameters[aliased]]])
    columns = whole[levels:]
    if aliased.any():
        tolerances = 1e-8 * np.linalg.norm(whole, axis=0)
        tolerances[: (~aliased).sum()] = 0
        columns = columns[:, independent_columns(columns, tolerances)]
    basis = orthonormal(columns)
    return level_basis(np.ones(levels, dtype=bool), basis) if levels else basis


class Submodels:
    """The maxima of the models within the one whose `optimum` is in hand. Each is found once."""

    def __init__(self, model: LinearModel, optimum: Optimum) -> None:
        self._model, self._optimum = model, optimum
        self._constants = np.setdiff1d(np.arange(model.layout.size), model.slopes)
        self._found: dict[bytes, Maximum] = {}
        self._last: tuple[Maximum, Sums] | None = None

    @cached_property
    def neutral(self) -> Floats:
        """A start that takes no account of the predictors."""
        return null_start(self._model, self._optimum.problem.without_limit())

    @cached_property
    def null(self) -> Maximum:
        """With intercepts or thresholds and any offset, and no penalty."""
        problem = self._optimum.problem.without_limit()
        if type(problem) is not Problem or not self._model.has_constant:
            basis = span_of(self._optimum, self._constants)
            return maximise_within(problem, basis, np.zeros(len(basis)), [self.neutral])
        alone, size = _without_predictors(self._model, problem), len(self._constants)
        best = maximise_within(
            alone, np.eye(size), np.zeros(size), [null_start(self._model, alone)]
        )
        values = np.zeros(self._model.layout.size)
        values[self._constants] = best.point
        return replace(best, point=self._optimum.coordinates.from_model @ values)

    def each(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        """`function` of each item, where that is a test or a profile of this maximum."""
        problem = self._optimum.problem
        rows = problem.parts.total(len) if is_direct(self._optimum) else 0
        return side_by_side(function, items, rows, problem.threads)

    def of(self, parameters: Integers) -> Maximum:
        """The maximum with every other parameter held at 0."""
        if (key := parameters.tobytes()) not in self._found:
            with np.errstate(all="ignore"):
                self._found[key] = self._maximum(parameters)
        return self._found[key]

    def sums_at(self, maximum: Maximum) -> Sums:
        """Those of the whole model. The last are kept, since many score tests share one null."""
        if (last := self._last) is None or last[0] is not maximum:
            last = self._last = maximum, unlimited(self._optimum).sums(maximum.point)
        return last[1]

    def _maximum(self, parameters: Integers) -> Maximum:
        optimum = self._optimum
        if len(parameters) < self._model.layout.size:
            if np.array_equal(parameters, self._constants) and not optimum.penalised:
                return self.null
            basis = span_of(optimum, parameters)
            if basis.shape[1] < len(basis):
                origin, starts = np.zeros(len(basis)), self._starts(basis)
                return maximise_within(unlimited(optimum), basis, origin, starts)
        return Maximum(optimum.run.sums.value, optimum.point, len(optimum.point), True)

    def _starts(self, basis: Matrix) -> Iterator[Floats]:
        optimum = self._optimum
        if optimum.free is None:
            # The maximum of the quadratic approximation is close when the test is not significant.
            sums = optimum.run.sums
            root = basis @ inverse_root(within(sums.information, basis))[0]
            near = root @ (sums.information @ optimum.point @ root)
            close = _TOLERANCE * np.sqrt(sums.scale) / 2
            yield approach(optimum.problem.score, near, root, close) if can_lead(optimum) else near
        yield self.neutral


def _without_predictors(model: LinearModel, problem: Problem) -> Problem:
    """The problem of the constant alone. Its rows are as good as one, unless they have offsets or
    the value counts their spread about their mean."""
    info = replace(model.info, variables=(), terms=model.info.terms[:1])
    parts, likelihood = problem.parts.map(lambda rows: replace(rows, values=())), problem.likelihood
    if likelihood.collapsible and not likelihood.in_outcome_units:
        parts = collapse(info, parts, 1) or parts
    layout = Layout(likelihood.n_predictors, np.ones(1, dtype=bool))
    return replace(problem, parts=parts, matrix=DesignMatrix.plan(info, 0), layout=layout)
