"""A data file of any format to a pandas frame."""

import os
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from glmlite.base.errors import DataError, FormulaError, warn
from glmlite.base.wording import marked
from glmlite.base.writing import PathLike
from glmlite.data.cells.table import NO_ROWS, check_numbers
from glmlite.data.formats.columnar import read_columnar
from glmlite.data.formats.delimited import read_delimited
from glmlite.data.formats.labelled import read_labelled
from glmlite.data.formats.workbook import read_workbook
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, MissingValues, Options, make_options
from glmlite.data.source import Source, opened


class _Format(NamedTuple):
    kind: str
    read: Callable[[Source, Chooser, Options, Notes], pd.DataFrame]
    options: tuple[str, ...] = ()


_CELL_OPTIONS = ("decimal", "header", "na_values")
_FORMATS = {
    "text": _Format("a text file", read_delimited, ("sep", "encoding", *_CELL_OPTIONS)),
    "workbook": _Format("a workbook", read_workbook, ("sheet", *_CELL_OPTIONS)),
    "sav": _Format("an SPSS file", read_labelled, ("encoding", "na_values")),
    "por": _Format("an SPSS portable file", read_labelled, ("na_values",)),
    "dta": _Format("a Stata file", read_labelled, ("encoding", "na_values")),
    "sas7bdat": _Format("a SAS file", read_labelled, ("encoding", "na_values")),
    "xport": _Format("a SAS transport file", read_labelled, ("encoding", "na_values")),
    "parquet": _Format("a Parquet file", read_columnar),
    "feather": _Format("a Feather file", read_columnar),
}


def read(
    path: PathLike,
    *,
    columns: Iterable[str] | None = None,
    sheet: str | int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    na_values: MissingValues | None = None,
) -> pd.DataFrame:
    """Read a CSV, Excel, OpenDocument, SPSS, Stata, SAS, Parquet or Feather file.

    The format and the layout are found from the content. Where a file is ambiguous, a
    `DataError` names the option that settles it.

    Parameters
    ----------
    path : str or path-like
        A local file, which may be compressed (gzip, bzip2, xz or zip).
    columns : list of str, optional
        The names of the columns to read, in the order wanted. By default all are read.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.
    sep : str, optional
        The character between the cells of a text file; `" "` for runs of spaces.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The character encoding, such as `"cp1252"`.
    header : int, optional
        The row that holds the column names, counted from 0 with empty rows included.
    na_values : str, float or list of them, optional
        The values that mean missing, in place of the usual spellings. Empty cells, and codes
        that the file itself declares missing, are always missing.

    Returns
    -------
    pandas.DataFrame
        A frame in which value labels are categories. `attrs["labels"]` holds the variable
        labels, and `attrs["notes"]` what was assumed or read as missing, both by column.

    Examples
    --------
    >>> births = gl.read("examples/data/birthwt.csv", columns=["low", "age"])
    >>> births.shape
    (189, 2)
    """
    if isinstance(columns, str) or not isinstance(columns, Iterable | None):
        raise DataError(f"columns={columns!r} must be a list of names, such as ['age', 'sex'].")
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"read needs the name of a file, not a {type(path).__name__}.")
    frame, notes = read_selected(
        path,
        lambda names: names if columns is None else [str(name) for name in columns],
        make_options(sheet, sep, decimal, encoding, header, na_values),
    )
    for doubt in notes.doubts:
        warn(doubt)
    # As plain text, so that a pickle of the frame opens without glmlite.
    frame.attrs["notes"] = {name: list(map(str, own)) for name, own in notes.by_column.items()}
    return frame.copy()  # the readers' arrays may be read-only views


def read_selected(path: PathLike, wanted: Chooser, options: Options) -> tuple[pd.DataFrame, Notes]:
    """As `read`, but `wanted` is shown all the column names, once, and returns those to read;
    and warning is left to the caller."""
    name, notes = os.fspath(path), Notes()
    try:
        frame = _read_file(name, wanted, options, notes)
    except DataError as error:
        message = f"Cannot read {name}. {marked(error)} {notes.other_header}"
        raise DataError(message.rstrip()) from error.__cause__
    except FormulaError as error:  # from `wanted`
        raise FormulaError(f"{marked(error)} {notes.other_header}".rstrip()) from error.__cause__
    except OSError as error:
        raise DataError(
            f"Cannot read {name}. {error.strerror}. Check that you may read it, and that it is "
            "not open in another program."
        ) from error
    labels = {name: notes.labels[name] for name in frame if notes.labels.get(name)}
    frame.attrs = {"labels": labels, "notes": notes.by_column}
    return frame, notes


def _read_file(name: str, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
    with opened(name) as source:
        found = _FORMATS[source.format]
        options.allow_only(found.options, found.kind)
        if source.misnamed:
            notes.add(f"Despite its suffix the file is {found.kind}, and was read as one.")
        frame = found.read(source, wanted, options, notes)
    if frame.empty:
        raise DataError(NO_ROWS)
    check_numbers(frame, notes)
    return frame
