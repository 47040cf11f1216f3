"""Tests that a model's slopes are the same at every cut."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from glmlite.analysis.joint_tests import tests_table
from glmlite.analysis.needs import Fit, analysis, fitted_of
from glmlite.base.arrays import Floats
from glmlite.design.info import Term
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.fitting.pipeline import afresh, each_refit, fit_data
from glmlite.fitting.result import Fitted
from glmlite.likelihoods.cumulative import SeparateCuts
from glmlite.models.protocol import Model
from glmlite.output.documents import Table
from glmlite.results.capabilities import LIKELIHOOD, PARALLEL_SLOPES, ROWS
from glmlite.results.estimate import Estimate, Test
from glmlite.results.estimation import sandwich

_METHODS = {"lr": "Likelihood ratio", "brant": "Brant (Wald)", "wald": "Wald"}


@analysis(PARALLEL_SLOPES, ROWS)
def parallel_lines(fit: Fit) -> Table:
    """Test whether an ordinal model's slopes are the same at every cut of the outcome.

    Parameters
    ----------
    fit : Fit
        A model from `ordinal`.

    Returns
    -------
    Table
        The likelihood ratio test and Brant's test, overall and for each `term`.

    Examples
    --------
    >>> fit = gl.ordinal("cut(bwt, [2500, 3500]) ~ smoke + lwt", birthwt)
    >>> gl.parallel_lines(fit).to_frame()["term"].tolist()[:3]
    ['Overall', 'smoke', 'lwt']
    """
    fitted = fitted_of(fit)
    terms = [term for term in fitted.info.effects if term.name in fitted.model.shared]
    groups, tests = {"Overall": terms} | {term.name: [term] for term in terms}, []
    notes = [
        "A small p-value says that the slopes differ between the cuts: free that term with "
        "parallel=[the others]."
    ]
    if lack := fitted.lack(LIKELIHOOD):
        notes.append(f"There is no likelihood ratio test, because {lack.cause}.")
    freed = {} if lack else groups
    found = each_refit(fitted, partial(against_free_slopes, fitted), freed.values())
    for name, (test, doubt) in zip(freed, found, strict=True):
        tests.append((name, "lr", test))
        notes.append(doubt)
    method, model, general = _general(fitted)
    tests += [
        (name, method, _equal_slopes(model, general, group)) for name, group in groups.items()
    ]
    records = [
        {"term": name, "measure": m, "_group": _METHODS[m]} | t.record() for name, m, t in tests
    ]
    return tests_table(fitted, "Test of Parallel Lines", "", records, list(dict.fromkeys(notes)))


def _refit(fitted: Fitted, model: Model) -> Fitted:
    """The freed model starts from the parallel one, if that has an ordinary maximum."""
    options = afresh(fitted, model)
    if fitted.converged and not fitted.on_boundary:
        start = np.zeros(model.layout.size)
        start[model.layout.places] = fitted.estimate.point[fitted.model.layout.places]
        options = replace(options, control=replace(options.control, start=start.tolist()))
    return fit_data(fitted.spec, options, fitted.frames, fitted.data, fitted.flow)


def against_free_slopes(fitted: Fitted, terms: Sequence[Term]) -> tuple[Test, str]:
    """The likelihood ratio test against free slopes for `terms`, and any reason to doubt it."""
    general = _refit(fitted, fitted.model.freed(terms))
    df = general.estimate.rank - fitted.estimate.rank
    if not general.optimum.run.converged:
        return Test(np.nan, df), "A model with free slopes did not converge, so it has no test."
    test = Test(max(2 * (general.case_llf - fitted.case_llf), 0), df)
    if general.on_boundary:
        return test, (
            "With free slopes the cumulative curves would cross. The likelihood ratio is from the "
            "best fit in which they do not, so its p-value is only approximate."
        )
    if general.optimum.separation is not None:
        return test, "With free slopes some estimates are infinite, so the p-value is approximate."
    return test, ""


def _general(fitted: Fitted) -> tuple[str, Model, Estimate]:
    """A fit with free slopes. Where they could cross it is Brant's: separate binary fits, with the
    covariance that comes of their sharing the same cases."""
    general = _refit(fitted, fitted.model.freed(fitted.info.effects, separate_cuts=True))
    likelihood, estimate, optimum = general.model.likelihood, general.estimate, general.optimum
    if not isinstance(likelihood, SeparateCuts):
        return "wald", general.model, estimate
    if not fitted.sampling.robust:
        problem = optimum.problem

        def block(eta: Floats, z: Compressed, rows: ModelData) -> object:
            return problem.moments(z, likelihood.score_covariances(eta, rows))

        meat = problem.gram(problem.total(optimum.point, block))
        root = sandwich(general.estimation.bread()[0], meat)[0]
        estimate = replace(estimate, root=optimum.coordinates.to_model @ root)
    return "brant", general.model, estimate


def _equal_slopes(model: Model, general: Estimate, terms: Sequence[Term]) -> Test:
    places = model.layout.places[:, [term in terms for term in model.terms]]
    places = places[:, ~np.isin(places[0], general.redundant)]
    each = np.eye(len(general.values))
    test = general.wald((each[places[1:]] - each[places[0]]).reshape(-1, len(each)))
    return test if np.isfinite(general.values[places]).all() else replace(test, chi_square=np.nan)
