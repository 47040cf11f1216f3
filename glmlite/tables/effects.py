"""The tables of effects: each row an estimate with its interval."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from glmlite.design.info import Variable
from glmlite.inference.coefficients import default_interval
from glmlite.inference.exposures import Exposure
from glmlite.inference.findings import Findings
from glmlite.inference.result import Result
from glmlite.inference.standardization import predicts_risks
from glmlite.models.model import Parameter
from glmlite.output.items import Cell, Style, TableData
from glmlite.tables.building import Field, Record, build, confidence, label, with_interval
from glmlite.tables.lines import group_title
from glmlite.tables.wording import (
    effect_names,
    equation,
    errors_name,
    inference_sentence,
    outcome_label,
)

_RISK_NAMES = {
    "risk": "Risk",
    "risk_difference": "Risk difference",
    "risk_ratio": "Risk ratio",
    "odds_ratio": "Odds ratio",
    "attributable_fraction": "Attributable fraction",
}
_MEAN_NAMES = _RISK_NAMES | {
    "risk": "Mean",
    "risk_difference": "Difference in means",
    "risk_ratio": "Ratio of means",
}
_INTERACTION_NAMES = {
    "multiplicative": "Ratio of ratios (multiplicative)",
    "reri": "Relative excess risk (RERI)",
    "attributable_proportion": "Attributable proportion",
    "synergy_index": "Synergy index",
}


def _effects_table(
    title: str,
    frame: pd.DataFrame,
    header: str,
    alpha: float,
    notes: Sequence[str],
    more: Sequence[Field] = (),
) -> TableData:
    estimate = Field(f"{header} ({confidence(alpha)} CI)", partial(_cell, digits=3))
    return build(
        title, frame, [label(), estimate, Field("p", "p_value", "p"), *more], notes, Style()
    )


def _cell(record: Record, digits: int) -> Cell:
    return "Reference" if record.get("_reference") else with_interval(record, digits)


def _grouped(result: Result, frame: pd.DataFrame, *more: pd.Series) -> pd.DataFrame:
    """Head the rows by outcome, by the modifiers' values, and by anything more."""
    parts = [frame["outcome"].map(partial(group_title, result.model))] if "outcome" in frame else []
    parts += [frame["at"]] if "at" in frame else []
    if not parts and not more:
        return frame
    frame = frame.assign(
        _group=pd.concat([*parts, *more], axis="columns").agg("; ".join, axis="columns")
    )
    return frame.iloc[pd.factorize(frame["_group"])[0].argsort(kind="stable")].reset_index(
        drop=True
    )


