"""The four functions that fit a model."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from glmlite.api.fit import Fit
from glmlite.base.errors import ModelError, check_choice, warn
from glmlite.base.notes import Note
from glmlite.data.frames import attached, column_names, select
from glmlite.design.model_frame import model_frame
from glmlite.design.spec import Reference, as_mapping, make_spec
from glmlite.inference.fitting import fit_samples
from glmlite.inference.recipe import FitOptions, choose_family, choose_link
from glmlite.inference.sampling import Survey
from glmlite.likelihoods.families import Family
from glmlite.likelihoods.links import CUMULATIVE_LINKS, Link
from glmlite.solvers.control import Control

Levels = Mapping[str, Sequence[Any]]


def glm(
    formula: str,
    data: Any,
    *,
    family: str | Family = "binomial",
    link: str | Link | None = None,
    event: Any = None,
    trials: str | int | None = None,
    weights: str | None = None,
    reference: Reference = "first",
    levels: Levels | None = None,
    freq: str | None = None,
    vcov: str = "expected",
    cluster: str | None = None,
    survey: Survey | None = None,
    method: str = "irls",
    control: Control | None = None,
    labels: Mapping[str, str] | None = None,
    context: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit a generalised linear model: by default, logistic regression.

    family: binomial, quasibinomial, poisson, quasipoisson, negative_binomial, gaussian or gamma.
    link: logit, probit, cloglog, loglog, cauchit, log, identity or inverse.
    event: the value of a binary outcome that is modelled.
    trials: the column of denominators, when the outcome counts events.
    weights, freq: columns of prior weights, as in R, and of numbers of identical rows.
    reference: "first", "last", or each factor's reference level by column.
    levels: the order of a column's values, by column. It makes the column categorical.
    vcov: "expected" or "observed" information, or the robust "HC0" to "HC3".
    cluster, survey: a column of clusters, or a `Survey`, for the standard errors.
    method: "irls", "firth", "gradient", "sgd" or "empirical"; `control` has their settings.
    labels: names for the tables, by column.
    context: functions and constants of your own that the formula uses, by name.

    >>> fit = gl.glm("low ~ age + lwt + C(race) + smoke", birthwt)
    >>> round(fit.aic, 2)
    226.58
    """
    recipe = FitOptions("glm", *choose_family(family, link), vcov=vcov, method=method)
    roles = {"trials": trials, "weights": weights, "freq": freq, "cluster": cluster}
    coding = {"event": event, "reference": reference, "levels": levels, "context": context}
    return _fit(formula, data, recipe, roles, coding, survey, control, labels)


