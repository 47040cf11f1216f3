"""A fit's risk at every time, had everyone had each value of a column."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.event_curves import Curve, Curves, Followed
from glmlite.analysis.effects.standardize import joint_estimate
from glmlite.analysis.exposures import Exposure, chosen_exposure, constant_column
from glmlite.analysis.imputations import by_set, pool_frames
from glmlite.analysis.populations import GROUPING_ROLES, Population
from glmlite.base.arrays import Floats, Mask
from glmlite.data.columns import as_categories
from glmlite.data.levels import Level
from glmlite.data.partitions import InMemory
from glmlite.design.blocks import sum_blocks
from glmlite.design.model_data import code_predictors
from glmlite.fitting.result import Fitted, Result, Sampled
from glmlite.models.prediction import INTERVAL_COLUMNS
from glmlite.results.capabilities import PEOPLE
from glmlite.results.estimate import wald_columns

_MOST_STEPS = 200  # more are not seen in a figure, and each costs a pass over the rows


def standardized_curves(
    fitted: Sampled, by: str | None, values: Any, data: Any, alpha: float
) -> Curves:
    """The risks and limits of `standardize`. Without `by`, everyone stays as observed."""
    (frame, rows), info = fitted.each[0].whole(), fitted.info
    assert rows.follow_up is not None
    everyone = Followed(rows.follow_up, rows.copies)
    times = _some_times(np.unique(rows.follow_up.stop[rows.y > 0]))
    sets = [_averages(*pair, times, alpha) for pair in by_set(fitted, data)]

    def curve(name: str, setting: dict[str, Level]) -> Curve:
        frames, ends = zip(*(each(setting) for each in sets), strict=True)
        found = pool_frames(fitted, frames, alpha)[list(INTERVAL_COLUMNS)].clip(0, 1)
        steps = pd.DataFrame(
            np.pad(np.c_[times, found], [(1, 0), (0, 0)]), columns=["time", *found]
        )
        return Curve(name, steps[steps["time"] <= min(ends)], min(ends), np.zeros(0))

    time_label = fitted.spec.time_label(frame.durations)
    competing = bool(info.outcome.competing)
    if by is None:
        return Curves(
            "risk", [curve("All", {})], {"All": everyone}, "", time_label, alpha, competing
        )
    exposure, lines = _exposure(fitted, by, values), []
    for place, value in enumerate(exposure.values):
        lines.append(curve(exposure.shown(info, place), {exposure.column: value}))
    members, *others = (_members(each, exposure) for each in fitted.each)
    if any(not np.array_equal(list(members.values()), list(each.values())) for each in others):
        members = {}  # the groups themselves were imputed
    followed = {name: everyone[each] for name, each in members.items()} or {"All": everyone}
    return Curves(
        "risk", lines, followed, info.column_label(exposure.name), time_label, alpha, competing
    )


def _averages(
    result: Result, data: Any, times: Floats, alpha: float
) -> Callable[[dict[str, Level]], tuple[pd.DataFrame, float]]:
    """For one data set, a function of some columns' values: the mean risks had everyone had them,
    and the time to which those are known."""
    fitted = result.with_rows("plot.survival()")
    people, rows = _population(fitted, data), fitted.whole()[1]
    standard = people.frames.whole("plot.survival()")
    weights, predictor = people.sizes(standard)[1], fitted.predictors(times)(len(standard))
    estimate = joint_estimate(fitted, predictor)

    def at(setting: dict[str, Level]) -> tuple[pd.DataFrame, float]:
        columns = {name: constant_column(v, len(standard)) for name, v in setting.items()}
        coded = replace(code_predictors(fitted.info, standard.with_columns(columns)), prior=weights)
        sums = sum_blocks(InMemory(coded), predictor.weighted_sums, predictor.matrix.block_rows)
        risks, gradients = (each / weights.sum() for each in sums)
        assert rows.follow_up is not None
        end = _end(rows.follow_up.stop, rows.stratum, coded.stratum)
        return wald_columns(risks, estimate.errors_of(gradients), estimate.df, alpha), end

    return at


def _some_times(times: Floats) -> Floats:
    """Of many event times: some at even steps of their order, and some at even steps of time."""
    if len(times) <= _MOST_STEPS:
        return times
    by_order = np.linspace(0, len(times) - 1, _MOST_STEPS // 2).astype(int)
    by_time = np.searchsorted(times, np.linspace(times[0], times[-1], _MOST_STEPS // 2))
    return np.asarray(times[np.union1d(by_order, by_time)])


def _population(fitted: Fitted, data: Any) -> Population:
    if data is None:
        remedy = "Give data= with a row for each person."
        fitted.require("A curve for the fit's own rows", PEOPLE, remedy=remedy)
        return Population.of_fit(fitted)
    roles = {role: each for role, each in fitted.spec.roles.items() if role not in GROUPING_ROLES}
    formula = replace(fitted.spec.formula, outcomes=(), times=())
    spec = replace(fitted.spec, formula=formula, roles=roles, surveyed=False)
    return Population.of_data(fitted, spec, data, required="")


def _exposure(fitted: Sampled, by: str, values: Any) -> Exposure:
    """A column of strata serves too: each of its levels then has its own baseline."""
    for stratum in fitted.info.strata:
        if stratum.expression.column == by and values is None:
            return Exposure(by, stratum.levels, stratum.levels)
    return chosen_exposure(fitted, by, values)


def _end(stop: Floats, fitted: Any, averaged: Any) -> float:
    """The last time to which all the strata in the average were followed."""
    if fitted is None:
        return float(stop.max())
    return float(pd.Series(stop).groupby(fitted).max().reindex(np.unique(averaged)).min())


def _members(fitted: Fitted, exposure: Exposure) -> dict[str, Mask]:
    """The rows that had each value; none, if the values do not divide all the rows among them."""
    frame, info = fitted.whole()[0], fitted.info
    if exposure.labels == exposure.values:
        observed = frame.columns[exposure.column]
    else:  # the labels are those of a variable such as cut(x, [5])
        variable = next(v for v in info.variables if exposure.column in v.expression.columns)
        observed = frame.column(variable.expression, info.states)
    codes = as_categories(observed).recoded(exposure.labels)
    places = () if codes.min() < 0 else range(len(exposure.labels))
    return {exposure.shown(info, place): codes == place for place in places}
