"""Separation in a model with a large factor, with the levels eliminated from the search.

A row asks that its linear predictor should not fall, or not rise, or do neither. A level whose
rows all ask the same, such as one without events, is separated whatever the other columns do. In
any other level, an effect can be found for a direction d in the other columns if and only if
x'd is no lower in any row that must not fall than in any that must not rise. So the conditions are
on pairs of rows, and the linear programmes have no unknown for a level.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.base.matrices import hstack, level_basis, unit_columns
from glmlite.design.level_matrix import LevelMatrix
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import STILL
from glmlite.solvers.linear import complement, eliminate, nearly_null, orthonormal
from glmlite.solvers.problem import Constraints, Problem, worst
from glmlite.solvers.separation import MARGIN, Cone, Separation, is_violated

R = TypeVar("R")

# On a unit diagonal, an eigenvalue below this is the rounding error of a sum over many rows.
_NULL = 1e-11
_ROOM = 1000 * STILL


@dataclass(frozen=True)
class _Least:
    """For each side and level, the least of the `margins`, and the `rows` that have them."""

    margins: Floats
    rows: Floats

    def __add__(self, other: "_Least") -> "_Least":
        mine = self.margins <= other.margins
        margins = np.minimum(self.margins, other.margins)
        return _Least(margins, np.where(mine[..., None], self.rows, other.rows))


class LevelCone(Cone):
    """The directions in the other columns for which the levels can make up. `sides` says of each
    level whether some row of it must not fall, and whether some row must not rise."""

    def __init__(self, problem: Problem, sides: Mask) -> None:
        self._matrix = cast(LevelMatrix, problem.matrix)
        super().__init__(problem, self._matrix.others.shape[1])
        self._sides, self._both = sides, sides[0] & sides[1]

    def separation(self, d: Floats) -> Separation | None:
        """The separation by d together with the levels, in all the solver's parameters."""
        if not d.any() and self._both[self._matrix.present].all():
            return None
        direction = self._with_levels(d)
        left, lifted = self._null_space(direction, STILL)
        others = orthonormal(lifted[len(left) :])
        lifted = lifted / np.linalg.norm(lifted, axis=0)
        span = hstack(unit_columns(len(direction), np.flatnonzero(~left)), lifted)
        return Separation(direction, span, level_basis(left, complement(others)), not left.any())

    def total(self, function: Callable[[Compressed, Floats, Mask], R]) -> R:
        both = self._both
        return super().total(
            lambda z, vectors, applies: function(z, vectors, applies & both[z.cells])
        )

    def _split(self, d: Floats, function: Callable[[Compressed, Floats, Mask, Mask], R]) -> R:
        return super()._split(self._with_levels(d), function)

    def sum_of_tight(self, d: Floats) -> Floats:
        """Of the pairs, with each level's weighted to count as one."""
        moments = self._split(
            d, lambda z, _, __, tight: np.array([z.moments(t * 1.0) for t in tight])
        )
        by_level = moments[:, :, : self._matrix.n_cells]
        means = by_level / np.maximum(by_level[:, :1], 1)
        return np.asarray((means[0] - means[1]).sum(axis=1) @ self._matrix.others)

    def span_of_tight(self, d: Floats) -> Floats:
        left, lifted = self._null_space(self._with_levels(d), MARGIN)
        return orthonormal(lifted[len(left) :])

    def violations(self, d: Floats, least: float, inside: Floats | None = None) -> Constraints:
        every = self._least(d)
        # A pair is strict if either of its rows is.
        strict = every if inside is None else self._least(d, inside)
        margins = strict.margins + every.margins[::-1]
        chosen = worst(margins, is_violated(margins, least))
        rows = (strict.rows + every.rows[::-1])[chosen] @ self._matrix.others
        return Constraints(-rows, np.full(len(rows), -least))

    def _least(self, d: Floats, inside: Floats | None = None) -> _Least:
        """Among the rows with a condition; given `inside`, among those that it meets strictly."""
        slopes = self._matrix.others @ d

        def block(z: Compressed, vectors: Floats, applies: Mask, *_: Mask) -> _Least:
            margins = np.where(applies, vectors * (slopes @ z.dense), np.inf)
            least, rows = np.full((2, z.n_cells), np.inf), np.zeros((2, z.n_cells, len(slopes)))
            for side, own in enumerate(margins):
                np.minimum.at(least[side], z.cells, own)
                found = np.flatnonzero(own == least[side, z.cells])
                rows[side, z.cells[found]] = vectors[side] * z.dense[:, found].T
            return _Least(least, rows)

        return super().total(block) if inside is None else self._split(inside, block)

    def _with_levels(self, d: Floats) -> Floats:
        """d, after an effect for each level that leaves its rows room. The effects are as much
        alike as they can be, so that the factor is not blamed without need."""
        margins = self._least(d).margins if d.any() else np.where(self._sides, 0, np.inf)
        low, high = -margins[0, self._matrix.present], margins[1, self._matrix.present]
        room = np.where(np.isinf(high - low), 1, np.minimum((high - low) / 2, _ROOM))
        narrowest = np.argmin(high - low)
        common = np.nan_to_num((low[narrowest] + high[narrowest]) / 2, posinf=0, neginf=0)
        effects = np.clip(common, low + room, high - room)
        return np.asarray(np.r_[effects / self._matrix.scales, d])

    def _null_space(self, direction: Floats, margin: float) -> tuple[Mask, Floats]:
        """The levels in which `direction` leaves rows, and the directions that move none."""
        linear = self.problem.linear(direction)

        def block(z: Compressed, _: ModelData) -> Floats:
            return z.moments((np.abs(linear(z)[0]) <= margin) * 1.0)

        gram = self._matrix.arrowhead(self.problem.over_blocks(block))
        elimination, left = eliminate(gram)
        null = nearly_null(elimination.remainder, _NULL, gram.corner.diagonal())
        return left, elimination.lift(null)
