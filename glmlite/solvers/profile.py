"""Profile likelihood limits: how far a parameter can move before the best fit drops too much."""

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import optimize
from glmlite.solvers.joint import cone_of
from glmlite.solvers.linear import complement
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.restricted import maximise_within, unlimited

_MOST_DOUBLINGS = 40


class Profile:
    """The profile of the linear function `row` of the solver's parameters."""

    def __init__(self, optimum: Optimum, row: Floats, dispersion: float, neutral: Floats) -> None:
        self._optimum, self._dispersion, self._neutral = optimum, dispersion, neutral
        self._length = float(np.linalg.norm(row))
        self._row = row = row / self._length
        separation = optimum.separation
        self._estimable = separation is None or np.abs(row @ separation.span).max() < 1e-7
        self._basis, self._along, self._step = complement(row[:, None]), row, 1.0
        if self._estimable:
            self._objective = optimum.objective
            if separation is not None:
                self._basis = complement(np.c_[row, separation.span])
            # As the parameter moves, the others follow its column of the covariance.
            root = optimum.inverse_root(optimum.information())[0]
            spread = row @ root
            if spread @ spread > 1e-20 and not optimum.on_bounds:
                self._along = root @ spread / (spread @ spread)
                self._step = float(np.sqrt(spread @ spread * dispersion))
            else:
                self._step = 0.05
        else:
            self._objective = unlimited(optimum)
        self._visited = (
            {float(row @ optimum.point): (0.0, optimum.point)} if self._estimable else {}
        )

    def root(self, value: float) -> float:
        """The square root of the likelihood ratio statistic for the scaled parameter's value."""
        if value not in self._visited:
            starts = [self._neutral]
            if self._visited:
                known = min(self._visited, key=lambda other: abs(other - value))
                warm = self._visited[known][1] + (value - known) * self._along
                starts.insert(0 if self._estimable else 1, warm)
            best = maximise_within(self._objective, self._basis, value * self._row, starts)
            drop = 2 * (self._optimum.run.sums.value - best.value) / self._dispersion
            if not np.isfinite(drop):  # outside the model's range
                return 1e3
            self._visited[value] = (float(np.sqrt(np.clip(drop, 0, 1e6))), best.point)
        return self._visited[value][0]

    def at_zero(self) -> float:
        """`root` for the hypothesis that the parameter is 0."""
        return self.root(0.0)

    def limit(self, side: int, critical: float) -> float:
        """The lower (`side` -1) or upper (1) limit. It is infinite where the data allow that."""
        optimum = self._optimum
        inside = float(self._row @ optimum.point)
        if not self._estimable:
            if cone_of(optimum.problem).furthest(side * self._row) is not None:
                return side * np.inf
            inside = self._walk(0.0, -side, critical, until_inside=True)[1]
        inside, outside = self._walk(inside, side, critical, until_inside=False)
        if not np.isfinite(outside):
            return outside if np.isfinite(inside) else np.nan
        precision = 1e-8 * self._step
        found = optimize.brentq(
            lambda at: self.root(at) - critical, inside, outside, xtol=precision
        )
        return float(found) * self._length if abs(found) > 2 * precision else 0.0  # a bound at 0

    def _walk(
        self, start: float, side: int, critical: float, until_inside: bool
    ) -> tuple[float, float]:
        """Step from `start`, ever further, to the two points either side of a limit."""
        before, value, step = start, start, 1.02 * critical * self._step
        for _ in range(_MOST_DOUBLINGS if np.isfinite(start) else 0):
            if (self.root(value) < critical) == until_inside:
                return before, value
            before, value = value, value + side * step
            step *= 0.25 if before == start else 2
        return before, side * np.inf
