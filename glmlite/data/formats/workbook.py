"""Excel and OpenDocument workbooks."""

from typing import Any

import pandas as pd

from glmlite.base.errors import DataError, counted, listing, suggestion
from glmlite.base.extras import require
from glmlite.data.cells.layout import Row, find_header
from glmlite.data.cells.spelling import Cell, as_text
from glmlite.data.cells.summaries import rows_of_data
from glmlite.data.cells.table import chosen_columns, table_from_rows
from glmlite.data.formats.lost_cells import NO_RESULT, with_cells_as_text, xls_errors
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options
from glmlite.data.source import Source, damage_reported


def read_workbook(source: Source, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
    """The wanted columns of one sheet."""
    calamine = require("python_calamine", "files", "Reading a workbook")
    with source.path.open("rb") as file, damage_reported():
        # Given a path, calamine would believe its suffix.
        book = calamine.CalamineWorkbook.from_filelike(file)
        if options.sheet is None:
            sheet = _only_table(book, calamine, notes)
        else:
            sheet = book.get_sheet_by_name(_sheet_name(options.sheet, book.sheet_names))
        merged = sheet.merged_cell_ranges or []
        file.seek(0)
        is_xls = file.read(2) != b"PK"
        if not is_xls and (copy := with_cells_as_text(source.path)):
            sheet = calamine.CalamineWorkbook.from_filelike(copy).get_sheet_by_name(sheet.name)
        grid = sheet.to_python(skip_empty_area=False)
    if is_xls:
        for row, column, text in xls_errors(source.path, book.sheet_names.index(sheet.name)):
            if row < len(grid) and grid[row][column : column + 1] == [""]:
                grid[row][column] = text
    elif copy:
        _clear_formulas(grid, notes)
    filled_to = _fill_merged_cells(grid, merged)
    rows = [Row(number, [_cell(value) for value in row]) for number, row in enumerate(grid, 1)]
    rows = [row for row in rows if any(map(as_text, row.cells))]
    if not rows:
        raise DataError(
            f"The sheet {sheet.name!r} is empty. Name another with ⟦the option sheet‖--sheet⟧."
        )
    header, first = find_header(rows, options.header, notes)
    if in_data := sum(number > header.number for number in filled_to):
        notes.add(
            f"Cells merged across rows were repeated in each ({counted(in_data, 'place')}).",
            doubt=True,
        )
    body = rows_of_data(header, rows[first:], notes)
    return table_from_rows(body, chosen_columns(header, body, wanted), options, notes)


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    """A command line has only text, so digits that name no sheet are a position."""
    if isinstance(sheet, str) and sheet in names:
        return sheet
    if str(sheet).isdecimal() and int(sheet) < len(names):
        return names[int(sheet)]
    raise DataError(f"There is no sheet {sheet!r}. {suggestion(sheet, names)}")


def _only_table(book: Any, calamine: Any, notes: Notes) -> Any:
    """The one visible sheet that holds a table. A sheet of remarks has a single column."""
    sheets = [
        book.get_sheet_by_name(about.name)
        for about in book.sheets_metadata
        if about.typ == calamine.SheetTypeEnum.WorkSheet
        and about.visible == calamine.SheetVisibleEnum.Visible
    ]
    used = [sheet for sheet in sheets if sheet.height]
    tables = [sheet for sheet in used if sheet.height > 1 and sheet.width > 1] or used
    if not tables:
        raise DataError("No visible sheet holds any data. Export the data again.")
    if len(tables) > 1:
        raise DataError(
            f"It has several sheets: {listing((sheet.name for sheet in tables), 12)}. "
            "Choose one with ⟦the option sheet‖--sheet⟧."
        )
    if len(used) > 1:
        notes.add(f"The sheet {tables[0].name!r} was read, as the only one that holds a table.")
    return tables[0]


def _clear_formulas(grid: list[list[Any]], notes: Notes) -> None:
    references = []
    for row in grid:
        for position, cell in enumerate(row):
            if isinstance(cell, str) and cell.startswith(NO_RESULT):
                references.append(cell.removeprefix(NO_RESULT))
                row[position] = ""
    if references:
        notes.add(
            "Formulas with no saved result were read as missing: "
            f"{listing(references, 4)}. Open the workbook in a spreadsheet, and save it.",
            doubt=True,
        )


def _fill_merged_cells(grid: list[list[Any]], merged: list[Any]) -> list[int]:
    """Repeat cells merged down a column, of which only the first is stored. Give their rows."""
    numbers = []
    for (top, left), (bottom, right) in merged:
        if left == right and top < len(grid) and left < len(grid[top]) and grid[top][left] != "":
            for row in grid[top + 1 : bottom + 1]:
                row[left] = grid[top][left]
            numbers.append(top + 1)
    return numbers


def _cell(value: Any) -> Cell:
    # Truth values become text because True equals 1, and the two would be taken for one value.
    is_kept = isinstance(value, Cell | int) and not isinstance(value, bool)
    return value if is_kept else str(value)
