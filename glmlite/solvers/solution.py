"""From a model and its rows to the maximum, with a diagnosis where there is no ordinary one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.data.partitions import Parts
from glmlite.design.design import Design, collapse
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.models.conditional import Conditional
from glmlite.models.likelihood import EDGE
from glmlite.models.model import Model
from glmlite.solvers.control import Control
from glmlite.solvers.dispersion import fit_theta
from glmlite.solvers.firth import Firth
from glmlite.solvers.gradient import ascend
from glmlite.solvers.linear import Triangle, complement, inverse_root
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, Ascent
from glmlite.solvers.pilot import Pilot
from glmlite.solvers.problem import Objective, Problem, Restricted
from glmlite.solvers.rank import Coordinates, choose_coordinates, well_conditioned
from glmlite.solvers.separation import Separation, find_separation, is_suspicious
from glmlite.solvers.starts import climb, given_start, null_start

_ITERATIONS_BEFORE_SCREEN = 15


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of a climb, in the solver's `coordinates`.

    Under `separation`, `problem` is the limiting model and `point` its maximum. `free` is a basis
    for the directions in which the point can vary, where that is not all of them. `on_walls`
    counts the rows held at the edge of their range.
    """

    problem: Problem
    coordinates: Coordinates
    ascent: Ascent
    point: Floats
    method: str
    separation: Separation | None = None
    free: Floats | None = None
    on_walls: int = 0
    newton: "Solution | None" = None  # for the gradient methods, where Newton's method ends

    @property
    def objective(self) -> Objective:
        return Firth(self.problem) if self.method == "firth" else self.problem

    def information(self, observed: bool = False) -> Floats:
        """The information at the point, without any penalty's."""
        ascent = self.ascent
        same = ascent.observed == observed or (self.problem.exact and self.method != "firth")
        if same and self.separation is None and not (self.method == "firth" and ascent.observed):
            return ascent.sums.information
        return self.problem.sums(self.point, observed).information

    def inverse_root(self, information: Floats) -> tuple[Floats, Floats]:
        """`linear.inverse_root`, within the free directions."""
        if self.free is None:
            return inverse_root(information)
        root, flat = inverse_root(self.free.T @ information @ self.free)
        return self.free @ root, self.free @ flat


def solve(
    model: Model, designs: Parts[Design], rows: int, method: str, control: Control
) -> Solution:
    """Fit `model` to `designs`, which hold `rows` rows in all."""
    matrix, compact, rows = _compress(model, designs, rows)
    if method in ("gradient", "sgd"):
        problem, coordinates = _pose(model, matrix, compact, None, control)
        return _by_gradient(model, problem, coordinates, designs, rows, method, control)
    by_newton = partial(_by_newton, model, matrix, compact, rows, method, control)
    if matrix.anchors is None and (pilot := Pilot.draw(compact, rows, model.layout.size)):
        solution = by_newton(pilot)
        # The pilot is only a shortcut: it may have missed a rare level, or an extreme row.
        if solution.ascent.converged and well_conditioned(solution.ascent.sums.information):
            return solution
    return by_newton(None)


def _by_newton(
    model: Model,
    matrix: DesignMatrix,
    designs: Parts[Design],
    rows: int,
    method: str,
    control: Control,
    pilot: Pilot | None,
) -> Solution:
    problem, coordinates = _pose(model, matrix, designs, pilot, control)
    objective = Firth(problem) if method == "firth" else problem
    screened = method != "firth" and model.likelihood.separable
    tol, max_iter = control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS
    # A separated fit would run to the iteration limit, so a slow one is examined on the way.
    first_leg = min(max_iter, _ITERATIONS_BEFORE_SCREEN) if screened else max_iter
    starts = _starts(model, problem, coordinates, pilot, control)
    ascent = climb(objective, starts, tol, first_leg, control.progress)
    if not np.isfinite(ascent.sums.value):
        raise _no_valid_start(model)
    solution = Solution(problem, coordinates, ascent, ascent.point, method)
    if screened and is_suspicious(ascent, rows):
        solution = _at_the_limit(model, solution, control)
    if solution.separation is None and not ascent.converged and first_leg < max_iter:
        starts = iter([ascent.point, plain_start(model, problem)])
        rest = climb(objective, starts, tol, max_iter - first_leg, control.progress)
        ascent = replace(rest, path=ascent.path + rest.path[1:])
        solution = replace(solution, ascent=ascent, point=ascent.point)
    if model.likelihood.theta is not None:
        solution = _with_theta(solution, control)
    return _held_on_walls(solution) if problem.bounded else solution


def _compress(
    model: Model, designs: Parts[Design], rows: int
) -> tuple[DesignMatrix, Parts[Design], int]:
    """The plan of X, and the fewest rows that give the same likelihood, with their number."""
    likelihood = model.likelihood
    if isinstance(likelihood, Conditional):
        anchors = np.arange(rows)
        for sets in likelihood.sets:
            anchors[sets.members] = sets.members[:, :1]
        return replace(DesignMatrix.plan(model.spec, 0), anchors=anchors), designs, rows
    # Theta's likelihood needs each count, not only a pattern's mean.
    keep_rows = likelihood.theta is not None
    if not keep_rows and (pooled := collapse(model.spec, designs, rows)) is not None:
        designs, rows = pooled, pooled.total(len)
    return DesignMatrix.plan(model.spec, rows), designs, rows


