"""Splitting text into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from glmlite.base.errors import DataError, counted
from glmlite.data.cells.layout import SAMPLE_ROWS, Row
from glmlite.data.cells.spelling import is_number, tidy
from glmlite.data.notes import Notes

_SEPARATORS = "\t;|,"
_DECLARATION = re.compile(rb'"?sep=([^"\n\x80-\xff])"?[,;\t]*\n', re.IGNORECASE)


def find_separator(data: bytes) -> str:
    """The separator that the file declares, or that splits most of its first rows alike."""
    if declared := _DECLARATION.match(data):
        return declared[1].decode()
    lines = [line for line in islice(_lines(data), SAMPLE_ROWS) if line.strip()]
    agreeing = {sep: _agreeing_rows(lines, sep) for sep in _SEPARATORS}
    best, second = sorted(agreeing, key=agreeing.__getitem__, reverse=True)[:2]
    if agreeing[best] < len(lines) and _is_aligned_by_spaces(lines, agreeing[best]):
        return " "
    if not agreeing[best]:
        return ","  # one column
    if agreeing[best] == agreeing[second] and best != "\t":
        raise DataError(
            f"Both {best!r} and {second!r} could separate its cells. Give ⟦the option sep‖--sep⟧."
        )
    return best


def split_rows(data: bytes, sep: str, notes: Notes) -> Iterator[Row]:
    """The rows that are not empty, numbered by the line on which they start."""
    spanned: list[str] = []

    def watched() -> Iterator[str]:
        for line in _lines(data):
            spanned.append(line.strip() + "\n" if sep == " " else line)
            yield spanned[-1]

    number = 1
    declares_separator = bool(_DECLARATION.match(data))
    try:
        for cells in _reader(watched(), sep):
            if len(spanned) > 1 or (cells and cells[-1].endswith("\n")):
                _check_line_breaks(spanned, sep, number, notes)
            if tidy("".join(cells)) and not (declares_separator and number == 1):
                yield Row(number, cells)
            number += len(spanned)
            spanned.clear()
    except csv.Error as error:
        raise DataError(
            f"A quotation mark on line {number} is not closed, or a cell there is far too long. "
            "Mend that line; if it is the last, the file may be cut short."
        ) from error


def check_lengths(header: Row, body: list[Row], sep: str) -> None:
    """Refuse a row with too few or too many cells: its values may be in the wrong columns."""
    if not body:
        return
    named = max(position for position, text in enumerate(header.texts()) if text) + 1
    usual = max(named, Counter(len(row.cells) for row in body).most_common(1)[0][0])
    for row in body:
        beyond_header = any(str(cell).strip() for cell in row.cells[len(header.cells) :])
        if len(row.cells) != usual or beyond_header:
            expected = len(header.cells) if beyond_header else usual
            raise DataError(
                f"Line {row} has {counted(len(row.cells), 'cell')} where {expected} are expected. "
                f"Look for a lost cell, a {sep!r} in a value without quotes, or a file cut short. "
                "If the layout was misjudged, give ⟦the option sep‖--sep⟧ or ⟦header⟧."
            )


def start_of_line(data: bytes, number: int) -> int:
    """The position of a line's first byte."""
    return sum(map(len, islice(io.BytesIO(data), number - 1)))


def _lines(data: bytes) -> Iterator[str]:
    return map(bytes.decode, io.BytesIO(data))


def _reader(lines: Iterable[str], sep: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=strict)


def _agreeing_rows(lines: list[str], sep: str) -> int:
    """How many rows `sep` splits into the most usual number of cells."""
    try:
        lengths = Counter(len(cells) for cells in _reader(lines, sep) if len(cells) > 1)
    except csv.Error:
        return 0
    return max(lengths.values(), default=0)


def _is_aligned_by_spaces(lines: list[str], to_beat: int) -> bool:
    """One column of two-word values is not a table, so ask for numbers or quotes too."""
    lines = [line.strip() for line in lines]
    agreeing = _agreeing_rows(lines, " ")
    if agreeing <= to_beat or 2 * agreeing <= len(lines) or " " not in lines[0]:
        return False
    return not any(sep in lines[0] for sep in _SEPARATORS) and (
        '" ' in lines[0] or any(map(is_number, lines[-1].split()))
    )


def _check_line_breaks(lines: list[str], sep: str, number: int, notes: Notes) -> None:
    """A stray quotation mark swallows the rows after it, and looks like a cell of many lines."""
    cells = next(_reader(lines, sep, strict=True))
    if len(cells) > 1 and all(line.count(sep) >= len(cells) - 1 for line in lines):
        notes.add(
            f"Lines {number} to {number + len(lines) - 1} were read as one row, because quotation "
            "marks join them. If they are separate rows, remove those marks.",
            doubt=True,
        )
