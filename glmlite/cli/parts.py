"""`--engine dask`: the files that match a pattern as one Dask frame."""

import os
from argparse import Namespace
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from glmlite.base.errors import DataError, FormulaError, GlmliteError, warn
from glmlite.base.extras import require
from glmlite.base.wording import marked
from glmlite.cli.files import input_paths, read_file, reading_options
from glmlite.data.formats.columnar import stated_factors
from glmlite.data.options import Chooser, Options
from glmlite.data.reading import read_selected

_CONNECT_SECONDS = 10


def opened(
    options: Namespace, wanted: Chooser, typed: Collection[str], *, shows_notes: bool
) -> AbstractContextManager[Any]:
    """The wanted columns, as a frame of the engine that was asked for."""
    if options.engine == "dask":
        return dask_frame(options, wanted)
    if options.scheduler:
        raise GlmliteError("--scheduler needs --engine dask.")
    return nullcontext(read_file(options, wanted, typed, shows_notes=shows_notes))


@contextmanager
def dask_frame(options: Namespace, wanted: Chooser) -> Iterator[Any]:
    """The frame, with the scheduler active while it is in use."""
    frames, paths = require("dask.dataframe", "dask", "--engine dask"), input_paths(options.file)
    if not paths:
        raise DataError(f"No file matches {options.file}. Check the path.")
    reading = reading_options(options)
    is_parquet = all(os.path.isdir(p) or p.lower().endswith((".parquet", ".pq")) for p in paths)
    with _connection(options.scheduler):
        try:
            if is_parquet:  # Dask splits these by row group, so one file may be of any size
                reading.allow_only((), "Parquet files")
                yield _read_parquet(frames, paths, wanted)
            else:
                yield _read_each(frames, paths, wanted, reading)
        except (GlmliteError, BrokenPipeError):
            raise
        except Exception as error:  # Dask reads lazily, during the fit
            if is_parquet:
                _check_parquet(paths, wanted)
            if not isinstance(error, OSError | ValueError | KeyError | TypeError):
                raise
            cause = str(error.__cause__ or error).strip().partition("\n")[0].rstrip(".")
            raise DataError(
                f"Dask could not read {options.file}: {cause}. Check that the parts are whole and "
                "have the same columns, and that a folder holds only Parquet files."
            ) from error


def _connection(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    client = require("distributed", "dask", "--scheduler").Client
    try:
        connected: AbstractContextManager[Any] = client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise GlmliteError(
            f"No Dask scheduler answers at {address}. Check that it is running, and that its "
            "address is like tcp://host:8786."
        ) from error
    return connected


def _read_parquet(frames: Any, paths: list[str], wanted: Chooser) -> Any:
    """As in `read`, a long integer keeps its digits, and a mere dictionary gives no order."""
    arrow = require("pyarrow", "dask", "--engine dask")
    exact = {kind: pd.ArrowDtype(kind) for kind in (arrow.int64(), arrow.uint64())}
    source = paths if len(paths) > 1 else paths[0]
    frame = frames.read_parquet(source, index=False, arrow_to_pandas={"types_mapper": exact.get})
    frame = frame[wanted(list(frame.columns))]
    schema = require("pyarrow.dataset", "dask", "--engine dask").dataset(paths[0]).schema
    unstated = set(schema.names) - stated_factors(schema)
    plain = {name: object for name in frame.select_dtypes("category") if name in unstated}
    return frame.astype(plain).map_partitions(_numbered)


def _check_parquet(paths: list[str], wanted: Chooser) -> None:
    """Name a part that is damaged, or that stores a column in use otherwise than the first does."""
    parquet = require("pyarrow.parquet", "dask", "--engine dask")
    inside = [file for path in paths for file in sorted(Path(path).glob("[!._]*.parquet"))]
    first: dict[str, str] = {}
    for place, file in enumerate(files := inside or list(filter(Path.is_file, map(Path, paths)))):
        try:
            stored = {field.name: str(field.type) for field in parquet.read_schema(file)}
        except (OSError, ValueError) as error:
            raise DataError(f"{file} is not a whole Parquet file. Write it again.") from error
        if place == 0:
            first = {name: stored[name] for name in wanted(list(stored))}
        for name, kind in first.items():
            if stored.get(name) != kind:
                raise DataError(
                    f"{name} is stored as {kind} in {files[0].name}, but is "
                    f"{stored.get(name, 'absent')} in {file.name}. Make the parts the same."
                )


def _read_each(frames: Any, paths: list[str], wanted: Chooser, reading: Options) -> Any:
    """A partition for each file, by the rules of `read`. Dask's own CSV reader has other
    spellings of missing and pads short rows, so the same rows could give another fit."""
    dask = require("dask", "dask", "--engine dask")
    inspect = dask.delayed(partial(_inspect, wanted, reading))
    found = dask.compute(*map(inspect, paths))
    shapes, column_types, doubts = zip(*found, strict=True)
    for path, shape, sentences in zip(paths, shapes, doubts, strict=True):
        if set(shape) != set(shapes[0]):
            raise DataError(f"{paths[0]} and {path} have different columns. Make them the same.")
        for sentence in sentences:
            warn(f"{os.path.basename(path)}: {sentence}")
    for name in shapes[0]:
        kinds = {held[name]: p for p, held in zip(paths, column_types, strict=True) if name in held}
        if len(kinds) > 1:
            places = " but ".join(f"{kind} in {os.path.basename(p)}" for kind, p in kinds.items())
            raise DataError(
                f"{name} holds {places}. Correct the stray values, or list them in --na-values."
            )
    load = dask.delayed(partial(_load, list(shapes[0]), reading))
    with dask.config.set({"dataframe.convert-string": False}):  # the types may differ by part
        return frames.from_delayed(list(map(load, paths)), meta=shapes[0], verify_meta=False)


def _inspect(
    wanted: Chooser, reading: Options, path: str
) -> tuple[pd.DataFrame, dict[str, str], list[str]]:
    """A file's columns, what those that are not empty hold, and the reader's doubts."""
    try:
        frame, notes = read_selected(path, wanted, reading)
    except FormulaError as error:
        raise FormulaError(f"{os.path.basename(path)}: {marked(error)}") from error
    column_types = {
        name: "numbers" if pd.api.types.is_numeric_dtype(column) else "text"
        for name, column in frame.items()
        if column.notna().any()
    }
    return frame.iloc[:0].copy(), column_types, notes.doubts


def _load(columns: list[str], reading: Options, path: str) -> pd.DataFrame:
    return _numbered(read_selected(path, lambda _: columns, reading)[0])


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
