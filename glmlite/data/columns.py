"""A pandas column of any dtype to one of two forms: an array of numbers, or `Categories`."""

import datetime
import decimal
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from glmlite.base.arrays import Floats, Integers, Mask, Rows
from glmlite.base.errors import DataError, listing
from glmlite.data.levels import Level, positions

_NUMBER_TEXT = re.compile(r"\s*[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?\s*")
EXACT_IN_A_FLOAT = 2**53


@dataclass(frozen=True)
class Categories:
    """Integer `codes` into `levels`, with -1 for missing.

    `origin` says where the levels came from. Their order is stated if they are `"ordered"`, may be
    for a pandas `"categorical"`, and is otherwise an accident, as in an Arrow `"dictionary"`.
    """

    codes: Integers
    levels: tuple[Level, ...]
    origin: Literal["text", "dates", "numbers", "dictionary", "categorical", "ordered"]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Rows) -> "Categories":
        return replace(self, codes=self.codes[rows])

    def present(self) -> list[Level]:
        """The levels that occur. The first rows nearly always show them all."""
        for codes in (self.codes[:4096], self.codes):
            seen = np.bincount(codes[codes >= 0], minlength=len(self.levels)) > 0
            if seen.all():
                break
        return [level for level, occurs in zip(self.levels, seen, strict=True) if occurs]

    def recoded(self, levels: Sequence[Level]) -> Integers:
        """Codes into other `levels`, with -1 where a value is not among them."""
        places = positions(self.levels, levels)
        if places == list(range(len(places))):
            return self.codes
        return np.array([*places, -1], dtype=code_type(len(levels))).take(self.codes)


Column = NDArray[Any] | Categories


def code_type(count: int) -> "np.dtype[Any]":
    """The smallest signed integer type that holds `count` codes."""
    return np.min_scalar_type(-count - 1)


def clean_column(series: pd.Series) -> Column:
    """A private copy of a column. Durations are days, and whole numbers stay whole unless some
    are missing. Those that a float would then round are `Categories` of origin `"numbers"`."""
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        origin = "ordered" if dtype.ordered else "categorical"
        return _categories(series.array.codes.copy(), _listed(dtype.categories), origin)
    if hasattr(getattr(dtype, "pyarrow_dtype", None), "ordered"):
        array = series.array.__arrow_array__().unify_dictionaries().combine_chunks()
        labels = _listed(array.dictionary.to_pandas(integer_object_nulls=True))
        codes = array.indices.cast(code_type(len(labels)).name).fill_null(-1).to_numpy().copy()
        return _categories(codes, labels, "ordered" if array.type.ordered else "dictionary")
    if dtype.kind == "c":
        raise DataError(f"Column {series.name!r} holds complex numbers. Use real ones.")
    if is_duration(series):
        return np.array(pd.to_timedelta(series.to_numpy()).to_numpy() / np.timedelta64(1, "D"))
    if dtype.kind == "f":
        width = getattr(dtype, "numpy_dtype", dtype)  # that of a nullable or Arrow column
        plain = width is dtype
        return _as_typed(series.to_numpy() if plain else series.to_numpy(width, na_value=np.nan))
    if dtype.kind in "biu" and (isinstance(dtype, np.dtype) or not series.hasnans):
        whole = np.array(series.to_numpy())
        if dtype.kind != "u" or int(whole.max(initial=0)) < 2**63:
            return whole.astype(np.int64) if dtype.kind == "u" else whole
    if dtype.kind == "b" or types.is_numeric_dtype(dtype):
        values = np.array(series.to_numpy(dtype=float, na_value=np.nan))
        if not (np.abs(values) >= EXACT_IN_A_FLOAT).any():
            return values
    return _from_objects(series)


def is_duration(series: pd.Series) -> bool:
    """Whether a column holds lengths of time."""
    kind = types.infer_dtype(series) if series.dtype == object else ""
    return series.dtype.kind == "m" or kind in ("timedelta", "timedelta64")


def _as_typed(values: NDArray[Any]) -> Floats:
    """Doubles. A narrower float becomes the shortest decimal that gives it: 5.7, not 5.6999998."""
    if values.itemsize >= 8:
        return np.array(values, dtype=float)
    wide, kind = np.empty(len(values)), np.finfo(values.dtype)
    # By binary exponent, the most decimal places at which no two decimals share a float.
    steps = np.arange(2**kind.nexp).clip(1) + kind.minexp - 1 - kind.nmant
    scales = 10 ** np.floor(-steps * np.log10(2)).clip(0)
    for start in range(0, len(values), 2**14):  # blocks that stay in the cache
        part = values[start : start + 2**14]
        scale = scales.take(np.abs(part).view(f"u{part.itemsize}") >> kind.nmant)
        too_short = (np.rint(part * scale) / scale).astype(part.dtype) != part
        scale *= 1 + 9 * too_short.view(np.int8)
        np.divide(np.rint(part * scale), scale, out=wide[start : start + 2**14])
    return wide


