"""The right side of one column's imputation model: its design, and a prior for its slopes."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Mask
from glmlite.base.errors import FormulaError
from glmlite.base.notes import Note
from glmlite.data.columns import Column
from glmlite.data.partitions import InMemory
from glmlite.design.blocks import sum_blocks
from glmlite.design.info import Coded, DesignInfo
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

Codings = dict[tuple[str, tuple[str, ...]], Coded]
"""Coded variables, by their expression and the columns that it uses."""

# The prior standard deviation of the effect of a level, or of one standard deviation of a number:
# in log odds, or in residual standard deviations.
_PRIOR_SD = 2.5
# A smaller share of a variance than this is rounding error.
_COLLINEAR = 1e-12
# A prior precision that holds a coefficient at 0.
_HELD = 1e16
# Dummies are quicker than cells, unless some term has more columns than this.
_FEW_COLUMNS = 20
_ROWS_FOR_CENTRE = 1000


@dataclass(frozen=True, eq=False)
class Predictors:
    """`matrix` has the intercept first, and its numeric columns centred and scaled. Its
    coefficients have a normal prior about 0 with this `precision`, which is 0 for the intercept.
    The data have `size` rows."""

    matrix: DesignMatrix
    precision: Floats
    size: int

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
        widest = max(len(term.columns) for term in info.terms)
        matrix = DesignMatrix.plan(info, size if widest > _FEW_COLUMNS else 0)
        return cls(*_standardised(matrix, data), size), notes

    @property
    def sources(self) -> list[str]:
        return self.matrix.info.predictors

    @cached_property
    def root(self) -> Floats:
        """R with R R' the prior covariance of the slopes, and a row of 0 for the intercept."""
        return np.pad(inverse_root(self.precision[1:, 1:])[0], ((1, 0), (0, 0)))

    def code(self, columns: Mapping[str, Column], known: Codings) -> ModelData:
        """The rows as they are now. What is not already `known` is coded, and added to that."""
        info, frame = self.matrix.info, _frame(columns, self.size)
        keys = [(each.expression.code, each.expression.columns) for each in info.variables]
        for key, each in zip(keys, info.variables, strict=True):
            if key not in known:
                known[key] = each.code(frame, info.states)
        return ModelData(self.size, tuple(known[key] for key in keys))

    def problem(self, rows: ModelData, likelihood: Likelihood, parallel: bool = False) -> Problem:
        """If `parallel`, the linear predictors differ only in their intercepts."""
        free = np.arange(self.matrix.width) < (1 if parallel else self.matrix.width)
        layout = Layout(likelihood.n_predictors, free)
        return Problem(InMemory(rows), self.matrix, layout, likelihood, threads=1)

    def without(self, names: Set[str]) -> "Predictors":
        """The same columns, but with no effect of any term that uses one of `names`."""
        info, held = self.matrix.info, np.zeros(self.matrix.width)
        for term in info.effects:
            used = (name for v in term.variables for name in info.variables[v].expression.columns)
            held[term.columns] = not names.isdisjoint(used)
        return replace(self, precision=self.precision + np.diag(held) * _HELD)


def predicted(problem: Problem, point: Floats) -> Floats:
    """The linear predictors of all the problem's rows."""
    return np.hstack(problem.total(point, lambda eta, z, rows: [eta]))


def _frame(columns: Mapping[str, Column], size: int) -> ModelFrame:
    return ModelFrame(columns, pd.RangeIndex(size), {})


def _with_numbers(info: DesignInfo) -> Mask:
    """The columns of the terms that have a number in them, or are part of such a term."""
    numeric = [t for t in info.effects if not all(info.variables[v].levels for v in t.variables)]
    products = [term for term in numeric if term.variables[1:]]
    chosen = {*numeric, *(t for t in info.effects if any(each.contains(t) for each in products))}
    return np.repeat([t in chosen for t in info.terms], [len(t.columns) for t in info.terms])


def _standardised(matrix: DesignMatrix, data: ModelData) -> tuple[DesignMatrix, Floats]:
    """The numbers' prior is on the variance b'Cb of their linear predictor, where C is their
    covariance. One on each slope would flatten a curve, whose slopes are large and cancel."""
    dense = matrix.compress(data[:: 1 + len(data) // _ROWS_FOR_CENTRE]).dense
    centred = matrix.centred(np.r_[0, dense[1:].mean(axis=1)])[0]
    moments = sum_blocks(
        InMemory(data), lambda rows: centred.compress(rows).moments(rows.weight), matrix.block_rows
    )
    gram = centred.gram(moments) / len(data)
    covariance = gram - np.outer(gram[0], gram[0])
    scaled = _with_numbers(matrix.info) & (np.diag(covariance) > _COLLINEAR * np.diag(gram))
    spread = np.sqrt(np.where(scaled, np.diag(covariance), 1))
    precision, block = np.diag(np.arange(matrix.width) > 0).astype(float), np.ix_(scaled, scaled)
    values, vectors = np.linalg.eigh((covariance / np.outer(spread, spread))[block])
    # Along a direction that moves no linear predictor, any proper prior will do.
    precision[block] = vectors * np.where(values > _COLLINEAR, values, 1) @ vectors.T
    return centred.chosen(range(matrix.width), 1 / spread), precision / _PRIOR_SD**2
