"""How much of a frame is missing, and in which patterns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.characteristics import OVERALL
from glmlite.analysis.descriptive.kinds import Choices, Seen, levels_in
from glmlite.analysis.descriptive.summaries import groups_by
from glmlite.analysis.descriptive.tally import Tally
from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, ModelError, listed
from glmlite.data.frames import attached, column_names, select
from glmlite.data.imputed import Imputed, gaps_of
from glmlite.data.levels import Level
from glmlite.design.model_frame import ModelFrame, checked_amounts, clean_columns
from glmlite.design.spec import as_mapping, check_keys
from glmlite.formula.expression import Expression
from glmlite.output.building import Field, Record, build, label, paper_style, public
from glmlite.output.documents import Table
from glmlite.output.items import Cell, Number
from glmlite.output.numbers import count_text

_MOST_PATTERNS = 10
_MOST_NAMES = 6
_BITS = 63
_HEADINGS = {"missing": "Missing, n (%)", "pattern": "Pattern, n (%)"}


class _Line(NamedTuple):
    """What is counted, the columns that it is about, and its number in each group."""

    measure: str
    columns: Sequence[str]
    counts: Floats


def missing(
    data: Any,
    *,
    columns: Sequence[str] | None = None,
    by: str | None = None,
    freq: str | None = None,
    labels: Mapping[str, str] | None = None,
    digits: int = 1,
    decimal: str = ".",
) -> Table:
    """The number missing in each column, and the number with each pattern of gaps.

    In the table's frame, `measure` is `missing` (a `variable`), `incomplete` (any of them),
    `complete`, or `pattern` (exactly the variables listed). `estimate` is the share `n / total`.

    Parameters
    ----------
    data : frame
        The rows to describe.
    columns : list of str
        The columns to count; by default all.
    by : str
        Also count within the groups of this column, such as the outcome.
    freq : str
        A column that gives the number of people in each row.
    labels : dict
        What the table calls each column.
    digits : int
        The decimal places that are shown.
    decimal : {".", ",", "·"}
        The decimal mark.

    Returns
    -------
    Table
        The counts by column, and then by pattern.

    Examples
    --------
    >>> table = gl.missing(lung, columns=["meal.cal", "wt.loss"]).to_frame()
    >>> table.query("measure == 'missing'")["n"].tolist()
    [47, 14]
    """
    if isinstance(data, Imputed):
        raise DataError("These data are imputed. Give missing() the frame with its gaps.")
    available, roles = column_names(data), [name for name in (by, freq) if name is not None]
    if not all(isinstance(name, str) for name in roles):
        raise ModelError("by= and freq= each take the name of one column.")
    if not isinstance(columns, Iterable | None):
        raise ModelError(f"columns= takes a list of column names, not {columns!r}.")
    given = [columns] if isinstance(columns, str) else columns
    shown = [n for n in available if n not in roles] if given is None else list(map(str, given))
    shown, style = list(dict.fromkeys(shown)), paper_style(digits, decimal)
    check_keys("missing()", used := dict.fromkeys([*shown, *roles]), available)
    parts, names = (
        select(data, list(used)),
        {**attached(data, "labels"), **as_mapping("labels", labels)},
    )
    levels = () if by is None else levels_in([parts.total(partial(_seen, by, freq))])
    tally = parts.total(partial(_patterns, shown, by, freq, levels)) if shown else None
    if tally is None or not tally.sums.any():
        raise DataError("There is nothing to count. Check the rows, and the names in columns=.")

    groups = [OVERALL, *(f"{by} = {n}" if n in (OVERALL, "Missing") else str(n) for n in levels)]
    groups += ["Missing"] * bool(by is not None and tally.sums[-1].any())
    cases = tally.sums[: len(groups)]
    lines = list(_lines(shown, tally.keys, cases))
    totals = cases.sum(axis=1)
    fields = [label()] + [
        Field(
            f"{group} (N={count_text(totals[place], style)})",
            partial(_cell, place, totals[place], digits),
            span=names.get(by, by) if by and place else "",
        )
        for place, group in enumerate(groups)
    ]
    note = "A pattern lists all that is missing in a row, so each row has one pattern."
    table = build("Missing values", list(_records(lines, names)), fields, [note], style)
    numbers = pd.DataFrame(
        {"variable": ", ".join(line.columns), "measure": line.measure, "estimate": n / total}
        | {"group": group, "n": int(n), "total": int(total)}
        for line in lines
        for group, n, total in zip(groups, line.counts, totals, strict=True)
    )
    return replace(table, frame=public(numbers))


def _cases(frame: pd.DataFrame, by: str | None, freq: str | None) -> tuple[Any, Floats]:
    """The column of groups, if any, and the people in each row."""
    roles = [name for name in (by, freq) if name is not None]
    clean, cases = ModelFrame(clean_columns(frame, roles, {}), frame.index, {}), np.ones(len(frame))
    if freq is not None:
        cases = checked_amounts(clean, Expression.of_column(freq), "The freq column", whole=True)
        clean.refuse(np.isnan(cases), f"The freq column {freq} is missing", "Give their counts.")
    return None if by is None else clean.columns[by], cases


def _seen(by: str, freq: str | None, frame: pd.DataFrame) -> Seen:
    column, cases = _cases(frame, by, freq)
    return Seen.of(by, column, cases > 0, Choices(categorical=[by]))


def _patterns(
    names: Sequence[str],
    by: str | None,
    freq: str | None,
    levels: tuple[Level, ...],
    frame: pd.DataFrame,
) -> Tally | None:
    """The people with each pattern: everyone, each group, and those of no known group. Its keys
    have a bit for each column."""
    if not len(frame):
        return None
    column, cases = _cases(frame, by, freq)
    amounts = [cases]
    if by is not None:
        amounts += [*groups_by(column, by, cases, levels).cases, cases * gaps_of(frame[by])]
    keys = np.zeros((-(-len(names) // _BITS), len(frame)), np.int64)
    for place, name in enumerate(names):
        keys[place // _BITS, gaps_of(frame[name])] += 1 << place % _BITS
    return Tally.of(list(keys), amounts, "patterns", "Name fewer columns with columns=.")


def _lines(names: Sequence[str], keys: Sequence[Integers], counts: Floats) -> Iterator[_Line]:
    """Each column, any column, none, and then the patterns from the commonest down."""
    gaps = np.array([keys[k // _BITS] >> k % _BITS & 1 for k in range(len(names))], dtype=bool)
    for name, patterns in zip(names, gaps, strict=True):
        yield _Line("missing", [name], counts @ patterns)
    incomplete = gaps.any(axis=0)
    yield _Line("incomplete", [], counts @ incomplete)
    yield _Line("complete", [], counts @ ~incomplete)
    sizes = counts[0] * incomplete
    for place in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
        yield _Line("pattern", list(compress(names, gaps[:, place])), counts[:, place])


def _records(lines: Sequence[_Line], labels: Mapping[str, str]) -> Iterator[Record]:
    """The rows to show, in which rare patterns are taken together."""
    rare = [line for line in lines if line.measure == "pattern"][_MOST_PATTERNS:]
    rare = rare if len(rare) > 1 else []
    for measure, columns, counts in lines[: len(lines) - len(rare)]:
        names = [labels.get(name, name) for name in columns]
        if len(names) > _MOST_NAMES:
            names[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} more"]
        text = {"incomplete": "Any of these", "complete": "Nothing missing"}.get(measure)
        heading = _HEADINGS["missing" if measure in ("missing", "incomplete") else "pattern"]
        yield {"_group": heading, "_label": text or listed(names), "_counts": counts}
    if rare:
        text, counts = f"{len(rare):,} other patterns", np.sum([r.counts for r in rare], axis=0)
        yield {"_group": _HEADINGS["pattern"], "_label": text, "_counts": counts}


def _cell(place: int, total: float, digits: int, record: Record) -> Cell:
    count = record["_counts"][place]
    return (Number(count, 0, "count"), " (", Number(100 * count / total, digits), ")")
