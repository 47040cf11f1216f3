"""From a model and its rows to the maximum, with a diagnosis where there is no ordinary one."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.base.matrices import Matrix
from glmlite.data.partitions import Parts
from glmlite.design.level_matrix import LevelMatrix
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData, collapse
from glmlite.likelihoods.conditional import Conditional
from glmlite.likelihoods.glm import Glm
from glmlite.likelihoods.likelihood import EDGE
from glmlite.likelihoods.partial import PartialLikelihood
from glmlite.solvers.control import Control
from glmlite.solvers.firth import Firth
from glmlite.solvers.joint import ConditionalProblem, cone_of
from glmlite.solvers.level_rank import level_coordinates, other_columns
from glmlite.solvers.level_separation import LevelCone
from glmlite.solvers.linear import Triangle, inverse_root_within, orthonormal
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, OptimizeResult
from glmlite.solvers.partial import pose_partial
from glmlite.solvers.pilot import Pilot
from glmlite.solvers.problem import Objective, Problem, Restricted
from glmlite.solvers.rank import Coordinates, choose_coordinates, well_conditioned
from glmlite.solvers.separation import Separation, find_separation, is_suspicious
from glmlite.solvers.starts import level_start, maximise_from, nearer, null_start

_ITERATIONS_BEFORE_SCREEN = 15
_MAPS = ("to_model", "from_model", "aliases")


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where the iterations ended, in the solver's `coordinates`.

    Under `separation`, `problem` is the limiting model and `point` its maximum. `free` is a basis
    for the directions in which the point can vary, where that is not all of them. `on_bounds`
    counts the rows held at the edge of their range.
    """

    problem: Problem
    coordinates: Coordinates
    run: OptimizeResult
    point: Floats
    penalised: bool = False
    separation: Separation | None = None
    free: Matrix | None = None
    on_bounds: int = 0
    newton: "Optimum | None" = None  # for the gradient methods, where Newton's method ends

    @property
    def objective(self) -> Objective:
        return Firth(self.problem) if self.penalised else self.problem

    def information(self, observed: bool = False) -> Matrix:
        """The information at the point, without any penalty's."""
        run = self.run
        same = run.observed == observed or (self.problem.exact and not self.penalised)
        if same and self.separation is None and not (self.penalised and run.observed):
            return run.sums.information
        return self.problem.sums(self.point, observed).information

    def inverse_root(self, information: Matrix) -> tuple[Matrix, Matrix]:
        """`linear.inverse_root`, within the free directions."""
        return inverse_root_within(information, self.free)

    def formed(self) -> "Optimum":
        """The same in plain arrays, where a large factor's levels were eliminated."""
        if not isinstance(self.problem.matrix, LevelMatrix) or self.problem.matrix.formed:
            return self
        matrix, separation = replace(self.problem.matrix, formed=True), self.separation
        maps: dict[str, Any] = {name: np.asarray(getattr(self.coordinates, name)) for name in _MAPS}
        sums = replace(self.run.sums, information=np.asarray(self.run.sums.information))
        if separation is not None:
            span = orthonormal(np.asarray(separation.span))
            separation = replace(separation, span=span, free=np.asarray(separation.free))
        return replace(
            self,
            problem=replace(self.problem, matrix=matrix),
            coordinates=replace(self.coordinates, matrix=matrix, **maps),
            run=replace(self.run, sums=sums),
            separation=separation,
            free=separation and separation.free,
        )


