"""The exact conditional likelihood of matched sets, for any number of cases and controls.

Given that a set has m cases, the chance that they are the ones observed is the product of their
odds over B(n, m), the sum of that product over all choices of m people. B follows the recursion
B(i, k) = B(i - 1, k) + odds_i B(i - 1, k - 1), done here in logs for all sets of a shape at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import STILL, Derivatives, JointLikelihood
from glmlite.likelihoods.links import Logit

# The recursion for the information holds a p x p matrix for each set and count.
_ENTRIES_AT_ONCE = 2**22
_DECIDED = 1e4


@dataclass(frozen=True)
class Sets:
    """Sets of one shape. `members` has a row of row numbers for each, the `chosen` first.

    The chosen are the cases (`sign` 1) or, where they are fewer, the controls (`sign` -1).
    """

    members: Integers
    chosen: int
    sign: int


def informative_sets(strata: Integers, y: Floats, copies: Floats) -> list[Sets]:
    """The sets that have both a case and a control, grouped by shape."""
    people = np.repeat(np.arange(len(y)), copies.astype(np.int64))
    people = people[np.lexsort((-y[people], strata[people]))]
    _, starts, sizes = np.unique(strata[people], return_index=True, return_counts=True)
    cases = np.add.reduceat(y[people], starts).astype(np.int64)
    shapes = []
    for size, count in np.unique(np.c_[sizes, cases], axis=0).tolist():
        if 0 < count < size:
            members = people[starts[(sizes == size) & (cases == count), None] + np.arange(size)]
            flipped = 2 * count > size
            shapes.append(
                Sets(members[:, ::-1], size - count, -1) if flipped else Sets(members, count, 1)
            )
    return shapes


class Conditional(JointLikelihood):
    """Conditional logistic regression, of the rows that `sets` index."""

    name = "conditional"
    link = Logit()

    def __init__(self, sets: Sequence[Sets]) -> None:
        self.sets = sets

    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        score, value = np.zeros(len(rows)), 0.0
        for sets in self.sets:
            logits = sets.sign * eta[0, sets.members]
            logs, chance = _inclusion(logits, sets.chosen)
            value += float(logits[:, : sets.chosen].sum() - logs.sum())
            residual = (np.arange(logits.shape[1]) < sets.chosen) - chance
            score += sets.sign * np.bincount(sets.members.ravel(), residual.ravel(), len(rows))
        weights = np.abs(score) * (1 - np.abs(score) / rows.copies)
        return Derivatives(value if np.isfinite(value) else -np.inf, score[None], {(0, 0): weights})

    def anchors(self, size: int) -> Integers:
        anchors = np.arange(size)
        for sets in self.sets:
            anchors[sets.members] = sets.members[:, :1]
        return anchors

    def pairs(self) -> tuple[Integers, Integers]:
        """Every case with every control of its set."""
        pairs = []
        for sets in self.sets:
            chosen, rest = np.split(sets.members, [sets.chosen], axis=1)
            both = np.broadcast_arrays(chosen[:, :, None], rest[:, None, :])
            pairs.append(np.reshape(both, (2, -1))[:: sets.sign])
        cases, controls = np.hstack(pairs)
        return cases, controls

    def information(self, eta: Floats, x: Floats) -> Floats:
        """The sum over sets of the covariance of the chosen people's total of x."""
        total = np.zeros((x.shape[1], x.shape[1]))
        for sets in self.sets:
            entries = sets.members.size * x.shape[1] if sets.chosen == 1 else 0
            entries = entries or len(sets.members) * (sets.chosen + 1) * x.shape[1] ** 2
            for members in _batches(sets, entries):
                total += _covariance(sets.sign * eta[0, members], x[members], sets.chosen)
        return total

    def trace_slopes(self, eta: Floats, x: Floats) -> Floats:
        total = np.zeros(len(x))
        for sets in self.sets:
            for members in _batches(sets, sets.members.size * (sets.chosen + 1) * x.shape[1]):
                slopes = _trace_slopes(sets.sign * eta[0, members], x[members], sets.chosen)
                total += sets.sign * np.bincount(members.ravel(), slopes.ravel(), len(x))
        return total

    def at_limit(self, eta: Floats, direction: Floats) -> Floats:
        # Those who move faster than the slowest of a set's chosen are sure to be chosen; slower
        # ones are sure not to be; those level with it still compete.
        limit = eta.copy()
        for sets in self.sets:
            speed = sets.sign * direction[0, sets.members]
            ahead = speed - speed[:, : sets.chosen].min(axis=1, keepdims=True)
            decided = np.abs(ahead) > STILL
            limit[0, sets.members] += sets.sign * _DECIDED * np.sign(ahead) * decided
        return limit

    def chances(self, eta: Floats, rows: ModelData) -> Floats:
        """Each person's chance of being a case, given the number in the set."""
        return np.asarray(
            rows.y - self.derivatives(eta, rows, observed=False).score[0] / rows.copies
        )

    def log_likelihoods(self, eta: Floats, rows: ModelData, dispersion: float) -> Floats:
        """A set's log-likelihood is shared equally among its members."""
        values = np.zeros(len(rows))
        for sets in self.sets:
            logits = sets.sign * eta[0, sets.members]
            each = logits[:, : sets.chosen].sum(axis=1) - _inclusion(logits, sets.chosen)[0]
            shares = np.repeat(each / logits.shape[1], logits.shape[1])
            values += np.bincount(sets.members.ravel(), shares, len(rows))
        return values

    def pearson(self, eta: Floats, rows: ModelData) -> Floats:
        chance = self.chances(eta, rows)
        return rows.copies * np.nan_to_num((rows.y - chance) ** 2 / (chance * (1 - chance)))


