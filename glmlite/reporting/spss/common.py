"""Tables that several SPSS procedures share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from glmlite.analysis.checks.classification import classification_table
from glmlite.analysis.coefficients import history
from glmlite.analysis.counts import level_counts
from glmlite.analysis.joint_tests import joint_test, name_of_test, usual_test
from glmlite.analysis.needs import Function
from glmlite.analysis.wording import estimator
from glmlite.base.errors import counted
from glmlite.fitting.result import Fitted, Result
from glmlite.models.protocol import Model
from glmlite.output.building import Field, build, label, statistic_fields
from glmlite.output.documents import Table
from glmlite.reporting.spss.goodness import PatternFit, pattern_fit
from glmlite.results.capabilities import EVENTS, MAXIMUM, PROBABILITIES, ROWS, Capability
from glmlite.results.estimate import Test

_MOST_ITERATIONS_SHOWN = 40
_MOST_CODING_COLUMNS = 12
# The most levels of a factor, and columns of coefficients, that an optional table shows.
MOST_SHOWN = 50


@dataclass(frozen=True)
class Summary:
    """A fit, and the options of its summary. Each table is a function of this."""

    result: Result
    full: bool = False
    alpha: float = 0.05
    cut: float = 0.5
    ci: str | None = None

    @property
    def fitted(self) -> Fitted:
        return self.result.with_rows("This table")

    @cached_property
    def patterns(self) -> "PatternFit | None":
        return pattern_fit(self.fitted)


def needing(*needs: Capability) -> Callable[[Function], Function]:
    """Mark a table that only a fit with these capabilities gets."""

    def mark(function: Function) -> Function:
        function.needs = needs  # type: ignore[attr-defined]
        return function

    return mark


def case_processing(summary: Summary) -> Iterator[Table]:
    """The cases analysed and missing."""
    result = summary.result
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
    yield build("Case Processing Summary", records, fields, weight_notes(result))


def weight_notes(result: Result) -> list[str]:
    """Says that the cases are counted without their weights."""
    return ["Cases are counted here without their weights."] * result.sampling.weighted


def omnibus_test(result: Result) -> tuple[Test, str]:
    """The test of all slopes, and a sentence that names it."""
    test, model = usual_test(result), result.model
    null = "the thresholds alone" if model.has_thresholds else "the constant alone"
    note = f"test against the model with {null if model.has_constant else 'no predictor'}."
    return joint_test(result, model.slopes, test), f"{name_of_test(result, test)} {note}"


def omnibus_table(result: Result, title: str) -> Iterator[Table]:
    """The test of all slopes, if there are any."""
    if result.info.effects:
        test, note = omnibus_test(result)
        record = {"measure": "Model"} | test.record()
        yield build(title, [record], [label(key="measure"), *statistic_fields(record)], [note])


def how_it_ended(result: Result) -> str:
    """The footnote on the estimation."""
    start, steps = f"Estimation by {estimator(result)}", counted(result.iterations, "iteration")
    if result.converged:
        return f"{start} converged in {steps}."
    if result.estimate.direction is not None:
        return f"{start} found separation: these figures are limits as the estimates grow."
    return f"{start} did not converge in {steps}."


@needing(ROWS, MAXIMUM, PROBABILITIES, EVENTS)
def classification(summary: Summary) -> Iterator[Table]:
    """Observed by predicted category."""
    yield classification_table(summary.fitted, summary.cut)


def _coefficient_names(model: Model) -> tuple[list[str], list[str]]:
    """A distinct name for each parameter that is shown, and a note if some are not."""
    names = [f"{p.outcome}: " * model.slopes_differ + p.name for p in model.parameters]
    note = f"The first {MOST_SHOWN} of the {len(names):,} coefficients are shown."
    return names[:MOST_SHOWN], [note] * (len(names) > MOST_SHOWN)


@needing(ROWS, MAXIMUM)
def iteration_history(summary: Summary) -> Iterator[Table]:
    """-2 log likelihood and the coefficients at each iteration."""
    fitted = summary.fitted
    steps, (names, notes) = history(fitted).to_numpy(), _coefficient_names(fitted.model)
    frame = pd.DataFrame(steps[:, 1 : 1 + len(names)], columns=[f"b_{name}" for name in names])
    constant = fitted.statistics.llf - fitted.statistics.case_llf
    frame.insert(0, "minus_2_llf", -2 * (steps[:, 0] - constant))
    frame.insert(0, "iteration", frame.index)
    notes.insert(0, how_it_ended(fitted))
    if len(frame) > _MOST_ITERATIONS_SHOWN:
        frame = pd.concat([frame.head(_MOST_ITERATIONS_SHOWN - 1), frame.tail(1)])
        notes.append("The first iterations and the last are shown; fit.history has them all.")
    fields = [Field("Iteration", "iteration", "count"), Field("-2 Log likelihood", "minus_2_llf")]
    fields += [Field(name, f"b_{name}", span="Coefficients") for name in names]
    yield build("Iteration History", frame, fields, notes)


@needing(ROWS)
def correlation_matrix(summary: Summary) -> Iterator[Table]:
    """The correlations of the estimates."""
    (names, notes), estimate = _coefficient_names(summary.result.model), summary.result.estimate
    with np.errstate(all="ignore"):
        spread = np.asarray(estimate.root[: len(names)]) / estimate.errors[: len(names), None]
    columns = [f"with_{name}" for name in names]
    frame = pd.DataFrame(spread @ spread.T, columns=columns)
    fields = [label(key="term"), *map(Field, names, columns)]
    yield build("Correlation Matrix", frame.assign(term=names), fields, notes)


@needing(ROWS)
def codings(summary: Summary) -> Iterator[Table]:
    """The columns of X that each level has."""
    info, records = summary.result.info, []
    factors = {info.variables[place]: n[0] for place, n in level_counts(summary.fitted).items()}
    for factor, counts in factors.items():
        coding = factor.columns(np.arange(len(factor.levels))[:MOST_SHOWN], reduced=True).T
        for level, n, codes in zip(factor.levels, counts, coding.astype(float), strict=False):
            record = {"_group": info.label(factor), "variable": factor.name, "level": str(level)}
            numbers = {f"code_{k}": code for k, code in enumerate(codes[:_MOST_CODING_COLUMNS], 1)}
            records.append(record | {"n": n} | numbers)
    if width := max((len(factor.fields) for factor in factors), default=0):
        numbered = range(1, min(width, _MOST_CODING_COLUMNS) + 1)
        fields = [label(key="level"), Field("Frequency", "n", "count")]
        fields += [Field(f"({k})", f"code_{k}", span="Parameter coding") for k in numbered]
        notes = [f"The first {len(numbered)} columns are shown."] * (width > len(numbered))
        notes += [f"So are a factor's first {MOST_SHOWN} levels."] * (width >= MOST_SHOWN)
        yield build("Categorical Variables Codings", records, fields, notes)
