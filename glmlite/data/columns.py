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


@dataclass(frozen=True)
class Categories:
    """Integer `codes` into `levels`, with -1 for missing.

    `origin` says where the levels came from. Their order means something only for a
    `"categorical"` and, more strongly, where the user `"ordered"` them.
    """

    codes: Integers
    levels: tuple[Level, ...]
    origin: Literal["text", "dates", "numbers", "categorical", "ordered"]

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
    """A private copy of a column. Whole numbers stay whole unless some are missing."""
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        values = series.array
        origin: Literal["ordered", "categorical"] = "ordered" if dtype.ordered else "categorical"
        return _categories(values.codes.copy(), dtype.categories.tolist(), origin)
    if types.is_complex_dtype(dtype):
        raise DataError(f"Column {series.name!r} holds complex numbers. Use real ones.")
    if isinstance(dtype, np.dtype) and dtype.kind in "bif":
        return np.array(series.to_numpy(), dtype=float if dtype.kind == "f" else None)
    if types.is_bool_dtype(dtype) or types.is_numeric_dtype(dtype):
        if series.hasnans or not (types.is_bool_dtype(dtype) or types.is_integer_dtype(dtype)):
            return np.array(series.to_numpy(dtype=float, na_value=np.nan))
        return np.array(series.to_numpy(dtype=bool if types.is_bool_dtype(dtype) else np.int64))
    return _from_objects(series)


def _from_objects(series: pd.Series) -> Column:
    try:
        codes, distinct = series.factorize()
    except (TypeError, NotImplementedError) as error:
        raise DataError(
            f"Column {series.name!r} holds lists or other compound values. "
            "Give it one number or word in each row."
        ) from error
    values = distinct.tolist()
    if all(isinstance(value, numbers.Real | decimal.Decimal | np.bool_) for value in values):
        return np.asarray(np.array([*values, np.nan], dtype=float).take(codes))
    dates = any(isinstance(value, datetime.date | datetime.timedelta) for value in values)
    text = [str(plain_level(value)) for value in values]
    return _categories(codes.astype(code_type(len(values))), text, "dates" if dates else "text")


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
        value = value.item()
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
