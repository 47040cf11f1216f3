"""How people write text, numbers and missing values in a cell."""

import re
import string
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

# Text files hold only text; sheets also hold true numbers, dates and durations.
Cell = str | float | date | timedelta

SHEET_ERRORS = "#NULL! #DIV/0! #VALUE! #REF! #NAME? #NUM! #N/A #SPILL! #CALC! #ERROR!".split()
# "None", "null" (a genotype), "Na" and "-" (a test result) are levels in a column of text.
MISSING_IN_TEXT = {"NA", "N/A", "n/a", "NaN", "nan", "<NA>", "NULL", ".", *SHEET_ERRORS}
# "None" is not missing among numbers either: there it often stands for zero. So may a dash.
DASHES = {"-", "--", "–", "—"}
MISSING_IN_NUMBERS = {
    *(spelling.lower() for spelling in MISSING_IN_TEXT),
    *("n.a.", "missing", "?", "..", "\\n"),
    *DASHES,
}

SUMMARY_WORD = re.compile(
    r"((grand|overall|sub)[ -]?)?(tota(l|ls|le|al|ux)|sum|summe|summa|suma|gesamt|mean|average"
    r"|median|sd|all|overall|итого|合计|合計)\b[ :]*(\(.*\))?",
    re.IGNORECASE,
)

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}
_TO_ASCII = _FULL_WIDTH | {ord("−"): ord("-"), 0x2019: ord("'")}
_LETTERS = set(string.ascii_letters) - set("iI") | {""}  # with which no number starts; inf does
OTHER_MARK = {".": ",", ",": "."}


def _number_pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{OTHER_MARK[mark]} '])\d{{3}}(?:\1\d{{3}})*"
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:(?:{digits})(?:e[+-]?\d+)?|inf|infinity)", re.ASCII | re.I)


_NUMBER = {mark: _number_pattern(mark) for mark in ".,"}
_NOT_PLAIN = {mark: re.compile(rf"[^-+0-9eE{mark}]") for mark in ".,"}
# Any word after a space may be a unit. With no space only these are: 2a and 3rd are levels.
_UNITS = r"[%‰°℃$€£¥₹*]|(?:[kmµμunpcd]?[gl]|[kcm]m|m|lbs?|mm(?:hg|ol)|kcal|bpm|min|h|y|yrs?)\b"
_WITH_UNIT = re.compile(
    r"(?P<before>[<>≤≥~=]* ?)(?P<sign>[-−+]?)(?P<currency>[$€£¥₹]?) ?(?P<digits>-?[\d.,' ]*\d)"
    rf"(?P<after> ?(?:{_UNITS})\S*| [^\W\d]\S*)?",
    re.IGNORECASE,
)


def tidy(text: str) -> str:
    """Text without padding, doubled spaces or differences that the eye cannot see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def tidy_all(cells: list[Cell]) -> list[Cell]:
    """`tidy` for each text. One look at them all together usually shows there is nothing to do."""
    joined = _joined(cells)
    is_plain = joined.isascii() and joined.isprintable() and "  " not in f" {joined} "
    return cells if is_plain else [tidy(cell) if isinstance(cell, str) else cell for cell in cells]


def _joined(cells: Sequence[Any]) -> str:
    try:
        return " ".join(filter(None, cells))
    except TypeError:  # a sheet's cells need not be text
        return " ".join([cell for cell in cells if cell and isinstance(cell, str)])


def as_text(cell: Cell) -> str:
    """A cell as it would be typed."""
    return tidy(cell) if isinstance(cell, str) else str(cell).removesuffix(".0")


def as_number(cell: Cell, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it is then no number."""
    if not isinstance(cell, str):
        return None if isinstance(cell, date | timedelta) else cell
    text = cell if cell.isascii() else cell.translate(_TO_ASCII)
    match = _NUMBER[mark].fullmatch(text)
    if match is None:
        return None
    if thousands_mark := match[1]:
        text = text.replace(thousands_mark, "")
    return float(text.replace(",", "."))


def as_numbers(cells: Iterable[Cell], mark: str) -> list[float] | None:
    """The value of every cell, or None as soon as one is no number."""
    cells = list(cells)
    with suppress(TypeError, ValueError):  # if all are plain, Python's own rules are the same
        if not _NOT_PLAIN[mark].search("".join(cells)):  # type: ignore[arg-type]
            texts = cells if mark == "." else [str(cell).replace(",", ".") for cell in cells]
            return list(map(float, texts))  # type: ignore[arg-type]
    numbers = []
    for cell in cells:
        if (number := as_number(cell, mark)) is None:
            return None
        numbers.append(number)
    return numbers


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return as_number(cell, ".") is not None or as_number(cell, ",") is not None


def has_number(texts: Iterable[str]) -> bool:
    """`is_number` for any of the texts. Most words are ruled out by their first letter."""
    return any(is_number(text) for text in texts if text[:1] not in _LETTERS)


def split_unit(cell: Cell) -> tuple[Cell, str] | None:
    """The number in a cell and whatever marks it, if it is one like 12, 15%, $12, 70 kg or <5."""
    if is_number(cell):
        return cell, ""
    match = _WITH_UNIT.fullmatch(as_text(cell))
    if match is None or not is_number(number := match["sign"] + match["digits"]):
        return None
    return number, (match["before"] + match["currency"] + (match["after"] or "")).strip()


def is_gap(cell: Cell) -> bool:
    """Whether the cell would be missing in a column of numbers."""
    return isinstance(cell, str) and (not cell or cell.lower() in MISSING_IN_NUMBERS)


def usual_gaps(texts: Collection[str]) -> set[str]:
    """The texts for which `is_gap` holds, the empty one aside."""
    found = MISSING_IN_NUMBERS.intersection(map(str.lower, texts))
    return {text for text in texts if text.lower() in found} if found else set()


def is_word(cell: Cell) -> bool:
    """Whether the cell is text that could not stand in a column of numbers."""
    return isinstance(cell, str) and not is_gap(cell) and not is_number(cell)


@dataclass(frozen=True)
class DecimalMark:
    """A file's decimal mark. It is `certain` if the caller or the file's own numbers say so."""

    symbol: str
    certain: bool


def _has_mark(cells: Sequence[Cell]) -> bool:
    """Whether any text has a point or a comma, in its usual or its full-width form."""
    joined = _joined(cells)
    return any(mark in joined for mark in ".,\uff0e\uff0c")


def depends_on_mark(cells: Sequence[Cell]) -> bool:
    """Whether the decimal mark bears on how any of the cells is read."""
    return _has_mark(cells) and any(_has_mark([cell]) and split_unit(cell) for cell in cells)


def find_decimal_mark(columns: Iterable[Sequence[Cell]], sep: str | None) -> DecimalMark:
    """The mark that columns like 12,5 or 0.125 prove. One like 1,250 proves nothing."""
    proven: set[str] = set()
    for column in columns:
        if not _has_mark(column):
            continue
        cells = tidy_all([c for c in dict.fromkeys(column) if isinstance(c, str) and not is_gap(c)])
        readable = {mark for mark in ".," if as_numbers(cells, mark) is not None}
        if len(readable) == 1:
            proven |= readable
    if sep == ",":  # here "1,2" is as likely a list of answers as a number
        return DecimalMark(".", certain="." in proven)
    if len(proven) == 1:
        return DecimalMark(proven.pop(), certain=True)
    return DecimalMark("," if sep == ";" else ".", certain=False)
