"""pandas, Polars, Arrow and Dask frames to pandas pieces that hold only the columns in use."""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from glmlite.base.errors import DataError, listing
from glmlite.base.extras import require
from glmlite.data.partitions import InMemory, Partitioned, Parts, is_dask_frame


def column_names(data: Any) -> list[str]:
    """The names of a frame's columns, as text."""
    if isinstance(data, pd.DataFrame) or is_dask_frame(data):
        return [str(name) for name in data.columns]
    if _library(data) == "polars" and hasattr(data, "collect_schema"):
        return list(data.collect_schema())
    if _library(data) == "pyarrow" and hasattr(data, "column_names"):
        return list(data.column_names)
    if type(data).__name__ == "Imputed":
        raise DataError(
            "This has no rule for pooling over imputed data sets. Give it one frame, such as the "
            "original data or imputed[0]."
        )
    remedy = "gl.read(path)" if isinstance(data, str | os.PathLike) else "pandas.DataFrame(...)"
    raise DataError(
        f"data must be a pandas, Polars or Dask frame or an Arrow table, not {type(data).__name__}."
        f" Make one with {remedy}."
    )


def select(data: Any, names: Sequence[str]) -> Parts[pd.DataFrame]:
    """Pieces with the named columns. They may share memory with `data`, so are only read."""
    available = column_names(data)
    if repeated := [name for name in names if available.count(name) > 1]:
        raise DataError(f"More than one column is named {listing(repeated)}. Rename or drop one.")
    if isinstance(data, pd.DataFrame):
        plain = all(isinstance(name, str) for name in data.columns)
        return InMemory(data if plain else data.set_axis(available, axis="columns"))
    if is_dask_frame(data):
        return Partitioned((source := data[list(names)]).to_delayed(), source=source)
    arrow = require("pyarrow", "files", "A Polars or Arrow table")

    def kept(kind: Any) -> Any:
        """NumPy's types would round a long integer beside a gap, and give a dictionary an order."""
        long = kind in (arrow.int64(), arrow.uint64())
        return pd.ArrowDtype(kind) if long or arrow.types.is_dictionary(kind) else None

    chosen = data.select(list(names) or available[:1])
    if _library(data) == "pyarrow":
        return InMemory(chosen.to_pandas(ignore_metadata=True, types_mapper=kept))
    chosen = chosen.lazy().collect()
    wide = [name for name, kind in chosen.schema.items() if str(kind) in ("Int128", "UInt128")]
    chosen = chosen.cast(dict.fromkeys(wide, sys.modules["polars"].Decimal(38, 0)))  # not in Arrow
    frame = chosen.to_pandas(types_mapper=kept)
    for name, kind in chosen.schema.items():
        if type(kind).__name__ == "Enum":  # not every release of Polars hands it over as ordered
            codes = chosen[name].to_physical().cast(int).fill_null(-1).to_numpy()
            frame[name] = pd.Categorical.from_codes(codes, list(kind.categories), ordered=True)
    return InMemory(frame)


def attached(data: Any, key: str) -> Mapping[str, Any]:
    """What `read` left on a frame under `key`: its `labels` or `notes`, by column."""
    found = data.attrs.get(key) if isinstance(data, pd.DataFrame) else None
    return found if isinstance(found, Mapping) else {}


def _library(data: object) -> str:
    return type(data).__module__.partition(".")[0]
