"""Harrell's C: of the pairs in which one person is known to have had the event first, the share in
which that person has the higher risk score."""

from typing import Any, cast

import numpy as np

from glmlite.analysis.evaluation import EvaluationData
from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError
from glmlite.data.partitions import InMemory
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.cohort import Cohort
from glmlite.likelihoods.partial import PartialLikelihood
from glmlite.likelihoods.risk_sets import RiskSets
from glmlite.results.estimation import GroupTotals


def concordance(judged: EvaluationData, rows: ModelData) -> tuple[float, Floats]:
    """C, and how much each row moves it. Pairs are within strata."""
    result = judged.result
    predictor = result.predictors()(len(rows))
    scores = predictor.over(rows, lambda block: predictor.values(block, "link", None)[0, 0])
    if np.isnan(scores).any():
        raise DataError("The model has no valid prediction for some rows. Leave them out.")
    cohort = Cohort.of(InMemory(rows), cast(PartialLikelihood, result.model.likelihood))
    sets = cohort.rows.whole("Harrell's C").sets
    credit, partners = _pairs(sets, _ranks(scores), rows.weight)
    if not (total := rows.weight @ partners / 2):
        raise DataError("No one in the data is known to have had the event first. Give more rows.")
    index = rows.weight @ credit / 2 / total
    return float(index), rows.weight * (credit - index * partners) / total


def jackknife_variance(judged: EvaluationData, rows: ModelData, moves: Floats) -> float:
    """Of a statistic that each row moves by so much: the infinitesimal jackknife."""
    if rows.cluster is None:
        return float((moves**2 / rows.copies).sum())
    totals = GroupTotals.of(rows.cluster, moves[:, None])
    return float(judged.population.sampling.variance(totals)[0, 0])


def _ranks(scores: Floats) -> Integers:
    """Equal rows can differ in the last digit of their score, and must stay tied."""
    distinct, places = np.unique(scores, return_inverse=True)
    finite = np.nan_to_num(distinct, posinf=1e100, neginf=-1e100)
    return np.asarray(
        np.r_[0, np.cumsum(np.diff(finite) > 1e-12 * (1 + np.abs(finite[1:])))][places]
    )


def _pairs(sets: RiskSets, ranks: Integers, weights: Floats) -> tuple[Floats, Floats]:
    """For each row, the weight of its concordant partners, with ties as half; and of them all.

    One sequence in time holds each row's entry, its exit, and its event. An event's partners are
    the entries less the exits before it. A row's are the events before its exit, less those before
    its entry. A row has left just before its own event, since tied events make no pair.
    """
    size, events = len(ranks), np.flatnonzero(sets.event)
    rows = np.r_[np.arange(size), np.arange(size), events]
    signs = np.r_[np.ones(size), -np.ones(size), np.zeros(len(events))]
    moments = np.r_[2 * sets.enter, 2 * (sets.reach - sets.event), 2 * sets.leave[events] - 1]
    order = np.argsort(moments, kind="stable")
    rows, signs = rows[order], signs[order]
    counted = np.array([signs, signs == 0]) * weights[rows]
    below, level = _earlier(ranks[rows], counted)
    every, reads = np.cumsum(counted, axis=1), np.array([signs == 0, -signs])
    credit = np.array([below[0] + level[0] / 2, every[1] - below[1] - level[1] / 2])
    return tuple(np.bincount(rows, (reads * each).sum(axis=0), size) for each in (credit, every))  # type: ignore[return-value]


def _earlier(ranks: Integers, weights: Floats) -> tuple[Floats, Floats]:
    """For each item, the weights of the earlier ones with a lower rank, and with the same rank.

    A lower rank agrees in its leading bits and then has a 0 for a 1. A stable partition by each bit
    in turn keeps those that agree together and in order, so n log n steps find them all.
    """
    order: Integers = np.arange(len(ranks))
    below: Any = np.zeros_like(weights)

    def within(groups: Integers, values: Floats) -> Floats:
        sums = np.cumsum(values, axis=1) - values
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        return np.asarray(
            sums - np.repeat(sums[:, starts], np.diff(starts, append=len(groups)), axis=1)
        )

    for bit in reversed(range(int(ranks.max()).bit_length())):
        high = (ranks >> bit) & 1 == 1
        below += high * within(ranks >> (bit + 1), weights * ~high)
        moved = np.r_[np.flatnonzero(~high), np.flatnonzero(high)]
        order, ranks = order[moved], ranks[moved]
        weights, below = np.asarray(weights.take(moved, axis=1)), below.take(moved, axis=1)
    back = np.argsort(order)
    return below[:, back], within(ranks, weights)[:, back]
