"""A table's unrounded numbers as comma-separated values."""

import re
from collections.abc import Sequence

import pandas as pd

from glmlite.base.errors import GlmliteError
from glmlite.output.items import Item, TableData

_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def render(items: Sequence[Item]) -> bytes:
    """The frame of the one table among the items."""
    tables = [item for item in items if isinstance(item, TableData)]
    if len(tables) != 1:
        raise GlmliteError(
            f"A .csv file holds one table, and this report has {len(tables)}. Save it as .xlsx, "
            'or pick a table: report["its title"].save(...).'
        )
    text = frame_text(tables[0].frame, line_end="\r\n")
    # Without the byte order mark Excel garbles accents.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def frame_text(frame: pd.DataFrame, line_end: str = "\n") -> str:
    """A frame's columns as CSV in which no text can be taken for a formula."""
    safe = frame.rename(columns=_as_text)
    for place, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(place, frame.iloc[:, place].astype(object).map(_as_text))
    return str(safe.to_csv(index=False, lineterminator=line_end))


def _as_text(value: object) -> object:
    # Quotes do not stop a spreadsheet from running a formula; a leading apostrophe does.
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value
