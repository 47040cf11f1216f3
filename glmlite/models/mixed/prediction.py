"""Predictions within a known cluster, and averages over all clusters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import counted
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import finite
from glmlite.models.mixed.groupings import Group, Levels
from glmlite.models.prediction import Predictor
from glmlite.results.estimate import Estimate
from glmlite.results.estimation import Estimation


@dataclass(frozen=True, eq=False)
class Known:
    """For each of the `levels` in the fit: the `modes` of its effects, their conditional
    `covariances`, and their `drift`, which is minus their slope in the coefficients."""

    levels: Levels
    modes: Floats
    covariances: Floats
    drift: Floats


@dataclass(frozen=True, eq=False)
class Effects:
    """A group's effects have the covariance `factor @ factor.T`. A saved model knows no level."""

    group: Group
    factor: Floats
    known: Known | None = None

    def places(self, rows: ModelData) -> Integers:
        """Each row's known level, or -1."""
        columns = self.group.columns(rows)
        return (
            self.known.levels.places(columns) if self.known and columns else np.full(len(rows), -1)
        )


def known_parts(
    effects: Sequence[Effects], rows: ModelData
) -> Iterator[tuple[Known, Integers, Floats]]:
    """For each grouping, each row's level, and its z, which is 0 where the level is not known."""
    for each in effects:
        if each.known:
            places = each.places(rows)
            yield each.known, places, each.group.z(rows) * (places >= 0)


def random_part(effects: Sequence[Effects], rows: ModelData) -> Floats | float:
    """z'b for each row."""
    return sum((known.modes[at].T * z).sum(axis=0) for known, at, z in known_parts(effects, rows))


@dataclass(frozen=True, kw_only=True)
class MixedPredictor(Predictor):
    """`root` is that of the covariance of the coefficients and the entries of the factors."""

    effects: Sequence[Effects]
    root: Floats

    averaging = (
        "Averaged over the random effects too: these are for the population, not within a cluster."
    )

    def linear(self, z: Compressed, block: ModelData) -> Floats:
        return super().linear(z, block) + random_part(self.effects, block)

    def remarks(self, rows: ModelData) -> Iterator[str]:
        for each in self.effects:
            if new := int((each.places(rows) < 0).sum()):
                yield (
                    f"The model holds no effect of {each.group.name} for {counted(new, 'row')}, so "
                    "the prediction there is for a typical cluster, whose effect is 0. For the "
                    "average over all clusters use standardize()."
                )

    def errors(self, z: Compressed, block: ModelData, slopes: Floats, alpha: float) -> Floats:
        """In a known cluster, the error of x'b + z'u as a prediction of the cluster's own value."""
        x, variances = self.matrix.rows(z), np.zeros(len(block))
        reach = self.estimate.reach_of(x, alpha) + variances
        for known, places, own in known_parts(self.effects, block):
            x = x - np.einsum("kn,nkp->np", own, known.drift[places])
            variances += np.einsum("kn,nkj,jn->n", own, known.covariances[places], own)
        return np.array([np.sqrt(self.estimate.errors_of(x) ** 2 + variances), reach])[:, None]

    def weighted_sums(self, block: ModelData) -> tuple[Floats, Floats]:
        """A row's random part is normal with some SD s. The trapezoid rule integrates over it."""
        z, likelihood = self.matrix.compress(block), self.model.likelihood
        eta, own = super().linear(z, block), [each.group.z(block) for each in self.effects]
        loadings = [each.factor.T @ part for each, part in zip(self.effects, own, strict=True)]
        sd = np.linalg.norm(np.vstack(loadings), axis=0)
        nodes, step = np.zeros(1), np.sqrt(2 * np.pi)
        if not likelihood.continuous:  # under the identity link the random part averages to 0
            step, end = 0.4 / max(sd.max(), 1), 8 + min(sd.max(), 12)
            nodes = np.arange(-(count := np.ceil(end / step)), count + 1) * step
        totals = np.zeros((3, len(block)))
        for t, weight in zip(
            nodes, step * np.exp(-(nodes**2) / 2) / np.sqrt(2 * np.pi), strict=True
        ):
            slope = finite(likelihood.mean_gradient(eta + t * sd)[0, 0])
            totals += weight * np.array([likelihood.mean(eta + t * sd)[0], slope, t * slope])
        means, slopes, in_sd = totals * block.weight
        in_factors = [
            (part * finite(in_sd / sd)) @ a.T for part, a in zip(own, loadings, strict=True)
        ]
        gradient = np.concatenate([self.gradient(z, slopes[None]), *map(np.ravel, in_factors)])
        return means.sum(keepdims=True), gradient[None]

    def joint_estimate(self, fit: Estimation | None, variance: Callable[..., Floats]) -> Estimate:
        return replace(self.estimate, root=self.root, unmeasured=self.root[:, :0])
