"""GENLIN: the tables for the other families."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from glmlite.inference.result import Fitted, Result
from glmlite.output.items import TableData
from glmlite.tables.analyses import anova_table
from glmlite.tables.building import Field, build, label
from glmlite.tables.spss import common
from glmlite.tables.wording import errors_name, family_name, outcome_phrase

_OVERDISPERSED = 1.5


def genlin_tables(fitted: Fitted, estimates: TableData, full: bool) -> Iterator[TableData]:
    """The tables in SPSS's order."""
    yield _model_information(fitted)
    yield common.case_processing(fitted)
    yield from [common.iteration_history(fitted)] if full else ()
    yield from [goodness_of_fit(fitted)] if fitted.recipe.sampling != "survey" else ()
    if fitted.info.effects:
        yield common.omnibus(fitted, "Omnibus Test")
        yield replace(anova_table(fitted, "wald"), title="Tests of Model Effects")
    yield estimates
    yield from [common.correlation_matrix(fitted)] if full else ()


def _model_information(result: Result) -> TableData:
    facts = {
        "Dependent Variable": outcome_phrase(result),
        "Probability Distribution": family_name(result),
        "Link Function": result.recipe.link.name.capitalize(),
        "Offset": " + ".join(offset.text for offset in result.info.offsets),
        **{
            f"{role.capitalize()} Variable": column.text
            for role, column in result.spec.roles.items()
        },
        "Standard Errors": errors_name(result),
    }
    records = [{"measure": name, "value": value} for name, value in facts.items() if value]
    return build("Model Information", records, [label("Item", "measure"), label("Value", "value")])


def goodness_of_fit(result: Result) -> TableData:
    """The deviance, Pearson's chi-square, the likelihood and any dispersion."""
    statistics, df, likelihood = result.statistics, result.df_resid, result.model.likelihood
    records: list[dict[str, Any]] = [
        {"measure": name, "estimate": value, "df": df, "per_df": value / df if df > 0 else np.nan}
        for name, value in (
            ("Deviance", statistics.deviance),
            ("Pearson Chi-Square", statistics.pearson),
        )
    ]
    values = {
        "Log Likelihood": statistics.llf,
        "Akaike's Information Criterion (AIC)": result.aic,
        "Bayesian Information Criterion (BIC)": result.bic,
    }
    if likelihood.estimates_dispersion:
        values["Dispersion (Scale)"] = result.estimate.dispersion
    if likelihood.theta is not None:
        values |= {"Dispersion (1 / Theta)": 1 / likelihood.theta, "Theta": likelihood.theta}
    records += [
        {"measure": name, "estimate": value}
        for name, value in values.items()
        if not np.isnan(value)
    ]
    notes = [common.how_it_ended(result)]
    trusted = likelihood.name == "poisson" and not result.recipe.is_robust
    if trusted and records[1]["per_df"] > _OVERDISPERSED:
        notes.append(
            "The counts vary more than Poisson counts do, so the standard errors are too "
            'small. Consider family="negative_binomial" or "quasipoisson", or vcov="HC0".'
        )
    fields = [
        label(key="measure"),
        Field("Value", "estimate"),
        Field("df", "df", "count"),
        Field("Value/df", "per_df"),
    ]
    return build("Goodness of Fit", records, fields, notes)
