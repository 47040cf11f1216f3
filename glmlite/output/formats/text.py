"""Plain text, for a console or a .txt file."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from glmlite.base.deferred import tabulate, wcwidth
from glmlite.output.formats.grid import Grid, printable
from glmlite.output.formats.panels import GAP, INDENT, Panel, panels, wrap
from glmlite.output.items import Heading, Item, Paragraph, Picture

_PAGE = 100
# Notes under a narrow table would otherwise run to many short lines.
_LEAST_NOTE_WIDTH = 72
# Old Windows code pages lack these, and printing one raises.
_ASCII = str.maketrans({"–": "-", "−": "-", "×": "x", "≥": ">=", "≤": "<=", "∞": "inf"})


def render(items: Sequence[Item]) -> str:
    """The items as text of at most 100 columns."""
    blocks = (block for item in items for block in _blocks(item))
    return "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)


def _blocks(item: Item) -> list[list[str]]:
    match item:
        case Heading():
            lines = _prose(item.text)
            return [[*lines, ("=" if item.level == 1 else "-") * max(map(wcwidth.width, lines))]]
        case Paragraph():
            return [_prose(item.text)]
        case Picture():
            return [_prose(f"[Figure: {item.caption}]" if item.caption else "[Figure]")]
        case _:
            return [_table(panel) for panel in panels(_in_ascii(Grid.of(item)), _PAGE)]


def _prose(text: str, width: int = _PAGE) -> list[str]:
    return wrap(printable(text).translate(_ASCII), width)


def _in_ascii(grid: Grid) -> Grid:
    # Before the columns are measured, because a symbol may become two characters.
    columns = (
        replace(column, header=column.header.translate(_ASCII), span=column.span.translate(_ASCII))
        for column in grid.columns
    )
    lines = (
        replace(line, texts=tuple(text.translate(_ASCII) for text in line.texts))
        for line in grid.lines
    )
    return replace(grid, columns=tuple(columns), lines=tuple(lines))


def _table(panel: Panel) -> list[str]:
    grid, rule = panel.grid, "=" * panel.width
    note_width = max(panel.width, _LEAST_NOTE_WIDTH)
    # The rule under the headers is a row like the others, and so sets each column's width.
    rows = [*panel.header_rows, ["-" * width for width in panel.widths], *_body_rows(panel)]
    aligned = tabulate.tabulate(
        rows,
        tablefmt="plain",
        colalign=[column.align for column in grid.columns],
        disable_numparse=True,
        preserve_whitespace=True,
    )
    return [
        *(_prose(grid.title) if grid.title else []),
        rule,
        *(_span_lines(panel) if grid.has_spans else []),
        aligned,
        rule,
        *(line for note in grid.footnotes for line in _prose(note, note_width)),
    ]


def _span_lines(panel: Panel) -> list[str]:
    spans = panel.grid.spans
    widths = [panel.width_of(span.columns) for span in spans]
    rules = ["-" * panel.width_of(span.columns) if span.text else "" for span in spans]
    return [(" " * GAP).join(map(wcwidth.center, row, widths)) for row in [*panel.span_rows, rules]]


def _body_rows(panel: Panel) -> list[Sequence[str]]:
    rows: list[Sequence[str]] = []
    for line in panel.grid.lines:
        if line.kind == "group" and rows:
            rows.append([""] * len(panel.widths))
        label = _label(line.texts[0], INDENT * line.indent, panel.widths[0])
        rows += zip_longest(label, *map(wrap, line.texts[1:], panel.widths[1:]), fillvalue="")
    return rows


def _label(text: str, indent: int, width: int) -> list[str]:
    # Later lines hang by less than an indent, so that they are not taken for rows of their own.
    room = width - indent
    first, *rest = [text] if wcwidth.width(text) <= room else wrap(text, room - 1)
    return [" " * indent + first, *(" " * (indent + 1) + line for line in rest)]
