"""What a fit gives to any way of sampling: its bread, and the scores of its units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from glmlite.base.arrays import Floats, Integers
from glmlite.base.matrices import Matrix
from glmlite.base.notes import Note
from glmlite.data.columns import Categories, Column, as_categories
from glmlite.data.partitions import InMemory
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import Derivatives, Pairs, as_matrices, as_pairs
from glmlite.results.degrees_of_freedom import DegreesOfFreedom
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.problem import Problem

R = TypeVar("R")

# A row with less leverage than this cannot leave a coefficient resting on few rows.
_LEAST_LEVERAGE = 0.005


@dataclass(frozen=True)
class GroupTotals:
    """The `totals` of some rows for each of the groups in `labels`. Adds across blocks."""

    labels: NDArray[Any]
    totals: Floats

    @classmethod
    def of(cls, groups: Column, rows: Floats) -> Self:
        codes, labels = pd.factorize(groups.codes if isinstance(groups, Categories) else groups)
        if isinstance(groups, Categories):
            labels = np.array([groups.levels[code] for code in labels], dtype=object)
        shape, starts = (len(labels), len(codes)), np.arange(len(codes) + 1)
        return cls(labels, sparse.csc_array((np.ones(len(codes)), codes, starts), shape) @ rows)

    @classmethod
    def merged(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        alike = len({each.labels.dtype for each in parts}) == 1  # else a float would round
        labels = np.concatenate([each.labels for each in parts], dtype=None if alike else object)
        return cls.of(labels, np.vstack([each.totals for each in parts]))

    def __add__(self, other: Self) -> Self:
        return self.merged([self, other])


@dataclass(frozen=True)
class _Tally:
    """Totals that are merged only once the later `parts` outweigh the first. To merge at every
    block would take a time that grows with the groups times the blocks."""

    parts: list[GroupTotals]

    def __add__(self, other: "_Tally") -> "_Tally":
        parts = self.parts + other.parts
        due = sum(len(each.labels) for each in parts[1:]) > 2 * len(parts[0].labels)
        return _Tally([GroupTotals.merged(parts)] if due else parts)


@dataclass(frozen=True, eq=False)
class WorkingModel:
    """Each observation's place among the `rows`, its `cluster` and its working `sd`; and over that,
    the derivatives `x` of its mean and its residual. `correlation` gives a matrix for each line of
    an array of observations."""

    rows: Integers
    cluster: Column
    sd: Floats
    x: Floats
    residuals: Floats
    correlation: Callable[[Integers], Floats] | None = None


@dataclass(frozen=True, eq=False)
class Estimation:
    """An `optimum`, and its `problem` on the rows that were sampled, which it may have collapsed.

    Everything here is in the solver's parameters.
    """

    optimum: Optimum
    problem: Problem
    notes: tuple[Note, ...] = ()

    def total(self, function: Callable[[Floats, Compressed, ModelData], R]) -> R:
        """The sum of `function(eta, z, rows)` over the blocks, at the estimate."""
        return self.problem.total(self.optimum.point, function)

    def formed(self) -> Self:
        """The same in plain arrays, where a large factor's levels were eliminated."""
        if (optimum := self.optimum.formed()) is self.optimum:
            return self
        problem = replace(self.problem, matrix=optimum.problem.matrix)
        return replace(self, optimum=optimum, problem=problem)

    def bread(self, observed: bool = False) -> tuple[Matrix, Matrix]:
        """A root of the inverse information, and any directions in which there is none."""
        return self.optimum.inverse_root(self.optimum.information(observed))

    @cached_property
    def rows(self) -> int:
        """The observations, less those whose outcome separation makes certain."""

        def uncertain(eta: Floats, _: Compressed, rows: ModelData) -> float:
            weights = self._derivatives(eta, rows).weights.values()
            return float(rows.copies @ (sum(map(np.abs, weights)) > 1e-50))

        if self.optimum.separation is not None:
            return round(self.total(uncertain))
        return round(self.problem.parts.total(lambda d: len(d) if d.freq is None else d.freq.sum()))

    @property
    def rank(self) -> int:
        """The parameters, less those that separation spends on such observations."""
        separation = self.optimum.separation
        return len(self.optimum.point) - (0 if separation is None else separation.span.shape[1])

    @cached_property
    def pearson_dispersion(self) -> float:
        pearson, df = self.problem.likelihood.pearson, self.rows - self.rank
        return self.total(lambda eta, _, rows: float(pearson(eta, rows).sum())) / (df or np.nan)

    @property
    def dispersion(self) -> float:
        """What multiplies the inverse information."""
        return self.pearson_dispersion if self.problem.likelihood.estimates_dispersion else 1.0

    @property
    def df(self) -> float:
        """Those of the dispersion; infinite where tests are on z."""
        return self.rows - self.rank if self.problem.likelihood.estimates_dispersion else np.inf

    @property
    def deviance_scale(self) -> tuple[float, float]:
        """What divides a difference of deviances in a test, and its degrees of freedom."""
        return self.dispersion, self.df

    @property
    def degrees(self) -> DegreesOfFreedom | None:
        """Where each quantity has its own."""
        return None

    @property
    def criteria(self) -> Mapping[str, float]:
        """What compares fits that have no AIC."""
        return {}

    def working_model(self, purpose: str) -> WorkingModel:
        """For a model of one mean. A row stands for its copies, unless its outcome is certain."""
        rows, likelihood = self.problem.parts.whole(purpose)[:], self.problem.likelihood
        blocks = self.total(lambda eta, z, _: [np.c_[eta[0], self.problem.matrix.rows(z)]])
        eta, x = np.hsplit(np.vstack(blocks), [1])
        found = self._derivatives(eta.T, rows)
        root = np.sqrt(found.weights[0, 0] / rows.copies)
        kept = np.repeat(np.arange(len(rows)), np.rint(rows.copies * (root > 1e-25)).astype(int))
        sd = np.abs(likelihood.mean_gradient(eta.T)[0, 0]) / root
        assert rows.cluster is not None
        residuals = found.score[0] / rows.copies / root
        return WorkingModel(
            kept, rows.cluster[kept], sd[kept], (x * root[:, None])[kept], residuals[kept]
        )

    def row_scores(self, eta: Floats, z: Compressed, rows: ModelData) -> Floats:
        """Each row's part of the score."""
        score = self._derivatives(eta, rows).score
        return self.problem.layout.gradients(self.problem.matrix.rows(z), score)

    def deletions(self, bread: Floats) -> Callable[..., tuple[Floats, Floats]]:
        """A function of a block: the score that leaving out one copy of each row would take away,
        and the row's leverage."""
        problem, deletion = self.problem, Deletion(self.problem, bread)

        def block(eta: Floats, z: Compressed, rows: ModelData) -> tuple[Floats, Floats]:
            score, leverage = deletion.adjusted(self._derivatives(eta, rows), z, rows, power=1.0)
            return problem.layout.gradients(problem.matrix.rows(z), score), leverage

        return block

    def cluster_scores(self) -> GroupTotals:
        """The score of each cluster."""
        tally = self.total(lambda eta, z, rows: self._tally(rows, self.row_scores(eta, z, rows)))
        return GroupTotals.merged(tally.parts)

    def cluster_meat(self) -> tuple[Matrix, int]:
        """The sum of squares of the clusters' scores, and their number."""
        scores = self.cluster_scores().totals
        return scores.T @ scores, len(scores)

    def _tally(self, rows: ModelData, values: Floats) -> _Tally:
        assert rows.cluster is not None
        groups = rows.cluster
        if isinstance(groups, Categories) and isinstance(self.problem.parts, InMemory):
            groups = groups.codes  # in one piece, a code names the same level in every block
        return _Tally([GroupTotals.of(groups, values)])

    def row_meat(self, bread: Matrix, power: float) -> Matrix:
        """The sum of squares of the rows' scores, each over (1 - its leverage)^power."""
        deleted = Deletion(self.problem, bread) if power else None

        def block(eta: Floats, z: Compressed, rows: ModelData) -> object:
            found = self._derivatives(eta, rows)
            score = (
                deleted.adjusted(found, z, rows, power)[0] if deleted else found.score / rows.copies
            )
            return self.problem.moments(z, as_pairs(score[:, None] * score * rows.copies))

        return self.problem.gram(self.total(block))

    def sandwich(self, bread: Matrix, meat: Matrix, noise: float) -> tuple[Matrix, Matrix]:
        return sandwich(bread, meat, noise)

    def fitted_exactly(self, void: Matrix) -> Matrix:
        """Of the `void` directions, those that move a single row or cluster, and so leave it no
        residual whatever its outcome. In the others, many units happen to have had one outcome.

        Give each unit an arbitrary number. Multiplying by them keeps a direction within the model
        only if it lies in one unit, and the rest is a variance that is 0 just then.
        """
        plain, once, twice = self._numbered_grams
        kept = self.optimum.inverse_root(plain)[0].T @ (once @ void)
        lengths = np.trace(void.T @ plain @ void) / void.shape[1]
        values, vectors = np.linalg.eigh(void.T @ twice @ void - kept.T @ kept)
        return np.asarray(void @ vectors[:, values < 1e-9 * lengths])

    @cached_property
    def _numbered_grams(self) -> list[Matrix]:
        """The information with each unit weighted by 1, by its number, and by the square of it."""
        problem = self.problem

        def block(eta: Floats, z: Compressed, rows: ModelData) -> tuple[Any, ...]:
            weights = self._derivatives(eta, rows).weights
            names = np.cumsum(1 + np.abs(np.tanh(eta[0])))
            if rows.cluster is not None:
                found = as_categories(rows.cluster)
                names = np.array(list(map(str, found.levels)), dtype=object)[found.codes]
            number = pd.util.hash_array(names) / 2.0**64
            square = number**2 + (rows.copies > 1) * (rows.cluster is None)  # copies are units too
            factors = (1, number, square)
            return tuple(
                problem.moments(z, {k: w * f for k, w in weights.items()}) for f in factors
            )

        return list(map(problem.gram, self.total(block)))

    def effective_units(self, bread: Matrix, places: Integers | None = None) -> Floats:
        """How many equal units each of the model's coefficients rests on: (sum a)^2 / sum(a^2),
        where a is the part of its variance that a cluster or row should give (Satterthwaite)."""
        problem, parts_of = self.problem, self.variance_parts(bread, places)
        variances = problem.variances(bread @ bread.T)

        def block(eta: Floats, z: Compressed, rows: ModelData) -> Any:
            pairs = self._derivatives(eta, rows).weights
            weights = {k: w if rows.prior is None else w * rows.prior for k, w in pairs.items()}
            if rows.cluster is not None:
                return self._tally(rows, parts_of(z, weights).T)
            leverage = sum(
                pairs.get((k, j), 0) * (1 + (k != j)) * v for (k, j), v in variances(z).items()
            )
            chosen = np.flatnonzero(leverage > _LEAST_LEVERAGE * rows.copies)
            parts = parts_of(z[chosen], {pair: w[chosen] for pair, w in weights.items()})
            return problem.moments(z, weights), (parts**2 / rows.copies[chosen]).sum(axis=1)

        if isinstance(found := self.total(block), _Tally):
            parts = GroupTotals.merged(found.parts).totals
            return np.asarray(parts.sum(axis=0) ** 2 / np.einsum("ij,ij->j", parts, parts))
        (meat, squares), influence = found, self._influence(bread, places)
        return np.asarray(((influence @ problem.gram(meat)) * influence).sum(axis=1) ** 2 / squares)

    def variance_parts(
        self, bread: Matrix, places: Integers | None = None
    ) -> Callable[[Compressed, Pairs], Floats]:
        """A function of a block and the covariances of its rows' scores: the part of the variance
        of each of the model's coefficients that each row gives, as (coefficients, rows)."""
        problem, influence = self.problem, self._influence(bread, places)
        moves = [problem.matrix.spread(influence[:, own]) for own in problem.layout.places]

        def block(z: Compressed, weights: Pairs) -> Floats:
            along = [z.dot(each) for each in moves]
            parts = (w * (1 + (k != j)) * along[k] * along[j] for (k, j), w in weights.items())
            return reduce(np.add, parts)

        return block

    def _influence(self, bread: Matrix, places: Integers | None) -> Floats:
        """How far a score moves the model's coefficients, or those at some `places`."""
        to_model = self.optimum.coordinates.to_model
        return np.asarray((to_model if places is None else to_model[places]) @ bread @ bread.T)

    def _derivatives(self, eta: Floats, rows: ModelData) -> Derivatives:
        return self.problem.likelihood.derivatives(eta, rows, observed=False)


