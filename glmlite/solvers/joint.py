"""The problems of likelihoods that compare rows within sets, and so are no sums over rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.data.partitions import InMemory
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.conditional import Conditional
from glmlite.likelihoods.likelihood import Derivatives
from glmlite.solvers.problem import Constraints, Problem
from glmlite.solvers.separation import Cone

R = TypeVar("R")


class JointProblem(Problem, ABC):
    """Its matrix takes each row less one row of its set, the anchor."""

    @abstractmethod
    def trace_gradient(self, point: Floats, root: Floats) -> Floats:
        """The gradient of the trace of root' I root in the parameters, for Firth's penalty."""

    @abstractmethod
    def pairs(self) -> tuple[Integers, Integers]:
        """Pairs of rows: the likelihood falls as the second's eta outgrows the first's."""

    def as_conditions(self) -> Problem:
        first, second = self.pairs()
        data = InMemory(self.parts.whole("The search for separation")[np.r_[first, second]])
        matrix = replace(self.matrix, anchors=np.tile(np.arange(len(first), 2 * len(first)), 2))
        return Problem(data, matrix, self.layout, self.likelihood, threads=self.threads)


class ConditionalProblem(JointProblem):
    """All the rows of the matched sets form one block."""

    likelihood: Conditional

    @cached_property
    def _x(self) -> Floats:
        # There are no cells, and in this order the product is born row by row.
        return self.over_blocks(
            lambda z, _: np.ascontiguousarray(z.dense.T @ self.matrix.expansion)
        )

    def _curvature(self, eta: Floats, z: Compressed, found: Derivatives) -> Any:
        return self.likelihood.information(eta, self._x)

    def _information(self, curvature: Floats) -> Floats:
        return curvature

    def trace_gradient(self, point: Floats, root: Floats) -> Floats:
        def slopes(eta: Floats, _: Compressed, rows: ModelData) -> Floats:
            return self.likelihood.trace_slopes(eta, self._x @ root) @ self._x

        return self.total(point, slopes)

    def pairs(self) -> tuple[Integers, Integers]:
        """Those that are closest to failing along the `direction`."""
        direction = np.zeros(self.layout.size) if self.direction is None else self.direction
        return self.likelihood.pairs(self._x @ direction)


class _MatchedCone(Cone):
    """Every case with every control would be the square of a set's size. So each direction is
    judged by the pairs that are worst for it. Those that it leaves level span all such pairs."""

    def __init__(self, problem: ConditionalProblem) -> None:
        super().__init__(problem)
        self._matched = problem

    def _facing(self, d: Floats) -> Cone:
        return Cone(replace(self._matched, direction=d))

    def _split(self, d: Floats, function: Callable[[Compressed, Floats, Mask, Mask], R]) -> R:
        return self._facing(d)._split(d, function)

    def violations(self, d: Floats, least: float, inside: Floats | None = None) -> Constraints:
        return self._facing(d).violations(d, least, inside)


def cone_of(problem: Problem) -> Cone:
    """The directions that lower a problem's likelihood in no row."""
    return _MatchedCone(problem) if isinstance(problem, ConditionalProblem) else Cone(problem)
