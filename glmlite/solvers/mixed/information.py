"""The exact information of Laplace's approximation, where each level has one effect.

The parameters are the coefficients and the SD t, whose column is z u. For one level let
H = 1 + t^2 sum(z^2 W). The mode u moves by -B, and so a row's eta by x - t z B. The information is
that of the rows' log density at the moving mode, plus half the second derivative of log H.
"""

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.solvers.mixed.marginal import Marginal, Mode


def single_information(marginal: Marginal, mode: Mode) -> tuple[Floats, Floats]:
    """The information, and B for each level."""
    levels, z, t = marginal.random.first.levels, marginal.random.first.z[0], mode.factors[0][0, 0]
    matrix, weights, u = marginal.problem.matrix, mode.terms.weights, mode.effects
    (first, second), column = mode.weight_slopes, z * u[levels.codes]

    def totals(values: Floats) -> tuple[Floats, Floats]:
        """For each level, the sums of the values times z, and times the columns."""
        own = levels.sums(values * z)[:, None]
        return own, np.c_[matrix.combined(marginal.z, levels.adding(values)), own * u[:, None]]

    (spread, crossed), (skew, skewed) = totals(z * weights), totals(z * z * first)
    h, last = 1 + t**2 * spread, np.eye(marginal.width + 1)[-1]
    drift = (t * crossed - np.outer(levels.sums(z * mode.terms.score), last)) / h
    adjoint = -(t**3) * skew / (2 * h**2)
    # The sums above with each row's whole move in place of its columns; and the slope of log H.
    crossed, skewed = crossed - t * spread * drift, skewed - t * skew * drift
    slopes = (t**2 * skewed + 2 * t * spread * last) / h

    extra = (
        t * z * ((t / (2 * h[:, 0]))[levels.codes] * z * second + adjoint[levels.codes, 0] * first)
    )
    own, shared = totals(t * z * extra)
    total = weights + extra
    edge = marginal.in_coefficients(total * column)
    information = np.block(
        [[matrix.gram(marginal.z.moments(total)), edge[:, None]], [edge, total * column @ column]]
    )
    information += drift.T @ ((t * own - h) * drift - shared) - shared.T @ drift
    information -= slopes.T @ slopes / 2
    # t also multiplies the effect itself, which adds to its own row and column.
    moved = t / h * (skewed - t * skew * drift / 2) + adjoint * (crossed - t * spread * drift)
    added = np.outer(last, moved.sum(axis=0) + last * np.sum(spread / h) / 2)
    return information + added + added.T, drift
