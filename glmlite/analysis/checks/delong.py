"""The area under the ROC curve, and DeLong's variance of it or of the difference of two."""

from collections.abc import Callable
from typing import Any

import numpy as np

from glmlite.analysis.evaluation import EvaluationData
from glmlite.base.arrays import Floats
from glmlite.base.distribution import Distribution
from glmlite.design.model_data import ModelData
from glmlite.results.estimation import GroupTotals


def placements(risks: Distribution) -> tuple[float, Floats, Floats]:
    """The AUC; and at each risk, the share of non-events below it and of events above it."""
    events, others = risks.totals[1], risks.weights - risks.totals[1]
    with np.errstate(all="ignore"):
        below = (np.cumsum(others) - others / 2) / others.sum()
        above = 1 - (np.cumsum(events) - events / 2) / events.sum()
        return float(events @ below / events.sum()), below, above


def influences(
    judged: EvaluationData, place: int, risks: Distribution
) -> Callable[[ModelData], tuple[Floats, ModelData]]:
    """A function of some rows: how much an event and a non-event in each would move the AUC, and
    the rows with their binary outcome. That is its placement, less the AUC, over its class's size.
    """
    (area, below, above), read = placements(risks), judged.reader(place)
    events = risks.totals[1].sum()
    moves = (np.array([below, above]) - area) / [[events], [risks.size - events]]

    def of(data: ModelData) -> tuple[Floats, ModelData]:
        fitted, rows = read(data[:])
        at = np.searchsorted((risks.values[1:] + risks.values[:-1]) / 2, fitted)
        return moves[:, at] * rows.weight / rows.cases, rows

    return of


def area_variance(judged: EvaluationData, place: int, risks: Distribution) -> float:
    """That of one AUC. It is a sum, so it serves Dask too."""
    if judged.population.sampling.grouped or judged.weighted or judged.population.by_row:
        of, by_row = influences(judged, place, risks), judged.population.by_row
        return _variance(judged, judged.data.total(lambda data: _sums(*of(data), by_row)))
    # Cases of one risk and outcome then have one influence, so the rows are not needed again.
    area, *places = placements(risks)
    cases = np.array([risks.totals[1], risks.weights - risks.totals[1]])
    sizes = cases.sum(axis=1)
    return _variance(judged, ((cases * (np.array(places) - area) ** 2).sum(1) / sizes**2, sizes))


def influence_variance(judged: EvaluationData, moves: Floats, rows: ModelData) -> float:
    """That of a statistic with these `influences`, such as the difference of two AUCs."""
    return _variance(judged, _sums(moves, rows, judged.population.by_row))


def _sums(moves: Floats, rows: ModelData, by_row: bool) -> Any:
    cases = np.array([rows.y, 1 - rows.y]) * rows.cases
    totals = (cases * moves).sum(axis=0)
    if rows.cluster is not None:
        return GroupTotals.of(rows.cluster, totals[:, None])
    if by_row:
        return (totals**2 / rows.copies).sum(), rows.copies.sum()
    return (cases * moves**2).sum(axis=1), cases.sum(axis=1)


def _variance(judged: EvaluationData, sums: Any) -> float:
    if judged.population.sampling.grouped:
        return float(judged.population.sampling.variance(sums)[0, 0])
    squares, sizes = sums
    return float(np.sum(squares * sizes / (sizes - 1)))