def multinomial(
    formula: str,
    data: Any,
    *,
    baseline: Any = None,
    weights: str | None = None,
    reference: Reference = "first",
    levels: Levels | None = None,
    freq: str | None = None,
    vcov: str = "expected",
    cluster: str | None = None,
    survey: Survey | None = None,
    method: str = "irls",
    control: Control | None = None,
    labels: Mapping[str, str] | None = None,
    context: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit log(P_j / P_baseline) = x'b_j to a column of categories, or to `cbind()` of counts.

    `baseline` is a category, by default the first. The other options are those of `glm`.

    >>> gl.multinomial("race ~ smoke", birthwt).params["3"].round(3).to_dict()
    {'Intercept': 0.223, 'smoke': -1.689}
    """
    recipe = FitOptions("multinomial", baseline=baseline, vcov=vcov, method=method)
    roles = {"weights": weights, "freq": freq, "cluster": cluster}
    coding = {"reference": reference, "levels": levels, "context": context}
    return _fit(formula, data, recipe, roles, coding, survey, control, labels)


def ordinal(
    formula: str,
    data: Any,
    *,
    kind: str = "cumulative",
    link: str | Link = "logit",
    parallel: bool | Sequence[str] = True,
    sign: str = "minus",
    weights: str | None = None,
    reference: Reference = "first",
    levels: Levels | None = None,
    freq: str | None = None,
    vcov: str = "expected",
    cluster: str | None = None,
    survey: Survey | None = None,
    method: str = "irls",
    control: Control | None = None,
    labels: Mapping[str, str] | None = None,
    context: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit a model to ordered categories: by default proportional odds, logit P(Y <= j) = a_j - x'b.

    kind: "cumulative", or "adjacent" for log(P_(j+1) / P_j) = a_j + x'b.
    link: for cumulative models, logit, probit, cloglog, loglog or cauchit.
    parallel: one slope for all cuts, a slope for each (False), or the terms that keep one.
    sign: with "minus" a positive slope favours higher categories; with "plus", lower ones.
    The other options are those of `glm`.

    >>> gl.ordinal("cut(bwt, [2500, 3500]) ~ smoke", birthwt).params.index.tolist()
    ['<2500|2500-<3500', '2500-<3500|>=3500', 'smoke']
    """
    check_choice("kind", kind, ("cumulative", "adjacent"))
    if kind == "adjacent" and link != "logit":
        raise ModelError(
            'Adjacent-category models have the logit link only. Use kind="cumulative".'
        )
    if not isinstance(parallel, bool | str | Sequence):
        raise ModelError("parallel= takes True, False, or a list of the terms that stay parallel.")
    if isinstance(parallel, str):
        parallel = [parallel]
    recipe = FitOptions(
        kind,
        link=choose_link(link, CUMULATIVE_LINKS),
        parallel=parallel if isinstance(parallel, bool) else tuple(parallel),
        sign=sign,
        vcov=vcov,
        method=method,
    )
    roles = {"weights": weights, "freq": freq, "cluster": cluster}
    coding = {"reference": reference, "levels": levels, "context": context}
    return _fit(formula, data, recipe, roles, coding, survey, control, labels)


def conditional(
    formula: str,
    data: Any,
    *,
    strata: str,
    event: Any = None,
    reference: Reference = "first",
    levels: Levels | None = None,
    freq: str | None = None,
    vcov: str = "expected",
    cluster: str | None = None,
    method: str = "irls",
    control: Control | None = None,
    labels: Mapping[str, str] | None = None,
    context: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit exact conditional logistic regression to matched sets of any size.

    `strata` is the column that identifies the set. The other options are those of `glm`.

    >>> gl.conditional("low ~ smoke", birthwt, strata="race").params.index.tolist()
    ['smoke']
    """
    if strata is None:
        raise ModelError(
            "conditional() needs strata=, the column that identifies each matched set."
        )
    recipe = FitOptions("conditional", vcov=vcov, method=method)
    roles = {"strata": strata, "freq": freq, "cluster": cluster}
    coding = {"event": event, "reference": reference, "levels": levels, "context": context}
    return _fit(formula, data, recipe, roles, coding, None, control, labels)


def _fit(
    formula: str,
    data: Any,
    recipe: FitOptions,
    roles: Mapping[str, object],
    coding: Mapping[str, Any],
    survey: Survey | None,
    control: Control | None,
    labels: Mapping[str, str] | None,
) -> Fit:
    sampling = "independent" if roles["cluster"] is None else "cluster"
    if survey is not None:
        roles, sampling = _survey_roles(survey, roles), "survey"
    recipe = replace(recipe, sampling=sampling, control=Control() if control is None else control)
    recipe.check()
    columns = column_names(data) if isinstance(formula, str) else []
    labels = {**attached(data, "labels"), **as_mapping("labels", labels)}
    spec = make_spec(formula, columns, recipe.outcome_kind, roles=roles, labels=labels, **coding)
    pieces = select(data, spec.columns)
    samples = pieces.map(partial(model_frame, spec, threads=pieces.threads(recipe.control.threads)))
    fitted = fit_samples(spec, recipe, samples)
    from_file = attached(data, "notes")
    read_notes = [
        Note("fit", text) for name in ("", *spec.columns) for text in from_file.get(name, ())
    ]
    for note in fitted.notes:
        if note.warning is not None:
            warn(note.text, note.warning)
    return Fit(replace(fitted, notes=(*read_notes, *fitted.notes)))


def _survey_roles(survey: Survey, roles: Mapping[str, object]) -> Mapping[str, object]:
    if not isinstance(survey, Survey):
        raise ModelError('survey= takes a Survey, as in survey=gl.Survey(weights="w", psu="psu").')
    for role in ("weights", "freq", "cluster"):
        if roles[role] is not None:
            raise ModelError(
                f"{role}= cannot go with survey=. Name the weights and PSUs in the Survey."
            )
    return {**roles, **asdict(survey)}
