"""Parsing by pandas, for a text in which every line is one full row."""

import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from glmlite.data.cells.columns import LARGEST_EXACT, Coded, ColumnReader
from glmlite.data.cells.layout import Row, column_names
from glmlite.data.cells.spelling import as_number
from glmlite.data.cells.table import assemble, decimal_mark
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options, choose
from glmlite.data.text.rows import start_of_line
from glmlite.data.text.scanning import CellCounts, scan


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
        if not sample or sep not in ",;\t|":
            return None
        start, width = start_of_line(data, sample[0].number), len(header.cells)
        counts = scan(data, start, sep, width)
        if counts is None:
            data, start, path = (
                re.sub(rb"\n[%s ]*(?=\n)" % sep.encode(), b"", data[start:]),
                0,
                None,
            )
            counts = scan(data, start, sep, width)  # now without its empty rows
        if counts is None or _may_hold_only_spaces(header, sample, counts):
            return None
        return cls(
            data, sep, start, header, sample, counts, path if sample[0].number == 2 else None
        )

    def read(self, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
        used = set(np.flatnonzero(self.counts.empty < self.counts.rows).tolist())
        chosen = choose(column_names(self.header, used), wanted)
        worded = [p for p in chosen if ColumnReader.are_words(self._sampled(p), options)]
        numbers, texts = self._columns(list(chosen), worded, options)
        coded = {
            p: Coded.of(text) for p, text in texts.items() if self.counts.untidy or p not in worded
        }
        known_cells = (
            coded[p].cells if p in coded else self._sampled(p) for p in sorted(used | set(texts))
        )
        reader = ColumnReader(decimal_mark(self.sample, known_cells, options), options, notes)
        columns = {}
        for position, name in chosen.items():
            if position in coded:
                columns[name] = reader.from_cells(name, coded[position])
            elif position in texts:
                columns[name] = reader.from_words(name, texts[position])
            else:
                missing = Counter(NA=int(self.counts.begin_with_n[position]))
                columns[name] = reader.from_numbers(name, numbers[position], missing)
        return assemble(columns)

    def _columns(
        self, positions: list[int], worded: list[int], options: Options
    ) -> tuple[dict[int, Any], dict[int, pd.Series]]:
        """The columns that pandas can be trusted to read as numbers, and the others as text."""
        mark = decimal_mark(self.sample, [], options)
        gaps = ["", "NA"] if options.na_values is None or "NA" in options.na_values else [""]
        numeric = [p for p in positions if self._looks_numeric(p, mark.symbol, gaps)]
        # Told that a column is text, pandas parses it more slowly than when it finds that out.
        others = [p for p in positions if p not in numeric and p not in worded]
        parsed = self._parse(positions, others, dict.fromkeys(numeric, gaps), mark.symbol)
        # While the mark is open, 1.250 must be seen as it was written.
        kinds = "if" if mark.certain or self.sep == "," else "i"
        numbers = {
            p: values
            for p in numeric
            if parsed[p].dtype.kind in kinds and self._is_exact(p, values := parsed[p].to_numpy())
        }
        reread = [p for p in numeric if p not in numbers]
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

    def _sampled(self, position: int) -> list[Any]:
        """The distinct cells in the first rows of a column."""
        return list(dict.fromkeys(row.cells[position] for row in self.sample))

    def _looks_numeric(self, position: int, mark: str, gaps: list[str]) -> bool:
        return not self.counts.padded[position] and all(
            cell in gaps or as_number(cell, mark) is not None for cell in self._sampled(position)
        )

    def _parse(
        self, positions: list[int], texts: list[int], gaps: dict[int, list[str]], mark: str
    ) -> dict[int, Any]:
        """The columns. Those that are not `texts` get whatever type pandas finds."""
        width = len(self.header.cells)
        options = {
            "sep": self.sep,
            "decimal": mark,
            "header": None,
            "names": range(width),
            "usecols": positions if len(positions) < width else None,
            "dtype": dict.fromkeys(texts, str) or None,  # pandas 2 is slowed by an empty one
            "na_values": gaps,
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
        return {p: frame[p] for p in positions}


def _may_hold_only_spaces(header: Row, sample: list[Row], counts: CellCounts) -> bool:
    """A column with no name is kept only if it has a value, which the counts cannot tell."""
    return any(
        not name and counts.empty[p] < counts.rows and all(row.at(p) == "" for row in sample)
        for p, name in enumerate(header.texts())
    )
