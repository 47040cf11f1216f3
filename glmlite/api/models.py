"""The functions that fit a model."""

from collections.abc import Mapping, Sequence
from typing import Any

from glmlite.api.fit import Fit
from glmlite.api.fitting import fit_model
from glmlite.design.spec import Reference
from glmlite.fitting.survey import Survey
from glmlite.fitting.weights import Weights
from glmlite.likelihoods.families import Family
from glmlite.likelihoods.links import Link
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
    weights: str | Weights | None = None,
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
    data : frame or Imputed
        Imputed data give one fit, pooled by Rubin's rules.
    family : str or Family
        binomial, quasibinomial, poisson, quasipoisson, negative_binomial, gaussian or gamma.
    link : str or Link
        logit, probit, cloglog, loglog, cauchit, log, identity or inverse.
    event
        The value of a binary outcome that is modelled.
    trials : str or int
        The column of denominators, when the outcome counts events.
    weights, freq : str
        Columns of prior weights, as in R, and of numbers of identical rows. The weights may
        also be those of `ipw`.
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
    weights: str | Weights | None = None,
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
    weights: str | Weights | None = None,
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
    weights: str | Weights | None = None,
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
    weights: str | Weights | None = None,
    reference: Reference = "first",
    levels: Levels | None = None,
    freq: str | None = None,
    vcov: str | None = None,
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
        By default the sandwich, HC0. CR2 is for few clusters, and the last is model-based.
        The other options are those of `glm`.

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
    weights: str | Weights | None = None,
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
