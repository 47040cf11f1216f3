"""The baseline hazard of a Cox model, and the risks that it gives at chosen times.

A row's cumulative hazard is H = exp(x'b - centre) H0(t). The error of H0 has two parts: that of b,
through the `drift` dH0/db, and its own at a fixed b, which has the `variance` and is independent.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from scipy import sparse

from glmlite.base.arrays import Floats, Integers
from glmlite.base.matrices import Matrix, SparsePlusLowRank
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.links import LINKS, Link
from glmlite.likelihoods.partial import at_risk
from glmlite.likelihoods.timeline import Censoring
from glmlite.models.prediction import Predictor
from glmlite.results.estimate import Estimate, critical_value
from glmlite.results.estimation import Estimation, GroupTotals
from glmlite.solvers.linear import matrix_root
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.partial import PartialProblem

_SCALES: dict[str, Callable[[Floats], Floats]] = {
    "response": lambda hazard: -np.expm1(-hazard),
    "survival": lambda hazard: np.exp(-hazard),
    "cumulative_hazard": lambda hazard: hazard,
}
_LINKS = {"response": "cloglog", "survival": "loglog", "cumulative_hazard": "log"}


@dataclass(frozen=True, eq=False)
class Baseline:
    """One stratum's step functions, at its event `times`. Follow-up goes on to the `end`."""

    times: Floats
    hazard: Floats
    variance: Floats
    drift: Floats
    centre: float
    end: float

    def at(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The hazard, variance and drift: 0 before the first event, and NaN after the end."""
        last = self.times.searchsorted(times, side="right") - 1
        begun, found = last >= 0, np.zeros((len(times), 2 + self.drift.shape[1]))
        last = last[begun]
        found[begun, 0], found[begun, 1] = self.hazard[last], self.variance[last]
        found[begun, 2:], found[times > self.end, :2] = self.drift[last], np.nan
        return found[:, 0], found[:, 1], found[:, 2:]

    def saved(self) -> dict[str, Any]:
        return {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)}

    @classmethod
    def restored(cls, stored: Mapping[str, Any], size: int) -> Self:
        times, hazard, variance = (
            np.array(stored[k], float) for k in ("times", "hazard", "variance")
        )
        drift = np.array(stored["drift"], float).reshape(len(times), size)
        return cls(times, hazard, variance, drift, float(stored["centre"]), float(stored["end"]))


def baselines(model: LinearModel, optimum: Optimum) -> dict[int, Baseline]:
    """Breslow's estimate, or Efron's like it, for each stratum."""
    found, coordinates = (
        cast(PartialProblem, optimum.problem).at(optimum.point),
        optimum.coordinates,
    )
    hazards, cohort, line = found.hazards, found.cohort, found.cohort.line
    matrix = DesignMatrix.plan(model.info, 0).chosen(model.columns, model.signs)
    # What the solver's columns lost in each stratum is added back here.
    origins = matrix.rows(matrix.compress(cohort.anchors))
    origins -= found.excess @ coordinates.from_model
    centres = origins @ (coordinates.to_model @ optimum.point) + hazards.shift[line.starts]
    steps = hazards.over_ties(0, 1)
    slopes = found.means.over_ties(0, 1) @ -coordinates.from_model
    slopes -= steps[:, None] * line.at_times(origins)
    curves = [line.times, *map(line.running, (steps, hazards.over_ties(0, 2), slopes))]
    numbers = cohort.ends.index.to_numpy()
    edges = np.searchsorted(line.strata, [numbers, numbers + 1]).T.tolist()
    centre_of = dict(zip(line.strata[line.starts].tolist(), centres, strict=True))
    return {
        number: Baseline(*(each[first:last] for each in curves), centre_of.get(number, 0), end)  # type: ignore[call-arg,arg-type]
        for number, (first, last), end in zip(numbers.tolist(), edges, cohort.ends, strict=True)
    }


@dataclass(frozen=True, kw_only=True)
class RiskPredictor(Predictor):
    """The risk of the event by each of the times in `levels`."""

    baselines: Mapping[int, Baseline]

    kinds = (*_SCALES, "link")

    def scale(self, kind: str) -> Link:
        """Each makes a prediction into the log of the cumulative hazard, or minus that."""
        return LINKS[_LINKS.get(kind, "identity")]

    @property
    def keys(self) -> list[dict[str, Any]]:
        return [{"time": time} for time in self.levels]

    @cached_property
    def _curves(self) -> tuple[Integers, Floats, Floats, Floats, Floats]:
        """The strata's numbers and centres; and their hazards, variances and drifts by time."""
        times = np.array(self.levels, dtype=float)
        found = (each.at(times) for each in self.baselines.values())
        hazard, variance, drift = map(np.array, zip(*found, strict=True))
        centres = np.array([each.centre for each in self.baselines.values()])
        return np.array(list(self.baselines)), centres, hazard, variance, drift

    def _relative(self, z: Compressed, block: ModelData) -> tuple[Floats, Integers]:
        """Each row's hazard as a multiple of its stratum's baseline, and that stratum's place."""
        numbers, centres, *_ = self._curves
        stratum = np.zeros(len(block), int) if block.stratum is None else block.stratum
        places = np.searchsorted(numbers, stratum).clip(max=len(numbers) - 1)
        relative = np.exp(self.linear(z, block)[0] - centres[places])
        return np.where(numbers[places] == stratum, relative, np.nan), places

    def means(self, block: ModelData) -> Floats:
        relative, places = self._relative(self.matrix.compress(block), block)
        return np.asarray(-np.expm1(-relative * self._curves[2][places].T))

    def values(self, block: ModelData, kind: str, alpha: float | None) -> Floats:
        """The limits are those of H, as R's `survfit` has them."""
        if kind == "link":
            return super().values(block, kind, alpha)
        z, (_, _, hazard, variance, drift) = self.matrix.compress(block), self._curves
        relative, places = self._relative(z, block)
        cumulative = relative * hazard[places].T
        scale = _SCALES[kind]
        if alpha is None:
            return scale(cumulative)[None]
        x, errors = self.matrix.rows(z), np.empty_like(cumulative)
        for k in range(len(self.levels)):
            of_slopes = self.estimate.errors_of(hazard[places, k, None] * x + drift[places, k])
            errors[k] = relative * np.sqrt(variance[places, k] + of_slopes**2)
        reach = critical_value(alpha, self.estimate.df) * errors
        low, high = np.sort(scale(np.maximum(cumulative + np.array([-reach, reach]), 0)), axis=0)
        slope = 1 if kind == "cumulative_hazard" else np.exp(-cumulative)
        return np.array([scale(cumulative), slope * errors, low, high])

    def weighted_sums(self, block: ModelData) -> tuple[Floats, Floats]:
        """The gradients are in b, and then in each stratum's H0 at each time."""
        z, (numbers, _, hazard, _, drift) = self.matrix.compress(block), self._curves
        (relative, places), count = self._relative(z, block), len(self.levels)
        cumulative = relative * hazard[places].T
        slopes = np.exp(-cumulative) * block.weight
        own = np.array([np.bincount(places, each * relative, len(numbers)) for each in slopes])
        of_b = np.array([self.gradient(z, each[None]) for each in slopes * cumulative])
        of_b += np.einsum("ts,stp->tp", own, drift)
        of_hazards = (np.eye(count)[:, :, None] * own[:, None]).reshape(count, -1)
        return -np.expm1(-cumulative) @ block.weight, np.c_[of_b, of_hazards]

    def joint_estimate(self, fit: Estimation | None, variance: Callable[..., Floats]) -> Estimate:
        own = self._curves[3]
        if fit is None:  # the diagonal is not formed, since there may be thousands of strata
            errors = sparse.diags_array(np.sqrt(np.nan_to_num(own.T.ravel())))
            root: Matrix = SparsePlusLowRank.of(sparse.block_diag([self.estimate.root, errors]))
        else:
            root = matrix_root(self._sandwich(fit, variance))
        unmeasured = np.pad(self.estimate.unmeasured, [(0, own.size), (0, 0)])
        return replace(self.estimate, root=root, unmeasured=unmeasured)

    def _sandwich(self, fit: Estimation, variance: Callable[..., Floats]) -> Floats:
        """The covariance of b and H0, from each row's influence on b and on its stratum's H0."""
        hazards = cast(PartialProblem, fit.problem).at(fit.optimum.point).hazards
        bread, numbers, size = fit.bread()[0], self._curves[0], len(self.estimate.point)
        to_model = bread @ (fit.optimum.coordinates.to_model @ bread).T
        counted = hazards.line.times[:, None] <= np.array(self.levels, dtype=float)
        jumps = counted * (hazards.over_ties(0, 1) / hazards.ties.weight)[:, None]
        shares = hazards.line.accrued(*(jumps * hazards.over_ties(f, 1)[:, None] for f in (0, 1)))
        columns = size + len(numbers) * np.arange(len(self.levels))  # of the first stratum

        def influences(eta: Floats, z: Compressed, rows: ModelData) -> GroupTotals | Floats:
            sets, each = at_risk(rows).sets, np.arange(len(rows))
            moves = sets.at_event(jumps) - at_risk(rows).relative[:, None] * sets.read(shares)
            places = 0 if rows.stratum is None else np.searchsorted(numbers, rows.stratum)[:, None]
            both = np.zeros((len(rows), columns[-1] + len(numbers)))
            both[:, :size] = fit.row_scores(eta, z, rows) @ to_model
            both[each[:, None], columns + places] = rows.weight[:, None] * moves
            if rows.cluster is None:
                return variance(GroupTotals(each, both))
            return GroupTotals.of(rows.cluster, both)

        found = fit.total(influences)
        return variance(found) if isinstance(found, GroupTotals) else found

    def observed(self, rows: ModelData, place: int) -> ModelData:
        """Whether the event came by the time. Those censored by then are left out, and the others
        weighted by 1 / the chance of being followed for as long as their outcome needed."""
        follow_up, time = rows.follow_up, float(self.levels[place])
        assert follow_up is not None
        ended = (rows.y > 0) | (False if follow_up.competing is None else follow_up.competing)
        beyond = follow_up.stop > time
        if not beyond.any():  # follow-up was cut at the time, so it is enough to have reached it
            beyond = (follow_up.stop == time) & ~ended
        stop, known = np.where(beyond, np.nextafter(time, np.inf), follow_up.stop), ended | beyond
        weights = known / Censoring.among(stop, None, known, rows.weight).uncensored_before(
            stop, None
        )
        prior = weights if rows.prior is None else weights * rows.prior
        return replace(rows, outcome=rows.y * ~beyond, prior=prior)
