"""CR2: Bell and McCaffrey's clustered errors, which are unbiased under the working model.

A cluster has the residuals e, their working covariance T, and the derivatives X of its means, in
coordinates where the information is the identity. Fitting shrinks the covariance of e to
C = T - X X', and the symmetric A with A C A = T restores it. The cluster's score is then E'e, with
E = A T^-1 X.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import ModelError
from glmlite.base.notes import Note
from glmlite.data.partitions import Parts
from glmlite.design.clusters import Clusters
from glmlite.design.model_frame import ModelFrame
from glmlite.design.outcome import Outcome
from glmlite.design.spec import ModelFrameSpec
from glmlite.fitting.sampling.independent import Covariance
from glmlite.fitting.sampling.sandwich import Clustered
from glmlite.models.protocol import Model
from glmlite.results.capabilities import UNIT_SCORES, WORKING_MODEL, Capability
from glmlite.results.degrees_of_freedom import BellMcCaffrey
from glmlite.results.estimation import Estimation, WorkingModel, sandwich

# The degrees of freedom need two square matrices of coefficients for each cluster.
_MOST_ENTRIES = 2 * 10**7
# Independent rows in a larger cluster than this are adjusted without forming T.
_MOST_ROWS_TO_FACTOR = 150
# A cluster with this leverage decides a direction by itself.
_ALONE = 1 - 1e-8


class _Adjusted(NamedTuple):
    """For some clusters: their `scores` E'e, `own` E'CE and `cross` X'E; and the directions that
    one of them decides `alone`."""

    scores: Floats
    own: Floats
    cross: Floats
    alone: Floats


class BiasReduced(Clustered):
    """Independent clusters, which may be few."""

    def bind(self, spec: ModelFrameSpec, outcome: Outcome, frames: Parts[ModelFrame]) -> Self:
        frames.whole(self.option())  # refuses a Dask frame before it is fitted
        return super().bind(spec, outcome, frames)

    def needs(self, model: Model) -> tuple[Capability, ...]:
        return UNIT_SCORES, WORKING_MODEL

    def covariance(self, model: Model, fit: Estimation, bread: Floats) -> Covariance:
        working = fit.working_model('⟦vcov="CR2"⟧')
        clusters = Clusters.of(working.cluster)
        if clusters.count < 2:
            raise ModelError("Clustered errors need at least two clusters. Check ⟦cluster=⟧.")
        if clusters.count * bread.size > _MOST_ENTRIES:
            raise ModelError(
                f'⟦vcov="CR2"⟧ is for few clusters, and {clusters.count:,} are too many for so '
                "many coefficients. Leave it out: with so many it would change little."
            )
        found = [_adjust(working, bread, members) for members in clusters.by_size()]
        scores, own, cross, alone = map(np.concatenate, zip(*found, strict=True))
        root, void = sandwich(np.eye(len(scores.T)), scores.T @ scores, self._noise(fit.optimum))
        unmeasured = np.c_[alone.T * np.sqrt(np.nan_to_num(fit.dispersion, nan=1)), 1e-5 * void]
        notes = tuple(self._notes(model, clusters.count, np.inf))
        degrees = BellMcCaffrey(bread, own, cross)
        return Covariance(bread @ root, bread @ unmeasured, clusters.count - 1, notes, degrees)

    def _notes(self, model: Model, units: int, df: float) -> Iterator[Note]:
        yield Note("clusters", f"Standard errors allow for {units:,} clusters.")

    def option(self) -> str:
        return '⟦vcov="CR2"⟧'

    def errors(self, spec: ModelFrameSpec, model: Model) -> str:
        return f"clustered by {spec.role_label('cluster')} (bias-reduced sandwich, CR2)"


def _adjust(working: WorkingModel, bread: Floats, members: Integers) -> _Adjusted:
    """For clusters of one size, whose rows are `members`. A does not depend on the scale of T."""
    sd = working.sd[members] / working.sd[members].max(axis=1, keepdims=True)
    x, e = working.x[members] @ bread * sd[:, :, None], working.residuals[members] * sd
    large = working.correlation is None and members.shape[1] > _MOST_ROWS_TO_FACTOR
    if large:
        weighted = x / sd[:, :, None] ** 2
    else:
        alike = (working.correlation or _independent)(members)
        target = sd[:, :, None] * alike * sd[:, None]
        weighted = np.linalg.solve(target, x)
    leverages, directions = np.linalg.eigh(x.swapaxes(1, 2) @ weighted)
    alone = leverages > _ALONE
    if large:
        nulls = (each[:, chosen] for each, chosen in zip(directions, alone, strict=True))
        adjusted = np.array(list(map(_by_integral, sd**2, x, nulls)))
        spread = adjusted * sd[:, :, None] ** 2
    else:
        adjusted = _adjustments(target, x, alone.sum(axis=1)) @ weighted
        spread = target @ adjusted
    cross = x.swapaxes(1, 2) @ adjusted
    own = adjusted.swapaxes(1, 2) @ spread - cross.swapaxes(1, 2) @ cross
    return _Adjusted(
        np.einsum("gnp,gn->gp", adjusted, e), own, cross, directions.swapaxes(1, 2)[alone]
    )


def _independent(members: Integers) -> Floats:
    return np.eye(members.shape[1])


def _adjustments(target: Floats, x: Floats, nulls: Integers) -> Floats:
    """A = L (L'CL)^-1/2 L' for T = L L', passing over the `nulls` directions with no residual."""
    factor = np.linalg.cholesky(target)
    shrunk = factor.swapaxes(1, 2) @ (target - x @ x.swapaxes(1, 2)) @ factor
    values, vectors = np.linalg.eigh(shrunk)
    kept = (np.arange(values.shape[1]) >= nulls[:, None]) & (values > 1e-15 * values[:, -1:])
    half = factor @ vectors * (kept / np.abs(values).clip(1e-300) ** 0.25)[:, None]
    return np.asarray(half @ half.swapaxes(1, 2))


def _by_integral(variances: Floats, x: Floats, nulls: Floats) -> Floats:
    """E for a diagonal T, from A = (2 / pi) times the integral of (C + t^2 / T)^-1 over t > 0.

    Woodbury's identity gives each inverse, and the trapezoid rule in log t has nine digits. C is
    made invertible by adding to it in the `nulls`, whose part of A is then taken away.
    """
    t, weighted = variances[:, None], x / variances[:, None]
    extra = np.linalg.qr(x @ nulls / t**1.5)[0]
    columns, signs = np.c_[x, extra / t**0.5], np.r_[np.ones(len(x.T)), -np.ones(len(extra.T))]
    total = weighted - (extra * t**0.5) @ ((extra * t**0.5).T @ weighted)
    for shift in np.exp(np.arange(np.log(max(t.min(), 1e-8)) - 25, 8, step := 0.45)):
        scaled = columns / (t + shift**2 / t)
        inner = np.linalg.solve(np.diag(signs) - columns.T @ scaled, scaled.T @ weighted)
        total += scaled @ (inner * (2 / np.pi * step * shift))
    return np.asarray(total)
