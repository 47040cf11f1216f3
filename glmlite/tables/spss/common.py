"""Tables that several SPSS procedures share."""

from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import counted
from glmlite.inference.coefficients import history
from glmlite.inference.estimate import Test
from glmlite.inference.goodness import confusion
from glmlite.inference.result import Fitted, Result
from glmlite.inference.tests import joint_test, name_of_test, usual_test
from glmlite.output.items import TableData
from glmlite.tables.building import Field, build, label, statistic_fields
from glmlite.tables.wording import estimator, outcome_label

_MOST_ITERATIONS_SHOWN = 40


def case_processing(result: Result) -> TableData:
    """The cases analysed and missing."""
    included, missing = result.counts.cases, result.flow.missing_cases
    sizes = {
        "Included in Analysis": included,
        "Missing Cases": missing,
        "Total": included + missing,
    }
    records = [
        {"measure": name, "n": n, "percent": 100 * n / sizes["Total"]} for name, n in sizes.items()
    ]
    fields = [label(key="measure"), Field("N", "n", "count"), Field("Percent", "percent", digits=1)]
    return build("Case Processing Summary", records, fields, weight_notes(result))


def weight_notes(result: Result) -> list[str]:
    """Says that the cases are counted without their weights."""
    if result.counts.weight == result.counts.cases and result.recipe.sampling != "survey":
        return []
    return ["Cases are counted here without their weights."]


def omnibus_test(result: Result) -> tuple[Test, str]:
    """The test of all slopes, and a sentence that names it."""
    test = usual_test(result)
    null = "thresholds" if result.model.kind == "ordinal" else "constant"
    against = (
        "no predictor"
        if result.model.kind == "conditional" or not result.info.has_intercept
        else f"the {null} alone"
    )
    found = joint_test(result, result.model.slopes, test)
    return found, f"{name_of_test(result, test)} test against the model with {against}."


def omnibus(result: Result, title: str) -> TableData:
    """The test of all slopes."""
    test, note = omnibus_test(result)
    return build(
        title,
        [{"measure": "Model"} | test.record()],
        [label(key="measure"), *statistic_fields(test)],
        [note],
    )


def how_it_ended(result: Result) -> str:
    """The footnote on the estimation."""
    start, steps = f"Estimation by {estimator(result)}", counted(result.iterations, "iteration")
    if result.converged:
        return f"{start} converged in {steps}."
    if result.estimate.direction is not None:
        return f"{start} found separation: these figures are limits as the estimates grow."
    return f"{start} did not converge in {steps}."


def classification(result: Result, cut: float, title: str | None = None) -> TableData:
    """Observed by predicted category."""
    counts, binary = confusion(result, cut), not result.model.has_categories
    levels = [str(level) for level in result.info.outcome.levels]
    records: list[dict[str, Any]] = [
        {"outcome": level}
        | {f"predicted_{name}": n for name, n in zip(levels, row, strict=True)}
        | {"percent_correct": 100 * row[place] / row.sum()}
        for place, (level, row) in enumerate(zip(levels, counts, strict=True))
    ]
    records.append(
        {"outcome": "Overall Percentage", "percent_correct": 100 * counts.trace() / counts.sum()}
    )
    fields = [
        label(f"Observed {outcome_label(result)}", "outcome"),
        *(Field(level, f"predicted_{level}", "count", 1, "Predicted") for level in levels),
        Field("Percentage Correct", "percent_correct", digits=1),
    ]
    shown = f"{cut:.3f}".removeprefix("0")
    note = (
        f"The cut value is {shown}." if binary else "Each case is given its most probable category."
    )
    return build(
        title or ("Classification Table" if binary else "Classification"), records, fields, [note]
    )


def coefficient_names(result: Result) -> list[str]:
    """A distinct name for each parameter."""
    keyed = result.model.slopes_differ
    return [f"{p.outcome}: " * keyed + p.name for p in result.model.parameters]


def iteration_history(fitted: Fitted) -> TableData:
    """-2 log likelihood and the coefficients at each iteration."""
    steps, names = history(fitted), coefficient_names(fitted)
    frame = pd.DataFrame(steps.to_numpy()[:, 1:], columns=[f"b_{name}" for name in names])
    constant = fitted.statistics.llf - fitted.statistics.case_llf
    frame.insert(0, "minus_2_llf", -2 * (steps.to_numpy()[:, 0] - constant))
    frame.insert(0, "iteration", steps.index)
    notes = [how_it_ended(fitted)]
    if len(frame) > _MOST_ITERATIONS_SHOWN:
        frame = pd.concat([frame.head(_MOST_ITERATIONS_SHOWN - 1), frame.tail(1)])
        notes.append("The first iterations and the last are shown; fit.history has them all.")
    fields = [Field("Iteration", "iteration", "count"), Field("-2 Log likelihood", "minus_2_llf")]
    fields += [Field(name, f"b_{name}", span="Coefficients") for name in names]
    return build("Iteration History", frame, fields, notes)


def correlation_matrix(result: Result) -> TableData:
    """The correlations of the estimates."""
    names, errors = coefficient_names(result), result.estimate.errors
    with np.errstate(all="ignore"):
        correlations = result.estimate.covariance / np.outer(errors, errors)
    frame = pd.DataFrame(correlations, columns=[f"with_{name}" for name in names]).assign(
        term=names
    )
    return build(
        "Correlation Matrix", frame, [label(key="term"), *(Field(n, f"with_{n}") for n in names)]
    )
