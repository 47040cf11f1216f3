"""NOMREG and PLUM: the tables for nominal and ordinal outcomes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glmlite.inference.description import level_counts
from glmlite.inference.goodness import PatternFit, pattern_fit, pseudo_r_squares
from glmlite.inference.parallel import freed, likelihood_ratio, parallel_terms
from glmlite.inference.result import Fitted
from glmlite.inference.tests import name_of_test, term_tests, usual_test
from glmlite.output.items import TableData
from glmlite.tables.building import Field, build, label, statistic_fields
from glmlite.tables.spss import common
from glmlite.tables.wording import outcome_label

_MINUS_2_LL = "-2 Log Likelihood"


def category_tables(fitted: Fitted, estimates: TableData, full: bool) -> Iterator[TableData]:
    """The tables in SPSS's order, less those that have no meaning for this fit."""
    nominal, has_likelihood = fitted.model.kind == "multinomial", fitted.recipe.sampling != "survey"
    patterns = pattern_fit(fitted)
    # SPSS's -2LL includes the multinomial constant of the covariate patterns.
    final = -2 * (fitted.statistics.case_llf + (patterns.constant if patterns else 0))
    yield _case_processing(fitted, patterns)
    yield from [common.iteration_history(fitted)] if full else ()
    yield _model_fitting(fitted, final, patterns)
    if patterns is not None and fitted.recipe.sampling == "independent":
        yield _goodness_of_fit(patterns)
    if has_likelihood:
        yield _pseudo_r_square(fitted)
    if nominal and fitted.info.effects:
        yield _effect_tests(fitted, final)
    yield estimates
    if parallel_terms(fitted) and usual_test(fitted) == "lr":
        yield _parallel_lines(fitted, final)
    if nominal or full:
        yield common.classification(fitted, 0.5)
    yield from [common.correlation_matrix(fitted)] if full else ()


def _case_processing(fitted: Fitted, patterns: PatternFit | None) -> TableData:
    info, counts = fitted.info, fitted.counts
    tallies = [(outcome_label(fitted), info.outcome.levels, np.array(counts.outcomes))]
    for place, totals in level_counts(fitted).items():
        tallies.append((info.label(info.variables[place]), info.variables[place].levels, totals[0]))
    records: list[dict[str, Any]] = [
        {
            "_group": name,
            "variable": name,
            "level": str(level),
            "n": n,
            "percent": 100 * n / counts.cases,
        }
        for name, levels, cases in tallies
        for level, n in zip(levels, cases, strict=True)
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
    return build("Case Processing Summary", records, fields, common.weight_notes(fitted))


def _model_fitting(fitted: Fitted, final: float, patterns: PatternFit | None) -> TableData:
    test, note = common.omnibus_test(fitted)
    null = final + fitted.null_deviance - fitted.statistics.deviance
    records = [
        {"model": "Intercept Only", "minus_2_llf": null},
        {"model": "Final", "minus_2_llf": final} | test.record(),
    ]
    notes = [note, common.how_it_ended(fitted)]
    if patterns is not None and np.isfinite(final):
        notes.append(
            "As in SPSS, -2 log likelihood includes the multinomial constant of the covariate "
            "patterns. Per case, without it, the final model's is "
            f"{-2 * fitted.statistics.case_llf:.3f}."
        )
    elif patterns is None:
        notes.append(
            "The covariate patterns of a Dask frame with numeric predictors are not counted, so "
            "-2 log likelihood is per case and there is no goodness-of-fit test."
        )
    fields = [label("Model", "model"), Field(_MINUS_2_LL, "minus_2_llf"), *statistic_fields(test)]
    return build("Model Fitting Information", records, fields, notes)


def _goodness_of_fit(patterns: PatternFit) -> TableData:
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
    return build(
        "Goodness-of-Fit",
        records,
        [label(key="measure"), *statistic_fields(patterns.pearson)],
        notes,
    )


def _pseudo_r_square(fitted: Fitted) -> TableData:
    names = ("Cox and Snell", "Nagelkerke", "McFadden")
    records = [
        {"measure": n, "estimate": value}
        for n, value in zip(names, pseudo_r_squares(fitted).values(), strict=True)
    ]
    return build("Pseudo R-Square", records, [label(key="measure"), Field("Value", "estimate")])


def _effect_tests(fitted: Fitted, final: float) -> TableData:
    kind = usual_test(fitted)
    tests, plain = term_tests(fitted, kind), kind == "lr" and fitted.recipe.method != "firth"
    records = []
    for term, test in tests.items():
        record: dict[str, Any] = {
            "_label": fitted.info.term_label(term),
            "term": term.name,
        } | test.record()
        if plain and not any(other.contains(term) for other in tests):
            record["minus_2_llf"] = final + test.chi_square
        records.append(record)
    reduced = [Field(f"{_MINUS_2_LL} of Reduced Model", "minus_2_llf")] * plain
    fields = [label("Effect"), *reduced, *statistic_fields(next(iter(tests.values())))]
    note = (
        f"{name_of_test(fitted, kind)} test of each effect after all others that do not contain it."
    )
    return build(
        "Likelihood Ratio Tests" if kind == "lr" else "Tests of Model Effects",
        records,
        fields,
        [note],
    )


def _parallel_lines(fitted: Fitted, final: float) -> TableData:
    test, doubt = likelihood_ratio(fitted, freed(fitted, parallel_terms(fitted)))
    records = [
        {"model": "Null Hypothesis", "minus_2_llf": final},
        {"model": "General", "minus_2_llf": final - test.chi_square} | test.record(),
    ]
    notes = ["The null hypothesis is that the slopes are the same at every cut."]
    notes += [f"{doubt} parallel_lines(fit) also gives Wald tests."] if doubt else []
    fields = [label("Model", "model"), Field(_MINUS_2_LL, "minus_2_llf"), *statistic_fields(test)]
    return build("Test of Parallel Lines", records, fields, notes)
