"""Separation, decided exactly.

The likelihood has no finite maximum if and only if some direction d != 0 lowers it in no row.
Each row puts linear conditions a'd >= 0 on such a d (`Likelihood.recession`), so they form a cone,
which linear programmes explore. Conditions are added as they are violated: the programmes stay
small, and the rows are only ever summed over.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.base.matrices import Matrix, row_lengths
from glmlite.design.matrix import Compressed
from glmlite.likelihoods.likelihood import as_pairs
from glmlite.solvers.bounds import linear_programme
from glmlite.solvers.linear import Triangle, complement, inverse_root, nearly_null
from glmlite.solvers.newton import OptimizeResult
from glmlite.solvers.problem import Constraints, Problem, worst

R = TypeVar("R")

# In the solver's scaled columns: a margin above this is real, and a violation below it is not.
MARGIN = 1e-8
_VIOLATION = 1e-9
_ROUNDING = 1e-13
# Below this share of the largest, cross products cannot tell an eigenvalue from 0 with every digit.
_DOUBTED = 1e-6
_MOST_ROUNDS = 200
_MOST_TO_PRUNE = 12


@dataclass(frozen=True)
class Separation:
    """`direction` separates every row that can be. `span` is a basis for the directions in which
    the other rows say nothing, and `free` for the rest. It is `complete` if no rows are left."""

    direction: Floats
    span: Matrix
    free: Matrix
    complete: bool


def is_suspicious(run: OptimizeResult, rows: int) -> bool:
    """A screen that costs no pass over the data.

    Along a separating direction d, the information d'Id is at most about the Newton decrement
    times d'X'Xd. So a fit whose variances are far below that bound is not separated.
    """
    root, flat = inverse_root(run.sums.information)
    inflation = rows * float((row_lengths(root) ** 2).sum()) * run.sums.scale
    bound = run.distance**2 * inflation * len(run.point)
    return not run.converged or bool(flat.size) or bound > 1e-4 or inflation > 1e9


def find_separation(cone: "Cone", slopes: Floats) -> Separation | None:
    """The separation of the data, if there is any. `slopes` gives the model's parameters that
    the direction should use as few of as it can."""
    inside, strict = np.zeros(cone.size), 0
    # Each round separates what it can of the rest; a sum of such directions separates them all.
    while (direction := cone.furthest(cone.sum_of_tight(inside))) is not None:
        now, _ = cone.count(inside + direction)
        if now <= strict:
            break
        inside, strict = inside + direction, now
    span = cone.span_of_tight(inside) if strict else np.zeros((0, 0))
    if not span.size:
        return None
    inside = span @ (inside @ span)
    strict, total = cone.count(inside)
    if not strict:
        return None
    return Separation(
        _simplest(cone, inside, span, slopes), span, complement(span), strict == total
    )


class Cone:
    """The directions that lower the likelihood in no row."""

    def __init__(self, problem: Problem, size: int | None = None) -> None:
        self.problem = problem.as_conditions().without_limit()
        self.size = problem.layout.size if size is None else size
        self._known = Constraints.none(self.size)

    def total(self, function: Callable[[Compressed, Floats, Mask], R]) -> R:
        """The sum of `function(z, vectors, applies)` over the blocks."""
        recession = self.problem.likelihood.recession
        return self.problem.over_blocks(lambda z, rows: function(z, *recession(rows)))

    def _split(self, d: Floats, function: Callable[[Compressed, Floats, Mask, Mask], R]) -> R:
        """The sum of `function(z, vectors, strict, tight)`, by whether a'd is above 0."""
        linear = self.problem.linear(d)

        def block(z: Compressed, vectors: Floats, applies: Mask) -> R:
            strict = applies & (vectors @ linear(z) > MARGIN)
            return function(z, vectors, strict, applies & ~strict)

        return self.total(block)

    def count(self, d: Floats) -> tuple[int, int]:
        """How many conditions d meets with room to spare, and how many there are."""

        def counts(z: Compressed, _: Floats, strict: Mask, tight: Mask) -> tuple[int, int]:
            return int(strict.sum()), int((strict | (tight & z.dense.any(axis=0))).sum())

        return self._split(d, counts)

    def sum_of_tight(self, d: Floats) -> Floats:
        sums = self._split(d, lambda z, vectors, _, tight: z.transposed_dot(vectors.T @ tight))
        return self.problem.gather(sums)

    def span_of_tight(self, d: Floats) -> Floats:
        """Their cross products leave few directions in doubt, and only those need the rows."""
        problem, places = self.problem, self.problem.layout.places

        def moments(z: Compressed, vectors: Floats, _: Mask, tight: Mask) -> Any:
            return problem.moments(z, as_pairs((vectors.T[:, None] * vectors.T) @ (tight * 1.0)))

        gram = np.asarray(problem.gram(self._split(d, moments)))
        doubted = nearly_null(gram, _DOUBTED, np.full(len(gram), gram.diagonal().max()))
        if not doubted.size:
            return doubted
        moves = np.array([problem.matrix.spread(doubted[own].T) for own in places])

        def triangle(z: Compressed, vectors: Floats, _: Mask, tight: Mask) -> Triangle:
            along = zip(np.tensordot(vectors, moves, 1), tight, strict=True)
            rows = np.hstack([z[np.flatnonzero(own)].dot(move) for move, own in along])
            return Triangle.of(rows.T[np.abs(rows).max(axis=0) > _ROUNDING])

        return doubted @ self._split(d, triangle).null_space(np.sqrt(gram.trace()))

    def violations(self, d: Floats, least: float, inside: Floats | None = None) -> Constraints:
        """Conditions with a'd below `least`; given `inside`, only those that it meets strictly."""
        linear, gradients = self.problem.linear(d), self.problem.gradients

        def block(z: Compressed, vectors: Floats, applies: Mask, *_: Any) -> Constraints:
            margins = vectors @ linear(z)
            violated = applies & is_violated(margins, least)
            rows = -gradients(z, vectors, worst(margins, violated))
            return Constraints(rows, np.full(len(rows), -least))

        return self.total(block) if inside is None else self._split(inside, block)

    def furthest(self, target: Floats) -> Floats | None:
        """The direction in the cone that goes furthest along `target`, if any goes at all."""
        length = np.abs(target).max(initial=0)
        for _ in range(_MOST_ROUNDS if length > MARGIN else 0):
            d = linear_programme(-target / length, self._known, (-1, 1))
            if d is None or target @ d <= MARGIN * min(length, 1):
                return None
            violated = self.violations(d, least=0)
            if not len(violated):
                return d
            self._known += violated
        return None


