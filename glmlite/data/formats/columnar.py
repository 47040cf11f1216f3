"""Parquet and Feather, whose columns carry their own types and missing values."""

import json
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.extras import require
from glmlite.data.cells.columns import LARGEST_EXACT, possible_dates
from glmlite.data.cells.spelling import tidy
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options, choose
from glmlite.data.source import Source, damage_reported


def read_columnar(source: Source, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
    """The wanted columns, with their values as stored."""
    purpose = "Reading a Parquet or Feather file"
    reader = require(f"pyarrow.{source.format}", "files", purpose)
    with source.path.open("rb") as file, damage_reported():
        if source.format == "parquet":
            schema = reader.read_schema(file)
        else:
            schema = require("pyarrow.ipc", "files", purpose).open_file(file).schema
        about = schema.pandas_metadata or {}
        # pandas saves a RangeIndex as its three numbers, and not as a column.
        ranges = {
            str(index["name"]): range(index["start"], index["stop"], index["step"])
            for index in about.get("index_columns", ())
            if isinstance(index, dict) and index["name"] not in (None, *schema.names)
        }
        factors = stated_factors(schema)
    stored = [name for name in [*schema.names, *ranges] if not name.startswith("__index_level_")]
    chosen = {
        stored[p]: name for p, name in choose(dict(enumerate(map(tidy, stored))), wanted).items()
    }
    with damage_reported():
        table = reader.read_table(
            source.path, columns=[f for f in chosen if f not in ranges] or None
        )
        table.validate(full=True)
        columns = {
            name: pd.Series(ranges[field], index=range(table.num_rows))
            if field in ranges
            else _as_series(table[field], schema.field(field), name, field in factors, notes)
            for field, name in chosen.items()
            if field not in ranges or len(ranges[field]) == table.num_rows
        }
        labels = json.loads((schema.metadata or {}).get(b"PANDAS_ATTRS", "{}")).get("labels")
    notes.labels = labels if isinstance(labels, dict) else {}
    return pd.DataFrame(columns, copy=False)


def stated_factors(schema: Any) -> set[str]:
    """The columns whose writer chose an order of categories. That of any other is an accident."""
    from_r = b"r" in (schema.metadata or {})
    dictionaries = (field for field in schema if hasattr(field.type, "ordered"))
    return {field.name for field in dictionaries if from_r or _is_ordered(field)} | {
        column["name"]
        for column in (schema.pandas_metadata or {}).get("columns", ())
        if column["pandas_type"] == "categorical" and "dictionary" not in column["numpy_type"]
    }


def _is_ordered(field: Any) -> bool:
    """Polars 1 marks an Enum only in the field's metadata."""
    return field.type.ordered or b"_PL_ENUM_VALUES" in (field.metadata or {})


def _as_series(column: Any, field: Any, name: str, is_factor: bool, notes: Notes) -> pd.Series:
    if str(column.type).startswith("date"):  # Arrow would fail on an impossible one
        days = possible_dates(column.to_numpy().astype("datetime64[D]"), name, notes)
        return pd.Series(days.astype(object))
    series = column.to_pandas()
    if series.dtype == "category" and _is_ordered(field):
        return series.cat.as_ordered()
    if series.dtype == "category" and not is_factor:
        return pd.Series(np.asarray(series))
    nullable = {"int64": "Int64", "uint64": "UInt64"}.get(str(column.type))
    if nullable and column.null_count and series.abs().max() >= LARGEST_EXACT:
        series = pd.Series(column.to_pylist(), dtype=nullable)
    if is_factor and series.dtype != "category":
        notes.add(
            f"The categories of {name!r} were sorted, since Parquet keeps the order only of text.",
            name,
        )
        return series.astype("category")
    return series
