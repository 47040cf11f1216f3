"""MIXED and GENLINMIXED: the tables for random effects."""

from collections.abc import Iterator

import numpy as np

from glmlite.analysis.effects.variance_components import components_table
from glmlite.analysis.tests.anova import anova_table
from glmlite.output.building import Field, build, label
from glmlite.output.documents import Table
from glmlite.reporting.spss import genlin
from glmlite.reporting.spss.common import Summary, how_it_ended, needing
from glmlite.results.capabilities import DATA, FIT_STATISTICS

model_information = genlin.model_information


@needing(DATA)
def model_dimension(summary: Summary) -> Iterator[Table]:
    """The parameters of each term, and the clusters of each grouping."""
    result, model = summary.result, summary.result.model
    records = [
        {"_group": "Fixed Effects", "term": term.name, "parameters": len(model.places_of(term))}
        for term in result.info.terms
    ]
    for each in model.group_effects():
        count = sum(c.variable == each.variable and bool(c.term) for c in model.components)
        record = {"_group": "Random Effects", "term": " + ".join(each.terms), "parameters": count}
        records.append(record | {"variable": each.variable, "n": len(each.levels)})
    if others := model.other_parameters - len(result.info.covariances):
        name = "Residual" if model.theta is None else "Theta"
        records.append({"_group": "", "term": name, "parameters": others})
    records.append({"_group": "", "term": "Total", "parameters": result.n_parameters})
    fields = [label(key="term"), Field("Number of Parameters", "parameters", "count")]
    fields += [label("Subject Variables", "variable"), Field("Number of Subjects", "n", "count")]
    yield build("Model Dimension", records, fields)


@needing(FIT_STATISTICS)
def criteria(summary: Summary) -> Iterator[Table]:
    """The likelihood, and the criteria made from it."""
    result, model = summary.result, summary.result.model
    values = {
        f"-2 {'Restricted ' * model.restricted}Log Likelihood": -2 * result.statistics.llf,
        "Akaike's Information Criterion (AIC)": result.aic,
        "Schwarz's Bayesian Criterion (BIC)": result.bic,
        "Theta": np.nan if model.theta is None else model.theta,
    }
    records = [{"measure": name, "estimate": v} for name, v in values.items() if not np.isnan(v)]
    notes = ["Lower is better. The criteria count the fixed effects too, as R does."]
    fields = [label(key="measure"), Field("Value", "estimate")]
    yield build("Information Criteria", records, fields, [*notes, how_it_ended(result)])


def fixed_effects(summary: Summary) -> Iterator[Table]:
    """Wald tests of each term."""
    if summary.result.info.effects:
        yield anova_table(summary.result, "wald", "Tests of Fixed Effects")


def covariance_parameters(summary: Summary) -> Iterator[Table]:
    """The spread of the random effects."""
    yield components_table(summary.result, summary.alpha, "Estimates of Covariance Parameters")
