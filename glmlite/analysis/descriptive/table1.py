"""Table 1 of a frame."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from glmlite.analysis.descriptive.characteristics import Choices, characteristics
from glmlite.analysis.descriptive.summaries import MOST_LEVELS, Groups, groups_by, levels_in
from glmlite.analysis.descriptive.weighted import (
    WeightedRows,
    design_spec,
    weighted_rows,
    weighting_notes,
)
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, ModelError, listing
from glmlite.data.columns import Categories, Column, is_duration, missing_rows
from glmlite.data.frames import attached, column_names, select
from glmlite.data.sets import sets_of
from glmlite.design.model_frame import ModelFrame, checked_amounts, clean_columns
from glmlite.design.observed_levels import ObservedLevels
from glmlite.design.spec import as_mapping, check_keys
from glmlite.fitting.survey import Survey
from glmlite.fitting.weights import Weights
from glmlite.formula.expression import Expression
from glmlite.output.building import paper_style
from glmlite.output.documents import Table
from glmlite.output.items import Style
from glmlite.output.numbers import count_text


def table1(
    data: Any,
    by: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    freq: str | None = None,
    weights: str | Weights | None = None,
    survey: Survey | None = None,
    categorical: Sequence[str] = (),
    continuous: Sequence[str] = (),
    median: bool | Sequence[str] = False,
    smd: bool = False,
    tests: bool = False,
    levels: Mapping[str, Sequence[Any]] | None = None,
    labels: Mapping[str, str] | None = None,
    digits: int = 1,
    decimal: str = ".",
) -> Table:
    """A paper's Table 1, which describes the people overall and by group.

    It gives n (%) for categories and the mean (SD) for numbers, and counts the missing values.

    Parameters
    ----------
    data : frame or Imputed
        The rows to describe. With imputed data, the figures are averaged over the sets, and the
        tests are pooled.
    by : str, optional
        The column whose values make the groups.
    columns : list of str, optional
        The columns to describe. By default they are all but identifiers and dates.
    freq : str
        A column that gives the number of people in each row.
    weights : str or Weights
        A column of weights, or those of `ipw`. The counts stay unweighted, and every other figure
        is weighted. The tests treat the weights as known.
    survey : Survey
        A survey's design. The figures are weighted as with `weights`, and the tests follow the
        design.
    categorical, continuous : list of str
        Columns to describe as categories, and as numbers. By default, text is categorical, and so
        are numbers with up to five whole values.
    median : bool or list of str
        Give the median (IQR) of all the numeric columns, or of these.
    smd, tests : bool
        Add standardised differences, and p-values.
    levels : dict
        The order of the levels, by column.
    labels : dict
        What the table calls each column.
    digits : int
        The decimal places that are shown.
    decimal : {".", ",", "·"}
        The decimal mark.

    Returns
    -------
    Table
        Its frame has a row for each `measure` of each `variable`, `level` and `group`.

    Examples
    --------
    >>> table = gl.table1(birthwt, by="low", columns=["age", "smoke"]).to_frame()
    >>> table.query("measure == 'mean'")["estimate"].round(1).tolist()
    [23.2, 23.7, 22.3]
    >>> table = gl.table1(birthwt, columns=["age"], survey=gl.Survey(weights="lwt")).to_frame()
    >>> table.query("measure == 'mean'")["estimate"].round(1).tolist()
    [23.5]
    """
    first, roles = sets_of(data)[0], [name for name in (by, freq) if name is not None]
    if not all(isinstance(name, str) for name in roles):
        raise ModelError("by= and freq= each take the name of one column.")
    available = column_names(first)
    spec = design_spec(available, survey, weights, freq)
    hidden = [*roles, *(each.column for each in spec.roles.values())] if spec else roles
    shown = (
        [name for name in available if name not in hidden] if columns is None else _names(columns)
    )
    choices = Choices(
        _names(categorical),
        _names(continuous),
        (shown if median else ()) if isinstance(median, bool) else _names(median),
        bool(smd),
        bool(tests),
        digits,
        decimal,
    )
    ordered = as_mapping("levels", levels)
    named = [*roles, *shown, *choices.categorical, *choices.continuous, *choices.median, *ordered]
    check_keys("table1()", dict.fromkeys(named), available)
    if both := [name for name in choices.categorical if name in choices.continuous]:
        raise ModelError(f"{listing(both)} is in both categorical= and continuous=. Keep one.")
    used = list(dict.fromkeys([*shown, *roles]))
    frames = [select(each, used).whole("table1()") for each in sets_of(data)]
    sets = [ModelFrame(clean_columns(each, used, ordered), each.index, {}) for each in frames]
    names = {**attached(first, "labels"), **as_mapping("labels", labels)}
    style, notes = paper_style(digits, decimal), []
    weighted = weighted_rows(spec, data, weights) if spec else []
    if spec:
        sets = [_among(each, rows) for each, rows in zip(sets, weighted, strict=True)]
        notes += weighting_notes(spec, weighted[0], choices.tests)
        reasons = weighted[0].frame.flow.reasons()
        notes += [f"{count_text(n, style, 'row')} left out for {why}." for why, n in reasons]
    notes += _without_values(sets, roles, names, style)
    groups = _groups(sets, by, freq, weighted)
    if (smd or tests) and len(groups[0].names) < 2:
        raise DataError(
            "Tests and standardised differences compare groups. Give by= a column with two or more."
        )
    skipped = [name for name in shown if columns is None and _is_identifier(sets[0].columns[name])]
    described = [{n: each.columns[n] for n in shown if n not in skipped} for each in sets]
    if not described[0] or not groups[0].cases.any():
        raise DataError(
            "There is nothing to describe. Check the rows, and name the columns with columns=."
        )
    notes += [f"Not shown, as dates or with too many values: {listing(skipped)}."] * bool(skipped)
    durations = [n for n in described[0] if is_duration(frames[0][n])]
    notes += [f"{names.get(name, name)} is in days." for name in durations]
    measured = set(durations) - {*choices.categorical, *ordered}
    choices = replace(choices, continuous=measured | set(choices.continuous))
    _warn_of_levels({name: sets[0].columns[name] for name in used if name not in skipped})
    heading = "" if by is None else names.get(by, by)
    return characteristics(described, groups, heading, names, choices, notes)


def _among(frame: ModelFrame, rows: WeightedRows) -> ModelFrame:
    return frame if rows.frame.kept is None else frame.without(~rows.frame.kept)


def _without_values(
    sets: Sequence[ModelFrame], roles: Sequence[str], labels: Mapping[str, str], style: Style
) -> Iterator[str]:
    for name in roles:
        missing = [missing_rows(each.columns[name]) for each in sets]
        if count := sum(rows.sum() for rows in missing if rows is not None) / len(sets):
            rows = count_text(count, style, "row")
            yield f"{rows} left out for having no value of {labels.get(name, name)}."


def _groups(
    sets: Sequence[ModelFrame], by: str | None, freq: str | None, weighted: Sequence[WeightedRows]
) -> list[Groups]:
    cases = [_cases(each, freq) for each in sets]
    columns = [None if by is None else each.columns[by] for each in sets]
    levels = () if by is None else levels_in([each.columns[by] for each in sets], cases)
    groups = [groups_by(c, by or "", n, levels) for c, n in zip(columns, cases, strict=True)]
    pairs = zip(groups, weighted, strict=False)
    return [replace(own, weights=rows.weights, design=rows.design) for own, rows in pairs] or groups


def _cases(frame: ModelFrame, freq: str | None) -> Floats:
    if freq is None:
        return np.ones(len(frame))
    counts = checked_amounts(frame, Expression.of_column(freq), "The freq column", whole=True)
    return np.nan_to_num(counts)


def _warn_of_levels(columns: Mapping[str, Column]) -> None:
    for name, column in columns.items():
        for note in ObservedLevels.of(column).notes(name) if isinstance(column, Categories) else ():
            note.issue()


def _names(names: Sequence[str]) -> list[str]:
    if not isinstance(names, str) and not hasattr(names, "__iter__"):
        raise ModelError(f"Give a list of column names, not {names!r}.")
    return [names] if isinstance(names, str) else [str(name) for name in names]


def _is_identifier(column: Column) -> bool:
    return isinstance(column, Categories) and (
        column.origin == "dates" or len(column.levels) > MOST_LEVELS
    )
