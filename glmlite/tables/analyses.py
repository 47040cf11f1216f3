"""The tables of tests and checks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from glmlite.base.errors import ModelError, counted
from glmlite.inference.estimate import Quantity, Test, with_ratios
from glmlite.inference.findings import Findings
from glmlite.inference.hypothesis import read_hypothesis, wald_test
from glmlite.inference.influence import MEASURES
from glmlite.inference.result import Result
from glmlite.inference.tests import name_of_test, term_tests
from glmlite.output.items import TableData
from glmlite.tables.building import Field, build, interval_fields, label, statistic_fields
from glmlite.tables.wording import errors_name, free_terms, listed, model_name

_MOST_INFLUENTIAL = 10
_PERFORMANCE = {
    "auc": "Area under the ROC curve",
    "brier": "Brier score",
    "intercept": "Calibration intercept",
    "slope": "Calibration slope",
}


def _statistic_fields_of(frame: pd.DataFrame) -> list[Field]:
    return statistic_fields(Test(0, 1, 1 if "df_resid" in frame else np.inf))


def _missing_tests(frame: pd.DataFrame) -> list[str]:
    """Why some rows have no test."""
    notes = ["A term with 0 df is redundant: the others already hold it."] * bool(
        (frame["df"] == 0).any()
    )
    if (frame["statistic"].isna() & (frame["df"] > 0)).any():
        notes.append(
            "There is no test where an estimate is infinite, a refit did not converge, or the "
            "clusters are too few."
        )
    return notes


def _term_labels(result: Result, frame: pd.DataFrame) -> pd.Series:
    labels = {term.name: result.info.term_label(term) for term in result.info.effects}
    return frame["term"].map(lambda name: labels.get(name, name))


def _by_outcome(frame: pd.DataFrame) -> pd.DataFrame:
    return (
        frame.assign(_group=frame["outcome"] + " against the rest") if "outcome" in frame else frame
    )


def anova_table(result: Result, test: str) -> TableData:
    """Type II tests of each term."""
    tests = term_tests(result, test)
    if not tests:
        raise ModelError("The model has no terms to test. Add predictors to the formula.")
    frame = pd.DataFrame([{"term": term.name} | found.record() for term, found in tests.items()])
    notes = [
        f"{name_of_test(result, test)} test of each term after all others that do not "
        "contain it (Type II)."
    ]
    if test == "wald":
        notes.append(f"Standard errors are {errors_name(result)}.")
    elif result.model.likelihood.theta is not None:
        notes.append("Theta is held at its estimate; compare() estimates it for each model.")
    notes += _missing_tests(frame)
    fields = [label("Source"), *_statistic_fields_of(frame)]
    return build("Tests of Terms", frame.assign(_label=_term_labels(result, frame)), fields, notes)


def comparison_table(results: Sequence[Result], found: Findings) -> TableData:
    """Fits side by side, each tested against the one before."""
    fields = [
        Field("Model", "model", "count"),
        Field("Parameters", "parameters", "count"),
        Field("Log Likelihood", "llf"),
        *(Field(name, name.lower()) for name in ("Deviance", "AIC", "BIC")),
        *_statistic_fields_of(found.frame),
    ]
    names = [_distinct_name(result) for result in results]
    models = [
        f"Model {number}: " + f"{name}, " * (len(set(names)) > 1) + result.info.formula
        for number, (name, result) in enumerate(zip(names, results, strict=True), start=1)
    ]
    test = "F" if "df_resid" in found.frame else "Likelihood ratio"
    return build(
        "Model Comparison",
        found.frame,
        fields,
        [*models, f"{test} test against the model before.", *found.notes],
    )


def _distinct_name(result: Result) -> str:
    free = free_terms(result)
    return model_name(result) + (f" with free slopes for {listed(free)}" if free else "")


def hypothesis_table(result: Result, equations: str, alpha: float) -> TableData:
    """The Wald test of some linear equations; for one equation, also the gap and its interval."""
    rows, targets = read_hypothesis(result.model, equations)
    test = wald_test(result.estimate, rows, targets)
    frame, fields = pd.DataFrame({"term": [equations]}), [label("Hypothesis", "term")]
    notes = [f"Wald test, with standard errors {errors_name(result)}."]
    if len(rows) == 1:
        gap = Quantity(rows[0] @ result.estimate.point - targets[0], rows[0])
        frame = frame.join(result.estimate.delta([gap], alpha))
        frame = frame if result.model.ratio_name is None else with_ratios(frame)
        fields += [
            Field("Estimate", "estimate"),
            Field("S.E.", "std_error"),
            *interval_fields(alpha),
        ]
        notes.append("The estimate is the left side less the right.")
    return build(
        "Linear Hypothesis",
        frame.assign(**test.record()),
        [*fields, *statistic_fields(test)],
        notes,
    )


def parallel_lines_table(result: Result, found: Findings) -> TableData:
    """The tests of parallel slopes, by method."""
    names = {"lr": "Likelihood ratio", "brant": "Brant (Wald)", "wald": "Wald"}
    frame = found.frame.assign(
        _label=_term_labels(result, found.frame), _group=found.frame["measure"].map(names)
    )
    notes = [
        "A small p-value says that the slopes differ between the cuts: free that "
        "term with parallel=[the others].",
        *found.notes,
        *_missing_tests(frame),
    ]
    return build("Test of Parallel Lines", frame, [label(), *_statistic_fields_of(frame)], notes)


def linearity_table(result: Result, found: Findings) -> TableData:
    """Each numeric term against a spline."""
    frame = found.frame.assign(_label=_term_labels(result, found.frame))
    notes = [*found.notes, *_missing_tests(frame)]
    return build("Tests of Linearity", frame, [label("Term"), *_statistic_fields_of(frame)], notes)


def vif_table(result: Result, frame: pd.DataFrame) -> TableData:
    """Generalised variance inflation factors."""
    fields = [
        label("Term"),
        Field("GVIF", "estimate"),
        Field("df", "df", "count"),
        Field("GVIF^(1/(2 df))", "adjusted"),
    ]
    notes = [
        "The last column is the factor by which collinearity widens an interval; "
        "above about 2.2 (a VIF of 5) is high."
    ]
    if any(len(term.variables) > 1 for term in result.info.terms):
        notes.append(
            "With interactions the values depend on the coding, and high ones are expected."
        )
    if not result.info.has_intercept and result.model.kind != "conditional":
        notes.append("Without an intercept, the values also reflect the predictors' means.")
    return build(
        "Variance Inflation", frame.assign(_label=_term_labels(result, frame)), fields, notes
    )


def influence_table(result: Result, frame: pd.DataFrame) -> TableData:
    """The most influential rows. The table's frame has every row."""
    distances = frame["cooks_distance"].reset_index(drop=True)
    top = frame.iloc[distances.dropna().nlargest(_MOST_INFLUENTIAL).index]
    headers = ("Leverage", "Std. Deviance Residual", "Std. Pearson Residual", "Cook's Distance")
    fields = [label("Row"), *map(Field, headers, MEASURES)]
    notes = [
        f"The {len(top)} rows of {result.flow.analysed:,} with the largest Cook's distance. "
        "to_frame() has every row, with DFBETAs."
    ]
    if exact := result.flow.analysed - int(distances.count()):
        notes.append(
            f"The model fits {counted(exact, 'row')} exactly (leverage 1). Such a row decides a "
            "coefficient by itself, and has no distance."
        )
    if "freq" in result.spec.roles:
        notes.append("The figures are for one of the cases that a row stands for.")
    if result.recipe.is_robust:
        notes.append("The scale is that of the information, not of the robust standard errors.")
    table = build("Influence", top.assign(_label=[str(name) for name in top.index]), fields, notes)
    return replace(table, frame=frame)


