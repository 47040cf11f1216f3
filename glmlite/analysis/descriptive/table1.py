"""Table 1 of a frame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from glmlite.analysis.descriptive.characteristics import MOST_LEVELS, Choices, characteristics
from glmlite.analysis.descriptive.summaries import groups_by
from glmlite.base.errors import DataError, ModelError, listing
from glmlite.data.columns import Categories, Column, is_duration, missing_rows
from glmlite.data.frames import attached, column_names, select
from glmlite.design.model_frame import ModelFrame, checked_amounts, clean_columns
from glmlite.design.observed_levels import ObservedLevels
from glmlite.design.spec import as_mapping, check_keys
from glmlite.formula.expression import Expression
from glmlite.output.building import paper_style
from glmlite.output.documents import Table
from glmlite.output.numbers import count_text


def table1(
    data: Any,
    by: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    freq: str | None = None,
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
    """Characteristics overall and `by` group: n (%), mean (SD), and missing counts.

    Parameters
    ----------
    categorical, continuous : list of str
        Text, and numbers with up to five whole values, are categories unless named here.
    median : bool or list of str
        Give the median (IQR) of all the numeric columns, or of these.
    smd, tests : bool
        Add standardised differences, and p-values.

    Examples
    --------
    >>> table = gl.table1(birthwt, by="low", columns=["age", "smoke"]).to_frame()
    >>> table.query("measure == 'mean'")["estimate"].round(1).tolist()
    [23.2, 23.7, 22.3]
    """
    available, roles = column_names(data), [name for name in (by, freq) if name is not None]
    if not all(isinstance(name, str) for name in roles):
        raise ModelError("by= and freq= each take the name of one column.")
    shown = (
        [name for name in available if name not in roles] if columns is None else _names(columns)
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
    frame = select(data, used).whole("table1()")
    clean = ModelFrame(clean_columns(frame, used, ordered), frame.index, {})
    cases, notes = np.ones(len(frame)), []
    if freq is not None:
        cases = checked_amounts(clean, Expression.of_column(freq), "The freq column", whole=True)
    names = {**attached(data, "labels"), **as_mapping("labels", labels)}
    for name in roles:
        if (missing := missing_rows(clean.columns[name])) is not None:
            rows = count_text(missing.sum(), paper_style(digits, decimal), "row")
            notes.append(f"{rows} left out for having no value of {names.get(name, name)}.")
    groups = groups_by(None if by is None else clean.columns[by], by or "", np.nan_to_num(cases))
    if (smd or tests) and len(groups.names) < 2:
        raise DataError(
            "Tests and standardised differences compare groups. Give by= a column with two or more."
        )
    skipped = [name for name in shown if columns is None and _is_identifier(clean.columns[name])]
    described = {name: clean.columns[name] for name in shown if name not in skipped}
    if not described or not groups.cases.any():
        raise DataError(
            "There is nothing to describe. Check the rows, and name the columns with columns=."
        )
    notes += [f"Not shown, as dates or with too many values: {listing(skipped)}."] * bool(skipped)
    durations = [n for n in described if is_duration(frame[n])]
    notes += [f"{names.get(name, name)} is in days." for name in durations]
    measured = set(durations) - {*choices.categorical, *ordered}
    choices = replace(choices, continuous=measured | set(choices.continuous))
    _warn_of_levels({name: clean.columns[name] for name in used if name not in skipped})
    heading = "" if by is None else names.get(by, by)
    return characteristics(described, groups, heading, names, choices, notes)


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
