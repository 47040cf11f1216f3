"""A table as a rectangle of printable text: what every format starts from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from glmlite.output.items import Column, Heading, Item, Row, TableData
from glmlite.output.numbers import cell_text

_LINE_BREAKS = re.compile(r"[\t\n\r\u2028\u2029]+")
# Controls drive a terminal and are illegal in XML, as are surrogates and the two non-characters;
# direction overrides would reverse the numbers that follow them.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


@dataclass(frozen=True)
class Line:
    """A row with one text for each column."""

    texts: tuple[str, ...]
    indent: int
    kind: str


@dataclass(frozen=True)
class Span:
    """Neighbouring columns under one header, or a lone column under none."""

    text: str
    columns: range


@dataclass(frozen=True)
class Grid:
    """A table whose numbers are rounded and whose text is safe to print."""

    title: str
    columns: tuple[Column, ...]
    lines: tuple[Line, ...]
    footnotes: tuple[str, ...]

    @classmethod
    def of(cls, table: TableData) -> "Grid":
        columns = tuple(
            Column(printable(column.header), printable(column.span), column.align)
            for column in table.columns
        )
        lines = tuple(_line(row, table) for row in table.rows)
        return cls(printable(table.title), columns, lines, tuple(map(printable, table.footnotes)))

    @property
    def spans(self) -> list[Span]:
        """The upper header row, which covers every column."""
        spans: list[Span] = []
        for text, run in groupby(range(len(self.columns)), lambda j: self.columns[j].span):
            places = list(run)
            blocks = [places] if text else [[place] for place in places]
            spans += [Span(text, range(block[0], block[-1] + 1)) for block in blocks]
        return spans

    @property
    def has_spans(self) -> bool:
        return any(column.span for column in self.columns)

    def select(self, places: Sequence[int]) -> "Grid":
        """The same table with only some of its columns."""
        lines = (replace(line, texts=tuple(line.texts[j] for j in places)) for line in self.lines)
        return replace(self, columns=tuple(self.columns[j] for j in places), lines=tuple(lines))


def printable(text: str) -> str:
    r"""Text on one line, with control characters spelled out.

    >>> print(printable("two\nlines \x1b[31m"))
    two lines \x1b[31m
    """
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], _LINE_BREAKS.sub(" ", text))


def full_header(column: Column) -> str:
    """A column's span and header in one, for where there is a single header row."""
    return printable(": ".join(part for part in (column.span, column.header) if part))


def document_title(items: Sequence[Item]) -> str:
    """What to call a file in its metadata: its first heading, or its first table's title."""
    headings = [item.text for item in items if isinstance(item, Heading)]
    titles = [item.title for item in items if isinstance(item, TableData)]
    return printable(next(filter(None, headings + titles), "Report"))


def _line(row: Row, table: TableData) -> Line:
    texts = [printable(cell_text(cell, table.style, spell_range=True)) for cell in row.cells]
    return Line((*texts, *[""] * (len(table.columns) - len(texts))), row.indent, row.kind)
