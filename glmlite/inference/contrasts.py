"""Effects read off the linear predictor: contrasts and interaction."""

import itertools
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.data.levels import Level
from glmlite.inference.estimate import Quantity, with_ratios
from glmlite.inference.exposures import (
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
from glmlite.inference.findings import Findings
from glmlite.inference.result import Result

Key = dict[str, Any]


def contrast(
    result: Result, name: str, values: Any, at: Mapping[str, object], alpha: float
) -> Findings:
    """The change in x'b from the first value to each of the others."""
    exposure = _compared(result, name, values)
    _check_not_matched_on(result, exposure.column)
    keys, quantities = [], []
    for where, setting in _settings(result, [exposure.column], at):
        rows = [design_row(result.info, setting | {exposure.column: v}) for v in exposure.values]
        for place in exposure.others:
            for outcome, quantity in _effects(result, rows[place] - rows[exposure.reference]):
                labels = {
                    "level": exposure.labels[place],
                    "reference": exposure.labels[exposure.reference],
                }
                keys.append(outcome | {"variable": exposure.name} | labels | where)
                quantities.append(quantity)
    frame = pd.concat(
        [pd.DataFrame(keys), result.estimate.delta(quantities, alpha)], axis="columns"
    )
    return Findings(frame if result.model.ratio_name is None else with_ratios(frame))


def _check_not_matched_on(result: Result, column: str) -> None:
    """The sets absorb a matching variable's own effect, so its absence from X does not mean 0."""
    info = result.info
    mains = [info.variables[term.variables[0]] for term in info.effects if len(term.variables) == 1]
    if result.model.kind == "conditional" and all(
        column not in v.expression.columns for v in mains
    ):
        raise ModelError(
            f"{column} has no main effect in this model. If the sets were matched on it, its "
            "effect cannot be estimated: contrast() of the exposure gives the effect at each of "
            "its values, and anova() tests the difference. Otherwise add it to the formula."
        )


def _compared(result: Result, name: str, values: Any) -> Exposure:
    """The values to compare: as listed, the quartiles, a step, or the variable's own levels."""
    column = find_column(result.info, name)
    if isinstance(values, str) and values.lower() == "iqr":
        fitted = result.with_rows("The interquartile range")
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
                f"reference first: contrast(fit, {column!r}, (a, b))."
            )
    if not size or not np.isfinite(size):
        raise ModelError(f"A step in {column} must be a number other than 0, not {size:g}.")
    return Exposure(column, (0, size), ("", f"per {size:g}"))


def _settings(
    result: Result, columns: Sequence[str], at: Mapping[str, object]
) -> Iterator[tuple[Key, dict[str, Level]]]:
    """Each combination of the effect modifiers' values: a description, and the values."""
    others = modifiers(result, columns, at)
    for places in itertools.product(*(range(len(other.values)) for other in others)):
        chosen = list(zip(others, places, strict=True))
        text = ", ".join(f"{other.name} = {other.labels[place]}" for other, place in chosen)
        yield {"at": text} if others else {}, {other.column: other.values[k] for other, k in chosen}


def _effects(result: Result, change: Floats) -> Iterator[tuple[Key, Quantity]]:
    """change'b, for each outcome if the slopes that it involves differ by outcome."""
    model = result.model
    change, layout = change[model.columns], model.layout
    for place, equation in enumerate(model.equations if model.slopes_differ else [""]):
        gradient = np.zeros(layout.size)
        gradient[layout.places[place]] = change
        yield {"outcome": equation} if equation else {}, result.estimate.linear(gradient)


def interaction(
    result: Result, first: Exposure, second: Exposure, at: Mapping[str, object], alpha: float
) -> Findings:
    """Joint effects against one reference, effects within strata, and measures of interaction."""
    if result.model.ratio_name is None:
        raise ModelError(
            "interaction() compares ratios, which this link does not give. Use the logit or log "
            "link; with the identity link, the product term is itself the additive interaction."
        )
    if first.column == second.column:
        raise ModelError("interaction() needs two different variables.")
    for exposure in (first, second):
        _check_not_matched_on(result, exposure.column)
    info, records = result.info, []
    first, second = check_compares(first), check_compares(second)
    for where, setting in _settings(result, [first.column, second.column], at):
        rows = np.array(
            [
                [
                    design_row(info, setting | {first.column: a, second.column: b})
                    for b in second.values
                ]
                for a in first.values
            ]
        )
        with np.errstate(all="ignore"):
            records += [(key | where, q) for key, q in _interaction(result, first, second, rows)]
    keys = pd.DataFrame([key for key, _ in records])
    frame = pd.concat([keys, result.estimate.delta([q for _, q in records], alpha)], axis="columns")
    frame = with_ratios(frame, ~frame["measure"].isin(["reri", "attributable_proportion"]))
    notes = []
    shared = {first.column, second.column}
    if not any(
        shared <= {c for v in term.variables for c in info.variables[v].expression.columns}
        for term in info.effects
    ):
        notes.append(
            f"The model has no term {first.column}:{second.column}, so it assumes that the effects "
            "multiply, and these measures only restate that. Add the term to estimate them."
        )
    if (frame.loc[frame["measure"] == "joint", "estimate"] < 0).any():
        notes.append(
            "The reference is not the group at lowest risk. The additive measures are meant for "
            "harmful exposures: choose the references so that they are."
        )
    missing = frame.loc[frame["estimate"].isna(), "measure"].value_counts()
    if missing.get("synergy_index", 0) > missing.get("reri", 0):
        notes.append("The synergy index is not defined where its two excess risks differ in sign.")
    return Findings(frame, tuple(notes))


def _interaction(
    result: Result, first: Exposure, second: Exposure, rows: Floats
) -> Iterator[tuple[Key, Quantity]]:
    a0, b0 = first.reference, second.reference

    def effects(
        measure: str, a: int, b: int, against: Floats, variable: str = ""
    ) -> list[tuple[Key, Quantity]]:
        key = {"measure": measure, "variable": variable or f"{first.name}:{second.name}"}
        key["level"] = f"{first.labels[a]}:{second.labels[b]}"
        key |= {"first": str(first.labels[a]), "second": str(second.labels[b])}
        return [(outcome | key, q) for outcome, q in _effects(result, rows[a, b] - against)]

    cells = list(itertools.product([a0, *first.others], [b0, *second.others]))
    for a, b in cells:
        yield from effects("joint", a, b, rows[a0, b0])
    for b, a in itertools.product([b0, *second.others], first.others):
        yield from effects("within", a, b, rows[a0, b], first.name)
    for a, b in itertools.product([a0, *first.others], second.others):
        yield from effects("within", a, b, rows[a, b0], second.name)
    for a, b in itertools.product(first.others, second.others):
        three = [effects("", *cell, rows[a0, b0]) for cell in ((a, b), (a, b0), (a0, b))]
        for (key, both), (_, one), (_, other) in zip(*three, strict=True):
            if not np.isfinite([both.value, one.value, other.value]).all():
                both = Quantity(np.float64(np.nan), both.gradient)
            excess = both.exp() - one.exp() - other.exp() + 1
            yield key | {"measure": "multiplicative"}, both - one - other
            yield key | {"measure": "reri"}, excess
            yield key | {"measure": "attributable_proportion"}, excess / both.exp()
            synergy = (both.exp() - 1) / (one.exp() + other.exp() - 2)
            yield key | {"measure": "synergy_index"}, synergy.log()