def sandwich(bread: Floats, meat: Floats, noise: float = 0.0) -> tuple[Floats, Floats]:
    """A root of V M V, for V = bread bread'; and one for the directions in which M is no more than
    `noise`, had they been like the rest."""
    if not np.isfinite(meat).all():
        return bread * np.nan, bread[:, :0]
    values, vectors = np.linalg.eigh(bread.T @ meat @ bread)
    void = values <= max(1e-11 * values.max(initial=0), noise)
    usual = 1.0 if void.all() else values[~void].mean()
    directions = bread @ vectors
    return directions * np.sqrt(values * ~void), directions[:, void] * np.sqrt(usual)


class Deletion:
    """What leaving out one observation would do, to first order."""

    def __init__(self, problem: Problem, bread: Floats) -> None:
        self._variances = problem.variances(bread @ bread.T)
        self._size = problem.layout.n_predictors

    def adjusted(
        self, found: Derivatives, z: Compressed, rows: ModelData, power: float
    ) -> tuple[Floats, Floats]:
        """(I - H)^-power times the score of one copy of each row, and the trace of H, its
        leverage. H = WV is the row's block of the hat matrix; with one predictor, a number."""
        score = found.score / rows.copies
        weights = as_matrices(found.weights, self._size) / rows.copies[:, None, None]
        hat = weights @ as_matrices(self._variances(z), self._size)
        leverage = np.trace(hat, axis1=1, axis2=2)
        if self._size == 1:
            return score * _inverse_power(1 - leverage, power), leverage
        values, vectors = np.linalg.eig(hat)
        along = np.linalg.solve(vectors, score.T[:, :, None])
        scaled = vectors @ (along * _inverse_power(1 - values.real, power)[:, :, None])
        return scaled[:, :, 0].real.T, leverage


def _inverse_power(remainder: Floats, power: float) -> Floats:
    """A row with a leverage of 1 is fitted exactly, and leaves no residual to scale."""
    return np.where(remainder > 1e-10, np.maximum(remainder, 1e-10) ** -power, 0.0)
