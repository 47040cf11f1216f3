"""A table's unrounded numbers as comma-separated values."""

import re
from collections.abc import Sequence

from glmlite.base.errors import GlmliteError
from glmlite.tables.model import Item, TableData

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
    frame = tables[0].frame.astype(object).map(_as_text).rename(columns=_as_text)
    text: str = frame.to_csv(index=False, lineterminator="\r\n")
    # Without the byte order mark Excel garbles accents.
    return text.encode("utf-8-sig", errors="backslashreplace")


def _as_text(value: object) -> object:
    # Quotes do not stop a spreadsheet from running a formula; a leading apostrophe does.
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value
