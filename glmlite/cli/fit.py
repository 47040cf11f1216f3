"""`glmlite fit`."""

import json
import math
from argparse import Namespace
from dataclasses import fields
from functools import partial
from typing import Any

import pandas as pd

from glmlite.analysis.coefficients import default_interval
from glmlite.analysis.effects.standardize import standardize
from glmlite.analysis.effects.subgroups import subgroups
from glmlite.analysis.needs import result_of
from glmlite.api.fit import Fit
from glmlite.api.fitting import fit_model, model_of, spec_of
from glmlite.base.errors import DataError, FormulaError, GlmliteError, listing, warn
from glmlite.base.wording import for_command_line
from glmlite.cli import files, preparation, values
from glmlite.cli.arguments import model_options
from glmlite.cli.parts import opened
from glmlite.cli.tables import as_text
from glmlite.data.frames import column_names
from glmlite.models.protocol import Model
from glmlite.models.registry import MODELS
from glmlite.output.documents import Report, Table
from glmlite.output.formats.files import check_suffix
from glmlite.reporting.regression_table import regression_table
from glmlite.reporting.report import report
from glmlite.solvers.control import Control

_SHARED = ("vcov", "method", "freq", "weights", "cluster")
_FIGURES = "llf deviance null_deviance aic bic nobs df_resid dispersion theta converged".split()


def fit(options: Namespace) -> str:
    """Fit a model, write what was asked for, and give the tables or JSON."""
    files.check_order(options)
    files.check_outputs([options.file], [options.output, options.save])
    reported = options.output is not None and check_suffix(options.output) != ".csv"
    _check_exposure(options, reported)
    arguments = _model_arguments(options)
    preparation.check_flags(options)
    model = model_of(MODELS[options.model], arguments)
    wanted = partial(_columns_in_use, model, options, arguments)
    typed = _names_in(options, arguments)
    with opened(options, wanted, typed, shows_notes=True) as data:
        spec = spec_of(model, options.formula, names := column_names(data), arguments)
        rows, given = preparation.prepared(options, data, spec, arguments)
        fitted = fit_model(options.model, options.formula, rows, **given)
        used = {*result_of(fitted).info.labels, *preparation.further_columns(options, names)}
        if unused := arguments["labels"].keys() - used:
            warn(f"--labels names {listing(sorted(unused))}, which the model does not use.")
        # What is written has the intervals of what is printed.
        ci = options.ci or ("wald" if options.json else default_interval(result_of(fitted)))
        tables = {} if reported and not options.json else _exposure_tables(fitted, options)
        if options.json:
            found = _as_json(fitted, options.alpha, ci)
            found |= {key: _records(table.to_frame()) for key, table in tables.items()}
            printed = json.dumps(found, indent=1, allow_nan=False) + "\n"
        else:
            summary = fitted.summary(options.full, options.alpha, options.cut, ci=options.ci)
            printed = as_text(Report([*summary, *tables.values()], title=summary.title))
        if reported:
            about = values.given(options, ["exposure", "subgroups", "times"])
            report(fitted, ci=options.ci, alpha=options.alpha, **about).save(options.output)
        elif options.output is not None:
            files.write_csv(fitted.tidy(options.alpha, ci), options.output)
        if options.save is not None:
            fitted.save(options.save)
    return printed


def _model_arguments(options: Namespace) -> dict[str, Any]:
    own = model_options()
    arguments = values.given(options, [*_SHARED, *own]) | values.naming(options)
    for name in own.keys() & arguments.keys():
        if (parse := own[name].parse) is not None:
            arguments[name] = parse(arguments[name])
    arguments |= values.reference(options) | values.survey(options)
    control = values.given(options, [field.name for field in fields(Control)])
    return arguments | {"control": Control(**control)}


def _names_in(options: Namespace, arguments: dict[str, Any]) -> set[str]:
    """The words of the formula and the flags that may be names of columns."""
    own = [name for name, option in model_options().items() if option.column]
    roles = [arguments.get(name) for name in (*own, *_SHARED)]
    roles += [options.exposure, *(options.subgroups or ())]
    formulas = [options.formula, options.ipw, options.censoring]
    return values.words(formulas, roles, arguments.get("survey"))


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
    named |= values.words([options.formula], (), None)  # also one that `- x` takes from the dot
    return [name for name in names if name in named]


def _check_exposure(options: Namespace, reported: bool) -> None:
    """Refuse a flag that would have no effect."""
    if options.subgroups and options.exposure is None:
        raise GlmliteError("--subgroups needs --exposure. Add it.")
    if options.times is not None and options.exposure is None and not reported:
        raise GlmliteError("--times needs --exposure, or a report such as -o report.docx. Add one.")


def _exposure_tables(fitted: Fit, options: Namespace) -> dict[str, Table]:
    """What stands in for a report about the exposure."""
    if (exposure := options.exposure) is None:
        return {}
    alpha = options.alpha
    found = {"exposure": regression_table(fitted, show=[exposure], ci=options.ci, alpha=alpha)}
    if options.times is not None:
        found["standardized"] = standardize(fitted, exposure, times=options.times, alpha=alpha)
    if options.subgroups:
        found["subgroups"] = subgroups(fitted, exposure, by=options.subgroups, alpha=alpha)
    return found


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [{name: _strict(v) for name, v in row.items()} for row in frame.to_dict("records")]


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
        "coefficients": _records(fitted.tidy(alpha, ci)),
        **{name: _strict(getattr(fitted, name)) for name in _FIGURES},
        "notes": list(map(for_command_line, fitted.notes)),
    }


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null, "Infinity" and "-Infinity"."""
    if not isinstance(value, float) or math.isfinite(value):
        return value
    return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
