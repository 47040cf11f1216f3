"""An Excel workbook: a sheet for each table, after one for the text and figures."""

import io
import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import pandas as pd

from glmlite.base.extras import require
from glmlite.output.formats import figures
from glmlite.output.formats.excel_sheet import Sheet
from glmlite.output.formats.excel_table import write_table
from glmlite.output.formats.grid import document_title, printable
from glmlite.output.items import Heading, Item, Paragraph, Picture, TableData

_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\]")
_LONGEST_NAME = 31
_MOST_ROWS = 1_048_576
_PROSE_WIDTH = 80
_ROWS_PER_INCH = 72 / 15


def render(items: Sequence[Item]) -> bytes:
    """The items as an .xlsx file."""
    xlsxwriter = require("xlsxwriter", "report", "An Excel file")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": document_title(items)})
        tables = [item for item in items if isinstance(item, TableData)]
        prose = [item for item in items if not isinstance(item, TableData)]
        # Headings alone would make a first sheet with nothing to read.
        if not tables or not all(isinstance(item, Heading) for item in prose):
            _write_prose(_new_sheet(book, "Report"), items)
        for table in tables:
            write_table(_new_sheet(book, table.title), table)
            if len(table.frame) > len(table.rows):
                _write_frame(_new_sheet(book, table.title, " data"), table.frame)
    return buffer.getvalue()


def _new_sheet(book: Any, title: str, suffix: str = "") -> Sheet:
    # Excel ignores case in names, and keeps "History" for itself.
    taken = {"history", *(sheet.name.lower() for sheet in book.worksheets())}
    stem = " ".join(_NOT_IN_NAMES.sub(" ", printable(title)).split())
    ending, copies = suffix, 1
    while True:
        name = (stem[: _LONGEST_NAME - len(ending)].strip(" '") or "Table") + ending
        if name.lower() not in taken:
            return Sheet(book, name)
        copies += 1
        ending = f"{suffix} ({copies})"


def _write_prose(sheet: Sheet, items: Sequence[Item]) -> None:
    sheet.native.set_column(0, 0, _PROSE_WIDTH)
    row = 0
    for item in items:
        match item:
            case Heading():
                sheet.text(row, 0, item.text, bold=True, font_size=16 if item.level == 1 else 13)
            case Paragraph():
                sheet.paragraph(row, range(1), item.text, _PROSE_WIDTH)
            case Picture():
                png = figures.image(item)
                options = {"image_data": io.BytesIO(png), "description": figures.description(item)}
                sheet.native.insert_image(row, 0, "figure.png", options)
                row += math.ceil(figures.inches(png)[1] * _ROWS_PER_INCH)
                sheet.paragraph(row, range(1), item.caption, _PROSE_WIDTH)
            case _:
                sheet.text(row, 0, f"[Table: {item.title}]", italic=True)
        row += 2


def _write_frame(sheet: Sheet, frame: pd.DataFrame) -> None:
    """Every row of a table that shows only some."""
    if len(frame) >= _MOST_ROWS:
        sheet.text(0, 0, f"A sheet cannot hold {len(frame):,} rows. Save this table as .csv.")
        return
    sheet.native.freeze_panes(1, 0)
    sheet.native.set_column(0, frame.shape[1], 14)
    for column, (name, values) in enumerate(frame.items()):
        sheet.text(0, column, str(name), bold=True, bottom=1)
        for row, (value, missing) in enumerate(zip(values, values.isna(), strict=True), 1):
            if missing:
                continue
            if isinstance(value, Real) and math.isfinite(value):
                sheet.native.write_number(row, column, value)
            else:
                sheet.text(row, column, str(value))