def _batches(sets: Sets, entries: int) -> list[Integers]:
    return np.array_split(sets.members, min(1 + entries // _ENTRIES_AT_ONCE, len(sets.members)))


def _partial_sums(logits: Floats, chosen: int) -> Floats:
    """log B(i, k) for the first i people of each set, as (i, set, k)."""
    logs = np.full((logits.shape[1] + 1, len(logits), chosen + 1), -np.inf)
    logs[:, :, 0] = 0
    for k in range(1, chosen + 1):
        logs[1:, :, k] = np.logaddexp.accumulate(logs[:-1, :, k - 1] + logits.T, axis=0)
    return logs


def _inclusion(logits: Floats, chosen: int) -> tuple[Floats, Floats]:
    """log B(n, m) for each set, and each person's chance of being among the chosen."""
    before = _partial_sums(logits, chosen)
    after = _partial_sums(logits[:, ::-1], chosen)[::-1]
    total = before[-1, :, chosen]
    # Person i is chosen along with k of those before and m - 1 - k of those after.
    joint = before[:-1, :, :chosen] + after[1:, :, chosen - 1 :: -1]
    return total, np.exp(joint + (logits.T - total)[:, :, None]).sum(axis=2).T


def _covariance(logits: Floats, x: Floats, chosen: int) -> Floats:
    if chosen == 1:
        chance = _inclusion(logits, 1)[1][:, :, None]
        spread = np.sqrt(chance) * (x - (chance * x).sum(axis=1, keepdims=True))
        spread = spread.reshape(logits.size, x.shape[2])
        return np.asarray(spread.T @ spread)
    # The total over k of the first i people is a mixture: with person i, or without.
    logs = _partial_sums(logits, chosen)
    mean = np.zeros((len(x), chosen + 1, x.shape[2]))
    covariance = np.zeros((*mean.shape, x.shape[2]))
    for i in range(x.shape[1]):
        share = np.nan_to_num(np.exp(logs[i, :, :-1] + logits[:, i, None] - logs[i + 1, :, 1:]))
        gap = mean[:, :-1] + x[:, i, None] - mean[:, 1:]
        mixed = covariance[:, :-1] - covariance[:, 1:]
        mixed += (1 - share)[..., None, None] * gap[..., None] * gap[..., None, :]
        covariance[:, 1:] += share[..., None, None] * mixed
        mean[:, 1:] += share[..., None] * gap
    total: Floats = covariance[:, chosen].sum(axis=0)
    return total


def _running_moments(logits: Floats, x: Floats, chosen: int) -> tuple[Floats, Floats, Floats]:
    """For k chosen of the first i people: log B, and the mean and summed variances of their x."""
    logs = _partial_sums(logits, chosen)
    mean, trace = np.zeros((*logs.shape, x.shape[2])), np.zeros(logs.shape)
    for i in range(x.shape[1]):
        share = np.nan_to_num(np.exp(logs[i, :, :-1] + logits[:, i, None] - logs[i + 1, :, 1:]))
        gap = mean[i, :, :-1] + x[:, i, None] - mean[i, :, 1:]
        mixed = trace[i, :, :-1] - trace[i, :, 1:] + (1 - share) * (gap**2).sum(axis=2)
        trace[i + 1, :, 1:] = trace[i, :, 1:] + share * mixed
        mean[i + 1, :, 1:] = mean[i, :, 1:] + share[..., None] * gap
    return logs, mean, trace


def _trace_slopes(logits: Floats, x: Floats, chosen: int) -> Floats:
    """With q the squared distance of the total from its mean, cov(q, whether i is chosen)."""
    forward = _running_moments(logits, x, chosen)
    backward = _running_moments(logits[:, ::-1], x[:, ::-1], chosen)
    # Person i is chosen along with k of those before and m - 1 - k of those after.
    logs, mean, trace = (
        before[:-1, :, :chosen] + after[-2::-1, :, chosen - 1 :: -1] - before[-1, :, chosen, None]
        for before, after in zip(forward, backward, strict=True)
    )
    excess = trace + ((mean + x.swapaxes(0, 1)[:, :, None]) ** 2).sum(axis=3)
    return np.asarray((np.exp(logs + logits.T[:, :, None]) * excess).sum(axis=2).T)
