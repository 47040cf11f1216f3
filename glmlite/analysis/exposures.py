"""The values that an exposure is set to, and the rows of X that result."""

import ast
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.distribution import Distribution
from glmlite.base.errors import ModelError, listing, suggestion
from glmlite.data.columns import Categories, Column, as_categories, as_numbers, plain_level
from glmlite.data.levels import Level, find_level, natural_order
from glmlite.data.sets import repeats
from glmlite.design.info import DesignInfo, Term, Variable
from glmlite.design.matrix import DesignMatrix
from glmlite.design.model_data import ModelData, code_rows
from glmlite.design.model_frame import ModelFrame
from glmlite.design.ranges import quantile_state
from glmlite.fitting.result import Result, Sampled
from glmlite.formula.expression import Expression
from glmlite.formula.transforms import quantile_names


@dataclass(frozen=True)
class Exposure:
    """A column, the `values` to set it to with their `labels`, and the place of the reference.

    `indicator` is the variable, such as `I(x > 5)`, whose values the labels are.
    """

    column: str
    values: tuple[Level, ...]
    labels: tuple[Level, ...]
    reference: int = 0
    indicator: str | None = None

    @property
    def name(self) -> str:
        return self.indicator or self.column

    @property
    def others(self) -> list[int]:
        return [place for place in range(len(self.values)) if place != self.reference]

    def shown(self, info: DesignInfo, place: int, decimal: str = ".") -> str:
        """One of the labels as a reader expects it: a group with its range, a number rounded."""
        label = self.labels[place]
        for factor in users_of(info, self.column):
            if isinstance(label, str) and label in factor.levels:
                return info.level_label(factor, label, decimal)
        return f"{label:.6g}".replace(".", decimal) if isinstance(label, float) else str(label)


def find_column(info: DesignInfo, name: object) -> str:
    """The predictor column that `name` means, with or without its `C()`."""
    if not isinstance(name, str):
        raise ModelError(f"Give the predictor's name as text, not a {type(name).__name__}.")
    columns = [c for variable in info.variables for c in variable.expression.columns]
    if name in columns:
        return name
    for variable in info.variables:
        if variable.name == name and len(variable.expression.columns) == 1:
            return variable.expression.columns[0]
    raise ModelError(
        f"{listing([name])} is not a predictor of the model. "
        f"{suggestion(name, dict.fromkeys(columns))}"
    )


def term_columns(info: DesignInfo, term: Term) -> list[str]:
    """The columns that a term is computed from."""
    return [name for place in term.variables for name in info.variables[place].expression.columns]


def users_of(info: DesignInfo, column: str) -> list[Variable]:
    """The variables computed from a column."""
    return [variable for variable in info.variables if column in variable.expression.columns]


def natural_exposure(result: Result, column: str) -> Exposure | None:
    """A factor's levels, or the two values of an indicator; `None` for a measurement."""
    users = users_of(result.info, column)
    for factor in users:
        if factor.levels and factor.expression.column == column:
            return Exposure(column, factor.levels, factor.levels, factor.reference or 0)
    if not isinstance(result, Sampled):  # a saved model holds no values but these
        return _at_medians(result.info, column)
    # Where the column enters through one variable, as in cut(x, [5]) or I(x > 5), any value that
    # gives a level of that variable stands for the level.
    sole = len(users) == 1 and users[0].expression.columns == (column,)
    through = users[0] if sole and (users[0].levels or len(users[0].fields) == 1) else None
    found = result.frames.total(partial(_examples, result.info, through, column))
    keys = natural_order(found)
    values = tuple(found[key][0] for key in keys)
    if through is not None and through.levels:
        indicator = through.name if set(through.levels) == {False, True} else None
        return Exposure(column, values, through.levels, through.reference or 0, indicator)
    if len(keys) != 2:
        return None
    if through is None or through.name == column or set(keys) != {0, 1}:
        return Exposure(column, values, values)
    return Exposure(column, values, tuple(keys), indicator=through.name)


def _at_medians(info: DesignInfo, column: str) -> Exposure | None:
    """The groups of a column that enters only as its `quantiles`, each at its median."""
    factor, *others = users_of(info, column)
    call, state = factor.expression.core, quantile_state(factor.expression, info.states)
    if others or not (state and isinstance(call, ast.Call) and isinstance(call.args[0], ast.Name)):
        return None
    medians = dict(zip(quantile_names(state["ranks"]), state["medians"], strict=True))
    values = tuple(medians[str(level)] for level in factor.levels)
    return Exposure(column, values, factor.levels, factor.reference or 0)


def _with_value(frame: ModelFrame, column: str) -> ModelFrame:
    """A column may be missing in analysed rows, if an `ifelse` passes over it there."""
    return frame.without(frame.incomplete([Expression.of_column(column)]))


