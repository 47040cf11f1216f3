"""Tests of terms: likelihood ratio, Wald and score."""

from collections.abc import Iterable

import numpy as np

from glmlite.base.arrays import Integers
from glmlite.base.errors import ModelError, check_choice
from glmlite.design.info import Term
from glmlite.inference.estimate import Estimate, Test
from glmlite.inference.result import Fitted, Result
from glmlite.likelihoods.likelihood import STILL
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.restricted import span_of, submodel, unlimited

TESTS = {"lr": "Likelihood ratio", "wald": "Wald", "score": "Score"}
_NONE: Integers = np.zeros(0, dtype=np.int64)


def likelihood_obstacle(result: Result) -> str | None:
    """Why the fit's likelihood cannot be used for tests and intervals, if it cannot."""
    recipe = result.recipe
    if recipe.sampling == "survey":
        return "a survey fit has no likelihood"
    if recipe.is_robust:
        return "it would ignore the fit's robust or clustered standard errors"
    if recipe.method == "empirical":
        return 'method="empirical" does not maximise a likelihood'
    if recipe.method == "firth" and not result.model.likelihood.canonical:
        return "with this link, Firth's method has no penalised likelihood"
    return None


def with_likelihood(result: Result, purpose: str, instead: str) -> Fitted:
    """The fit, if likelihood methods apply to it."""
    if obstacle := likelihood_obstacle(result):
        raise ModelError(f"{purpose} is not available, because {obstacle}. Use {instead}.")
    return result.with_rows(purpose)


def usual_test(result: Result) -> str:
    """The likelihood ratio test where it applies, and otherwise Wald's."""
    return "wald" if likelihood_obstacle(result) or not isinstance(result, Fitted) else "lr"


def name_of_test(result: Result, test: str) -> str:
    """The test's name for a footnote."""
    penalised = result.recipe.method == "firth" and test != "wald"
    return f"Penalised {TESTS[test].lower()}" if penalised else TESTS[test]


def joint_test(result: Result, tested: Integers, test: str, ignored: Integers = _NONE) -> Test:
    """The test that the `tested` parameters are 0, in the model without the `ignored` ones."""
    check_choice("test", test, list(TESTS))
    estimate = result.estimate
    if test == "wald":
        both, rest = _wald(estimate, np.r_[tested, ignored]), _wald(estimate, ignored)
        return _less(both, rest, estimate.df)
    fitted = with_likelihood(result, f"The {TESTS[test].lower()} test", 'test="wald"')
    larger = np.setdiff1d(np.arange(len(estimate.values)), ignored)
    with np.errstate(all="ignore"):
        null = submodel(fitted.maximum, np.setdiff1d(larger, tested), fitted.neutral)
        if test == "lr":
            full = submodel(fitted.maximum, larger, fitted.neutral)
            rank, settled = full.rank, full.converged
            chi_square = max(2 * (full.value - null.value), 0)
        else:
            basis, sums = (
                span_of(fitted.maximum, larger),
                unlimited(fitted.maximum).sums(null.point),
            )
            root = inverse_root(basis.T @ sums.information @ basis)[0]
            rank, settled = basis.shape[1], True
            chi_square = float(np.sum((sums.score @ basis @ root) ** 2))
    reliable = settled and null.converged and estimate.dispersion > 0
    return Test(
        chi_square / estimate.dispersion if reliable else np.nan, rank - null.rank, estimate.df
    )


def _wald(estimate: Estimate, places: Integers) -> Test:
    places = np.setdiff1d(places, estimate.redundant)
    if not np.isfinite(estimate.values[places]).all():
        return Test(np.nan, len(places))
    rows = (places[:, None] == np.arange(len(estimate.values))).astype(float)
    return Test(estimate.wald_statistic(rows) if len(places) else 0.0, len(places))


def _wald_after_others(estimate: Estimate, places: Integers) -> Test:
    """The test of only what the other columns cannot stand in for. Without this, a term that is
    partly redundant would be tested on whichever of its columns the fit happened to keep."""
    aliases = estimate.unidentified[places, : len(estimate.redundant)]
    if not (np.abs(aliases) > STILL).any():
        return _wald(estimate, places)
    directions, sizes, _ = np.linalg.svd(aliases)
    estimable = directions[:, (sizes > STILL).sum() :].T
    rows = estimable @ np.eye(len(estimate.values))[places]
    if not estimate.estimable(rows):
        return Test(np.nan, len(rows))
    return Test(estimate.wald_statistic(rows) if len(rows) else 0.0, len(rows))


def _less(both: Test, rest: Test, df_resid: float) -> Test:
    return Test(max(both.chi_square - rest.chi_square, 0), both.df - rest.df, df_resid)


def term_tests(result: Result, test: str, terms: Iterable[Term] | None = None) -> dict[Term, Test]:
    """Type II tests: each term after all the others, except those that contain it."""
    check_choice("test", test, list(TESTS))
    model, tests = result.model, {}
    for term in model.info.effects if terms is None else terms:
        relatives = [other for other in model.info.effects if other.contains(term)]
        tested, ignored = model.places_of(term), model.places_of(*relatives)
        if test == "wald":
            both, rest = (
                _wald_after_others(result.estimate, p) for p in (np.r_[tested, ignored], ignored)
            )
            tests[term] = _less(both, rest, result.estimate.df)
        else:
            tests[term] = joint_test(result, tested, test, ignored)
    return tests
