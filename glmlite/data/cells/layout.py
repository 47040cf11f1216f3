"""Finding the table among the rows: titles and names above it, totals and footnotes below."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from glmlite.base.errors import DataError, counted, listing
from glmlite.data.cells.spelling import DASHES, Cell, as_number, as_text, is_gap, is_number, is_word
from glmlite.data.notes import Notes

# The layout and the decimal mark are judged from this many rows.
SAMPLE_ROWS = 200

_SUMMARY = re.compile(
    r"((grand|overall) )?(tota(l|ls|le|al|ux)|sum|summe|summa|suma|gesamt|mean|average|median|sd"
    r"|all|overall|итого|合计|合計)\b[ :]*(\(.*\))?",
    re.IGNORECASE,
)
_REMARK = re.compile(r"[*#†`]|(notes?|sources?)\b|[^:]*:( |$)", re.IGNORECASE)


class Row(NamedTuple):
    """A row that is not empty. Its `number` counts from 1, as editors and spreadsheets do."""

    number: int
    cells: Sequence[Cell]

    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells]

    def filled(self) -> list[str]:
        return [text for text in self.texts() if text]

    def at(self, position: int) -> Cell:
        cell = self.cells[position] if position < len(self.cells) else ""
        return as_text(cell) if isinstance(cell, str) else cell

    def excerpt(self) -> str:
        return listing((text[:40] for text in self.filled()), 4)

    def __str__(self) -> str:
        return f"{self.number} ({self.excerpt()})"


def find_header(rows: list[Row], header: int | None, notes: Notes) -> tuple[Row, int]:
    """The row of column names, and the index in `rows` at which the data start."""
    if not rows:
        raise DataError("The file is empty. Export the data again.")
    index = _guess_header(rows[:SAMPLE_ROWS]) if header is None else _given_header(rows, header)
    names, below = rows[index], rows[index + 1 : index + SAMPLE_ROWS]
    if header is None and index:
        notes.add(
            f"The column names were taken from row {names.number}; "
            f"{counted(index, 'row')} of text above it went unread."
        )
    if below and _is_units_row(below[0], below[1:]):
        _note_row(notes, below[0], "was left out as a row of units or labels", doubt=True)
        return names, index + 2
    return names, index + 1


def column_names(header: Row, used: set[int]) -> dict[int, str]:
    """The name at each position. A nameless column is named if it is `used`, and else dropped."""
    given = {position: text for position, text in enumerate(header.texts()) if text}
    return {p: given.get(p, f"column_{p + 1}") for p in sorted(used | set(given))}


def may_be_footer(row: Row) -> bool:
    """Whether a last row needs `without_footer`'s closer look."""
    filled = row.filled()
    lone_word = len(filled) == 1 and is_word(filled[0])
    return lone_word or _summary_position(row) is not None


def without_footer(header: Row, body: list[Row], notes: Notes) -> list[Row]:
    """The rows of data, without the totals and footnotes under them."""
    start = len(body)
    while start > 1 and len(body) - start < SAMPLE_ROWS and may_be_footer(body[start - 1]):
        start -= 1
    end = len(body)
    while end > start:
        row = body[end - 1]
        if _is_footnote(row, header, body[:start]):
            _note_row(notes, row, "was left out as a footnote", doubt=False)
        elif _is_summary(row, body[:start], notes):
            _note_row(notes, row, "was left out as a summary of the rows above", doubt=True)
        else:
            break
        end -= 1
    return body[:end]


def _note_row(notes: Notes, row: Row, fate: str, *, doubt: bool) -> None:
    notes.add(f"Row {row.number} {fate}.", doubt=doubt, evidence=f"It holds {row.excerpt()}.")


def _given_header(rows: list[Row], header: int) -> int:
    for index, row in enumerate(rows):
        if row.number == header + 1:
            return index
    raise DataError(
        f"⟦header={header}⟧ points at an empty row. It counts from 0, and empty rows count too."
    )


