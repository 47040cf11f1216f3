"""One table on a worksheet."""

from glmlite.output.formats.excel_sheet import Sheet
from glmlite.output.formats.grid import Grid, full_header
from glmlite.output.formats.panels import GAP, Panel, panels
from glmlite.output.items import Cell, Number, Row, TableData

# A sheet scrolls, so no table is split.
_PAGE = 10**6
_LANDSCAPE_FROM = 90
_LEAST_WIDTH = 50
_NUMBER_WIDTH = 14
_THICK, _THIN = 2, 1
_HEADER = {"bold": True, "text_wrap": True, "valign": "bottom"}


def write_table(sheet: Sheet, table: TableData) -> None:
    """The title, the table and its notes; to their right, the numbers inside composite cells."""
    (panel,) = panels(Grid.of(table), _PAGE)
    grid, across = panel.grid, range(len(panel.widths))
    width = _set_widths(sheet, panel)
    sheet.paragraph(0, across, grid.title, width, bold=True, bottom=_THICK)
    top = _write_headers(sheet, panel)
    _write_rows(sheet, table, panel, top)
    bottom = top + len(table.rows)
    for place, note in enumerate(grid.footnotes or [""]):
        sheet.paragraph(bottom + place, across, note, width, top=0 if place else _THICK)
    _write_parts(sheet, table, top)
    sheet.native.freeze_panes(top, 0)
    sheet.native.repeat_rows(1, top - 1)
    sheet.native.print_area(0, 0, bottom + len(grid.footnotes), across[-1])
    if width > _LANDSCAPE_FROM:
        sheet.native.set_landscape()


def _set_widths(sheet: Sheet, panel: Panel) -> int:
    """Size the columns and return their total width."""
    widths = [width + GAP for width in panel.widths]
    widths[0] += max(_LEAST_WIDTH - sum(widths), 0)
    for place, width in enumerate(widths):
        sheet.native.set_column(place, place, width)
    return sum(widths)


def _write_headers(sheet: Sheet, panel: Panel) -> int:
    """Write from the second row, and return the first free one."""
    row = 1
    if panel.grid.has_spans:
        for span in panel.grid.spans:
            if span.text:
                sheet.merged(row, span.columns, span.text, align="center", bottom=_THIN, **_HEADER)
        sheet.make_room(row, len(panel.span_rows))
        row += 1
    for place, column in enumerate(panel.grid.columns):
        sheet.text(row, place, column.header, align=column.align, bottom=_THIN, **_HEADER)
    sheet.make_room(row, len(panel.header_rows))
    return row + 1


def _write_rows(sheet: Sheet, table: TableData, panel: Panel, top: int) -> None:
    for at, (row, line) in enumerate(zip(table.rows, panel.grid.lines, strict=True), top):
        sheet.make_room(at, panel.height_of(line))
        for place, cell in enumerate(row.cells):
            look = {"align": table.columns[place].align, "valign": "top"}
            emphasis = _emphasis(row) if not place else {}
            if isinstance(cell, Number):
                sheet.number(at, place, cell, table.style, **look, **emphasis)
            else:
                sheet.text(at, place, line.texts[place], text_wrap=True, **look, **emphasis)


def _emphasis(row: Row) -> dict[str, object]:
    return {"indent": row.indent, "bold": row.kind != "plain", "italic": row.kind == "group"}


def _write_parts(sheet: Sheet, table: TableData, top: int) -> None:
    """Give each number of "2.3 (1.0–5.2)" a cell of its own, on the same row."""
    first = len(table.columns) + 1
    for place, column in enumerate(table.columns):
        parts = [_parts(row.cells[place]) if place < len(row.cells) else [] for row in table.rows]
        count = max(map(len, parts), default=0)
        if not count:
            continue
        last, heading = first + count - 1, full_header(column)
        sheet.native.set_column(first, last, max(len(heading) // count, _NUMBER_WIDTH))
        sheet.merged(top - 1, range(first, last + 1), heading, align="center", bottom=_THIN)
        for at, numbers in enumerate(parts, top):
            for target, number in enumerate(numbers, first):
                sheet.number(at, target, number, table.style, valign="top")
        first = last + 1


def _parts(cell: Cell) -> list[Number]:
    return [part for part in cell if isinstance(part, Number)] if isinstance(cell, tuple) else []
