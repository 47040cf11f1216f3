"""A list of a frame's columns: their types, values and missing counts."""

from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import DataError, counted
from glmlite.data.columns import Categories, as_categories, clean_column
from glmlite.data.frames import attached
from glmlite.design.observed_levels import ObservedLevels
from glmlite.output.building import Field, build, label
from glmlite.output.documents import Table
from glmlite.output.items import Style

_LEVELS_SHOWN = 8
_MOST_TO_ORDER = 1000


def columns_table(frame: pd.DataFrame, name: str) -> Table:
    """A row for each column, with the reader's notes below."""
    labels = attached(frame, "labels")
    records = [
        {"variable": column, "label": labels.get(column)} | _describe(frame[column])
        for column in frame
    ]
    fields = [
        label("Column", "variable"),
        *[label("Label", "label")] * bool(labels),
        label("Type", "type"),
    ]
    fields += [
        Field("Missing", "missing", "count"),
        Field("Distinct", "distinct", "count"),
        label("Values", "values"),
    ]
    notes = [text for texts in attached(frame, "notes").values() for text in texts]
    return build(f"{name}: {counted(len(frame), 'row')}", records, fields, notes, Style())


def _describe(series: pd.Series) -> dict[str, Any]:
    try:
        column = clean_column(series)
    except DataError:
        return {"type": "other", "missing": series.isna().sum()}
    if not isinstance(column, Categories):
        distinct = np.unique(column[~np.isnan(column)])
        if len(distinct) > _LEVELS_SHOWN:
            values = f"{distinct[0]:.6g} to {distinct[-1]:.6g}"
            return {
                "type": "number",
                "missing": np.isnan(column).sum(),
                "distinct": len(distinct),
                "values": values,
            }
    found = as_categories(column)
    levels = (
        ObservedLevels.of(found).levels if len(found.levels) <= _MOST_TO_ORDER else found.present()
    )
    kind = {"numbers": "number", "text": "text", "dates": "date"}.get(found.origin, "category")
    values = ", ".join(map(str, levels[:_LEVELS_SHOWN])) + ", ..." * (len(levels) > _LEVELS_SHOWN)
    return {
        "type": kind,
        "missing": (found.codes < 0).sum(),
        "distinct": len(levels),
        "values": values,
    }
