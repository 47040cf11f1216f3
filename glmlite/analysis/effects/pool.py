"""Combining fits to multiply imputed data."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from glmlite.analysis.coefficients import named
from glmlite.analysis.effect_tables import FMI, grouped
from glmlite.analysis.needs import Fit, cautioned, results_of
from glmlite.analysis.wording import effect_definition, errors_name
from glmlite.base.errors import ModelError, warn
from glmlite.design.info import DesignInfo
from glmlite.design.model_frame import MISSING
from glmlite.fitting.pooled import complete_df
from glmlite.fitting.result import Result
from glmlite.formula.transforms import State
from glmlite.models.protocol import Parameter
from glmlite.output.building import Field, build, confidence, label, with_interval
from glmlite.output.documents import Table
from glmlite.output.items import Style
from glmlite.results.capabilities import FULL_MATRIX
from glmlite.results.pooling import pool_estimates


def pool(fits: Iterable[Fit], *, alpha: float = 0.05) -> Table:
    """Combine fits to multiply imputed data by Rubin's rules.

    Parameters
    ----------
    fits : list of Fit
        The same model, fitted to each imputed data set.
    alpha : float
        One minus the confidence level.

    Returns
    -------
    Table
        A row for each coefficient, with its pooled estimate, degrees of freedom and fraction of
        missing information.

    Examples
    --------
    >>> unknown = birthwt["age"] > 35
    >>> imputed = [birthwt.assign(lwt=birthwt["lwt"].mask(unknown, w)) for w in (110, 150)]
    >>> gl.pool([gl.glm("low ~ lwt", frame) for frame in imputed]).to_frame()["term"].tolist()
    ['Intercept', 'lwt']
    """
    results = results_of(fits)
    if len(results) < 2:
        raise ModelError("pool() needs a list of two or more fits, one for each imputed data set.")
    if any(result.sets for result in results):
        raise ModelError("A fit to imputed data is pooled already. See its summary().")
    _check_alike(results)
    first, model = results[0], results[0].model
    first.require("pool()", FULL_MATRIX)
    df = sum(map(complete_df, results)) / len(results)
    pooled = pool_estimates([each.comparisons for each in results], df)
    each = np.eye(len(pooled.values))
    frame = pooled.columns(pooled.values, pooled.errors, each, alpha)
    frame = named(model, range(len(each)), frame)
    frame["_label"] = [_label(first.info, parameter) for parameter in model.parameters]
    frame["_blank"] = [model.effect.is_ratio and p.term is None for p in model.parameters]
    header = f"{model.effect.short} ({confidence(alpha)} CI)"
    fields = [label(), Field("B", "estimate"), Field("S.E.", "std_error")]
    fields += [Field(header, lambda row: "" if row["_blank"] else with_interval(row, 3))]
    fields += [Field("df", "df", digits=1), Field("p", "p_value", "p"), Field("FMI", "fmi")]
    notes = [effect_definition(first), *_notes(results), model.equation]
    table = build("Pooled Estimates", grouped(first, frame), fields, notes, Style())
    return cautioned(table, *results)


def _notes(results: Sequence[Result]) -> Iterator[str]:
    yield (
        f"Rubin's rules over {len(results)} imputations, with Barnard-Rubin degrees of freedom. "
        + FMI
    )
    if len(sizes := sorted({result.counts.cases for result in results})) > 1:
        text = f"The fits have different N ({sizes[0]:,.0f} to {sizes[-1]:,.0f}), so they are not "
        warn(text := f"{text}of the same people. Impute every missing value in every data set.")
        yield text
    if any(MISSING in result.flow.excluded for result in results):
        yield "Rows were left out of some fits for missing values, which were not imputed."
    yield f"Within each imputation, standard errors are {errors_name(results[0])}."


def _label(info: DesignInfo, parameter: Parameter) -> str:
    names = []
    for variable, level in parameter.parts:
        if parameter.term and variable.reference is not None and len(parameter.parts) == 1:
            against_reference = len(parameter.term.columns) < len(variable.levels)
            level += f" vs {variable.levels[variable.reference]}" * against_reference
        names.append(info.label(variable) + f": {level}" * bool(level))
    return " * ".join(names) or parameter.name


def _check_alike(results: Sequence[Result]) -> None:
    def shape(result: Result) -> object:
        model, info, sampling = result.model, result.info, result.sampling
        return (
            (model.keys, model.title, model.equation, result.options.method),
            (info.outcome, [variable.levels for variable in info.variables]),
            (sampling.key, sampling.vcov, {offset.text for offset in info.offsets}),
        )

    for number, result in enumerate(results[1:], start=2):
        if shape(result) != shape(results[0]):
            raise ModelError(
                f"Fits 1 and {number} differ in their model, options, outcome, terms or levels, so "
                "they do not estimate the same things. Fit one model to every imputed data set, "
                "and fix the order of levels with levels=."
            )
        if differing := [
            call
            for call, state in result.info.states.items()
            if not _same(state, results[0].info.states.get(call, {}))
        ]:
            raise ModelError(
                f"{differing[0]} has other knots or centres in fit {number} than in fit 1, so its "
                "coefficients are not the same quantities. Fix them in the formula, as in "
                "rcs(x, [20, 30, 40]) or I(x - 50)."
            )


def _same(first: State, second: State) -> bool:
    def equal(one: Any, other: Any) -> bool:
        if isinstance(one, float | list) and np.shape(one) == np.shape(other):
            return bool(np.allclose(one, other, rtol=1e-10, atol=0))
        return bool(one == other)

    return all(equal(value, second.get(name)) for name, value in first.items())
