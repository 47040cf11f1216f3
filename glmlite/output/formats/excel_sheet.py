"""A worksheet on which text stays text and numbers stay numbers."""

import math
from typing import Any

from glmlite.output.formats.grid import printable
from glmlite.output.formats.panels import wrap
from glmlite.output.items import Number, Style
from glmlite.output.numbers import number_text

_LINE_HEIGHT = 15


class Sheet:
    """A new sheet of `book`. A `look` holds XlsxWriter's format properties."""

    def __init__(self, book: Any, name: str) -> None:
        self._book = book
        self._formats: dict[frozenset[tuple[str, object]], Any] = {}
        self.native = book.add_worksheet(name)
        self.native.hide_gridlines(2)
        self.native.fit_to_pages(1, 0)

    def text(self, row: int, column: int, text: str, **look: object) -> None:
        """Write text that Excel will never take for a formula, a number or a link."""
        text, form = printable(text), self._format(look)
        if not text:
            self.native.write_blank(row, column, None, form)
        elif text.startswith("<r>"):
            # XlsxWriter would copy this into the file as markup; in two runs it escapes it.
            self.native.write_rich_string(row, column, text[0], self._format({}), text[1:], form)
        else:
            self.native.write_string(row, column, text, form)

    def number(self, row: int, column: int, number: Number, style: Style, **look: object) -> None:
        """Write the unrounded value, formatted to look as it does in the other formats."""
        if math.isfinite(number.value):
            form = self._format({**look, "num_format": _number_format(number, style)})
            self.native.write_number(row, column, number.value, form)
        else:
            self.text(row, column, number_text(number, style), **look)

    def merged(self, row: int, columns: range, text: str, **look: object) -> None:
        """Write text across columns."""
        if len(columns) > 1:
            self.native.merge_range(row, columns[0], row, columns[-1], "", self._format(look))
        self.text(row, columns[0], text, **look)

    def paragraph(self, row: int, columns: range, text: str, width: int, **look: object) -> None:
        """Write wrapped text across columns that hold `width` characters."""
        self.merged(row, columns, text, text_wrap=True, valign="top", **look)
        self.make_room(row, len(wrap(printable(text), width)))

    def make_room(self, row: int, lines: int) -> None:
        """Set a row's height, which spreadsheets do not reliably do for wrapped text."""
        self.native.set_row(row, lines * _LINE_HEIGHT)

    def _format(self, look: dict[str, object]) -> Any:
        key = frozenset(look.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(look)
        return self._formats[key]


def _number_format(number: Number, style: Style) -> str:
    # The decimal mark is left to the reader's Excel, which takes it from the computer.
    style = Style(leading_zero=style.leading_zero)
    shown = number_text(number, style)
    decimals = "." + "0" * number.digits if "." in shown and number.digits else ""
    if "E" in shown:
        return f"0{decimals}E+00"
    if number.kind == "count":
        return f"#,##0{decimals}"
    if number.kind == "percent":
        return f'0{decimals}"%"'
    fixed = ("0" if style.leading_zero or not decimals else "#") + decimals
    if number.kind == "p":
        tiny = number_text(Number(0, number.digits, "p"), style)
        return f'[<{10.0**-number.digits:.{number.digits}f}]"{tiny}";{fixed}'
    return fixed
