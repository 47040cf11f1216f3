"""One table in a Word document, in the three-rule style of journals."""

from collections.abc import Iterator
from itertools import pairwise

from glmlite.output.formats.grid import Line
from glmlite.output.formats.word_layout import (
    INDENT,
    MARGIN,
    Layout,
    header_line,
    indent_of,
    is_bold,
)
from glmlite.output.formats.word_markup import NAMESPACE, paragraph, runs, twips

# A table of no more than this height, in points, moves to the next page whole. A taller one runs
# on, with at least so many rows on either side of the break.
_TALLEST_UNBROKEN, _FEWEST_ROWS = 200, 2

# Word insists on the order of these. The width of a rule is in eighths of a point.
_PROPERTIES = (
    '<w:tblPr><w:tblW w:type="auto" w:w="0"/><w:tblBorders><w:top w:val="single" w:sz="8"/>'
    '<w:bottom w:val="single" w:sz="8"/></w:tblBorders><w:tblLayout w:type="fixed"/>'
    f'<w:tblCellMar><w:left w:w="{twips(MARGIN)}" w:type="dxa"/>'
    f'<w:right w:w="{twips(MARGIN)}" w:type="dxa"/></w:tblCellMar>'
    '<w:tblLook w:firstColumn="1" w:firstRow="1" w:lastColumn="0" w:lastRow="0" w:noHBand="0" '
    'w:noVBand="1" w:val="04A0"/></w:tblPr>'
)
_AT_BOTTOM = '<w:vAlign w:val="bottom"/>'
_HEADER_RULE = '<w:tcBorders><w:bottom w:val="single" w:sz="4"/></w:tcBorders>'
# On the paragraph and not the cell, so that the rules of two spans do not join.
_SPAN_RULE = '<w:pBdr><w:bottom w:val="single" w:sz="4" w:space="1"/></w:pBdr>'


def kept_rows(layout: Layout) -> list[bool]:
    """Whether each row stays on the page of what follows it: the next row, or the first note."""
    lines = layout.grid.lines
    short = sum(layout.heights) <= _TALLEST_UNBROKEN
    return [
        short
        or line.kind == "group"
        or below.indent > line.indent
        or not _FEWEST_ROWS <= place <= len(lines) - _FEWEST_ROWS
        for place, (line, below) in enumerate(pairwise(lines), 1)
    ] + [bool(layout.grid.footnotes)] * bool(lines)


def table_markup(layout: Layout, style: str) -> Iterator[str]:
    """The headers and rows, piece by piece, with their text in the `style` of this id."""
    grid, widths = layout.grid, list(map(twips, layout.widths))

    def cell(columns: range, content: str, look: str = "") -> str:
        width = sum(widths[columns.start : columns.stop])
        span = f'<w:gridSpan w:val="{len(columns)}"/>' * (len(columns) > 1)
        properties = f'<w:tcPr><w:tcW w:type="dxa" w:w="{width}"/>{span}{look}</w:tcPr>'
        return f"<w:tc>{properties}{content}</w:tc>"

    def text(line: Line, place: int, keep: bool) -> str:
        indent = line.texts[place] and indent_of(grid, line, place)
        look = f'<w:ind w:left="{twips(INDENT * indent)}"/>' if indent else ""
        look += f'<w:jc w:val="{grid.columns[place].align}"/>'
        written = runs(line.texts[place], is_bold(line, place), italic=line.kind == "group")
        return paragraph(written, style, keep, look)

    def row(cells: list[str], header: bool = False) -> str:
        properties = f"<w:trPr><w:cantSplit/>{'<w:tblHeader/>' * header}</w:trPr>"
        return f"<w:tr>{properties}{''.join(cells)}</w:tr>"

    columns = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    yield f"<w:tbl {NAMESPACE}>{_PROPERTIES}<w:tblGrid>{columns}</w:tblGrid>"
    each = [range(j, j + 1) for j in range(len(widths))]
    if grid.has_spans:
        blank, look = Line(("",) * len(widths), 0, "header"), _SPAN_RULE + '<w:jc w:val="center"/>'
        cells = [
            cell(span.columns, paragraph(runs(span.text, True), style, True, look), _AT_BOTTOM)
            if span.text
            else cell(span.columns, text(blank, span.columns[0], True))
            for span in grid.spans
        ]
        yield row(cells, header=True)
    headers = header_line(grid)
    cells = [cell(own, text(headers, own[0], True), _HEADER_RULE + _AT_BOTTOM) for own in each]
    yield row(cells, header=True)
    for line, keep in zip(grid.lines, kept_rows(layout), strict=True):
        parts = [range(len(widths))] if line.kind == "group" else each
        yield row([cell(own, text(line, own[0], keep)) for own in parts])
    yield "</w:tbl>"
