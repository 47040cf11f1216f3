"""Turning a frame of numbers into a table, and the columns that many tables share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from glmlite.base.errors import ModelError, check_whole
from glmlite.base.wording import Message
from glmlite.output.documents import Table
from glmlite.output.items import SPSS_STYLE, Cell, Column, Number, Row, Style

Record = Mapping[str, Any]

NOT_ESTIMABLE = "Not estimable"
_STANDARD = (
    *("model", "outcome", "term", "variable", "level", "measure", "estimate", "std_error"),
    *("statistic", "df", "p_value", "ci_low", "ci_high", "ratio", "ratio_low", "ratio_high"),
)


@dataclass(frozen=True)
class Field:
    """A column: its header, and the frame's column or a function of the row that fills it."""

    header: str
    source: str | Callable[[Record], Cell]
    kind: Literal["text", "fixed", "p", "count", "percent"] = "fixed"
    digits: int = 3
    span: str = ""

    def cell(self, record: Record) -> Cell:
        if callable(self.source):
            return self.source(record)
        value = record.get(self.source)
        if value is None or value != value:
            return ""
        return (
            str(value)
            if self.kind == "text" or isinstance(value, str)
            else Number(value, self.digits, self.kind)
        )

    @property
    def column(self) -> Column:
        return Column(self.header, self.span, "left" if self.kind == "text" else "right")


def build(
    title: str,
    records: pd.DataFrame | Sequence[Record],
    fields: Sequence[Field],
    footnotes: Iterable[str] = (),
    style: Style = SPSS_STYLE,
) -> Table:
    """A row for each record. Keys that begin with `_` steer the display and stay out of the
    frame: `_group` heads a run of rows, `_indent` indents one, and `_strong` marks a variable."""
    frame = records if isinstance(records, pd.DataFrame) else pd.DataFrame(records)
    rows, group = [], ""
    for record in frame.to_dict("records") if isinstance(records, pd.DataFrame) else records:
        if record.get("_group", "") != group and (group := record.get("_group", "")):
            rows.append(Row((group,), kind="group"))
        cells = tuple(field.cell(record) for field in fields)
        indent = int(record.get("_indent", 0)) + bool(group)
        rows.append(Row(cells, indent, "strong" if record.get("_strong") else "plain"))
    columns = tuple(field.column for field in fields)
    notes = tuple(map(Message, filter(None, footnotes)))
    return Table(title, columns, tuple(rows), public(frame), notes, style)


def public(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame without its display columns, and with the standard ones first."""
    own = [name for name in frame if name not in _STANDARD and not str(name).startswith("_")]
    return frame[[name for name in _STANDARD if name in frame] + own]


def label(header: str = "", key: str = "_label") -> Field:
    """The first column of a table: text, aligned left."""
    return Field(header, key, "text")


def confidence(alpha: float, decimal: str = ".") -> str:
    """`95%`, for an alpha of 0.05."""
    return f"{100 * (1 - alpha):.10g}%".replace(".", decimal)


def statistic_fields(test: Record, statistic: str = "Chi-square") -> list[Field]:
    """The statistic, its degrees of freedom and Sig., for the record or frame of a test."""
    is_f = "df_resid" in test
    return [
        Field("F" if is_f else statistic, "statistic"),
        Field("df1" if is_f else "df", "df", "count"),
        *[Field("df2", "df_resid", "count")] * is_f,
        Field("Sig.", "p_value", "p"),
    ]


def interval_fields(alpha: float, of: str = "", ratio: bool = False) -> list[Field]:
    """Lower and Upper under a spanning header."""
    span = f"{confidence(alpha)} C.I." + f" for {of}" * bool(of)
    low, high = ("ratio_low", "ratio_high") if ratio else ("ci_low", "ci_high")
    return [Field("Lower", low, span=span), Field("Upper", high, span=span)]


def with_interval(record: Record, digits: int, missing: str = NOT_ESTIMABLE) -> Cell:
    """`2.30 (1.01–5.24)`: the ratio if the record has one, and otherwise the estimate."""
    is_ratio = not pd.isna(record.get("ratio")) or not pd.isna(record.get("ratio_low"))
    names = ("ratio", "ratio_low", "ratio_high") if is_ratio else ("estimate", "ci_low", "ci_high")
    # A ratio too small for its digits is not shown as 0.
    value, low, high = (
        Number(each, digits, "p" if is_ratio and 0 < each < 0.5 * 10.0**-digits else "fixed")
        for each in (record.get(name, np.nan) for name in names)
    )
    shown = value if np.isfinite(record.get("estimate", np.nan)) else missing
    return shown if np.isnan(low.value) else (shown, " (", low, "–", high, ")")


def paper_style(digits: int, decimal: str) -> Style:
    """Check the options for a table meant for a paper."""
    if decimal not in (".", ",", "·"):
        raise ModelError(f'decimal must be ".", "," or "·", not {decimal!r}.')
    check_whole("digits", digits, 0, 10)
    return Style(decimal=decimal)
