"""From the text of flags to the values of keyword arguments, and from a path to a frame."""

import csv
import glob
import os
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import pandas as pd

from glmlite.base.errors import DataError, GlmliteError
from glmlite.base.extras import require
from glmlite.data.reading import read_selected

_READING = ("sheet", "sep", "decimal", "encoding", "header", "na_values")


def listed(text: str | None) -> list[str]:
    """`a,b,"c,d"` as three values."""
    return (
        [value.strip() for value in next(csv.reader([text], skipinitialspace=True))] if text else []
    )


def by_column(flag: str, pairs: Iterable[str]) -> dict[str, str]:
    """Repeated `COLUMN=VALUE` flags as a dict."""
    parts = [pair.partition("=") for pair in pairs]
    for name, equals, _ in parts:
        if not equals:
            raise GlmliteError(f"{flag} takes COLUMN=VALUE, not {name!r}.")
    return {name.strip(): value.strip() for name, _, value in parts}


def naming(options: Namespace) -> dict[str, Any]:
    """The arguments `levels` and `labels`."""
    orders = by_column("--levels", options.levels)
    return {
        "levels": {name: listed(order) for name, order in orders.items()},
        "labels": by_column("--labels", options.labels),
    }


def given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the flags that the user gave."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def read_file(options: Namespace, wanted: Callable[[list[str]], list[str]]) -> pd.DataFrame:
    """The wanted columns, with the rows numbered from 1 for the messages."""
    reading = given(options, _READING)
    if options.sheet is not None and options.sheet.isdecimal() and int(options.sheet) < 100:
        reading["sheet"] = int(options.sheet)  # a larger number is a name, such as a year
    if options.na_values is not None:
        reading["na_values"] = [value for text in options.na_values for value in listed(text)]
    frame = read_selected(options.file, wanted, **reading)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


@contextmanager
def dask_frame(options: Namespace) -> Iterator[Any]:
    """The files that match FILE as a Dask frame, with the scheduler active while it is in use."""
    frames, paths = require("dask.dataframe", "dask", "--engine dask"), input_paths(options.file)
    if not paths:
        raise DataError(
            f"No file matches {options.file}. Check the path, and put a pattern in quotes."
        )
    is_text = paths[0].lower().removesuffix(".gz").endswith((".csv", ".tsv", ".txt"))
    reading = given(options, _READING)
    if "sheet" in reading or (reading and not is_text):
        raise GlmliteError(
            f"--{next(iter(reading)).replace('_', '-')} does not apply to these "
            "files. Leave it out."
        )
    with ExitStack() as stack:
        try:
            if options.scheduler:
                stack.enter_context(
                    require("distributed", "dask", "--scheduler").Client(
                        options.scheduler, timeout=10
                    )
                )
            if is_text:
                missing = [value for text in options.na_values or ["NA"] for value in listed(text)]
                reading |= {"na_values": ["", *missing], "keep_default_na": False}
                yield frames.read_csv(paths, assume_missing=True, **reading)
            else:
                yield frames.read_parquet(paths if len(paths) > 1 else paths[0])
        except (GlmliteError, BrokenPipeError):
            raise
        except (OSError, ValueError) as error:  # Dask reads lazily, so these come during the fit
            cause = str(error).strip().partition("\n")[0]
            raise DataError(
                f"Dask could not work on {options.file}: {cause}. Check the files and "
                "any --scheduler."
            ) from error


def input_paths(pattern: str) -> list[str]:
    """The file, or the files that a pattern matches, as absolute paths."""
    return sorted(
        map(os.path.abspath, [pattern] if os.path.exists(pattern) else glob.glob(pattern))
    )


def check_outputs(inputs: Iterable[str], outputs: Iterable[str | None]) -> None:
    """Refuse, before any work, to write over an input or to write one file twice."""
    read = [path for pattern in inputs for path in input_paths(os.path.expanduser(pattern))]
    written = [os.path.expanduser(path) for path in outputs if path is not None]
    if len({os.path.realpath(path) for path in written}) < len(written):
        raise GlmliteError("Two outputs have the same name. Give each its own.")
    for path in written:
        if os.path.exists(path) and any(os.path.samefile(path, source) for source in read):
            raise GlmliteError(
                f"{path} is an input, and will not be overwritten. Choose another name."
            )
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise GlmliteError(f"Cannot write {path}: its folder does not exist. Create it first.")
