"""The `ModelData`: coded rows, their division into blocks, and their collapse to patterns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from glmlite.base.arrays import Floats, Integers, Rows
from glmlite.base.caching import cached
from glmlite.data.columns import Column, code_type
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.follow_up import FollowUp
from glmlite.design.info import Coded, DesignInfo
from glmlite.design.model_frame import ModelFrame
from glmlite.design.random_terms import RandomRows
from glmlite.design.spec import ModelFrameSpec

_MOST_PATTERN_SUMS = 2**22
_ROWS_PER_TALLY = 2**17
_BY_ROW = ("trials", "prior", "freq", "cluster", "stratum", "follow_up", "subject", "visit")


@dataclass(frozen=True, eq=False)
class ModelData:
    """Coded rows. A multiplier or offset that the model lacks is `None`, and costs nothing.

    `outcome` holds numbers, category codes, or a row of proportions for each of `categories`.
    """

    size: int
    values: tuple[Coded, ...]
    offset: Floats | None = None
    outcome: NDArray[Any] | None = None
    categories: int = 0
    trials: Floats | None = None
    prior: Floats | None = None
    freq: Floats | None = None
    cluster: Column | None = None
    stratum: Integers | None = None
    follow_up: FollowUp | None = None
    random: tuple[RandomRows, ...] = ()
    subject: Column | None = None
    visit: Column | None = None

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, rows: Rows) -> "ModelData":
        def part(column: Any) -> Any:
            return None if column is None else column[rows]

        return ModelData(
            len(range(self.size)[rows]) if isinstance(rows, slice) else _count(rows),
            tuple(tuple(map(part, v)) if isinstance(v, tuple) else v[rows] for v in self.values),
            part(self.offset),
            None if self.outcome is None else self.outcome[..., rows],
            self.categories,
            **{name: part(getattr(self, name)) for name in _BY_ROW},
            random=tuple(map(part, self.random)),
        )

    def blocks(self, rows: int) -> Iterator["ModelData"]:
        """Consecutive blocks of about the same size, none longer than `rows`."""
        step = math.ceil(self.size / math.ceil(self.size / rows)) if self.size else 1
        return (self[start : start + step] for start in range(0, self.size, step))

    @cached
    def y(self) -> Floats:
        """The mean outcome of each row; with categories, the proportion in each."""
        assert self.outcome is not None
        if self.categories and self.outcome.ndim == 1:
            places = np.arange(self.categories, dtype=self.outcome.dtype)
            return np.asarray(np.equal(self.outcome, places[:, None]).astype(float))
        return self.outcome.astype(float, copy=False)

    @cached
    def weight(self) -> Floats:
        """What multiplies each row's log-likelihood."""
        return self._product(self.trials, self.prior, self.freq)

    @property
    def cases(self) -> Floats:
        """The number of people in each row."""
        return self._product(self.trials, self.freq)

    @property
    def copies(self) -> Floats:
        """The number of times that each row is repeated."""
        return self._product(self.freq)

    def _product(self, *factors: Floats | None) -> Floats:
        return math.prod((f for f in factors if f is not None), start=np.ones(self.size))


def _count(rows: NDArray[Any]) -> int:
    return int(np.count_nonzero(rows)) if rows.dtype.kind == "b" else len(rows)


def code_predictors(info: DesignInfo, frame: ModelFrame) -> ModelData:
    """The right side alone, for prediction."""
    values = tuple(variable.code(frame, info.states) for variable in info.variables)
    random = tuple(term.code(frame) for term in info.random)
    return ModelData(
        len(frame), values, info.offset(frame), stratum=info.stratum(frame), random=random
    )


