"""What the root of the estimating equations gives: the scale, the clusters' scores and QIC."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.design.panels import places_of
from glmlite.results.estimation import Estimation, GroupTotals, WorkingModel
from glmlite.solvers.estimating_equations import EstimatingEquations, Residuals, Working

R = TypeVar("R")


@dataclass(frozen=True, eq=False, kw_only=True)
class GeeEstimation(Estimation):
    """`independent` is the fit with no correlation. It is this fit if the clusters are `split`, and
    their totals must then be brought together as for any model."""

    equations: EstimatingEquations
    independent: Estimation
    split: bool

    @cached_property
    def working(self) -> Working:
        with np.errstate(all="ignore"):
            return self.equations.working(self.optimum.point)

    def _total(self, function: Callable[[Residuals], R]) -> R:
        return self.equations.total(self.working.residuals, function)

    @property
    def dispersion(self) -> float:
        """geepack's scale, which every family has."""
        return self.working.squares / self.rows

    @property
    def df(self) -> float:
        return np.inf

    def cluster_scores(self) -> GroupTotals:
        """Those of the units that the sampling has marked, which may be single rows."""
        matrix, correlation = self.problem.matrix, self.working.correlation

        def block(found: Residuals) -> list[GroupTotals]:
            units = found.panel.rows.cluster
            assert units is not None
            scores = found.scores(correlation)[:, None] * matrix.rows(found.panel.z)
            return [GroupTotals.of(units, scores)]

        return GroupTotals.merged(self._total(block))

    def cluster_meat(self) -> tuple[Floats, int]:
        matrix, correlation = self.problem.matrix, self.working.correlation

        def block(found: Residuals) -> tuple[Floats, int]:
            adding = found.panel.clusters.adding(found.scores(correlation))
            scores = matrix.combined(found.panel.z, adding)
            return np.dot(scores.T, scores), len(scores)

        return self.independent.cluster_meat() if self.split else self._total(block)

    def effective_units(self, bread: Floats, places: Integers | None = None) -> Floats:
        if self.split:
            return super().effective_units(bread, places)
        moves = self.problem.matrix.spread(self._influence(bread, places)).T.copy()

        def block(found: Residuals) -> tuple[Floats, Floats]:
            """As `variance_parts`, but row by row, which is how clusters are added up."""
            each, z = found.panel, found.panel.z
            along = np.dot(z.by_row, moves[z.n_cells :])
            if z.n_cells:
                along += moves.take(z.cells, axis=0)
            prior = 1 if each.rows.prior is None else each.rows.prior
            adding = each.clusters.adding(each.copies * found.root**2 * prior)
            parts = adding @ np.square(along, out=along)
            return np.einsum("ij->j", parts), np.einsum("ij,ij->j", parts, parts)

        total, squares = self._total(block)
        return total**2 / squares

    def working_model(self, purpose: str) -> WorkingModel:
        model, correlation = super().working_model(purpose), self.working.correlation
        if not correlation.alpha.size:
            return model
        visits = places_of(self.problem.parts.whole(purpose), self.equations.visits)[model.rows]
        return replace(model, correlation=lambda members: correlation.of_visits(visits[members]))

    @cached_property
    def criteria(self) -> dict[str, float]:
        """Pan's QIC is -2 Q + 2 trace(I V), for the quasi-likelihood Q and the information I of
        independent rows and the robust covariance V. QICu counts the parameters instead."""
        bread, plain, loss = self.bread()[0], self.independent, -2 * self.working.value
        meat, information = (
            bread.T @ each @ bread for each in (self.cluster_meat()[0], plain.optimum.information())
        )
        scale = plain.pearson_dispersion * (plain.rows - plain.rank) / plain.rows
        penalty = np.sum(meat * information) / scale
        return {"qic": float(loss + 2 * penalty), "qicu": loss + 2 * self.rank}
