"""The sets of a multiple imputation, as the pieces of one data set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

from glmlite.base.errors import ModelError
from glmlite.data.imputed import Imputed
from glmlite.data.partitions import InMemory, Parts, add

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Sets(Parts[T]):
    """Each piece holds all the rows, so a total counts every row once for each of them."""

    pieces: Sequence[InMemory[T]]

    def map(self, function: Callable[[T], R | None]) -> Parts[R]:
        return Sets([InMemory(piece.total(function)) for piece in self.pieces])

    def total(self, function: Callable[[T], R | None]) -> R:
        found: R = reduce(add, (piece.total(function) for piece in self.pieces))
        return found

    def whole(self, purpose: str) -> T:
        raise ModelError(f"{purpose} is for one data set. Run it on each of the imputed sets.")


def repeats(parts: Parts[Any]) -> int:
    """How often a total counts each row."""
    return len(parts.pieces) if isinstance(parts, Sets) else 1


def sets_of(data: Any) -> Sequence[Any]:
    """The frames of an `Imputed`, which are only to be read; or the one frame."""
    return data._frames if isinstance(data, Imputed) else [data]