def _examples(
    info: DesignInfo, through: Variable | None, column: str, frame: ModelFrame
) -> dict[Level, list[Level]] | None:
    """A value of the column for each value of the variable: all of a factor's, or else three."""
    if not len(frame := _with_value(frame, column)):
        return None
    raw = frame.columns[column]
    factor = through is not None and bool(through.levels)
    if through is None:
        keys = raw
    elif factor:
        keys = np.asarray(through.code(frame, info.states))
    else:
        keys = frame.column(through.expression, info.states)
    if not factor and len(as_categories(keys[:1000]).present()) > 2:
        keys = keys[:1000]
    found = as_categories(keys)
    codes, first = (
        each[: None if factor else 3] for each in np.unique(found.codes, return_index=True)
    )
    examples = as_categories(raw[first])
    pairs = zip(codes, examples.codes, strict=True)
    return {found.levels[code]: [examples.levels[example]] for code, example in pairs}


def chosen_exposure(result: Result, name: object, values: Any) -> Exposure:
    """The exposure at the user's `values`, the first being the reference, or at its own levels."""
    column = find_column(result.info, name)
    if values is None:
        if (natural := natural_exposure(result, column)) is not None:
            return natural
        cause = (
            f"{column} is a measurement"
            if isinstance(result, Sampled)
            else f"A saved model does not hold the values of {column}"
        )
        raise ModelError(f"{cause}. Name those to compare with values=, the reference first.")
    listed = pd.api.types.is_list_like(values) and not isinstance(values, Mapping | set)
    given = tuple(map(plain_level, values)) if listed else ()
    if not given:
        raise ModelError(f"values must be a list of values of {column}, not {values!r}.")
    numbers = all(not isinstance(value, str | bool) and math.isfinite(value) for value in given)
    categorical = any(
        v.levels and v.expression.column == column for v in users_of(result.info, column)
    )
    if numbers and not categorical:
        return Exposure(column, given, given)
    if (natural := natural_exposure(result, column)) is None:
        raise ModelError(f"The values of {column} must be numbers, not {listing(given)}.")
    places = [find_level(value, natural.labels, "The list of values", column) for value in given]
    chosen, labels = (tuple(each[k] for k in places) for each in (natural.values, natural.labels))
    return replace(natural, values=chosen, labels=labels, reference=0)


def check_compares(exposure: Exposure) -> Exposure:
    """The exposure, if it has two values to compare."""
    if len(set(exposure.values)) < 2:
        raise ModelError(f"Name two different values of {exposure.column}, as in (50, 60).")
    return exposure


def distribution_of(fitted: Sampled, column: str | Expression) -> Distribution:
    """A number's distribution over the cases, with weights scaled to their number."""
    spec, info = fitted.spec, fitted.info
    expression = Expression.of_column(column) if isinstance(column, str) else column

    def tally(frame: ModelFrame) -> tuple[Distribution, float] | None:
        frame = frame.without(frame.incomplete([expression]))
        if (data := code_rows(spec, info, frame)) is None:
            return None
        value = frame.value(expression, info.states)
        (only,) = value.values() if isinstance(value, dict) else [value]  # as of poly(x, 1)
        return Distribution.of(as_numbers(only, expression.text), data.weight), data.cases.sum()

    found, cases = fitted.frames.total(tally)
    return replace(found, totals=found.totals * (cases / found.size) / repeats(fitted.frames))


def constant_column(value: Level, size: int) -> Column:
    """A column with one value in every row."""
    if isinstance(value, str):
        return Categories(np.zeros(size, dtype=np.int8), (value,), "categorical")
    return np.full(size, value)


def design_row(info: DesignInfo, setting: Mapping[str, Level]) -> Floats:
    """The row of X at these values. Variables that they do not determine are held at some level,
    so only differences between rows mean anything."""
    columns = {name: constant_column(value, 1) for name, value in setting.items()}
    frame = ModelFrame(columns, pd.RangeIndex(1), info.context)
    values = []
    for variable in info.variables:
        if set(variable.expression.columns) <= set(setting):
            values.append(variable.code(frame, info.states))
        else:
            zeros = tuple(np.zeros((len(variable.fields), 1)))
            values.append(np.zeros(1, np.int64) if variable.levels else zeros)
    matrix = DesignMatrix.plan(info, 0)
    return np.asarray(matrix.rows(matrix.compress(ModelData(1, tuple(values))))[0])


def modifiers(result: Result, columns: Sequence[str], at: Mapping[str, object]) -> list[Exposure]:
    """The other columns on which the effect of `columns` depends, at the values in `at` or else
    at each of their levels."""
    info = result.info
    entangled: dict[str, None] = {}
    for term in info.effects:
        used = term_columns(info, term)
        if set(used) & set(columns):
            entangled |= dict.fromkeys(name for name in used if name not in columns)
    given = {find_column(info, name): value for name, value in at.items()}
    if both := [column for column in columns if column in given]:
        raise ModelError(f"{both[0]} is what is compared, so at= cannot fix it. Use values=.")
    found = []
    for column in entangled:
        if column in given:
            value = given[column]
            several = pd.api.types.is_list_like(value)
            found.append(chosen_exposure(result, column, value if several else [value]))
        elif (natural := natural_exposure(result, column)) is not None:
            found.append(natural)
        else:
            raise ModelError(
                f"The effect of {' and '.join(columns)} depends on {column}. Say where it is "
                f"wanted: at={{{column!r}: ...}}."
            )
    return found
