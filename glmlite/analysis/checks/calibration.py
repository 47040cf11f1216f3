"""How well predicted risks match those observed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.evaluation import BINNED, PERFORMANCE, EvaluationData, by_category
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.base.deferred import special
from glmlite.base.distribution import Distribution
from glmlite.base.errors import DataError
from glmlite.design.info import INTERCEPT, Term, Variable
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import Flow
from glmlite.fitting.pipeline import fit_data
from glmlite.fitting.result import FitOptions, Result
from glmlite.fitting.sampling import Robust, Sampling
from glmlite.formula.expression import Expression
from glmlite.models.glm import GlmModel
from glmlite.output.building import Field, build, interval_fields, label
from glmlite.output.documents import Table
from glmlite.results.capabilities import CALIBRATION, EVENTS, PEOPLE
from glmlite.results.estimate import Estimate, wald_columns
from glmlite.solvers.control import Control

_PERFECT = (
    "Perfect calibration has an intercept of 0 and a slope of 1. The groups are by fitted "
    "probability."
)


@analysis(CALIBRATION, EVENTS, PEOPLE)
def calibration(
    fit: Fit, data: Any = None, *, groups: int = 10, times: Any = None, alpha: float = 0.05
) -> Table:
    """Check whether a model's predicted risks agree with the observed ones.

    The table gives the Brier score, the calibration intercept and slope, and the observed risk in
    groups of people with similar predictions.

    Parameters
    ----------
    fit : Fit
        A model that gives each person a risk.
    data : frame, optional
        New rows to judge the model on. By default they are the rows that it was fitted to, on which
        it looks better than it is.
    groups : int
        The number of groups by predicted risk.
    times : list of float
        For a Cox model, the times by which the event is predicted.
    alpha : float
        One minus the confidence level, so 0.05 gives 95% intervals.

    Returns
    -------
    Table
        Its frame has the `measure` `brier`, `intercept` and `slope`, and then a `group` row with
        the observed risk in each group.

    Examples
    --------
    >>> table = gl.calibration(gl.glm("low ~ age + lwt", birthwt[::2]), birthwt[1::2])
    >>> table.to_frame()["measure"].tolist()[:4]
    ['brier', 'intercept', 'slope', 'group']
    """
    result = result_of(fit)
    judged, frames = EvaluationData.of(result, data, times), []
    notes, sampling = [_PERFECT, *judged.notes], judged.population.sampling
    if not sampling.grouped:  # the binomial variance does not hold under weights or overdispersion
        doubted = result.sampling.robust or result.model.likelihood.estimates_dispersion
        sampling = Robust("HC0") if doubted or judged.weighted else Sampling()
    for key, place, risks in judged.categories():
        table = judged.groups(place, risks, groups)
        lines = recalibrations(judged, place, sampling)
        values, errors = np.array([[line.values[-1], line.errors[-1]] for line in lines]).T
        line = wald_columns(values, errors, np.array([each.df for each in lines]), alpha)
        line = line.drop(columns=["statistic", "p_value"])
        means = {
            "estimate": table["observed"] / table["n"],
            "predicted": table["expected"] / table["n"],
        }
        frames += [
            pd.DataFrame([key | {"measure": "brier", "estimate": brier(risks)}]),
            line.assign(**key, measure=["intercept", "slope"]),
            table.assign(**key, measure="group", **means),
        ]
        notes.append(BINNED * (not risks.exact))
        if np.isin(risks.values, (0, 1)).any():
            notes.append("Fitted probabilities of 0 or 1 are left out of the intercept and slope.")
    if judged.population.sampling.weighted:
        notes.append("The counts are weighted, and scaled to add up to the number of cases.")
    frame = pd.concat(frames, ignore_index=True)
    names = frame["group"].map(lambda number: f"Observed risk, group {number:.0f}")
    frame = by_category(frame.assign(_label=frame["measure"].map(PERFORMANCE).fillna(names)))
    fields = [label(), Field("Estimate", "estimate"), *interval_fields(alpha)]
    fields += [Field("Predicted Risk", "predicted"), Field("N", "n", "count", 1)]
    fields += [Field("Events", "observed", "count", 1), Field("Expected", "expected", digits=1)]
    return build("Calibration", frame, fields, dict.fromkeys(notes))


def brier(risks: Distribution) -> float:
    """The mean squared difference between each case's outcome and its risk."""
    events, others = risks.totals[1], risks.weights - risks.totals[1]
    return float((events @ (1 - risks.values) ** 2 + others @ risks.values**2) / risks.size)


def recalibrations(judged: EvaluationData, place: int, sampling: Sampling) -> list[Estimate]:
    """Logistic regressions of the outcome on the logit of its risk: as an offset, for the
    intercept, and then as a predictor, for the slope."""
    read = judged.reader(place)

    def recode(data: ModelData) -> ModelData | None:
        risks, rows = read(data[:])
        logit = special.logit(risks)
        usable = np.isfinite(logit) & (rows.weight > 0)
        rows = replace(rows, values=((logit,),), offset=None)
        return rows if usable.all() else rows[usable] if usable.any() else None

    data = judged.data.map(recode)
    if not (size := data.total(len)):
        raise DataError(
            "Every fitted probability is 0 or 1, so there is nothing to calibrate. "
            'Refit with method="firth".'
        )
    level = data.map(lambda rows: replace(rows, values=(), offset=rows.values[0][0]))
    result, frames = judged.result, judged.population.frames
    return [
        fit_data(result.spec, _line(result, slopes, sampling), frames, rows, Flow(size)).estimate
        for slopes, rows in enumerate([level, data])
    ]


def _line(result: Result, slopes: int, sampling: Sampling) -> FitOptions:
    """The model of an intercept, with the logit as its offset or with one slope. It starts from
    perfect calibration."""
    logit = Expression.of_column("logit")
    terms = (
        Term(INTERCEPT, (), ((),), range(1)),
        Term("logit", (0,), (((0, False),),), range(1, 2)),
    )
    info = replace(
        result.info,
        outcome=replace(result.info.outcome, levels=(0, 1)),
        variables=(Variable(logit, ("",)),)[:slopes],
        terms=terms[: 1 + slopes],
        offsets=(logit,)[slopes:],
    )
    control = Control(start=(0, 1)[: 1 + slopes], threads=result.options.control.threads)
    return FitOptions(GlmModel(info=info), sampling=sampling, control=control)
