"""The coefficients in the standard columns, with Wald or profile likelihood inference."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import check_choice
from glmlite.base.progress import progress
from glmlite.inference.estimate import critical_value, two_sided, wald_columns, with_ratios
from glmlite.inference.result import Fitted, Result, statistics_at
from glmlite.inference.tests import with_likelihood
from glmlite.models.model import Model, Parameter
from glmlite.solvers.profile import Profile


def default_interval(result: Result) -> str:
    """What tables show unless told: for Firth's logistic fits, the penalised profile."""
    penalised = result.recipe.method == "firth" and result.model.likelihood.link.name == "logit"
    able = isinstance(result, Fitted) and not result.recipe.is_robust
    return "profile" if penalised and able else "wald"


def parameter_index(model: Model) -> pd.Index:
    """The keys of `params`: terms, or (outcome, term) where slopes differ by outcome."""
    terms = [parameter.name for parameter in model.parameters]
    if not model.slopes_differ:
        return pd.Index(terms, name="term")
    # Levels in order of appearance, so that pandas can slice by outcome without sorting.
    outcomes = [parameter.outcome for parameter in model.parameters]
    codes, levels = zip(*(pd.factorize(pd.Index(each)) for each in (outcomes, terms)), strict=True)
    return pd.MultiIndex(levels, codes, names=["outcome", "term"])


def describe(model: Model, parameter: Parameter) -> dict[str, str]:
    """A parameter's names in the standard columns."""
    parts = parameter.heading.parts
    return {
        **({"outcome": parameter.outcome} if model.slopes_differ else {}),
        "term": parameter.name,
        "variable": ":".join(v.expression.column or v.name for v, _ in parts) or parameter.name,
        "level": ":".join(level for _, level in parts if level),
    }


def coefficients(
    result: Result, alpha: float, ci: str, places: Iterable[int] | None = None
) -> pd.DataFrame:
    """A row for each parameter. Its interval and p-value always come from the same method."""
    check_choice("the interval method", ci, ("wald", "profile"))
    estimate, model = result.estimate, result.model
    chosen = list(range(len(estimate.values)) if places is None else places)
    frame = wald_columns(estimate.values[chosen], estimate.errors[chosen], estimate.df, alpha)
    if ci == "profile" and chosen:
        fitted = with_likelihood(result, "A profile likelihood interval", 'Wald intervals ("wald")')
        shown = progress(chosen, "Profiling", fitted.recipe.control.progress)
        with np.errstate(all="ignore"):
            root, low, high = np.array([_profiled(fitted, place, alpha) for place in shown]).T
        frame = frame.assign(statistic=root, p_value=two_sided(root, estimate.df))
        frame = frame.assign(ci_low=low, ci_high=high)
    names = pd.DataFrame([describe(model, model.parameters[place]) for place in chosen])
    frame = pd.concat([names, frame], axis="columns")
    return frame if model.ratio_name is None else with_ratios(frame)


def _profiled(fitted: Fitted, place: int, alpha: float) -> tuple[float, float, float]:
    """The signed root of the likelihood ratio statistic for 0, and the two limits."""
    estimate, optimum = fitted.estimate, fitted.maximum
    critical = float(critical_value(alpha, estimate.df))
    if place in estimate.redundant or not np.isfinite(critical * estimate.dispersion):
        return np.nan, np.nan, np.nan
    row = optimum.coordinates.to_model[place]
    profile = Profile(optimum, row, estimate.dispersion, fitted.neutral)
    low, high = profile.limit(-1, critical), profile.limit(1, critical)
    sign = -1 if estimate.values[place] < 0 else 1
    return sign * profile.at_zero(), low, high


def history(fitted: Fitted) -> pd.DataFrame:
    """The log-likelihood and the coefficients at the start and after each iteration."""
    optimum = fitted.optimum
    path: Floats = np.array(optimum.run.path)
    values = path @ optimum.coordinates.to_model.T
    values[:, fitted.estimate.redundant] = np.nan
    if fitted.recipe.method == "empirical":
        llf = [np.nan] * len(path)
    else:
        problem = fitted.rowwise.without_limit()
        llf = [statistics_at(fitted, problem, point).llf for point in path]
    frame = pd.DataFrame(values, columns=parameter_index(fitted.model))
    frame.insert(
        0, ("llf", "") if fitted.model.slopes_differ else "llf", llf, allow_duplicates=True
    )
    return frame.rename_axis(index="iteration")


def likelihood_surface(fitted: Fitted, places: Sequence[int], x: Floats, y: Floats) -> Floats:
    """The log-likelihood on a grid of two parameters, a row for each y; at a fixed dispersion."""
    optimum, point = fitted.optimum, fitted.estimate.point
    across, up = optimum.coordinates.from_model[:, places].T
    derivatives = optimum.problem.likelihood.derivatives

    def value(first: float, second: float) -> float:
        moved = (
            optimum.point + (first - point[places[0]]) * across + (second - point[places[1]]) * up
        )
        return optimum.problem.total(
            moved, lambda eta, _, rows: derivatives(eta, rows, False).value
        )

    values = np.array([[value(first, second) for first in x] for second in y])
    peak = np.nan_to_num(fitted.statistics.llf)  # a quasi-likelihood is known up to a constant
    return np.asarray(peak + (values - value(*point[places])) / fitted.estimate.dispersion)
