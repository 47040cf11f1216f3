"""CSV and other delimited text.

A regular table is parsed by pandas, for speed. Anything else is split row by row, which can
name the line at fault. Both roads apply the same rules to the cells.
"""

import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from glmlite.data.cells.columns import LARGEST_EXACT, Coded, ColumnReader
from glmlite.data.cells.layout import (
    SAMPLE_ROWS,
    Row,
    column_names,
    find_header,
    may_be_footer,
    without_footer,
)
from glmlite.data.cells.spelling import as_number
from glmlite.data.cells.table import assemble, decimal_mark, table_from_rows
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options, choose
from glmlite.data.source import Source
from glmlite.data.text.decoding import to_utf8
from glmlite.data.text.rows import check_lengths, find_separator, split_rows
from glmlite.data.text.scanning import Census, scan


def read_delimited(source: Source, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
    """The wanted columns of a text file."""
    data = to_utf8(source.path.read_bytes(), options.encoding, notes)
    sep = options.sep or find_separator(data)
    options = replace(options, sep=sep)
    rows = split_rows(data, sep, notes)
    head = list(islice(rows, min(options.header or 0, len(data)) + 2 * SAMPLE_ROWS))
    header, first = find_header(head, options.header, notes)
    if regular := _RegularTable.find(data, sep, header, head[first:]):
        return regular.read(wanted, options, notes)
    body = without_footer(header, [*head[first:], *rows], notes)
    if sep.isspace():
        header = _with_row_names(data, header, body, notes)
    check_lengths(header, body, sep)
    return table_from_rows(header, body, wanted, options, notes)


def _start_of_line(data: bytes, number: int) -> int:
    start = 0
    for _ in range(number - 1):
        start = data.index(b"\n", start) + 1
    return start


def _with_row_names(data: bytes, header: Row, body: list[Row], notes: Notes) -> Row:
    """R's write.table starts each row with its number in quotes, and gives that no heading."""
    one_short = body and all(len(row.cells) == len(header.cells) + 1 for row in body)
    if one_short and any(row.cells[-1] for row in body):
        start = _start_of_line(data, body[0].number)
        if re.match(rb'"\d+"[^"]', data[start : start + 20]):
            notes.add(
                "The header is one name short, so each row's first cell was read as a row name.",
                doubt=True,
            )
            return Row(header.number, ["", *header.cells])
    return header


@dataclass(frozen=True)
class _RegularTable:
    """Text in which every line from byte `start` on is one full row of data."""

    data: bytes
    start: int
    header: Row
    sample: list[Row]
    census: Census

    @classmethod
    def find(cls, data: bytes, sep: str, header: Row, sample: list[Row]) -> "_RegularTable | None":
        if not sample or sep == " " or sep.isalnum() or not sep.isascii():
            return None
        start = _start_of_line(data, sample[0].number)
        census = scan(data, start, sep, len(header.cells))
        if census is None or data.startswith("\ufeff".encode(), start):
            return None
        last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
        if any(map(may_be_footer, split_rows(last_line, sep, Notes()))):
            return None
        return cls(data, start, header, sample, census)

    def read(self, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
        used = set(np.flatnonzero(self.census.empty < self.census.rows).tolist())
        chosen = choose(column_names(self.header, used), wanted)
        numbers, cells = self._columns(list(chosen), options)
        mark = decimal_mark(self.sample, self._known_cells(cells), options)
        reader = ColumnReader(mark, options.sep, options.na_values, notes)
        columns = {
            name: reader.from_cells(name, cells[p])
            if p in cells
            else reader.from_numbers(name, numbers[p], Counter(NA=int(self.census.begin_with_n[p])))
            for p, name in chosen.items()
        }
        return assemble(columns, notes)

    def _known_cells(self, cells: dict[int, Coded]) -> list[Any]:
        """Each column's cells: all of them where they were read as text, else the sample's."""
        return [
            cells[p].cells if p in cells else [row.cells[p] for row in self.sample]
            for p in range(len(self.header.cells))
        ]

    def _columns(
        self, positions: list[int], options: Options
    ) -> tuple[dict[int, Any], dict[int, Coded]]:
        """The columns that pandas can be trusted to read as numbers, and the others as cells."""
        mark = decimal_mark(self.sample, [], options)
        gaps = ["", "NA"] if options.na_values is None or "NA" in options.na_values else [""]
        numeric = [p for p in positions if self._looks_numeric(p, mark.symbol, gaps)]
        parsed = self._parse(positions, dict.fromkeys(numeric, gaps), mark.symbol, options.sep)
        # While the mark is open, 1.250 must be seen as it was written.
        kinds = "if" if mark.certain or options.sep == "," else "i"
        numbers = {
            p: parsed[p].to_numpy()
            for p in numeric
            if parsed[p].dtype.kind in kinds and not (parsed[p].abs() >= LARGEST_EXACT).any()
        }
        texts = {p: parsed[p] for p in positions if p not in numeric}
        if surprises := [p for p in numeric if p not in numbers]:
            texts.update(self._parse(surprises, {}, ".", options.sep).items())
        return numbers, {p: Coded.of(column) for p, column in texts.items()}

    def _looks_numeric(self, position: int, mark: str, gaps: list[str]) -> bool:
        cells = (row.cells[position] for row in self.sample)
        return not self.census.padded[position] and all(
            cell in gaps or as_number(cell, mark) is not None for cell in cells
        )

    def _parse(
        self, positions: list[int], gaps: dict[int, list[str]], mark: str, sep: str | None
    ) -> pd.DataFrame:
        """Parse the columns that have `gaps` as numbers if they allow it, and the rest as text."""
        stream = io.BytesIO(self.data)
        stream.seek(self.start)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such a column is read again
            return pd.read_csv(
                stream,
                sep=sep,
                decimal=mark,
                header=None,
                names=range(len(self.header.cells)),
                usecols=positions,
                dtype={p: self._text_type(p) for p in positions if p not in gaps},
                na_values=gaps,
                keep_default_na=False,
            )

    def _text_type(self, position: int) -> str:
        """Categories are the quickest to parse when values repeat, and the slowest when not."""
        distinct = {row.cells[position] for row in self.sample}
        return "category" if 4 * len(distinct) < len(self.sample) else "object"
