"""`glmlite fit`."""

import json
import math
import re
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any

from glmlite.analysis.coefficients import default_interval
from glmlite.analysis.needs import result_of
from glmlite.api.fit import Fit
from glmlite.api.fitting import fit_model, model_of, spec_of
from glmlite.base.errors import DataError, FormulaError, GlmliteError, listing, warn
from glmlite.base.wording import for_command_line
from glmlite.cli import files, preparation, values
from glmlite.cli.arguments import model_options
from glmlite.cli.parts import dask_frame
from glmlite.data.frames import column_names
from glmlite.fitting.survey import Survey
from glmlite.models.protocol import Model
from glmlite.models.registry import MODELS
from glmlite.output.documents import Report
from glmlite.output.formats.files import check_suffix
from glmlite.output.items import Item, Paragraph, TableData
from glmlite.reporting.report import report
from glmlite.solvers.control import Control

_SHARED = ("vcov", "method", "freq", "weights", "cluster")
_FIGURES = "llf deviance null_deviance aic bic nobs df_resid dispersion theta converged".split()


def fit(options: Namespace) -> str:
    """Fit a model, write what was asked for, and give the tables or JSON."""
    if "~" in options.file[1:] and "~" not in options.formula:
        raise GlmliteError("The file comes before the formula: glmlite fit FILE FORMULA.")
    files.check_outputs([options.file], [options.output, options.save])
    suffix = None if options.output is None else check_suffix(options.output)
    if options.scheduler and options.engine != "dask":
        raise GlmliteError("--scheduler needs --engine dask.")
    arguments = _model_arguments(options)
    preparation.check_flags(options)
    model = model_of(MODELS[options.model], arguments)
    wanted = partial(_columns_in_use, model, options, arguments)
    typed = _names_in(options, arguments)
    with (
        dask_frame(options, wanted)
        if options.engine == "dask"
        else nullcontext(files.read_file(options, wanted, typed, shows_notes=True))
    ) as data:
        spec = spec_of(model, options.formula, names := column_names(data), arguments)
        rows, given = preparation.prepared(options, data, spec, arguments)
        fitted = fit_model(options.model, options.formula, rows, **given)
        used = {*result_of(fitted).info.labels, *preparation.further_columns(options, names)}
        if unused := arguments["labels"].keys() - used:
            warn(f"--labels names {listing(sorted(unused))}, which the model does not use.")
        # What is written has the intervals of what is printed.
        ci = options.ci or ("wald" if options.json else default_interval(result_of(fitted)))
        if options.json:
            printed = json.dumps(_as_json(fitted, options.alpha, ci), indent=1, allow_nan=False)
        else:
            summary = fitted.summary(options.full, options.alpha, options.cut, ci=options.ci)
            printed = str(Report(map(_with_flags, summary), title=summary.title))
        if suffix == ".csv":
            files.write_csv(fitted.tidy(options.alpha, ci), options.output)
        elif suffix:
            report(fitted, ci=options.ci, alpha=options.alpha).save(options.output)
        if options.save is not None:
            fitted.save(options.save)
    return printed + "\n"


def _model_arguments(options: Namespace) -> dict[str, Any]:
    own = model_options()
    arguments = values.given(options, [*_SHARED, *own]) | values.naming(options)
    for name in own.keys() & arguments.keys():
        if (parse := own[name].parse) is not None:
            arguments[name] = parse(arguments[name])
    if options.reference in (["first"], ["last"]):
        arguments["reference"] = options.reference[0]
    elif options.reference:
        arguments["reference"] = values.by_column("--reference", options.reference)
    survey = {field.name: getattr(options, f"survey_{field.name}") for field in fields(Survey)}
    if any(part is not None for part in survey.values()):
        arguments["survey"] = Survey(**survey)
    control = values.given(options, [field.name for field in fields(Control)])
    return arguments | {"control": Control(**control)}


def _names_in(options: Namespace, arguments: dict[str, Any]) -> set[str]:
    """The words of the formula and the flags that may be names of columns."""
    own = [name for name, option in model_options().items() if option.column]
    given = [arguments.get(name) for name in (*own, *_SHARED)]
    given += asdict(arguments["survey"]).values() if "survey" in arguments else ()
    roles = [role for role in given if isinstance(role, str)]
    text = " ".join([options.formula, options.ipw or "", options.censoring or "", *roles])
    words = re.findall(r"`([^`]+)`|(?<![\w.])([\w.]+)(?![\w.]|\s*\()", text)
    return {*roles, *(quoted or bare for quoted, bare in words)}


def _columns_in_use(
    model: Model, options: Namespace, arguments: dict[str, Any], names: list[str]
) -> list[str]:
    """Checking against the header alone reports a misspelt name before a long file is parsed."""
    reference, levels = arguments.get("reference", "first"), arguments["levels"]
    try:
        spec = spec_of(model, options.formula, names, arguments)
        further = preparation.further_columns(options, names)
    except DataError as error:  # the reader would report it as a fault of the file
        raise FormulaError(error) from error
    named = {*spec.columns, *further, *levels, *(() if isinstance(reference, str) else reference)}
    return [name for name in names if name in named]


def _with_flags(item: Item) -> Item:
    if isinstance(item, TableData):
        return replace(item, footnotes=tuple(map(for_command_line, item.footnotes)))
    return Paragraph(for_command_line(item.text)) if isinstance(item, Paragraph) else item


def _as_json(fitted: Fit, alpha: float, ci: str) -> dict[str, Any]:
    result = result_of(fitted)
    model, outcome = result.model, result.info.outcome
    factors = [variable for variable in result.info.variables if variable.reference is not None]
    return {
        "model": model.title,
        "formula": fitted.formula,
        "outcome": outcome.name,
        "event": None if model.categories or not outcome.levels else _strict(outcome.levels[1]),
        "baseline": _strict(model.against),
        "reference": {v.name: _strict(v.levels[v.reference or 0]) for v in factors},
        "ci": ci,
        "alpha": alpha,
        "coefficients": [
            {name: _strict(value) for name, value in record.items()}
            for record in fitted.tidy(alpha, ci).to_dict("records")
        ],
        **{name: _strict(getattr(fitted, name)) for name in _FIGURES},
        "notes": list(map(for_command_line, fitted.notes)),
    }


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null, "Infinity" and "-Infinity"."""
    if not isinstance(value, float) or math.isfinite(value):
        return value
    return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
