"""The forest plot of a table. It reads the table's own cells, so that the two always agree."""

from collections.abc import Iterator

import numpy as np

from glmlite.base.errors import ModelError
from glmlite.models.protocol import HAZARD_RATIO, ODDS_RATIO, RATE_RATIO, RISK_RATIO
from glmlite.output.items import Cell, Number, Row, TableData
from glmlite.output.numbers import cell_text, numbers_of
from glmlite.output.prose import in_style
from glmlite.plot.forest_rows import Entry, Forest, Mark
from glmlite.plot.style import Axes

_NAMES = {each.short: each.name for each in (ODDS_RATIO, RISK_RATIO, RATE_RATIO, HAZARD_RATIO)}
_NONE = [np.nan] * 3


def draw_table(table: TableData, ax: Axes = None, managed: bool = True) -> Axes:
    """Draw a table of subgroups, of contrasts or of a regression."""
    forest = _forest(table)
    keep = [entry.label for entry in forest.entries]
    cautions = [in_style(text, table.style, keep) for text in table.cautions]
    return forest.draw(ax, managed, table.style.decimal, cautions)


def _forest(table: TableData) -> Forest:
    columns, frame = table.columns, table.frame
    effects = [j for j, column in enumerate(columns) if column.header.endswith(" CI)")]
    if not effects or "estimate" not in frame or "measure" in frame or "variable" not in frame:
        raise ModelError(
            f"forest() cannot draw the table {table.title!r}. Give it fits, or a table from "
            "subgroups(), contrast() or regression_table()."
        )
    shorts = [columns[j].header.rpartition(" (")[0] for j in effects]
    on_log = "ratio" in frame
    if on_log and (frame["ratio"].isna() & frame["estimate"].notna()).any():
        raise ModelError("Ratios and differences cannot share an axis. Plot them apart.")
    shared = [j for j, column in enumerate(columns) if j and not column.span]
    counts = [j for j in shared if j < effects[0] and _holds(table, j, "count")]
    # A subgroup's own p-value is easily taken for a test of how the subgroups differ.
    tests = [j for j in shared if _holds(table, j, "p") and columns[j].header != "p"]
    overall = "p_interaction" in frame
    rows = [row for row in table.rows if not _is_test(row, effects)]
    entries = [_entry(table, row, effects, counts + tests, on_log) for row in rows]
    mixed, interval = len(set(shorts)) > 1, "(" + columns[effects[0]].header.rpartition(" (")[2]
    names = " or ".join(_NAMES.get(short, short) for short in dict.fromkeys(shorts))
    return Forest(
        entries,
        [columns[j].span + f" ({short})" * mixed for j, short in zip(effects, shorts, strict=True)],
        on_log,
        header=f"{' or '.join(dict.fromkeys(shorts))} {interval}",
        title=f"{names.capitalize()} {interval}",
        before=[columns[j].header for j in counts],
        after=[columns[j].header for j in tests],
        furthest=4 if overall else 30,
        overall=overall,
    )


def _cell(row: Row, place: int) -> Cell:
    return row.cells[place] if place < len(row.cells) else ""


def _holds(table: TableData, place: int, kind: str) -> bool:
    """Whether a column's numbers are all of this kind."""
    return {n.kind for row in table.rows for n in numbers_of(_cell(row, place))} == {kind}


def _entry(
    table: TableData, row: Row, effects: list[int], others: list[int], on_log: bool
) -> Entry:
    label = cell_text(row.cells[0], table.style)
    if row.kind == "group":
        return Entry(label, "group")
    marks = list(_marks(table, row, effects, on_log))
    if all(mark.is_reference for mark in marks):
        marks = marks[:1]
    texts = [cell_text(_cell(row, j), table.style) for j in others]
    return Entry(label, "variable" if row.kind == "strong" else "level", marks, texts)


def _marks(table: TableData, row: Row, effects: list[int], on_log: bool) -> Iterator[Mark]:
    for series, place in enumerate(effects):
        cell = _cell(row, place)
        values = [number.value for number in numbers_of(cell)]
        with np.errstate(divide="ignore"):
            values = np.log(values).tolist() if on_log else values
        # Under separation a profile interval has limits, though there is no estimate.
        estimate, low, high = [np.nan, *values] if len(values) == 2 else [*values, *_NONE][:3]
        if text := cell_text(cell, table.style, spell_range=True):
            yield Mark(series, text, estimate, low, high, cell == "Reference")


def _is_test(row: Row, effects: list[int]) -> bool:
    """Whether a row, such as that of a trend, has p-values and no estimate."""
    cells = [_cell(row, place) for place in effects]
    tests = (cell == "" or (isinstance(cell, Number) and cell.kind == "p") for cell in cells)
    return row.kind == "plain" and all(tests)
