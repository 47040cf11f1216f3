"""What each command does."""

import inspect
import json
import math
import sys
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import fields
from typing import Any

import pandas as pd

from glmlite.api import models
from glmlite.api.fit import Fit, load
from glmlite.api.output import Table
from glmlite.api.paper import table1
from glmlite.api.report import report
from glmlite.base.errors import GlmliteError
from glmlite.cli import inputs
from glmlite.design.expression import TOKEN, unquote
from glmlite.inference.result import result_of
from glmlite.inference.sampling import Survey
from glmlite.render import csv
from glmlite.render.files import check_suffix
from glmlite.solvers.control import Control
from glmlite.tables.columns import columns_table
from glmlite.tables.wording import model_name

_AS_TYPED = (
    "family link event baseline kind sign strata trials freq weights vcov cluster method".split()
)
_FIGURES = "llf deviance null_deviance aic bic nobs df_resid dispersion theta converged".split()


def fit(options: Namespace) -> None:
    """Fit a model, write what was asked for, and print the tables or JSON."""
    inputs.check_outputs([options.file], [options.output, options.save])
    if options.output is not None:
        check_suffix(options.output)
    if options.scheduler and options.engine != "dask":
        raise GlmliteError("--scheduler needs --engine dask.")
    arguments, on_dask = _model_arguments(options), options.engine == "dask"
    source = (
        inputs.dask_frame(options)
        if on_dask
        else nullcontext(inputs.read_file(options, lambda names: _mentioned(options, names)))
    )
    with source as data:
        fitted = getattr(models, options.model)(options.formula, data, **arguments)
        if options.json:
            printed = json.dumps(_as_json(fitted, options), indent=1, allow_nan=False)
        else:
            printed = fitted.summary(
                options.full, options.alpha, options.cut, ci=options.ci
            ).to_text()
        if options.output is not None and options.output.lower().endswith(".csv"):
            _save_csv(fitted.tidy(options.alpha, options.ci or "wald"), options.output)
        elif options.output is not None:
            report(fitted, ci=options.ci, alpha=options.alpha).save(options.output)
        if options.save is not None:
            fitted.save(options.save)
    print(printed)


def _save_csv(frame: pd.DataFrame, path: str) -> None:
    Table("", (), (), frame).save(path)


def _model_arguments(options: Namespace) -> dict[str, Any]:
    arguments = inputs.given(options, _AS_TYPED) | inputs.naming(options)
    if options.reference in (["first"], ["last"]):
        arguments["reference"] = options.reference[0]
    elif options.reference:
        arguments["reference"] = inputs.by_column("--reference", options.reference)
    if options.parallel:
        words = {"all": True, "true": True, "none": False, "false": False}
        arguments["parallel"] = words.get(",".join(options.parallel).lower(), options.parallel)
    if survey := inputs.given(options, [f"survey_{field.name}" for field in fields(Survey)]):
        arguments["survey"] = Survey(
            **{name.removeprefix("survey_"): v for name, v in survey.items()}
        )
    control = inputs.given(options, [field.name for field in fields(Control)])
    if control.get("start", "zeros") != "zeros":
        control["start"] = inputs.listed(control["start"])
    accepted = inspect.signature(getattr(models, options.model)).parameters
    for name in arguments.keys() - accepted.keys():
        raise GlmliteError(
            f"--{name} does not apply to --model {options.model}. Leave it out, or "
            "change the model."
        )
    if options.model == "conditional" and options.strata is None:
        raise GlmliteError(
            "--model conditional needs --strata, the column that identifies each set."
        )
    return arguments | {"control": Control(**control)}


def _mentioned(options: Namespace, names: list[str]) -> list[str]:
    """The columns that the command names. If a word is none of them, all are read, so that the
    error can offer the nearest name."""
    roles = (
        "trials freq weights cluster strata survey_weights survey_strata survey_psu survey_subset"
    )
    texts = [options.formula, *inputs.given(options, roles.split()).values()]
    pairs = [*options.levels, *(pair for pair in options.reference or () if "=" in pair)]
    words = {pair.partition("=")[0].strip() for pair in pairs}
    for text in texts:
        tokens = [] if text in names else list(TOKEN.finditer(text))
        words |= {text} if text in names else set()
        for token, following in zip(tokens, [*tokens[1:], None], strict=False):
            is_call = following is not None and following[0] in ("(", "=")
            if (token.lastgroup in ("name", "quoted") and not is_call) or token[0] in (".", "Q"):
                words.add(unquote(token[0]))
    known = words <= set(names)
    return (
        [
            name
            for name in names
            if name in words or (not name.isidentifier() and name in options.formula)
        ]
        if words and known
        else names
    )


def _as_json(fitted: Fit, options: Namespace) -> Any:
    ci = options.ci or "wald"
    head = {
        "model": model_name(result_of(fitted)),
        "formula": fitted.formula,
        "ci": ci,
        "alpha": options.alpha,
    }
    figures = {name: _strict(getattr(fitted, name)) for name in _FIGURES}
    records = fitted.tidy(options.alpha, ci).to_dict("records")
    coefficients = [{name: _strict(value) for name, value in record.items()} for record in records]
    return head | {"coefficients": coefficients} | figures | {"notes": list(fitted.notes)}


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null, "Infinity" and "-Infinity"."""
    if not isinstance(value, float) or math.isfinite(value):
        return value
    return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def predict(options: Namespace) -> None:
    """Print or write a prediction for each row of a file, as CSV."""
    inputs.check_outputs([options.file, options.model], [options.output])
    if options.output is not None and not options.output.lower().endswith(".csv"):
        raise GlmliteError("Predictions are written as CSV. Give -o a name that ends in .csv.")
    model = load(options.model)
    needed = list(dict.fromkeys([*options.keep, *result_of(model).spec.predictors]))
    data = inputs.read_file(options, lambda names: needed or names[:1])
    found = model.predict(
        data, options.kind, options.interval, alpha=options.alpha, cut=options.cut
    )
    if isinstance(found, pd.Series):
        found = found.convert_dtypes() if options.kind == "class" else found
        found = found.to_frame("class" if options.kind == "class" else "prediction")
    found.columns = [
        "_".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in found
    ]
    found = pd.concat([data[options.keep], found], axis="columns")
    if options.output is None:
        sys.stdout.write(csv.frame_text(found))
    else:
        _save_csv(found, options.output)


def describe(options: Namespace) -> None:
    """Print a file's columns, or Table 1."""
    inputs.check_outputs([options.file], [options.output])
    if options.output is not None:
        check_suffix(options.output)
    columns, roles = inputs.listed(options.columns), inputs.given(options, ["by", "freq"])
    data = inputs.read_file(
        options,
        lambda names: list(dict.fromkeys([*columns, *roles.values()])) if columns else names,
    )
    switches = {name: getattr(options, name) for name in ("median", "smd", "tests")}
    kinds = {name: inputs.listed(getattr(options, name)) for name in ("categorical", "continuous")}
    arguments: dict[str, Any] = roles | switches | kinds | inputs.naming(options)
    if any(arguments.values()):
        table = table1(data, columns=columns or None, **arguments)
    else:
        table = Table.of(columns_table(data, options.file))
    if options.output is not None:
        table.save(options.output)
    print(table)
