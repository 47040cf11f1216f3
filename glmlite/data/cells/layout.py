"""Finding the table among the rows: titles and names above it, and footnotes below."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from glmlite.base.errors import DataError, counted, listing
from glmlite.data.cells.spelling import SUMMARY_WORD, Cell, as_text, is_number, is_word, split_unit
from glmlite.data.notes import Notes

# The layout and the decimal mark are judged from this many rows.
SAMPLE_ROWS = 200

_REMARK = re.compile(r"[*#†`]|(notes?|sources?)\b|n ?=|[^:]*:( |$)|[-=_]{3,}$", re.IGNORECASE)
_RULE = re.compile(r"[-–—=_+: ]+")
_SENTENCE = re.compile(r".*\w\?|\S+ \S+ \S")
# What Qualtrics and SurveyMonkey write under the names.
_IMPORT_ID = re.compile(r"""\{["']ImportId""")
_ANSWER_TYPES = {"Response", "Open-Ended Response"}
_MOST_HEADINGS = 3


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
    count = _count_headings(below)
    for row in reversed(below[:count]):
        texts = row.texts()
        is_import_id = any(map(_IMPORT_ID.match, texts))
        if not is_import_id and any((t[:1].isupper() and " " in t) or "?" in t for t in texts):
            labels = zip(column_names(names, set(range(len(texts)))).values(), texts, strict=False)
            notes.labels = {name: text for name, text in labels if text not in _ANSWER_TYPES}
    if count and any(map(_IMPORT_ID.match, below[count - 1].texts())):
        notes.add(f"The export's headings, down to row {below[count - 1].number}, are not data.")
    elif count or (len(below) > 2 and _heading_signs(below[0], below[1:])[0] >= 2):
        fullest = max(below[: count or 1], key=_span).number
        notes.other_header = (
            f"If the column names are in row {fullest}, set ⟦header={fullest - 1}⟧."
        )
        fate = "left out as a row of units or labels" if count else "kept, but may be a heading"
        for row in below[: count or 1]:
            note_row(notes, row, f"was {fate}", doubt=True, remedy=notes.other_header)
    return names, index + 1 + count


def column_names(header: Row, used: set[int]) -> dict[int, str]:
    """The name at each position. A nameless column is named if it is `used`, and else dropped."""
    given = {position: text for position, text in enumerate(header.texts()) if text}
    return {p: given.get(p, f"column_{p + 1}") for p in sorted(used | set(given))}


def without_footnotes(header: Row, body: list[Row], notes: Notes) -> list[Row]:
    """The rows of data. Once a lone text is a footnote, so is each lone text below it."""
    start = len(body)
    while start > 1 and len(body[start - 1].filled()) == 1:
        start -= 1
    if start == len(body) or len(header.filled()) == 1:
        return body
    numeric, margin = _numeric_positions(body[:start]), header.texts().index(header.filled()[0])
    end = len(body)
    for index in range(len(body) - 1, start - 1, -1):
        row, (text,) = body[index], body[index].filled()
        position = row.texts().index(text)
        if position > margin or (not is_word(text) and len(row.cells) > 1):
            break
        # A lone text may also be a person of whom nothing else is known, so ask for a second sign.
        set_apart = row.number > body[index - 1].number + 1
        if is_word(text) and (set_apart or _REMARK.match(text) or position in numeric):
            end = index
    if end < len(body):
        below = f", with {counted(len(body) - end - 1, 'row')} below" if body[end + 1 :] else ""
        note_row(notes, body[end], f"was left out as a footnote{below}", doubt=False)
    return body[:end]


def note_row(notes: Notes, row: Row, fate: str, *, doubt: bool, remedy: str = "") -> None:
    """Say what became of a row. Only a warning shows its cells, and the `remedy`."""
    evidence = f"It holds {row.excerpt()}. {remedy}"
    notes.add(f"Row {row.number} {fate}.", doubt=doubt, evidence=evidence)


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
    numeric = _numeric_positions(below) if any(map(is_number, row.filled())) else []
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
    if _ANSWER_TYPES & set(below[0].texts()) or any(map(_IMPORT_ID.match, below[0].texts())):
        return False
    return (set_apart or incomplete) and _heads_numbers(below[0], below[1:])


def _numeric_positions(rows: list[Row]) -> list[int]:
    """The columns that hold numbers and no word, down to any footer."""
    rows = rows[:SAMPLE_ROWS]
    while len(rows) > 1 and _may_be_footer(rows[-1]):
        rows = rows[:-1]
    width = max((len(row.cells) for row in rows), default=0)
    return [
        position
        for position in range(width)
        if not any(is_word(row.at(position)) for row in rows)
        and any(is_number(row.at(position)) for row in rows)
    ]


def _may_be_footer(row: Row) -> bool:
    first, *others = row.filled()
    return not others or bool(SUMMARY_WORD.fullmatch(first))


def _heads_numbers(row: Row, below: list[Row]) -> bool:
    """Whether the row holds no number, and has a word above a column of numbers."""
    if any(map(split_unit, row.filled())):
        return False
    return any(is_word(row.at(position)) for position in _numeric_positions(below))


def _count_headings(rows: list[Row]) -> int:
    """How many of the rows under the names hold units, questions or a rule, and are not data."""
    for count in range(min(_MOST_HEADINGS, len(rows)), 0, -1):
        if any(map(_IMPORT_ID.match, rows[count - 1].texts())):
            return count
        if all(_heading_signs(row, rows[count:])[1] for row in rows[:count]):
            return count
    return 0


def _heading_signs(row: Row, below: list[Row]) -> tuple[int, bool]:
    """How unlike the rows below it a row is, and whether that is enough to leave it out.

    A word above numbers counts 2, and a word above other words that all recur counts 1.
    """
    filled = row.filled()
    if not below or any(map(is_number, filled)) or any(isinstance(c, date) for c in row.cells):
        return 0, False
    numeric = _numeric_positions(below)
    if len(filled) > 1 and all(map(_RULE.fullmatch, filled)):
        return 0, len(numeric) > 1 or len(filled[0]) > 2
    if not row.at(0) and _ANSWER_TYPES.intersection(filled).difference(*map(Row.texts, below)):
        return 0, True
    over_numbers = over_levels = 0
    for position, text in enumerate(row.texts()):
        if is_word(text) and not split_unit(text):
            uses = Counter(other.at(position) for other in below)
            if text in uses:
                return 0, False
            over_numbers += position in numeric
            over_levels += position not in numeric and min(uses.values()) > 1 and set(uses) != {""}
    signs = 2 * over_numbers + over_levels
    is_worded = over_numbers + over_levels > 1 and any(map(_SENTENCE.match, filled))
    return signs, is_worded or (over_numbers > 0 and len(numeric) > 1)
