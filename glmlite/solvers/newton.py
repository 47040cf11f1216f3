"""The one solver: Fisher scoring (IRLS) with step control, for every likelihood."""

import itertools
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.progress import progress
from glmlite.solvers.bounds import bounded_step
from glmlite.solvers.linear import cholesky, positive_definite, solve_factored
from glmlite.solvers.problem import Constraints, Objective, Sums

TOLERANCE = 1e-8
MOST_ITERATIONS = 100

# Within this many standard errors, a step that gains nothing has met rounding error.
_ROUNDING = 1e-4
# A step must gain this share of what its slope promised, which also damps oscillation.
_SUFFICIENT_GAIN = 0.1


@dataclass(frozen=True)
class OptimizeResult:
    """The `path` of the iterates. `distance` is what remained at its end, in standard errors.

    `observed` says which information the `sums` hold.
    """

    path: list[Floats]
    sums: Sums
    observed: bool
    distance: float
    converged: bool

    @property
    def point(self) -> Floats:
        return self.path[-1]


def maximise(
    objective: Objective,
    start: Floats,
    tol: float = TOLERANCE,
    max_iter: int = MOST_ITERATIONS,
    show_progress: bool | None = False,
) -> OptimizeResult:
    """Maximise from `start`. If the objective is not defined there, the value stays at -inf."""
    # On a bound the expected information is infinite, so bounded models use the observed.
    observed = objective.bounded and not objective.exact
    path, sums = [start], objective.sums(start, observed)
    known, distance = Constraints.none(len(start)), np.inf
    if not np.isfinite(sums.value):
        return OptimizeResult(path, sums, observed, distance, converged=False)
    for iteration in progress(itertools.count(), "Fitting", show_progress):
        point, previous = path[-1], distance
        step, decrement, known = _newton_step(objective, point, sums, observed, known)
        # The Newton decrement g'I^-1 g is the squared distance to the maximum in standard errors.
        # It is that of the full step, so a halved step can never pass for convergence.
        distance = float(np.sqrt(decrement / sums.scale)) if sums.scale > 0 else 0.0
        unresolvable = np.abs(step).max(initial=0) <= 1e-14 * _size(point, sums)
        if distance <= tol or unresolvable or iteration == max_iter:
            return OptimizeResult(
                path, sums, observed, distance, distance <= tol or bool(unresolvable)
            )
        # Where the two informations differ, scoring converges only linearly. If that is slow,
        # the observed information takes over.
        slow = iteration > 1 and distance > 0.1 * previous and (distance < 1 or iteration > 8)
        next_observed = observed or (slow and not objective.exact)
        found = _line_search(objective, point, sums, step, next_observed, distance)
        if found is None:
            break
        path.append(found[0])
        sums, observed = found[1], next_observed
    return OptimizeResult(path, sums, observed, distance, converged=distance < _ROUNDING)


def _size(point: Floats, sums: Sums) -> float:
    """What sets the rounding error. A parameter that has run off has no information, and no say."""
    say = np.sqrt(np.abs(sums.information.diagonal()))
    return float(np.abs(point * say).max() / say.max()) if say.any() else 0.0


def _newton_step(
    objective: Objective, point: Floats, sums: Sums, observed: bool, known: Constraints
) -> tuple[Floats, float, Constraints]:
    information = sums.information
    factor = cholesky(information)
    if factor is None and objective.bounded:
        # Under the log link events add no curvature, so it can be singular even at the maximum.
        ridge = 1e-7 * (np.abs(np.diag(information)).mean() + sums.scale)
        factor = cholesky(information + ridge * np.eye(len(point)))
    if factor is None and observed:  # far from the maximum it can be indefinite
        factor = cholesky(objective.sums(point, observed=False).information)
    if factor is None:
        factor = positive_definite(information)
    if not objective.bounded or not len(point):
        step = solve_factored(factor, sums.score)
        return step, max(float(sums.score @ step), 0.0), known
    step, known = bounded_step(objective, point, sums.score, factor, known)
    # The slope across a bound times the rounding error in reaching it is no real gain.
    gain = float(sums.score @ step) - 1e-11 * float(np.abs(sums.score).sum())
    return step, max(float(np.sum((step @ factor) ** 2)), gain), known


def _line_search(
    objective: Objective, point: Floats, sums: Sums, step: Floats, observed: bool, distance: float
) -> tuple[Floats, Sums] | None:
    """Halve the step until it is valid and gains enough."""
    close = distance < 1e-2
    longest = 10 * (1 + np.abs(point).max())
    if sums.adjustment is not None and not objective.bounded:
        # The gain is then known only from the slopes at the two ends, so they must be near.
        step = step * min(1, 0.02 * longest / np.abs(step).max())
    for _ in range(6 if distance < _ROUNDING else 60):
        trial = objective.sums(point + step, observed)
        gain = trial.value - sums.value
        if close and abs(gain) < 1e-3 * sums.scale:
            # So small a difference of values is mostly rounding; the mean slope is not.
            gain = float((sums.score + trial.score) @ step) / 2
        elif sums.adjustment is not None and trial.adjustment is not None:
            gain += float((sums.adjustment + trial.adjustment) @ step) / 2
        promised = min(float(sums.score @ step), 1 + abs(sums.value))
        if gain >= _SUFFICIENT_GAIN * promised and np.isfinite(trial.information.sum()):
            return point + step, trial
        step = step * min(0.5, longest / np.abs(step).max())
    return None
