"""Comparing fits to the same rows."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from glmlite.analysis.needs import Fit, cautioned, results_of
from glmlite.analysis.tests.nesting import check_same_rows, nested, restriction_test
from glmlite.analysis.wording import errors_name, term_labels
from glmlite.base.errors import ModelError, check_choice, listed
from glmlite.fitting.result import Sampled
from glmlite.output.building import Field, build, statistic_fields
from glmlite.output.documents import Table
from glmlite.results.capabilities import IN_MEMORY, LIKELIHOOD, UNPENALISED
from glmlite.results.estimate import Test


def compare(*fits: Fit, test: str | None = None) -> Table:
    """Compare models of the same rows, and test each against the one before it.

    Parameters
    ----------
    *fits : Fit
        Two or more models. A pair is tested only if one model is nested in the other.
    test : {"lr", "wald"}, optional
        By default it is the likelihood ratio test. Robust, clustered, survey and pooled fits get
        Wald's.

    Returns
    -------
    Table
        A row for each model, with its `llf`, `deviance`, `aic` and `bic`, and the test.

    Examples
    --------
    >>> table = gl.compare(gl.glm("low ~ 1", birthwt), gl.glm("low ~ smoke", birthwt))
    >>> table.to_frame()["p_value"].round(4).iloc[-1].item()
    0.0274
    """
    check_choice("test", test, ("lr", "wald", None))
    models = [result.with_data("compare()") for result in results_of(fits)]
    if len(models) < 2:
        raise ModelError("compare() needs two or more fits: compare(smaller, larger).")
    by_wald = test == "wald" or (test is None and all(m.sampling.robust or m.sets for m in models))
    if not by_wald:
        _check_likelihoods(models)
    largest = max(models, key=lambda each: (each.estimate.rank, each.n_parameters))
    records, notes = [], []
    for number, each in enumerate(models, start=1):
        record = {"model": number, "formula": each.info.formula, "parameters": each.n_parameters}
        record |= {"llf": each.statistics.llf, "deviance": each.statistics.deviance}
        records.append(record | {"aic": each.aic, "bic": each.bic, **each.criteria})
        if each.sampling.robust and each.sampling.weighted:  # sampling weights give no likelihood
            records[-1] |= dict.fromkeys(["llf", "aic", "bic"], np.nan)
        if number > 1:
            small, large = sorted(models[number - 2 : number], key=lambda one: one.n_parameters)
            check_same_rows(small, large)
            found, note = _wald(small, large) if by_wald else _likelihood(small, large, largest)
            records[-1] |= found
            notes += [f"Models {number - 1} and {number} {note}"] if note else []
    df = largest.estimate.df if by_wald else largest.each[0].estimation.deviance_scale[1]
    criteria = list(dict.fromkeys(key for each in models for key in each.criteria))
    columns = dict.fromkeys([*records[0], *criteria, *Test(0, 1, df).record()])
    frame = pd.DataFrame(records, columns=list(columns))
    fields = [Field("Model", "model", "count"), Field("Parameters", "parameters", "count")]
    # A deviance with random effects is from no saturated model, so is not like the others.
    figures = [Field(name, name.lower()) for name in ("Deviance", "AIC", "BIC")]
    figures = figures[any(each.info.random for each in models) :]
    others = [Field(key.upper().replace("QICU", "QICu"), key) for key in criteria]
    fields += others or [Field("Log Likelihood", "llf"), *figures]
    name = "F test" if "df_resid" in frame else "Likelihood ratio test"
    if by_wald:
        name = f"Wald test, with the larger model's standard errors {errors_name(largest)},"
    notes = [*_descriptions(models), f"{name} against the model before.", *notes]
    table = build("Model Comparison", frame, fields + statistic_fields(frame), notes)
    return cautioned(table, *models)


def _check_likelihoods(models: Sequence[Sampled]) -> None:
    """Refuse fits whose likelihoods are not of the same thing."""
    if len({each.model.approximation for each in models} - {0}) > 1:
        raise ModelError(
            "The likelihoods were approximated in different ways, so they cannot be compared. Fit "
            "each with the same ⟦quadrature=⟧."
        )
    if not any(each.model.restricted for each in models):
        for each in models:
            each.require("A likelihood ratio test", LIKELIHOOD, remedy='Use test="wald".')
            each.require("A likelihood ratio test", UNPENALISED)
    elif len({(m.model.restricted, frozenset(m.model.keys), m.info.offsets) for m in models}) > 1:
        raise ModelError(
            "A REML fit can be compared only with another REML fit that has the same fixed "
            'effects. Refit with ⟦reml=False⟧; or, for the fixed effects, use test="wald".'
        )


def _descriptions(models: Sequence[Sampled]) -> Iterator[str]:
    names = []
    for each in models:
        free = listed(term_labels(each, each.model.free_terms))
        names.append(each.model.title + f" with free slopes for {free}" * bool(free))
    if len(set(names)) == 1 < len(set(ways := [each.model.estimator for each in models])):
        names = ways
    for number, (name, each) in enumerate(zip(names, models, strict=True), start=1):
        yield f"Model {number}: " + f"{name}, " * (len(set(names)) > 1) + each.info.formula


def _likelihood(small: Sampled, large: Sampled, largest: Sampled) -> tuple[dict[str, float], str]:
    """The test between two fits, if there is one, and what must be said of the pair."""
    df, drop = (
        large.n_parameters - small.n_parameters,
        2 * (large.statistics.llf - small.statistics.llf),
    )
    mine, theirs = small.model.likelihood, large.model.likelihood
    dispersion, df_resid = largest.each[0].estimation.deviance_scale
    if mine.continuous != theirs.continuous:
        raise ModelError(
            f"A {mine.name} and a {theirs.name} likelihood cannot be compared, since one is a "
            "density and the other a probability. Compare the fits' residuals instead."
        )
    if reason := _no_test(small, large):
        judge = bool(np.isfinite(drop)) and not nested(small, large)
        return {}, reason + " Compare their AIC or BIC: lower is better." * judge
    if edge := large.model.on_edge(small.model):
        return _on_edge(max(drop, 0), df, edge)
    scaled = np.isfinite(df_resid) and np.isfinite(large.each[0].estimation.deviance_scale[1])
    if theirs.name != largest.model.likelihood.name and (scaled or theirs.estimates_dispersion):
        raise ModelError(
            "The F test takes its dispersion from the largest model, which is of another family. "
            "Compare one family at a time."
        )
    if scaled:
        drop = (small.statistics.deviance - large.statistics.deviance) / dispersion
    return Test(max(drop, 0), df, df_resid if scaled else np.inf).record(), ""


def _on_edge(drop: float, df: int, edge: list[str]) -> tuple[dict[str, float], str]:
    """With one parameter at the edge of its range, the statistic has one df less half of the time.
    With more it has still fewer."""
    test, start = Test(drop, df), f"differ in {listed(edge)}, which cannot be negative, so the"
    if df == 1:
        note = f"{start.replace('differ', 'differ only')} p-value is halved."
        return test.record() | {"p_value": test.p_value / 2}, note
    note = f"{start} p-value is the mean of those on {df - 1} and {df} df."
    note += " With several such parameters it errs on the large side." * (len(edge) > 1)
    return test.record() | {"p_value": (test.p_value + Test(drop, df - 1).p_value) / 2}, note


def _wald(small: Sampled, large: Sampled) -> tuple[dict[str, float], str]:
    if reason := _no_test(small, large):
        return {}, reason
    if (test := restriction_test(small, large)) is None:
        return {}, "differ in more than their terms, so there is no Wald test."
    return test.record(), ""


def _no_test(small: Sampled, large: Sampled) -> str:
    if not nested(small, large):
        how = "" if small.has(IN_MEMORY) else " by the names of their terms"
        return f"are not nested{how}, so there is no test."
    alike = (
        "are the same model"
        if small.model.estimator == large.model.estimator
        else "have the same terms"
    )
    return f"{alike}, so there is no test." * (small.n_parameters == large.n_parameters)