def code_rows(spec: ModelFrameSpec, info: DesignInfo, frame: ModelFrame) -> ModelData | None:
    """A model frame as the solver needs it, or `None` if it has no rows."""
    if not len(frame):
        return None
    outcome, trials = info.outcome.code(spec, frame, info.states)
    roles = spec.roles
    # With proportions as the outcome, the weights are the trials.
    weighted = "weights" in roles and info.outcome.form != "proportion"
    return replace(
        code_predictors(info, frame),
        outcome=outcome,
        categories=len(info.outcome.levels)
        if spec.outcome_type.categories and not spec.formula.times
        else 0,
        trials=trials,
        prior=frame.numbers(roles["weights"]) if weighted else None,
        freq=frame.numbers(roles["freq"]) if "freq" in roles else None,
        cluster=frame.column(roles["cluster"]) if "cluster" in roles else None,
        subject=frame.column(roles["cluster"]) if "cluster" in roles else None,
        visit=frame.column(roles["time"]) if "time" in roles else None,
        follow_up=info.outcome.follow_up(spec, frame, info.states),
    )


def cell_keys(codes: Sequence[Any], shape: Sequence[int], size: int) -> Integers:
    """One integer for each combination of levels, in the smallest type that holds them all."""
    keys, cells = np.zeros(size, dtype=np.int8), 1
    for column, count in zip(codes, shape, strict=True):
        cells *= count
        keys = keys.astype(code_type(cells), copy=False)
        keys *= count
        np.add(keys, column, out=keys, casting="unsafe")
    return keys


def collapse(info: DesignInfo, parts: Parts[ModelData], rows: int) -> Parts[ModelData] | None:
    """A model of factors alone as one row for each covariate pattern; otherwise `None`."""
    shape = [len(variable.levels) for variable in info.variables]
    sums = math.prod(shape) * max(len(info.outcome.levels), 1)
    if info.offsets or not 0 < sums <= min(max(4 * rows, 2**14), _MOST_PATTERN_SUMS):
        return None
    totals = parts.total(partial(_cell_sums, shape))
    filled = np.flatnonzero(totals[0])
    codes = np.unravel_index(filled, shape) if shape else ()
    return InMemory(_pooled(ModelData(len(filled), tuple(codes)), totals[:, filled]))


def _cell_sums(shape: Sequence[int], data: ModelData) -> Floats:
    count = math.prod(shape)
    blocks = data.blocks(max(_ROWS_PER_TALLY, count))
    return sum(
        (_pattern_sums(b, cell_keys(b.values, shape, len(b)), count) for b in blocks),
        start=np.zeros(1),
    )


def _pattern_sums(data: ModelData, numbers: Integers, count: int) -> Floats:
    """Each pattern's total weight, and below it the total of its outcome or of each category."""
    outcome = data.outcome
    assert outcome is not None
    if outcome.dtype.kind == "f":
        totals = np.vstack([data.weight, data.weight * outcome])
        return np.array([np.bincount(numbers, each, count) for each in totals])
    # Category codes join the key, so one count gives the whole table.
    levels = data.categories or 2
    unweighted = data.prior is None and data.freq is None
    keys = cell_keys([outcome, numbers], [levels, count], len(data))
    table = np.bincount(keys, None if unweighted else data.weight, levels * count)
    by_level = table.reshape(levels, count).astype(float)
    return np.vstack([by_level.sum(axis=0), by_level if data.categories else by_level[1]])


def _pooled(rows: ModelData, sums: Floats) -> ModelData:
    means = sums[1:] / sums[0]
    outcome, categories = (means, len(means)) if len(means) > 1 else (means[0], 0)
    return ModelData(rows.size, rows.values, rows.offset, outcome, categories, trials=sums[0])


def _pattern_numbers(data: ModelData) -> tuple[Integers, int]:
    """Number the rows' covariate patterns, offsets included; and say how many there are."""
    columns = [part for v in data.values for part in (v if isinstance(v, tuple) else [v])]
    columns.sort(key=lambda column: column.dtype.kind != "f")  # a measurement tells most rows apart
    numbers, count = np.zeros(len(data), dtype=np.int64), 1
    for column in columns + ([] if data.offset is None else [data.offset]):
        if count == len(data):
            break
        codes, distinct = pd.factorize(column)
        numbers, found = pd.factorize(numbers * len(distinct) + codes)
        count = len(found)
    return numbers, count


def patterns(data: ModelData) -> ModelData:
    """One row for each covariate pattern of any model."""
    numbers, count = _pattern_numbers(data)
    first = np.zeros(count, dtype=np.int64)
    first[numbers] = np.arange(len(data))
    return _pooled(data[first], _pattern_sums(data, numbers, count))