def _shown(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _comparison_labels(result: Result, frame: pd.DataFrame) -> list[str]:
    return [
        f"{result.info.column_label(row.variable)}: {_shown(row.level)}"
        + f" vs {_shown(row.reference)}" * (row.reference != "")
        for row in frame.itertuples()
    ]


def _wald_notes(result: Result, alpha: float, found: Findings) -> list[str]:
    name, initials = effect_names(result)
    defined = [f"{initials}: {name}."] if initials.isupper() else []
    return [
        *defined,
        inference_sentence(result, "wald", alpha),
        *filter(None, [equation(result)]),
        *found.notes,
    ]


def contrast_table(result: Result, found: Findings, alpha: float) -> TableData:
    """One value of a variable against another."""
    frame = _grouped(result, found.frame.assign(_label=_comparison_labels(result, found.frame)))
    return _effects_table(
        "Contrast", frame, effect_names(result)[1], alpha, _wald_notes(result, alpha, found)
    )


def e_value_table(result: Result, found: Findings, alpha: float) -> TableData:
    """An effect with the E-values of its estimate and its interval."""
    frame = _grouped(result, found.frame.assign(_label=_comparison_labels(result, found.frame)))
    more = [
        Field("Estimate", "e_value", digits=2, span="E-value"),
        Field("Interval", "e_value_limit", digits=2, span="E-value"),
    ]
    meaning = (
        "The E-value is the least risk ratio that an unmeasured confounder would need, with both "
        "exposure and outcome, to explain away the estimate or to bring its interval to 1."
    )
    return _effects_table(
        "E-value",
        frame,
        effect_names(result)[1],
        alpha,
        [meaning, *_wald_notes(result, alpha, found)],
        more,
    )


def trend_table(result: Result, found: Findings, alpha: float) -> TableData:
    """The slope across a factor's levels."""
    names = found.frame["variable"].map(result.info.column_label)
    frame = _grouped(result, found.frame.assign(_label=names + ": per unit of score"))
    notes = [inference_sentence(result, default_interval(result), alpha), *found.notes]
    notes += filter(None, [equation(result)])
    return _effects_table("Test for Trend", frame, effect_names(result)[1], alpha, notes)


def pooled_table(result: Result, found: Findings, alpha: float) -> TableData:
    """Coefficients pooled over imputations."""
    parameters, (name, initials) = result.model.parameters, effect_names(result)
    frame = found.frame.assign(
        _label=[_parameter_label(result, parameter) for parameter in parameters],
        _constant=[parameter.is_constant for parameter in parameters],
    )

    def effect(record: Record) -> Cell:
        """An intercept's exponential is no ratio."""
        return "" if record["_constant"] and "ratio" in record else with_interval(record, 3)

    fields = [
        label(),
        Field("B", "estimate"),
        Field("S.E.", "std_error"),
        Field(f"{initials} ({confidence(alpha)} CI)", effect),
        Field("df", "df", digits=1),
        Field("p", "p_value", "p"),
        Field("FMI", "fmi"),
    ]
    notes = [
        *[f"{initials}: {name}."] * initials.isupper(),
        *found.notes,
        f"Within each imputation, standard errors are {errors_name(result)}.",
        *filter(None, [equation(result)]),
    ]
    return build("Pooled Estimates", _grouped(result, frame), fields, notes, Style())


def _parameter_label(result: Result, parameter: Parameter) -> str:
    def part(variable: Variable, level: str) -> str:
        name = result.info.label(variable)
        if variable.reference is not None and len(parameter.heading.parts) == 1:
            against_reference = len(parameter.heading.term.columns) < len(variable.levels)
            level += f" vs {variable.levels[variable.reference]}" * against_reference
        return f"{name}: {level}" if level else name

    return " * ".join(part(*each) for each in parameter.heading.parts) or parameter.name


def standardization_table(
    result: Result, found: Findings, by: str | None, alpha: float
) -> TableData:
    """Standardised risks, then their comparisons."""
    model, frame = result.model, found.frame
    names = _RISK_NAMES if predicts_risks(model) else _MEAN_NAMES

    def row_label(row: Record) -> str:
        name, level, reference = names[row["measure"]], row["level"], row["reference"]
        if level is None:
            return f"{name}, observed vs {_shown(reference)}"
        return f"{name}, {_shown(level)}" + f" vs {_shown(reference)}" * (reference is not None)

    heads = [f"{result.info.column_label(by)} = " + frame["by"].astype(str)] if by else []
    heads += [f"{outcome_label(result)} = " + frame["outcome"]] if "outcome" in frame else []
    frame = frame.assign(_label=[row_label(row) for row in frame.to_dict("records")])
    if heads:
        frame["_group"] = pd.concat(heads, axis="columns").agg("; ".join, axis="columns")
    df = result.estimate.df
    on_t = f", with t on {df:,.0f} df" if df < float("inf") else ""
    notes = [*found.notes, f"The coefficients' standard errors are {errors_name(result)}{on_t}."]
    title = f"Standardised Effects of {result.info.column_label(frame['variable'].iloc[0])}"
    return _effects_table(title, frame, "Estimate", alpha, notes)


def interaction_table(
    result: Result, found: Findings, first: Exposure, second: Exposure, alpha: float
) -> TableData:
    """Knol and VanderWeele's layout: joint effects, effects within strata, then the measures."""
    a, b = (result.info.column_label(each.name) for each in (first, second))
    a0, b0 = (str(each.labels[each.reference]) for each in (first, second))
    initials = effect_names(result)[1]

    def describe(row: Record) -> tuple[str, str, bool]:
        cell = f"{a} = {row['first']}, {b} = {row['second']}"
        if row["measure"] == "joint":
            return f"Joint effects ({initials})", cell, (row["first"], row["second"]) == (a0, b0)
        if row["measure"] != "within":
            return f"Interaction at {cell}", _INTERACTION_NAMES[row["measure"]], False
        if row["variable"] == first.name:
            return (
                f"Effect of {a} within {b} ({initials})",
                f"{row['first']} vs {a0}, {b} = {row['second']}",
                False,
            )
        return (
            f"Effect of {b} within {a} ({initials})",
            f"{row['second']} vs {b0}, {a} = {row['first']}",
            False,
        )

    heads, labels, reference = zip(*map(describe, found.frame.to_dict("records")), strict=True)
    frame = _grouped(
        result, found.frame.assign(_label=labels, _reference=reference), pd.Series(heads)
    )
    notes = [
        *_wald_notes(result, alpha, found),
        "Intervals for the additive measures are by the delta method.",
    ]
    if initials == "OR":
        notes.append(
            "From odds ratios, the additive measures stand for risks only if the outcome is rare."
        )
    return _effects_table(
        f"Interaction of {a} and {b}",
        frame.drop(columns=["first", "second"]),
        "Estimate",
        alpha,
        notes,
    )
