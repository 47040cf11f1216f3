"""Effects read off the linear predictor: contrasts, interaction and E-values."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.design.levels import Level
from glmlite.inference.estimate import Quantity, with_ratios
from glmlite.inference.exposures import (
    Exposure,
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

# VanderWeele and Ding's rule of thumb for treating an odds or hazard ratio as a risk ratio.
_RARE = 0.15


def contrast(
    result: Result, name: str, values: Any, at: Mapping[str, object], alpha: float
) -> Findings:
    """The change in x'b from the first value to each of the others."""
    exposure = _compared(result, name, values)
    keys, quantities = [], []
    for where, setting in _settings(result, [exposure.column], at):
        rows = [design_row(result.spec, setting | {exposure.column: v}) for v in exposure.values]
        for place in exposure.others:
            for outcome, quantity in _effects(result, rows[place] - rows[exposure.reference]):
                labels = {
                    "level": exposure.labels[place],
                    "reference": exposure.labels[exposure.reference],
                }
                keys.append(outcome | {"variable": exposure.column} | labels | where)
                quantities.append(quantity)
    frame = pd.concat(
        [pd.DataFrame(keys), result.estimate.delta(quantities, alpha)], axis="columns"
    )
    return Findings(frame if result.model.ratio_name is None else with_ratios(frame))


def _compared(result: Result, name: str, values: Any) -> Exposure:
    """The values to compare: as listed, the quartiles, a step, or the variable's own levels."""
    column = find_column(result.spec, name)
    if isinstance(values, str) and values.lower() == "iqr":
        values = distribution_of(result.with_rows("The interquartile range"), column).quantiles(
            [0.25, 0.75]
        )
    elif values is None and natural_exposure(result, column) is None:
        values = 1
    if isinstance(values, int | float):
        if any(
            user.levels or user.expression.column != column
            for user in users_of(result.spec, column)
        ):
            raise ModelError(
                f"The effect of {column} is not a straight line, so it has no one value for each "
                f"step. Name two values, as in contrast(fit, {column!r}, (50, 60))."
            )
        return Exposure(column, (0, values), ("", f"per {values:g}"))
    exposure = chosen_exposure(result, column, values)
    if len(exposure.values) < 2:
        raise ModelError(f"Name two values of {column} to compare, as in (50, 60).")
    return exposure


def _settings(
    result: Result, columns: Sequence[str], at: Mapping[str, object]
) -> Iterator[tuple[Key, dict[str, Level]]]:
    """Each combination of the effect modifiers' values: a description, and the values."""
    others = modifiers(result, columns, at)
    for places in itertools.product(*(range(len(other.values)) for other in others)):
        chosen = list(zip(others, places, strict=True))
        text = ", ".join(f"{other.column} = {other.labels[place]}" for other, place in chosen)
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
    spec, records = result.spec, []
    for where, setting in _settings(result, [first.column, second.column], at):
        rows = np.array(
            [
                [
                    design_row(spec, setting | {first.column: a, second.column: b})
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
        shared <= {c for v in term.variables for c in spec.variables[v].expression.columns}
        for term in spec.effects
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
    return Findings(frame, tuple(notes))


def _interaction(
    result: Result, first: Exposure, second: Exposure, rows: Floats
) -> Iterator[tuple[Key, Quantity]]:
    a0, b0 = first.reference, second.reference

    def effects(
        measure: str, a: int, b: int, against: Floats, variable: str = ""
    ) -> list[tuple[Key, Quantity]]:
        key = {"measure": measure, "variable": variable or f"{first.column}:{second.column}"}
        key["level"] = f"{first.labels[a]}:{second.labels[b]}"
        key |= {"first": str(first.labels[a]), "second": str(second.labels[b])}
        return [(outcome | key, q) for outcome, q in _effects(result, rows[a, b] - against)]

    cells = list(itertools.product([a0, *first.others], [b0, *second.others]))
    for a, b in cells:
        yield from effects("joint", a, b, rows[a0, b0])
    for b, a in itertools.product([b0, *second.others], first.others):
        yield from effects("within", a, b, rows[a0, b], first.column)
    for a, b in itertools.product([a0, *first.others], second.others):
        yield from effects("within", a, b, rows[a, b0], second.column)
    for a, b in itertools.product(first.others, second.others):
        three = [effects("", *cell, rows[a0, b0]) for cell in ((a, b), (a, b0), (a0, b))]
        for (key, both), (_, one), (_, other) in zip(*three, strict=True):
            excess = both.exp() - one.exp() - other.exp() + 1
            yield key | {"measure": "multiplicative"}, both - one - other
            yield key | {"measure": "reri"}, excess
            yield key | {"measure": "attributable_proportion"}, excess / both.exp()
            synergy = (both.exp() - 1) / (one.exp() + other.exp() - 2)
            yield key | {"measure": "synergy_index"}, synergy.log()


def e_value(
    result: Result,
    name: str,
    values: Any,
    at: Mapping[str, object],
    rare: bool | None,
    alpha: float,
) -> Findings:
    """VanderWeele and Ding's E-value, RR + sqrt(RR (RR - 1)), for an estimate and its interval."""
    if result.model.ratio_name is None or result.model.ratio_name[1] == "MR":
        raise ModelError(
            "An E-value needs an odds, risk, rate or hazard ratio. Use the logit or log link."
        )
    frame, (ratio, initials) = (
        contrast(result, name, values, at, alpha).frame,
        result.model.ratio_name,
    )
    logs, note = frame[["estimate", "ci_low", "ci_high"]].to_numpy(), []
    if initials in ("OR", "HR"):
        if rare is None:
            cases = np.array(result.counts.outcomes)
            share = cases[1] / cases.sum() if len(cases) == 2 else 1 - cases.max() / cases.sum()
            rare = result.model.kind == "conditional" or share < _RARE
        if not rare:
            logs = (
                logs / 2
                if initials == "OR"
                else np.log(
                    np.expm1(-np.log(2) * np.exp(logs / 2))
                    / np.expm1(-np.log(2) * np.exp(-logs / 2))
                )
            )
        how = "is taken as the risk ratio" if rare else "is converted to an approximate risk ratio"
        how += " by its square root" * (initials == "OR" and not rare)
        note = [
            f"The outcome is treated as {'rare' if rare else 'common'}, so the "
            f"{ratio} {how}. If it "
            f"is {'not rare' if rare else 'under 15%'} in the population, as a case-control sample "
            f"cannot show, pass rare={not rare}."
        ]
    nearest = np.clip(0, logs[:, 1], logs[:, 2])
    strength = np.exp(np.abs([logs[:, 0], nearest]))
    point, limit = strength + np.sqrt(strength * (strength - 1))
    return Findings(frame.assign(e_value=point, e_value_limit=limit), tuple(note))
