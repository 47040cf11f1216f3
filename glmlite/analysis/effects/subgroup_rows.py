"""Which of a fit's rows lie in each subgroup, and the fit to some of its rows."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from glmlite.analysis.exposures import constant_column
from glmlite.base.arrays import Integers, Mask
from glmlite.base.errors import DataError, FormulaError, ModelError, listed
from glmlite.base.wording import marked
from glmlite.data.columns import Categories, Column, same_values
from glmlite.data.frames import select
from glmlite.data.levels import Level
from glmlite.data.partitions import InMemory, Parts
from glmlite.data.sets import Sets
from glmlite.design.info import DesignInfo, Variable
from glmlite.design.labels import variable_label
from glmlite.design.learning import learn_design
from glmlite.design.model_frame import ModelFrame, clean_columns
from glmlite.design.observed_levels import MOST_CODES
from glmlite.design.spec import read_role
from glmlite.fitting.result import Sampled
from glmlite.formula.expression import Expression, Names

_MOST_SUBGROUPS = 100


@dataclass(frozen=True, eq=False)
class Grouping:
    """A `variable` that divides the rows, coded by `info`. For each imputed set, or the one, the
    `codes` give each analysed row's level, or -1 if it has none."""

    variable: Variable
    info: DesignInfo
    codes: Sequence[Integers]

    @property
    def columns(self) -> set[str]:
        return set(self.variable.expression.columns)

    def label(self, decimal: str = ".") -> str:
        """What a table calls the variable."""
        label = variable_label(self.info, self.variable, decimal)
        return label.name if label.whole else label.in_table

    def names(self, decimal: str = ".") -> list[str]:
        """And its levels."""
        return [
            ("No", "Yes")[level]
            if isinstance(level, bool)
            else self.info.level_label(self.variable, level, decimal)
            for level in self.variable.levels
        ]

    def allows(self, level: int, setting: Mapping[str, Level]) -> bool:
        """Whether a row of this level could have these values."""
        if not self.columns <= set(setting):
            return True
        columns = {name: constant_column(value, 1) for name, value in setting.items()}
        frame = ModelFrame(columns, pd.RangeIndex(1), self.info.context, strict=False)
        return bool(self.variable.code(frame, self.info.states)[0] == level)


def frames_of(fitted: Sampled) -> list[ModelFrame]:
    """The analysed rows of each imputed set, or of the one."""
    return [each.frames.whole("subgroups()") for each in fitted.each]


def as_parts(fitted: Sampled, frames: Iterable[ModelFrame]) -> Parts[ModelFrame]:
    """Such frames, as the fit holds its own."""
    pieces = [InMemory(frame) for frame in frames]
    return Sets(pieces) if fitted.sets else pieces[0]


def read_grouping(fitted: Sampled, text: str) -> Grouping:
    """The subgroups that a column or an expression makes of the analysed rows."""
    spec, context = fitted.spec, {**fitted.kept.context, **fitted.spec.context}
    expression = _expression(fitted, text, context)
    frames = [replace(frame, context=context) for frame in _with_columns(fitted, expression)]
    known = [~frame.incomplete([expression]) for frame in frames]
    if not all(rows.any() for rows in known):
        raise DataError(
            f"{text} is missing in every analysed row. Leave it out of ⟦by=‖--subgroups⟧."
        )
    frames = list(map(narrowed, frames, known))
    # Subgroups are learned as strata are: any cuts, then the levels that occur, in their order.
    formula = replace(spec.formula, terms=((),), strata=(expression,), random=())
    labels = {**fitted.kept.labels, **spec.labels}
    plain = replace(spec, formula=formula, reference="first", labels=labels, context=context)
    info, _, notes = learn_design(plain, as_parts(fitted, frames))
    for note in notes:
        if note.code in ("similar_levels", "no_such_level") and note not in fitted.found:
            note.issue()
    (variable,) = info.strata
    _check_levels(variable, frames[0].column(expression, info.states))
    codes = [np.full(len(rows), -1) for rows in known]
    for own, rows, frame in zip(codes, known, frames, strict=True):
        own[rows] = variable.code(frame, info.states)
    return Grouping(variable, info, codes)