def auc_table(found: Findings, alpha: float) -> TableData:
    """The area under the ROC curve."""
    frame = found.frame.assign(_label=found.frame.get("outcome", _PERFORMANCE["auc"]))
    notes = [*found.notes, *["Each category is set against the rest."] * ("outcome" in frame)]
    fields = [
        label(),
        Field("AUC", "estimate"),
        Field("S.E.", "std_error"),
        *interval_fields(alpha),
    ]
    return build("Area Under the Curve", frame, fields, notes)


def calibration_table(found: Findings, alpha: float) -> TableData:
    """The summary measures, then observed against predicted risk by group."""
    frame = found.frame
    groups = frame["group"].map(lambda number: f"Observed risk, group {number:.0f}")
    frame = _by_outcome(frame.assign(_label=frame["measure"].map(_PERFORMANCE).fillna(groups)))
    fields = [
        label(),
        Field("Estimate", "estimate"),
        *interval_fields(alpha),
        Field("Predicted Risk", "predicted"),
    ]
    fields += [
        Field("N", "n", "count", 1),
        Field("Events", "observed", "count", 1),
        Field("Expected", "expected", digits=1),
    ]
    notes = [
        "Perfect calibration has an intercept of 0 and a slope of 1. The groups are "
        "by fitted probability.",
        *found.notes,
    ]
    return build("Calibration", frame, fields, notes)


def validation_table(found: Findings) -> TableData:
    """Apparent and corrected performance."""
    frame = _by_outcome(found.frame.assign(_label=found.frame["measure"].map(_PERFORMANCE)))
    fields = [
        label(),
        Field("Apparent", "apparent"),
        Field("Optimism", "optimism"),
        Field("Corrected", "estimate"),
    ]
    return build("Internal Validation", frame, fields, found.notes)