def solve(
    model: LinearModel,
    parts: Parts[ModelData],
    rows: int,
    control: Control,
    penalised: bool = False,
    refine: Callable[[Optimum], Optimum] | None = None,
) -> Optimum:
    """Fit `model` to `parts`, which hold `rows` rows in all; if `penalised`, by Firth's method.

    `refine` goes on to any parameter outside the linear predictors, and so needs every row.
    """
    matrix, parts, rows = compress(model, parts, rows, collapsible=refine is None)

    def by_newton(pilot: Pilot | None) -> Optimum:
        problem, coordinates = pose(model, matrix, parts, pilot, control)
        optimum = _by_newton(model, problem, coordinates, rows, control, penalised, pilot)
        optimum = optimum if refine is None else refine(optimum)
        return _held_on_bounds(optimum) if problem.bounded else optimum

    if can_eliminate(model) and not penalised and (chosen := level_coordinates(matrix, parts)):
        problem = Problem(parts, chosen.matrix, chosen.layout, model.likelihood, 1, control.threads)
        optimum = _by_levels(problem, chosen, rows, control)
        optimum = optimum if refine is None else refine(optimum)
        return optimum if model.eliminates else optimum.formed()
    if matrix.anchors is None and (pilot := Pilot.draw(parts, rows, model.layout.size)):
        optimum = by_newton(pilot)
        # The pilot is only a shortcut: it may have missed a rare level, or an extreme row.
        if optimum.run.converged and well_conditioned(optimum.run.sums.information):
            return optimum
    return by_newton(None)


def _by_newton(
    model: LinearModel,
    problem: Problem,
    coordinates: Coordinates,
    rows: int,
    control: Control,
    penalised: bool,
    pilot: Pilot | None,
) -> Optimum:
    objective = Firth(problem) if penalised else problem
    screened = not penalised and model.likelihood.separable
    tol, max_iter = control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS
    # A separated fit would run to the iteration limit, so a slow one is examined on the way.
    first_leg = min(max_iter, _ITERATIONS_BEFORE_SCREEN) if screened else max_iter

    def starts() -> Iterator[Floats]:
        if control.start is not None:
            yield coordinates.from_model @ np.asarray(control.start)
        elif pilot is not None and not problem.bounded:
            yield pilot.start(problem, null_start(model, problem.on(pilot.parts)))
        yield null_start(model, problem)

    run = maximise_from(objective, starts(), tol, first_leg, control.progress)
    if not np.isfinite(run.sums.value):
        raise _no_valid_start(model)
    if pilot is not None and control.start is None and len(run.path) == 1:
        # The pilot led all the way, which counts as one iteration.
        run = replace(run, path=[null_start(model, problem.on(pilot.parts)), run.point])
    optimum = Optimum(problem, coordinates, run, run.point, penalised)
    if screened and is_suspicious(run, rows):
        optimum = at_the_limit(model, optimum, control)
    if optimum.separation is None and not run.converged and first_leg < max_iter:
        again = [run.point, null_start(model, problem)]
        rest = maximise_from(objective, again, tol, max_iter - first_leg, control.progress)
        run = replace(rest, path=run.path + rest.path[1:])
        optimum = replace(optimum, run=run, point=run.point)
    return optimum


def _by_levels(problem: Problem, chosen: Coordinates, rows: int, control: Control) -> Optimum:
    """The levels that are separated by themselves are plain from their totals, so the first
    maximum is already the limit in those."""
    start, sides = level_start(problem)
    given = [] if control.start is None else [chosen.from_model @ np.asarray(control.start)]
    cone, most = LevelCone(problem, sides), control.max_iter or MOST_ITERATIONS

    def maximum(d: Floats, max_iter: int) -> Optimum:
        separation = cone.separation(d)
        limit = replace(problem, direction=None if separation is None else separation.direction)
        free = separation and separation.free
        starts = chain(given, nearer(limit, start, free), [start])
        run = maximise_free(free, limit, starts, replace(control, max_iter=max_iter))
        if not given and len(run.path) == 1:  # the approach led all the way, in one iteration
            run = replace(run, path=[start, run.point])
        return Optimum(limit, chosen, run, run.point, separation=separation, free=free)

    separable, none = problem.likelihood.separable, np.zeros(cone.size)
    optimum = maximum(none, min(most, _ITERATIONS_BEFORE_SCREEN) if separable else most)
    if separable and is_suspicious(optimum.run, rows):
        slopes = chosen.to_model[other_columns(problem.matrix.info)][:, len(start) - cone.size :]
        if found := find_separation(cone, np.asarray(slopes)):
            return maximum(found.direction, most)
        return optimum if optimum.run.converged else maximum(none, most)
    return optimum