def _listed(values: Any) -> list[Any]:
    """Distinct values, with blanks for the missing. `tolist` would widen a float32."""
    found = list(values.to_numpy()) if values.dtype.kind == "f" else values.tolist()
    return ["" if gap else value for value, gap in zip(found, values.isna(), strict=True)]


def _from_objects(series: pd.Series) -> Column:
    try:
        codes, distinct = series.factorize()
    except (TypeError, NotImplementedError) as error:
        raise DataError(
            f"Column {series.name!r} holds lists or other compound values. "
            "Give it one number or word in each row."
        ) from error
    values, short = distinct.tolist(), codes.astype(code_type(len(distinct)))
    if all(isinstance(value, numbers.Real | decimal.Decimal | np.bool_) for value in values):
        values = [plain_level(v) if isinstance(v, np.floating) else v for v in values]
        if any(abs(v) >= EXACT_IN_A_FLOAT and not isinstance(v, float) for v in values):
            exact = [int(v) if float(v).is_integer() else float(v) for v in values]
            return _categories(short, exact, "numbers")
        return np.asarray(np.array([*values, np.nan], dtype=float).take(codes))
    dates = any(isinstance(value, datetime.date | datetime.timedelta) for value in values)
    return _categories(short, [str(plain_level(v)) for v in values], "dates" if dates else "text")


def _categories(codes: Integers, values: Sequence[object], origin: Any) -> Categories:
    """Categories whose levels are distinct plain values. Blank text is missing."""
    found = Categories(codes, tuple(map(plain_level, values)), origin)
    levels = tuple(dict.fromkeys(level for level in found.levels if str(level).strip()))
    if len(levels) == len(found.levels):
        return found
    return Categories(found.recoded(levels), levels, origin)


def plain_level(value: object) -> Level:
    """A value as a Python bool, int, float or str. The code 2.0 is the level 2."""
    if isinstance(value, np.generic):
        value = float(str(value)) if isinstance(value, np.floating) else value.item()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, bool | int | float | str) else str(value)


def as_categories(column: Column) -> Categories:
    """Treat each distinct number as a level."""
    if isinstance(column, Categories):
        return column
    if column.dtype.kind == "b":
        return Categories(column.view(np.int8), (False, True), "numbers")
    if column.dtype.kind == "i" and len(column):
        low, high = int(column.min()), int(column.max())
        if high - low < 127:  # small codes need no hashing
            codes = (column - low if low else column).astype(np.int8)
            return Categories(codes, tuple(range(low, high + 1)), "numbers")
    codes, distinct = pd.factorize(column)
    levels = tuple(map(plain_level, distinct.tolist()))
    return Categories(codes.astype(code_type(len(levels))), levels, "numbers")


def same_values(first: Column, second: Column) -> bool:
    """Whether two columns agree in every row."""
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    first, second = as_categories(first), as_categories(second)
    return np.array_equal(first.recoded(second.levels), second.codes)


def as_numbers(column: Column, name: str) -> Floats:
    """A column as floats, so that no arithmetic on it can overflow."""
    if not isinstance(column, Categories):
        return column.astype(float, copy=False)
    words = [level for level in column.present() if isinstance(level, str)]
    if not words:
        values = [np.nan if isinstance(level, str) else level for level in column.levels]
        return np.array([*values, np.nan], dtype=float).take(column.codes)
    raise DataError(not_numbers(name, words, column.origin))


def not_numbers(name: str, words: Sequence[str], origin: str) -> str:
    """The message for text where numbers are needed."""
    if origin == "dates":
        return (
            f"{name} holds dates or times. Turn it into a number first, such as the years since "
            "a starting date."
        )
    strays = [word for word in words if not spells_number(word)]
    if len(strays) == len(words):
        return f"{name} must be numbers, but holds text: {listing(strays, 4)}. Recode it first."
    cause = f", because of {listing(strays, 4)}" if strays else ""
    return (
        f"{name} holds numbers as text{cause}. Correct the values, or ⟦convert the column with "
        'pd.to_numeric(column, errors="coerce"), which makes what is not a number missing '
        "(reading a file: name it in na_values)‖name it in --na-values⟧."
    )


def spells_number(text: str) -> bool:
    """Whether `text` is a number, with a decimal point or comma."""
    return _NUMBER_TEXT.fullmatch(text) is not None


def missing_rows(column: Column) -> Mask | None:
    """Where a column is missing, or `None` if it is complete."""
    if not len(column):
        return None
    if isinstance(column, Categories):
        return column.codes < 0 if column.codes.min() < 0 else None
    if column.dtype.kind == "f" and np.isnan(column.min()):
        return np.isnan(column)
    return None


def as_series(column: Column) -> pd.Series:
    """A column as pandas has it, for the user's own functions."""
    if isinstance(column, Categories):
        values = pd.Categorical.from_codes(column.codes, list(column.levels))
        return pd.Series(values).astype(object).infer_objects()
    return pd.Series(column, dtype=float if column.dtype.kind == "i" else None, copy=True)
