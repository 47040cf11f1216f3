"""Effects read off the linear predictor."""

import itertools
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.effect_tables import effects_table, grouped, wald_notes
from glmlite.analysis.exposures import (
    Exposure,
    check_compares,
    chosen_exposure,
    design_row,
    distribution_of,
    find_column,
    modifiers,
    natural_exposure,
    users_of,
)
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.data.levels import Level
from glmlite.design.spec import as_mapping
from glmlite.fitting.result import Result
from glmlite.models.protocol import Model
from glmlite.output.documents import Table
from glmlite.results.estimate import Quantity, with_ratios

Keys = dict[str, Any]


@analysis()
def contrast(
    fit: Fit,
    variable: str,
    values: Any = None,
    *,
    at: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
) -> Table:
    """Compare two values of a variable, by an odds ratio or whatever the model estimates.

    The comparison takes account of any splines and interactions that involve the variable.

    Parameters
    ----------
    fit : Fit
        A model that has the variable as a predictor.
    variable : str
        The name of its column.
    values : pair, number or "iqr"
        `(50, 60)` gives 60 against 50, and `10` a step of 10. By default, each level is set
        against the reference.
    at : dict
        Values of the variables that modify the effect.
    alpha : float
        One minus the confidence level.

    Returns
    -------
    Table
        A row for each `level` against the `reference`, at each level of any factor that modifies
        the effect.

    Examples
    --------
    >>> fit = gl.glm("low ~ lwt + smoke", birthwt)
    >>> gl.contrast(fit, "lwt", 10).to_frame()["ratio"].round(3).item()
    0.875
    """
    result = result_of(fit)
    frame, header = contrasts(result, variable, values, at, alpha), result.model.effect.short
    return effects_table(
        "Contrast", grouped(result, frame), header, alpha, wald_notes(result, alpha)
    )


def contrasts(result: Result, name: str, values: Any, at: Any, alpha: float) -> pd.DataFrame:
    """The change in x'b from the first value to each of the others."""
    exposure = compared(result, name, values)
    check_not_absorbed(result, exposure.column)
    keys, quantities, reference = [], [], exposure.labels[exposure.reference]
    for where, setting in settings(result, [exposure.column], at):
        rows = [design_row(result.info, setting | {exposure.column: v}) for v in exposure.values]
        for place in exposure.others:
            level = exposure.labels[place]
            text = f"{result.info.column_label(exposure.name)}: "
            text += exposure.shown(result.info, place)
            text += f" vs {exposure.shown(result.info, exposure.reference)}" * (reference != "")
            key = {
                "variable": exposure.name,
                "level": level,
                "reference": reference,
                "_label": text,
            }
            for outcome, quantity in changes(result, rows[place] - rows[exposure.reference]):
                keys.append(outcome | key | where)
                quantities.append(quantity)
    frame = pd.DataFrame(keys).join(result.estimate.delta(quantities, alpha))
    return with_ratios(frame) if result.model.effect.is_ratio else frame


def check_not_absorbed(result: Result, column: str) -> None:
    """The sets absorb a matching variable's own effect, so its absence from X does not mean 0."""
    info = result.info
    mains = [info.variables[term.variables[0]] for term in info.effects if len(term.variables) == 1]
    if result.model.absorbs_intercept and all(column not in v.expression.columns for v in mains):
        raise ModelError(
            f"{column} has no main effect in this model. If the sets were matched on it, its "
            "effect cannot be estimated: contrast() of the exposure gives the effect at each of "
            "its values, and anova() tests the difference. Otherwise add it to the formula."
        )


def compared(result: Result, name: str, values: Any) -> Exposure:
    """The values to compare: as listed, the quartiles, a step, or the variable's own levels."""
    column = find_column(result.info, name)
    if isinstance(values, str) and values.lower() == "iqr":
        fitted = result.with_data("The interquartile range")
        values = distribution_of(fitted, column).quantiles([0.25, 0.75])
    elif values is None and natural_exposure(result, column) is None:
        values = 1
    if isinstance(values, numbers.Real):
        return _step(result, column, float(values))
    return check_compares(chosen_exposure(result, column, values))


def _step(result: Result, column: str, size: float) -> Exposure:
    for user in users_of(result.info, column):
        if user.levels or user.expression.column != column:
            how = "is categorical" if user.levels else f"enters the model as {user.name}"
            raise ModelError(
                f"{column} {how}, so a step in it need not have one effect. Name two values, the "
                "reference first: values=(a, b)."
            )
    if not size or not np.isfinite(size):
        raise ModelError(f"A step in {column} must be a number other than 0, not {size:g}.")
    return Exposure(column, (0, size), ("", f"per {size:g}"))


def settings(
    result: Result, columns: Sequence[str], at: Any
) -> Iterator[tuple[Keys, dict[str, Level]]]:
    """Each combination of the effect modifiers' values: a description, and the values."""
    others = modifiers(result, columns, as_mapping("at", at))
    for places in itertools.product(*(range(len(other.values)) for other in others)):
        chosen = list(zip(others, places, strict=True))
        text = ", ".join(f"{other.name} = {other.labels[place]}" for other, place in chosen)
        yield {"at": text} if others else {}, {other.column: other.values[k] for other, k in chosen}


def changes(result: Result, change: Floats) -> Iterator[tuple[Keys, Quantity]]:
    """change'b, for each outcome if the slopes that it involves differ by outcome."""
    for keys, gradient in gradients(result.model, change):
        yield keys, result.estimate.linear(gradient)


def gradients(model: Model, change: Floats) -> Iterator[tuple[Keys, Floats]]:
    """The gradient of each of those in the model's parameters."""
    change, layout = change[model.columns], model.layout
    for place, equation in enumerate(model.equations if model.slopes_differ else [""]):
        gradient = np.zeros(len(model.parameters))
        gradient[layout.places[place]] = change
        yield {"outcome": equation} if equation else {}, gradient
