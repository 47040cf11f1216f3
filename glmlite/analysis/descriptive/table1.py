"""Table 1 of a frame."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.characteristics import Sample, characteristics
from glmlite.analysis.descriptive.kinds import Choices, Seen, levels_in
from glmlite.analysis.descriptive.summaries import groups_by
from glmlite.analysis.descriptive.weighted import (
    WeightedRows,
    design_spec,
    weighting_notes,
    with_weights,
)
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, ModelError, listing
from glmlite.data.columns import is_duration, missing_rows
from glmlite.data.frames import attached, column_names
from glmlite.data.levels import Level
from glmlite.data.sets import sets_of
from glmlite.design.model_frame import Flow, ModelFrame, checked_amounts, clean_columns
from glmlite.design.spec import ModelFrameSpec, as_mapping, check_keys
from glmlite.fitting.survey import Survey
from glmlite.fitting.weights import Weights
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
        skips=columns is None,
    )
    ordered = as_mapping("levels", levels)
    named = [*roles, *shown, *choices.categorical, *choices.continuous, *choices.median, *ordered]
    check_keys("table1()", dict.fromkeys(named), available)
    if both := [name for name in choices.categorical if name in choices.continuous]:
        raise ModelError(f"{listing(both)} is in both categorical= and continuous=. Keep one.")
    names = {**attached(first, "labels"), **as_mapping("labels", labels)}
    style, notes = paper_style(digits, decimal), []
    reading = _Reading(shown, by, freq, ordered, spec, choices)
    sets = [each.map(reading.rows) for each in with_weights(spec, data, reading.used, weights)]
    designed = spec is not None and (spec.surveyed or choices.tests)
    purpose = "A survey" if survey else "A test with ⟦weights=⟧"
    weighted = sets[0].whole(purpose).weighted if designed else None
    looks = [each.total(reading.look) for each in sets]
    flows, gaps, in_days, seen, grouping, counted = zip(*looks, strict=True)
    if spec:
        if not all(flow.analysed for flow in flows):
            raise DataError("No row has a weight above 0. Check the weights, and any subset.")
        notes += weighting_notes(spec, weighted.design if weighted else None, choices.tests)
        notes += [
            f"{count_text(n, style, 'row')} left out for {why}." for why, n in flows[0].reasons()
        ]
    for name in roles:
        if count := sum(each[name] for each in gaps) / len(sets):
            rows = count_text(count, style, "row")
            notes.append(f"{rows} left out for having no value of {names.get(name, name)}.")
    groups = () if by is None else levels_in(grouping)
    if (smd or tests) and len(groups) < 2:
        raise DataError(
            "Tests and standardised differences compare groups. Give by= a column with two or more."
        )
    skipped = [n for n in shown if choices.skips and any(each[n].is_identifier for each in seen)]
    described = [name for name in dict.fromkeys(shown) if name not in skipped]
    if not described or not all(counted):
        raise DataError(
            "There is nothing to describe. Check the rows, and name the columns with columns=."
        )
    notes += [f"Not shown, as dates or with too many values: {listing(skipped)}."] * bool(skipped)
    durations = [name for name in described if in_days[0][name]]
    notes += [f"{names.get(name, name)} is in days." for name in durations]
    measured = set(durations) - {*choices.categorical, *ordered}
    choices = replace(choices, continuous=measured | set(choices.continuous))
    _warn_of_levels(seen[0] | ({} if by is None else {by: grouping[0]}))
    samples = [each.map(partial(reading.sample, described, groups, designed)) for each in sets]
    heading = "" if by is None else names.get(by, by)
    return characteristics(samples, heading, names, choices, notes, seen=seen)


@dataclass(frozen=True, eq=False)
class _Rows:
    """The clean columns of the rows that any weights leave in, and the `cases` in each."""

    frame: ModelFrame
    cases: Floats
    weighted: WeightedRows | None


@dataclass(frozen=True)
class _Reading:
    """What is done with a frame, or with each of its partitions."""

    shown: Sequence[str]
    by: str | None
    freq: str | None
    levels: Mapping[str, Sequence[Any]]
    spec: ModelFrameSpec | None
    choices: Choices

    @property
    def used(self) -> list[str]:
        return [
            name for name in dict.fromkeys([*self.shown, self.by, self.freq]) if name is not None
        ]

    def rows(self, data: pd.DataFrame) -> _Rows:
        columns = clean_columns(data, self.used, self.levels)
        durations = tuple(name for name in columns if is_duration(data[name]))
        frame = ModelFrame(columns, data.index, {}, durations=durations)
        weighted = WeightedRows.of(self.spec, data) if self.spec else None
        if weighted and weighted.frame.kept is not None:
            frame = frame.without(~weighted.frame.kept)
        if self.freq is None:
            return _Rows(frame, np.ones(len(frame)), weighted)
        counts = checked_amounts(frame, Expression.of_column(self.freq), "The freq column", True)
        return _Rows(frame, np.nan_to_num(counts), weighted)

    def look(self, rows: _Rows) -> tuple[Any, ...]:
        """The first pass's sums: the flow of rows, those with no group or frequency, the durations,
        what is seen of the columns and of `by`, and the number of rows that count."""
        columns, counted, grouping = rows.frame.columns, rows.cases > 0, None
        gaps = {n: missing_rows(columns[n]) for n in (self.by, self.freq) if n is not None}
        if self.by is not None:
            grouping = Seen.of(self.by, columns[self.by], counted, Choices(categorical=[self.by]))
            counted = counted if (unknown := gaps[self.by]) is None else counted & ~unknown
        return (
            rows.weighted.frame.flow if rows.weighted else Flow(),
            Counter({name: int(each.sum()) for name, each in gaps.items() if each is not None}),
            Counter(rows.frame.durations),
            {name: Seen.of(name, columns[name], counted, self.choices) for name in self.shown},
            grouping,
            int(counted.sum()),
        )

    def sample(
        self, names: Sequence[str], levels: tuple[Level, ...], designed: bool, rows: _Rows
    ) -> Sample | None:
        if not len(rows.frame):
            return None
        columns, by, own = rows.frame.columns, self.by, rows.weighted
        groups = groups_by(None if by is None else columns[by], by or "", rows.cases, levels)
        if own:
            groups = replace(groups, weights=own.weights, design=own.design if designed else None)
        return Sample({name: columns[name] for name in names}, groups)


def _warn_of_levels(columns: Mapping[str, Seen]) -> None:
    for name, seen in columns.items():
        for note in seen.observed.notes(name) if seen.text and seen.observed else ():
            note.issue()


def _names(names: Sequence[str]) -> list[str]:
    if not isinstance(names, str) and not hasattr(names, "__iter__"):
        raise ModelError(f"Give a list of column names, not {names!r}.")
    return [names] if isinstance(names, str) else [str(name) for name in names]
