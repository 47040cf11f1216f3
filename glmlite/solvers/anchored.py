"""The design matrix of a model whose strata absorb the intercept."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.partial import AtRisk


@dataclass(frozen=True, eq=False, kw_only=True)
class AnchoredMatrix(DesignMatrix):
    """The dense columns are taken less their `origins` in each of the `strata`, so that one which
    is constant within strata is exactly 0. So is a row that is never at risk."""

    strata: pd.Index
    origins: Floats

    @classmethod
    def of(cls, matrix: DesignMatrix, anchors: ModelData) -> Self:
        """With one row of each stratum as its origin."""
        own = {each.name: getattr(matrix, each.name) for each in fields(matrix)}
        origins = np.pad(matrix.compress(anchors).dense[1:], [(0, 0), (0, 1)])
        return cls(**own, strata=pd.Index(anchors.stratum), origins=origins)

    def compress(self, block: ModelData) -> Compressed:
        if self.anchors is not None:  # the rows have been given anchors among themselves
            return super().compress(block)
        z = DesignMatrix.compress(replace(self, premultiplied=None), block)
        places = 0 if block.stratum is None else self.strata.get_indexer(pd.Index(block.stratum))
        absent = np.flatnonzero(~block.sets.present if isinstance(block, AtRisk) else [])
        for column, origins in zip(z.dense[1:], self.origins, strict=True):
            column -= origins[places]
            column[absent] = 0
        if self.premultiplied is not None:
            return Compressed(z.cells, 0, z.dot(self.premultiplied.T))
        return z
