"""The rows to analyse: clean columns under one mask, and an account of the rows left out."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_string_dtype

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.base.errors import DataError, GlmliteError, counted, listing
from glmlite.base.threads import in_threads
from glmlite.data.columns import (
    Categories,
    Column,
    as_categories,
    as_numbers,
    clean_column,
    is_duration,
    missing_rows,
)
from glmlite.design.estimated_weights import EstimatedWeights
from glmlite.design.follow_up import tied
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.evaluation import Scope, Value
from glmlite.formula.expression import Expression
from glmlite.formula.functions import put_in_order
from glmlite.formula.transforms import State

_FEWEST_ROWS_FOR_THREADS = 100_000


@dataclass(frozen=True)
class Flow:
    """Rows read and rows left out. A row is counted under the first reason that applies."""

    read: int = 0
    excluded: Counter[str] = field(default_factory=Counter)
    missing_by_column: Counter[str] = field(default_factory=Counter)
    missing_cases: float = 0

    @property
    def analysed(self) -> int:
        return self.read - self.excluded.total()

    def __add__(self, other: "Flow") -> "Flow":
        excluded = self.excluded + other.excluded
        return Flow(
            self.read + other.read,
            Counter({why: excluded[why] for why in (*_REASONS, *excluded) if why in excluded}),
            self.missing_by_column + other.missing_by_column,
            self.missing_cases + other.missing_cases,
        )

    def per_set(self, count: int) -> "Flow":
        """The mean of the flows that were added."""
        excluded, missing = (
            Counter({key: math.ceil(n / count) for key, n in each.items()})
            for each in (self.excluded, self.missing_by_column)
        )
        return Flow(self.read // count, excluded, missing, self.missing_cases / count)

    def reasons(self) -> list[tuple[str, int]]:
        """Each reason in words, with its number of rows."""
        counts = sorted(self.missing_by_column.items(), key=lambda item: (-item[1], item[0]))
        columns = ", ".join(f"{name}: {n:,}" for name, n in counts)
        return [
            (f"{reason} ({columns})" if reason == MISSING else reason, rows)
            for reason, rows in self.excluded.items()
        ]


MISSING = "missing values"


@dataclass(frozen=True, eq=False)
class ModelFrame:
    """`columns` hold the rows in use; `kept` says which rows of `index` they are (`None`: all).

    Unless `strict`, a row that cannot be coded gives NaN or the code -1, not an error. Any
    `weights` are those in the column of weights, for all the rows of `index`.
    """

    columns: Mapping[str, Column]
    index: pd.Index
    context: Mapping[str, Any]
    kept: Mask | None = None
    left_out: Mapping[str, Column] = field(default_factory=dict)
    flow: Flow = field(default_factory=Flow)
    strict: bool = True
    durations: tuple[str, ...] = ()
    weights: EstimatedWeights | None = None
    _computed: dict[str, Value] = field(default_factory=dict, init=False)
    _coded: dict[str, Categories] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.index) if self.kept is None else int(np.count_nonzero(self.kept))

    def scope(self, states: Mapping[str, State]) -> Scope:
        return Scope(self.columns, len(self), self.context, states, self.strict)

    def value(self, expression: Expression, states: Mapping[str, State] | None = None) -> Value:
        """An expression's value, computed once. Numbers are sure to be finite."""
        if expression.code not in self._computed:
            value = self.scope(states or {}).value(expression.tree)
            for part in value.values() if isinstance(value, dict) else [value]:
                self._check_defined(expression, part)
            self._computed[expression.code] = value
        return self._computed[expression.code]

    def column(self, expression: Expression, states: Mapping[str, State] | None = None) -> Column:
        """The value of an expression that must be a single column."""
        value = self.value(expression, states)
        if isinstance(value, dict):
            raise DataError(f"{expression.text} gives several columns where one is needed.")
        return value

    def numbers(self, expression: Expression, states: Mapping[str, State] | None = None) -> Floats:
        return as_numbers(self.column(expression, states), expression.text)

    def categories(
        self, expression: Expression, states: Mapping[str, State] | None = None
    ) -> Categories:
        """A column with each distinct value as a level, found once."""
        if expression.code not in self._coded:
            self._coded[expression.code] = as_categories(self.column(expression, states))
        return self._coded[expression.code]

    def numbered(self, expression: Expression) -> Integers:
        """A number for each value in all the rows of `index`, and for each row that has none."""
        kept = np.ones(len(self), bool) if self.kept is None else self.kept
        values = np.empty(len(kept), dtype=object)
        for rows, columns in ((kept, self.columns), (~kept, self.left_out))[: 2 - kept.all()]:
            value: Any = Scope(columns, int(rows.sum()), self.context, {}).value(expression.tree)
            found = as_categories(value)
            values[rows] = np.array([*found.levels, None], dtype=object)[found.codes]
        codes = pd.factorize(values)[0]
        return np.where(codes < 0, len(codes) + np.arange(len(codes)), codes)

    def gaps(self, expressions: Sequence[Expression]) -> dict[str, Mask]:
        """By column, the rows in which it is missing and one of the expressions needs it."""
        every = {name: missing_rows(column) for name, column in self.columns.items()}
        missing = {name: rows for name, rows in every.items() if rows is not None}
        needed = {name: np.zeros(len(self), dtype=bool) for name in missing}
        for expression in expressions if missing else ():
            for name, rows in self.scope({}).gaps(expression.tree, missing):
                needed[name] |= rows
        return needed

    def incomplete(self, expressions: Sequence[Expression]) -> Mask:
        """The rows in which a missing value leaves one of the expressions unknown."""
        return _any(self.gaps(expressions).values(), len(self))

    def refuse(self, rows: Mask, problem: str, remedy: str, values: Floats | None = None) -> None:
        """Raise if any of `rows` is set, naming the first of them."""
        if not rows.any():
            return
        index = self.index if self.kept is None else self.index[self.kept]
        first = np.flatnonzero(rows)[:5]
        shown = "" if values is None else f" ({', '.join(f'{v:g}' for v in values[first])})"
        raise DataError(
            f"{problem}{shown} in {counted(rows.sum(), 'row')}, first "
            f"⟦at index‖in data row⟧ {listing(index[first].tolist())}. {remedy}"
        )

    def without(self, rows: Mask) -> "ModelFrame":
        """A complete sample less some rows, which are kept aside for prediction."""
        if not rows.any():
            return self
        return replace(
            self,
            columns={name: column[~rows] for name, column in self.columns.items()},
            left_out={name: column[rows] for name, column in self.columns.items()},
            kept=~rows,
        )

    def with_left_out(self) -> "ModelFrame":
        """The columns that were read, with the rows that were left out put back."""
        if self.kept is None:
            return self
        order = np.argsort(np.argsort(~self.kept, kind="stable"))

        def joined(kept: Any, aside: Any) -> Column:
            if isinstance(kept, Categories):
                return replace(kept, codes=np.r_[kept.codes, aside.codes][order])
            return np.concatenate([kept, aside])[order]

        columns = {name: joined(self.columns[name], aside) for name, aside in self.left_out.items()}
        return replace(self, columns=columns, kept=None, left_out={})

    def with_columns(self, columns: Mapping[str, Column]) -> "ModelFrame":
        """The same rows, had some columns been different."""
        return replace(self, columns={**self.columns, **columns})

    def _check_defined(self, expression: Expression, part: Column) -> None:
        if isinstance(part, Categories):
            undefined = missing_rows(part)
        elif part.dtype.kind == "f":
            with np.errstate(all="ignore"):
                undefined = None if np.isfinite(part @ part) else ~(np.abs(part) < 1e150)
        else:
            undefined = None
        if undefined is not None and self.strict:
            self.refuse(
                undefined,
                f"{expression.text} is infinite or undefined",
                "Correct those values or set them to missing. A log needs values above 0, and a "
                "ratio a divisor that is not 0.",
            )


