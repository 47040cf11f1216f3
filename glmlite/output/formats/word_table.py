"""One table in a Word document, in the three-rule style of journals."""

import re
from itertools import pairwise
from typing import Any

from glmlite.output.formats.grid import Line
from glmlite.output.formats.word_layout import (
    INDENT,
    MARGIN,
    Layout,
    header_line,
    indent_of,
    is_bold,
)
from glmlite.output.formats.word_text import DASH, HYPHEN

POINT = 12700  # in the units of python-docx

# A table of no more than this height, in points, moves to the next page whole. A taller one runs
# on, with at least so many rows on either side of the break.
_TALLEST_UNBROKEN, _FEWEST_ROWS = 200, 2

_NAMESPACE = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_ALIGNMENT = {"left": 0, "center": 1, "right": 2}
_THICK, _THIN = 8, 4  # eighths of a point


def kept_rows(layout: Layout) -> list[bool]:
    """Whether each row stays on the page of what follows it: the next row, or the first note."""
    lines = layout.grid.lines
    short = sum(map(layout.height_of, lines)) <= _TALLEST_UNBROKEN
    return [
        short
        or line.kind == "group"
        or below.indent > line.indent
        or not _FEWEST_ROWS <= place <= len(lines) - _FEWEST_ROWS
        for place, (line, below) in enumerate(pairwise(lines), 1)
    ] + [bool(layout.grid.footnotes)] * bool(lines)


def add_table(document: Any, layout: Layout, style_name: str) -> None:
    """Append the headers and rows."""
    grid = layout.grid
    table = _new_table(document, layout)
    aligns = [column.align for column in grid.columns]
    style = document.styles[style_name].style_id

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
            if line.texts[place] and (indent := indent_of(grid, line, place)):
                paragraph.paragraph_format.left_indent = INDENT * POINT * indent
        return cells

    if grid.has_spans:
        _fill_spans(add_row(Line(("",) * len(aligns), 0, "header"), keep=True), layout)
    for cell in add_row(header_line(grid), keep=True):
        _underline(cell)
    for line, keep in zip(grid.lines, kept_rows(layout), strict=True):
        cells = add_row(line, keep=keep)
        if line.kind == "group":
            cells[0].merge(cells[-1])


def _new_table(document: Any, layout: Layout) -> Any:
    table = document.add_table(0, len(layout.widths))
    for column, width in zip(table.columns, layout.widths, strict=True):
        column.width = int(width * POINT)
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
        _append(margins, side, w=20 * MARGIN, type="dxa")
    return table


def _write(paragraph: Any, line: Line, place: int) -> None:
    for run in add_text(paragraph, line.texts[place]):
        if is_bold(line, place):
            run.bold = True
        if line.kind == "group":
            run.italic = True


def _fill_spans(cells: list[Any], layout: Layout) -> None:
    for span in layout.grid.spans:
        if span.text:
            cell = cells[span.columns[0]].merge(cells[span.columns[-1]])
            paragraph = cell.paragraphs[0]
            for run in add_text(paragraph, span.text):
                run.bold = True
            paragraph.alignment = _ALIGNMENT["center"]
            # On the paragraph and not the cell, so that the rules of two spans do not join.
            borders = _append(paragraph._p.pPr, "pBdr")
            paragraph._p.pPr.keepNext.addnext(borders)
            _append(borders, "bottom", val="single", sz=_THIN, space=1)
            _append(cell._tc.tcPr, "vAlign", val="bottom")


def _underline(cell: Any) -> None:
    _append(_append(cell._tc.tcPr, "tcBorders"), "bottom", val="single", sz=_THIN)
    _append(cell._tc.tcPr, "vAlign", val="bottom")


def add_text(paragraph: Any, text: str) -> list[Any]:
    """The runs of a text, in which `glued` may have left no-break hyphens and dashes."""
    runs = []
    for piece in filter(None, re.split(f"([{HYPHEN}{DASH}])", text)):
        runs.append(run := paragraph.add_run(None if piece in (HYPHEN, DASH) else piece))
        if piece == DASH:
            _append(run._r.get_or_add_rPr(), "w", val=150)  # per cent
        if piece in (HYPHEN, DASH):
            _append(run._r, "noBreakHyphen")
    return runs


def add_page_number(paragraph: Any) -> None:
    """A field that Word fills in."""
    paragraph.alignment = _ALIGNMENT["center"]
    _append(_append(_append(paragraph._p, "fldSimple", instr="PAGE"), "r"), "t").text = "1"


def _append(parent: Any, tag: str, **attributes: object) -> Any:
    """Add an element for which python-docx has no method."""
    named = {_NAMESPACE + name: str(value) for name, value in attributes.items()}
    child = parent.makeelement(_NAMESPACE + tag, named)
    parent.append(child)
    return child
