"""LOGISTIC REGRESSION: the tables for a binary outcome."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.checks.classification import classification_table
from glmlite.analysis.checks.hosmer_lemeshow import hosmer_lemeshow_tables
from glmlite.analysis.checks.influence import case_diagnostics
from glmlite.analysis.joint_tests import joint_test
from glmlite.analysis.lines import line_names, term_lines
from glmlite.analysis.prediction import class_codes, predict, residuals
from glmlite.analysis.wording import outcome_label
from glmlite.fitting.pipeline import refit
from glmlite.output.building import Field, build, label, statistic_fields
from glmlite.output.documents import Table
from glmlite.reporting.spss.common import MOST_SHOWN, Summary, how_it_ended, needing, omnibus_table
from glmlite.reporting.spss.estimates import estimates
from glmlite.reporting.spss.goodness import pseudo_r_squares
from glmlite.results.capabilities import (
    DATA,
    EVENTS,
    FIT_STATISTICS,
    IN_MEMORY,
    INDEPENDENCE,
    LEVERAGE,
    LIKELIHOOD,
    MAXIMUM,
    PROBABILITIES,
    ROWS,
    TWO_OUTCOMES,
    UNPENALISED,
)

_MOST_CASES_LISTED = 100


def encoding(summary: Summary) -> Iterator[Table]:
    """Which value is the event."""
    levels, name = summary.result.info.outcome.levels, outcome_label(summary.result)
    records = [{"level": str(level), "code": code} for code, level in enumerate(levels)]
    fields = [label("Original Value", "level"), Field("Internal Value", "code", "count")]
    yield build("Dependent Variable Encoding", records, fields, [f"Dependent variable: {name}."])


@needing(ROWS, MAXIMUM, PROBABILITIES)
def block_zero(summary: Summary) -> Iterator[Table]:
    """The model with the constant alone, and what each term would add to it."""
    fitted, model, slopes = summary.fitted, summary.result.model, summary.result.model.slopes
    if not (len(slopes) and model.has_constant):
        return
    null = refit(fitted, [()])
    tables = [classification_table(null, summary.cut)] if fitted.has(EVENTS) else []
    for table in [*tables, *estimates(Summary(null, alpha=summary.alpha, ci="wald"))]:
        yield replace(table, title=f"Block 0: {table.title}")
    if not fitted.has(LIKELIHOOD):
        return
    records: list[dict[str, Any]] = []
    for term in model.info.effects:
        lines = [line for line in term_lines(model, term, None) if line.kind != "reference"]
        for line in lines if len(term.columns) <= MOST_SHOWN else lines[:1]:
            records.append({"_label": line.label, "_indent": line.indented})
            records[-1] |= line_names(model, line, None)
            if line.kind == "coefficient":
                records[-1]["term"] = model.parameters[line.places[0]].name
            if line.kind == "coefficient" or len(line.places) > 1:
                others = np.setdiff1d(slopes, line.places)
                records[-1] |= joint_test(fitted, np.array(line.places), "score", others).record()
    overall = joint_test(fitted, slopes, "score").record()
    records.append({"_label": "Overall Statistics", "term": "Overall Statistics"} | overall)
    notes = [f"A term of over {MOST_SHOWN} columns is tested only as a whole."]
    notes *= any(len(term.columns) > MOST_SHOWN for term in model.info.effects)
    fields = [label(), *statistic_fields(overall, "Score")]
    yield build("Variables not in the Equation", records, fields, notes)


@needing(DATA, MAXIMUM)
def coefficient_tests(summary: Summary) -> Iterator[Table]:
    """The test of all slopes."""
    return omnibus_table(summary.result, "Omnibus Tests of Model Coefficients")


@needing(ROWS, FIT_STATISTICS)
def model_summary(summary: Summary) -> Iterator[Table]:
    """-2 log likelihood and, where people have probabilities, pseudo R-squares."""
    fitted, fields = summary.fitted, [Field("-2 Log likelihood", "minus_2_llf")]
    record = {"minus_2_llf": -2 * fitted.case_llf}
    if fitted.has(PROBABILITIES):
        names = {"cox_snell": "Cox & Snell R Square", "nagelkerke": "Nagelkerke R Square"}
        record |= {key: value for key, value in pseudo_r_squares(fitted).items() if key in names}
        fields += map(Field, names.values(), names)
    penalty = "The likelihood is shown without its penalty." * (not fitted.has(UNPENALISED))
    yield build("Model Summary", [record], fields, [how_it_ended(fitted), penalty])


@needing(ROWS, MAXIMUM, PROBABILITIES, EVENTS, TWO_OUTCOMES, INDEPENDENCE)
def hosmer_lemeshow(summary: Summary) -> list[Table]:
    """The test and, in full, its contingency table."""
    return hosmer_lemeshow_tables(summary.fitted)[: 1 + summary.full]


@needing(IN_MEMORY, LEVERAGE, PROBABILITIES)
def casewise(summary: Summary) -> Iterator[Table]:
    """The rows that the model fits worst."""
    fitted, rows = summary.fitted, summary.fitted.whole()[0]
    studentised = case_diagnostics(fitted)["std_deviance_residual"].to_numpy()
    outlying = np.flatnonzero(np.abs(studentised) > 2)
    ranked = outlying[np.argsort(-np.abs(studentised[outlying]), kind="stable")]
    worst = np.sort(ranked[:_MOST_CASES_LISTED])
    risk = predict(fitted.model, fitted.predictors(), rows).to_numpy()[worst]
    raw, pearson = (residuals(fitted, kind).to_numpy()[worst] for kind in ("response", "pearson"))
    levels, observed = np.array([str(level) for level in fitted.info.outcome.levels]), risk + raw
    by_person = fitted.info.outcome.form == "category"
    frame = pd.DataFrame({"case": [str(name) for name in rows.index[worst]]}).assign(
        observed=levels[observed.round().astype(int)] if by_person else observed,
        predicted=risk,
        predicted_group=levels[class_codes(risk[None], summary.cut)],
        residual=raw,
        pearson_residual=pearson,
        std_deviance_residual=studentised[worst],
    )
    headers = ("Observed", "Predicted", "Predicted Group", "Resid", "ZResid", "SResid")
    fields = [label("Case", "case"), *map(Field, headers, frame.columns[1:])]
    notes = [f"Rows with a studentised residual beyond 2: {len(outlying):,}."]
    notes += [f"The {_MOST_CASES_LISTED} largest are listed."] * (len(outlying) > len(worst))
    yield build("Casewise List", frame, fields, notes)