def clean_columns(
    data: pd.DataFrame,
    names: Sequence[str],
    levels: Mapping[str, Sequence[object]],
    threads: int | None = 1,
) -> dict[str, Column]:
    """Private copies of the named columns, those in `levels` as categories in that order."""
    threads = threads if len(data) >= _FEWEST_ROWS_FOR_THREADS else 1
    series = {name: data[name] for name in names}
    # Only text repays a thread. A copy made in one would fill the heap that its blocks reuse.
    text = {name: each for name, each in series.items() if is_string_dtype(each.dtype)}
    coded = dict(zip(text, in_threads(clean_column, text.values(), threads), strict=True))
    columns = {name: coded[name] if name in text else clean_column(series[name]) for name in names}
    for name in columns.keys() & levels.keys():
        columns[name] = in_given_order(columns[name], name, levels[name])
    return columns


def in_given_order(column: Column, name: str, order: Sequence[object]) -> Categories:
    """Apply the option `levels` to one column."""
    try:
        return put_in_order(column, order, f"⟦levels⟧ for {name}")
    except GlmliteError:
        raise
    except ValueError as error:
        raise DataError(f"{error}.") from error


def _any(masks: Iterable[Mask], size: int) -> Mask:
    return reduce(np.logical_or, masks, np.zeros(size, dtype=bool))


