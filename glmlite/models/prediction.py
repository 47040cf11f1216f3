"""The linear predictors and means of any rows, with their gradients, from the estimate alone."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.base.matrices import Implicit, Matrix
from glmlite.data.levels import Level
from glmlite.design.blocks import join_blocks
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import FAR, STILL, Likelihood, finite
from glmlite.likelihoods.links import Identity, Link, Logit
from glmlite.results.estimate import Estimate
from glmlite.results.estimation import Estimation
from glmlite.results.pooling import pool_values
from glmlite.solvers.linear_model import LinearModel

INTERVAL_COLUMNS = ("estimate", "std_error", "ci_low", "ci_high")


@dataclass(frozen=True)
class Predictor:
    """For data of about this many `rows`. Where each row has several predictions, they are at
    these `levels` of a `dimension`, such as the categories of the outcome."""

    model: LinearModel
    estimate: Estimate
    rows: int
    dimension: str = ""
    levels: tuple[Level, ...] = ()

    kinds: ClassVar[tuple[str, ...]] = ("response", "link", "class")
    # A sentence on whatever `weighted_sums` averages over beside the rows.
    averaging: ClassVar[str] = ""

    @property
    def keys(self) -> list[dict[str, Any]]:
        """What tells the predictions apart, in the standard columns."""
        return [{self.dimension: str(level)} for level in self.levels] or [{}]

    def joint_estimate(self, fit: Estimation | None, variance: Callable[..., Floats]) -> Estimate:
        """The estimate of whatever `weighted_sums` has gradients in. A `fit` is given if its rows
        came in clusters, whose totals have this `variance`."""
        return self.estimate

    def weighted_sums(self, block: ModelData) -> tuple[Floats, Floats]:
        """The weighted sum of each prediction over the rows, and its gradient."""
        z, likelihood = self.matrix.compress(block), self.model.likelihood
        eta = self.linear(z, block)
        slopes = finite(likelihood.mean_gradient(eta)) * block.weight
        return likelihood.mean(eta) @ block.weight, np.array([self.gradient(z, s) for s in slopes])

    def scale(self, kind: str) -> Link:
        """That on which predictions of this kind are nearest to normal."""
        if kind == "link":
            return Identity()
        return Logit() if self.levels else self.model.likelihood.mean_link

    def remarks(self, rows: ModelData) -> Iterator[str]:
        """What the user must be told of the predictions for these rows."""
        return iter(())

    def observed(self, rows: ModelData, place: int) -> ModelData:
        """The rows with the binary outcome that the prediction at this `place` is about."""
        return replace(rows, outcome=rows.y[place], categories=0) if rows.categories else rows

    @cached_property
    def matrix(self) -> DesignMatrix:
        planned = DesignMatrix.plan(self.model.info, max(self.rows, 1))
        return planned.chosen(self.model.columns, self.model.signs)

    def _times(self, z: Compressed, parameters: Floats) -> Floats:
        return z.dot(self.matrix.spread(parameters[self.model.layout.places]))

    def linear(self, z: Compressed, block: ModelData) -> Floats:
        """eta; at its limit under separation, and NaN where the data do not determine it."""
        estimate, model = self.estimate, self.model
        eta = self._times(z, estimate.point)
        eta += 0 if block.offset is None else model.slope_sign * block.offset
        unknown = np.zeros(len(block), dtype=bool)
        for direction in estimate.probes:
            unknown |= (np.abs(self._times(z, direction)) > STILL).any(axis=0)
        if model.absorbs_intercept:  # what is constant within sets is simply left out
            unknown &= estimate.direction is not None
        if estimate.direction is not None:
            direction = self._times(z, estimate.direction)
            unknown &= (np.abs(direction) < STILL).all(axis=0)
            kind = Likelihood if model.absorbs_intercept else type(model.likelihood)
            eta = kind.at_limit(model.likelihood, eta, direction)  # new rows are in no set
        eta[:, unknown] = np.nan
        return eta

    def link(self, z: Compressed, block: ModelData) -> Floats:
        """`linear`, with true infinities."""
        eta, direction = self.linear(z, block), self.estimate.direction
        speed = np.zeros_like(eta) if direction is None else self._times(z, direction)
        return np.where(np.abs(speed) < STILL, eta, np.sign(speed) * np.inf)

    def means(self, block: ModelData) -> Floats:
        return self.model.likelihood.mean(self.linear(self.matrix.compress(block), block))

    def gradient(self, z: Compressed, slopes: Floats) -> Floats:
        """The gradient of a sum over the block, given its slopes in each row's eta."""
        return self.model.layout.gather(self.matrix.gather(z.transposed_dot(slopes)))

    def errors(self, z: Compressed, block: ModelData, slopes: Floats, alpha: float) -> Floats:
        """In each row, for each function whose slopes in eta are given: the standard error, and
        how many of them its interval spans on either side."""
        estimate, found = self.estimate, np.empty((2, *slopes[:, 0].shape))
        implicit = isinstance(estimate.root, Implicit)
        x: Matrix = self.matrix.implicit_rows(z) if implicit else self.matrix.rows(z)
        for place, each in enumerate(slopes):
            gradients = self.model.layout.gradients(x, each)
            found[0, place] = estimate.errors_of(gradients)
            found[1, place] = estimate.reach_of(gradients, alpha)
        return found

    def over(self, data: ModelData, function: Callable[[ModelData], Floats]) -> Floats:
        joined: Floats = join_blocks(data, function, self.matrix.block_rows)
        return joined

    def values(self, block: ModelData, kind: str, alpha: float | None) -> Floats:
        """Predictions as (1, columns, rows), or with errors and limits as (4, columns, rows)."""
        z, likelihood = self.matrix.compress(block), self.model.likelihood
        eta = self.link(z, block) if kind == "link" else self.linear(z, block)
        centre = eta if kind == "link" else likelihood.mean(eta)
        if alpha is None:
            return centre[None]
        if kind != "link" and len(centre) > 1:
            # On the logit scale, so that a probability's limits stay between 0 and 1.
            errors, critical = self.errors(z, block, likelihood.mean_gradient(eta), alpha)
            reach = critical * errors / (centre * (1 - centre))
            low, high = special.expit(special.logit(centre) + np.array([-reach, reach]))
            return np.array([centre, errors, low, high])
        unit = np.eye(len(eta))[:, :, None] * np.ones(len(block))
        errors, critical = np.where(np.abs(eta) < FAR, self.errors(z, block, unit, alpha), np.nan)
        low, high = eta - critical * errors, eta + critical * errors
        if kind != "link":
            low, high = np.sort([self._mean_in_range(end) for end in (low, high)], axis=0)
            errors = errors * np.abs(likelihood.mean_gradient(eta)[0])
        return np.where(np.isnan(centre), np.nan, [centre, errors, low, high])

    def _mean_in_range(self, eta: Floats) -> Floats:
        likelihood = self.model.likelihood
        if likelihood.bounds is not None:
            eta = eta + likelihood.bounds.normals.T @ np.minimum(likelihood.bounds.slack(eta), 0)
        return likelihood.mean(eta)


