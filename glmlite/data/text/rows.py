"""Splitting text into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from glmlite.base.errors import DataError, counted
from glmlite.data.cells.layout import SAMPLE_ROWS, Row
from glmlite.data.cells.spelling import is_number, tidy
from glmlite.data.notes import Notes
from glmlite.data.text.long_lines import LongLine

_SEPARATORS = "\t;|,"
_LONG_LINE = 2000  # bytes
_ENOUGH_LONG_LINES = 10
_DECLARATION = re.compile(rb'"?sep=([^"\n\x80-\xff])"?[,;\t]*\n', re.IGNORECASE)


def find_separator(data: bytes) -> str:
    """The separator that the file declares, or that splits most of its first rows alike."""
    if declared := _DECLARATION.match(data):
        return declared[1].decode()
    lines = list(_first_lines(data))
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


def split_rows(data: bytes, sep: str, notes: Notes, number: int = 1) -> Iterator[Row]:
    """The rows that are not empty, numbered by the line on which they start."""
    declares_separator = bool(_DECLARATION.match(data))
    try:
        for cells, spanned in _records(io.BytesIO(data), sep):
            if len(spanned) > 1 or (isinstance(cells, list) and cells and cells[-1].endswith("\n")):
                _check_line_breaks(spanned, sep, number, notes)
            if any(map(tidy, cells)) and not (declares_separator and number == 1):
                yield Row(number, cells)
            number += len(spanned)
    except csv.Error as error:
        raise DataError(
            f"A quotation mark on line {number} is not closed, or a cell there is far too long. "
            "Mend that line; if it is the last, the file may be cut short."
        ) from error


def check_lengths(header: Row, body: list[Row], sep: str) -> None:
    """Refuse a row with too few or too many cells: its values may be in the wrong columns."""
    if not body:
        return
    width = len(header.cells)
    usual = max(header.reach(), Counter(len(row.cells) for row in body).most_common(1)[0][0])
    for row in body:
        beyond_header = any(str(cell).strip() for cell in row.cells[width:])
        if len(row.cells) != usual or beyond_header:
            expected = width if beyond_header else usual
            raise DataError(
                f"Line {row} has {counted(len(row.cells), 'cell')} where {expected} are expected. "
                f"Look for a lost cell, a {sep!r} in a value without quotes, or a file cut short. "
                "If the layout was misjudged, give ⟦the option sep‖--sep⟧ or ⟦header⟧."
            )


def start_of_line(data: bytes, number: int) -> int:
    """The position of a line's first byte."""
    return sum(map(len, islice(io.BytesIO(data), number - 1)))


def _first_lines(data: bytes) -> Iterator[bytes]:
    """Those that are not blank; of long ones, only enough to outvote the others."""
    lead = 0
    for line in islice(io.BytesIO(data), SAMPLE_ROWS):
        if lead == _ENOUGH_LONG_LINES:
            return
        if line.decode().strip():
            lead += 1 if len(line) > 10 * _LONG_LINE else -1
            yield line


def _records(lines: Iterable[bytes], sep: str) -> Iterator[tuple[Sequence[str], list[str]]]:
    """The cells of each row, and the lines that it spans."""
    spanned: list[str] = []
    long: list[LongLine] = []

    def watched() -> Iterator[str]:
        for line in lines:
            if len(line) > _LONG_LINE and not spanned and (cells := LongLine.of(line, sep)):
                long.append(cells)
                line = b"\n"
            spanned.append(line.decode().strip() + "\n" if sep == " " else line.decode())
            yield spanned[-1]

    for cells in _reader(watched(), sep):
        yield long.pop() if long else cells, spanned
        spanned.clear()


def _reader(lines: Iterable[str], sep: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=strict)


def _agreeing_rows(lines: list[bytes], sep: str) -> int:
    """How many rows `sep` splits into the most usual number of cells."""
    if not any(sep.encode() in line for line in lines):
        return 0
    try:
        lengths = Counter(len(cells) for cells, _ in _records(lines, sep) if len(cells) > 1)
    except csv.Error:
        return 0
    return max(lengths.values(), default=0)


def _is_aligned_by_spaces(lines: list[bytes], to_beat: int) -> bool:
    """One column of two-word values is not a table, so ask for numbers or quotes too."""
    first = lines[0].decode().strip()
    if " " not in first or any(sep in first for sep in _SEPARATORS):
        return False
    agreeing = _agreeing_rows(lines, " ")
    is_table = agreeing > to_beat and 2 * agreeing > len(lines)
    cells = (lines[-1] + lines[len(lines) // 2]).decode().split()  # the last may be a footnote
    return is_table and ('" ' in first or any(map(is_number, cells)))


def _check_line_breaks(lines: list[str], sep: str, number: int, notes: Notes) -> None:
    """A stray quotation mark swallows the rows after it, and looks like a cell of many lines."""
    cells = next(_reader(lines, sep, strict=True))
    if len(cells) > 1 and all(line.count(sep) >= len(cells) - 1 for line in lines):
        notes.add(
            f"Lines {number} to {number + len(lines) - 1} were read as one row, because quotation "
            "marks join them. If they are separate rows, remove those marks.",
            doubt=True,
        )
