"""The sandwich of a fit with a large factor. Its meat is an arrowhead, as the information is, so
long as the units lie within the levels, or the levels within the units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import sparse

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.base.matrices import Arrowhead, Matrix, SparsePlusLowRank, hstack, unit_columns
from glmlite.design.level_matrix import LevelMatrix
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.results.estimation import Estimation, GroupTotals, sandwich
from glmlite.solvers.level_rank import other_columns
from glmlite.solvers.linear import eliminate


@dataclass(frozen=True, eq=False)
class LevelEstimation(Estimation):
    """Its bread, meat and roots are `Implicit` matrices."""

    @property
    def _matrix(self) -> LevelMatrix:
        return cast(LevelMatrix, self.problem.matrix)

    @property
    def nested(self) -> bool:
        """Whether each cluster is in one level, or else each level in one cluster."""
        return self._clusters[0] is not None or bool(self._in_one_unit.all())

    def cluster_meat(self) -> tuple[Matrix, int]:
        levels, totals = self._clusters
        own, others = totals[:, 0], totals[:, :-4] @ self._matrix.others
        squares = self._by_level(levels, own[:, None] * np.c_[own, others])
        scales = self._matrix.scales[:, None]
        meat = Arrowhead(
            squares[:, 0] * scales[:, 0] ** 2, squares[:, 1:] * scales, others.T @ others
        )
        return meat, len(totals)

    def sandwich(self, bread: Matrix, meat: Matrix, noise: float) -> tuple[Matrix, Matrix]:
        """The meat's root has a column for each level, and then those of its remainder."""
        count = len(meat.levels)
        variances = (bread.entries[:count] ** 2).sum(axis=1)  # 0 where a level is separated
        sizes, rest = meat.levels * variances, np.asarray(bread[:, bread.entries.nnz :])
        measured = sizes > max(1e-11 * sizes.max(), noise)
        meat = Arrowhead(meat.levels * measured, meat.border, meat.corner)
        elimination, lower = eliminate(meat)[0], rest[count:]
        remainder = lower.T @ elimination.remainder @ lower
        noise = max(noise, 1e-11 * np.trace(lower.T @ meat.corner @ lower))
        root, void = sandwich(np.eye(len(remainder)), remainder, noise)
        roots = np.sqrt(meat.levels[measured])
        columns = SparsePlusLowRank(
            unit_columns(len(bread), np.flatnonzero(measured), roots).entries,
            np.eye(len(bread), len(lower), -count),
            elimination.ratios[measured] * roots[:, None],
        )
        empty = np.flatnonzero(~measured & (variances > 0))
        usual = np.r_[sizes[measured], (root**2).sum(axis=0)[root.any(axis=0)]]
        lengths = np.sqrt(variances[empty] * (usual.mean() if len(usual) else 1))
        return (
            hstack(bread @ (bread.T @ columns), rest @ root),
            hstack(unit_columns(len(bread), empty, lengths), elimination.lift(lower @ void)),
        )

    def fitted_exactly(self, void: Matrix) -> Matrix:
        levels, others = void.entries.T.tocsr().indices, np.asarray(void[:, void.entries.nnz :])
        exact = void[:, np.flatnonzero(self._in_one_unit[levels])]
        return hstack(exact, super().fitted_exactly(others)) if others.size else exact

    def effective_units(self, bread: Matrix, places: Integers | None = None) -> Floats:
        """For a comparison of levels, the other columns are ignored."""

        def block(eta: Floats, z: Compressed, rows: ModelData) -> Floats:
            weights = self._derivatives(eta, rows).weights[0, 0]
            parts = weights if rows.prior is None else weights * rows.prior
            columns = weights, parts, parts**2 / rows.copies
            return np.array([np.bincount(z.cells, each, z.n_cells) for each in columns])

        weights, parts, squares = self.total(block)[:, self._matrix.present]
        if self.problem.parts.total(lambda rows: rows.cluster is not None):
            levels, totals = self._clusters
            squares = parts**2 if levels is None else self._by_level(levels, totals[:, -1] ** 2)
        to_model = self.optimum.coordinates.to_model
        coding = to_model[:, : len(weights)] * (1 / self._matrix.scales)
        compared = SparsePlusLowRank(abs(coding.entries), np.abs(coding.left), coding.right)
        separated = weights <= 1e-50
        weights[separated] = np.inf
        units = (compared @ (parts / weights**2)) ** 2 / (compared @ (squares / weights**4))
        units[compared @ (separated * 1.0) > 0] = np.inf
        others = other_columns(self._matrix.info)
        units[others] = super().effective_units(bread, others)
        return np.asarray(units)

    @cached_property
    def _clusters(self) -> tuple[Integers | None, Floats]:
        """Each cluster's level, if each has only one. Its totals are those of the score in each
        dense column; of 1, the level and its square; and of the variance of the score."""

        def block(eta: Floats, z: Compressed, rows: ModelData) -> Any:
            found = self._derivatives(eta, rows)
            parts = found.weights[0, 0] * (1 if rows.prior is None else rows.prior)
            columns = [z.dense * found.score, z.dense[0], z.cells, z.cells**2, parts]
            return self._tally(rows, np.vstack(columns).T)

        totals = GroupTotals.merged(self.total(block).parts).totals
        count, first, second = totals[:, -4:-1].T
        levels = np.rint(first / count)
        single = (first == count * levels) & (second == count * levels**2)
        return levels.astype(np.intp) if single.all() else None, totals

    def _by_level(self, levels: Integers | None, values: Floats) -> Floats:
        """The total of some values of the clusters. A level within a cluster has a score of 0."""
        if levels is None:
            return np.zeros((len(self._matrix.present), *values.shape[1:]))
        stored = np.ones(len(levels)), levels, np.arange(len(levels) + 1)
        adding = sparse.csc_array(stored, (self._matrix.n_cells, len(levels)))
        return np.asarray((adding @ values)[self._matrix.present])

    @cached_property
    def _in_one_unit(self) -> Mask:
        """For each level, as in `fitted_exactly`."""
        plain, once, twice = (gram.levels for gram in self._numbered_grams)
        return np.asarray(twice * plain - once**2 <= 1e-13 * plain**2)
