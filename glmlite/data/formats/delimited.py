"""CSV and other delimited text.

A regular table is parsed by pandas, for speed. Anything else is split row by row, which can
name the line at fault. Both parsers apply the same rules to the cells.
"""

import re
from dataclasses import replace
from itertools import islice

import pandas as pd

from glmlite.base.errors import DataError
from glmlite.data.cells.layout import SAMPLE_ROWS, Row, find_header, without_footnotes
from glmlite.data.cells.summaries import has_summaries, last_summaries, note_summaries, rows_of_data
from glmlite.data.cells.table import table_from_rows
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options
from glmlite.data.source import Source
from glmlite.data.text.decoding import plain_lines, to_utf8
from glmlite.data.text.regular import RegularTable
from glmlite.data.text.rows import check_lengths, find_separator, split_rows, start_of_line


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
    sample, footer_notes = head[first:], Notes()
    if end := _end_of_table(data, sep, header, sample, footer_notes):
        table = RegularTable.find(
            data[:end], sep, header, sample, path if end == len(data) else None
        )
        if table is not None:
            notes.extend(footer_notes)
            return table.read(wanted, options, notes)
    body = rows_of_data(header, [*sample, *rows], notes)
    if sep.isspace() and _has_row_names(data, header, body):
        notes.add(
            "The header is one name short, so each row's first cell was read as a row name.",
            doubt=True,
        )
        header = Row(header.number, ["", *header.cells])
    check_lengths(header, body, sep)
    return table_from_rows(header, body, wanted, options, notes)


def _end_of_table(
    data: bytes, sep: str, header: Row, sample: list[Row], notes: Notes
) -> int | None:
    """Where the rows of data end, if the first and last lines are enough to tell."""
    tail = len(data) - 1
    for _ in range(SAMPLE_ROWS):
        tail = data.rfind(b"\n", 0, max(tail, 0))
    try:
        last = list(split_rows(data[tail + 1 :], sep, Notes()))
    except DataError:  # the tail may start within quotes
        return None
    if not sample or not last:
        return None
    start = start_of_line(data, sample[0].number)
    if tail < start_of_line(data, sample[-1].number):  # a short file, in which every row is seen
        rows = list(split_rows(data[start:], sep, Notes()))
        rows_of_data(header, rows, found := Notes())
        return None if found.by_column else len(data)
    if len(last[-1].filled()) > 1 and not has_summaries(sample + last):
        return len(data)
    lines_above = data.count(b"\n", 0, tail + 1)
    body = [*sample, *(Row(row.number + lines_above, row.cells) for row in last)]
    body = without_footnotes(header, body, notes)
    count = len(body) - last_summaries(body)
    final = body[count - 1]
    if final.number <= lines_above or len(final.filled()) == 1 or has_summaries(body[:count]):
        return None
    end = tail + 1 + start_of_line(data[tail + 1 :], final.number - lines_above + 1)
    if totals := body[count:]:
        note_summaries(totals, notes)
    # Less its first letter, Total is also found in Subtotal.
    labels = (row.filled()[0] for row in totals)
    has_subtotals = any(
        data.find((label[1:] or label).encode(), start, end) >= 0 for label in labels
    )
    return None if has_subtotals else end


def _has_row_names(data: bytes, header: Row, body: list[Row]) -> bool:
    """R's write.table starts each row with its number in quotes, and gives that no heading."""
    if not all(len(row.cells) == len(header.cells) + 1 for row in body):
        return False
    return any(row.cells[-1] for row in body) and bool(
        re.compile(rb'"\d+"').match(data, start_of_line(data, body[0].number))
    )
