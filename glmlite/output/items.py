"""Tables and reports as plain data. Numbers stay unrounded until they are rendered."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

# The least that journals accept.
DOTS_PER_INCH = 300


@dataclass(frozen=True)
class Number:
    """A number and how to show it.

    A `"p"` too small for its digits shows as `<.001`; a `"count"` has thousands separators, and
    decimals only when it is not whole; a `"percent"` is on the scale 0 to 100 and has a sign.
    """

    value: float
    digits: int = 3
    kind: Literal["fixed", "p", "count", "percent"] = "fixed"


Cell = str | Number | tuple[str | Number, ...]
"""Text, a number, or a run of both such as `(ratio, " (", low, "–", high, ")")`."""


@dataclass(frozen=True)
class Style:
    """How a table writes its numbers."""

    leading_zero: bool = True
    decimal: str = "."


POINTS, SPSS_STYLE = Style(), Style(leading_zero=False)


@dataclass(frozen=True)
class Column:
    """A column's heading. Neighbours with the same `span` share it as a header above theirs."""

    header: str
    span: str = ""
    align: Literal["left", "right"] = "right"


@dataclass(frozen=True)
class Row:
    """A row's cells from the left; missing ones are blank. `indent` applies to the first.

    A `group` row has one cell, the heading of the rows below it. A `strong` row's first cell
    names a variable and is emphasised where the format can.
    """

    cells: tuple[Cell, ...]
    indent: int = 0
    kind: Literal["plain", "strong", "group"] = "plain"


@dataclass(frozen=True, eq=False, repr=False)
class TableData:
    """What a reader sees (`columns`, `rows`, `footnotes`) and the numbers behind it (`frame`).

    A figure of the table has no footnotes, and prints the `cautions` instead. A report finds
    it by its `former_titles` too, which programs written for earlier releases use.
    """

    title: str
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    footnotes: tuple[str, ...] = ()
    style: Style = Style()
    cautions: tuple[str, ...] = ()
    former_titles: tuple[str, ...] = ()


@dataclass(frozen=True)
class Heading:
    """A heading in a report: level 1 is its title, level 2 a section. On paper, one with
    `new_page` starts a page."""

    text: str
    level: int = 2
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    """Running text in a report."""

    text: str


@dataclass(frozen=True, eq=False)
class Picture:
    """A Matplotlib figure in a report. The caption is also its alternative text. The report's
    `own` figures were made for it, on white and at `DOTS_PER_INCH`."""

    figure: Any
    caption: str = ""
    own: bool = False


Item = Heading | Paragraph | TableData | Picture
