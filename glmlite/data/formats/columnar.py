"""Parquet and Feather, whose columns carry their own types and missing values."""

import json
from typing import Any

import pandas as pd

from glmlite.base.extras import require
from glmlite.data.cells.spelling import tidy
from glmlite.data.notes import Notes
from glmlite.data.options import Chooser, Options, choose
from glmlite.data.source import Source, damage_reported


def read_columnar(source: Source, wanted: Chooser, options: Options, notes: Notes) -> pd.DataFrame:
    """The wanted columns, with their values as stored."""
    purpose = "Reading a Parquet or Feather file"
    reader = require(f"pyarrow.{source.format}", "files", purpose)
    with source.path.open("rb") as file:
        with damage_reported():
            if source.format == "parquet":
                stored = reader.read_schema(file).names
            else:
                stored = require("pyarrow.ipc", "files", purpose).open_file(file).schema.names
        names = {p: tidy(name) for p, name in enumerate(stored) if not _is_index(name)}
        chosen = choose(names, wanted)
        with damage_reported():
            fields = [stored[position] for position in chosen]
            table = reader.read_table(source.path, columns=fields)
            table = table.select(fields)  # Feather gives them in the file's order
            table.validate(full=True)
            # Without pandas' own metadata, a named index is a column like any other.
            frame = table.rename_columns(list(chosen.values())).to_pandas(ignore_metadata=True)
            labels = _stored_labels(table)
    frame.attrs["labels"] = {name: labels[name] for name in frame if name in labels}
    return frame


def _is_index(name: str) -> bool:
    return name.startswith("__index_level_")


def _stored_labels(table: Any) -> dict[str, str]:
    """The labels of a frame that was read by glmlite and saved by pandas."""
    stored = (table.schema.metadata or {}).get(b"PANDAS_ATTRS")
    attrs = json.loads(stored) if stored else {}
    labels = attrs.get("labels")
    return labels if isinstance(labels, dict) else {}
