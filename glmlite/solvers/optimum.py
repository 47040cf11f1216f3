"""From a model and its rows to the maximum, with a diagnosis where there is no ordinary one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.data.partitions import Parts
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData, collapse
from glmlite.likelihoods.conditional import Conditional
from glmlite.likelihoods.likelihood import EDGE
from glmlite.models.model import Model
from glmlite.solvers.control import Control
from glmlite.solvers.dispersion import fit_theta
from glmlite.solvers.firth import Firth
from glmlite.solvers.gradient import ascend
from glmlite.solvers.linear import Triangle, complement, inverse_root
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, OptimizeResult
from glmlite.solvers.pilot import Pilot
from glmlite.solvers.problem import Objective, Problem, Restricted
from glmlite.solvers.rank import Coordinates, choose_coordinates, well_conditioned
from glmlite.solvers.separation import Separation, find_separation, is_suspicious
from glmlite.solvers.starts import given_start, maximise_from, null_start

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
    method: str
    separation: Separation | None = None
    free: Floats | None = None
    on_bounds: int = 0
    newton: "Optimum | None" = None  # for the gradient methods, where Newton's method ends

    @property
    def objective(self) -> Objective:
        return Firth(self.problem) if self.method == "firth" else self.problem

    def information(self, observed: bool = False) -> Floats:
        """The information at the point, without any penalty's."""
        run = self.run
        same = run.observed == observed or (self.problem.exact and self.method != "firth")
        if same and self.separation is None and not (self.method == "firth" and run.observed):
            return run.sums.information
        return self.problem.sums(self.point, observed).information

    def inverse_root(self, information: Floats) -> tuple[Floats, Floats]:
        """`linear.inverse_root`, within the free directions."""
        if self.free is None:
            return inverse_root(information)
        root, flat = inverse_root(self.free.T @ information @ self.free)
        return self.free @ root, self.free @ flat


def solve(
    model: Model, parts: Parts[ModelData], rows: int, method: str, control: Control
) -> Optimum:
    """Fit `model` to `parts`, which hold `rows` rows in all."""
    matrix, compact, rows = _compress(model, parts, rows)
    if method in ("gradient", "sgd"):
        problem, coordinates = _pose(model, matrix, compact, None, control)
        return _by_gradient(model, problem, coordinates, parts, rows, method, control)
    by_newton = partial(_by_newton, model, matrix, compact, rows, method, control)
    if matrix.anchors is None and (pilot := Pilot.draw(compact, rows, model.layout.size)):
        optimum = by_newton(pilot)
        # The pilot is only a shortcut: it may have missed a rare level, or an extreme row.
        if optimum.run.converged and well_conditioned(optimum.run.sums.information):
            return optimum
    return by_newton(None)


def _by_newton(
    model: Model,
    matrix: DesignMatrix,
    parts: Parts[ModelData],
    rows: int,
    method: str,
    control: Control,
    pilot: Pilot | None,
) -> Optimum:
    problem, coordinates = _pose(model, matrix, parts, pilot, control)
    objective = Firth(problem) if method == "firth" else problem
    screened = method != "firth" and model.likelihood.separable
    tol, max_iter = control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS
    # A separated fit would run to the iteration limit, so a slow one is examined on the way.
    first_leg = min(max_iter, _ITERATIONS_BEFORE_SCREEN) if screened else max_iter
    starts = _starts(model, problem, coordinates, pilot, control)
    run = maximise_from(objective, starts, tol, first_leg, control.progress)
    if not np.isfinite(run.sums.value):
        raise _no_valid_start(model)
    optimum = Optimum(problem, coordinates, run, run.point, method)
    if screened and is_suspicious(run, rows):
        optimum = _at_the_limit(model, optimum, control)
    if optimum.separation is None and not run.converged and first_leg < max_iter:
        starts = iter([run.point, plain_start(model, problem)])
        rest = maximise_from(objective, starts, tol, max_iter - first_leg, control.progress)
        run = replace(rest, path=run.path + rest.path[1:])
        optimum = replace(optimum, run=run, point=run.point)
    if model.likelihood.theta is not None:
        optimum = _with_theta(optimum, control)
    return _held_on_bounds(optimum) if problem.bounded else optimum


def _compress(
    model: Model, parts: Parts[ModelData], rows: int
) -> tuple[DesignMatrix, Parts[ModelData], int]:
    """The plan of X, and the fewest rows that give the same likelihood, with their number."""
    likelihood = model.likelihood
    if isinstance(likelihood, Conditional):
        anchors = np.arange(rows)
        for sets in likelihood.sets:
            anchors[sets.members] = sets.members[:, :1]
        return replace(DesignMatrix.plan(model.info, 0), anchors=anchors), parts, rows
    # Theta's likelihood needs each count, not only a pattern's mean.
    keep_rows = likelihood.theta is not None
    if not keep_rows and (pooled := collapse(model.info, parts, rows)) is not None:
        parts, rows = pooled, pooled.total(len)
    return DesignMatrix.plan(model.info, rows), parts, rows


