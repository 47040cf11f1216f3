"""The coefficients in the standard columns, with Wald or profile likelihood inference."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import check_choice
from glmlite.base.progress import progress
from glmlite.fitting.result import Fitted, Result
from glmlite.likelihoods.likelihood import STILL
from glmlite.models.protocol import HAZARD_RATIO, ODDS_RATIO, Model
from glmlite.results.capabilities import FULL_MATRIX, LIKELIHOOD, UNPENALISED
from glmlite.results.estimate import Estimate, critical_value, two_sided, with_ratios
from glmlite.solvers.profile import Profile


def default_interval(result: Result) -> str:
    """What tables show unless told: for Firth's logistic fits, the penalised profile."""
    penalised = result.has(LIKELIHOOD) and not result.has(UNPENALISED)
    return "profile" if penalised and result.model.effect in (ODDS_RATIO, HAZARD_RATIO) else "wald"


def parameter_index(model: Model) -> pd.Index:
    """The keys of `params`: terms, or (outcome, term) where slopes differ by outcome."""
    if not model.slopes_differ:
        return pd.Index(model.keys, name="term")
    # Levels in order of appearance, so that pandas can slice by outcome without sorting.
    parts = (pd.factorize(pd.Index(each)) for each in zip(*model.keys, strict=True))
    codes, levels = zip(*parts, strict=True)
    return pd.MultiIndex(levels, codes, names=["outcome", "term"])


def named(model: Model, places: Iterable[int], numbers: pd.DataFrame) -> pd.DataFrame:
    """The numbers of some parameters, with their names and any ratios in the standard columns."""
    names = [
        {"outcome": p.outcome}
        | {"term": p.name, "level": ":".join(filter(None, dict(p.parts).values()))}
        | {"variable": ":".join(v.expression.column or v.name for v, _ in p.parts) or p.name}
        for p in (model.parameters[place] for place in places)
    ]
    columns = ["outcome"] * model.slopes_differ + ["term", "variable", "level"]
    frame = pd.DataFrame(names, columns=columns).join(numbers)
    return with_ratios(frame) if model.effect.is_ratio else frame


def coefficients(
    result: Result, alpha: float, ci: str, places: Iterable[int] | None = None, raw: bool = False
) -> pd.DataFrame:
    """A row for each parameter. Its interval and p-value always come from the same method.

    One that has taken up a redundant column's effect has no ratio, nor unless `raw` any number.
    """
    check_choice("the interval method", ci, ("wald", "profile"))
    estimate = result.estimate if raw else result.comparisons
    chosen = list(range(len(estimate.values)) if places is None else places)
    gradients = estimate.unit_rows(np.array(chosen if estimate.degrees else [], dtype=np.int64))
    frame = estimate.columns(estimate.values[chosen], estimate.errors[chosen], gradients, alpha)
    if ci == "profile" and chosen:
        result.require(
            "A profile interval", LIKELIHOOD, FULL_MATRIX, remedy='Use Wald intervals ("wald").'
        )
        fitted = result.with_rows("A profile interval")
        found = fitted.submodels.each(lambda p: _profiled(fitted, estimate, p, alpha), chosen)
        shown = progress(found, "Profiling", result.options.control.progress, len(chosen))
        root, low, high = np.array(list(shown)).T
        df = fitted.estimation.deviance_scale[1]
        frame = frame.assign(statistic=root, p_value=two_sided(root, df))
        frame = frame if np.isfinite(df) else frame.drop(columns="df", errors="ignore")
        frame = frame.assign(ci_low=low, ci_high=high)
    frame = named(result.model, chosen, frame)
    mixed = np.isnan(result.comparisons.values[chosen]) & ~np.isnan(estimate.values[chosen])
    return with_ratios(frame, ~mixed) if mixed.any() and "ratio" in frame else frame


def _profiled(
    fitted: Fitted, estimate: Estimate, place: int, alpha: float
) -> tuple[float, float, float]:
    """The signed root of the likelihood ratio statistic for 0, and the two limits."""
    optimum, aliases = fitted.maximum, estimate.unidentified[place, : len(estimate.redundant)]
    dispersion, df = fitted.estimation.deviance_scale
    critical = float(critical_value(alpha, df))
    aliased = np.isnan(estimate.values[place]) and (np.abs(aliases) >= STILL).any()
    if aliased or place in estimate.redundant or not np.isfinite(critical * dispersion):
        return np.nan, np.nan, np.nan
    row = optimum.coordinates.to_model[place]
    with np.errstate(all="ignore"):
        profile = Profile(optimum, row, dispersion, fitted.submodels.neutral)
        low, high = profile.limit(-1, critical), profile.limit(1, critical)
        return (-1 if estimate.values[place] < 0 else 1) * profile.at_zero(), low, high


def history(fitted: Fitted) -> pd.DataFrame:
    """The log-likelihood and the coefficients at the start and after each iteration."""
    optimum = fitted.optimum
    path: Floats = np.array(optimum.run.path)
    values = path @ optimum.coordinates.to_model.T
    values[:, fitted.estimate.redundant] = np.nan
    llf = [fitted.statistics_at(fitted.rowwise.without_limit(), point).llf for point in path]
    frame = pd.DataFrame(values, columns=parameter_index(fitted.model))
    frame.insert(
        0, ("llf", "") if fitted.model.slopes_differ else "llf", llf, allow_duplicates=True
    )
    return frame.rename_axis(index="iteration")
