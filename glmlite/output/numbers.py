"""Numbers to text."""

import math
from decimal import ROUND_HALF_UP, Decimal

from glmlite.output.items import Cell, Number, Style

# From here on fixed notation has more digits than anyone reads.
_SCIENTIFIC_FROM = 1e9


def cell_text(cell: Cell, style: Style, *, spell_range: bool = False) -> str:
    """The text that a reader sees in a cell. A dash beside a minus sign is unreadable, so with
    `spell_range` it is `-0.5 to -0.2`."""
    if isinstance(cell, tuple):
        if spell_range and any(isinstance(part, Number) and part.value < 0 for part in cell):
            cell = tuple(" to " if part == "–" else part for part in cell)
        return "".join(cell_text(part, style) for part in cell)
    return cell if isinstance(cell, str) else number_text(cell, style)


def numbers_of(cell: Cell) -> list[Number]:
    """The numbers in a cell."""
    parts = cell if isinstance(cell, tuple) else [cell]
    return [part for part in parts if isinstance(part, Number)]


def number_text(number: Number, style: Style) -> str:
    """Round for display, halves away from zero. A missing value is blank.

    >>> number_text(Number(0.125, 2), Style())
    '0.13'
    >>> number_text(Number(0.0004, kind="p"), Style(leading_zero=False))
    '<.001'
    """
    value, digits = float(number.value), number.digits
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if number.kind == "count":
        whole = abs(value - round(value)) < 1e-9
        text = f"{_rounded(value, 0 if whole else digits):,f}"
        return text if style.decimal == "." else text.replace(",", " ").replace(".", style.decimal)
    if number.kind == "p" and value < 10.0**-digits:
        return "<" + number_text(Number(10.0**-digits, digits), style)
    if abs(value) >= _SCIENTIFIC_FROM:
        return f"{value:.{digits}E}".replace(".", style.decimal)
    text = f"{_rounded(value, digits):f}"
    if not style.leading_zero and number.kind != "percent" and text.lstrip("-").startswith("0."):
        text = text.replace("0.", ".", 1)
    return text.replace(".", style.decimal) + ("%" if number.kind == "percent" else "")


def count_text(count: float, style: Style, noun: str = "") -> str:
    """A count in a sentence, with its noun if it has one.

    >>> count_text(1200, Style(), "row")
    '1,200 rows'
    """
    text = number_text(Number(count, 1, "count"), style)
    return f"{text} {noun}{'' if count == 1 else 's'}" if noun else text


def _rounded(value: float, digits: int) -> Decimal:
    # Fifteen significant digits first, so that 2.675 (stored as 2.67499...) counts as a half.
    rounded = Decimal(f"{value:.15g}").quantize(Decimal(1).scaleb(-digits), ROUND_HALF_UP)
    return rounded if rounded else abs(rounded)


def p_phrase(p_value: float, style: Style) -> str:
    """`p = 0.028`, or `p < 0.001`."""
    text = number_text(Number(p_value, kind="p"), style)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"