def can_eliminate(model: LinearModel) -> bool:
    """Whether there is a large factor, in one linear predictor that has no bounds."""
    plain = isinstance(model.likelihood, Glm) and model.likelihood.bounds is None
    return plain and model.info.large_factor is not None


def compress(
    model: LinearModel, parts: Parts[ModelData], rows: int, collapsible: bool = True
) -> tuple[DesignMatrix, Parts[ModelData], int]:
    """The plan of X, and the fewest rows that give the same likelihood, with their number."""
    if isinstance(model.likelihood, Conditional):
        anchors = model.likelihood.anchors(rows)
        return replace(DesignMatrix.plan(model.info, 0), anchors=anchors), parts, rows
    collapsible &= model.likelihood.collapsible
    if collapsible and (pooled := collapse(model.info, parts, rows)) is not None:
        parts, rows = pooled, pooled.total(len)
    return DesignMatrix.plan(model.info, rows), parts, rows


def pose(
    model: LinearModel,
    matrix: DesignMatrix,
    parts: Parts[ModelData],
    pilot: Pilot | None,
    control: Control,
) -> tuple[Problem, Coordinates]:
    """The problem, in well-conditioned coordinates."""
    if isinstance(model.likelihood, PartialLikelihood):
        return pose_partial(model, matrix, parts, pilot.parts if pilot else None, control.threads)
    chosen = choose_coordinates(model, matrix, parts, pilot.parts if pilot else parts)
    kind, sign = ConditionalProblem if model.absorbs_intercept else Problem, model.slope_sign
    return kind(
        parts, chosen.matrix, chosen.layout, model.likelihood, sign, control.threads
    ), chosen


def _no_valid_start(model: LinearModel) -> ModelError:
    likelihood = model.likelihood
    return ModelError(
        f"No coefficients were found for which the {likelihood.link.name} link gives every row a "
        f"valid mean for the {likelihood.name} family. Use the family's usual link, keep the "
        "intercept, or give valid values with ⟦control=gl.Control(start=[...])‖--start⟧."
    )


def at_the_limit(model: LinearModel, optimum: Optimum, control: Control) -> Optimum:
    """If the data are separated, maximise what remains once the separated rows are certain."""
    slopes = optimum.coordinates.to_model[model.slopes]
    separation = find_separation(cone_of(optimum.problem), slopes)
    if separation is None:
        return optimum
    start = null_start(model, optimum.problem)
    limit = replace(optimum.problem, direction=separation.direction)
    optimum = replace(optimum, problem=limit, separation=separation, free=separation.free)
    rest = maximise_free(optimum.free, limit, [start], control)
    run = replace(rest, path=optimum.run.path)
    return replace(optimum, run=run, point=rest.point)


def maximise_free(
    free: Matrix | None, problem: Problem, starts: Iterable[Floats], control: Control
) -> OptimizeResult:
    """Maximise in the `free` directions alone. The path is in full coordinates."""
    limits = (control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS, control.progress)
    if free is None:
        return maximise_from(problem, starts, *limits)
    restricted = Restricted(problem, free, np.zeros(len(free)))
    run = maximise_from(restricted, map(restricted.nearest, starts), *limits)
    return replace(run, path=[restricted.full(point) for point in run.path])


def _held_on_bounds(optimum: Optimum) -> Optimum:
    """Count the rows at the edge of their range, and remove the directions that would move them."""
    problem, bounds = optimum.problem, optimum.problem.likelihood.bounds
    assert bounds is not None
    if problem.likelihood.in_outcome_units:  # such a likelihood is 0 on its bound
        return optimum

    def touching(eta: Floats, z: Compressed, rows: ModelData) -> tuple[int, Triangle]:
        on_bound = problem.slack(eta) < EDGE
        return int(on_bound.any(axis=0).sum()), Triangle.of(
            problem.gradients(z, bounds.normals, on_bound)
        )

    count, triangle = problem.total(optimum.point, touching)
    if not count:
        return optimum
    if optimum.separation is not None:
        triangle += Triangle(optimum.separation.span.T)
    return replace(optimum, free=triangle.null_space(), on_bounds=count)
