"""The functions that fit a model."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from glmlite.api.fit import Fit
from glmlite.base.errors import ModelError
from glmlite.base.notes import Note
from glmlite.base.wording import marked
from glmlite.data.frames import attached, column_names, select
from glmlite.design.model_frame import model_frame
from glmlite.design.spec import ModelFrameSpec, Reference, as_mapping, make_spec
from glmlite.fitting.methods import choose_method
from glmlite.fitting.pipeline import fit_frames
from glmlite.fitting.result import FitOptions
from glmlite.fitting.sampling import choose_sampling
from glmlite.fitting.survey import Survey
from glmlite.likelihoods.families import Family
from glmlite.likelihoods.links import Link
from glmlite.models.protocol import Model
from glmlite.models.registry import MODELS
from glmlite.solvers.control import Control

Levels = Mapping[str, Sequence[Any]]

_ALWAYS = ("reference", "levels", "vcov", "method", "control", "labels", "context")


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

    Parameters
    ----------
    family : str or Family
        binomial, quasibinomial, poisson, quasipoisson, negative_binomial, gaussian or gamma.
    link : str or Link
        logit, probit, cloglog, loglog, cauchit, log, identity or inverse.
    event
        The value of a binary outcome that is modelled.
    trials : str or int
        The column of denominators, when the outcome counts events.
    weights, freq : str
        Columns of prior weights, as in R, and of numbers of identical rows.
    reference : "first", "last" or dict
        Each factor's reference level.
    levels : dict
        The order of a column's values, by column. It makes the column categorical.
    vcov : str
        "expected" or "observed" information, the robust "HC0" to "HC3", or for few clusters "CR2".
    cluster, survey
        A column of clusters, or a `Survey`, for the standard errors.
    method : {"irls", "firth", "gradient", "sgd", "empirical"}
        Their settings are in `control`.
    labels, context : dict
        Names for the tables, by column; and your own functions and constants for the formula.

    Examples
    --------
    >>> fit = gl.glm("low ~ age + lwt + C(race) + smoke", birthwt)
    >>> round(fit.aic, 2)
    226.58
    """
    return fit_model("glm", **locals())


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

    Parameters
    ----------
    baseline
        A category; by default the first. The other options are those of `glm`.

    Examples
    --------
    >>> gl.multinomial("race ~ smoke", birthwt).params["3"].round(3).to_dict()
    {'Intercept': 0.223, 'smoke': -1.689}
    """
    return fit_model("multinomial", **locals())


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

    Parameters
    ----------
    kind : {"cumulative", "adjacent"}
        The second is log(P_(j+1) / P_j) = a_j + x'b.
    link : str or Link
        For cumulative models: logit, probit, cloglog, loglog or cauchit.
    parallel : bool or list of str
        One slope for all cuts, a slope for each (False), or the terms that keep one.
    sign : {"minus", "plus"}
        With the first, a positive slope favours higher categories. The rest are as in `glm`.

    Examples
    --------
    >>> gl.ordinal("cut(bwt, [2500, 3500]) ~ smoke", birthwt).params.index.tolist()
    ['<2500|2500-<3500', '2500-<3500|>=3500', 'smoke']
    """
    return fit_model("ordinal", **locals())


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

    Parameters
    ----------
    strata : str
        The column that identifies the set. The other options are those of `glm`.

    Examples
    --------
    >>> gl.conditional("low ~ smoke", birthwt, strata="race").params.index.tolist()
    ['smoke']
    """
    return fit_model("conditional", **locals())


def cox(
    formula: str,
    data: Any,
    *,
    ties: str = "efron",
    strata: str | Sequence[str] | None = None,
    event: Any = None,
    censored: Any = None,
    kind: str = "hazard",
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
    """Fit Cox's proportional hazards model to `Surv(time, status)` or `Surv(start, stop, status)`.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        The rule for events at the same time.
    strata : str or list of str
        Columns whose levels each have their own baseline hazard, as `strata(x)` in the formula.
    event, censored
        The value of the status that is the event, and the one that means none: by default 0.
    kind : {"hazard", "subdistribution"}
        Competing events are censored; or, in Fine and Gray's model, their rows stay at risk.
        The other options are those of `glm`.

    Examples
    --------
    >>> gl.cox("Surv(time, status) ~ age + sex", lung).tidy()["ratio"].round(3).tolist()
    [1.017, 0.599]
    """
    return fit_model("cox", **locals())


def gee(
    formula: str,
    data: Any,
    *,
    cluster: str,
    family: str | Family = "binomial",
    link: str | Link | None = None,
    correlation: str = "exchangeable",
    time: str | None = None,
    event: Any = None,
    trials: str | int | None = None,
    weights: str | None = None,
    reference: Reference = "first",
    levels: Levels | None = None,
    freq: str | None = None,
    vcov: str = "HC0",
    control: Control | None = None,
    labels: Mapping[str, str] | None = None,
    context: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit generalised estimating equations, whose effects are averaged over the population.

    Parameters
    ----------
    cluster : str
        The column that identifies the person or place. The rows may come in any order.
    correlation : {"exchangeable", "independence", "ar1", "unstructured"}
        The working correlation. The last two need `time`, the column of visits.
    vcov : {"HC0", "HC1", "CR2", "expected"}
        The sandwich; CR2 for few clusters; or model-based errors. The rest are as in `glm`.

    Examples
    --------
    >>> gl.gee("resp ~ age + smoke", ohio, cluster="id").params.round(3)["smoke"].item()
    0.265
    """
    return fit_model("gee", **locals())


