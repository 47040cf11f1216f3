"""Tests that an ordinal model's slopes are the same at every cut."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.design.info import Term
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.inference.covariance import around
from glmlite.inference.estimate import Estimate, Test
from glmlite.inference.findings import Findings
from glmlite.inference.fitting import fit_designs
from glmlite.inference.result import Fitted, Result
from glmlite.inference.tests import likelihood_obstacle
from glmlite.likelihoods.cumulative import SeparateCuts

OVERALL = "Overall"


def parallel_terms(fitted: Result) -> list[Term]:
    """The terms whose slopes could be freed."""
    testable = fitted.model.kind == "ordinal" and len(fitted.model.equations) > 1
    return [term for term in fitted.info.effects if testable and term.name in fitted.model.parallel]


def freed(fitted: Fitted, terms: Sequence[Term], separately: bool = False) -> Fitted:
    """The refit with free slopes for `terms`; `separately`, as a binary model for each cut."""
    shared = tuple(fitted.model.parallel - {term.name for term in terms})
    recipe = replace(
        fitted.recipe, parallel=shared, control=replace(fitted.recipe.control, start=None)
    )
    model = recipe.model(fitted.info)
    if separately:
        model = replace(model, likelihood=SeparateCuts(len(model.equations) + 1, recipe.link))
    return fit_designs(
        fitted.spec, recipe, model, fitted.samples, fitted.designs, fitted.flow, fitted.survey
    )


def likelihood_ratio(fitted: Fitted, general: Fitted) -> tuple[Test, str | None]:
    """The test against the more general model, and any reason to doubt it."""
    df = general.estimate.rank - fitted.estimate.rank
    if not general.optimum.run.converged:
        return Test(np.nan, df), "A model with free slopes did not converge, so it has no test."
    test = Test(max(fitted.statistics.deviance - general.statistics.deviance, 0), df)
    if general.on_boundary:
        return test, (
            "With free slopes the cumulative curves would cross. The likelihood ratio is from the "
            "best fit in which they do not, so its p-value is only approximate."
        )
    if general.optimum.separation is not None:
        return test, "With free slopes some estimates are infinite, so the p-value is approximate."
    return test, None


def parallel_lines(result: Result) -> Findings:
    """Likelihood ratio and Wald tests, overall and for each parallel term."""
    terms = parallel_terms(result)
    if not terms:
        raise ModelError(
            "parallel_lines() is for an ordinal() fit with three or more categories and at least "
            "one term with parallel slopes."
        )
    fitted = result.with_rows("parallel_lines()")
    groups = {OVERALL: terms} | {term.name: [term] for term in terms}
    records, notes = [], []
    if obstacle := likelihood_obstacle(fitted):
        notes.append(f"There is no likelihood ratio test, because {obstacle}.")
    for name, group in () if obstacle else groups.items():
        test, doubt = likelihood_ratio(fitted, freed(fitted, group))
        records.append({"term": name, "measure": "lr"} | test.record())
        notes += [doubt] if doubt else []
    cumulative = fitted.recipe.kind == "cumulative"
    general = _brant(fitted) if cumulative else freed(fitted, terms).estimate
    for name, group in groups.items():
        test = _equal_slopes(general, group)
        records.append({"term": name, "measure": "brant" if cumulative else "wald"} | test.record())
    return Findings(pd.DataFrame(records), tuple(dict.fromkeys(notes)))


def _brant(fitted: Fitted) -> Estimate:
    """Separate binary fits, with the covariance that comes of their sharing the same cases."""
    separate = freed(fitted, fitted.info.effects, separately=True)
    if fitted.recipe.is_robust:
        return separate.estimate
    optimum, likelihood = separate.optimum, separate.model.likelihood
    assert isinstance(likelihood, SeparateCuts)
    problem = optimum.problem

    def block(eta: Floats, z: Compressed, rows: ModelData) -> object:
        return problem.moments(z, likelihood.score_covariances(eta, rows))

    bread = optimum.inverse_root(optimum.information())[0]
    root = around(bread, problem.gram(problem.total(optimum.point, block)))
    return replace(separate.estimate, root=optimum.coordinates.to_model @ root)


def _equal_slopes(general: Estimate, terms: Sequence[Term]) -> Test:
    names = {term.name for term in terms}
    columns = [c for c, heading in enumerate(general.model.headings) if heading.term.name in names]
    places = general.model.layout.places[:, columns]
    places = places[:, ~np.isin(places[0], general.redundant)]
    each = np.eye(len(general.values))
    differences = (each[places[1:]] - each[places[0]]).reshape(-1, len(each))
    finite = np.isfinite(general.values[places]).all() and len(differences)
    return Test(
        general.wald_statistic(differences) if finite else np.nan, len(differences), general.df
    )
