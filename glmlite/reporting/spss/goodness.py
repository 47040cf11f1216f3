"""How well a model of categories fits: pseudo R-squares, and tests over covariate patterns."""

from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.data.partitions import InMemory
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData, patterns
from glmlite.fitting.result import Fitted
from glmlite.results.estimate import Test


def pseudo_r_squares(fitted: Fitted) -> dict[str, float]:
    """From the likelihood with one row for each case, however the data were laid out."""
    final = -2 * fitted.case_llf
    null, size = final + fitted.explained_deviance, fitted.counts.weight
    cox_snell = -float(np.expm1((final - null) / size))
    return {
        "cox_snell": cox_snell,
        "nagelkerke": cox_snell / -float(np.expm1(-null / size)),
        "mcfadden": 1 - final / null,
    }


@dataclass(frozen=True)
class PatternFit:
    """The fit over covariate patterns. `constant` is the log of their multinomial coefficients."""

    patterns: int
    cells: int
    empty_cells: int
    constant: float
    pearson: Test
    deviance: Test


def pattern_fit(fitted: Fitted) -> PatternFit | None:
    """`None` where the patterns cannot be counted without gathering the rows of a Dask frame."""
    if not isinstance(fitted.compact, InMemory):
        return None
    likelihood, pooled = fitted.model.likelihood, patterns(fitted.compact.piece[:])

    def block(eta: Floats, _: Compressed, rows: ModelData) -> Floats:
        parts = [likelihood.log_arrangements(rows), likelihood.pearson(eta, rows)]
        parts += [likelihood.deviances(eta, rows), (rows.y == 0).sum(axis=0)]
        return np.array([part.sum() for part in parts])

    problem = fitted.rowwise.on(InMemory(pooled))
    constant, pearson, deviance, empty = problem.total(fitted.optimum.point, block).tolist()
    df = len(pooled) * likelihood.n_predictors - fitted.estimate.rank
    cells = len(pooled) * pooled.categories
    return PatternFit(
        len(pooled), cells, int(empty), constant, Test(pearson, df), Test(deviance, df)
    )
