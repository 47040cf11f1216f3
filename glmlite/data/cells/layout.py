"""Finding the table among the rows: titles and names above it, and footnotes below."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import islice

from glmlite.base.errors import DataError, counted, listing
from glmlite.data.cells.spelling import (
    SUMMARY_WORD,
    Cell,
    as_text,
    has_number,
    is_number,
    is_word,
    split_unit,
    tidy_all,
)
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
_FIRST_CELLS = 16  # which often settle a question, and spare the reading of a long row
_MOST_WORDS = 200  # of a row that may be a heading, to compare with the columns under them


@dataclass(slots=True, eq=False)
class Row:
    """A row that is not empty. Its `number` counts from 1, as editors and spreadsheets do."""

    number: int
    cells: Sequence[Cell]
    _texts: list[str] | None = None

    def texts(self) -> list[str]:
        if self._texts is None:
            cells = tidy_all(list(self.cells))
            self._texts = [cell if isinstance(cell, str) else as_text(cell) for cell in cells]
        return self._texts

    def filled(self) -> list[str]:
        return list(filter(None, self.texts()))

    def is_lone(self) -> bool:
        """Whether a single cell is filled."""
        return len(list(islice(filter(None, map(as_text, self.cells)), 2))) == 1

    def has_number(self) -> bool:
        return any(map(is_number, self.cells[:_FIRST_CELLS])) or has_number(self.texts())

    def reach(self) -> int:
        """The number of cells up to the last that is filled."""
        texts = self.texts()
        return next(count for count in range(len(texts), 0, -1) if texts[count - 1])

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
        is_worded = any((t[:1].isupper() and " " in t) or "?" in t for t in texts)
        if is_worded and not _has_import_id(row):
            labels = zip(column_names(names, set(range(len(texts)))).values(), texts, strict=False)
            notes.labels = {name: text for name, text in labels if text not in _ANSWER_TYPES}
    if count and _has_import_id(below[count - 1]):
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
    texts = header.texts() + [""] * (max(used, default=0) + 1 - len(header.cells))
    return {p: text or f"column_{p + 1}" for p, text in enumerate(texts) if text or p in used}


def spread(positions: Sequence[int], most: int) -> Sequence[int]:
    """So many of the positions at most, evenly spaced."""
    return positions[:: -(-len(positions) // most) or 1]


def without_footnotes(header: Row, body: list[Row], notes: Notes) -> list[Row]:
    """The rows of data. Once a lone text is a footnote, so is each lone text below it."""
    start = len(body)
    while start > 1 and body[start - 1].is_lone():
        start -= 1
    if start == len(body) or header.is_lone():
        return body
    is_numeric, margin = _numeric_test(body[:start]), header.texts().index(header.filled()[0])
    end = len(body)
    for index in range(len(body) - 1, start - 1, -1):
        row, (text,) = body[index], body[index].filled()
        position = row.texts().index(text)
        if position > margin or (not is_word(text) and len(row.cells) > 1):
            break
        # A lone text may also be a person of whom nothing else is known, so ask for a second sign.
        set_apart = row.number > body[index - 1].number + 1
        if is_word(text) and (set_apart or _REMARK.match(text) or is_numeric(position)):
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
    span, every = cache(lambda i: _span(rows[i])), range(len(rows))
    index = next(
        i
        for i in every
        if all(2 * span(i) > len(rows[j].cells) or 2 * span(i) > span(j) for j in every)
    )
    while index + 2 < len(rows) and _is_above_header(rows[index], rows[index + 1 :]):
        index += 1
    row, below = rows[index], rows[index + 1 :]
    if (
        row.has_number()
        and _stands_over_numbers(is_number, row, below)
        and not _stands_over_numbers(is_word, row, below)
    ):
        raise DataError(
            f"Row {row} looks like data, not column names. Add a row of names, or give "
            f"⟦the option header‖--header⟧ (⟦header={row.number - 1}⟧ is this row) or ⟦sep⟧."
        )
    return index


def _has_import_id(row: Row) -> bool:
    return any(_IMPORT_ID.match(as_text(cell)) for cell in row.cells[:_MOST_WORDS])


def _span(row: Row) -> int:
    texts = row.texts()
    # R and pandas leave the name of their index column blank.
    return len(row.filled()) + (len(texts) > 1 and not texts[0] and all(texts[1:]))


def _is_above_header(row: Row, below: list[Row]) -> bool:
    """Whether the row holds group names or export details, with the true names further down."""
    filled = row.filled()
    if len(filled) <= 2 and _REMARK.match(filled[0]):
        return any(_heads_numbers(below[i], below[i + 1 :]) for i in range(min(len(below), 20)))
    if below[0].has_number():
        return False
    set_apart = below[0].number > row.number + 1
    incomplete = len(set(filled)) < len(set(below[0].filled()))
    if _ANSWER_TYPES & set(below[0].texts()) or _has_import_id(below[0]):
        return False
    return (set_apart or incomplete) and _heads_numbers(below[0], below[1:])


def _numeric_test(rows: list[Row]) -> Callable[[int], bool]:
    """The test of whether a column holds numbers and no word, down to any footer."""
    rows = rows[:SAMPLE_ROWS]
    while len(rows) > 1 and _may_be_footer(rows[-1]):
        rows = rows[:-1]

    @cache
    def is_numeric(position: int) -> bool:
        return not any(is_word(row.at(position)) for row in rows) and any(
            is_number(row.at(position)) for row in rows
        )

    return is_numeric


def _may_be_footer(row: Row) -> bool:
    return row.is_lone() or bool(
        SUMMARY_WORD.fullmatch(next(filter(None, map(as_text, row.cells))))
    )


def _heads_numbers(row: Row, below: list[Row]) -> bool:
    """Whether the row holds no number, and has a word above a column of numbers."""
    if any(map(split_unit, dict.fromkeys(row.filled()))):
        return False
    return _stands_over_numbers(is_word, row, below)


def _stands_over_numbers(kind: Callable[[Cell], bool], row: Row, below: list[Row]) -> bool:
    """Whether a cell of this kind has a column of numbers under it."""
    is_numeric = _numeric_test(below)
    return any(kind(row.at(p)) and is_numeric(p) for p in range(len(row.cells)))


def _count_headings(rows: list[Row]) -> int:
    """How many of the rows under the names hold units, questions or a rule, and are not data."""
    for count in range(min(_MOST_HEADINGS, len(rows)), 0, -1):
        if _has_import_id(rows[count - 1]):
            return count
        if all(_heading_signs(row, rows[count:])[1] for row in rows[:count]):
            return count
    return 0


def _heading_signs(row: Row, below: list[Row]) -> tuple[int, bool]:
    """How unlike the rows below it a row is, and whether that is enough to leave it out.

    A word above numbers counts 2, and a word above other words that all recur counts 1.
    """
    if not below or row.has_number() or any(isinstance(c, date) for c in row.cells):
        return 0, False
    filled, is_numeric = row.filled(), _numeric_test(below)

    def has_two_numeric() -> bool:
        width = max(len(other.cells) for other in below[:SAMPLE_ROWS])
        return len(list(islice(filter(is_numeric, range(width)), 2))) == 2

    if len(filled) > 1 and all(map(_RULE.fullmatch, filled)):
        return 0, len(filled[0]) > 2 or has_two_numeric()
    answer_types = _ANSWER_TYPES.intersection(filled)
    if not row.at(0) and answer_types and answer_types.difference(*map(Row.texts, below)):
        return 0, True
    words = {text for text in set(filled) if is_word(text) and not split_unit(text)}
    over_numbers = over_levels = 0
    for position in spread([p for p, text in enumerate(row.texts()) if text in words], _MOST_WORDS):
        uses = Counter(other.at(position) for other in below)
        if row.at(position) in uses:
            return 0, False
        over_numbers += is_numeric(position)
        over_levels += not is_numeric(position) and min(uses.values()) > 1 and set(uses) != {""}
    signs = 2 * over_numbers + over_levels
    is_worded = over_numbers + over_levels > 1 and any(map(_SENTENCE.match, filled))
    return signs, is_worded or (over_numbers > 0 and has_two_numeric())
