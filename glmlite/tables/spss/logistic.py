"""LOGISTIC REGRESSION: the tables for a binary outcome."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import ModelError
from glmlite.data.partitions import InMemory
from glmlite.inference import goodness
from glmlite.inference.description import level_counts
from glmlite.inference.estimate import Test
from glmlite.inference.fitting import refit
from glmlite.inference.influence import influence
from glmlite.inference.performance import BINNED
from glmlite.inference.prediction import class_codes, predict, residuals
from glmlite.inference.result import Fitted, Result
from glmlite.inference.tests import joint_test, usual_test
from glmlite.output.items import TableData
from glmlite.tables.building import Field, build, label, statistic_fields
from glmlite.tables.lines import line_names, term_lines
from glmlite.tables.spss import common
from glmlite.tables.spss.estimates import estimates_table
from glmlite.tables.wording import outcome_label

_MOST_CASES_LISTED = 100
_MOST_CODING_COLUMNS = 12


def logistic_tables(
    fitted: Fitted, estimates: TableData, full: bool, alpha: float, cut: float
) -> Iterator[TableData]:
    """The tables in SPSS's order, less those that have no meaning for this fit."""
    recipe, has_slopes = fitted.recipe, len(fitted.model.slopes) > 0
    ordinary = recipe.kind == "glm" and recipe.method != "empirical"
    yield common.case_processing(fitted)
    yield encoding(fitted)
    if full and any(variable.levels for variable in fitted.info.variables):
        yield _codings(fitted)
    if full and ordinary and has_slopes and fitted.info.has_intercept:
        yield from _block_zero(fitted, alpha, cut)
    if recipe.method != "empirical":
        yield from [common.iteration_history(fitted)] if full else ()
        yield from (
            [common.omnibus(fitted, "Omnibus Tests of Model Coefficients")] if has_slopes else ()
        )
        yield from [_model_summary(fitted)] if recipe.sampling != "survey" else ()
    if ordinary:
        with suppress(ModelError):  # it refuses clustered and weighted samples
            yield from hosmer_lemeshow_tables(fitted)[: 1 + full]
        yield common.classification(fitted, cut)
    yield estimates
    if full:
        yield common.correlation_matrix(fitted)
    if full and ordinary and isinstance(fitted.samples, InMemory):
        yield _casewise(fitted, cut)


def encoding(result: Result) -> TableData:
    """Which value is the event."""
    records = [
        {"level": str(level), "code": code} for code, level in enumerate(result.info.outcome.levels)
    ]
    fields = [label("Original Value", "level"), Field("Internal Value", "code", "count")]
    return build(
        "Dependent Variable Encoding",
        records,
        fields,
        [f"Dependent variable: {outcome_label(result)}."],
    )


def _codings(fitted: Fitted) -> TableData:
    records: list[dict[str, Any]] = []
    for place, counts in level_counts(fitted).items():
        factor = fitted.info.variables[place]
        coding = factor.columns(np.arange(len(factor.levels)), reduced=True).T.astype(float)
        for level, n, codes in zip(factor.levels, counts[0], coding, strict=True):
            record = {
                "_group": fitted.info.label(factor),
                "variable": factor.name,
                "level": str(level),
                "n": n,
            }
            records.append(
                record
                | {f"code_{k}": code for k, code in enumerate(codes[:_MOST_CODING_COLUMNS], 1)}
            )
    width = max(len(variable.fields) for variable in fitted.info.variables if variable.levels)
    fields = [label(key="level"), Field("Frequency", "n", "count")]
    fields += [
        Field(f"({k})", f"code_{k}", span="Parameter coding")
        for k in range(1, min(width, _MOST_CODING_COLUMNS) + 1)
    ]
    notes = [f"The first {_MOST_CODING_COLUMNS} columns are shown."] * (
        width > _MOST_CODING_COLUMNS
    )
    return build("Categorical Variables Codings", records, fields, notes)


