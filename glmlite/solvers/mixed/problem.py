"""A mixed model for the one solver: in all its parameters, or in its coefficients alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from glmlite.base.arrays import Floats, Mask
from glmlite.likelihoods.densities import Density
from glmlite.solvers.control import Control
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.mixed.information import single_information
from glmlite.solvers.mixed.marginal import Marginal, Mode
from glmlite.solvers.mixed.precision import RandomMatrix
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, OptimizeResult, maximise
from glmlite.solvers.problem import Constraints, Problem, Restricted, Sums

# Steps for differences of the gradient: in a variance's parameter, and in standard errors.
_STEP, _SHARE = 1e-4, 1e-5
# A parameter with less information than this is not determined, and one this small is 0.
_FLAT, _ZERO = 1e-5, 1e-4
# With fewer rows than this, or a variance's parameter with a larger error, more starts are tried.
_FEW_ROWS, _VAGUE = 100, 0.4
_MOST_SADDLES = 4


@dataclass(frozen=True, eq=False)
class _Visit:
    """A `point` with its `mode`, and how far that moves against the first of the parameters."""

    point: Floats
    mode: Mode
    drift: Floats
    sums: Sums
    observed: bool


class Joint:
    """The objective in all the parameters. Where its information has no closed form, it is found by
    differences of the gradient; but in the coefficients only if the `observed` is asked for."""

    bounded = False

    def __init__(self, marginal: Marginal) -> None:
        quadratic = marginal.density.quadratic
        self.single = len(marginal.random.index) == marginal.nodes == 1 and not quadratic
        self.marginal, self.exact = marginal, quadratic or self.single
        self._last: _Visit | None = None

    def visit(self, point: Floats, observed: bool = False) -> _Visit | None:
        """`None` where there is no likelihood. The search for the mode starts from the last one."""
        marginal, last, observed = self.marginal, self._last, observed or self.exact
        if last and last.observed >= observed and np.array_equal(last.point, point):
            return last
        mode = None
        if last:
            moved = (self._natural(point) - self._natural(last.point))[: last.drift.shape[1]]
            mode = marginal.mode(point, last.mode.effects - last.drift @ moved)
        if (mode := mode or marginal.mode(point, np.zeros(marginal.random.size))) is None:
            return None
        value, score = marginal.evaluate(point, mode)
        if last and last.observed >= observed and _is_near(point, last):
            information, drift = last.sums.information, last.drift
        else:
            information, drift = self._information(point, mode, score, observed)
        if not np.isfinite(value + information.sum()):
            return None
        self._last = _Visit(point.copy(), mode, drift, Sums(value, score, information), observed)
        return self._last

    def _natural(self, point: Floats) -> Floats:
        return np.append(point[: self.marginal.width], np.sinh(point[self.marginal.width :]))

    def _information(
        self, point: Floats, mode: Mode, score: Floats, observed: bool
    ) -> tuple[Floats, Floats]:
        marginal, width, size = self.marginal, self.marginal.width, len(point)
        known, drift = (
            single_information(marginal, mode) if self.single else marginal.elimination(mode)
        )
        information, count = np.zeros((size, size)), len(known)
        information[:count, :count] = known
        if self.single:  # from the SD to its parameter
            information[width] *= np.cosh(point[width])
            information[:, width] *= np.cosh(point[width])
            information[width, width] -= score[width] * np.tanh(point[width])

        def beside(place: int, step: float) -> Floats:
            near = point + step * (np.arange(size) == place)
            found = marginal.mode(near, mode.effects, least=1)
            return score * np.nan if found is None else marginal.evaluate(near, found)[1]

        for place in range(width) if observed and not self.exact else ():
            step = _SHARE / np.sqrt(max(information[place, place], 1e-4))
            information[place] = (score - beside(place, step)) / step
        for place in range(count, size):
            information[place] = (beside(place, -_STEP) - beside(place, _STEP)) / (2 * _STEP)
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


@dataclass(frozen=True, eq=False)
class Curvature:
    """A `root` of the covariance of all the parameters, whose last columns alone move the
    variances. Along the `flat` directions of the variances the likelihood does not fall, and along
    any `rising` one it grows."""

    root: Floats
    flat: Floats
    rising: Floats

    @classmethod
    def of(cls, information: Floats, free: Floats) -> Self:
        """`free` is a basis for the coefficients that can vary."""
        width = len(free)
        given = free @ inverse_root(free.T @ information[:width, :width] @ free)[0]
        crossed = given.T @ information[:width, width:]
        values, vectors = np.linalg.eigh(information[width:, width:] - crossed.T @ crossed)
        own = vectors[:, values > _FLAT] / np.sqrt(values[values > _FLAT])
        root = np.block(
            [[given, -given @ crossed @ own], [np.zeros((len(own), len(given.T))), own]]
        )
        return cls(root, vectors[:, values <= _FLAT], vectors[:, values < -100 * _FLAT])


@dataclass(frozen=True, eq=False, kw_only=True)
class MixedProblem(Problem):
    """At any coefficients, the highest likelihood over the other parameters: the `nuisance`,
    whose values here start the search."""

    random: RandomMatrix
    density: type[Density]
    nodes: int
    restricted: bool
    nuisance: Floats
    maximum: tuple[Floats, float] | None = None

    @property
    def exact(self) -> bool:
        return self.joint.exact

    @cached_property
    def joint(self) -> Joint:
        return Joint(Marginal(self, self.random, self.density, self.nodes, self.restricted))

    def sums(self, point: Floats, observed: bool = False) -> Sums:
        # A variance of 0 is a stationary point, from which there would be no way up.
        start = np.where(self.nuisance == 0, 0.1, self.nuisance)
        basis = np.eye(len(point) + len(start))[:, len(point) :]
        run = maximise(Restricted(self.joint, basis, np.r_[point, 0 * start]), start, 1e-7)
        if not np.isfinite(run.sums.value):
            return Sums.invalid(len(point))
        return profiled(self.joint.sums(np.r_[point, run.point], observed), len(point))

    def integrated(self, point: Floats) -> float:
        known = self.maximum is not None and point is self.maximum[0]
        with np.errstate(all="ignore"):
            return self.maximum[1] if known and self.maximum else self.sums(point).value

    def maximise(
        self, start: Floats, free: Floats, floor: float, control: Control
    ) -> tuple[OptimizeResult, Curvature]:
        """In all the parameters, from the coefficients of the fit with no random effects, whose
        likelihood is the `floor`. The result has the observed information."""
        basis = linalg.block_diag(free, np.eye(len(self.nuisance)))
        within = Restricted(self.joint, basis, np.zeros(len(basis)))
        limits = control.tol or TOLERANCE, control.max_iter or MOST_ITERATIONS, control.progress

        def from_point(point: Floats) -> tuple[OptimizeResult, Curvature]:
            for _ in range(_MOST_SADDLES):
                run = maximise(within, within.nearest(point), *limits)
                path = [within.full(each) for each in run.path]
                path[-1][len(start) :][self._vanishing(path[-1][len(start) :])] = 0
                sums = self.joint.sums(path[-1], observed=True)
                curvature = Curvature.of(sums.information, free)
                if not (run.converged and curvature.rising.size):
                    break
                point = path[-1] + np.r_[0 * start, curvature.rising[:, 0] / 5]
            return replace(run, path=path, sums=sums), curvature

        run, curvature = from_point(np.r_[start, self.nuisance])
        errors = np.linalg.norm(curvature.root[len(start) :], axis=1)
        vague = len(self.joint.marginal.rows) < _FEW_ROWS or errors.max() > _VAGUE
        for other in self._other_starts() if vague or run.sums.value < floor - 1e-6 else ():
            found = from_point(np.r_[start, other])
            if found[0].sums.value > run.sums.value + 1e-7:
                run, curvature = found
        sound = np.isfinite(run.sums.value) and not curvature.rising.size
        return replace(run, converged=bool(run.converged and sound)), curvature

    def _other_starts(self) -> Iterator[Floats]:
        """With little information the likelihood may have several peaks. These starts have small
        variances, large ones with either sign of correlation, and each large one alone."""
        scales = self._vanishing(0 * self.nuisance)
        diagonal, other = scales & (self.nuisance != 0), scales & (self.nuisance == 0)
        starts = [0.1 * diagonal, 2.2 * diagonal + other, diagonal - 1.0 * other]
        alone = np.eye(len(scales))[diagonal] if diagonal.sum() > 1 else ()
        for each in (*starts, *(0.1 * diagonal + 2.1 * one for one in alone)):
            yield np.where(scales, each, self.nuisance)

    def _vanishing(self, variances: Floats) -> Mask:
        """Which are as good as 0. The log of a residual SD never is."""
        places = np.arange(len(variances))
        return np.asarray(
            (np.abs(variances) < _ZERO) & (places < len(places) - self.density.quadratic)
        )


def profiled(sums: Sums, width: int) -> Sums:
    """The sums in the first parameters, with the others at their best."""
    information = sums.information
    values, vectors = np.linalg.eigh(information[width:, width:])
    crossed = information[:width, width:] @ vectors / np.sqrt(values.clip(_FLAT))
    return Sums(sums.value, sums.score[:width], information[:width, :width] - crossed @ crossed.T)
