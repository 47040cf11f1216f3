"""The design matrix of a model with a large factor, whose X'WX is an arrowhead."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from glmlite.base.arrays import Floats, Integers
from glmlite.base.matrices import Arrowhead, Matrix, unit_columns
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelMatrix(DesignMatrix):
    """The cells are the levels of the factor. The first columns are the indicators of those that
    are `present`, times their `scales`; they stand for the intercept too. The rest are the dense
    columns of Z times `others`. If it is `formed`, its products are plain arrays."""

    present: Integers
    scales: Floats
    others: Floats
    formed: bool = False

    @classmethod
    def of(
        cls,
        matrix: DesignMatrix,
        present: Integers,
        scales: Floats,
        others: Floats,
        premultiplied: Floats | None = None,
    ) -> Self:
        """On the cells and dense columns of `matrix`, or on those that it `premultiplied` makes."""
        levels = unit_columns(matrix.n_cells, present, scales).entries
        return cls(
            matrix.info,
            matrix.cell_variables,
            matrix.dense_products,
            matrix.centre,
            sparse.block_diag([levels, sparse.csr_array(others)], format="csr"),
            matrix.block_entries,
            premultiplied,
            present=present,
            scales=scales,
            others=others,
        )

    @property
    def n_cells(self) -> int:
        return int(self.expansion.shape[0]) - len(self.others)

    def compress(self, block: ModelData) -> Compressed:
        return replace(super().compress(block), n_cells=self.n_cells)

    def spread(self, coefficients: Floats) -> Floats:
        count, spread = len(self.present), np.zeros((len(coefficients), self.expansion.shape[0]))
        spread[:, self.present] = coefficients[:, :count] * self.scales
        spread[:, self.n_cells :] = coefficients[:, count:] @ self.others.T
        return spread

    def gather(self, sums: Floats) -> Floats:
        return np.hstack(
            [sums[:, self.present] * self.scales, sums[:, self.n_cells :] @ self.others]
        )

    def gram(self, moments: Floats) -> Matrix:
        gram = self.arrowhead(moments)
        return np.asarray(gram) if self.formed else gram

    def arrowhead(self, moments: Floats) -> Arrowhead:
        """`gram`, whether or not the matrix is formed."""
        by_level = moments[:, self.present] * self.scales
        corner = self.others.T @ moments[:, self.n_cells :] @ self.others
        return Arrowhead(by_level[0] * self.scales, by_level.T @ self.others, corner)

    def quadratic_form(self, symmetric: Matrix) -> Floats:
        form = self.spread((symmetric @ self._dense_rows.T).T)
        form[:, : self.n_cells] *= 2
        form[0, self.present] += self.scales**2 * symmetric.diagonal()[: len(self.present)]
        return form

    def rows(self, z: Compressed) -> Matrix:
        return super().rows(z) if self.formed else self.implicit_rows(z)

    @cached_property
    def _dense_rows(self) -> Floats:
        return np.pad(self.others, [(0, 0), (len(self.present), 0)])
