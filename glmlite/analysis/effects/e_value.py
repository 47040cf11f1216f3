"""VanderWeele and Ding's E-value, RR + sqrt(RR (RR - 1))."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from glmlite.analysis.effect_tables import effects_table, grouped, wald_notes
from glmlite.analysis.effects.contrast import contrasts
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.base.arrays import Floats
from glmlite.base.errors import check_choice
from glmlite.fitting.result import Result, Sampled, shares
from glmlite.models.protocol import ODDS_RATIO, RATE_RATIO, RISK_RATIO, Effect
from glmlite.output.building import Field
from glmlite.output.documents import Table
from glmlite.results.capabilities import RELATIVE_RISKS

# Their rule of thumb for treating an odds or hazard ratio as a risk ratio.
_RARE = 0.15
_MEANING = (
    "The E-value is the least risk ratio that an unmeasured confounder would need, with both "
    "exposure and outcome, to explain away the estimate or to bring its interval to 1."
)


@analysis(RELATIVE_RISKS)
def e_value(
    fit: Fit,
    variable: str,
    values: Any = None,
    *,
    at: Mapping[str, Any] | None = None,
    rare: bool | None = None,
    alpha: float = 0.05,
) -> Table:
    """How strong unmeasured confounding would have to be to explain away a `contrast`.

    Parameters
    ----------
    fit : Fit
        A model whose effects are odds, risk, rate or hazard ratios.
    variable : str
        The name of the exposure's column.
    values : pair, number or "iqr", optional
        What to compare, as in `contrast`.
    at : dict, optional
        Values of the variables that modify the effect.
    rare : bool
        Whether an odds or hazard ratio may stand for the risk ratio. By default it may if under
        15% of the people have the outcome.
    alpha : float
        One minus the confidence level.

    Returns
    -------
    Table
        The rows of `contrast`, with `e_value` for the estimate and `e_value_limit` for the
        interval.

    Examples
    --------
    >>> gl.e_value(gl.glm("low ~ smoke", birthwt), "smoke").to_frame()["e_value"].round(2).item()
    2.2
    """
    check_choice("rare", rare, (True, False, None))
    result = result_of(fit)
    frame, effect = contrasts(result, variable, values, at, alpha), result.model.effect
    logs, notes = frame[["estimate", "ci_low", "ci_high"]].to_numpy(), wald_notes(result, alpha)
    logs = np.where(np.isfinite(logs), logs, np.nan)
    if effect not in (RISK_RATIO, RATE_RATIO):
        if rare is None:
            rare = result.model.case_control or _share_with_outcome(result) < _RARE
        logs = logs if rare else _log_risk_ratios(logs, effect)
        notes.append(_assumption(effect.name, rare))
    with np.errstate(over="ignore"):
        strength = np.exp(np.abs([logs[:, 0], np.clip(0, logs[:, 1], logs[:, 2])]))
        point, limit = strength + np.sqrt(strength * (strength - 1))
    frame = grouped(result, frame.assign(e_value=point, e_value_limit=limit))
    more = [Field("Estimate", "e_value", digits=2, span="E-value")]
    more += [Field("Interval", "e_value_limit", digits=2, span="E-value")]
    return effects_table("E-value", frame, effect.short, alpha, [_MEANING, *notes], more)


def _share_with_outcome(result: Result) -> float:
    """The weighted share with the event, or outside the commonest category."""
    cases = np.array(result.counts.outcomes)
    if isinstance(result, Sampled):
        cases = result.data.total(lambda data: shares(data[:]) @ data[:].weight)
    return float(1 - (cases[0] if len(cases) == 2 else cases.max()) / cases.sum())


def _log_risk_ratios(logs: Floats, effect: Effect) -> Floats:
    """For a common outcome, RR is about sqrt(OR), or (1 - 0.5^sqrt(HR)) / (1 - 0.5^sqrt(1/HR))."""
    if effect == ODDS_RATIO:
        return logs / 2
    with np.errstate(all="ignore"):
        exposed, unexposed = (-np.expm1(-np.log(2) * np.exp(s * logs / 2)) for s in (1, -1))
        return np.asarray(np.log(exposed / unexposed))


def _assumption(ratio: str, rare: bool) -> str:
    if rare:
        return (
            f"The outcome is treated as rare, so the {ratio} is taken as the risk ratio. If over "
            f"{_RARE:.0%} of the population have it, pass rare=False."
        )
    return (
        f"The outcome is treated as common, so the {ratio} is converted to an approximate risk "
        f"ratio. If under {_RARE:.0%} of the population have it, as is usual in a case-control "
        "study, pass rare=True."
    )
