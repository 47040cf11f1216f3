"""Errors that allow for the weights having been estimated.

The weights' models and the outcome's are one stack of estimating equations. A weighted total moves
with the weights' parameters by the sum over rows of its part times the slope of the log weight. So
a row adds that slope times its own influence on those parameters, even if it has no outcome.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import ModelError
from glmlite.base.notes import Note
from glmlite.data.columns import Column
from glmlite.data.partitions import Parts
from glmlite.design.estimated_weights import EstimatedWeights
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.design.outcome import Outcome
from glmlite.design.spec import ModelFrameSpec
from glmlite.fitting.sampling.independent import Covariance
from glmlite.fitting.sampling.sandwich import Clustered
from glmlite.formula.expression import Expression
from glmlite.models.protocol import Model
from glmlite.results.capabilities import (
    FIT_STATISTICS,
    INDEPENDENCE,
    LIKELIHOOD,
    RESAMPLING,
    Lack,
    Lacks,
)
from glmlite.results.estimation import Estimation, GroupTotals


@dataclass(frozen=True, eq=False)
class Stacked(Clustered):
    """Of all the rows that have `weights`: the `analysed` ones, and any `cluster` of each. Scores
    are kept by row. A saved model has none of these."""

    weights: EstimatedWeights = None  # type: ignore[assignment]
    analysed: Integers = None  # type: ignore[assignment]
    cluster: Integers | None = None

    key = "stacked"
    estimator = "inverse probability weighting"
    allowance = ", allowing for the estimated weights"

    def bind(self, spec: ModelFrameSpec, outcome: Outcome, frames: Parts[ModelFrame]) -> Self:
        frame, roles = frames.whole("Estimated weights"), spec.roles
        assert frame.weights is not None
        analysed = np.arange(len(frame)) if frame.kept is None else np.flatnonzero(frame.kept)
        cluster = frame.numbered(roles["cluster"]) if "cluster" in roles else None
        return replace(
            self, weighted=True, weights=frame.weights, analysed=analysed, cluster=cluster
        )

    def removes(self) -> Lacks:
        lack = Lack("a weighted fit has no likelihood", "Use Wald tests.")
        resampling = Lack("it would not estimate the weights again", "Leave out the weights.")
        as_cases = Lack("it would count the weights as cases", "Use calibration().")
        return {
            LIKELIHOOD: lack,
            FIT_STATISTICS: lack,
            RESAMPLING: resampling,
            INDEPENDENCE: as_cases,
        }

    def mark(self, data: ModelData) -> ModelData:
        return replace(data, cluster=np.arange(len(data)))

    def clusters(self, spec: ModelFrameSpec, frame: ModelFrame) -> Column:
        return np.arange(len(frame))

    def variance(self, totals: GroupTotals) -> Floats:
        weights, rows = self.weights, self.analysed[totals.labels]
        parts = weights.copies[:, None] * (
            weights.influence @ (weights.slopes[rows].T @ totals.totals)
        )
        parts[rows] += totals.totals
        if self.cluster is None:
            return np.asarray((parts.T / weights.copies.clip(1)) @ parts)
        by_cluster = GroupTotals.of(self.cluster, parts).totals
        return by_cluster.T @ by_cluster

    def _most_directions(self, units: int) -> int:
        return round(self.weights.copies.sum()) if self.cluster is None else self._count - 1

    @property
    def _count(self) -> int:
        return 0 if self.cluster is None else len(np.unique(self.cluster[self.analysed]))

    def _notes(self, model: Model, units: int, df: float) -> Iterator[Note]:
        if self._count == 1:
            raise ModelError("Clustered errors need at least two clusters. Check ⟦cluster=⟧.")
        yield from super()._notes(model, self._count, df) if self._count else ()

    def _safer(self, model: Model) -> str:
        return super()._safer(model) * bool(self._count)

    @property
    def unit(self) -> str:
        return "clusters" if self._count else "rows"

    def _few_units(
        self, model: Model, fit: Estimation, bread: Floats, found: Covariance, count: int
    ) -> Iterator[Note]:
        """The units are the clusters or the people, though the scores are kept by row."""
        cluster = None if self.cluster is None else self.cluster[self.analysed]
        parts = fit.problem.parts.map(lambda rows: replace(rows, cluster=cluster))
        count = self._count or fit.rows
        return super()._few_units(
            model, replace(fit, problem=fit.problem.on(parts)), bread, found, count
        )

    def option(self) -> str:
        return "Weighting by ipw()"

    def errors(self, spec: ModelFrameSpec, model: Model) -> str:
        clustered = (
            f", clustered by {spec.role_label('cluster')}" if "cluster" in spec.roles else ""
        )
        return f"from a sandwich that allows for the weights being estimated{clustered}"

    def sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        return []
