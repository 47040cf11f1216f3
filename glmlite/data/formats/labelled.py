"""SPSS, Stata and SAS files."""

import os
import subprocess
import sys
from typing import Any

import pandas as pd

from glmlite.base.errors import DataError
from glmlite.base.extras import require
from glmlite.data.cells.spelling import tidy
from glmlite.data.formats.value_labels import Variable, decode
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options, choose
from glmlite.data.source import Source, damage_reported

_SAV_WEIGHT_INDEX = slice(76, 80)
_RECORD_BYTES = 80
_READ_DICTIONARY = (
    "import pyreadstat, sys; pyreadstat.read_sav(sys.argv[1], encoding=sys.argv[2] or None, "
    "metadataonly=True, user_missing=True, output_format='dict')"
)
_WINDOWS_FAULTS = 0xC0000000


def read_labelled(source: Source, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
    """The wanted columns, with their labels applied and their missing codes removed."""
    _check_first_and_last_bytes(source, notes)
    if source.format == "sav":
        _check_dictionary(source, options)
    _, about = _load(source, options, metadataonly=True)
    stored = about.column_names
    if not all(stored):
        raise DataError("The file is damaged: a column has no name. Save or copy it again.")
    chosen = choose(dict(enumerate(stored)), wanted)
    raw, about = _load(source, options, usecols=list(chosen.values()))
    columns = {}
    for name in chosen.values():
        variable = Variable(
            name,
            value_labels=about.variable_value_labels.get(name, {}),
            missing_ranges=about.missing_ranges.get(name, []),
            missing_letters=about.missing_user_values.get(name, []),
        )
        if pd.api.types.infer_dtype(raw[name]) == "date":
            columns[name] = pd.to_datetime(raw[name], errors="coerce")
        else:
            columns[name] = decode(raw[name], variable, options.na_values or frozenset(), notes)
    frame = pd.DataFrame(columns, copy=False)
    labels = about.column_names_to_labels
    frame.attrs["labels"] = {name: tidy(labels[name]) for name in columns if labels.get(name)}
    return frame


def _load(source: Source, options: Options, **arguments: Any) -> tuple[pd.DataFrame, Any]:
    pyreadstat = require("pyreadstat", "files", "Reading an SPSS, Stata or SAS file")
    if source.format in ("sav", "dta", "sas7bdat"):
        arguments["user_missing"] = True  # keep the codes, so that they can be counted
    if options.encoding:
        arguments["encoding"] = options.encoding
    load = getattr(pyreadstat, f"read_{source.format}")
    with damage_reported(
        "Save or copy it again. If its text is at fault, try ⟦the option encoding‖--encoding⟧."
    ):
        frame, about = load(str(source.path), **arguments)
    return frame, about


def _check_dictionary(source: Source, options: Options) -> None:
    """A damaged dictionary can crash pyreadstat, and the user's session with it. So it is read
    first in a process of its own, which takes a tenth of a second."""
    if getattr(sys, "frozen", False) or not sys.executable:  # there is no Python to start
        return
    command = [
        sys.executable,
        "-P",
        "-c",
        _READ_DICTIONARY,
        str(source.path),
        options.encoding or "",
    ]
    try:
        code = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode
    except OSError:
        return
    if not 0 <= code < _WINDOWS_FAULTS:
        raise DataError(
            "Its list of variables and labels is damaged, or its text needs "
            "⟦the option encoding‖--encoding⟧. Save or copy it again."
        )


def _check_first_and_last_bytes(source: Source, notes: Notes) -> None:
    """Look for what ReadStat passes over in silence."""
    with source.path.open("rb") as file:
        start = file.read(_RECORD_BYTES)
        size = file.seek(0, os.SEEK_END)
        file.seek(max(0, size - _RECORD_BYTES))
        end = file.read().rstrip(b"\r\n\x1a ")
    # These two formats do not store their number of rows.
    if (source.format == "xport" and size % _RECORD_BYTES) or (
        source.format == "por" and not end.endswith(b"Z")
    ):
        raise DataError("The file is cut short. Save or copy it again.")
    if source.format == "por":
        notes.add("Any user-missing codes in the portable file were read as missing, uncounted.")
    if source.format == "sav" and any(start[_SAV_WEIGHT_INDEX]):
        notes.add(
            "The file was saved with WEIGHT BY in effect. glmlite does not apply that weight "
            "unless you name its column, with freq, weights or survey.",
            doubt=True,
        )
