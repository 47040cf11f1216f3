"""Steps that respect the range of the linear predictor, as a risk model's must."""

from typing import Any

import numpy as np
from scipy import linalg

from glmlite.base.arrays import Floats
from glmlite.base.deferred import optimize
from glmlite.solvers.linear import complement
from glmlite.solvers.problem import Constraints, Objective

_MOST_ROUNDS = 100


def linear_programme(costs: Floats, constraints: Constraints, ranges: Any) -> Floats | None:
    """The point of least cost, by HiGHS; or `None` if there is none."""
    result = optimize.linprog(
        costs,
        A_ub=constraints.rows if len(constraints) else None,
        b_ub=constraints.limits if len(constraints) else None,
        bounds=ranges,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    return np.asarray(result.x) if result.status == 0 else None


def bounded_step(
    objective: Objective, point: Floats, score: Floats, factor: Floats, known: Constraints
) -> tuple[Floats, Constraints]:
    """Newton's step within the bounds. Of one bound for each row, few matter: they are found as
    they are breached, and returned for the next step."""
    for _ in range(_MOST_ROUNDS):
        room = np.maximum(known.limits - known.rows @ point, 0)
        step = _quadratic_programme(score, factor, known.rows, room)
        breached = objective.breaches(point + step)
        if not len(breached) or _all_known(breached, known):
            break
        known += breached
    return step, known


def _all_known(breached: Constraints, known: Constraints) -> bool:
    seen = {row.tobytes() for row in known.rows}
    return all(row.tobytes() in seen for row in breached.rows)


def _quadratic_programme(score: Floats, factor: Floats, rows: Floats, room: Floats) -> Floats:
    """Maximise score'd - d'LL'd / 2 subject to rows @ d <= room, by active sets from d = 0."""
    free = linalg.solve_triangular(factor, score, lower=True)
    step, lengths = np.zeros(len(score)), np.linalg.norm(rows, axis=1)
    active: list[int] = []
    for _ in range(20 * len(score) + _MOST_ROUNDS):
        # The best move along the active bounds, cut short by the first other bound that it meets.
        along = complement(rows[active].T)
        move = along @ np.linalg.lstsq(factor.T @ along, free - step @ factor, rcond=1e-300)[0]
        speed = rows @ move
        nearing = np.flatnonzero(speed > 1e-13 * lengths * np.linalg.norm(move))
        reach = np.maximum(room - rows @ step, 0)[nearing] / speed[nearing]
        if len(reach) and reach.min() < 1:
            step = step + reach.min() * move
            active.append(int(nearing[reach.argmin()]))
            continue
        step = step + move
        # Leave the bound, if there is one, that pulls where it should push.
        pushes = np.linalg.lstsq(rows[active].T, score - factor @ (step @ factor), rcond=None)[0]
        if not active or pushes.min() > -1e-11 * np.abs(score).max():
            break
        del active[int(pushes.argmin())]
    return step


def interior_point(objective: Objective, near: Floats) -> Floats | None:
    """A point well inside the bounds and close to `near`, if there is one."""
    size, known, point = len(near), Constraints.none(len(near)), near
    depth = 0.1
    for _ in range(_MOST_ROUNDS):
        breached = objective.breaches(point, margin=depth / 2 - 1e-11)
        if not len(breached):
            return point
        known += breached
        # Unknowns: the moves up and down from `near`, which cost little, and the depth.
        rows = np.c_[known.rows, -known.rows, np.ones(len(known))]
        costs = np.r_[np.full(2 * size, 1e-4), -1]
        ranges = [(0, None)] * (2 * size) + [(0, 0.1)]
        found = linear_programme(costs, Constraints(rows, known.limits - known.rows @ near), ranges)
        if found is None:
            return None
        point, depth = near + found[:size] - found[size:-1], found[-1]
    return None
