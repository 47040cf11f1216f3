"""Tests of terms: likelihood ratio, Wald and score."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg

from glmlite.base.arrays import Integers
from glmlite.base.errors import check_choice
from glmlite.base.matrices import Matrix, SparsePlusLowRank, row_lengths
from glmlite.design.info import Term
from glmlite.fitting.result import Result
from glmlite.likelihoods.likelihood import STILL
from glmlite.output.building import Record, build, label, statistic_fields
from glmlite.output.documents import Table
from glmlite.results.capabilities import INFORMATION, LIKELIHOOD, ROWS, UNPENALISED
from glmlite.results.estimate import Estimate, Test
from glmlite.solvers.linear import complement, inverse_root, within
from glmlite.solvers.restricted import span_of

TESTS = {"lr": "Likelihood ratio", "wald": "Wald", "score": "Score"}
_NONE: Integers = np.zeros(0, dtype=np.int64)


def usual_test(result: Result) -> str:
    """The likelihood ratio test where it applies, and otherwise Wald's."""
    return "lr" if result.has(LIKELIHOOD) else "wald"


def name_of_test(result: Result, test: str) -> str:
    """The test's name for a footnote."""
    penalised = test != "wald" and not result.has(UNPENALISED)
    return f"Penalised {TESTS[test].lower()}" if penalised else TESTS[test]


def joint_test(result: Result, tested: Integers, test: str, ignored: Integers = _NONE) -> Test:
    """The test that the `tested` parameters are 0, in the model without the `ignored` ones."""
    check_choice("test", test, list(TESTS))
    estimate = result.estimate
    if test == "wald":
        return _less(estimate, *(_rows(estimate, p) for p in (np.r_[tested, ignored], ignored)))
    result.require(f"The {TESTS[test].lower()} test", LIKELIHOOD, remedy='Use test="wald".')
    result.require("The score test", *[INFORMATION] * (test == "score"))
    fitted = result.with_rows("A likelihood test")
    larger = np.setdiff1d(np.arange(len(estimate.values)), ignored)
    null = fitted.submodels.of(np.setdiff1d(larger, tested))
    if test == "lr":
        full = fitted.submodels.of(larger)
        rank, settled = full.rank, full.converged
        chi_square = max(2 * (full.value - null.value), 0)
    else:
        with np.errstate(all="ignore"):
            basis, sums = span_of(fitted.maximum, larger), fitted.submodels.sums_at(null)
            root = inverse_root(within(sums.information, basis))[0]
            rank, settled = basis.shape[1], True
            chi_square = float(np.sum((sums.score @ basis @ root) ** 2))
    dispersion, df = fitted.estimation.deviance_scale
    reliable = settled and null.converged and dispersion > 0
    return Test(chi_square / dispersion if reliable else np.nan, rank - null.rank, df)


def _rows(estimate: Estimate, places: Integers) -> Matrix:
    """The gradients of those parameters that are not redundant; NaN if one has no value."""
    places = np.setdiff1d(places, estimate.redundant)
    return estimate.unit_rows(places) * (
        1 if np.isfinite(estimate.values[places]).all() else np.nan
    )


def rows_after_others(estimate: Estimate, places: Integers) -> Matrix:
    """Those of only what the other columns cannot stand in for. Without this, a term that is
    partly redundant would be tested on whichever of its columns the fit happened to keep."""
    outside = np.flatnonzero(~np.isin(estimate.redundant, places))
    places = np.setdiff1d(places, estimate.redundant)
    aliases = estimate.unidentified[places][:, outside]
    aliases = np.asarray(aliases[:, np.flatnonzero(row_lengths(aliases.T) > STILL)])
    if not aliases.size:
        return _rows(estimate, places)
    # As many parameters as there are aliases are spent on taking those out of the rest.
    triangle, order = linalg.qr(aliases.T, mode="r", pivoting=True)
    rank = int((np.abs(triangle.diagonal()) > STILL).sum())
    shares = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
    spent, rest = (estimate.unit_rows(places[part]) for part in np.split(order, [rank]))
    if isinstance(rest, SparsePlusLowRank):
        rows = replace(rest, left=-shares.T, right=np.asarray(spent).T)
    else:
        rows = rest - shares.T @ spent
    return rows * (1 if estimate.estimable(rows) else np.nan)


def _less(estimate: Estimate, both: Matrix, rest: Matrix) -> Test:
    """The Wald test of what `both` holds beyond `rest`: of its part that is uncorrelated."""
    whole = estimate.wald(both)
    if not len(rest):
        return whole
    if estimate.degrees is None or np.isnan(whole.chi_square):
        gain = max(whole.chi_square - estimate.wald(rest).chi_square, 0)
        return Test(gain, len(both) - len(rest), whole.df_resid)
    return estimate.wald(complement(both @ estimate.root @ (rest @ estimate.root).T).T @ both)


def term_tests(result: Result, test: str, terms: Iterable[Term] | None = None) -> dict[Term, Test]:
    """Type II tests: each term after all the others, except those that contain it."""
    check_choice("test", test, list(TESTS))
    model = result.model

    def of(term: Term) -> Test:
        relatives = [other for other in model.info.effects if other.contains(term)]
        tested, ignored = model.places_of(term), model.places_of(*relatives)
        if test != "wald":
            return joint_test(result, tested, test, ignored)
        rows = (rows_after_others(result.estimate, p) for p in (np.r_[tested, ignored], ignored))
        return _less(result.estimate, *rows)

    chosen = list(model.info.effects if terms is None else terms)
    if test != "wald" and result.has(LIKELIHOOD, ROWS):
        return dict(zip(chosen, result.with_rows("A test").submodels.each(of, chosen), strict=True))
    return {term: of(term) for term in chosen}


def tests_table(
    result: Result, title: str, header: str, records: Sequence[Record], notes: Sequence[str]
) -> Table:
    """A test for each `term`, with the reason where there is none."""
    frame = pd.DataFrame(records)
    labels = {term.name: result.info.term_label(term) for term in result.info.effects}
    frame["_label"] = frame.get("_label", [labels.get(name, name) for name in frame["term"]])
    notes = list(notes)
    if (frame["df"] == 0).any():
        notes.append("A term with 0 df is redundant: the others already hold it.")
    if (frame["statistic"].isna() & (frame["df"] > 0)).any():
        notes.append(
            "There is no test where an estimate is infinite or has no standard error, a refit did "
            "not converge, or the clusters are too few."
        )
    return build(title, frame, [label(header), *statistic_fields(frame)], notes)
