"""NOMREG and PLUM: the tables for nominal and ordinal outcomes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.counts import level_counts
from glmlite.analysis.joint_tests import name_of_test, term_tests, usual_test
from glmlite.analysis.tests.parallel_lines import against_free_slopes
from glmlite.analysis.wording import outcome_label
from glmlite.output.building import Field, build, label, statistic_fields
from glmlite.output.documents import Table
from glmlite.reporting.spss.common import (
    MOST_SHOWN,
    Summary,
    case_processing,
    how_it_ended,
    needing,
    omnibus_test,
    weight_notes,
)
from glmlite.reporting.spss.goodness import pseudo_r_squares
from glmlite.results.capabilities import (
    DATA,
    FIT_STATISTICS,
    INDEPENDENCE,
    LIKELIHOOD,
    PARALLEL_SLOPES,
    ROWS,
    UNPENALISED,
)

_MINUS_2_LL = "-2 Log Likelihood"


def _final(summary: Summary) -> float:
    """SPSS's -2LL includes the multinomial constant of the covariate patterns."""
    constant = summary.patterns.constant if summary.patterns else 0
    return -2 * (summary.fitted.case_llf + constant)


def marginal_counts(summary: Summary) -> Iterator[Table]:
    """The cases at each level of the outcome and of the factors."""
    if not summary.result.has(ROWS):
        yield from case_processing(summary)
        return
    fitted, patterns = summary.fitted, summary.patterns
    info, counts = fitted.info, fitted.counts
    tallies = [(outcome_label(fitted), info.outcome.levels, np.array(counts.outcomes))]
    for place, totals in level_counts(fitted).items():
        tallies.append((info.label(info.variables[place]), info.variables[place].levels, totals[0]))
    records: list[dict[str, Any]] = [
        {"_group": name, "variable": name, "level": str(level), "n": n}
        | {"percent": 100 * n / counts.cases}
        for name, levels, cases in tallies
        for level, n in zip(levels[:MOST_SHOWN], cases, strict=False)
    ]
    missing = fitted.flow.missing_cases
    records += [
        {"level": "Valid", "n": counts.cases, "percent": 100.0},
        {"level": "Missing", "n": missing},
        {"level": "Total", "n": counts.cases + missing},
    ]
    records += [{"level": "Subpopulation", "n": patterns.patterns}] if patterns else []
    fields = [
        label(key="level"),
        Field("N", "n", "count"),
        Field("Marginal Percentage", "percent", "percent", 1),
    ]
    many = any(len(levels) > MOST_SHOWN for _, levels, _ in tallies)
    notes = [*weight_notes(fitted), f"A factor's first {MOST_SHOWN} levels are shown." * many]
    yield build("Case Processing Summary", records, fields, notes)


@needing(ROWS)
def model_fitting(summary: Summary) -> Iterator[Table]:
    """The test of all slopes."""
    fitted, patterns, final = summary.fitted, summary.patterns, _final(summary)
    test, note = omnibus_test(fitted)
    null = final + fitted.explained_deviance
    records = [
        {"model": "Intercept Only", "minus_2_llf": null},
        {"model": "Final", "minus_2_llf": final} | test.record(),
    ]
    notes = [note, how_it_ended(fitted)]
    if patterns is not None and np.isfinite(final):
        notes.append(
            "As in SPSS, -2 log likelihood includes the multinomial constant of the covariate "
            "patterns. Per case, without it, the final model's is "
            f"{-2 * fitted.case_llf:.3f}."
        )
    elif patterns is None:
        notes.append(
            "The covariate patterns of a Dask frame with numeric predictors are not counted, so "
            "-2 log likelihood is per case and there is no goodness-of-fit test."
        )
    fields = [
        label("Model", "model"),
        Field(_MINUS_2_LL, "minus_2_llf"),
        *statistic_fields(records[1]),
    ]
    yield build("Model Fitting Information", records, fields, notes)


@needing(ROWS, INDEPENDENCE)
def pattern_tests(summary: Summary) -> Iterator[Table]:
    """Pearson's and the deviance test over the covariate patterns."""
    if (patterns := summary.patterns) is None:
        return
    records = [
        {"measure": "Pearson"} | patterns.pearson.record(),
        {"measure": "Deviance"} | patterns.deviance.record(),
    ]
    notes = [f"Over {patterns.patterns:,} covariate patterns."]
    if patterns.empty_cells:
        share = patterns.empty_cells / patterns.cells
        doubt = ", too many for these tests to be reliable" * (share > 0.2)
        notes.append(
            f"{patterns.empty_cells:,} of the {patterns.cells:,} cells ({share:.1%}) "
            f"are empty{doubt}."
        )
    fields = [label(key="measure"), *statistic_fields(records[0])]
    yield build("Goodness-of-Fit", records, fields, notes)


@needing(ROWS, FIT_STATISTICS)
def pseudo_r_square(summary: Summary) -> Iterator[Table]:
    """Three of them."""
    names, values = ("Cox and Snell", "Nagelkerke", "McFadden"), pseudo_r_squares(summary.fitted)
    frame = pd.DataFrame({"measure": names, "estimate": list(values.values())})
    yield build("Pseudo R-Square", frame, [label(key="measure"), Field("Value", "estimate")])


@needing(DATA)
def effect_tests(summary: Summary) -> Iterator[Table]:
    """The test of each term."""
    fitted, kind = summary.result, usual_test(summary.result)
    tests, plain, records = term_tests(fitted, kind), fitted.has(LIKELIHOOD, UNPENALISED), []
    for term, test in tests.items():
        records.append({"_label": fitted.info.term_label(term), "term": term.name} | test.record())
        if plain and not any(other.contains(term) for other in tests):
            records[-1]["minus_2_llf"] = _final(summary) + test.chi_square
    if records:
        reduced = [Field(f"{_MINUS_2_LL} of Reduced Model", "minus_2_llf")] * plain
        fields = [label("Effect"), *reduced, *statistic_fields(records[0])]
        note = "test of each effect after all others that do not contain it."
        title = "Likelihood Ratio Tests" if kind == "lr" else "Tests of Model Effects"
        yield build(title, records, fields, [f"{name_of_test(fitted, kind)} {note}"])


@needing(PARALLEL_SLOPES, LIKELIHOOD)
def parallel_lines(summary: Summary) -> Iterator[Table]:
    """The test against free slopes for every term."""
    final, (test, doubt) = (
        _final(summary),
        against_free_slopes(summary.fitted, summary.result.info.effects),
    )
    records = [
        {"model": "Null Hypothesis", "minus_2_llf": final},
        {"model": "General", "minus_2_llf": final - test.chi_square} | test.record(),
    ]
    notes = ["The null hypothesis is that the slopes are the same at every cut."]
    notes += [f"{doubt} parallel_lines(fit) also gives Wald tests."] if doubt else []
    fields = [
        label("Model", "model"),
        Field(_MINUS_2_LL, "minus_2_llf"),
        *statistic_fields(records[1]),
    ]
    yield build("Test of Parallel Lines", records, fields, notes)
