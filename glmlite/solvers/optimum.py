"""From a model and its rows to the maximum, with a diagnosis where there is no ordinary one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.data.partitions import Parts
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData, collapse
from glmlite.likelihoods.likelihood import EDGE, JointLikelihood
from glmlite.solvers.control import Control
from glmlite.solvers.firth import Firth
from glmlite.solvers.linear import Triangle, complement, inverse_root
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, OptimizeResult
from glmlite.solvers.pilot import Pilot
from glmlite.solvers.problem import JointProblem, Objective, Problem, Restricted
from glmlite.solvers.rank import Coordinates, choose_coordinates, well_conditioned
from glmlite.solvers.separation import Separation, find_separation, is_suspicious
from glmlite.solvers.starts import maximise_from, null_start

_ITERATIONS_BEFORE_SCREEN = 15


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
    free: Floats | None = None
    on_bounds: int = 0
    newton: "Optimum | None" = None  # for the gradient methods, where Newton's method ends

    @property
    def objective(self) -> Objective:
        return Firth(self.problem) if self.penalised else self.problem

    def information(self, observed: bool = False) -> Floats:
        """The information at the point, without any penalty's."""
        run = self.run
        same = run.observed == observed or (self.problem.exact and not self.penalised)
        if same and self.separation is None and not (self.penalised and run.observed):
            return run.sums.information
        return self.problem.sums(self.point, observed).information

    def inverse_root(self, information: Floats) -> tuple[Floats, Floats]:
        """`linear.inverse_root`, within the free directions."""
        if self.free is None:
            return inverse_root(information)
        root, flat = inverse_root(self.free.T @ information @ self.free)
        return self.free @ root, self.free @ flat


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
    optimum = Optimum(problem, coordinates, run, run.point, penalised)
    if screened and is_suspicious(run, rows):
        optimum = at_the_limit(model, optimum, control)
    if optimum.separation is None and not run.converged and first_leg < max_iter:
        again = [run.point, null_start(model, problem)]
        rest = maximise_from(objective, again, tol, max_iter - first_leg, control.progress)
        run = replace(rest, path=run.path + rest.path[1:])
        optimum = replace(optimum, run=run, point=run.point)
    return optimum


def compress(
    model: LinearModel, parts: Parts[ModelData], rows: int, collapsible: bool = True
) -> tuple[DesignMatrix, Parts[ModelData], int]:
    """The plan of X, and the fewest rows that give the same likelihood, with their number."""
    if isinstance(model.likelihood, JointLikelihood):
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
    chosen = choose_coordinates(model, matrix, parts, pilot.parts if pilot else parts)
    kind, sign = JointProblem if model.absorbs_intercept else Problem, model.slope_sign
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
    slopes = np.isin(np.arange(model.layout.size), model.slopes)
    separation = find_separation(optimum.problem, optimum.coordinates.to_model, slopes)
    if separation is None:
        return optimum
    start = null_start(model, optimum.problem)
    limit = replace(optimum.problem, direction=separation.direction)
    free = complement(separation.span)
    optimum = replace(optimum, problem=limit, separation=separation, free=free)
    rest = maximise_free(optimum, limit, start, control)
    run = replace(rest, path=optimum.run.path)
    return replace(optimum, run=run, point=rest.point)


def maximise_free(
    optimum: Optimum, problem: Problem, start: Floats, control: Control
) -> OptimizeResult:
    """Maximise in the free directions alone. The path is in full coordinates."""
    limits = (control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS)
    if optimum.free is None:
        return maximise_from(problem, [start], *limits)
    within = Restricted(problem, optimum.free, np.zeros(len(start)))
    run = maximise_from(within, [within.nearest(start)], *limits)
    return replace(run, path=[within.full(point) for point in run.path])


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