def mixed(
    formula: str,
    data: Any,
    *,
    family: str | Family = "binomial",
    link: str | Link | None = None,
    quadrature: int = 1,
    reml: bool = True,
    event: Any = None,
    trials: str | int | None = None,
    weights: str | None = None,
    reference: Reference = "first",
    levels: Levels | None = None,
    freq: str | None = None,
    control: Control | None = None,
    labels: Mapping[str, str] | None = None,
    context: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit a mixed model, whose effects are within a cluster.

    Random terms are written as in lme4: `(1 | g)`, `(1 + t | g)`, `(1 + t || g)`, `(1 | a/b)`.

    Parameters
    ----------
    family : {"binomial", "poisson", "negative_binomial", "gaussian"}
    link : str
        For a binomial outcome logit, probit, cloglog or loglog; otherwise the family's usual one.
    quadrature : int
        The points of adaptive quadrature, for a single random intercept. 1 is Laplace's method.
    reml : bool
        For a Gaussian outcome, the restricted likelihood. The other options are those of `glm`.

    Examples
    --------
    >>> fit = gl.mixed("resp ~ age + smoke + (1 | id)", ohio, quadrature=15)
    >>> fit.params.round(2)["smoke"].item()
    0.4
    """
    return fit_model("mixed", **locals())


def fit_model(key: str, formula: str, data: Any, **options: Any) -> Fit:
    """Fit the registered model of this key, with its own options and the shared ones."""
    kind, given = MODELS[key], {name: v for name, v in options.items() if v is not None}
    for name in sorted(given.keys() - {*kind.options, *kind.shared_options, *_ALWAYS}):
        raise ModelError(
            f"⟦{name}⟧ does not apply to ⟦{key}()⟧. Leave it out, or change the model."
        )
    for name, option in kind.options.items():
        if option.required and name not in given:
            raise ModelError(f"⟦{key}()⟧ needs ⟦{name}=⟧, {option.help}. Name it.")
    if not isinstance(control := given.get("control", Control()), Control):
        raise ModelError("control= takes a Control, as in control=gl.Control(max_iter=200).")
    model = model_of(kind, options)
    method = choose_method(options.get("method", "irls"), model, control)
    labels = {**attached(data, "labels"), **as_mapping("labels", given.get("labels"))}
    columns = column_names(data) if isinstance(formula, str) else []
    spec = spec_of(model, formula, columns, options | {"labels": labels})
    sampling = choose_sampling(spec, options.get("vcov"), model)
    pieces = select(data, spec.columns)
    frames = pieces.map(partial(model_frame, spec, threads=pieces.threads(control.threads)))
    fitted = fit_frames(spec, FitOptions(model, method, sampling, control), frames)
    if not np.isfinite(fitted.estimate.errors).any():
        for note in (note for note in fitted.found if note.code == "unmeasured"):
            raise ModelError(marked(note.text))
    for note in fitted.found:
        note.issue()
    texts = attached(data, "notes")
    read = [Note("file", text) for name in ("", *spec.columns) for text in texts.get(name, ())]
    return Fit(replace(fitted, found=(*read, *fitted.found)))


def model_of(kind: type[Model], options: Mapping[str, Any]) -> Model:
    """The model, from those of the options that are its own."""
    own = [name for name, option in kind.options.items() if not (option.column or option.coding)]
    return kind.from_options(**{name: options[name] for name in own if name in options})


def spec_of(
    model: Model, formula: str, columns: Sequence[str], options: Mapping[str, Any]
) -> ModelFrameSpec:
    """The formula, with the options that decide which rows are used and how they are coded."""
    own = [name for name, option in model.options.items() if option.column]
    roles = {name: options.get(name) for name in (*own, "weights", "freq", "cluster")}
    if (survey := options.get("survey")) is not None:
        if not isinstance(survey, Survey):
            raise ModelError('survey= takes a Survey, as in survey=gl.Survey(weights="w").')
        for role in (role for role in ("weights", "freq", "cluster") if roles[role] is not None):
            raise ModelError(f"⟦{role}=⟧ cannot go with a survey. Name the columns in its design.")
        roles |= asdict(survey)
    names = [name for name, option in model.options.items() if option.coding]
    names += ["reference", "levels", "labels", "context"]
    coding = {name: options[name] for name in names if name in options}
    spec = make_spec(
        formula, columns, model.outcome_type, roles=roles, random=model.takes_random_terms, **coding
    )
    return replace(spec, surveyed=survey is not None)
