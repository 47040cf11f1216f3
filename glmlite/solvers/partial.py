"""Cox's partial likelihood as sums by event time, over rows in one piece or in many.

A point takes two passes. The first adds up the risks at each time, which give the hazards. With
those each row knows its expected events e, and the second adds up the score X'(y - e), the sums
of x at each time, and X' diag(e) X. The information is that less the squares of the means.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, TypeVar, cast

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.base.caching import cached
from glmlite.base.errors import ModelError
from glmlite.data.partitions import Partitioned, Parts
from glmlite.design.blocks import sum_blocks
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.cohort import Cohort
from glmlite.likelihoods.hazards import Hazards, Means
from glmlite.likelihoods.likelihood import STILL
from glmlite.likelihoods.partial import AtRisk, PartialLikelihood, at_risk, spreads
from glmlite.solvers.anchored import AnchoredMatrix
from glmlite.solvers.joint import JointProblem
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.problem import Problem, Sums
from glmlite.solvers.rank import Coordinates, choose_coordinates

R = TypeVar("R")
Piece = tuple[Compressed, AtRisk]

_ROUNDING = 1e-12


@dataclass(frozen=True)
class _Risks:
    """The `changes` in the sums of w exp(eta - `shift`). Each partition has its own shift."""

    shift: Floats
    changes: Floats

    @classmethod
    def of(cls, piece: tuple[Piece, Floats]) -> Self:
        (_, rows), shift = piece
        return cls(shift, rows.sets.changes @ rows.risk)

    def __add__(self, other: Self) -> Self:
        shift = np.maximum(self.shift, other.shift)
        first, second = (
            each.changes * np.resize(np.exp(each.shift - shift), len(each.changes))
            for each in (self, other)
        )
        return type(self)(shift, first + second)


class Evaluation:
    """The `cohort` at one `point`. The `means` are of the columns of the matrix `coded`."""

    def __init__(self, problem: "PartialProblem", point: Floats) -> None:
        cohort, coded = problem.cohort, problem.coded
        self.cohort, self.point = cohort, point.copy()
        self._coded, self._matrix = coded, problem.matrix
        pieces = problem.pieces.map(partial(_with_eta, coded.spread(point[None])))
        risks = pieces.total(_Risks.of)
        totals = cohort.line.totals(risks.changes)
        self.hazards = Hazards(cohort.line, cohort.ties, risks.shift, *totals)
        self.hazards.cumulative  # noqa: B018  # found once, before it is sent to each partition
        self.pieces = pieces.map(partial(_with_hazards, self.hazards))

    def score(self) -> Floats:
        return np.asarray(self._coded.gather(self.pieces.total(_score))[0])

    @property
    def sums(self) -> Sums:
        return self._second_pass[0]

    @property
    def means(self) -> Means:
        return self._second_pass[1]

    @cached
    def _second_pass(self) -> tuple[Sums, Means]:
        coded, hazards = self._coded, self.hazards
        found = self.pieces.total(partial(_sums, coded))
        of_events, score, moments, changes, count, weight = found
        means = Means(hazards, *hazards.line.totals(changes, hazards.ties.tied))
        value, score = of_events - hazards.logs.sum(), coded.gather(score)[0]
        if not np.isfinite(value + score.sum()):
            return Sums.invalid(len(self.point)), means
        squares = np.asarray(coded.gram(moments))
        information = squares - means.squares()
        # Of a column that varies in no risk set, such as time itself, only rounding error is left.
        void = information.diagonal() < _ROUNDING * squares.diagonal()
        information[void] = information[:, void] = score[void] = 0
        return Sums(float(value), score, information, min(weight / count, 1.0)), means

    def weighted(self, g: Floats) -> tuple[Floats, Floats]:
        """The score and the information, with the part of each time multiplied by `g`."""
        accrued = self.hazards.accrued(g)

        def sums(piece: Piece) -> tuple[Floats, Floats]:
            z, rows = piece
            expected = rows.risk * rows.sets.read(accrued)
            residuals = rows.weight * rows.sets.at_event(g) - expected
            return z.transposed_dot(residuals[None]), z.moments(expected)

        score, moments = self.pieces.total(sums)
        information = np.asarray(self._coded.gram(moments)) - self.means.squares(g)
        return self._coded.gather(score)[0], information

    @cached
    def excess(self) -> Floats:
        """In each stratum, by how much the coded columns exceed the anchored ones."""
        anchors = self.cohort.anchors
        coded, anchored = (m.rows(m.compress(anchors)) for m in (self._coded, self._matrix))
        return coded - anchored

    @cached
    def anchored_means(self) -> Means:
        """Those of the anchored columns."""
        return self.means.less(self.excess) if self.excess.any() else self.means


def _with_eta(spread: Floats, piece: Piece) -> tuple[Piece, Floats]:
    """Also its own shift, which keeps exp(eta) from overflowing."""
    z, rows = piece
    eta = z.dot(spread)[0] if rows.offset is None else z.dot(spread)[0] + rows.offset
    shift = rows.sets.largest(eta)
    return (z, rows.shifted(eta, shift)), shift


def _with_hazards(hazards: Hazards, piece: tuple[Piece, Floats]) -> Piece:
    (z, rows), shift = piece
    if (further := hazards.shift - shift).any():
        rows = rows.shifted(rows.eta, further)
    return z, replace(rows, hazards=hazards)


def _score(piece: Piece) -> Floats:
    z, rows = piece
    return z.transposed_dot((rows.weight * (rows.y - rows.expected))[None])


def _sums(coded: DesignMatrix, piece: Piece) -> tuple[Any, ...]:
    z, rows = piece
    return (
        (rows.weight * rows.y * rows.eta).sum(),
        _score(piece),
        z.moments(rows.weight * rows.expected),
        coded.combined(z, rows.sets.weighted(rows.risk, rows.hazards.ties.tied)),
        len(rows),
        float(rows.weight.sum()),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class PartialProblem(JointProblem):
    """The passes use the matrix `coded`, whose factors are in cells and so have no anchors. Within
    a stratum its columns differ from those of `matrix` by constants, which the likelihood ignores.

    The cohort that is `known` and the `latest` evaluation are handed on to copies of the problem.
    """

    coded: DesignMatrix
    known: Cohort
    latest: list[Evaluation] = field(default_factory=list)

    @cached
    def cohort(self) -> Cohort:
        """Along a direction of separation each event outruns the slower rows of its risk set, so
        in the limit only rows of one speed compete."""
        cohort = self.known
        if cohort.parts is not self.parts:
            cohort = Cohort.of(self.parts, cast(PartialLikelihood, self.likelihood))
        if self.direction is None:
            return cohort
        linear, compress = self.linear(self.direction), self.matrix.compress
        blocks = sum_blocks(
            _rows_of(cohort), lambda rows: [linear(compress(rows))[0]], self._block_rows
        )
        speeds = np.unique(np.rint(np.concatenate(blocks) / STILL), return_inverse=True)[1]
        return cohort.split(speeds)

    @cached
    def pieces(self) -> Parts[Piece]:
        coded = self.coded
        return self.cohort.rows.map(lambda rows: (coded.compress(rows), rows))

    def at(self, point: Floats) -> Evaluation:
        """Several callers ask in turn for the same point."""
        for latest in self.latest[:]:
            if latest.cohort is self.cohort and np.array_equal(latest.point, point):
                return latest
        self.latest.clear()
        with np.errstate(all="ignore"):
            self.latest[:] = [found := Evaluation(self, point)]
        return found

    def sums(self, point: Floats, observed: bool = False) -> Sums:
        with np.errstate(all="ignore"):
            return self.at(point).sums

    def score(self, point: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.at(point).score()

    def means(self, point: Floats) -> Means:
        """Those of the columns of `matrix`."""
        with np.errstate(all="ignore"):
            return self.at(point).anchored_means

    def total(self, point: Floats, function: Callable[[Floats, Compressed, ModelData], R]) -> R:
        """The rows of each block are `AtRisk`."""
        matrix, means = self.matrix, self.means(point)

        def block(rows: ModelData) -> R:
            return function(at_risk(rows).eta[None], matrix.compress(rows), rows)

        placed: Parts[ModelData] = self.at(point).pieces.map(
            lambda z_rows: replace(z_rows[1], means=means)
        )
        return sum_blocks(placed, block, self._block_rows, self.threads)

    def trace_gradient(self, point: Floats, root: Floats) -> Floats:
        means, matrix = self.means(point).times(root), self.matrix

        def lengths(eta: Floats, z: Compressed, rows: ModelData) -> Floats:
            squares = ((matrix.rows(z) @ root) ** 2).sum(axis=1)
            return np.asarray(at_risk(rows).sets.changes @ (at_risk(rows).risk * squares))

        total, ending = means.hazards.line.totals(self.total(point, lengths)[:, None])
        slopes = spreads(means, Means(means.hazards, total, ending[means.hazards.ties.tied]))

        def block(eta: Floats, z: Compressed, rows: ModelData) -> Floats:
            return z.transposed_dot(slopes(at_risk(rows), matrix.rows(z) @ root)[None])

        return self.gather(self.total(point, block))

    def pairs(self) -> tuple[Integers, Integers]:
        if isinstance(self.parts, Partitioned):
            raise ModelError(
                "The fit did not reach a finite maximum, as happens where a level has no events. "
                "The search for the cause compares single rows, so it cannot run on a Dask frame. "
                "Merge sparse levels or allow more iterations, or "
                "⟦use a pandas frame: data.compute()‖leave out --engine dask⟧."
            )
        return self.without_limit().cohort.rows.whole("The search").sets.pairs()

    def without_limit(self) -> Self:
        return self if self.direction is None else replace(self, direction=None)

    @property
    def _block_rows(self) -> int:
        """A block may have sums at every time, and its rows should outweigh those."""
        return max(self.matrix.block_rows, len(self.known.line.times))


def _rows_of(cohort: Cohort) -> Parts[ModelData]:
    return cast(Parts[ModelData], cohort.rows)


def pose_partial(
    model: LinearModel,
    matrix: DesignMatrix,
    parts: Parts[ModelData],
    pilot: Parts[ModelData] | None,
    threads: int | None,
) -> tuple[Problem, Coordinates]:
    """The problem of a partial likelihood, whose rows this `matrix` codes."""
    likelihood = model.likelihood
    assert isinstance(likelihood, PartialLikelihood)
    cohort = Cohort.of(parts, likelihood)
    sample = cohort if pilot is None else Cohort.of(pilot, likelihood)
    plain = AnchoredMatrix.of(DesignMatrix.plan(model.info, 0), cohort.anchors)
    chosen = choose_coordinates(model, plain, _rows_of(cohort), _rows_of(sample))
    coded = chosen.matrix
    if matrix.cell_variables and coded.premultiplied is None:
        kept = np.setdiff1d(np.arange(model.layout.size), chosen.redundant)
        scale = np.asarray(chosen.to_model)[kept].diagonal()
        coded = AnchoredMatrix.of(matrix, cohort.anchors).chosen(model.columns[kept], scale)
    problem = PartialProblem(
        parts, chosen.matrix, chosen.layout, likelihood, threads=threads, coded=coded, known=cohort
    )
    return problem, chosen
