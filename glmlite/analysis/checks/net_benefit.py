"""Decision curves: the net benefit of treating those whose predicted risk reaches a threshold."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.evaluation import BINNED, EvaluationData, by_category
from glmlite.analysis.imputations import as_one_model
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.base.arrays import Floats
from glmlite.base.distribution import Distribution
from glmlite.base.errors import ModelError
from glmlite.fitting.result import Result
from glmlite.output.building import NOT_ESTIMABLE, Field, Record, build, label, public
from glmlite.output.documents import Table
from glmlite.output.items import Cell, Number, Style
from glmlite.results.capabilities import EVENTS, PEOPLE, RISKS

_USUAL = np.arange(1, 20) / 20
# A risk that equals a threshold can fall short of it in its last digits, and must still reach it.
_REACHES = 1 - 1e-9
_MEANING = (
    "Net benefit is the true positives per person, less the false positives times the odds of the "
    "threshold. The model treats those whose risk is at or above it. Treating no one has a net "
    "benefit of 0."
)
_CENSORING = "The risk among those treated is their own Kaplan-Meier or Aalen-Johansen estimate."
_UNFOLLOWED = "It is not estimable where none of them was followed until the time."


@analysis(RISKS, EVENTS, PEOPLE, readings=False)
def net_benefit(
    fit: Fit,
    data: Any = None,
    *,
    thresholds: float | Sequence[float] | None = None,
    times: Any = None,
) -> Table:
    """Vickers and Elkin's net benefit of treating by the model, beside that of treating everyone.

    Parameters
    ----------
    fit : Fit
        A model that gives each person a risk.
    data : frame, optional
        New rows to judge the model on. By default they are the rows that it was fitted to, on which
        it looks better than it is.
    thresholds : list of float
        The risks, between 0 and 1, from which people would be treated. By default they are 0.05,
        0.10 and so on to 0.95.
    times : list of float
        For a Cox model, the times by which the event is predicted.

    Returns
    -------
    Table
        Its frame has the `measure` `model` and `treat_all` at each `threshold`. `treated` is the
        share of people that each would treat.

    Examples
    --------
    >>> fit = gl.glm("low ~ lwt + smoke + ht", birthwt)
    >>> table = gl.net_benefit(fit, thresholds=[0.3]).to_frame()
    >>> table.set_index("measure")["estimate"].round(3).to_dict()
    {'model': 0.11, 'treat_all': 0.017}
    """
    given = _USUAL if thresholds is None else thresholds
    curves, notes = decision_curves(result_of(fit), data, given, times)
    fields = [
        label("Threshold", "_label"),
        Field("Model", _benefit, span="Net benefit"),
        Field("Treat all", "treat_all", digits=4, span="Net benefit"),
        Field("Treated by the model, %", lambda row: Number(100 * row["treated"], 1)),
    ]
    lines = by_category(curves.assign(_label=curves["threshold"].map("{:.6g}".format)))
    table = build("Net Benefit", lines, fields, [_MEANING, *notes], Style())
    measures = ["model", "treat_all"]
    keys = [name for name in curves if name not in measures]
    frame = curves.melt(keys, measures, var_name="measure", value_name="estimate")
    frame.loc[frame["measure"] == "treat_all", "treated"] = 1.0
    return replace(table, frame=public(frame))


def _benefit(row: Record) -> Cell:
    return NOT_ESTIMABLE if np.isnan(row["model"]) else Number(row["model"], 4)


def decision_curves(
    result: Result, data: Any, thresholds: Any, times: Any
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each prediction and threshold, averaged over any imputed sets; and its notes."""
    cuts, frames, notes = _checked(thresholds), [], list[str]()
    for pair in as_one_model(result, data):
        judged = EvaluationData.of(*pair, times)
        found = list(_curves(judged, cuts))
        frames.append(pd.concat([curve for curve, _ in found], ignore_index=True))
        notes = notes or [*judged.notes, *(BINNED for _, exact in found if not exact)]
    columns = ["model", "treat_all", "treated"]
    curves = frames[0].copy()
    curves[columns] = np.mean([frame[columns] for frame in frames], axis=0)
    if times is not None:
        notes.append(_CENSORING + f" {_UNFOLLOWED}" * bool(curves["model"].isna().any()))
    notes.append("The figures are weighted." * judged.population.sampling.weighted)
    notes.append(f"Each figure is the mean over {len(frames)} imputed sets." * (len(frames) > 1))
    return curves, list(dict.fromkeys(notes))


def _checked(thresholds: Any) -> Floats:
    try:
        cuts = np.atleast_1d(np.asarray(thresholds, dtype=float))
    except (TypeError, ValueError):
        cuts = np.empty(0)
    if cuts.ndim > 1 or not cuts.size or not ((cuts > 0) & (cuts < 1)).all():
        raise ModelError(
            f"thresholds= takes risks above 0 and below 1, not {thresholds!r:.80}. For 10% and "
            "20%, write [0.1, 0.2]."
        )
    return np.unique(cuts)


def _curves(judged: EvaluationData, cuts: Floats) -> Iterator[tuple[pd.DataFrame, bool]]:
    """Each prediction's curve, and whether its risks escaped binning."""
    odds = cuts / (1 - cuts)
    for key, place, risks in judged.categories():
        # The first is the threshold of 0, at which everyone is treated.
        reached = np.r_[-np.inf, cuts * _REACHES]
        treated, events = (
            _shares(risks, reached) if judged.times is None else _followed(judged, place, reached)
        )
        others = treated - events
        benefits = {"model": events[1:] - others[1:] * odds}
        benefits["treat_all"] = events[0] - others[0] * odds
        yield (
            pd.DataFrame(key | {"threshold": cuts, **benefits, "treated": treated[1:]}),
            risks.exact,
        )


def _shares(risks: Distribution, cuts: Floats) -> Floats:
    """The shares of everyone who are at or above each cut, and who are so and have the event."""
    above = np.pad(risks.totals[:, ::-1].cumsum(axis=1)[:, ::-1], [(0, 0), (0, 1)])
    return np.asarray(above[:, np.searchsorted(risks.values, cuts)] / risks.size)


def _followed(judged: EvaluationData, place: int, cuts: Floats) -> Floats:
    """The same by a time. Censoring may depend on the risk, so each group has its own weights."""
    rows = judged.data.whole("Net benefit")[:]
    predictor = judged.result.predictors(judged.times)(len(rows))
    predicted = predictor.over(rows, lambda block: predictor.means(block)[place])
    found = np.zeros((2, len(cuts)))
    for k, cut in enumerate(cuts):
        if len(treated := rows[predicted >= cut]):
            size, followed = treated.weight.sum(), predictor.observed(treated, place)
            complete = np.isclose(followed.weight.sum(), size)
            found[:, k] = size, followed.y @ followed.weight if complete else np.nan
    return np.asarray(found / rows.weight.sum())
