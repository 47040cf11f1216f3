"""SPSS, Stata and SAS files."""

import os
import re
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import DataError
from glmlite.base.extras import require
from glmlite.data.cells.columns import possible_dates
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
# Each program's day zero, and its display formats by (seconds in a unit, whether it is a date).
_SPSS = {(1, False): r"[DM]?TIME", (1, True): r"[AEJS]?DATE|YMDHMS|(Q|MO|WK)YR"}
_STATA = {
    (0.001, False): r"%-?t[cC][Hh][Hh]:MM(:SS)?$",
    (0.001, True): r"%-?t[cC]",
    (86400, True): r"%-?t?d",
}
_SAS = {
    (1, False): r"TIME|HHMM|TOD|(IS|[BE])8601TM",
    (1, True): r"DATETIME|(DATE|MDY)AMPM|DTDATE|(IS|[BE])8601D[TN]",
    (86400, True): r"(DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(IS|[BE])8601DA)[\d.]*$",
}
_TIMES: dict[str, tuple[str, Mapping[Any, str]]] = {
    **dict.fromkeys(("sav", "por"), ("1582-10-14", _SPSS)),
    **dict.fromkeys(("sas7bdat", "xport"), ("1960", _SAS)),
    "dta": ("1960", _STATA),
}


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
            is_single=about.readstat_variable_types[name] == "float",
        )
        column = decode(raw[name], variable, options.na_values or frozenset(), notes)
        shown_as = about.original_variable_types.get(name) or ""
        columns[name] = _as_times(column, name, source.format, shown_as, notes)
    notes.labels = {name: tidy(text or "") for name, text in about.column_names_to_labels.items()}
    return pd.DataFrame(columns, copy=False)


def _as_times(column: Any, name: str, kind: str, shown_as: str, notes: Notes) -> Any:
    """Numbers as dates or durations, if their display format says so. pyreadstat's own conversion
    fails on one impossible date, drops the days of a duration, and hides missing codes."""
    origin, formats = _TIMES[kind]
    unit = next((key for key in formats if re.match(formats[key], shown_as)), None)
    if unit is None or column.dtype.kind not in "if":
        return column
    (seconds, is_date), start = unit, np.datetime64(origin, "us")
    most = 1e12 / seconds  # past the year 9999, but short of an overflow
    elapsed = np.asarray(column, dtype=float).clip(-most, most) * (seconds * 1e6)
    dates = possible_dates(start + elapsed.round().astype("timedelta64[us]"), name, notes)
    return dates if is_date else dates - start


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
        frame, about = load(str(source.path), disable_datetime_conversion=True, **arguments)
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
