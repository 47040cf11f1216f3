"""`glmlite fit`."""

import inspect
import json
import math
import re
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import asdict, fields
from functools import partial
from typing import Any

from glmlite.api import models
from glmlite.api.fit import Fit
from glmlite.api.report import report
from glmlite.base.errors import DataError, FormulaError, GlmliteError, listing, warn
from glmlite.cli import files, values
from glmlite.cli.parts import dask_frame
from glmlite.design.spec import OutcomeType, make_spec
from glmlite.inference.coefficients import default_interval
from glmlite.inference.result import result_of
from glmlite.inference.sampling import Survey
from glmlite.output.formats.files import check_suffix
from glmlite.solvers.control import Control
from glmlite.tables.wording import model_name

_ROLES = ("strata", "trials", "freq", "weights", "cluster")
_AS_TYPED = ("family", "link", "event", "baseline", "kind", "sign", "vcov", "method", *_ROLES)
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
    wanted = partial(_columns_in_use, options.formula, arguments)
    with (
        dask_frame(options, wanted)
        if options.engine == "dask"
        else nullcontext(files.read_file(options, wanted, shows_notes=True))
    ) as data:
        fitted = getattr(models, options.model)(options.formula, data, **arguments)
        if unused := arguments["labels"].keys() - result_of(fitted).info.labels.keys():
            warn(f"--labels names {listing(sorted(unused))}, which the model does not use.")
        # What is written has the intervals of what is printed.
        ci = options.ci or ("wald" if options.json else default_interval(result_of(fitted)))
        if options.json:
            printed = json.dumps(_as_json(fitted, options.alpha, ci), indent=1, allow_nan=False)
        else:
            printed = str(fitted.summary(options.full, options.alpha, options.cut, ci=options.ci))
        if suffix == ".csv":
            files.write_csv(fitted.tidy(options.alpha, ci), options.output)
        elif suffix:
            report(fitted, ci=options.ci, alpha=options.alpha).save(options.output)
        if options.save is not None:
            fitted.save(options.save)
    return printed + "\n"


def _model_arguments(options: Namespace) -> dict[str, Any]:
    arguments = values.given(options, _AS_TYPED) | values.naming(options)
    if options.reference in (["first"], ["last"]):
        arguments["reference"] = options.reference[0]
    elif options.reference:
        arguments["reference"] = values.by_column("--reference", options.reference)
    if options.parallel:
        words = {"all": True, "true": True, "none": False, "false": False}
        terms = re.split(r",(?![^(]*\))", ",".join(options.parallel))  # not within a call
        arguments["parallel"] = words.get(",".join(terms).lower(), terms)
    survey = {field.name: getattr(options, f"survey_{field.name}") for field in fields(Survey)}
    if any(part is not None for part in survey.values()):
        arguments["survey"] = Survey(**survey)
    accepted = inspect.signature(getattr(models, options.model)).parameters
    if foreign := [name for name in arguments if name not in accepted]:
        raise GlmliteError(
            f"--{foreign[0]} does not apply to --model {options.model}. Leave it out, or "
            "change the model."
        )
    if options.model == "conditional" and options.strata is None:
        raise GlmliteError(
            "--model conditional needs --strata, the column that identifies each set."
        )
    control = values.given(options, [field.name for field in fields(Control)])
    return arguments | {"control": Control(**control)}


def _columns_in_use(formula: str, arguments: dict[str, Any], names: list[str]) -> list[str]:
    """Checking against the header alone reports a misspelt name before a long file is parsed."""
    roles = {role: arguments.get(role) for role in _ROLES}
    roles |= asdict(arguments["survey"]) if "survey" in arguments else {}
    reference, levels = arguments.get("reference", "first"), arguments["levels"]
    try:
        spec = make_spec(
            formula, names, OutcomeType(), roles=roles, reference=reference, levels=levels
        )
    except DataError as error:  # the reader would report it as a fault of the file
        raise FormulaError(error) from error
    named = {*spec.columns, *levels, *(() if isinstance(reference, str) else reference)}
    return [name for name in names if name in named]


def _as_json(fitted: Fit, alpha: float, ci: str) -> dict[str, Any]:
    result = result_of(fitted)
    model, outcome = result.model, result.info.outcome
    factors = [variable for variable in result.info.variables if variable.reference is not None]
    return {
        "model": model_name(result),
        "formula": fitted.formula,
        "outcome": outcome.name,
        "event": None if model.has_categories or not outcome.levels else _strict(outcome.levels[1]),
        "baseline": _strict(outcome.levels[model.baseline])
        if model.kind == "multinomial"
        else None,
        "reference": {v.name: _strict(v.levels[v.reference or 0]) for v in factors},
        "ci": ci,
        "alpha": alpha,
        "coefficients": [
            {name: _strict(value) for name, value in record.items()}
            for record in fitted.tidy(alpha, ci).to_dict("records")
        ],
        **{name: _strict(getattr(fitted, name)) for name in _FIGURES},
        "notes": list(fitted.notes),
    }


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null, "Infinity" and "-Infinity"."""
    if not isinstance(value, float) or math.isfinite(value):
        return value
    return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
