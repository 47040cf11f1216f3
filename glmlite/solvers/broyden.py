"""Steps that need only the score, which is a fraction of the cost of a pass over rows in memory.

They only find a start: Newton's method then judges it as it would any other.
"""

import itertools
from collections.abc import Callable

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.matrices import Matrix

# A pass pays if it leaves less than this share of the distance.
_WORTHWHILE = 0.5


def approach(
    score: Callable[[Floats], Floats], point: Floats, root: Matrix, close: float
) -> Floats:
    """A point nearer to the maximum over `point + root @ x`, by Broyden's method.

    `root root'` is about the inverse information there, so that x is in standard errors. The steps
    end once the last should have come within `close` of the maximum, or when they no longer pay.
    """
    steps: list[Floats] = []
    best, before = point, np.inf
    while True:
        step = score(point) @ root
        distance = float(np.linalg.norm(step))
        if not close < distance < _WORTHWHILE * before:
            return point if distance < before else best
        for earlier, later in itertools.pairwise(steps):
            step = step + later * (earlier @ step) / (earlier @ earlier)
        if steps:
            step = step / (1 - steps[-1] @ step / (steps[-1] @ steps[-1]))
            if distance**2 / before < close / 2:
                return np.asarray(point + root @ step)
        steps.append(step)
        best, point, before = point, point + root @ step, distance