def is_violated(margins: Floats, least: float) -> Mask:
    """Whether each is below `least` by more than a programme's tolerance."""
    return margins < least - _VIOLATION - 1e-3 * least


def _simplest(cone: Cone, inside: Floats, span: Floats, slopes: Floats) -> Floats:
    """A direction with a margin of 1 that moves as few slopes as it can: the terms to blame."""
    effects = slopes @ span
    lengths = np.linalg.norm(slopes, axis=1)
    moved = np.linalg.norm(effects, axis=1) > 1e-7 * lengths
    effects = effects[moved] / lengths[moved, None]
    count, size = effects.shape
    # Unknowns: the direction's coordinates in `span`, then a bound on the size of each effect.
    sizes = np.block([[effects, -np.eye(count)], [-effects, -np.eye(count)]])
    known = Constraints(sizes, np.zeros(2 * count))

    def least_moving(allowed: Mask) -> Floats | None:
        nonlocal known
        ranges = [(None, None)] * size + [(0, None if free else 0) for free in allowed]
        for _ in range(_MOST_ROUNDS):
            found = linear_programme(np.r_[np.zeros(size), np.ones(count)], known, ranges)
            violated = found is not None and cone.violations(span @ found[:size], 1.0, inside)
            if not violated:
                return None if found is None else found[:size]
            rows = np.c_[violated.rows @ span, np.zeros((len(violated), count))]
            known += Constraints(rows, violated.limits)
        return None

    best = least_moving(np.ones(count, dtype=bool))
    if best is None:  # margins too unequal for the programme
        return inside / MARGIN
    used = np.abs(effects @ best) > 1e-9
    for place in np.flatnonzero(used)[::-1] if 1 < used.sum() <= _MOST_TO_PRUNE else ():
        fewer = used & (np.arange(count) != place)
        if (found := least_moving(fewer)) is not None:
            best, used = found, fewer
    return span @ best