def _block_zero(fitted: Fitted, alpha: float, cut: float) -> Iterator[TableData]:
    """The model with the constant alone, and what each term would add to it."""
    null = refit(fitted, [()])
    yield common.classification(null, cut, "Block 0: Classification Table")
    yield replace(estimates_table(null, alpha, "wald"), title="Block 0: Variables in the Equation")
    if usual_test(fitted) != "lr":
        return
    model, slopes = fitted.model, fitted.model.slopes
    records: list[dict[str, Any]] = []
    for line in (line for term in model.info.effects for line in term_lines(model, term, None)):
        record: dict[str, Any] = {"_label": line.label, "_indent": line.indented} | line_names(
            model, line, None
        )
        if line.kind == "coefficient":
            record["term"] = model.parameters[line.places[0]].name
        if line.kind == "coefficient" or len(line.places) > 1:
            record |= joint_test(
                fitted, np.array(line.places), "score", np.setdiff1d(slopes, line.places)
            ).record()
        records += [record] if line.kind != "reference" else []
    overall = joint_test(fitted, slopes, "score")
    records.append(
        {"_label": "Overall Statistics", "term": "Overall Statistics"} | overall.record()
    )
    yield build(
        "Variables not in the Equation", records, [label(), *statistic_fields(overall, "Score")]
    )


def _model_summary(fitted: Fitted) -> TableData:
    record, fields = (
        {"minus_2_llf": -2 * fitted.statistics.case_llf},
        [Field("-2 Log likelihood", "minus_2_llf")],
    )
    if fitted.recipe.kind == "glm":
        squares = goodness.pseudo_r_squares(fitted)
        record |= {name: squares[name] for name in ("cox_snell", "nagelkerke")}
        fields += [
            Field("Cox & Snell R Square", "cox_snell"),
            Field("Nagelkerke R Square", "nagelkerke"),
        ]
    notes = [common.how_it_ended(fitted)]
    notes += ["The likelihood is shown without its penalty."] * (fitted.recipe.method == "firth")
    return build("Model Summary", [record], fields, notes)


def hosmer_lemeshow_tables(result: Result, groups: int = 10) -> list[TableData]:
    """The test, and its contingency table."""
    test, table, exact = goodness.hosmer_lemeshow(result, groups)
    notes = [f"{len(table)} groups by fitted probability, with tied cases kept together."]
    if not test.df:
        notes = ["There is no test, because the fitted probabilities form fewer than 3 groups."]
    notes += [BINNED] * (not exact)
    table["observed_other"], table["expected_other"] = (
        table["n"] - table[k] for k in ("observed", "expected")
    )
    fields = [Field("Group", "group", "count")]
    for suffix, level in zip(("_other", ""), result.info.outcome.levels, strict=True):
        span = f"{outcome_label(result)} = {level}"
        fields += [
            Field("Observed", f"observed{suffix}", "count", 1, span),
            Field("Expected", f"expected{suffix}", span=span),
        ]
    return [
        build("Hosmer and Lemeshow Test", [test.record()], statistic_fields(Test(0, 1)), notes),
        build(
            "Contingency Table for Hosmer and Lemeshow Test",
            table,
            [*fields, Field("Total", "n", "count", 1)],
        ),
    ]


def _casewise(fitted: Fitted, cut: float) -> TableData:
    sample = fitted.samples.whole("The casewise list")
    risk, raw = (
        predict(fitted, sample, "response", None, cut).to_numpy(),
        residuals(fitted, "response").to_numpy(),
    )
    studentised = influence(fitted, with_dfbetas=False)["std_deviance_residual"].to_numpy()
    outlying = np.flatnonzero(np.abs(studentised) > 2)
    listed = np.sort(outlying[np.argsort(-np.abs(studentised[outlying]))[:_MOST_CASES_LISTED]])
    levels = np.array([str(level) for level in fitted.info.outcome.levels])
    observed = (risk + raw)[listed]
    frame = pd.DataFrame(
        {
            "case": [str(name) for name in sample.index[listed]],
            "observed": levels[observed.round().astype(int)]
            if fitted.info.outcome.form == "category"
            else observed,
            "predicted": risk[listed],
            "predicted_group": levels[class_codes(risk[None, listed], cut)],
            "residual": raw[listed],
            "pearson_residual": residuals(fitted, "pearson").to_numpy()[listed],
            "std_deviance_residual": studentised[listed],
        }
    )
    headers = ("Observed", "Predicted", "Predicted Group", "Resid", "ZResid", "SResid")
    fields = [label("Case", "case"), *map(Field, headers, frame.columns[1:])]
    notes = [f"Rows with a studentised residual beyond 2: {len(outlying):,}."]
    notes += [f"The {_MOST_CASES_LISTED} largest are listed."] * (len(outlying) > len(listed))
    return build("Casewise List", frame, fields, notes)
