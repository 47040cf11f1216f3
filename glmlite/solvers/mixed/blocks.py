"""The marginal likelihood as a sum over blocks of rows that share no random effect.

A block fits in the cache, can have a thread to itself, and has few effects in its dense matrix.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.base.threads import side_by_side
from glmlite.data.partitions import add
from glmlite.design.clusters import Clusters
from glmlite.likelihoods.densities import Density
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.mixed.marginal import Marginal, Mode
from glmlite.solvers.mixed.precision import RandomMatrix
from glmlite.solvers.problem import Problem

R = TypeVar("R")

# A mode is found when a step would move no linear predictor by more than this.
SETTLED = 1e-9
# A block has up to about so many rows, and so many effects beside those of the largest grouping.
_ROWS, _OTHER_EFFECTS = 2**16, 200


@dataclass(frozen=True, eq=False)
class Modes:
    """The mode of `each` block, and all their `effects`."""

    each: Sequence[Mode]
    effects: Floats

    @property
    def factors(self) -> list[Floats]:
        return self.each[0].factors

    @property
    def shape(self) -> float:
        return self.each[0].shape


class Blocks:
    """For the rows of `problem`. With `restricted`, the coefficients are integrated out too."""

    def __init__(
        self, problem: Problem, random: RandomMatrix, kind: type[Density], restricted: bool
    ) -> None:
        rows = replace(problem.parts.whole("⟦mixed()⟧"), random=())
        self.random, self.restricted, self.rows = random, restricted, len(rows)
        self.width = problem.layout.size
        self._threads = problem.threads

        def block(own: Integers | None) -> tuple[Marginal, Integers]:
            if own is None:
                return Marginal(problem, rows, random, kind), np.arange(random.size)
            matrix, places = random.among(own)
            return Marginal(problem, rows[own], matrix, kind), places

        self.each, self._places = zip(*self._map(block, _divide(random) or [None]), strict=True)
        self.unpack = self.each[0].unpack

    def _map(self, function: Callable[..., R], *arguments: Sequence[Any]) -> list[R]:
        def quietly(own: Sequence[Any]) -> R:
            with np.errstate(all="ignore"):  # the results are tested instead
                return function(*own)

        items = list(zip(*arguments, strict=True))
        return list(side_by_side(quietly, items, self.rows // len(items), self._threads))

    def _joined(self, parts: Sequence[Floats]) -> Floats:
        """An array over all the effects, from each block's part."""
        joined = np.empty((self.random.size, *parts[0].shape[1:]))
        for places, part in zip(self._places, parts, strict=True):
            joined[places] = part
        return joined

    def mode(
        self, point: Floats, effects: Floats, least: int = 0, settled: float = SETTLED
    ) -> Modes | None:
        found = self._map(
            lambda b, own: b.mode(point, effects[own], least, settled), self.each, self._places
        )
        return Modes(found, self._joined([m.effects for m in found])) if all(found) else None

    def value(self, modes: Modes) -> float:
        """Laplace's approximation."""
        return sum(self._map(Marginal.value, self.each, modes.each))

    def evaluate(self, point: Floats, modes: Modes, nodes: int) -> tuple[float, Floats]:
        """What quadrature or REML adds to the `value`, and the gradient of both."""
        parts = self._map(lambda b, mode: b.evaluate(point, mode, nodes), self.each, modes.each)
        found: tuple[float, Floats] = reduce(add, parts + self._restriction(point, modes))
        return found

    def information(
        self, modes: Modes, of_block: Callable[[Marginal, Mode], tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        """The sum of the blocks' informations, and the drift of all the effects."""
        informations, drifts = zip(*self._map(of_block, self.each, modes.each), strict=True)
        return reduce(np.add, informations), self._joined(drifts)

    def covariances(self, modes: Modes) -> list[Floats]:
        """For each grouping, the block of H^-1 of each level."""
        found = [np.empty((g.levels.count, len(g.z), len(g.z))) for g in self.random.groupings]
        firsts = [each[0, 0] for each in self.random.by_level(np.arange(self.random.size))]
        for block, mode, places in zip(self.each, modes.each, self._places, strict=True):
            parts = block.random.by_level(places), mode.precision.level_covariances()
            for whole, first, own, part in zip(found, firsts, *parts, strict=True):
                whole[(own[:, 0] - first) // len(own.T)] = part
        return found

    def _restriction(self, point: Floats, modes: Modes) -> list[tuple[float, Floats]]:
        """REML adds -log|S / 2 pi| / 2, for the S of `Marginal.elimination`."""
        if not self.restricted:
            return []
        parts, drifts = zip(*self._map(Marginal.elimination, self.each, modes.each), strict=True)
        root, flat = inverse_root(information := reduce(np.add, parts))
        if flat.size:
            return [(-np.inf, np.zeros(len(point)))]
        covariance = root @ root.T
        slopes = self._map(
            lambda b, *own: b.restriction_slope(point, *own, covariance),
            self.each,
            modes.each,
            drifts,
        )
        value = -np.linalg.slogdet(information / 2 / np.pi)[1] / 2
        return [(float(value), np.r_[np.zeros(self.width), reduce(np.add, slopes), self.width])]


def _divide(random: RandomMatrix) -> list[Integers]:
    """The rows of each block; none, if there is one block. Only a grouping in which the others are
    nested can divide the rows."""
    outer = min((each.levels for each in random.groupings), key=lambda levels: levels.count)
    rows, others = len(outer.codes), random.size - random.first.size
    count = math.ceil(max(rows / _ROWS, others / _OTHER_EFFECTS))
    if count < 2 or not all(g.levels is outer or g.levels.within(outer) for g in random.groupings):
        return []
    blocks = Clusters((outer.starts[:-1] * count // rows).take(outer.codes), count)
    return np.split(blocks.order, np.unique(blocks.starts)[1:-1])
