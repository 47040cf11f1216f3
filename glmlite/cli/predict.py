"""`glmlite predict`."""

from argparse import Namespace

import pandas as pd

from glmlite.analysis.needs import result_of
from glmlite.api.fit import load
from glmlite.base.errors import GlmliteError, counted, warn
from glmlite.cli import files, values
from glmlite.output.formats import csv


def predict(options: Namespace) -> str:
    """Write or give, as CSV, a prediction for each row of a file."""
    files.check_outputs([options.file, options.model], [options.output])
    if options.output is not None and not options.output.lower().endswith(".csv"):
        raise GlmliteError("Predictions are written as CSV. Give -o a name that ends in .csv.")
    model = load(options.model)
    kept = [name for text in options.keep for name in values.listed(text)]
    predictors = result_of(model).info.predictors
    data = files.read_file(
        options,
        lambda names: [*kept, *predictors] or names[:1],
        predictors,
        shows_notes=False,
        identifiers=set(kept) - set(predictors),
    )
    found = model.predict(
        data,
        options.kind,
        options.interval,
        alpha=options.alpha,
        cut=options.cut,
        times=options.times,
    )
    if incomplete := int(data[predictors].isna().any(axis="columns").sum()):
        warn(f"No prediction for {counted(incomplete, 'row')} with a missing predictor.")
    found = _with_plain_names(found, "class" if options.kind == "class" else "prediction")
    # Whole numbers among missing values are floats, and an ID or a class must not print as 7.0.
    found = found.convert_dtypes() if options.kind == "class" else found
    table = pd.concat([data[kept].convert_dtypes(), found], axis="columns")
    if options.output is None:
        return csv.frame_text(table)
    files.write_csv(table, options.output)
    return ""


def _with_plain_names(found: pd.Series | pd.DataFrame, name: str) -> pd.DataFrame:
    """Names such as `prediction_2` or `ci_low_2`: one row, which no reader takes for data."""
    if isinstance(found, pd.Series):
        return found.to_frame(name)
    if found.columns.nlevels > 1:
        return found.set_axis([f"{what}_{outcome}" for what, outcome in found], axis="columns")
    return found.add_prefix(f"{name}_") if found.columns.name else found
