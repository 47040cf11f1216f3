"""Tables and phrases for a paper."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from glmlite.api.fit import Fit
from glmlite.base.errors import DataError, ModelError, listing, warn
from glmlite.data.columns import Categories, Column, missing_rows
from glmlite.data.frames import attached, column_names, select
from glmlite.design.model_frame import ModelFrame, checked_amounts, clean_columns
from glmlite.design.observed_levels import ObservedLevels
from glmlite.design.spec import as_mapping, check_keys
from glmlite.formula.expression import Expression
from glmlite.inference.description import groups_by
from glmlite.inference.result import result_of, results_of
from glmlite.output.documents import Table, as_table
from glmlite.output.numbers import count_text
from glmlite.tables import regression
from glmlite.tables.blocks import estimate_blocks
from glmlite.tables.building import paper_style
from glmlite.tables.characteristics import Choices, characteristics
from glmlite.tables.phrases import estimate_phrase, find_estimate

_MOST_LEVELS = 50


def regression_table(
    *fits: Fit,
    crude: bool = False,
    names: Sequence[str] | None = None,
    coefficients: bool = False,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
    title: str | None = None,
) -> Table:
    """Odds ratios, or whatever the model estimates, with reference rows, counts and intervals.

    crude: add each variable's estimate by itself, on the same rows.
    names: a heading for each fit.
    coefficients: also show b and its standard error.
    ci: "wald" or "profile"; by default Wald, and for Firth's logistic fits the penalised profile.

    >>> table = gl.regression_table(gl.glm("low ~ C(race) + smoke", birthwt), crude=True)
    >>> table.to_frame().query("term == 'smoke'")["ratio"].round(2).tolist()
    [2.02, 3.05]
    """
    blocks = estimate_blocks(results_of(fits), names, crude, alpha, ci)
    table = regression.regression_table(
        blocks, alpha=alpha, ci=ci, digits=digits, decimal=decimal, with_b=coefficients, title=title
    )
    return as_table(table)


def phrase(
    fit: Fit,
    term: str,
    level: Any = None,
    *,
    outcome: Any = None,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
) -> str:
    """One estimate of `regression_table`, for running text.

    Name the `level` of a factor that has several, and the `outcome` where slopes differ by outcome.

    >>> gl.phrase(gl.glm("low ~ smoke", birthwt), "smoke")
    'OR 2.02 (95% CI 1.08–3.78; p = 0.028)'
    """
    result = result_of(fit)
    line = find_estimate(result, term, level, outcome, alpha, ci)
    return estimate_phrase(result, line, alpha, digits, decimal)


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

    Text, and numbers with up to five whole values, are categories, unless `categorical` or
    `continuous` names them. `median` gives median (IQR) for all or the listed columns. `smd` adds
    standardised differences, and `tests` p-values.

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
    sample = ModelFrame(clean_columns(frame, used, ordered), frame.index, {})
    cases, notes = np.ones(len(frame)), []
    if freq is not None:
        cases = checked_amounts(sample, Expression.of_column(freq), "The freq column", whole=True)
    names = {**attached(data, "labels"), **as_mapping("labels", labels)}
    for name in roles:
        if (missing := missing_rows(sample.columns[name])) is not None:
            rows = count_text(missing.sum(), paper_style(digits, decimal), "row")
            notes.append(f"{rows} left out for having no value of {names.get(name, name)}.")
    groups = groups_by(None if by is None else sample.columns[by], by or "", np.nan_to_num(cases))
    if (smd or tests) and len(groups.names) < 2:
        raise DataError(
            "Tests and standardised differences compare groups. Give by= a column with two or more."
        )
    skipped = [name for name in shown if columns is None and _is_identifier(sample.columns[name])]
    described = {name: sample.columns[name] for name in shown if name not in skipped}
    if not described or not groups.cases.any():
        raise DataError(
            "There is nothing to describe. Check the rows, and name the columns with columns=."
        )
    notes += [f"Not shown, as dates or with too many values: {listing(skipped)}."] * bool(skipped)
    _warn_of_levels({name: sample.columns[name] for name in used if name not in skipped})
    heading = "" if by is None else names.get(by, by)
    return as_table(characteristics(described, groups, heading, names, choices, notes))


def _warn_of_levels(columns: Mapping[str, Column]) -> None:
    for name, column in columns.items():
        for note in ObservedLevels.of(column).notes(name) if isinstance(column, Categories) else ():
            if note.warning is not None:
                warn(note.text, note.warning)


def _names(names: Sequence[str]) -> list[str]:
    if not isinstance(names, str) and not hasattr(names, "__iter__"):
        raise ModelError(f"Give a list of column names, not {names!r}.")
    return [names] if isinstance(names, str) else [str(name) for name in names]


def _is_identifier(column: Column) -> bool:
    return isinstance(column, Categories) and (
        column.origin == "dates" or len(column.levels) > _MOST_LEVELS
    )
