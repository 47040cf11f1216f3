"""`--impute` and `--ipw`: what `glmlite fit` does to the data before it fits."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from glmlite.api.fitting import spec_of
from glmlite.api.ipw import ipw
from glmlite.base.errors import GlmliteError
from glmlite.cli import values
from glmlite.data.frames import column_names
from glmlite.design.spec import ModelFrameSpec, check_keys, read_role
from glmlite.formula.expression import Names
from glmlite.formula.parsing import columns_of
from glmlite.imputation.impute import impute
from glmlite.imputation.survival import SURV
from glmlite.models.glm import GlmModel

_FLAGS = {
    "impute": ("impute_columns", "impute_iterations"),
    "ipw": ("treated", "estimand", "stabilize", "truncate", "censoring"),
}


def check_flags(options: Namespace) -> None:
    """Refuse a flag that would have no effect."""
    for step, flags in _FLAGS.items():
        for flag in values.given(options, flags) if getattr(options, step) is None else ():
            raise GlmliteError(f"--{flag.replace('_', '-')} needs --{step}. Add it.")
    if options.ipw is not None and options.weights is not None:
        raise GlmliteError("--ipw makes the weights. Leave out --weights.")


def further_columns(options: Namespace, names: list[str]) -> list[str]:
    """Those that the weights, the imputation and the subgroups need."""
    check_keys("--impute-columns", dict.fromkeys(options.impute_columns or ()), names)
    formulas = filter(None, [options.ipw, options.censoring])
    used = [name for text in formulas for name in spec_of(GlmModel(), text, names, {}).columns]
    known = Names(dict.fromkeys(names), {})
    used += columns_of(read_role("subgroups", text, known) for text in options.subgroups or ())
    return [*used, *(options.impute_columns or ())]


def prepared(
    options: Namespace, data: Any, spec: ModelFrameSpec, arguments: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """The data and the arguments of the fit. The imputation model has the others' variables."""
    if options.impute is not None:
        formula = spec.formula
        timed = SURV.findall(options.formula)[:1] if formula.times else []
        used = columns_of(
            [*formula.outcomes, *formula.variables, *formula.offsets, *formula.strata]
        )
        used += further_columns(options, column_names(data))
        apart = set(columns_of(formula.times + formula.outcomes) if timed else ())
        more = {
            "iterations": options.impute_iterations,
            "seed": options.seed,
            "progress": options.progress,
        }
        data = impute(
            data,
            columns=[*timed, *dict.fromkeys(name for name in used if name not in apart)],
            m=options.impute,
            **{name: value for name, value in more.items() if value is not None},
        )
    if options.ipw is None:
        return data, dict(arguments)
    shared = {name: arguments[name] for name in ("levels", "labels", "freq") if name in arguments}
    own = values.given(options, _FLAGS["ipw"])
    weights = ipw(options.ipw, data, event=own.pop("treated", None), **own, **shared)
    return data, {**arguments, "weights": weights}
