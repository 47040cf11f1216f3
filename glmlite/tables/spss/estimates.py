"""The table of coefficients, in the layout of each SPSS procedure."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glmlite.inference.coefficients import coefficients
from glmlite.inference.result import Result
from glmlite.inference.tests import joint_test
from glmlite.output.items import Cell, Number, TableData
from glmlite.tables.building import (
    NOT_ESTIMABLE,
    Field,
    Record,
    build,
    cautioned,
    interval_fields,
    label,
)
from glmlite.tables.lines import group_title, line_names, outcome_groups, term_lines
from glmlite.tables.terms import reading_of
from glmlite.tables.wording import equation, inference_sentence, listed, outcome_phrase


def is_logistic_layout(result: Result) -> bool:
    """Whether the fit gets the tables of LOGISTIC REGRESSION."""
    return result.model.likelihood.name in ("binomial", "conditional")


def estimates_table(result: Result, alpha: float, ci: str) -> TableData:
    """Variables in the Equation, or Parameter Estimates."""
    model, logistic = result.model, is_logistic_layout(result)
    records = list(_records(result, alpha, ci))
    with_t = np.isfinite(result.estimate.df)
    joint = any(record.get("_joint") for record in records)
    statistic = ("t / F" if joint else "t") if with_t else "Wald" if ci == "wald" else "LR"
    name = "Estimate" if model.kind == "ordinal" else "B"
    fields = [
        label(),
        Field(name, _estimate_cell),
        Field("S.E." if logistic else "Std. Error", "std_error"),
        Field(statistic, "statistic"),
        Field("df", "df", "count"),
        Field("Sig.", "p_value", "p"),
    ]
    notes = [inference_sentence(result, ci, alpha)]
    if model.ratio_name is None or model.kind == "ordinal":
        fields += interval_fields(alpha, "" if model.kind == "ordinal" else name)
    if model.ratio_name is not None:
        meaning, initials = model.ratio_name
        header = "Exp(B)" if initials == "OR" and model.kind != "ordinal" else initials
        fields += [Field(header, _ratio_cell), *interval_fields(alpha, header, ratio=True)]
        notes.append(f"{header} is the {meaning}{f', exp({name})' * (header != 'Exp(B)')}.")
    notes += _not_effects(result)
    if not logistic:
        notes.insert(0, f"Dependent variable: {outcome_phrase(result)}.")
    notes += filter(None, [equation(result)])
    title = "Variables in the Equation" if logistic else "Parameter Estimates"
    return cautioned(build(title, records, fields, notes), result)


def _not_effects(result: Result) -> Iterator[str]:
    """Notes on the terms whose coefficients would be misread as effects."""
    readings = {term.name: reading_of(result.model, term) for term in result.info.effects}
    if curves := [name for name, reading in readings.items() if reading in ("curve", "varies")]:
        yield (
            f"The rows of {listed(curves)} are parts of a curve, and not effects by themselves. "
            "contrast() gives the effect between two values."
        )
    if levels := [name for name, reading in readings.items() if reading == "levels"]:
        yield f"With no constant, the rows of {listed(levels)} are levels and not comparisons."


def _estimate_cell(record: Record) -> Cell:
    if "estimate" not in record:
        return ""
    if np.isfinite(record["estimate"]):
        return Number(record["estimate"])
    return "Redundant" if record["_redundant"] else NOT_ESTIMABLE


def _ratio_cell(record: Record) -> Cell:
    return (
        Number(record.get("ratio", np.nan)) if np.isfinite(record.get("estimate", np.nan)) else ""
    )


def _records(result: Result, alpha: float, ci: str) -> Iterator[dict[str, Any]]:
    model, logistic = result.model, is_logistic_layout(result)
    rows = _coefficient_records(result, alpha, ci)
    for outcome in outcome_groups(model):
        group = group_title(model, outcome)
        constants = [
            rows[place] | {"_label": _constant_label(result, parameter.name), "_group": group}
            for place, parameter in enumerate(model.parameters)
            if parameter.is_constant and outcome in (None, parameter.outcome)
        ]
        if model.kind == "ordinal":  # a threshold's exponential is no odds ratio
            constants = [{k: v for k, v in each.items() if "ratio" not in k} for each in constants]
            if outcome is None:
                constants, group = (
                    [each | {"_group": "Threshold"} for each in constants],
                    "Location",
                )
        yield from () if logistic else constants
        for term in model.info.effects:
            for line in term_lines(model, term, outcome):
                record: dict[str, Any] = {
                    "_label": line.label,
                    "_indent": line.indented,
                    "_group": group,
                }
                record |= line_names(model, line, outcome)
                if line.kind == "coefficient":
                    record |= rows[line.places[0]]
                elif line.kind == "reference":
                    record["_label"] += " (reference)"
                elif logistic and len(line.places) > 1:
                    test = joint_test(
                        result, np.array(line.places), "wald" if ci == "wald" else "lr"
                    )
                    record |= test.record() | {"_joint": True}
                yield record
        yield from constants if logistic else ()


def _coefficient_records(result: Result, alpha: float, ci: str) -> list[dict[str, Any]]:
    frame = coefficients(result, alpha, ci)
    if not np.isfinite(result.estimate.df):  # SPSS prints z squared, on 1 df
        frame = frame.assign(statistic=frame["statistic"] ** 2, df=1.0)
    frame["df"] = frame["df"].where(frame["statistic"].notna())
    frame["_redundant"] = np.isin(frame.index, result.estimate.redundant)
    records: list[dict[str, Any]] = frame.to_dict("records")
    return records


def _constant_label(result: Result, name: str) -> str:
    if result.model.kind == "ordinal":
        return "Threshold" if result.model.slopes_differ else name
    return "Constant" if is_logistic_layout(result) else "Intercept"
