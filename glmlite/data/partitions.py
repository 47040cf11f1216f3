"""Rows in one piece or in Dask partitions, behind the same two verbs: map and add up."""

import io
import pickle
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, Generic, TypeVar

from glmlite.base.errors import ModelError
from glmlite.base.extras import require

T = TypeVar("T")
R = TypeVar("R")

# Each step of the reduction tree adds this many results.
_FAN_IN = 8


def add(first: Any, second: Any) -> Any:
    """Add two results: tuples by position and dicts by key. `None` is an empty partition's."""
    if first is None or second is None:
        return second if first is None else first
    if type(first) is tuple:
        return tuple(map(add, first, second))
    if isinstance(first, dict) and not isinstance(first, Counter):
        return {key: add(first.get(key), second.get(key)) for key in first | second}
    return first + second


class Parts(ABC, Generic[T]):
    """The pieces of a data set. A piece with no rows is `None`, and is passed over."""

    @abstractmethod
    def map(self, function: Callable[[T], R | None]) -> "Parts[R]":
        """Apply `function` to each piece."""

    @abstractmethod
    def total(self, function: Callable[[T], R | None]) -> R:
        """The sum of `function` over the pieces, added in a fixed order."""

    @abstractmethod
    def whole(self, purpose: str) -> T:
        """All the rows, for work that is not a sum."""

    def persist(self) -> "Parts[T]":
        """The same pieces, computed once and kept where they are."""
        return self

    def threads(self, wanted: int | None) -> int | None:
        """The threads that the work on one piece may take."""
        return wanted


@dataclass(frozen=True)
class InMemory(Parts[T]):
    """A data set in one piece."""

    piece: T

    def map(self, function: Callable[[T], R | None]) -> Parts[R]:
        return InMemory(_apply(function, self.piece))

    def total(self, function: Callable[[T], R | None]) -> R:
        result: R = _apply(function, self.piece)
        return result

    def whole(self, purpose: str) -> T:
        return self.piece


@dataclass(frozen=True)
class Partitioned(Parts[T]):
    """The partitions of a Dask frame, the `source`. They stay on the workers: only sums return."""

    tasks: Sequence[Any]
    steps: tuple[Callable[[Any], Any], ...] = ()
    source: Any = None

    def map(self, function: Callable[[T], R | None]) -> Parts[R]:
        return Partitioned(self.tasks, (*self.steps, function), self.source)

    def delayed(self) -> list[Any]:
        """One task for each partition that runs all the steps, so no step's rows are kept."""
        dask = _dask()
        steps = dask.delayed(_Steps(self.steps), traverse=False)
        return [dask.delayed(_run)(steps, task) for task in self.tasks]

    def total(self, function: Callable[[T], R | None]) -> R:
        dask = _dask()
        tasks = Partitioned[R](self.tasks, (*self.steps, function)).delayed()
        while len(tasks) > 1:
            groups = [tasks[start : start + _FAN_IN] for start in range(0, len(tasks), _FAN_IN)]
            tasks = [dask.delayed(_add_all)(*group) for group in groups]
        result: R = tasks[0].compute()
        return result

    def whole(self, purpose: str) -> T:
        raise ModelError(
            f"{purpose} needs all the rows in one place, so it cannot run on a Dask frame. "
            "⟦Use a pandas frame: data.compute(), or a sample of it‖Leave out --engine dask⟧."
        )

    def by_row(self, function: Callable[[Any], Any]) -> Any:
        """A lazy frame or series of what `function` gives for each piece, or for an empty frame.

        It is a map of the source's own partitions. Dask would align any other by the index, which
        pairs the wrong rows where each partition's index starts afresh.
        """
        empty = require("dask.dataframe.utils", "dask", "A Dask frame").make_meta(self.source)
        like = function(empty.iloc[:, :0].assign(**dict.fromkeys(empty.columns, 0.0)))
        run = partial(_run, _Steps((*self.steps, function)))
        return self.source.map_partitions(run, meta=like, enforce_metadata=False)

    def persist(self) -> Parts[T]:
        return Partitioned(_dask().persist(*self.delayed()))

    def threads(self, wanted: int | None) -> int | None:
        return 1  # Dask has threads of its own


def is_dask_frame(data: object) -> bool:
    """Whether `data` is a Dask frame, without importing Dask to find out."""
    module = sys.modules.get("dask.dataframe")
    return module is not None and isinstance(data, module.DataFrame)


class _Steps:
    """Functions to apply in turn. A plain class, so that Dask does not look inside."""

    def __init__(self, functions: Sequence[Callable[[Any], Any]]) -> None:
        self.functions = functions

    def __reduce__(self) -> tuple[Any, ...]:
        """A function may close over a problem, and so over all the partitions. They are left out,
        or each worker would be sent every one, with its rows if it came from a pandas frame."""

        class Pickler(require("cloudpickle", "dask", "A Dask frame").Pickler):  # type: ignore[misc]
            def reducer_override(self, value: object) -> Any:
                if isinstance(value, Partitioned):
                    return Partitioned, ((),)
                return super().reducer_override(value)

        stream = io.BytesIO()
        Pickler(stream).dump(self.functions)
        return _unpickled_steps, (stream.getvalue(),)


def _unpickled_steps(functions: bytes) -> _Steps:
    return _Steps(pickle.loads(functions))


def _run(steps: _Steps, piece: Any) -> Any:
    return reduce(lambda value, function: _apply(function, value), steps.functions, piece)


def _apply(function: Callable[[Any], Any], piece: Any) -> Any:
    return None if piece is None else function(piece)


def _add_all(*results: Any) -> Any:
    return reduce(add, results)


def _dask() -> Any:
    return require("dask", "dask", "A Dask frame")
