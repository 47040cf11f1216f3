"""One table in a Word document, in the three-rule style of journals."""

from typing import Any

from glmlite.output.formats.grid import Line
from glmlite.output.formats.panels import GAP, Panel

POINT = 12700  # in the units of python-docx
TEXT_WIDTH = 468 * POINT
PAGE = 110  # the characters of "Table Text" that fit in that width

_ROOMY_CHARACTER = 5.5 * POINT
_LEAST_WIDTH = 260 * POINT
# A longer table may break across pages; a shorter one moves whole.
_MOST_UNBROKEN_ROWS = 20

_NAMESPACE = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_ALIGNMENT = {"left": 0, "center": 1, "right": 2}
_THICK, _THIN = 8, 4  # eighths of a point


def add_table(document: Any, panel: Panel) -> None:
    """Append the panel's headers and rows."""
    grid = panel.grid
    table = _new_table(document, panel)
    aligns = [column.align for column in grid.columns]
    style = document.styles["Table Text"].style_id

    def add_row(line: Line, *, keep: bool) -> list[Any]:
        row = table.add_row()
        _append(row._tr.get_or_add_trPr(), "cantSplit")
        if line.kind == "header":
            _append(row._tr.trPr, "tblHeader")
        cells = list(row.cells)
        for place, cell in enumerate(cells):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by id: python-docx would search the styles for each cell
            paragraph.alignment = _ALIGNMENT[aligns[place]]
            paragraph.paragraph_format.keep_with_next = keep
            _write(paragraph, line, place)
        return cells

    if grid.has_spans:
        _fill_spans(add_row(Line(("",) * len(aligns), 0, "header"), keep=True), panel)
    headers = Line(tuple(column.header for column in grid.columns), 0, "header")
    for cell in add_row(headers, keep=True):
        _underline(cell)
    for place, line in enumerate(grid.lines, 1):
        if place == len(grid.lines):
            keep = bool(grid.footnotes)
        else:
            keep = line.kind != "plain" or len(grid.lines) <= _MOST_UNBROKEN_ROWS
        cells = add_row(line, keep=keep)
        if line.kind == "group":
            cells[0].merge(cells[-1])


def _new_table(document: Any, panel: Panel) -> Any:
    table = document.add_table(0, len(panel.widths))
    characters = panel.width + GAP
    width = min(max(characters * _ROOMY_CHARACTER, _LEAST_WIDTH), TEXT_WIDTH)
    for column, share in zip(table.columns, panel.widths, strict=True):
        column.width = int(width * (share + GAP) / characters)
    # Word insists on the order of these: borders, layout, margins, look.
    properties = table._tbl.tblPr
    look = properties.find(_NAMESPACE + "tblLook")
    borders = _append(properties, "tblBorders")
    _append(properties, "tblLayout", type="fixed")
    margins = _append(properties, "tblCellMar")
    properties.append(look)
    for side in ("top", "bottom"):
        _append(borders, side, val="single", sz=_THICK)
    for side in ("left", "right"):
        _append(margins, side, w=40, type="dxa")
    return table


def _write(paragraph: Any, line: Line, place: int) -> None:
    if not line.texts[place]:
        return
    run = paragraph.add_run(line.texts[place])
    if line.kind == "header" or (line.kind != "plain" and not place):
        run.bold = True
    if line.kind == "group":
        run.italic = True
    if line.indent and not place:
        paragraph.paragraph_format.left_indent = 9 * POINT * line.indent


def _fill_spans(cells: list[Any], panel: Panel) -> None:
    for span in panel.grid.spans:
        if span.text:
            cell = cells[span.columns[0]].merge(cells[span.columns[-1]])
            paragraph = cell.paragraphs[0]
            paragraph.add_run(span.text).bold = True
            paragraph.alignment = _ALIGNMENT["center"]
            # On the paragraph and not the cell, so that the rules of two spans do not join.
            borders = _append(paragraph._p.pPr, "pBdr")
            paragraph._p.pPr.keepNext.addnext(borders)
            _append(borders, "bottom", val="single", sz=_THIN, space=1)
            _append(cell._tc.tcPr, "vAlign", val="bottom")


def _underline(cell: Any) -> None:
    _append(_append(cell._tc.tcPr, "tcBorders"), "bottom", val="single", sz=_THIN)
    _append(cell._tc.tcPr, "vAlign", val="bottom")


def _append(parent: Any, tag: str, **attributes: object) -> Any:
    """Add an element for which python-docx has no method."""
    named = {_NAMESPACE + name: str(value) for name, value in attributes.items()}
    child = parent.makeelement(_NAMESPACE + tag, named)
    parent.append(child)
    return child
