"""A design that is given by replicate weights."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from glmlite.base.arrays import Floats, Rows
from glmlite.base.errors import DataError
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import ModelFrameSpec, replicate_roles
from glmlite.fitting.sampling.survey_design import EVERY_ROW, AllRows, SurveyDesign
from glmlite.results.estimation import GroupTotals
from glmlite.solvers.linear import independent_columns

# A replicate adds to the rank if this share of its length is new, as in R's survey.
_NEW_SHARE = 1e-5


class Replication(NamedTuple):
    """A method's `name` in a paper, and its `scale` for R replicates."""

    name: str
    scale: Callable[[int], float]


REPLICATIONS = {
    "brr": Replication("balanced repeated replication", lambda r: 1 / r),
    "fay": Replication("Fay's balanced repeated replication", lambda r: 1 / r),
    "jackknife": Replication("the jackknife", lambda r: (r - 1) / r),
    "bootstrap": Replication("the bootstrap", lambda r: 1 / (r - 1)),
    "successive": Replication("successive difference replication", lambda r: 4 / r),
}


def scales_of(settings: Mapping[str, Any], count: int) -> Floats:
    """What multiplies each replicate's squared deviation. Fay's deviations are 1 - rho of BRR's."""
    usual = REPLICATIONS[settings["replication"]].scale(count) / (1 - settings.get("rho", 0)) ** 2
    return np.full(count, settings.get("scale", usual))


@dataclass(frozen=True, eq=False)
class ReplicateWeights(SurveyDesign):
    """The units are rows. In each replicate, a row's weight is its full one among the `weights`
    times its entry in that replicate's line of `factors`."""

    names: list[str]
    weights: Floats
    factors: Floats
    scales: Floats

    @classmethod
    def of(cls, spec: ModelFrameSpec, frame: ModelFrame) -> Self:
        rows, roles = AllRows.of(spec, frame), replicate_roles(spec.roles)
        given = np.array([rows.amounts(role) for role in roles])
        rows.refuse(
            (rows.weights == 0) & rows.members & (given > 0).any(axis=0),
            "A replicate weight is above 0 where the full weight is 0,",
            "Check that they are the replicates of these weights.",
        )
        known = (rows.weights > 0) & ~np.isnan(given).any(axis=0)
        _check_kind(given[:, known], rows.weights[known], spec.survey_settings)
        weights = rows.weights[rows.analysed]
        return cls(
            np.arange(len(frame)),
            spec.survey_settings.get("df"),
            [spec.roles[role].text for role in roles],
            weights,
            given[:, rows.analysed] / weights,
            scales_of(spec.survey_settings, len(roles)),
        )

    def spread(self, deviations: Floats) -> Floats:
        """The variance, from each replicate's estimates less the full sample's."""
        return np.asarray((deviations.T * self.scales) @ deviations)

    def variance(self, totals: GroupTotals) -> Floats:
        return self.spread((self.factors[:, totals.labels] - 1) @ totals.totals)

    def variance_of_ratios(self, tops: Floats, bottoms: Floats) -> Floats:
        """Each ratio is found again in each replicate."""
        ratios = (self.factors @ tops) / (self.factors @ bottoms)
        return self.spread(ratios - tops.sum(axis=0) / bottoms.sum(axis=0))

    def degrees(self, rows: Rows = EVERY_ROW) -> int:
        """The rank of the replicate weights, less 1."""
        return self._all_degrees if rows is EVERY_ROW else self._degrees(rows)

    @cached_property
    def _all_degrees(self) -> int:
        return self._degrees(EVERY_ROW)

    def _degrees(self, rows: Rows) -> int:
        r = np.asarray(np.linalg.qr((self.factors[:, rows] * self.weights[rows]).T, mode="r"))
        lengths = np.linalg.norm(r, axis=0)
        r = r[:, lengths > 0] / lengths[lengths > 0]
        return len(independent_columns(r, np.full(r.shape[1], _NEW_SHARE))) - 1

    def size(self) -> str:
        return f"{len(self.names):,} replicates"


def _check_kind(replicates: Floats, weights: Floats, settings: Mapping[str, Any]) -> None:
    """Refuse replicates that are plainly not what they are said to be. Each such mistake would
    give errors of the wrong size, with nothing else to show for it."""
    if not 1 / 3 < (ratio := replicates.sum(axis=1).mean() / weights.sum()) < 3:
        raise DataError(
            f"The replicate weights are on average {ratio:.3g} times the full weights. Name the "
            "full weights that they go with; if they are multipliers, multiply them by those."
        )
    if "scale" in settings:
        return
    method, scale = settings["replication"], "⟦Survey(scale=...)‖--survey-scale⟧"
    if method == "jackknife" and np.isclose(replicates, weights, 1e-6, 0).mean() > 1 / 4:
        raise DataError(
            "These replicates leave many weights unchanged, as a jackknife within strata does, so "
            f"(R - 1) / R is not their scale. Give {scale} as the survey's documentation has it: 1 "
            "for the paired jackknife (JK2), or (n - 1) / n for a stratum of n PSUs (JKn)."
        )
    # The share of the weights that each method sets to 0, with room for uneven PSUs.
    low, high = {"brr": (0.25, 1), "jackknife": (0, 1.5 / len(replicates))}.get(method, (0, 1))
    if method == "fay":
        low, high = (0, 0.25) if settings["rho"] else (0.25, 1)
    if not low <= (zeros := (replicates == 0).mean()) <= high:
        raise DataError(
            f"{zeros:.0%} of the replicate weights are 0, which is not what "
            f"{REPLICATIONS[method].name} gives. Check the method in the survey's documentation, "
            f"or give {scale}."
        )
