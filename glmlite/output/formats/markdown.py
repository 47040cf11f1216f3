"""Markdown with pipe tables, as GitHub, Pandoc and Quarto read it."""

import re
from collections.abc import Sequence

from glmlite.base.deferred import tabulate
from glmlite.output.formats import figures
from glmlite.output.formats.grid import Grid, Line, full_header, printable
from glmlite.output.items import Heading, Item, Paragraph, Picture

# Only what could start markup, so that "<.001" and "low_weight" still read well unrendered.
_MARKUP = re.compile(
    r"""[\\`*\[\]|~^$#]
    | <(?=[A-Za-z/!?]|\S*>)       # a tag or an automatic link
    | &(?=\#?\w+;)                # an entity
    | (?<![^\W_])_ | _(?![^\W_])  # an underscore at the edge of a word
    """,
    re.VERBOSE,
)
# The place for a backslash in a paragraph that would otherwise be a list, a quotation or a rule.
_BLOCK_START = re.compile(r"^(\d+(?=[.)](?: |$))|(?=[-+>]))")


def render(items: Sequence[Item], locate: figures.Locate | None = None) -> str:
    """The items as Markdown. Figures are embedded unless `locate` gives them a file."""
    return "\n\n".join(block for item in items for block in _blocks(item, locate) if block)


def _blocks(item: Item, locate: figures.Locate | None) -> list[str]:
    match item:
        case Heading():
            return [f"{'#' * item.level} {_escape(item.text)}"]
        case Paragraph():
            return [_paragraph(item.text)]
        case Picture():
            address = locate(item) if locate else figures.data_address(figures.image(item))
            return [f"![{_escape(figures.description(item))}]({address})", _paragraph(item.caption)]
        case _:
            grid = Grid.of(item)
            return [_bold(_escape(grid.title)), _table(grid), *map(_paragraph, grid.footnotes)]


def _table(grid: Grid) -> str:
    table: str = tabulate.tabulate(
        [_cells(line) for line in grid.lines],
        headers=[_escape(full_header(column)) for column in grid.columns],
        tablefmt="pipe",
        colalign=[column.align for column in grid.columns] if grid.lines else None,
        disable_numparse=True,
    )
    return table


def _cells(line: Line) -> list[str]:
    label, *rest = map(_escape, line.texts)
    emphasis = {"group": "***", "strong": "**"}.get(line.kind, "") if label else ""
    return ["&emsp;" * line.indent + emphasis + label + emphasis, *rest]


def _bold(text: str) -> str:
    return f"**{text}**" if text else ""


def _paragraph(text: str) -> str:
    return _BLOCK_START.sub(r"\1\\", _escape(text))


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text).strip())
