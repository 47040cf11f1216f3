"""The table of coefficients, in the layout of each SPSS procedure."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glmlite.analysis.coefficients import coefficients, default_interval
from glmlite.analysis.effect_tables import FMI
from glmlite.analysis.joint_tests import joint_test
from glmlite.analysis.lines import (
    group_title,
    is_comparable,
    line_names,
    outcome_groups,
    term_lines,
)
from glmlite.analysis.needs import cautioned
from glmlite.analysis.terms import reading_of
from glmlite.analysis.wording import inference_sentence, outcome_phrase
from glmlite.base.errors import listed
from glmlite.fitting.result import Result
from glmlite.output.building import NOT_ESTIMABLE, Field, Record, build, interval_fields, label
from glmlite.output.documents import Table
from glmlite.output.items import Cell, Number
from glmlite.reporting.spss.common import Summary


def estimates(summary: Summary) -> Iterator[Table]:
    """Variables in the Equation, or Parameter Estimates."""
    result, alpha, ci = (
        summary.result,
        summary.alpha,
        summary.ci or default_interval(summary.result),
    )
    model, layout, records = result.model, result.model.procedure, list(_records(result, alpha, ci))
    statistic, name = "Wald" if ci == "wald" else "LR", layout.estimate
    if any(record.get("_on_t") for record in records):
        statistic = "t / F" if any(record.get("_joint") for record in records) else "t"
    fields = [label(), Field(name, _estimate_cell), Field(layout.error, "std_error")]
    fields += [
        Field(statistic, "statistic"),
        Field("df", "df", "count", 1 if result.sets else 3),
        Field("Sig.", "p_value", "p"),
    ]
    notes = [f"Dependent variable: {outcome_phrase(result)}."] * ("encoding" not in layout.tables)
    notes.append(inference_sentence(result, ci, alpha))
    if model.has_thresholds or not model.effect.is_ratio:
        fields += interval_fields(alpha, "" if model.has_thresholds else name)
    if model.effect.is_ratio:
        header = "Exp(B)" if model.effect.short in layout.exponentials else model.effect.short
        fields += [Field(header, _ratio_cell), *interval_fields(alpha, header, ratio=True)]
        notes.append(f"{header} is the {model.effect.name}{f', exp({name})' * header.isupper()}.")
    if result.sets:
        fields.append(Field("FMI", "fmi"))
        notes.append(FMI)
    notes += [*_not_effects(result), model.equation]
    yield cautioned(build(layout.title, records, fields, notes), result)


def _not_effects(result: Result) -> Iterator[str]:
    """Notes on the terms whose coefficients would be misread as effects."""
    readings = {term.name: reading_of(result.model, term) for term in result.info.effects}
    if curves := [name for name, reading in readings.items() if reading in ("curve", "varies")]:
        yield (
            f"The rows of {listed(curves)} are parts of a curve, and not effects by themselves. "
            "⟪contrast() gives the effect between two values.⟫"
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
    model, layout, rows = (
        result.model,
        result.model.procedure,
        _coefficient_records(result, alpha, ci),
    )
    for outcome in outcome_groups(model):
        group = group_title(model, outcome)
        constants = [
            rows[place] | {"_label": layout.constant, "_group": group}
            for place, parameter in enumerate(model.parameters)
            if parameter.term is None and outcome in (None, parameter.outcome)
        ]
        if model.has_thresholds:  # whose exponentials are no odds ratios
            constants = [{k: v for k, v in each.items() if "ratio" not in k} for each in constants]
            if outcome is None:
                constants = [
                    each | {"_group": "Threshold", "_label": each["term"]} for each in constants
                ]
                group = "Location"
        yield from () if layout.by_term else constants
        for line in (
            line for term in model.info.effects for line in term_lines(model, term, outcome)
        ):
            record = {"_label": line.label, "_indent": line.indented, "_group": group}
            record |= line_names(model, line, outcome)
            if line.kind == "coefficient":
                record |= rows[line.places[0]]
            elif line.kind == "reference":
                record["_label"] = f"{line.label} (reference)"
            elif layout.by_term and len(line.places) > 1 and is_comparable(result, line):
                test = joint_test(result, np.array(line.places), "wald" if ci == "wald" else "lr")
                record |= test.record() | {"_joint": True}
            yield record
        yield from constants if layout.by_term else ()


def _coefficient_records(result: Result, alpha: float, ci: str) -> list[dict[str, Any]]:
    frame = coefficients(result, alpha, ci)
    frame["_on_t"] = "df" in frame
    if "df" not in frame:  # SPSS prints z squared, on 1 df
        frame = frame.assign(statistic=frame["statistic"] ** 2, df=1.0)
    frame["df"] = frame["df"].where(frame["statistic"].notna())
    frame["_redundant"] = np.isin(frame.index, result.estimate.redundant)
    records: list[dict[str, Any]] = frame.to_dict("records")
    return records
