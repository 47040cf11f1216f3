"""Rows of cells to a frame."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import DataError
from glmlite.data.cells.columns import Coded, ColumnReader, largest_exact
from glmlite.data.cells.layout import SAMPLE_ROWS, Row, column_names, spread
from glmlite.data.cells.spelling import Cell, DecimalMark, depends_on_mark, find_decimal_mark
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options, choose

# The first rows of a wider table than this show its decimal mark in a sample of the columns.
_WIDE, _SAMPLE_COLUMNS = 500, 20
NO_ROWS = "It has column names but no rows of data. Export the data again."


def chosen_columns(header: Row, body: list[Row], wanted: Chooser) -> dict[int, str]:
    """The names of the wanted columns, by position, in rows that are all of one length."""
    if not body:
        raise DataError(NO_ROWS)
    nameless = (p for p, text in enumerate(header.texts()[: len(body[0].cells)]) if not text)
    used = {p for p in nameless if any(row.at(p) != "" for row in body)}
    return choose(column_names(header, used), wanted)


def table_from_rows(
    body: list[Row], chosen: dict[int, str], options: Options, notes: Notes
) -> pd.DataFrame:
    """The chosen columns of rows that are all of one length."""
    rows, width = [row.cells for row in body], len(body[0].cells)

    def coded(positions: Sequence[int]) -> Iterator[Coded]:
        if _SAMPLE_COLUMNS * len(positions) < width:
            return (Coded.of(np.array([row[p] for row in rows], object)) for p in positions)
        grid = np.array(rows if isinstance(rows[0], list) else list(map(list, rows)), object)
        return (Coded.of(grid[:, p]) for p in positions)

    columns = dict(zip(chosen, coded(list(chosen)), strict=True))

    def whole_columns() -> Iterator[Sequence[Cell]]:
        yield from (column.cells for column in columns.values())
        if any(depends_on_mark(column.cells) for column in columns.values()):
            yield from (own.cells for own in coded([p for p in range(width) if p not in chosen]))

    reader = ColumnReader(decimal_mark(body, chosen, whole_columns(), options), options, notes)
    return assemble({name: reader.from_cells(name, columns[p]) for p, name in chosen.items()})


def decimal_mark(
    body: list[Row], chosen: Iterable[int], columns: Iterable[Sequence[Cell]], options: Options
) -> DecimalMark:
    """The caller's mark, else the one that the first rows prove, else the whole `columns`."""
    if options.decimal:
        return DecimalMark(options.decimal, certain=True)
    rows = [row.cells for row in body[:SAMPLE_ROWS]]
    if len(rows[0]) > _WIDE:
        own = spread(list(chosen), _SAMPLE_COLUMNS)
        rows = [[*row[:_SAMPLE_COLUMNS], *(row[p] for p in own)] for row in rows]
    mark = find_decimal_mark(zip(*rows, strict=True), options.sep)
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
        if _is_rounded(values[:SAMPLE_ROWS]) and frame[name].dropna().duplicated().any():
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
    repeats = frame.index
    for name in frame.columns:
        column = frame[name] if len(repeats) == len(frame) else frame[name][repeats]
        if (repeats := repeats[column == name]).empty:
            return
    raise DataError(
        f"The column names come again as row {repeats[0] + 1} of the data, as when "
        "files are joined. Delete that row."
    )


def _is_rounded(values: Any) -> bool:
    """Whether most of the numbers are too large for a float to hold every digit."""
    if values.dtype.kind != "f" or not (large := np.abs(values) >= largest_exact(values)).any():
        return False
    finite = np.isfinite(values)
    return bool(2 * (large & finite).sum() > finite.sum())


def _ends_in_its_sum(values: Any) -> bool:
    """Catches a total with no label, or with one in any language."""
    above, last = values[:-1], values[-1]
    if not 0 < last < np.inf or (above >= last).any() or (above < 0).any():
        return False
    # With fewer parts a sum arises by chance.
    return bool((above > 0).sum() >= 4 and np.isclose(np.nansum(above), last, rtol=1e-9, atol=0))