def _pose(
    model: Model,
    matrix: DesignMatrix,
    designs: Parts[Design],
    pilot: Pilot | None,
    control: Control,
) -> tuple[Problem, Coordinates]:
    chosen = choose_coordinates(model, matrix, designs, pilot.designs if pilot else designs)
    likelihood, sign = model.likelihood, model.slope_sign
    return Problem(designs, chosen.matrix, chosen.layout, likelihood, sign, control.threads), chosen


def plain_start(model: Model, problem: Problem) -> Floats:
    """The start that takes no account of the predictors."""
    return null_start(problem, model.spec.has_intercept and model.kind != "conditional")


def _starts(
    model: Model, problem: Problem, coordinates: Coordinates, pilot: Pilot | None, control: Control
) -> Iterator[Floats]:
    if control.start is not None:
        yield coordinates.from_model @ given_start(model, control.start)
    elif pilot is not None and not problem.bounded:
        yield pilot.start(problem, plain_start(model, problem.on(pilot.designs)))
    yield plain_start(model, problem)


def _no_valid_start(model: Model) -> ModelError:
    likelihood = model.likelihood
    return ModelError(
        f"No coefficients were found for which the {likelihood.link.name} link gives every row a "
        f"valid mean for the {likelihood.name} family. Use the family's usual link, keep the "
        "intercept, or give valid values with control=gl.Control(start=[...])."
    )


def _at_the_limit(model: Model, solution: Solution, control: Control) -> Solution:
    """If the data are separated, maximise what remains once the separated rows are certain."""
    slopes = np.isin(np.arange(model.layout.size), model.slopes)
    separation = find_separation(solution.problem, solution.coordinates.to_model, slopes)
    if separation is None:
        return solution
    start = plain_start(model, solution.problem)
    limit, free = replace(solution.problem, drift=separation.drift), complement(separation.span)
    solution = replace(solution, problem=limit, separation=separation, free=free)
    rest = _climb_within(solution, limit, start, control)
    ascent = replace(rest, path=solution.ascent.path)
    return replace(solution, ascent=ascent, point=rest.point)


def _climb_within(solution: Solution, problem: Problem, start: Floats, control: Control) -> Ascent:
    """Climb in the solution's free directions alone. The path is in full coordinates."""
    limits = (control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS)
    if solution.free is None:
        return climb(problem, [start], *limits)
    within = Restricted(problem, solution.free, np.zeros(len(start)))
    ascent = climb(within, [within.nearest(start)], *limits)
    return replace(ascent, path=[within.full(point) for point in ascent.path])


def _with_theta(solution: Solution, control: Control) -> Solution:
    def refit(problem: Problem, start: Floats) -> Ascent:
        return _climb_within(solution, problem, start, control)

    poisson = replace(solution.ascent, path=[*solution.ascent.path[:-1], solution.point])
    problem, ascent = fit_theta(
        solution.problem, poisson, refit, control.max_iter or MOST_ITERATIONS
    )
    return replace(solution, problem=problem, ascent=ascent, point=ascent.point)


def _held_on_walls(solution: Solution) -> Solution:
    """Count the rows at the edge of their range, and remove the directions that would move them."""
    problem, walls = solution.problem, solution.problem.likelihood.walls
    assert walls is not None
    if problem.likelihood.in_outcome_units:  # such a likelihood is 0 on its wall
        return solution

    def touching(eta: Floats, z: Compressed, rows: Design) -> tuple[int, Triangle]:
        on_wall = problem.slack(eta) < EDGE
        return int(on_wall.any(axis=0).sum()), Triangle.of(
            problem.gradients(z, walls.normals, on_wall)
        )

    count, triangle = problem.total(solution.point, touching)
    if not count:
        return solution
    if solution.separation is not None:
        triangle += Triangle(solution.separation.span.T)
    return replace(solution, free=triangle.null_space(), on_walls=count)


def _by_gradient(
    model: Model,
    problem: Problem,
    coordinates: Coordinates,
    designs: Parts[Design],
    rows: int,
    method: str,
    control: Control,
) -> Solution:
    """Gradient ascent, with Newton's answer beside it to say how far short it stopped."""
    neutral = plain_start(model, problem)
    newton = climb(problem, [neutral])
    maximum = Solution(problem, coordinates, newton, newton.point, "irls")
    if is_suspicious(newton, rows):
        maximum = _at_the_limit(model, maximum, Control())
    if control.learning_rate is None:
        root, start = inverse_root(problem.sums(neutral).information)[0], neutral
    else:
        root, start = np.delete(coordinates.from_model, coordinates.redundant, axis=1), 0 * neutral
    if control.start is not None:
        start = coordinates.from_model @ given_start(model, control.start)
    ascent = ascend(
        method, problem, designs.whole(f'method="{method}"'), start, root @ root.T, control
    )
    if maximum.separation is not None:
        ascent = replace(ascent, converged=False)
    return Solution(problem, coordinates, ascent, ascent.point, method, newton=maximum)