def _expression(fitted: Sampled, text: str, context: Mapping[str, object]) -> Expression:
    names = Names(dict.fromkeys([*fitted.spec.columns, *fitted.kept.columns]), context)
    try:
        expression = read_role("by", text, names)
    except DataError as error:
        hint = (
            "A column must be in the data before the model is fitted."
            if fitted.kept.frames
            else "A fit that was pickled holds only its model's columns: fit it again."
        )
        raise DataError(f"{marked(error.__cause__)}⟦ {hint}‖⟧") from None
    if not expression.columns:
        raise FormulaError(f"{text} uses no column, so it makes no subgroups. Name a column.")
    return expression


def _with_columns(fitted: Sampled, expression: Expression) -> list[ModelFrame]:
    """The analysed rows, with any of the expression's columns that the model does not use."""
    frames = frames_of(fitted)
    if not (others := [name for name in expression.columns if name not in frames[0].columns]):
        return frames
    names, found = [*(n for n in frames[0].columns if n in fitted.kept.columns), *others], []
    for frame, data in zip(frames, fitted.kept.frames, strict=True):
        columns = clean_columns(select(data, names).whole("subgroups()"), names, fitted.spec.levels)
        own = frame.with_left_out().columns
        if changed := [n for n in names if n in own and not same_values(columns[n], own[n])]:
            raise DataError(
                f"The data have changed since the model was fitted, in {listed(changed)}, so "
                f"{listed(others)} may belong to other rows. Fit the model again."
            )
        found.append(_with_more(frame, {name: columns[name] for name in others}))
    return found


def _check_levels(variable: Variable, values: Column) -> None:
    name, count = variable.name, len(variable.levels)
    if count < 2:
        raise ModelError(
            f"{name} is {variable.levels[0]} in every analysed row, so it makes no subgroups. "
            "Leave it out, or move its cut."
        )
    if count > MOST_CODES and not isinstance(values, Categories):
        code = variable.expression.code
        middle = f"{np.median(values):.3g}"
        raise ModelError(
            f"{name} has {count:,} different values, and each would be a subgroup. Divide it, as "
            f'in "{code} >= {middle}", "cut({code}, [{middle}])" or "quantiles({code}, 3)". If the '
            f'values are codes, write "C({code})".'
        )
    if count > _MOST_SUBGROUPS:
        raise ModelError(
            f"{name} has {count:,} levels, and the limit is {_MOST_SUBGROUPS}. Merge some of them."
        )


def narrowed(frame: ModelFrame, rows: Mask) -> ModelFrame:
    """Some of the analysed rows. The others join those that were left out, so that a survey's
    design and estimated weights are still those of the whole sample."""
    if rows.all():
        return frame
    kept = _kept(frame).copy()
    kept[kept] = rows
    outside = Counter({"lying outside the subgroup": int((~rows).sum())})
    flow = replace(frame.flow, excluded=frame.flow.excluded + outside)
    return replace(frame.with_left_out().without(~kept), flow=flow)


def with_factor(frame: ModelFrame, name: str, codes: Integers, count: int) -> ModelFrame:
    """The rows with a further column, of these codes."""
    every = np.full(len(frame.index), -1)
    every[_kept(frame)] = codes
    factor = Categories(every, tuple(map(str, range(count))), "ordered")
    return _with_more(frame, {name: factor})


def _kept(frame: ModelFrame) -> Mask:
    return np.ones(len(frame), bool) if frame.kept is None else frame.kept


def _with_more(frame: ModelFrame, columns: Mapping[str, Column]) -> ModelFrame:
    """With further columns, which hold all the rows that were read."""
    return frame.with_left_out().with_columns(columns).without(~_kept(frame))
