"""A start for a large fit, from the pilot: an evenly spaced sample of its rows."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.model_data import ModelData
from glmlite.solvers.broyden import approach
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.newton import TOLERANCE, maximise
from glmlite.solvers.problem import Problem

_STRIDE = 16
_MOST_ROWS = 250_000
_FEWEST_ROWS = 3000
_ROWS_FOR_EACH_PARAMETER = 10
# From within this many standard errors, one step reaches the maximum if the information is exact.
_CLOSE = 1e-3


@dataclass(frozen=True)
class Pilot:
    """Every `stride`-th row."""

    parts: Parts[ModelData]
    stride: int

    @classmethod
    def draw(cls, parts: Parts[ModelData], rows: int, parameters: int) -> "Pilot | None":
        """The pilot, if there are rows enough for one."""
        stride = max(_STRIDE, rows // _MOST_ROWS)
        if rows // stride < max(_FEWEST_ROWS, _ROWS_FOR_EACH_PARAMETER * parameters):
            return None
        return cls(parts.map(partial(_thinned, stride)).persist(), stride)

    def start(self, problem: Problem, plain: Floats) -> Floats:
        """The pilot's estimate, brought closer by the score of all the rows.

        The information is most of the cost of a pass over rows in memory, and the pilot's is
        nearly as good for finding the way. Where reading the rows is the cost, it saves nothing.
        """
        # A few steps are enough, and too few for a level that the pilot separates to run away.
        # Its own estimate is about the root of p standard errors from that of all the rows.
        found = maximise(problem.on(self.parts), plain, tol=len(plain) ** 0.5, max_iter=4)
        if not np.isfinite(found.sums.value):
            return plain
        root, unseen = inverse_root(found.sums.information * self.stride)
        # Of a level that it missed the pilot knows nothing, so that stays where it was.
        point = found.point - unseen @ (unseen.T @ (found.point - plain))
        if not isinstance(self.parts, InMemory):
            return np.asarray(point)
        close = _CLOSE if problem.exact else TOLERANCE / 2
        return approach(problem.score, point, root, close * np.sqrt(found.sums.scale))


def _thinned(stride: int, data: ModelData) -> ModelData:
    return data[np.arange(0, len(data), stride)]
