"""How much clusters differ."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.base.deferred import special
from glmlite.fitting.result import Result
from glmlite.output.building import Field, build, interval_fields, label
from glmlite.output.documents import Table
from glmlite.results.capabilities import COMPONENTS
from glmlite.results.components import Component
from glmlite.results.estimate import critical_value, with_ratios

_NAMES = {
    "sd": "SD",
    "correlation": "Correlation",
    "residual_sd": "Residual SD",
    "icc": "Intraclass correlation",
    "median_odds_ratio": "Median odds ratio",
}
# The limits of a value, given the half-width that it would have on its own scale.
_LIMITS: dict[str, Callable[[float, Any], Any]] = {
    "correlation": lambda r, reach: np.tanh(np.arctanh(r) + reach / (1 - r**2)),
    "sd": lambda sd, reach: sd * np.exp(reach / sd),
    "icc": lambda p, reach: special.expit(special.logit(p) + reach / (p * (1 - p))),
}


@analysis(COMPONENTS, readings=False)
def variance_components(fit: Fit, *, alpha: float = 0.05) -> Table:
    """How much the clusters of a mixed model differ, or the working correlation of a GEE.

    For a mixed model it gives the standard deviations and correlations of the random effects, the
    intraclass correlation and the median odds ratio.

    Parameters
    ----------
    fit : Fit
        A mixed model or a GEE.
    alpha : float
        One minus the confidence level.

    Returns
    -------
    Table
        Its `measure` is ``sd``, ``correlation``, ``residual_sd``, ``icc`` or ``median_odds_ratio``,
        and the grouping is in `variable`.

    Examples
    --------
    >>> fit = gl.mixed("resp ~ age + smoke + (1 | id)", ohio, quadrature=15)
    >>> gl.variance_components(fit).to_frame()["measure"].tolist()
    ['sd', 'icc', 'median_odds_ratio']
    """
    return components_table(result_of(fit), alpha, "Variance Components")


def components_table(result: Result, alpha: float, title: str) -> Table:
    """The table, under any title."""
    critical = float(critical_value(alpha))
    frame = pd.DataFrame([_record(result, each, critical) for each in result.model.components])
    ratios = frame["measure"].str.endswith("_ratio")
    frame = with_ratios(frame, ratios) if ratios.any() else frame
    for shown, ratio in {
        "estimate": "ratio",
        "ci_low": "ratio_low",
        "ci_high": "ratio_high",
    }.items():
        frame[f"_{shown}"] = frame[shown].mask(ratios, frame.get(ratio))
    frame["_std_error"] = frame["std_error"].mask(ratios)
    fields = [label(), Field("Estimate", "_estimate")]
    if frame["std_error"].notna().any():
        limits = [Field(f.header, f"_{f.source}", span=f.span) for f in interval_fields(alpha)]
        fields += [Field("Std. Error", "_std_error"), *limits]
    elif frame["ci_low"].isna().all():
        frame = frame.drop(columns=["std_error", "ci_low", "ci_high"])
    return build(title, frame, fields, result.model.component_notes)


def _record(result: Result, component: Component, critical: float) -> dict[str, Any]:
    value, reach = np.float64(component.value), critical * component.error * np.array([-1, 1])
    with np.errstate(all="ignore"):
        low, high = _LIMITS.get(component.measure, _LIMITS["sd"])(value, reach)
    return {
        "variable": component.variable,
        "term": component.term,
        "measure": component.measure,
        "estimate": value,
        "std_error": component.error,
        "ci_low": 0.0 if value == 0 and component.measure != "correlation" else low,
        "ci_high": high,
        "_group": result.info.column_label(component.variable),
        "_label": _NAMES[component.measure] + f" ({component.term})" * bool(component.term),
    }
