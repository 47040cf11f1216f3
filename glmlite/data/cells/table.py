"""Rows of cells to a frame."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import DataError
from glmlite.data.cells.columns import Coded, ColumnReader, largest_exact
from glmlite.data.cells.layout import SAMPLE_ROWS, Row, column_names
from glmlite.data.cells.spelling import Cell, DecimalMark, find_decimal_mark
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options, choose


def table_from_rows(
    header: Row, body: list[Row], wanted: Chooser, options: Options, notes: Notes
) -> pd.DataFrame:
    """The wanted columns of rows that are all of one length."""
    if not body:
        return pd.DataFrame()
    grid = np.array([row.cells for row in body], dtype=object)
    columns = [Coded.of(cells) for cells in grid.T]
    used = {p for p, column in enumerate(columns) if any(cell != "" for cell in column.cells)}
    chosen = choose(column_names(header, used), wanted)
    mark = decimal_mark(body, (column.cells for column in columns), options)
    reader = ColumnReader(mark, options, notes)
    return assemble({name: reader.from_cells(name, columns[p]) for p, name in chosen.items()})


def decimal_mark(
    body: list[Row], columns: Iterable[Sequence[Cell]], options: Options
) -> DecimalMark:
    """The caller's mark, else the one that the first rows prove, else the whole `columns`."""
    if options.decimal:
        return DecimalMark(options.decimal, certain=True)
    first_rows = zip(*(row.cells for row in body[:SAMPLE_ROWS]), strict=True)
    mark = find_decimal_mark(first_rows, options.sep)
    return mark if mark.certain else find_decimal_mark(columns, options.sep)


def assemble(columns: dict[str, Any]) -> pd.DataFrame:
    """The frame of typed columns, checked for a second row of names."""
    frame = pd.DataFrame(columns, copy=False)
    if len(columns) > 1 and all(frame[name].dtype.kind == "O" for name in columns):
        _refuse_repeated_header(frame)
    return frame


def check_numbers(frame: pd.DataFrame, notes: Notes) -> None:
    """Point out numbers that are not what they seem, in a file of any format."""
    numeric = {
        name: column.to_numpy()
        for name, column in frame.items()
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "if"
    }
    for name, values in numeric.items():
        first = np.abs(values[:SAMPLE_ROWS][np.isfinite(values[:SAMPLE_ROWS])])
        is_rounded = values.dtype.kind == "f" and 2 * (first >= largest_exact(values)).sum() > len(
            first
        )
        if is_rounded and frame[name].dropna().duplicated().any():
            notes.add(
                f"The numbers in {name!r} have more digits than the file kept. If they are "
                "identifiers, different ones may have become equal: export them again as text.",
                name,
                doubt=True,
            )
    if total := next((name for name in numeric if _ends_in_its_sum(numeric[name])), None):
        notes.add(
            f"The last value of {total!r} is the sum of those above it. If that row is a "
            "total, delete it from the file: it was kept as data.",
            doubt=True,
        )


def _refuse_repeated_header(frame: pd.DataFrame) -> None:
    repeats = frame
    for name in frame.columns:
        repeats = repeats[repeats[name] == name]
    if len(repeats):
        raise DataError(
            f"The column names come again as row {repeats.index[0] + 1} of the data, as when "
            "files are joined. Delete that row."
        )


def _ends_in_its_sum(values: Any) -> bool:
    """Catches a total with no label, or with one in any language."""
    above, last = values[:-1], values[-1]
    if not 0 < last < np.inf or (above >= last).any() or (above < 0).any():
        return False
    # With fewer parts a sum arises by chance.
    return bool((above > 0).sum() >= 4 and np.isclose(np.nansum(above), last, rtol=1e-9, atol=0))
