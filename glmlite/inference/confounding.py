"""E-values: how strong unmeasured confounding would have to be to explain away an effect."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, check_choice
from glmlite.inference.contrasts import contrast
from glmlite.inference.findings import Findings
from glmlite.inference.goodness import shares
from glmlite.inference.result import Fitted, Result

# VanderWeele and Ding's rule of thumb for treating an odds or hazard ratio as a risk ratio.
_RARE = 0.15


def e_value(
    result: Result,
    name: str,
    values: Any,
    at: Mapping[str, object],
    rare: bool | None,
    alpha: float,
) -> Findings:
    """VanderWeele and Ding's E-value, RR + sqrt(RR (RR - 1)), for an estimate and its interval."""
    check_choice("rare", rare, (True, False, None))
    if result.model.ratio_name is None or result.model.ratio_name[1] == "MR":
        raise ModelError(
            "An E-value needs an odds, risk, rate or hazard ratio. Model a binary outcome or a "
            "count, with the logit or log link."
        )
    frame, (ratio, initials) = (
        contrast(result, name, values, at, alpha).frame,
        result.model.ratio_name,
    )
    logs, notes = frame[["estimate", "ci_low", "ci_high"]].to_numpy(), []
    logs = np.where(np.isfinite(logs), logs, np.nan)
    if initials in ("OR", "HR"):
        if rare is None:
            rare = result.model.kind == "conditional" or _share_with_outcome(result) < _RARE
        logs = logs if rare else _log_risk_ratios(logs, initials)
        notes.append(_assumption(ratio, rare))
    nearest = np.clip(0, logs[:, 1], logs[:, 2])
    with np.errstate(over="ignore"):
        strength = np.exp(np.abs([logs[:, 0], nearest]))
        point, limit = strength + np.sqrt(strength * (strength - 1))
    return Findings(frame.assign(e_value=point, e_value_limit=limit), tuple(notes))


def _share_with_outcome(result: Result) -> float:
    """The weighted share with the event, or outside the commonest category."""
    cases = np.array(result.counts.outcomes)
    if isinstance(result, Fitted):
        cases = result.designs.total(lambda design: shares(design[:]) @ design[:].weight)
    return float(1 - (cases[0] if len(cases) == 2 else cases.max()) / cases.sum())


def _log_risk_ratios(logs: Floats, initials: str) -> Floats:
    """For a common outcome, RR is about sqrt(OR), or (1 - 0.5^sqrt(HR)) / (1 - 0.5^sqrt(1/HR))."""
    if initials == "OR":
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