def model_frame(spec: ModelFrameSpec, data: pd.DataFrame, threads: int | None = 1) -> ModelFrame:
    """Clean the columns in use, and leave out the rows that are incomplete or count for nothing."""
    columns = clean_columns(data, spec.columns, spec.levels, threads)
    numeric = [name for name, column in columns.items() if isinstance(column, np.ndarray)]
    durations = tuple(name for name in numeric if is_duration(data[name]))
    everything = ModelFrame(columns, data.index, spec.context, durations=durations)
    sizes = _row_sizes(spec, everything)
    zero = {reason: size == 0 for reason, size in sizes.items()}
    # Rows outside a subpopulation, or with no weight, need not be complete.
    absent = _any(zero.values(), len(data))
    gaps = everything.gaps([*spec.formula.expressions, *spec.roles.values()])
    incomplete = _any(gaps.values(), len(data))
    by_column = +Counter({name: int((rows & ~absent).sum()) for name, rows in gaps.items()})

    dropped, excluded = np.zeros(len(data), dtype=bool), Counter[str]()
    for reason, rows in {**zero, MISSING: incomplete}.items():
        if rows.any():
            excluded[reason] = int((rows & ~dropped).sum())
            dropped |= rows
    cases = np.ones(excluded[MISSING])
    for reason in (_ZERO["freq"], _ZERO["trials"]):
        if reason in sizes:
            cases *= np.nan_to_num(sizes[reason][incomplete & ~absent], nan=1)
    flow = Flow(len(data), +excluded, by_column, float(cases.sum()))
    return replace(everything.without(dropped), flow=flow)


_ZERO = {
    "subset": "lying outside the subpopulation",
    "freq": "a frequency of zero",
    "weights": "a weight of zero",
    "trials": "counts of zero",
}
_NO_LENGTH = "a follow-up of no length"
# In the order in which they apply, whichever partition shows them first. Any other comes after.
_REASONS = [*_ZERO.values(), _NO_LENGTH, MISSING]


def _row_sizes(spec: ModelFrameSpec, frame: ModelFrame) -> dict[str, Floats]:
    """Each quantity that multiplies a row, checked, by the reason given when it is zero."""
    sizes = {}
    whole_counts = not spec.outcome_type.fractions
    for role, reason in _ZERO.items():
        if role in spec.roles:
            whole = role == "freq" or (role == "trials" and whole_counts)
            sizes[reason] = checked_amounts(frame, spec.roles[role], f"The {role} column", whole)
    if "subset" in spec.roles:
        subset = sizes[_ZERO["subset"]]
        remedy = 'Give a column of True and False, or a condition such as "age >= 18".'
        frame.refuse((subset > 0) & (subset != 1), "The subset is not true or false", remedy)
    times = [checked_amounts(frame, time, "The time", whole=False) for time in spec.formula.times]
    if len(times) == 2:
        start, stop = tied(times)
        problem = "The stop time {1.text} is before the start time {0.text}".format(
            *spec.formula.times
        )
        frame.refuse(stop < start, problem, "Correct those rows.", stop)
        sizes[_NO_LENGTH] = stop - start
    if len(spec.formula.outcomes) > 1:
        counts = [
            checked_amounts(frame, part, "The count", whole_counts)
            for part in spec.formula.outcomes
        ]
        sizes[_ZERO["trials"]] = np.sum(counts, axis=0)
        if spec.outcome_type.binary and "trials" in spec.roles:
            raise DataError(
                "Give the counts as cbind(events, non_events) or with ⟦trials=⟧, not both."
            )
    return sizes


def checked_amounts(frame: ModelFrame, expression: Expression, what: str, whole: bool) -> Floats:
    """Weights or counts, which may be missing but not negative or infinite."""
    value, name = frame.scope({}).value(expression.tree), f"{what} {expression.text}"
    if isinstance(value, dict):
        raise DataError(f"{name} must be a single column.")
    numbers = as_numbers(value, expression.text)
    invalid = (numbers < 0) | np.isinf(numbers)
    frame.refuse(invalid, f"{name} is negative or infinite", "Correct those rows.", numbers)
    if whole:
        remedy = "Counts are whole. For weights use ⟦weights=⟧ or ⟦survey=‖--survey-weights⟧."
        fractional = np.abs(numbers - np.round(numbers)) > 1e-8
        frame.refuse(fractional, f"{name} is not a whole number", remedy, numbers)
    return numbers