def pool_predictions(
    values: Floats, predictor: Predictor, kind: str, alpha: float | None
) -> Floats:
    """One array of `Predictor.values` from those of several imputed sets."""
    errors = values[:, 1] if alpha else np.zeros_like(values[:, 0])
    found = pool_values(
        values[:, 0], errors, predictor.estimate.df, alpha or 0.05, predictor.scale(kind)
    )
    if kind != "link" and predictor.dimension == "outcome":
        found["estimate"] /= found["estimate"].sum(axis=0)
    return np.array([found[name] for name in INTERVAL_COLUMNS[: len(values[0])]])


@dataclass(frozen=True, kw_only=True)
class _Pooled(Predictor):
    """Rubin's rules over the predictors of the `sets`, which hold more than their coefficients."""

    sets: Sequence[Predictor]

    @property
    def kinds(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.sets[0].kinds

    @property
    def keys(self) -> list[dict[str, Any]]:
        return self.sets[0].keys

    def scale(self, kind: str) -> Link:
        return self.sets[0].scale(kind)

    def remarks(self, rows: ModelData) -> Iterator[str]:
        return self.sets[0].remarks(rows)

    def observed(self, rows: ModelData, place: int) -> ModelData:
        return self.sets[0].observed(rows, place)

    def values(self, block: ModelData, kind: str, alpha: float | None) -> Floats:
        found = np.array([each.values(block, kind, alpha) for each in self.sets])
        return pool_predictions(found, self, kind, alpha)

    def means(self, block: ModelData) -> Floats:
        return np.asarray(self.values(block, "response", None)[0])


def pooled_predictor(
    own: Callable[[int], Predictor], sets: Sequence[Callable[[int], Predictor]], rows: int
) -> Predictor:
    """The predictor of a pooled fit, which has its `own` model and estimate."""
    like, each = own(rows), [predictor(rows) for predictor in sets]
    return _Pooled(like.model, like.estimate, rows, like.dimension, like.levels, sets=each)