def _guess_header(rows: list[Row]) -> int:
    """The first row that spans most of the table, unless it only heads the row below."""
    spans = [_span(row) for row in rows]
    index = next(i for i, span in enumerate(spans) if 2 * span > max(spans))
    while index + 2 < len(rows) and _is_above_header(rows[index], rows[index + 1 :]):
        index += 1
    row, below = rows[index], rows[index + 1 :]
    numeric = _numeric_positions(below)
    named = [row.at(position) for position in numeric if row.at(position) != ""]
    if below and any(map(is_number, named)) and not any(map(is_word, named)):
        raise DataError(
            f"Row {row} looks like data, not column names. Add a row of names, or give "
            f"⟦the option header‖--header⟧ (⟦header={row.number - 1}⟧ is this row) or ⟦sep⟧."
        )
    return index


def _span(row: Row) -> int:
    texts = row.texts()
    # R and pandas leave the name of their index column blank.
    return len(row.filled()) + (len(texts) > 1 and not texts[0] and all(texts[1:]))


def _is_above_header(row: Row, below: list[Row]) -> bool:
    """Whether the row holds group names or export details, with the true names further down."""
    filled = row.filled()
    if len(filled) <= 2 and _REMARK.match(filled[0]):
        return any(_heads_numbers(below[i], below[i + 1 :]) for i in range(min(len(below), 20)))
    set_apart = below[0].number > row.number + 1
    incomplete = len(set(filled)) < len(set(below[0].filled()))
    return (set_apart or incomplete) and _heads_numbers(below[0], below[1:])


def _numeric_positions(rows: list[Row]) -> list[int]:
    """The columns that hold numbers and no word, down to any footer."""
    rows = rows[:SAMPLE_ROWS]
    while len(rows) > 1 and may_be_footer(rows[-1]):
        rows = rows[:-1]
    width = max((len(row.cells) for row in rows), default=0)
    return [
        position
        for position in range(width)
        if not any(is_word(row.at(position)) for row in rows)
        and any(is_number(row.at(position)) for row in rows)
    ]


def _heads_numbers(row: Row, below: list[Row]) -> bool:
    """Whether the row holds no number, and has a word above a column of numbers."""
    if any(is_number(text) for text in row.filled()):
        return False
    return any(is_word(row.at(position)) for position in _numeric_positions(below))


def _is_units_row(row: Row, below: list[Row]) -> bool:
    """With a single column of numbers, the word may as well be a stray one in the first row."""
    has_no_units = DASHES.issuperset(row.filled()) and len(row.filled()) > 1
    return (has_no_units or _heads_numbers(row, below)) and len(_numeric_positions(below)) > 1


def _is_footnote(row: Row, header: Row, data: list[Row]) -> bool:
    """A lone text may also be a person of whom nothing else is known, so ask for a second sign."""
    filled = row.filled()
    if len(filled) > 1 or len(header.filled()) == 1:
        return False
    position = row.texts().index(filled[0])
    if position > header.texts().index(header.filled()[0]):
        return False
    set_apart = row.number > data[-1].number + 1
    return set_apart or bool(_REMARK.match(filled[0])) or position in _numeric_positions(data)


def _summary_position(row: Row) -> int | None:
    texts = row.texts()
    position = next(p for p, text in enumerate(texts) if text)
    return position if _SUMMARY.fullmatch(texts[position]) else None


def _is_summary(row: Row, data: list[Row], notes: Notes) -> bool:
    """'Total' is also a kind of gastrectomy and ALL a leukaemia, so ask for a second sign."""
    position = _summary_position(row)
    if position is None or any(above.at(position) == row.at(position) for above in data):
        return False
    numeric = _numeric_positions(data)
    if position in numeric or any(_is_sum(row, data, p) for p in numeric):
        return True
    fate = "was kept as data. If it sums up other rows, delete it from the file"
    _note_row(notes, row, fate, doubt=True)
    return False


def _is_sum(row: Row, data: list[Row], position: int) -> bool:
    if is_gap(row.at(position)):
        return False
    for mark in ".,":
        total = as_number(row.at(position), mark)
        parts = [part for above in data if (part := as_number(above.at(position), mark))]
        if total and len(parts) > 1 and math.isclose(total, sum(parts), rel_tol=1e-6):
            return True
    return False
