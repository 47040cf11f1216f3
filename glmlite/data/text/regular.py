"""Parsing by pandas, for a text in which every row has all its cells."""

import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from glmlite.data.cells.columns import LARGEST_EXACT, Coded, ColumnReader
from glmlite.data.cells.layout import Row, column_names
from glmlite.data.cells.spelling import (
    DASHES,
    DecimalMark,
    as_numbers,
    find_decimal_mark,
    is_number,
    usual_gaps,
)
from glmlite.data.cells.table import assemble, decimal_mark
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options, choose
from glmlite.data.text.quoting import blocks, end_of_row, has_open_quote, unpadded
from glmlite.data.text.rows import split_rows, start_of_line
from glmlite.data.text.scanning import CellCounts, scan

_SEPARATORS = ",;\t| :^~"
_FIRST_BYTES = 100_000
_FEW_CELLS = 10  # a column that only starts like numbers is read again as text


@dataclass(frozen=True)
class RegularTable:
    """Text whose rows of data start at byte `start`. The `sample` holds the first of them.

    `path` is a file with the same rows under one line of names. pandas 3.1 parses a file on
    several cores, and bytes on one.
    """

    data: bytes
    sep: str
    start: int
    header: Row
    sample: list[Row]
    counts: CellCounts
    path: Path | None

    @classmethod
    def find(
        cls, data: bytes, sep: str, header: Row, sample: list[Row], path: Path | None
    ) -> "RegularTable | None":
        """The table, or None if any line needs a closer look."""
        if not sample or sep not in _SEPARATORS or len(sample[0].cells) < header.reach():
            return None
        start, width = start_of_line(data, sample[0].number), len(sample[0].cells)
        is_padded = _has_padding(data, start, sep)
        if is_padded or (counts := scan(data, start, sep, width)) is None:
            data, start, path = _tidied(data, start, sep, is_padded), 0, None
            counts = scan(data, start, sep, width) if data else None
            if counts is None or counts.joined:  # whose lines can no longer be numbered
                return None
        # Every row may end in a separator that the header lacks.
        if (counts.empty[len(header.cells) :] < counts.rows).any():
            return None
        if _may_hold_only_spaces(header.texts()[:width], sample, counts):
            return None
        path = path if sample[0].number == 2 else None
        return cls(data, sep, start, header, sample, counts, path)

    def note_joined_rows(self, notes: Notes) -> None:
        """Warn of rows below the sample that stray quotes may have joined, as splitting does."""
        number, start = 1, 0
        for place in self.counts.joined:
            number, start = number + self.data.count(b"\n", start, place), place
            if number > self.sample[-1].number:
                row = self.data[place : end_of_row(self.data, place)]
                next(split_rows(row, self.sep, notes, number), None)

    def read(self, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
        used = set(np.flatnonzero(self.counts.empty < self.counts.rows).tolist())
        chosen = choose(column_names(self.header, used), wanted)
        worded = {p for p in chosen if ColumnReader.are_words(self._sampled[p], options)}
        mark = decimal_mark(self.sample, chosen, [], options)
        numbers, texts = self._columns(list(chosen), worded, mark, options)
        coded = {p: Coded.of(texts[p]) for p in texts if self.counts.unusual[p] or p not in worded}
        if not mark.certain:
            seen = sorted(used | set(texts))
            known_cells = (coded[p].cells if p in coded else self._sampled[p] for p in seen)
            mark = find_decimal_mark(known_cells, self.sep)
        reader = ColumnReader(mark, options, notes)
        columns = {}
        for position, name in chosen.items():
            if position in coded:
                columns[name] = reader.from_cells(name, coded[position])
            elif position in texts:
                words = texts[position]
                words = _on_one_line(words) if self.counts.broken[position] else words
                words = _single_spaced(words) if self.counts.loose[position] else words
                columns[name] = reader.from_words(name, words)
            else:
                columns[name] = reader.from_numbers(name, *numbers[position])
        return assemble(columns)

    def _columns(
        self, positions: list[int], worded: set[int], mark: DecimalMark, options: Options
    ) -> tuple[dict[int, tuple[Any, Counter[str]]], dict[int, pd.Series]]:
        """The columns that pandas can be trusted to read as numbers, each with the spelling of its
        gaps and their number; and the others as text."""
        spelt = ((p, self._gap(p, mark.symbol, options)) for p in positions if p not in worded)
        gaps = {p: gap for p, gap in spelt if gap is not None}
        # Told that a column is text, pandas parses it more slowly than when it finds that out.
        others = [p for p in positions if p not in gaps and p not in worded]
        parsed = self._parse(positions, others, gaps, mark.symbol)
        # While the mark is open, 1.250 must be seen as it was written.
        kinds = "if" if mark.certain or self.sep == "," else "i"
        numbers = {}
        for p, gap in gaps.items():
            values = parsed[p].to_numpy()
            if values.dtype.kind in kinds and self._is_exact(p, values):
                count = np.count_nonzero(values != values) - self.counts.empty[p]
                numbers[p] = values, Counter({gap: int(count)})
        reread = [p for p in gaps if p not in numbers]
        reread += [p for p in worded if infer_dtype(parsed[p], skipna=False) != "string"]
        if reread:
            parsed |= self._parse(reread, reread, {}, mark.symbol)
        return numbers, {p: parsed[p] for p in positions if p not in numbers}

    def _is_exact(self, position: int, numbers: Any) -> bool:
        """Whether no digit was lost, and no number had two spellings such as 250.0 and 250.00."""
        padded = (self.counts.zero_in_tenths[position], self.counts.zero_in_hundredths[position])
        low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
        return not (low <= -LARGEST_EXACT or high >= LARGEST_EXACT) and all(
            count == 0 or count == np.count_nonzero(numbers.round(places) == numbers)
            for places, count in enumerate(padded)
        )

    @cached_property
    def _sampled(self) -> list[tuple[Any, ...]]:
        """The cells in the first rows of each column."""
        return list(zip(*(row.cells for row in self.sample), strict=True))

    def _gap(self, position: int, mark: str, options: Options) -> str | None:
        """If a column looks like numbers, the one way in which it spells a missing value."""
        cells, known = dict.fromkeys(self._sampled[position]).keys(), options.na_values
        gaps = (usual_gaps(cells) if known is None else cells & known) - {""}
        gaps = {gap for gap in gaps if not is_number(gap)}  # such a code is found as a number
        numbers = as_numbers(islice((c for c in cells if c and c not in gaps), _FEW_CELLS), mark)
        if self.counts.padded[position] or numbers is None or len(gaps) > 1:
            return None
        if not numbers and gaps & DASHES:  # these may be a level
            return None
        return min(gaps, default="NA" if known is None or "NA" in known else "")

    def _parse(
        self, positions: list[int], texts: list[int], gaps: dict[int, str], mark: str
    ) -> dict[int, Any]:
        """The columns. Those that are not `texts` get whatever type pandas finds."""
        width = len(self.counts.empty)
        options = {
            "sep": self.sep,
            "decimal": mark,
            "header": None,
            "names": range(width),
            "usecols": positions if len(positions) < width else None,
            "dtype": dict.fromkeys(texts, str) or None,  # pandas 2 is slowed by an empty one
            "na_values": {p: ["", gap] for p, gap in gaps.items()},
            "keep_default_na": False,
            "compression": None,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such a column is read again
            frame = pd.read_csv(self.path, skiprows=1, **options) if self.path else None
            if frame is None or len(frame) != self.counts.rows:
                rows = io.BytesIO(self.data)
                rows.seek(self.start)
                frame = pd.read_csv(rows, **options)
        return dict(frame.items())


def _on_one_line(words: pd.Series) -> pd.Series:
    """The file itself, which pandas may have parsed, keeps its carriage returns."""
    for end in ("\r\n", "\r"):
        if not words.str.contains("\r", regex=False).any():
            break
        words = words.str.replace(end, " ", regex=False)
    else:
        words = _single_spaced(words)
    return words.str.replace("\n", " ", regex=False)


def _single_spaced(words: pd.Series) -> pd.Series:
    """A regular expression takes several times as long as these plain replacements."""
    while words.str.contains("  ", regex=False).any():
        words = words.str.replace("  ", " ", regex=False)
    return words.str.strip()


def _has_padding(data: bytes, start: int, sep: str) -> bool:
    """Whether the first rows have spaces before their cells."""
    first = data[start : end_of_row(data, start, _FIRST_BYTES)]
    padding = first.count(sep.encode() + b" ")
    return padding > 0 and (sep == " " or 2 * padding > first.count(sep.encode()))


def _tidied(data: bytes, start: int, sep: str, is_padded: bool) -> bytes:
    """The rows from byte `start`, without empty ones, and without any padding."""
    if is_padded or sep == " ":
        data, start = b"".join(unpadded(block, ord(sep)) for _, block in blocks(data, start)), 0
    parts, seen, is_quoted = [], start, False
    for empty in re.compile(rb"\n[%s ]*(?=\n)" % re.escape(sep.encode())).finditer(data, start):
        is_quoted ^= has_open_quote(data, seen, seen := empty.start())
        if not is_quoted:
            parts.append(data[start:seen])
            start = empty.end()
    return b"".join([*parts, data[start:]])


def _may_hold_only_spaces(names: list[str], sample: list[Row], counts: CellCounts) -> bool:
    """A column with no name is kept only if it has a value, which the counts cannot tell."""
    return any(
        not name and counts.empty[p] < counts.rows and all(row.at(p) == "" for row in sample)
        for p, name in enumerate(names)
    )
