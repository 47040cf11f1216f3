"""The exact conditional likelihood of matched sets, for any number of cases and controls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.choices import Choice, choice
from glmlite.likelihoods.likelihood import STILL, Derivatives, JointLikelihood
from glmlite.likelihoods.links import Logit

_PEOPLE_AT_ONCE = 2**13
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

    def _choices(self, eta: Floats) -> Iterator[tuple[Sets, Integers, Choice]]:
        """For a few sets at a time: their shape, their members, and who may be chosen."""
        for sets in self.sets:
            step = max(_PEOPLE_AT_ONCE // sets.members.shape[1], 1)
            for start in range(0, len(sets.members), step):
                members = sets.members[start : start + step]
                yield sets, members, choice(sets.sign * eta[0, members], sets.chosen)

    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        score, value = np.zeros(len(rows)), 0.0
        for sets, members, found in self._choices(eta):
            value += float(found.log_likelihoods.sum())
            residual = (np.arange(members.shape[1]) < sets.chosen) - found.chances
            np.add.at(score, members.ravel(), sets.sign * residual.ravel())
        weights = np.abs(score) * (1 - np.abs(score) / rows.copies)
        return Derivatives(value if np.isfinite(value) else -np.inf, score[None], {(0, 0): weights})

    def anchors(self, size: int) -> Integers:
        """For each row, one row of its set. Only the differences from it matter."""
        anchors = np.arange(size)
        for sets in self.sets:
            anchors[sets.members] = sets.members[:, :1]
        return anchors

    def pairs(self, speeds: Floats) -> tuple[Integers, Integers]:
        """Each case with the fastest control of its set, and each control with the slowest case.
        If a case is behind any control, it is behind in one of these pairs."""
        pairs = []
        for sets in self.sets:
            chosen, rest = np.split(sets.members, [sets.chosen], axis=1)
            slowest, fastest = (
                np.take_along_axis(each, (sign * speeds[each]).argmin(axis=1)[:, None], axis=1)
                for each, sign in ((chosen, sets.sign), (rest, -sets.sign))
            )
            for both in [(slowest, rest), (chosen, fastest)][: min(sets.chosen, 2)]:
                pairs.append(np.reshape(np.broadcast_arrays(*both), (2, -1))[:: sets.sign])
        cases, controls = np.hstack(pairs)
        return cases, controls

    def information(self, eta: Floats, x: Floats) -> Floats:
        """The sum over sets of the covariance of the chosen people's total of x."""
        total = np.zeros((x.shape[1], x.shape[1]))
        for _, members, found in self._choices(eta):
            total += found.covariance(x[members])
        return total

    def trace_slopes(self, eta: Floats, x: Floats) -> Floats:
        """The slope of the trace of that information in each row's eta, for Firth's penalty."""
        total = np.zeros(len(x))
        for sets, members, found in self._choices(eta):
            np.add.at(total, members.ravel(), sets.sign * found.trace_slopes(x[members]).ravel())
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
        for _, members, found in self._choices(eta):
            size = members.shape[1]
            np.add.at(values, members.ravel(), np.repeat(found.log_likelihoods / size, size))
        return values

    def pearson(self, eta: Floats, rows: ModelData) -> Floats:
        chance = self.chances(eta, rows)
        return rows.copies * np.nan_to_num((rows.y - chance) ** 2 / (chance * (1 - chance)))
