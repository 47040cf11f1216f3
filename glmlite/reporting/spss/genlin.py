"""GENLIN: the tables for the other families."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from glmlite.analysis.tests.anova import anova_table
from glmlite.analysis.wording import errors_name, outcome_phrase
from glmlite.fitting.result import Result
from glmlite.output.building import Field, build, label
from glmlite.output.documents import Table
from glmlite.reporting.spss.common import Summary, how_it_ended, needing, omnibus_table
from glmlite.results.capabilities import DATA, FIT_STATISTICS, ROWS


@needing(DATA)
def model_information(summary: Summary) -> Iterator[Table]:
    """What was fitted."""
    yield information_table(summary.result, {}, {})


def information_table(result: Result, more: Mapping[str, str], names: Mapping[str, str]) -> Table:
    """With `more` facts, and other `names` for the columns of some roles."""
    roles = result.spec.roles
    facts = {
        "Dependent Variable": outcome_phrase(result),
        "Probability Distribution": result.model.distribution,
        "Link Function": result.model.likelihood.link.name.capitalize(),
        "Offset": " + ".join(offset.text for offset in result.info.offsets),
        **{names.get(r, f"{r.capitalize()} Variable"): column.text for r, column in roles.items()},
        **more,
        "Standard Errors": errors_name(result),
    }
    records = [{"measure": name, "value": value} for name, value in facts.items() if value]
    return build("Model Information", records, [label("Item", "measure"), label("Value", "value")])


@needing(ROWS, FIT_STATISTICS)
def goodness_of_fit(summary: Summary) -> Iterator[Table]:
    """The deviance, Pearson's chi-square, the likelihood and any dispersion."""
    result = summary.result
    statistics, df, theta = result.statistics, result.df_resid, result.model.theta
    sums = {"Deviance": statistics.deviance, "Pearson Chi-Square": statistics.pearson}
    records: list[dict[str, Any]] = [
        {"measure": name, "estimate": value, "df": df, "per_df": value / df if df > 0 else np.nan}
        for name, value in sums.items()
    ]
    values = {
        "Log Likelihood": statistics.llf,
        "Akaike's Information Criterion (AIC)": result.aic,
        "Bayesian Information Criterion (BIC)": result.bic,
    }
    if result.model.likelihood.estimates_dispersion:
        values["Dispersion (Scale)"] = result.estimate.dispersion
    if theta is not None:
        values |= {"Dispersion (1 / Theta)": 1 / theta, "Theta": theta}
    records += [{"measure": name, "estimate": v} for name, v in values.items() if not np.isnan(v)]
    notes = [how_it_ended(result), *(n.text for n in result.notes if n.code == "overdispersion")]
    fields = [label(key="measure"), Field("Value", "estimate"), Field("df", "df", "count")]
    yield build("Goodness of Fit", records, [*fields, Field("Value/df", "per_df")], notes)


@needing(DATA)
def omnibus(summary: Summary) -> Iterator[Table]:
    """The test of all slopes."""
    return omnibus_table(summary.result, "Omnibus Test")


@needing(DATA)
def model_effects(summary: Summary) -> Iterator[Table]:
    """Wald tests of each term."""
    if summary.result.info.effects:
        yield anova_table(summary.result, "wald", "Tests of Model Effects")