def _pose(
    model: Model,
    matrix: DesignMatrix,
    parts: Parts[ModelData],
    pilot: Pilot | None,
    control: Control,
) -> tuple[Problem, Coordinates]:
    chosen = choose_coordinates(model, matrix, parts, pilot.parts if pilot else parts)
    likelihood, sign = model.likelihood, model.slope_sign
    return Problem(parts, chosen.matrix, chosen.layout, likelihood, sign, control.threads), chosen


def plain_start(model: Model, problem: Problem) -> Floats:
    """The start that takes no account of the predictors."""
    return null_start(problem, model.info.has_intercept and model.kind != "conditional")


def _starts(
    model: Model, problem: Problem, coordinates: Coordinates, pilot: Pilot | None, control: Control
) -> Iterator[Floats]:
    if control.start is not None:
        yield coordinates.from_model @ given_start(model, control.start)
    elif pilot is not None and not problem.bounded:
        yield pilot.start(problem, plain_start(model, problem.on(pilot.parts)))
    yield plain_start(model, problem)


def _no_valid_start(model: Model) -> ModelError:
    likelihood = model.likelihood
    return ModelError(
        f"No coefficients were found for which the {likelihood.link.name} link gives every row a "
        f"valid mean for the {likelihood.name} family. Use the family's usual link, keep the "
        "intercept, or give valid values with ⟦control=gl.Control(start=[...])‖--start⟧."
    )


def _at_the_limit(model: Model, optimum: Optimum, control: Control) -> Optimum:
    """If the data are separated, maximise what remains once the separated rows are certain."""
    slopes = np.isin(np.arange(model.layout.size), model.slopes)
    separation = find_separation(optimum.problem, optimum.coordinates.to_model, slopes)
    if separation is None:
        return optimum
    start = plain_start(model, optimum.problem)
    limit, free = (
        replace(optimum.problem, direction=separation.direction),
        complement(separation.span),
    )
    optimum = replace(optimum, problem=limit, separation=separation, free=free)
    rest = _maximise_free(optimum, limit, start, control)
    run = replace(rest, path=optimum.run.path)
    return replace(optimum, run=run, point=rest.point)


def _maximise_free(
    optimum: Optimum, problem: Problem, start: Floats, control: Control
) -> OptimizeResult:
    """Maximise in the free directions alone. The path is in full coordinates."""
    limits = (control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS)
    if optimum.free is None:
        return maximise_from(problem, [start], *limits)
    within = Restricted(problem, optimum.free, np.zeros(len(start)))
    run = maximise_from(within, [within.nearest(start)], *limits)
    return replace(run, path=[within.full(point) for point in run.path])


def _with_theta(optimum: Optimum, control: Control) -> Optimum:
    def refit(problem: Problem, start: Floats) -> OptimizeResult:
        return _maximise_free(optimum, problem, start, control)

    poisson = replace(optimum.run, path=[*optimum.run.path[:-1], optimum.point])
    problem, run = fit_theta(optimum.problem, poisson, refit, control.max_iter or MOST_ITERATIONS)
    return replace(optimum, problem=problem, run=run, point=run.point)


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


def _by_gradient(
    model: Model,
    problem: Problem,
    coordinates: Coordinates,
    parts: Parts[ModelData],
    rows: int,
    method: str,
    control: Control,
) -> Optimum:
    """Gradient ascent, with Newton's answer beside it to say how far short it stopped."""
    neutral = plain_start(model, problem)
    newton = maximise_from(problem, [neutral])
    maximum = Optimum(problem, coordinates, newton, newton.point, "irls")
    if is_suspicious(newton, rows):
        maximum = _at_the_limit(model, maximum, Control())
    if control.learning_rate is None:
        root, start = inverse_root(problem.sums(neutral).information)[0], neutral
    else:
        root, start = np.delete(coordinates.from_model, coordinates.redundant, axis=1), 0 * neutral
    if control.start is not None:
        start = coordinates.from_model @ given_start(model, control.start)
    run = ascend(
        method, problem, parts.whole(f'⟦method="{method}"⟧'), start, root @ root.T, control
    )
    if maximum.separation is not None:
        run = replace(run, converged=False)
    return Optimum(problem, coordinates, run, run.point, method, newton=maximum)
