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
    formula : str
        The outcome, a `~` and the predictors, as in `"low ~ age + C(race)"`.
    data : frame or Imputed
        A pandas, Polars or Dask frame, or an Arrow table. Rows with a missing value in the model's
        columns are left out and counted. Imputed data give one fit, pooled by Rubin's rules.
    family : str or Family
        The outcome's distribution: `"binomial"`, `"quasibinomial"`, `"poisson"`, `"quasipoisson"`,
        `"negative_binomial"`, `"gaussian"` or `"gamma"`.
    link : str or Link, optional
        `"logit"`, `"probit"`, `"cloglog"`, `"loglog"`, `"cauchit"`, `"log"`, `"identity"` or
        `"inverse"`. By default it is the family's usual link.
    event : value of the outcome, optional
        The value of a binary outcome whose probability is modelled. By default it is the obvious
        one of a pair such as `yes` and `no`, or else the later of the two.
    trials : str or int, optional
        When the outcome counts events, the column of denominators, or one number for every row.
    weights : str or Weights, optional
        A column of prior weights, as in R, or the weights that `ipw` made. For sampling weights,
        use `survey`.
    reference : {"first", "last"} or dict
        The reference level of every factor, or a level by column, as in `{"race": 3}`.
    levels : dict, optional
        The order of a column's values, as in `{"pain": ["mild", "severe"]}`. A column that is named
        here becomes a factor.
    freq : str, optional
        A column that says how many identical rows each row stands for.
    vcov : str
        How the standard errors are found: from the `"expected"` or `"observed"` information, by a
        robust sandwich from `"HC0"` to `"HC3"`, or by `"CR2"` when clusters are few.
    cluster : str, optional
        The column that identifies rows that belong together. The standard errors then allow for
        their correlation.
    survey : Survey, optional
        The weights and design of a complex sample.
    method : {"irls", "firth", "gradient", "sgd", "empirical"}
        The first is maximum likelihood. Firth's method gives finite estimates under separation. The
        other three are for teaching.
    control : Control, optional
        The settings of the method, such as the most iterations.
    labels : dict, optional
        The names that tables and figures show, by column. They add to the labels that `read` found
        in the file.
    context : dict, optional
        Your own functions and constants, by the names that the formula uses for them.

    Returns
    -------
    Fit
        The fitted model.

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
    """Fit multinomial logistic regression to an outcome of unordered categories.

    Each category j is compared with the baseline: log(P_j / P_baseline) = x'b_j.

    Parameters
    ----------
    formula : str
        Its left side is a column of categories, or `cbind()` of a column of counts for each.
    data : frame or Imputed
        The rows, as for `glm`.
    baseline : value of the outcome, optional
        The category that the others are compared with. By default it is the first.
    weights, reference, levels, freq, vcov, cluster, survey, method, control, labels, context
        As for :func:`glm`.

    Returns
    -------
    Fit
        The fitted model, whose `params` are indexed by `(outcome, term)`.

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
    """Fit a model to ordered categories: by default, proportional odds.

    The default model is logit P(Y <= j) = a_j - x'b, so a positive slope favours higher categories.

    Parameters
    ----------
    formula : str
        Its left side is a column of ordered categories, or `cbind()` of a column of counts for
        each. Give the order of text in `levels`.
    data : frame or Imputed
        The rows, as for `glm`.
    kind : {"cumulative", "adjacent"}
        A cumulative model compares all the categories above each cut with all those below it. An
        adjacent-category model compares neighbours: log(P_(j+1) / P_j) = a_j + x'b.
    link : str or Link
        For a cumulative model, `"logit"`, `"probit"`, `"cloglog"`, `"loglog"` or `"cauchit"`.
    parallel : bool or list of str
        True gives each term one slope for all the cuts, and False a slope for each cut. A list
        names the terms that keep one slope.
    sign : {"minus", "plus"}
        `"plus"` reverses the slopes, as SAS does, so that a positive one favours lower categories.
    weights, reference, levels, freq, vcov, cluster, survey, method, control, labels, context
        As for :func:`glm`.

    Returns
    -------
    Fit
        The fitted model, whose `params` hold the thresholds and the slopes.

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
    formula : str
        Its left side is the column that tells cases from controls.
    data : frame or Imputed
        A row for each person.
    strata : str
        The column that identifies the matched set.
    event, reference, levels, freq, vcov, cluster, method, control, labels, context
        As for :func:`glm`.

    Returns
    -------
    Fit
        The fitted model. It has no intercept, and gives odds ratios but no risks.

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
    """Fit Cox's proportional hazards model to the time until an event.

    Parameters
    ----------
    formula : str
        Its left side is `Surv(time, status)`. For late entry, or predictors that change over time,
        it is `Surv(start, stop, status)`.
    data : frame or Imputed
        A row for each person, or for each period of a person's follow-up.
    ties : {"efron", "breslow"}
        The rule for events that happen at the same time. R uses Efron's, and SPSS Breslow's.
    strata : str or list of str, optional
        Columns whose levels each have their own baseline hazard. `strata(x)` in the formula does
        the same.
    event : value of the status, optional
        The value that is the event. It is needed if the status has more than two values.
    censored : value of the status, optional
        The value that means that nothing happened. By default it is 0.
    kind : {"hazard", "subdistribution"}
        How competing events are treated. `"hazard"` censors them, which gives cause-specific hazard
        ratios. `"subdistribution"` keeps those people at risk, as Fine and Gray do.
    weights, reference, levels, freq, vcov, cluster, survey, method, control, labels, context
        As for :func:`glm`.

    Returns
    -------
    Fit
        The fitted model, whose coefficients are log hazard ratios.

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
    formula : str
        The outcome and the predictors, as for `glm`.
    data : frame or Imputed
        A row for each visit or member of a cluster, in any order. In a Dask frame each cluster
        must lie in one partition, unless the correlation is `"independence"`.
    cluster : str
        The column that identifies the person or place that the rows belong to.
    correlation : {"exchangeable", "independence", "ar1", "unstructured"}
        The working correlation between the rows of a cluster. The last two need `time`.
    time : str, optional
        The column of visits. Its distinct values are taken in order, as equal steps.
    vcov : {"HC0", "HC1", "CR2", "expected"}, optional
        By default the errors are from the sandwich, HC0. `"CR2"` is for few clusters. `"expected"`
        gives model-based errors, which hold only if the working correlation is right.
    family, link, event, trials, weights, reference, levels, freq, control, labels, context
        As for :func:`glm`.

    Returns
    -------
    Fit
        The fitted model.

    See Also
    --------
    variance_components : The estimated working correlation.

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
    """Fit a mixed model, whose effects are those within a cluster.

    Parameters
    ----------
    formula : str
        A formula with random terms, written as in R's lme4: `(1 | g)`, `(1 + t | g)`,
        `(1 + t || g)` or `(1 | a/b)`.
    data : frame or Imputed
        A row for each visit or member of a cluster, in any order.
    family : {"binomial", "poisson", "negative_binomial", "gaussian"}
        The outcome's distribution.
    link : str, optional
        A binomial outcome takes `"logit"`, `"probit"`, `"cloglog"` or `"loglog"`. The other
        families take only their usual link.
    quadrature : int
        The number of points of adaptive quadrature. 1 is Laplace's method. More points are more
        accurate in small clusters, and need a model with a single random intercept.
    reml : bool
        Whether to fit a Gaussian outcome by restricted maximum likelihood.
    event, trials, weights, reference, levels, freq, control, labels, context
        As for :func:`glm`, except that the weights cannot be those of `ipw`.

    Returns
    -------
    Fit
        The fitted model, whose `params` are the fixed effects.

    See Also
    --------
    variance_components : How much the clusters differ.
    random_effects : Each cluster's own effect.

    Examples
    --------
    >>> fit = gl.mixed("resp ~ age + smoke + (1 | id)", ohio, quadrature=15)
    >>> fit.params.round(2)["smoke"].item()
    0.4
    """
    return fit_model("mixed", **locals())
