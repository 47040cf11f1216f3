"""A mixed model for the one solver: in all its parameters, or in its coefficients alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from glmlite.base.arrays import Floats, Mask
from glmlite.likelihoods.densities import Density
from glmlite.solvers.broyden import approach
from glmlite.solvers.control import Control
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.mixed.blocks import Blocks
from glmlite.solvers.mixed.joint import Joint
from glmlite.solvers.mixed.precision import RandomMatrix
from glmlite.solvers.mixed.start import improved
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, OptimizeResult, maximise
from glmlite.solvers.optimum import Optimum, maximise_free
from glmlite.solvers.problem import Problem, Restricted, Sums

# A parameter with less information than this is not determined, and one this small is 0.
_FLAT, _ZERO = 1e-5, 1e-4
# With fewer rows than this, or a variance's parameter with a larger error, more starts are tried.
_FEW_ROWS, _VAGUE = 100, 0.4
_MOST_SADDLES = 4
# With so many rows, cheaper steps go before Newton's, until this many standard errors are left.
_MANY_ROWS, _CLOSE = 10_000, 1e-5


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
        return Joint(
            Blocks(self, self.random, self.density, self.restricted), self.density, self.nodes
        )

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
        self, plain: Optimum, free: Floats, control: Control
    ) -> tuple[OptimizeResult, Curvature]:
        """In all the parameters, from the `plain` fit with no random effects. The result has the
        observed information."""
        start = plain.point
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

        run, curvature = from_point(self._nearer(np.r_[start, self.nuisance], free))
        errors = np.linalg.norm(curvature.root[len(start) :], axis=1)
        vague = self.joint.marginal.rows < _FEW_ROWS or errors.max() > _VAGUE
        for other in self._other_starts() if vague or self._is_below(run.sums.value, plain) else ():
            found = from_point(np.r_[start, other])
            if found[0].sums.value > run.sums.value + 1e-7:
                run, curvature = found
        sound = np.isfinite(run.sums.value) and not curvature.rising.size
        return replace(run, converged=bool(run.converged and sound)), curvature

    def _nearer(self, point: Floats, free: Floats) -> Floats:
        """Where rows are many, one information serves nearly all the way to the maximum."""
        joint = self.joint
        if joint.marginal.rows < _MANY_ROWS:
            return point
        better, effects = improved(joint.marginal, point, free)
        joint.suggest(better, effects)
        if not np.isfinite((sums := joint.sums(better)).value):
            return point
        curvature = Curvature.of(sums.information, free)
        if curvature.flat.size:
            return better
        return approach(joint.score, better, curvature.root, _CLOSE)

    def _is_below(self, value: float, plain: Optimum) -> bool:
        """Whether the likelihood is higher with no random effects. That fit may have stopped
        short, with about half its squared distance to gain, and is finished only if it matters."""
        if self.density.quadratic:
            return False
        value += 1e-6 - sum(each.density.constant(0.0)[0] for each in self.joint.marginal.each)
        run = plain.run
        if run.sums.value <= value < run.sums.value + run.distance**2 * run.sums.scale:
            run = maximise_free(plain.free, plain.problem, [plain.point], Control(progress=False))
        return value < run.sums.value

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
