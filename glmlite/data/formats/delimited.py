"""CSV and other delimited text.

A regular table is parsed by pandas, for speed. Anything else is split row by row, which can
name the line at fault. Both roads apply the same rules to the cells.
"""

import re
from dataclasses import replace
from itertools import islice

import pandas as pd

from glmlite.data.cells.layout import SAMPLE_ROWS, Row, find_header, without_footer
from glmlite.data.cells.table import table_from_rows
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options
from glmlite.data.source import Source
from glmlite.data.text.decoding import to_utf8
from glmlite.data.text.regular import RegularTable
from glmlite.data.text.rows import check_lengths, find_separator, split_rows, start_of_line


def read_delimited(source: Source, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
    """The wanted columns of a text file."""
    data = to_utf8(source.path.read_bytes(), options.encoding, notes)
    sep = options.sep or find_separator(data)
    options = replace(options, sep=sep)
    rows = split_rows(data, sep, notes)
    head = list(islice(rows, min(options.header or 0, len(data)) + 2 * SAMPLE_ROWS))
    header, first = find_header(head, options.header, notes)
    if regular := RegularTable.find(data, sep, header, head[first:]):
        return regular.read(wanted, options, notes)
    body = without_footer(header, [*head[first:], *rows], notes)
    if sep.isspace() and _has_row_names(data, header, body):
        notes.add(
            "The header is one name short, so each row's first cell was read as a row name.",
            doubt=True,
        )
        header = Row(header.number, ["", *header.cells])
    check_lengths(header, body, sep)
    return table_from_rows(header, body, wanted, options, notes)


def _has_row_names(data: bytes, header: Row, body: list[Row]) -> bool:
    """R's write.table starts each row with its number in quotes, and gives that no heading."""
    if not all(len(row.cells) == len(header.cells) + 1 for row in body):
        return False
    return any(row.cells[-1] for row in body) and bool(
        re.compile(rb'"\d+"').match(data, start_of_line(data, body[0].number))
    )
