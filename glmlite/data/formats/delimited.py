"""CSV and other delimited text.

A regular table is parsed by pandas, for speed. Anything else is split row by row, which can
name the line at fault. Both parsers apply the same rules to the cells.
"""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pandas as pd

from glmlite.data.cells.layout import SAMPLE_ROWS, Row, find_header
from glmlite.data.cells.summaries import rows_of_data
from glmlite.data.cells.table import chosen_columns, table_from_rows
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options
from glmlite.data.source import Source
from glmlite.data.text.decoding import plain_lines, to_utf8
from glmlite.data.text.footer import end_of_table
from glmlite.data.text.regular import RegularTable
from glmlite.data.text.rows import check_lengths, find_separator, split_rows, start_of_line

_WIDE, _FEW = 1000, 0.01  # a number of columns, and a share of them
_ROW_NAME = re.compile(rb'"\d+"')


def read_delimited(source: Source, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
    """The wanted columns of a text file."""
    raw = source.path.read_bytes()
    data = to_utf8(raw, options.encoding, notes)
    path, data = source.path if data is raw else None, plain_lines(data)
    del raw
    sep = options.sep or find_separator(data)
    options = replace(options, sep=sep)
    rows = split_rows(data, sep, notes)
    head = list(islice(rows, min(options.header or 0, len(data)) + 2 * SAMPLE_ROWS))
    header, first = find_header(head, options.header, notes)
    sample, is_wide = head[first:], len(header.cells) > _WIDE
    if not is_wide and (table := _regular_table(data, sep, header, sample, path, own := Notes())):
        table.note_joined_rows(notes)
        notes.extend(own)
        return table.read(wanted, options, notes)
    body = rows_of_data(header, [*sample, *rows], notes)
    named = _with_row_names(data, sep, header, body, notes)
    check_lengths(named, body, sep)
    chosen = chosen_columns(named, body, wanted)
    # A long line is cut only where it is asked for, so a few columns cost less than any parsing.
    if is_wide and len(chosen) > _FEW * len(header.cells):
        table = _regular_table(data, sep, header, sample, path, Notes())
        if table and table.counts.rows == len(body):
            return table.read(lambda _: list(chosen.values()), options, notes)
    return table_from_rows(body, chosen, options, notes)


def _regular_table(
    data: bytes, sep: str, header: Row, sample: list[Row], path: Path | None, notes: Notes
) -> RegularTable | None:
    """The table, if pandas can parse it. The notes hold only in that case."""
    if not (end := end_of_table(data, sep, header, sample, notes)):
        return None
    if start_of_line(data, sample[-1].number) >= end:  # a short file's sample has its footnotes
        lines = data.count(b"\n", 0, end)
        sample = [row for row in sample if row.number <= lines]
    header = _with_row_names(data, sep, header, sample, notes)
    return RegularTable.find(data[:end], sep, header, sample, path if end == len(data) else None)


def _with_row_names(data: bytes, sep: str, header: Row, body: list[Row], notes: Notes) -> Row:
    """R's write.table starts each row with its number in quotes, and gives that no heading."""
    if not (
        sep.isspace()
        and all(len(row.cells) == len(header.cells) + 1 for row in body)
        and any(row.cells[-1] for row in body)
        and _ROW_NAME.match(data, start_of_line(data, body[0].number))
    ):
        return header
    notes.add(
        "The header is one name short, so each row's first cell was read as a row name.", doubt=True
    )
    return Row(header.number, ["", *header.cells])
