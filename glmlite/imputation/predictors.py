"""The right side of one column's imputation model: its design, and a prior for its slopes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Mask
from glmlite.base.errors import FormulaError
from glmlite.base.notes import Note
from glmlite.data.columns import Column
from glmlite.data.partitions import InMemory
from glmlite.design.blocks import join_blocks, sum_blocks
from glmlite.design.learning import learn_design
from glmlite.design.matrix import DesignMatrix
from glmlite.design.model_data import ModelData, code_predictors
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import OutcomeType, make_spec
from glmlite.formula.expression import quote
from glmlite.likelihoods.layout import Layout
from glmlite.likelihoods.likelihood import Likelihood
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.problem import Problem

# The prior standard deviation of the effect of a level, or of one standard deviation of a number:
# in log odds, or in residual standard deviations.
_PRIOR_SD = 2.5
# Added to the correlations of the numbers, so that a prior exists where they are collinear.
_RIDGE = 1e-6
# A prior precision that holds a coefficient at 0.
_HELD = 1e16
# With no more columns than this, dummies are quicker than cells.
_FEW_COLUMNS = 40
_ROWS_FOR_CENTRE = 1000


@dataclass(frozen=True, eq=False)
class Predictors:
    """`matrix` has the intercept first, and its numeric columns centred and scaled. Its
    coefficients have a normal prior about 0 with this `precision`, which is 0 for the intercept."""

    matrix: DesignMatrix
    precision: Floats

    @classmethod
    def learn(
        cls, name: str, right_side: str, columns: Mapping[str, Column]
    ) -> tuple["Predictors", list[Note]]:
        """From columns whose gaps hold any plausible values."""
        spec = make_spec(f"{quote(name)} ~ {right_side}", list(columns), OutcomeType(), roles={})
        if spec.formula.offsets or () not in spec.formula.terms:
            raise FormulaError(
                f"The formula for {name} must have an intercept and no offset. Write its "
                'predictors alone, as in "age + sex".'
            )
        size = len(columns[name])
        frame = _frame({**columns, name: np.zeros(size)}, size)  # the left side is coded elsewhere
        info, _, notes = learn_design(spec, InMemory(frame))
        data = code_predictors(info, frame)
        matrix = DesignMatrix.plan(info, size if info.width > _FEW_COLUMNS else 0)
        factors = [all(v.levels for v, _ in heading.parts) for heading in info.headings]
        return cls(*_standardised(matrix, data, ~np.array(factors))), notes

    @property
    def sources(self) -> list[str]:
        return self.matrix.info.predictors

    @cached_property
    def root(self) -> Floats:
        """R with R R' the prior covariance of the slopes, and a row of 0 for the intercept."""
        return np.pad(inverse_root(self.precision[1:, 1:])[0], ((1, 0), (0, 0)))

    def code(self, columns: Mapping[str, Column], size: int) -> ModelData:
        return code_predictors(self.matrix.info, _frame(columns, size))

    def problem(self, rows: ModelData, likelihood: Likelihood, parallel: bool = False) -> Problem:
        """If `parallel`, the linear predictors differ only in their intercepts."""
        free = np.arange(self.matrix.width) < (1 if parallel else self.matrix.width)
        layout = Layout(likelihood.n_predictors, free)
        return Problem(InMemory(rows), self.matrix, layout, likelihood, threads=1)

    def without(self, names: Collection[str]) -> "Predictors":
        """The same columns, but with no effect of any term that uses one of `names`."""
        held = [
            any(name in names for v, _ in heading.parts for name in v.expression.columns)
            for heading in self.matrix.info.headings
        ]
        return Predictors(self.matrix, self.precision + np.diag(held) * _HELD)


def predicted(problem: Problem, point: Floats) -> Floats:
    """The linear predictors of all the problem's rows."""
    return np.hstack(problem.total(point, lambda eta, z, rows: [eta]))


def _frame(columns: Mapping[str, Column], size: int) -> ModelFrame:
    return ModelFrame(columns, pd.RangeIndex(size), {})


def _standardised(
    matrix: DesignMatrix, data: ModelData, numeric: Mask
) -> tuple[DesignMatrix, Floats]:
    """The numbers' prior is on the variance b'Cb of their linear predictor, where C is their
    covariance. One on each slope would flatten a spline, whose slopes are large and cancel."""
    some = data[:: 1 + len(data) // _ROWS_FOR_CENTRE]
    dense = join_blocks(some, lambda rows: matrix.compress(rows).dense, matrix.block_rows)
    centred = matrix.centred(np.r_[0, dense[1:].mean(axis=1)])[0]
    moments = sum_blocks(
        InMemory(data), lambda rows: centred.compress(rows).moments(rows.weight), matrix.block_rows
    )
    gram = centred.gram(moments) / len(data)
    covariance = (gram - np.outer(gram[0], gram[0])) * np.outer(numeric, numeric)
    varies = np.diag(covariance) > 1e-12 * np.diag(gram)
    spread = np.sqrt(np.where(varies, np.diag(covariance), 1))
    precision = covariance / np.outer(spread, spread) * np.outer(varies, varies)
    precision += np.diag(np.r_[0, np.where(varies, _RIDGE, 1)[1:]])
    return centred.chosen(range(matrix.width), 1 / spread), precision / _PRIOR_SD**2
