"""The likelihood of a mixed model in all its parameters, with its information."""

from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.likelihoods.densities import Density
from glmlite.solvers.mixed.blocks import SETTLED, Blocks, Modes
from glmlite.solvers.mixed.information import single_information
from glmlite.solvers.mixed.marginal import Marginal
from glmlite.solvers.problem import Constraints, Sums

# Steps for differences of the gradient: central and forward ones in a variance's parameter, and
# forward ones in a coefficient, in standard errors.
_STEP, _FORWARD, _SHARE = 1e-4, 1e-5, 1e-5
# On the way to a start, a mode is found to within this share of the step that led to it.
_ROUGH = 0.02


@dataclass(frozen=True, eq=False)
class _Visit:
    """A `point` with its `mode`, and how far that moves against the first of the parameters."""

    point: Floats
    mode: Modes
    drift: Floats
    sums: Sums
    observed: bool


class Joint:
    """The objective in all the parameters. Where its information has no closed form, it is found by
    differences of the gradient. Unless the `observed` is asked for, it has only to find the way, so
    the differences are one-sided, and none is taken in the coefficients."""

    bounded = False

    def __init__(self, marginal: Blocks, density: type[Density], nodes: int) -> None:
        self.single = len(marginal.random.index) == nodes == 1 and not density.quadratic
        self.marginal, self.nodes, self.exact = marginal, nodes, density.quadratic or self.single
        self._last: _Visit | None = None
        self._found: tuple[Floats, Floats] | None = None

    def suggest(self, point: Floats, effects: Floats) -> None:
        """Let the next search for a mode start from these effects, which suit this point."""
        self._found = point.copy(), effects

    def _mode(self, point: Floats, settled: float = SETTLED) -> Modes | None:
        marginal, mode = self.marginal, None
        if self._found:
            before, effects = self._found
            if self._last:
                drift = self._last.drift
                moved = self._natural(point) - self._natural(before)
                effects = effects - drift @ moved[: drift.shape[1]]
            mode = marginal.mode(point, effects, settled=settled)
        return mode or marginal.mode(point, np.zeros(marginal.random.size))

    def score(self, point: Floats) -> Floats:
        """The gradient alone, about as exact as the step from the last point needs."""
        if self._last and np.array_equal(self._last.point, point):
            return self._last.sums.score
        step = np.abs(point - self._found[0]).max() if self._found else 0.0
        if (mode := self._mode(point, float(np.clip(_ROUGH * step, SETTLED, 1e-3)))) is None:
            return point * np.nan
        self.suggest(point, mode.effects)
        return self.marginal.evaluate(point, mode, self.nodes)[1]

    def visit(self, point: Floats, observed: bool = False) -> _Visit | None:
        """`None` where there is no likelihood. The search for the mode starts from the last one."""
        marginal, last, observed = self.marginal, self._last, observed or self.single
        if last and last.observed >= observed and np.array_equal(last.point, point):
            return last
        if (mode := self._mode(point)) is None:
            return None
        added, score = marginal.evaluate(point, mode, self.nodes)
        value = marginal.value(mode) + added
        if last and last.observed >= observed and _is_near(point, last):
            information, drift = last.sums.information, last.drift
        else:
            information, drift = self._information(point, mode, score, observed)
        if not np.isfinite(value + information.sum()):
            return None
        self._last = _Visit(point.copy(), mode, drift, Sums(value, score, information), observed)
        self.suggest(point, mode.effects)
        return self._last

    def _natural(self, point: Floats) -> Floats:
        return np.append(point[: self.marginal.width], np.sinh(point[self.marginal.width :]))

    def _information(
        self, point: Floats, mode: Modes, score: Floats, observed: bool
    ) -> tuple[Floats, Floats]:
        marginal, width, size = self.marginal, self.marginal.width, len(point)
        known, drift = marginal.information(
            mode, single_information if self.single else Marginal.elimination
        )
        information, count = np.zeros((size, size)), len(known)
        information[:count, :count] = known
        if self.single:  # from the SD to its parameter
            information[width] *= np.cosh(point[width])
            information[:, width] *= np.cosh(point[width])
            information[width, width] -= score[width] * np.tanh(point[width])

        def beside(place: int, step: float) -> Floats:
            near = point + step * (np.arange(size) == place)
            if place < width:  # the mode's drift is known, and leaves nothing to search for
                found = marginal.mode(near, mode.effects - step * drift[:, place])
            else:
                found = marginal.mode(near, mode.effects, least=1)
            return marginal.evaluate(near, found, self.nodes)[1] if found else score * np.nan

        for place in range(width) if observed and not self.exact else ():
            step = _SHARE / np.sqrt(max(information[place, place], 1e-4))
            information[place] = (score - beside(place, step)) / step
        for place in range(count, size):
            if observed:
                information[place] = (beside(place, -_STEP) - beside(place, _STEP)) / (2 * _STEP)
            else:
                information[place] = (score - beside(place, _FORWARD)) / _FORWARD
        information[:count, count:] = information[count:, :count].T
        return (information + information.T) / 2, drift

    def sums(self, point: Floats, observed: bool = False) -> Sums:
        found = self.visit(point, observed)
        return found.sums if found else Sums.invalid(len(point))

    def breaches(self, point: Floats, margin: float = 0.0) -> Constraints:
        return Constraints.none(len(point))


def _is_near(point: Floats, last: _Visit) -> bool:
    """Whether the information cannot have changed in any digit that matters."""
    step = point - last.point
    return bool(np.abs(step).max() < 1e-6 and abs(step @ last.sums.information @ step) < 1e-8)
